"""`four_point_max`: from (h, D1, triple) to the bound."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction

from flint import fmpq

from ..correlators.exchange import phi_exchange
from ..correlators.free import free_sign
from ..correlators.limit import DEFAULT_OPERATORS, Progress, check_range
from ..functionals.derivatives import Orders, basis, combine
from ..methods.banded import four_point as banded
from ..methods.squares import optimum as squares
from ..reals import Mpf, mpf, one_at_a_time
from ..search.objective import MAX_TRIPLE, Objective, check_triple, power_above
from ..search.optimum import Found
from ..search.probe import Verdict
from ..solver.errors import InputError
from ..solver.exact import Real, decimal, fraction, rational
from ..solver.files import PathLike
from ..solver.formats.writing import DEFAULT_PRECISION, check_output, write_pmp
from ..solver.pmp.program import PMP
from ..solver.sdp.settings import Settings
from .options import refuse_unused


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


@one_at_a_time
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
    h, D1, triple = _point(h, D1, triple, operators)
    settings = Settings(threads=threads, precision=Settings.precision if prec is None else prec)
    report = progress or (lambda _: None)
    problem = None
    if method == "banded":
        refuse_unused("banded", level=level or None)
        problem = banded.BandedProblem(
            h, triple, Lambda, n_trunc=n_trunc, extra_eval=extra_eval, head=head
        )
    elif method == "sos":
        refuse_unused("sos", nTrunc=n_trunc, extra_eval=extra_eval, export=export)
        squares.check_options(Lambda, level, head)
    else:
        raise InputError(f"method: give banded or sos, not {method!r}")
    if export is not None:
        check_output(export, prec or DEFAULT_PRECISION)

    exchange = phi_exchange(h, D1, Lambda, operators=operators, progress=progress)
    objective = Objective(h, triple, exchange)
    if problem is None:
        found = squares.search(objective, Lambda, level, head, settings, prec, report)
    else:
        if export is not None:
            write_pmp(problem.pmp(objective), export, precision=prec or DEFAULT_PRECISION)
        imposed = problem.level_count
        found = banded.search(problem, objective, prec, threads, report)
        if export is not None and problem.level_count > imposed:
            write_pmp(problem.pmp(objective), export, precision=prec or DEFAULT_PRECISION)
    return _result(found, objective, Lambda)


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
    h, D1, triple = _point(h, D1, triple, operators)
    problem = banded.BandedProblem(
        h, triple, Lambda, n_trunc=n_trunc, extra_eval=extra_eval, head=head
    )
    return problem.pmp(Objective(h, triple, phi_exchange(h, D1, Lambda, operators=operators)))


def _point(h: Real, D1: Real, triple: Real, operators: int) -> tuple[fmpq, fmpq, fmpq]:
    h, D1, triple = rational(h, "h"), rational(D1, "D1"), rational(triple, "triple")
    if not 0 < h < MAX_TRIPLE:
        raise InputError(f"h: need 0 < h < {MAX_TRIPLE}, not {decimal(h)}")
    if not free_sign(h, D1):
        check_range(h, D1, operators)
    check_triple(h, triple)
    return h, D1, triple


def _result(found: Found, objective: Objective, Lambda: int) -> FourPointBound:
    cost = found.iterations, found.precision
    if found.coefficients is None:
        return FourPointBound("undecided", None, None, None, None, None, found.evidence, *cost)
    alpha = combine(basis(Lambda, objective.h), found.coefficients)
    functional = {pqr: fraction(value) for pqr, value in alpha.theta.items()}
    given = "the extrapolated flow" if objective.exchange.rivals else "the exact free correlator"
    evidence = f"a functional {found.evidence}, applied to {given}"
    bound, error = objective.bound(found.coefficients), objective.error(found.coefficients)
    if bound < 0:
        return FourPointBound("excluded", None, None, None, None, functional, evidence, *cost)
    if objective.value(found.coefficients) < 0:
        cause = "the exclusion lies within the flow's error; raise operators"
        return FourPointBound("undecided", None, None, None, None, None, cause, *cost)
    to_f = power_above(fmpq(4, 9), objective.triple - objective.h)
    numbers = mpf(bound), mpf(error), mpf(to_f * bound), mpf(to_f * error)
    return FourPointBound("not excluded", *numbers, functional, evidence, *cost)
