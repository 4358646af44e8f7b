"""Four-point maximisation by sums of squares.

We maximise α(h)[F^φ] over the α with α(Δ) ⪰ 0 for Δ ≥ Δ₃ and α(Δ₃)[F] ≥ F₀². The first condition
is a sum of squares as for the gap. The second is

    α(Δ₃) − F₀² = Σ_{m < head} (a positive form in F_m … F_{m+d})
                  + the terms m ≥ head of a sum of squares with the multiplier m − head.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from flint import fmpq

from ...functionals.derivatives import Functional, basis, combine
from ...functionals.squares.forms import at_level, squares
from ...solver.errors import InputError
from ...solver.kernel import Matrices, using_threads
from ...solver.sdp.interior_point import Iteration, Reason, optimise
from ...solver.sdp.problem import State
from ...solver.sdp.settings import Settings
from .cones import Cone, Entry, entry_values, polynomial_entries, sampled_cone
from .equations import Equations, default_precision, degree_of, setup_precision
from .gap import SquaresNavigator
from .reference import Reference

Status = Literal["optimal", "excluded", "no bound", "undecided"]

HEAD = 12
TOLERANCE = fmpq(1, 10**12)


@dataclass(frozen=True)
class SquaresSolution:
    """`objective` is α(h)[F^φ] for the `functional`, which has the `coefficients` on `basis`.

    - optimal: F₀² ≤ −3^(Δ₃ − h) · objective.
    - excluded: the objective is positive, so no correlator has this spectrum.
    - no bound: no functional of this order is positive above Δ₃.
    - undecided: the solver stopped for the `reason` given.

    The last two have no functional.
    """

    status: Status
    iterations: int
    reason: str
    objective: fmpq | None = None
    coefficients: Sequence[fmpq] | None = None
    functional: Functional | None = None


def maximise_four_point(
    Lambda: int,
    h: fmpq,
    triple: fmpq,
    values: Sequence[fmpq],
    *,
    level: int = 0,
    precision: int | None = None,
    head: int = HEAD,
    tolerance: fmpq = TOLERANCE,
    settings: Settings | None = None,
    on_step: Callable[[Iteration], object] = lambda _: None,
) -> SquaresSolution:
    """Solve for Δ₃ = `triple`, where `values` are α(h)[F^φ] for each α of `basis(Lambda, h)`.

    `tolerance` is relative to the bound. `settings` gives the solver's threads, limits and
    thresholds, but not its precision.
    """
    if head < 1:
        raise InputError(f"the head must have at least 1 level, not {head}")
    settings = settings or Settings()
    precision = precision or default_precision(max(h, triple / 2), Lambda, level)
    with using_threads(settings.threads):
        verdict, spent = _look_for_functional(Lambda, h, triple, level, precision, settings)
        if verdict:
            return verdict
        equations = _equations(Lambda, h, triple, values, level, precision, head)
    sdp = equations.sdp(triple, equations.margin * -1, equations.readout * -1)

    def is_decided(state: State) -> Reason | None:
        if not settings.is_dual_feasible(state.dual_error):
            return None
        if state.dual_objective > 0:  # α can be scaled up without end, so there is no optimum.
            return Reason.STOPPED
        closed = state.primal_objective <= (1 - tolerance) * state.dual_objective
        return (
            Reason.OPTIMAL if closed and settings.is_primal_feasible(state.primal_error) else None
        )

    scale = 100 ** (degree_of(Lambda, level) + 2)
    outcome = optimise(sdp, settings, sdp.start(scale, scale), stop=is_decided, on_step=on_step)
    iterations, state = spent + outcome.iterations, outcome.state
    if outcome.reason not in (Reason.OPTIMAL, Reason.STOPPED):
        return SquaresSolution("undecided", iterations, outcome.detail or outcome.reason)
    coefficients = equations.coefficients(triple, state.point.Y, fmpq(1))
    return SquaresSolution(
        "optimal" if outcome.reason is Reason.OPTIMAL else "excluded",
        iterations,
        outcome.reason,
        state.dual_objective,
        coefficients,
        combine(basis(Lambda, h), coefficients),
    )


def _look_for_functional(
    Lambda: int, h: fmpq, triple: fmpq, level: int, precision: int, settings: Settings
) -> tuple[SquaresSolution | None, int]:
    """The result if no α is known to be positive above Δ₃, and the iterations spent on looking."""
    if triple > 2 * h:  # Λ = 1 has one.
        return None, 0

    def sign_is_known(state: State) -> Reason | None:
        if settings.is_dual_feasible(state.dual_error) and state.dual_objective > 0:
            return Reason.DUAL_FEASIBLE
        if settings.is_primal_feasible(state.primal_error) and state.primal_objective < 0:
            return Reason.PRIMAL_FEASIBLE
        return None

    navigator = SquaresNavigator(h, Lambda, level, precision)
    outcome = optimise(navigator.sdp(triple), settings, navigator.start(triple), stop=sign_is_known)
    spent = outcome.iterations
    if outcome.reason is Reason.DUAL_FEASIBLE:
        return None, spent
    if outcome.reason is Reason.PRIMAL_FEASIBLE:
        return SquaresSolution("no bound", spent, "the triple lies below the gap bound"), spent
    reason = "the triple is too close to the gap bound" if outcome.reason is Reason.OPTIMAL else ""
    return SquaresSolution("undecided", spent, reason or outcome.detail or outcome.reason), spent


def _equations(
    Lambda: int,
    h: fmpq,
    triple: fmpq,
    values: Sequence[fmpq],
    level: int,
    precision: int,
    head: int,
) -> Equations:
    degree, bits = degree_of(Lambda, level), setup_precision(precision)
    above = polynomial_entries(triple, degree)
    # From n + k = head + degree on, both sides are polynomials in n of degree at most degree − k.
    at_triple = [
        Entry(triple, n, k) for k in range(degree + 1) for n in range(head + 2 * (degree - k) + 1)
    ]
    numbered = list(enumerate(at_triple, len(above)))
    continuum = Reference.above(triple, degree).operators(squares(degree), Lambda, bits)
    tail = Reference.tail(triple, head, degree).operators(squares(degree, True), Lambda, bits)
    cones = [
        *(sampled_cone(operators, enumerate(above)) for operators in continuum),
        *(sampled_cone(operators, numbered, head) for operators in tail),
        *(_window(numbered, first, degree, bits) for first in range(head)),
    ]
    entries = above + at_triple
    forms = [at_level(functional.bands, level) for functional in basis(Lambda, h)]
    # A level rescales F₀ by (2Δ₃)^level.
    E = [(2 * triple) ** (2 * level) if entry == (triple, 0, 0) else 0 for entry in entries]
    return Equations(
        cones,
        entry_values(forms, entries, bits),
        Matrices.vectors([E], bits),
        values,
        gap=triple,
        Lambda=Lambda,
        precision=precision,
    )


def _window(numbered: Sequence[tuple[int, Entry]], first: int, degree: int, bits: int) -> Cone:
    """A positive matrix on the levels `first` … `first` + `degree`."""
    terms = [
        (equation, n - first, n + k - first)
        for equation, (_, n, k) in numbered
        if first <= n <= first + degree - k
    ]
    return Cone(Matrices.identity([degree + 1], bits), [numbered[0][1].delta], terms)
