"""The dimensions where a functional's band matrix α(Δ) is singular, or comes close.

Everything is read off λ(Δ), the least eigenvalue of α(Δ) relative to the form 1. It knows nothing
of the X matrices or the squares that proved α positive, so they add no false zeros. The results
are numerical, and no bound depends on them.

In the symmetric frame, a functional that the squares found has no odd bands. Its matrix then splits
into the even and the odd levels, each with its own λ, and null vectors fall off much faster.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import pairwise
from typing import Literal

from flint import fmpq

from ..functionals.derivatives import Functional, in_frame
from ..functionals.frames import SYMMETRIC
from ..search.answer import Answer
from ..solver.display import brief
from ..solver.errors import InputError
from ..solver.exact import Real, fraction, rational
from ..text.reals import between, one_at_a_time
from .band_matrix import BandMatrix, Sample

ZERO_DEPTH = 1e-6
_SHALLOWEST = 0.999  # rounding errors make minima on a flat curve
_MAX_GAP = 10**6
_LEAST_ROWS, _ROWS_PER_ORDER = 144, 24  # physical null vectors fall off like (3/4)^n
_FEWER_IF_SYMMETRIC = 3  # there they fall off like 3^(−n)
_MAX_DOUBLINGS = 2  # of the rows
_STEPS_PER_E_FOLD = 40
_FINEST_STEP = 1e-4
_BEND = 0.5  # in log det α; a double zero bends it by at least log 3 at the nearest sample
_MINIMUM_WIDTH = 1e-7
_ZERO_WIDTH = fmpq(1, 10**12)  # relative
_GOLDEN = (3 - math.sqrt(5)) / 2

Curve = dict[float, Sample]
Points = tuple[tuple[float, float], ...]  # (Δ, log₁₀ λ)
PARITIES = "even", "odd"


@dataclass(frozen=True)
class Minimum:
    """A local minimum of λ(Δ). `depth` is λ there over the lower of the two maxima beside it.

    It is a `zero` if the depth is below 1e-6. At a `dip` the band matrix is not singular. If the
    matrix splits, λ is that of the levels with this `parity`, `even` or `odd`.
    """

    dimension: float
    depth: float
    kind: Literal["zero", "dip"]
    parity: str | None = None


@brief("h", "Lambda", "gap", "leading_zero", "minima")
@dataclass(frozen=True)
class ExtremalSpectrum:
    """What λ(Δ) shows between its sign change below `gap` and `searched_to`.

    Unless `converged`, doubling the `rows` at which the matrix is cut still changes the answer.
    """

    h: Fraction
    Lambda: int
    gap: Fraction
    leading_zero: float | None  # where λ changes sign; None if it stays positive down to Δ ≈ 0
    minima: tuple[Minimum, ...]
    searched_to: float
    rows: int
    converged: bool
    curve: Points  # pairs (Δ, log₁₀ λ)
    curves_by_parity: Mapping[str, Points] = field(default_factory=dict, hash=False)


def spectrum_of(answer: Answer) -> ExtremalSpectrum:
    """Where the band matrix of an answer's functional is singular, or nearly, above the gap."""
    if answer.functional is None or answer.statement is None:
        raise InputError("this answer has no functional, and so no spectrum")
    if len(next(iter(answer.functional))) != 3:
        raise InputError("the spectrum of a functional is found only in one dimension")
    theta = {pqr: rational(value) for pqr, value in answer.functional.items()}
    functional = Functional(max(map(sum, theta)), answer.statement.h, theta)
    symmetric = in_frame(functional, SYMMETRIC)
    return extremal_spectrum(symmetric if _splits(symmetric) else functional, answer.statement.gap)


@one_at_a_time
def extremal_spectrum(functional: Functional, gap: Real) -> ExtremalSpectrum:
    """The zeros and dips, up to Δ = 4·gap + 40, of a functional that is positive above `gap`."""
    if functional.h is None:
        raise InputError("the spectrum needs a functional at a value of h, not a symbolic one")
    exact = between(gap, "gap", fmpq(1, _MAX_GAP**2), _MAX_GAP)
    if not _splits(functional):
        return _of_levels(functional, exact, None)
    parts = {name: _of_levels(functional, exact, parity) for parity, name in enumerate(PARITIES)}
    minima = [replace(m, parity=name) for name, part in parts.items() for m in part.minima]
    least: dict[float, float] = {}
    deltas = sorted({delta for part in parts.values() for delta, _ in part.curve})
    for parity, part in enumerate(parts.values()):
        matrix, known = BandMatrix(functional, part.rows, parity), dict(part.curve)
        for delta in deltas:
            height = known[delta] if delta in known else _log10(_sample(matrix, delta))
            least[delta] = min(height, least.get(delta, height))
    return replace(
        max(parts.values(), key=lambda part: part.leading_zero or 0),
        minima=tuple(sorted(minima, key=lambda minimum: minimum.dimension)),
        rows=max(part.rows for part in parts.values()),
        converged=all(part.converged for part in parts.values()),
        curve=tuple(least.items()),
        curves_by_parity={name: part.curve for name, part in parts.items()},
    )


def _splits(functional: Functional) -> bool:
    return functional.frame == SYMMETRIC and not any(functional.bands[1::2])


