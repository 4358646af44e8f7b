"""A search for points between 0 and 1 at which a formula is not analytic.

A unitary four-point function has none. The theorem assumes unitarity, so this search is no step of
its proof: it keeps a theorem about a function that no theory has from being called valid.
"""

import heapq
from functools import lru_cache

from flint import arb, arb_poly, arb_series, fmpq

from .formulas import Formula, coefficients, evaluate, series_precision

_OCTAVES = 40  # the search comes within 2^−40 of either end
_HALVINGS = 64
_MOST_INTERVALS = 128
_BITS, _ORDER = 384, 8
# The step across a point is below 1e-18 units, so with these further terms it errs by about 1e-126.
_SPARE, _SAME = 6, 10**80

Interval = tuple[fmpq, fmpq]  # its centre and its radius


@lru_cache(maxsize=64)
def singular_point(g: Formula, dimension: fmpq, d: int) -> fmpq | None:
    """A χ, or in two dimensions a z = z̄, close to which g has a pole, a kink or no real value.

    An interval on which ball arithmetic encloses g and g′ is free of them. The others are halved.
    If they become too many, those are kept near which the Taylor series of g grows fastest.
    """

    def taylor(x: fmpq | arb, unit: fmpq, terms: int, bits: int = _BITS) -> list[arb]:
        with series_precision(bits, terms):
            return coefficients(evaluate(g, dimension, *[arb_series([x, unit])] * d), terms)

    def is_enclosed(x: fmpq, radius: fmpq) -> bool:
        with series_precision(_BITS, 1):
            return all(c.is_finite() for c in taylor(arb(x, radius), radius, 2))

    def growth(interval: Interval) -> arb:
        first, *_, last = taylor(x := interval[0], min(x, 1 - x), _ORDER)
        return (abs(last) / (1 + abs(first.mid()))).upper() if last.is_finite() else arb("inf")

    def is_removable(x: fmpq, radius: fmpq) -> bool:
        """Whether the series on one side continues to that on the other, as at a mere 0/0."""
        unit, bits = min(x, 1 - x), 8 * _BITS
        left, right = (taylor(x + s * radius, unit, _ORDER + _SPARE, bits) for s in (-4, 4))
        with series_precision(bits, 1):
            moved = arb_poly(left)(arb_poly([8 * radius / unit, 1]))
            least = abs(left[0]) + 1
            return all(
                abs(moved[n] - right[n]) < (abs(left[n]) + least) / _SAME for n in range(_ORDER)
            )

    radii = [fmpq(1, 2 ** (k + 3)) for k in range(_OCTAVES - 1)]
    left = [(x, radius) for radius in radii for x in (3 * radius, 1 - 3 * radius)]
    for _ in range(_HALVINGS):
        left = [(x + s * r / 2, r / 2) for x, r in left if not is_enclosed(x, r) for s in (-1, 1)]
        if len(left) > _MOST_INTERVALS:
            left = heapq.nlargest(_MOST_INTERVALS // 4, left, key=growth)
    return next((x for x, radius in left if not is_removable(x, radius)), None)
