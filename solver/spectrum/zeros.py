"""Where a positive polynomial matrix G(x) is singular, and in which directions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from flint import arb, arb_mat, arb_poly, fmpq, fmpq_poly

from ..errors import ComputationError
from ..exact import decimal
from ..pmp.program import Prefactor
from ..pmp.sample_points import AT_ORIGIN
from ..pmp.sampling import prefactor_value
from .algebra import Vector, determinant, eigenpairs, positive_minima, whitening


@dataclass(frozen=True)
class Singularity:
    """A zero of det G, with a basis of the null space of G there."""

    position: fmpq
    null_vectors: list[Vector]


@dataclass(frozen=True)
class Search:
    """The options of the search for zeros."""

    threshold: fmpq
    max_zero: fmpq | None
    precision: int


def constant_singularities(
    matrix: Sequence[Sequence[fmpq_poly]], scaling: fmpq, search: Search
) -> list[Singularity]:
    """A zero at x = 0 if the scaled constant matrix has eigenvalues below the threshold."""
    pairs = eigenpairs(arb_mat([[entry[0] * scaling for entry in row] for row in matrix]))
    if pairs[0][0] <= -search.threshold:
        raise _not_positive(fmpq(0))
    null_vectors = [vector for value, vector in pairs if value < search.threshold]
    return [Singularity(fmpq(0), null_vectors)] if null_vectors else []


def singularities(
    matrix: Sequence[Sequence[fmpq_poly]],
    prefactor: Prefactor,
    points: Sequence[fmpq],
    search: Search,
) -> list[Singularity]:
    """The minima of det G at which f = det(χ′·G) is far below its values on either side.

    The sample `points` set the scale of x.
    """
    polynomial = determinant(matrix)
    if not polynomial:
        raise ComputationError("it is singular for every x, so it has no isolated zeros")
    # A pole at the origin would hide a zero there.
    poles = tuple(pole for pole in prefactor.poles if abs(pole) > AT_ORIGIN)
    damping, ball_polynomial = replace(prefactor, poles=poles), arb_poly(polynomial)

    def f(x: fmpq) -> arb:
        return abs(prefactor_value(damping, x) ** len(matrix) * ball_polynomial(arb(x))).mid()

    spacing = min(point for point in points if point > 0)
    minima = positive_minima(polynomial, search.precision)
    minima = [x for x in minima if search.max_zero is None or x <= search.max_zero]
    candidates = _merged([fmpq(0), *minima], f, spacing, search.threshold)
    middles = [
        2 * a * b / (a + b) if k else (a + b) / 2 for k, (a, b) in enumerate(pairwise(candidates))
    ] or [candidates[0] + spacing]
    balls = [[arb_poly(entry) for entry in row] for row in matrix]
    frames = [_frame(balls, x) for x in middles]
    if polynomial(max(points)) < 0 and polynomial[polynomial.degree()] < 0:
        raise _not_positive(max(points))
    found = []
    for k, x in enumerate(candidates):
        sides = slice(max(k - 1, 0), k + 1)
        depth = arb(1)
        for middle in middles[sides]:
            depth *= f(x) / f(middle) / search.threshold
        if depth < 1:
            left, *right = frames[sides]
            space = _null_space(balls, x, left, search.threshold)
            if right and len(space) > 1:  # a close zero on one side inflates the rank
                space = min(space, _null_space(balls, x, right[0], search.threshold), key=len)
            found.append(Singularity(x, space))
        else:
            _frame(balls, x)
    return found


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


def _frame(matrix: list[list[arb_poly]], x: fmpq) -> arb_mat:
    """The change of basis that makes G(x) the identity."""
    frame = whitening(_value(matrix, x))
    if frame is None:
        raise _not_positive(x)
    return frame


def _null_space(
    matrix: list[list[arb_poly]], x: fmpq, frame: arb_mat, threshold: fmpq
) -> list[Vector]:
    """The directions in which G(x) is small beside G at a nearby point, however rows are scaled."""
    pairs = eigenpairs(frame * _value(matrix, x) * frame.transpose())
    small = arb(threshold).sqrt()
    if pairs[0][0] < -small:
        raise _not_positive(x)
    rank = max(1, sum(value < small for value, _ in pairs))
    vectors: list[Vector] = (arb_mat([v for _, v in pairs[:rank]]) * frame).mid().tolist()
    return vectors


def _value(matrix: list[list[arb_poly]], x: fmpq) -> arb_mat:
    return arb_mat([[entry(arb(x)) for entry in row] for row in matrix]).mid()


def _not_positive(x: fmpq) -> ComputationError:
    return ComputationError(
        f"it is not positive at x = {decimal(x, 8)}; y must be a feasible point of this program"
    )
