"""Four-point maximisation by sums of squares, with a direct check of the functional it gives."""

from collections.abc import Callable

from flint import fmpq

from ...functionals.banded.positivity import band_pivots
from ...functionals.derivatives import Functional
from ...search.objective import Objective
from ...search.optimum import Found, step_reporter
from ...solver.errors import InputError
from ...solver.exact import decimal
from ...solver.sdp.settings import Settings
from ..banded.four_point import MAX_HEAD
from .equations import default_precision, degree_of
from .four_point import HEAD, maximise_four_point

_CHECKED_ROWS = 120
_CHECKED_HEIGHTS = (fmpq(0), *(fmpq(2) ** power for power in range(-4, 10)))


def check_options(Lambda: int, level: int, head: int | None) -> None:
    """Refuse what `search` could not do."""
    if not (isinstance(Lambda, int) and isinstance(level, int)):
        raise InputError(f"Lambda and level must be whole numbers, not {Lambda!r} and {level!r}")
    degree_of(Lambda, level)
    if head is not None and not (isinstance(head, int) and 1 <= head <= MAX_HEAD):
        raise InputError(f"head: give a whole number from 1 to {MAX_HEAD}, not {head!r}")


def search(
    objective: Objective,
    Lambda: int,
    level: int,
    head: int | None,
    settings: Settings,
    precision: int | None,
    report: Callable[[str], None],
) -> Found:
    """Solve, and once more at twice the precision if that was left to us and gave no answer."""
    h, triple = objective.h, objective.triple
    usual, iterations = default_precision(max(h, triple / 2), Lambda, level), 0
    for bits in [precision] if precision else [usual, 2 * usual]:
        solution = maximise_four_point(
            Lambda,
            h,
            triple,
            objective.exchange.values,
            level=level,
            precision=bits,
            head=head or HEAD,
            settings=settings,
            on_step=step_reporter(report),
        )
        iterations += solution.iterations
        if solution.status == "no bound":
            trouble = "no functional of this order is positive above triple; raise Lambda or level"
            break
        trouble = f"{solution.reason} at {bits} bits"
        if solution.functional is not None and solution.coefficients is not None:
            failure = _failing_dimension(solution.functional, triple)
            if failure is None:
                evidence = "that is a sum of squares, checked numerically"
                return Found(tuple(solution.coefficients), evidence, iterations, bits)
            trouble = f"the functional is not positive at Δ = {decimal(failure)} at {bits} bits"
    return Found(None, trouble, iterations, bits)


def _failing_dimension(functional: Functional, triple: fmpq) -> fmpq | None:
    """A Δ ≥ Δ₃ at which the top of the band matrix is not positive. No squares enter this."""
    for height in _CHECKED_HEIGHTS:
        if band_pivots(functional, triple + height, _CHECKED_ROWS).status != "positive":
            return triple + height
    return None
