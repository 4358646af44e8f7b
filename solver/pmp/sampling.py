"""Sample points x_k, scalings s_k and w_k, and bilinear bases q of a block, as SDPB 3 has them.

The solver imposes, at each of the K points,

    s_k·M(x_k) = w_k·[ q⁰(x_k)ᵀ Y⁰ q⁰(x_k) + x_k·q¹(x_k)ᵀ Y¹ q¹(x_k) ],    Y⁰, Y¹ ⪰ 0.

By default s = χ, the prefactor, and w = χ′, the reduced prefactor.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from flint import arb, arb_poly, fmpq, fmpq_mat, fmpq_poly

from ..errors import InputError, place
from ..exact import decimal, log2, rational, working_precision
from .program import MAX_DEGREE, PolynomialBlock, Prefactor
from .sample_points import default_points

MAX_POINTS = MAX_DEGREE + 1
MIN_PRECISION, MAX_PRECISION = 32, 65536
_GUARD_BITS = 64
_MAX_SCALING_BITS = 100_000
_NEAREST_POLE = fmpq(1, 10**16)
_LARGEST_BASE = 1 - fmpq(1, 10**100)


@dataclass(frozen=True)
class Sampling:
    """K points with their scalings, and bases of ⌈K/2⌉ and ⌊K/2⌋ polynomials."""

    points: tuple[fmpq, ...]
    scalings: tuple[fmpq, ...]
    reduced_scalings: tuple[fmpq, ...]
    even_basis: tuple[fmpq_poly, ...]
    odd_basis: tuple[fmpq_poly, ...]


def sampling(block: PolynomialBlock, precision: int, with_bases: bool = True) -> Sampling:
    """The block's own sampling fields, and SDPB's defaults, to `precision` bits, for the rest."""
    with place(block.source or "block"):
        check_sampling(block)
    count = point_count(block)
    full, reduced = prefactors(block, precision)
    # As in SDPB 1.0, values beyond those that the degree needs are ignored.
    points = (block.sample_points or _points(count, reduced, precision))[:count]
    scalings = (block.sample_scalings or _scalings(full, points, precision))[:count]
    weights = (block.reduced_sample_scalings or ())[:count] or (
        _scalings(reduced, points, precision) if _has_reduced_prefactor(block) else scalings
    )
    even, odd = (block.even_basis, block.odd_basis) if with_bases else ((), ())
    if even is None:
        even = _basis(points, weights, 0, precision)
    if odd is None:
        odd = _basis(points, weights, 1, precision)
    return Sampling(points, scalings, weights, even[: (count + 1) // 2], odd[: count // 2])


def prefactors(block: PolynomialBlock, precision: int) -> tuple[Prefactor, Prefactor]:
    """χ and χ′, with the defaults filled in and the limit on poles applied."""
    full = block.prefactor or _default_prefactor(block.degree > 0, precision)
    reduced = block.reduced_prefactor or full
    limit = block.max_num_poles
    if limit is not None and 0 <= limit < len(reduced.poles):
        reduced = replace(reduced, poles=tuple(sorted(reduced.poles, reverse=True)[:limit]))
    return full, reduced


def point_count(block: PolynomialBlock) -> int:
    """K: one more than the degree, less the poles that the reduced prefactor lacks."""
    full, reduced = prefactors(block, _GUARD_BITS)
    return block.degree + 1 + len(reduced.poles) - len(full.poles)


def prefactor_value(prefactor: Prefactor, x: fmpq) -> arb:
    """χ(x) at the current precision. As in SDPB, no pole is nearer than 1e-16."""
    value = arb(prefactor.constant) * arb(prefactor.base) ** arb(x)
    point, nearest = arb(x), arb(_NEAREST_POLE)
    for pole in prefactor.poles:
        distance = point - pole
        value /= distance if abs(distance) > nearest else nearest
    return value


def is_interpolated(block: PolynomialBlock, sampled: Sampling) -> bool:
    """Whether the matrix that is made positive is not M but the interpolant of s_k·M(x_k)/w_k."""
    return len(sampled.points) != block.degree + 1 or sampled.scalings != sampled.reduced_scalings


def interpolant(polynomial: fmpq_poly, sampled: Sampling, precision: int) -> fmpq_poly:
    """The G of degree K − 1 with w_k·G(x_k) = s_k·polynomial(x_k)."""
    with working_precision(2 * precision + 16 * len(sampled.points)):
        function, points = arb_poly(polynomial), [arb(x) for x in sampled.points]
        rows = zip(points, sampled.scalings, sampled.reduced_scalings, strict=True)
        result = arb_poly.interpolate(points, [function(x) * s / w for x, s, w in rows], "newton")
    return fmpq_poly([0 if c.contains(0) else rounded(c, precision) for c in result.coeffs()])


def rounded(value: arb, precision: int) -> fmpq:
    """The ball's midpoint as a dyadic rational of `precision` bits."""
    with working_precision(precision):
        return rational(+value.mid())