def _of_levels(functional: Functional, gap: fmpq, parity: int | None) -> ExtremalSpectrum:
    """Of the levels with this parity, or of all."""
    assert functional.h is not None
    start = float(gap * (1 + _ZERO_WIDTH))  # α may be singular at the gap itself
    grid = _grid(start, float(4 * gap + 40))
    rows = max(_LEAST_ROWS, _ROWS_PER_ORDER * functional.Lambda)
    most = rows << _MAX_DOUBLINGS
    longer = BandMatrix(functional, rows if parity is None else rows // _FEWER_IF_SYMMETRIC, parity)
    _sample(longer, start)  # so that a gap too low is named as the fault
    while True:
        matrix, longer = longer, BandMatrix(functional, 2 * longer.rows, parity)
        converged = all(_agree(matrix, longer, delta, 0.05) for delta in grid[:0:-16])
        if not converged and matrix.rows < most:
            continue
        curve = _scan(matrix, grid)
        minima = tuple(_minima(matrix, curve))
        zero = _sign_change(matrix, rational(start))
        converged = converged and _features_stay(matrix, longer, zero, minima)
        if converged or matrix.rows >= most:
            break
    return ExtremalSpectrum(
        h=fraction(functional.h),
        Lambda=functional.Lambda,
        gap=fraction(gap),
        leading_zero=None if zero is None else float(zero),
        minima=minima,
        searched_to=grid[-1],
        rows=matrix.rows,
        converged=converged,
        curve=tuple((delta, _log10(curve[delta])) for delta in sorted(curve)),
    )


def _log10(sample: Sample) -> float:
    return sample.log_least / math.log(10)


def _grid(start: float, end: float) -> list[float]:
    """Steps that grow geometrically, from about 0.1 for a small gap."""
    scale = 4 + start / 4
    span = math.log1p((end - start) / scale)
    count = math.ceil(_STEPS_PER_E_FOLD * span)
    return [start + scale * math.expm1(span * i / count) for i in range(count)] + [end]


def _sample(matrix: BandMatrix, delta: float) -> Sample:
    sample = matrix.sample(rational(delta))
    if sample is None:
        raise InputError(
            f"the functional does not exclude the gap: its first {matrix.rows} rows are not "
            f"positive definite at Δ = {delta:.10g}"
        )
    return sample


def _scan(matrix: BandMatrix, grid: list[float]) -> Curve:
    """Halve the steps wherever log det α bends.

    The determinant feels a narrow zero from afar, even where another eigenvalue is the least.
    """
    curve: Curve = {}
    wanted = set(grid)
    while wanted:
        curve.update({delta: _sample(matrix, delta) for delta in sorted(wanted)})
        wanted = {
            (low + high) / 2
            for triple in _triples(curve)
            if abs(_bend(curve, *triple)) > _BEND
            for low, high in pairwise(triple)
            if high - low > _FINEST_STEP
        }
    return curve


def _triples(curve: Curve) -> list[tuple[float, float, float]]:
    deltas = sorted(curve)
    return list(zip(deltas, deltas[1:], deltas[2:], strict=False))


def _bend(curve: Curve, a: float, b: float, c: float) -> float:
    """The height of the chord above log det α(b)."""
    left, middle, right = (curve[delta].log_determinant for delta in (a, b, c))
    return left + (right - left) * (b - a) / (c - a) - middle


def _minima(matrix: BandMatrix, curve: Curve) -> Iterator[Minimum]:
    """Each minimum is added to the curve."""
    deltas = sorted(curve)
    heights = [curve[delta].log_least for delta in deltas]
    for i in range(1, len(deltas) - 1):
        if not heights[i - 1] > heights[i] <= heights[i + 1]:
            continue
        rim = min(_summit(heights[i::-1]), _summit(heights[i:]))
        if max(heights[i - 1], heights[i + 1]) - heights[i] < 1e-9:
            continue  # flat to rounding, so there is nothing to search for
        delta, curve[delta] = _lowest(matrix, *deltas[i - 1 : i + 2])
        depth = math.exp(curve[delta].log_least - rim)
        if depth < _SHALLOWEST:
            yield Minimum(delta, depth, "zero" if depth < ZERO_DEPTH else "dip")


def _summit(heights: list[float]) -> float:
    """The height at which they first stop rising."""
    return next((here for here, after in pairwise(heights) if after < here), heights[-1])


def _lowest(matrix: BandMatrix, low: float, best: float, high: float) -> tuple[float, Sample]:
    """Golden-section search, from a `best` that is lower than both ends."""
    least = _sample(matrix, best)
    while high - low > _MINIMUM_WIDTH:
        far = low if best - low > high - best else high
        trial = best + _GOLDEN * (far - best)
        sample = _sample(matrix, trial)
        if sample.log_least < least.log_least:
            best, trial, least = trial, best, sample
        low, high = (trial, high) if trial < best else (low, trial)
    return best, least


def _sign_change(matrix: BandMatrix, start: fmpq) -> fmpq | None:
    """Walk down from `start` in growing steps until α is no longer positive, then bisect."""
    high, ratio = start, 1e-6
    while matrix.is_positive(low := rational(float(start) * math.exp(-ratio))):
        if ratio > 20:
            return None
        high, ratio = low, 2 * ratio
    while high - low > _ZERO_WIDTH * low:
        middle = (low + high) / 2
        low, high = (low, middle) if matrix.is_positive(middle) else (middle, high)
    return (low + high) / 2


def _agree(matrix: BandMatrix, longer: BandMatrix, delta: float, tolerance: float) -> bool:
    return _sample(matrix, delta).log_least - _sample(longer, delta).log_least < tolerance


def _features_stay(
    matrix: BandMatrix, longer: BandMatrix, zero: fmpq | None, minima: tuple[Minimum, ...]
) -> bool:
    """More rows can only lower λ. So a sign change can only rise, and a zero stays a zero."""
    if zero is not None and not longer.is_positive(zero * (1 + fmpq(1, 10**7))):
        return False
    return all(m.kind == "zero" or _agree(matrix, longer, m.dimension, 1e-3) for m in minima)
