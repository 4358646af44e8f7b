"""`flow`: the spectrum and OPE coefficients of the extremal four-point solution."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from flint import arb, ctx, fmpq

from ..solver.display import brief
from ..solver.exact import Real, fraction, rational
from ..solver.exports import with_synonyms
from ..text.formula import written_in_h
from ..text.reals import Mpf, mpf, one_at_a_time
from .cache import BITS
from .extrapolation import spread
from .free import free_sign, free_tower
from .limit import DEFAULT_OPERATORS, Progress, continuation_notice, limit
from .sl2 import block_at
from .truncated import Truncated

# Past this error in a dimension, the fits no longer describe the operator.
_LARGEST_ERROR = 0.1


@brief("g", "error", "dimensions", "operators")
@dataclass(frozen=True)
class Flow:
    """One point of the flow. Reals are mpmath numbers, and errors are estimates.

    `dimensions` and `ope_squared` are extrapolated to infinitely many operators, and go as far
    as that converges. The `truncated_` pair is the solution with `operators` operators; it is
    empty above D1 = 2h + 1, where there is none and the data are continued from below.
    """

    operators: int
    g: Mpf  # the four-point function at 1/3
    error: Mpf  # of g
    dimensions: tuple[Mpf, ...]
    dimension_errors: tuple[Mpf, ...]
    ope_squared: tuple[Mpf, ...]
    ope_squared_errors: tuple[Mpf, ...]
    truncated_dimensions: tuple[Mpf, ...]
    truncated_ope_squared: tuple[Mpf, ...]
    free_g: Mpf | None  # the exact value to compare with, at D1 = 2h and 2h + 1
    caveat: str = ""  # what else a user of the result must know
    h: Fraction | None = None  # with D1, the point, so that a bound can take it as its correlator
    D1: Fraction | None = None


@with_synonyms
@one_at_a_time
def flow(
    h: Real, D1: Real, *, operators: int = DEFAULT_OPERATORS, progress: Progress | None = None
) -> Flow:
    """The solution of four-point crossing with the largest OPE coefficient at the gap D1.

    It runs from the free boson at D1 = 2h to the free fermion at 2h + 1, by the same method
    everywhere. `progress` is called with a line of text at each step.
    """
    h = rational(h, "h")
    D1 = written_in_h(D1, "D1", h)
    solution = limit(h, D1, operators, progress)
    shared = min(len(s.dimensions) for s in solution.solutions)
    with ctx.workprec(BITS):
        (g,) = solution.estimates(_correlator)
        dimensions = solution.estimates(lambda s: s.dimensions[:shared])
        # C² falls exponentially with the dimension, so its logarithm is what converges evenly.
        logs = solution.estimates(lambda s: [c.log() for c in s.ope_squared[:shared]])
        dimensions[0] = [arb(D1)]
        errors = [spread(estimates) for estimates in dimensions]
        count = next((i for i, error in enumerate(errors) if error > _LARGEST_ERROR), shared)
        highest = solution.highest or Truncated((), ())
        sign = free_sign(h, D1)
        return Flow(
            operators=operators,
            g=mpf(g[0]),
            error=mpf(spread(g)),
            dimensions=tuple(mpf(estimates[0]) for estimates in dimensions[:count]),
            dimension_errors=tuple(map(mpf, errors[:count])),
            ope_squared=tuple(mpf(log[0].exp()) for log in logs[:count]),
            ope_squared_errors=tuple(mpf(x[0].exp() * spread(x).expm1()) for x in logs[:count]),
            truncated_dimensions=tuple(map(mpf, highest.dimensions)),
            truncated_ope_squared=tuple(map(mpf, highest.ope_squared)),
            free_g=mpf(free_tower(h, sign, 1)[0]) if sign else None,
            caveat=continuation_notice(h, D1),
            h=fraction(h),
            D1=fraction(D1),
        )


def _correlator(solution: Truncated) -> list[arb]:
    block = block_at(fmpq(1, 3))
    pairs = zip(solution.dimensions, solution.ope_squared, strict=True)
    return [sum((ope * block.value(a) for a, ope in pairs), arb(1))]