def check_precision(precision: int) -> None:
    """Refuse a number of bits that is out of range."""
    if not MIN_PRECISION <= precision <= MAX_PRECISION:
        raise InputError(
            f"precision must be from {MIN_PRECISION} to {MAX_PRECISION} bits, not {precision}"
        )


def check_sampling(block: PolynomialBlock) -> None:
    """Refuse sampling fields that do not fit the block. The caller adds the place."""
    full, reduced = prefactors(block, _GUARD_BITS)
    for name, prefactor in (("prefactor", full), ("reducedPrefactor", reduced)):
        if prefactor.constant <= 0 or prefactor.base <= 0:
            raise InputError(f"the constant and the base of the {name} must be positive")
    count = point_count(block)
    if count < 1:
        cut = len(full.poles) - len(reduced.poles)
        raise InputError(f"dropping {cut} poles leaves no sample point at degree {block.degree}")
    if count > MAX_POINTS:
        raise InputError(f"{count} sample points are needed; the limit is {MAX_POINTS}")
    _check_given_values(block, count)
    _check_basis(block.even_basis, (count + 1) // 2, "even")
    _check_basis(block.odd_basis, count // 2, "odd")
    if block.sample_points is None and count > 1 and reduced.base > _LARGEST_BASE:
        raise InputError(
            f"the prefactor's base is {decimal(reduced.base)}; default sample points need a base "
            "below 1, such as 0.36787944"
        )
    poles = full.poles + reduced.poles
    if poles and max(poles) > 0 and None in (block.sample_points, block.sample_scalings):
        raise InputError(f"the prefactor has a pole at x = {decimal(max(poles))}, inside x > 0")
    if _has_reduced_prefactor(block) and max(reduced.poles, default=0) > 0:
        raise InputError("the reduced prefactor has a pole inside x > 0")


def _has_reduced_prefactor(block: PolynomialBlock) -> bool:
    return block.reduced_prefactor is not None or point_count(block) != block.degree + 1


def _check_given_values(block: PolynomialBlock, count: int) -> None:
    points = block.sample_points
    for name, values in (
        ("samplePoints", points),
        ("sampleScalings", block.sample_scalings),
        ("reducedSampleScalings", block.reduced_sample_scalings),
    ):
        if values is None:
            continue
        if len(values) < count:
            raise InputError(f"{name} has {len(values)} values, but this block needs {count}")
        if name != "samplePoints" and min(values) <= 0:
            raise InputError(f"{name} must be positive, but has {decimal(min(values))}")
    ordered = sorted(points or ())
    if ordered and ordered[0] < 0:
        raise InputError(f"samplePoints must not be negative, but has {decimal(ordered[0])}")
    computed = block.sample_scalings is None or _has_reduced_prefactor(block)
    if ordered and computed:
        rate = max(abs(log2(chi.base)) for chi in prefactors(block, _GUARD_BITS))
        if ordered[-1] * rational(rate) > _MAX_SCALING_BITS:
            raise InputError(f"the prefactor is out of range at x = {decimal(ordered[-1])}")
    for k in range(1, len(ordered)):
        if ordered[k] == ordered[k - 1]:
            raise InputError(f"samplePoints has {decimal(ordered[k])} twice")


def _check_basis(basis: Sequence[fmpq_poly] | None, size: int, part: str) -> None:
    # Any other basis would silently change the set of positive polynomials.
    if basis is None:
        return
    if len(basis) < size:
        raise InputError(
            f"the {part} bilinear basis has {len(basis)} polynomials, but this block needs {size}"
        )
    degrees = [q.degree() for q in basis[:size]]
    if degrees == list(range(size)):
        return
    rows = [[q[power] for power in range(size)] for q in basis[:size]]
    if max(degrees) >= size or fmpq_mat(rows).rank() < size:
        raise InputError(
            f"the first {size} polynomials of the {part} bilinear basis must be independent "
            f"and of degree below {size}"
        )


@lru_cache(maxsize=64)
def _default_prefactor(damped: bool, precision: int) -> Prefactor:
    with working_precision(precision + _GUARD_BITS):
        return Prefactor(fmpq(1), rational(arb(-1).exp()) if damped else fmpq(1))


@lru_cache(maxsize=1024)
def _points(count: int, prefactor: Prefactor, precision: int) -> tuple[fmpq, ...]:
    if count == 1:
        return (fmpq(0),)
    points = default_points(count, prefactor.base, prefactor.poles, precision)
    return tuple(rounded(point, precision) for point in points)


@lru_cache(maxsize=1024)
def _scalings(prefactor: Prefactor, points: tuple[fmpq, ...], precision: int) -> tuple[fmpq, ...]:
    with working_precision(precision + _GUARD_BITS):
        return tuple(rounded(prefactor_value(prefactor, x), precision) for x in points)


@lru_cache(maxsize=1024)
def _basis(
    points: tuple[fmpq, ...], weights: tuple[fmpq, ...], parity: int, precision: int
) -> tuple[fmpq_poly, ...]:
    """Orthonormal polynomials for the weights x_k^parity·w_k."""
    size = (len(points) + 1 - parity) // 2
    if len(points) == 1:
        return (fmpq_poly([1]),) * size
    guard = _GUARD_BITS + 4 * len(points)
    while True:
        with working_precision(precision + guard):
            nodes = [arb(x) for x in points]
            masses = [arb(w) * x**parity for x, w in zip(nodes, weights, strict=True)]
            basis = [q.coeffs() for q in _stieltjes(nodes, masses, size)]
        # The roots are positive, so no coefficient vanishes and enough bits end the loop.
        if all(c.rel_accuracy_bits() > precision for c in basis[-1]):
            return tuple(fmpq_poly([rounded(c, precision) for c in q]) for q in basis)
        guard *= 2


def _stieltjes(nodes: list[arb], masses: list[arb], size: int) -> list[arb_poly]:
    """The recurrence b_{i+1}·q_{i+1} = (x − a_i)·q_i − b_i·q_{i−1}, run on √mass·q(node)."""
    values, previous_values = [mass.sqrt() for mass in masses], [arb(0)] * len(nodes)
    q, previous_q = arb_poly([1]), arb_poly([])
    basis = []
    for _ in range(size):
        norm = sum((v * v for v in values), arb(0)).sqrt()
        scale = 1 / norm
        values, q = [v * scale for v in values], q * scale
        basis.append(q)
        mean = sum((x * v * v for x, v in zip(nodes, values, strict=True)), arb(0))
        rows = zip(nodes, values, previous_values, strict=True)
        values, previous_values = [(x - mean) * v - norm * u for x, v, u in rows], values
        q, previous_q = arb_poly([-mean, 1]) * q - previous_q * norm, q
    return basis
