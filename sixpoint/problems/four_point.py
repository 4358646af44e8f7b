"""`four_point_max`: from (h, D1, triple) to the bound."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

from flint import fmpq

from ..correlators.limit import DEFAULT_OPERATORS, Progress
from ..functionals.derivatives import Orders
from ..methods.banded.method import Banded
from ..methods.program import times_power
from ..reals import Mpf, mpf, one_at_a_time
from ..search.answer import Answer
from ..search.calls import optimum
from ..search.context import Context
from ..search.run import Verdict
from ..solver.errors import InputError
from ..solver.exact import Real, decimal, rational
from ..solver.files import PathLike
from ..solver.pmp.program import PMP
from ..statement import Above, At, F0Squared, Statement
from .options import Flow, chosen_method, finished

MAX_TRIPLE = 100


@dataclass(frozen=True)
class FourPointBound:
    """The outcome of four-point maximisation. Reals are mpmath numbers.

    The bounds are None unless the verdict is `not excluded`. They already include the `error`
    that the flow passes on, which is 0 at the two free theories.
    """

    verdict: Verdict
    bound: Mpf | None  # on F₀(1/3)², normalised as in (2.5)
    error: Mpf | None
    f_squared_bound: Mpf | None  # on f(1/3)², with f = (1 − χ)^(Δ₃ − h) F₀ as in (4.19)
    f_squared_error: Mpf | None
    functional: Mapping[Orders, Fraction] | None  # f_pqr of α = Σ f_pqr θ₁^p θ₂^q θ₃^r
    evidence: str  # what the verdict rests on, or why there is none
    iterations: int
    precision: int


def four_point_max(
    h: Real,
    D1: Real,
    triple: Real,
    *,
    Lambda: int = 2,
    method: str = "banded",
    n_trunc: int | None = None,
    extra_eval: str | Iterable[int] | None = None,
    head: int | None = None,
    level: int = 0,
    prec: int | None = None,
    operators: int = DEFAULT_OPERATORS,
    export: PathLike | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> FourPointBound:
    """Bound F₀(1/3)² = ⟨φφφφ³⟩², where φ³ of dimension `triple` is the lightest operator after φ
    in φ × φ × φ, and ⟨φφφφ⟩ is the extremal solution with gap D1.
    """
    statement, objective = four_point_question(h, D1, triple, operators)
    how = chosen_method(method, Lambda, level, n_trunc, extra_eval, head=head, prec=prec)
    context = Context(threads=threads, progress=progress, export=export)
    call = partial(optimum, statement, objective, how, context)
    return finished(call, partial(_result, statement.h, objective), context, False, None)


@one_at_a_time
def four_point_pmp(
    h: Real,
    D1: Real,
    triple: Real,
    *,
    Lambda: int = 2,
    n_trunc: int | None = None,
    extra_eval: str | Iterable[int] | None = None,
    head: int | None = None,
    operators: int = DEFAULT_OPERATORS,
) -> PMP:
    """The banded program, unsolved. Its optimum is minus the bound on F₀(1/3)²."""
    question = four_point_question(h, D1, triple, operators)
    return Banded(Lambda, n_trunc, extra_eval, head=head).pmp(*question)


def four_point_question(
    h: Real, D1: Real, triple: Real, operators: int
) -> tuple[Statement, F0Squared]:
    h, triple = rational(h, "h"), rational(triple, "triple")
    if not 0 < h < MAX_TRIPLE:
        raise InputError(f"h: need 0 < h < {MAX_TRIPLE}, not {decimal(h)}")
    given = Flow(h, D1, operators)
    if triple <= 9 * h / 5:
        raise InputError(
            f"triple: there is no bound at or below 9h/5 = {decimal(9 * h / 5)}, the gap of a "
            f"six-point function without identity; got {decimal(triple)}"
        )
    if triple > MAX_TRIPLE:
        raise InputError(f"triple: at most {MAX_TRIPLE}, not {decimal(triple)}")
    return Statement(h, [At(triple), Above(triple)], given), F0Squared(triple)


def _result(h: fmpq, objective: F0Squared, answer: Answer) -> FourPointBound:
    numbers: list[Mpf] = [None] * 4
    if answer.bound is not None:
        on_f0 = [rational(answer.bound), rational(answer.error)]
        on_f = [times_power(x, fmpq(4, 9), rational(objective.Delta) - h) for x in on_f0]
        numbers = [*map(mpf, on_f0 + on_f)]
    bound, error, f_bound, f_error = numbers
    cost = answer.iterations, answer.precision
    return FourPointBound(
        answer.verdict,
        bound,
        error,
        f_bound,
        f_error,
        answer.functional,
        answer.cause or answer.evidence,
        *cost,
    )
