"""Entries of the band matrix that determine a form on one region, and their values.

The matrix is taken in the basis f_n = √w_n F_n. A band of degree r is fixed by its values on a
triangular grid of side r + 1 in the weights and the levels.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations_with_replacement
from math import factorial, prod
from typing import NamedTuple

from flint import fmpq, fmpz

from ...functionals.derivatives import Band, Form
from ...functionals.frames import compositions, orders
from ...functionals.squares.forms import bands, falling, width
from ...functionals.squares.regions import Region
from ...solver.exact import dyadic, log2
from ...solver.linalg.kernel import Matrices

Weights = tuple[fmpq, ...]
Levels = tuple[int, ...]


class Entry(NamedTuple):
    """The entry in this `band` at the levels `base`, at the sample point number `point`."""

    point: int
    band: Band
    base: Levels

    @property
    def ends(self) -> tuple[Levels, Levels]:
        """Its row and its column."""
        pairs = list(zip(self.base, self.band, strict=True))
        return tuple(n + max(-k, 0) for n, k in pairs), tuple(n + max(k, 0) for n, k in pairs)


class Samples(NamedTuple):
    """`windows` are the sets of levels on which an isolated operator has a matrix of its own."""

    points: list[Weights]
    entries: list[Entry]
    windows: list[list[Levels]]


def samples(region: Region, degree: int) -> Samples:
    """They lie inside the region, and so inside every region with lower gaps."""
    if region.kind == "isolated":
        return _at_one_point(region, degree)
    frame, grid = region.frame, sorted(orders(degree, region.free))
    every = bands(frame, degree)
    entries = [
        Entry(point, band, base)
        for point, place in enumerate(grid)
        for base in sorted(orders(degree - sum(place), frame.copies))
        for band in every
        if sum(place) + sum(base) + width(band) <= degree
    ]
    # The points spread out like the zeros of a Laguerre polynomial.
    points = [region.weights(*(fmpq((a + 1) ** 2, 4) for a in place)) for place in grid]
    return Samples(points, entries, [])


def _at_one_point(region: Region, degree: int) -> Samples:
    """All entries that the terms below the head reach, and a grid beyond them.

    What those terms add up to is a positive band matrix, and so a sum of positive windows.
    """
    frame, reach = region.frame, region.head + degree
    step = 1 + frame.symmetric
    windows = []
    for parity in filter(lambda parity: region.allows([parity]), range(step)):
        totals, count = range(parity, reach, step), degree // step + 1
        for first in range(max(len(totals) - count, 0) + 1):
            own = totals[first : first + count]
            windows.append([n for total in own for n in compositions(total, frame.copies)])
    pairs = {pair for own in windows for pair in combinations_with_replacement(sorted(own), 2)}
    entries = [
        Entry(0, tuple(map(int.__sub__, right, left)), tuple(map(min, left, right)))
        for left, right in pairs
    ]
    for band in bands(frame, degree):
        left, right = Entry(0, band, (0,) * frame.copies).ends
        total = reach - max(sum(left), sum(right))
        total += not region.allows([total, *left])
        for up, *across in orders(degree - width(band), frame.copies):
            entries.append(Entry(0, band, (total + frame.copies * up - sum(across), *across)))
    return Samples([region.weights()], sorted(entries), windows)


def entry_values(forms: Sequence[Form], sampled: Samples, precision: int) -> Matrices:
    """One row for each entry, and one column for each form."""
    by_band: dict[Band, list[int]] = {}
    for row, entry in enumerate(sampled.entries):
        by_band.setdefault(entry.band, []).append(row)
    values, coefficients = [], []
    for band, rows in by_band.items():
        terms = [form[band].to_dict() if band in form else {} for form in forms]
        exponents = sorted({powers for own in terms for powers in own})
        coefficients.append([[own.get(powers, 0) for own in terms] for powers in exponents])
        values.append([_monomials(sampled, row, exponents, precision) for row in rows])
    present = [index for index, own in enumerate(coefficients) if own]
    left, right = ([part[index] for index in present] for part in (values, coefficients))
    parts = Matrices.from_rows(left, precision) @ Matrices.from_rows(right, precision)
    places = list(by_band.values())
    shape, columns = (len(sampled.entries), len(forms)), [range(len(forms))] * len(present)
    return parts.scatter(shape, [places[index] for index in present], columns)


def _monomials(
    sampled: Samples, row: int, exponents: Sequence[Sequence[int]], precision: int
) -> list[fmpq]:
    """What each monomial of a band adds to one entry."""
    point, band, base = sampled.entries[row]
    weights = sampled.points[point]
    ratios = (weight(x, n) / weight(x, n + abs(k)) for x, n, k in zip(weights, base, band))  # noqa: B905
    scale = square_root(prod(ratios, start=fmpq(1)), precision) / (2 if any(band) else 1)
    variables = [x for pair in zip(weights, map(fmpq, base), strict=True) for x in pair]
    return [scale * prod(map(pow, variables, powers)) for powers in exponents]


def square_root(value: fmpq, precision: int) -> fmpq:
    """√value, to a word more than `precision` bits."""
    if not value:
        return value
    shift = precision + 64 - int(log2(value)) // 2
    return dyadic(fmpz((value * dyadic(1, 2 * shift)).floor()).isqrt(), -shift)


@lru_cache(maxsize=16384)
def weight(delta: fmpq, m: int, charge: int = 0) -> fmpq:
    """1/(3^m m! (2Δ)_{m+q}), which is w_m at charge 0."""
    rising = falling(2 * delta + m + charge - 1, m + charge)
    value: fmpq = fmpq(1, 3**m * factorial(m)) / rising
    return value
