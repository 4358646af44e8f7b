"""Where a positive polynomial matrix G(x) is singular, and in which directions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from flint import arb, arb_mat, arb_poly, fmpq, fmpq_poly

from ..errors import ComputationError
from ..exact import decimal, dyadic
from .algebra import Vector, determinant, eigenpairs, inverse_cholesky, positive_minima


@dataclass(frozen=True)
class Singularity:
    """A zero of det G, with a basis of the null space of G there."""

    position: fmpq
    null_vectors: list[Vector]
    depth: arb  # G there, as a share of G nearby


@dataclass(frozen=True)
class Search:
    """The options of the search for zeros."""

    threshold: fmpq
    max_zero: fmpq | None
    precision: int


def constant_singularities(matrix: arb_mat, sizes: Vector, search: Search) -> list[Singularity]:
    """A zero at x = 0 if a constant matrix is singular beside the `sizes` of its diagonal."""
    scaling = arb_mat(len(sizes), len(sizes))
    for r, size in enumerate(sizes):
        scaling[r, r] = (1 / size.sqrt()).mid()
    pairs = eigenpairs(scaling * matrix * scaling)
    if pairs[0][0] <= -search.threshold:
        raise _not_positive(fmpq(0))
    null_vectors = [vector for value, vector in pairs if value < search.threshold]
    if not null_vectors:
        return []
    return [
        Singularity(fmpq(0), (arb_mat(null_vectors) * scaling).mid().tolist(), abs(pairs[0][0]))
    ]


def singularities(
    matrix: Sequence[Sequence[fmpq_poly]], points: Sequence[fmpq], search: Search
) -> list[Singularity]:
    """The minima of det G at which G is far below its values close by on either side.

    No prefactor enters: one that decays makes every distant minimum look deep. The sample
    `points` only say what is close to x = 0, where the polynomials have no scale of their own.
    """
    polynomial = determinant(matrix)
    if not polynomial:
        raise ComputationError("it is singular for every x, so it has no isolated zeros")
    if polynomial(max(points)) < 0 and polynomial[polynomial.degree()] < 0:
        raise _not_positive(max(points))
    ball_polynomial = arb_poly(polynomial)
    balls = [[arb_poly(entry) for entry in row] for row in matrix]

    def f(x: fmpq) -> arb:
        return abs(ball_polynomial(arb(x))).mid()

    spacing = min(max(points) / len(points) ** 2, *(point for point in points if point > 0))
    minima = positive_minima(polynomial, search.precision)
    candidates = _merged([fmpq(0), *minima], f, spacing, search.threshold)
    found = []
    for k, x in enumerate(candidates):
        if search.max_zero is not None and x > search.max_zero:
            break
        reach = min([x / 4 if k else spacing, *(abs(x - t) / 2 for t in candidates if t != x)])
        # Equal steps to both sides cancel the steady growth of a polynomial of high degree.
        sides = [x - reach, x + reach] if k else [x + reach]
        scalings = [_scaling(balls, side) for side in sides]
        depth = _mean([f(x) / f(side) for side in sides])
        if depth < search.threshold:
            # Many shallow eigenvalues also make a deep determinant, so the least must be deep too.
            least, spaces = zip(*(_null_space(balls, x, w, search) for w in scalings), strict=True)
            depth = depth.max(_mean(least))
        if depth < search.threshold:
            # A close zero on one side inflates the rank.
            found.append(Singularity(x, min(spaces, key=len), depth))
        else:
            _scaling(balls, x)
    return found


def near_misses(
    minima: Sequence[Sequence[Singularity]], gap_terms: Sequence[Vector], gain: arb, search: Search
) -> list[list[fmpq]]:
    """For each block, the minima whose weight, as a share of a typical one, is below their depth.

    As the duality gap closes, a zero keeps its weight and a near miss keeps its depth. A block's
    `gap_terms` are x_p·(c − By)_p. They add up to Σ weight·depth over all x ≥ 0, so no minimum
    has a weight above gap/depth. `gain` is the size of the objective, or 0 if that is unknown.
    """
    rounding = dyadic(1, -search.precision)
    totals = [sum(map(abs, terms), arb(0)) for terms in gap_terms]
    gaps = [
        abs(sum(t, arb(0))) + total * rounding for t, total in zip(gap_terms, totals, strict=True)
    ]
    blocks = list(zip(minima, gaps, strict=True))
    weights = sorted(
        (gap / (zero.depth + rounding)).mid() for found, gap in blocks for zero in found
    )
    if not weights:
        return [[] for _ in minima]
    # The bound is far too high for an exact zero, and the total is for a distant one.
    typical = weights[len(weights) // 2].min(sum(totals, arb(0))).max(gain)
    return [
        [zero.position for zero in found if zero.depth**2 * typical > gap + typical * rounding]
        for found, gap in blocks
    ]


def _mean(values: Sequence[arb]) -> arb:
    """The geometric mean of one or two magnitudes."""
    return abs(values[0] * values[-1]).mid().sqrt().mid()


def _merged(
    candidates: list[fmpq], f: Callable[[fmpq], arb], spacing: fmpq, threshold: fmpq
) -> list[fmpq]:
    """One candidate for each cluster: a zero of higher rank splits into several close minima."""
    merged = candidates[:1]
    for x in candidates[1:]:
        last = merged[-1]
        close = (x - last) ** 2 < threshold * max(x, spacing) ** 2
        if close and f((last + x) / 2) * threshold < max(f(last), f(x)):
            merged[-1] = min(last, x, key=f)
        else:
            merged.append(x)
    return merged


def _scaling(matrix: list[list[arb_poly]], x: fmpq) -> arb_mat:
    """The change of basis that makes G(x) the identity."""
    scaling = inverse_cholesky(_value(matrix, x))
    if scaling is None:
        raise _not_positive(x)
    return scaling


def _null_space(
    matrix: list[list[arb_poly]], x: fmpq, scaling: arb_mat, search: Search
) -> tuple[arb, list[Vector]]:
    """The least eigenvalue of G(x) beside G at a nearby point, and the small directions."""
    pairs = eigenpairs(scaling * _value(matrix, x) * scaling.transpose())
    small = arb(search.threshold).sqrt()
    if pairs[0][0] < -small:
        raise _not_positive(x)
    rank = max(1, sum(value < small for value, _ in pairs))
    vectors: list[Vector] = (arb_mat([v for _, v in pairs[:rank]]) * scaling).mid().tolist()
    return pairs[0][0], vectors


def _value(matrix: list[list[arb_poly]], x: fmpq) -> arb_mat:
    return arb_mat([[entry(arb(x)) for entry in row] for row in matrix]).mid()


def _not_positive(x: fmpq) -> ComputationError:
    return ComputationError(
        f"it is not positive at x = {decimal(x, 8)}; y must be a feasible point of this program"
    )
