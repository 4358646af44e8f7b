"""The quadratic model of the navigator in the parameters, and the move that it suggests.

The Hessian is kept positive definite, so the model is convex. Its minimum in a box, or its farthest
zero along a direction, is found by an active-set method. The arithmetic is exact, and is rounded
between steps.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from flint import arb, fmpq, fmpq_mat

from ..exact import fraction, log2, rational, working_precision
from ..pmp.sampling import rounded

Vector = tuple[fmpq, ...]
Interval = tuple[fmpq, fmpq]

_BITS = 256  # of a Hessian, whose eigenvalues spread like 1/μ at a kink
_NOISE = fmpq(1, 10**6)  # in a Hessian, relative to its size
_LEAST_CURVATURE = fmpq(1, 5)  # Powell's damping keeps this share of the curvature along a move


def dot(left: Iterable[fmpq], right: Iterable[fmpq]) -> fmpq:
    return sum((a * b for a, b in zip(left, right, strict=True)), fmpq(0))


def plus(left: Vector, right: Vector, factor: fmpq | int = 1) -> Vector:
    return tuple(a + factor * b for a, b in zip(left, right, strict=True))


def times(matrix: fmpq_mat, vector: Vector) -> Vector:
    return tuple(dot(row, vector) for row in matrix.tolist())


def short(value: fmpq, bits: int = _BITS) -> fmpq:
    """The value rounded, so that exact arithmetic on it stays cheap."""
    with working_precision(bits):
        return rounded(arb(value), bits)


def is_positive(matrix: fmpq_mat) -> bool:
    """Sylvester's criterion."""
    rows = matrix.tolist()
    return all(fmpq_mat([r[:k] for r in rows[:k]]).det() > 0 for k in range(1, len(rows) + 1))


def made_positive(matrix: fmpq_mat, floor: fmpq) -> fmpq_mat:
    """The matrix with each eigenvalue λ replaced by max(|λ|, floor), where floor > 0."""
    size = matrix.nrows()
    if is_positive(matrix - scalar_matrix(size, floor)):
        return matrix
    import mpmath

    mp = mpmath.mp.clone()
    mp.prec = _BITS + int(max(0, *(log2(x / floor) for x in matrix.entries())))
    values, vectors = mp.eigsy(mp.matrix([[fraction(x) for x in row] for row in matrix.tolist()]))
    basis = fmpq_mat([[rational(x) for x in row] for row in vectors.tolist()])
    diagonal = fmpq_mat(size, size)
    for i in range(size):
        diagonal[i, i] = max(abs(rational(values[i])), floor)
    return _shortened(basis * diagonal * basis.transpose())


def bends_down(hessian: fmpq_mat, free: Sequence[int], normal: Vector | None) -> bool:
    """Whether the curvature is clearly negative in some free direction across `normal`."""
    if not free:
        return False
    part = fmpq_mat([[hessian[i, j] for j in free] for i in free])
    one = scalar_matrix(len(free), fmpq(1))
    if normal and any(normal := tuple(normal[i] for i in free)):
        projector = one - _outer(normal) / dot(normal, normal)
        part = projector * part * projector
    size = max(fmpq(1), *map(abs, hessian.entries()))
    return not is_positive(part + one * size * _NOISE)


def scalar_matrix(size: int, value: fmpq) -> fmpq_mat:
    return fmpq_mat(size, size, [value * (i == j) for i in range(size) for j in range(size)])


def bfgs_update(hessian: fmpq_mat, move: Vector, change: Vector) -> fmpq_mat:
    """Equation (42), for a gradient that changed by `change` over `move`.

    The paper skips an update that would lose positivity. That keeps a Hessian that is too large
    wherever the navigator is concave, so we damp the update instead, as Powell does.
    """
    expected = times(hessian, move)
    old, new = dot(move, expected), dot(move, change)
    if not old:
        return hessian
    if new < _LEAST_CURVATURE * old:
        share = (1 - _LEAST_CURVATURE) * old / (old - new)
        change, new = plus(expected, plus(change, expected, -1), share), _LEAST_CURVATURE * old
    return _shortened(hessian + _outer(change) / new - _outer(expected) / old)


def _outer(vector: Vector) -> fmpq_mat:
    return fmpq_mat([[a * b for b in vector] for a in vector])


def _shortened(positive: fmpq_mat) -> fmpq_mat:
    bits, size = _BITS, positive.nrows()
    while not is_positive(
        result := fmpq_mat(size, size, [short(x, bits) for x in positive.entries()])
    ):
        bits *= 2
    return result


@dataclass(frozen=True)
class Move:
    """A change of the parameters. The model has no zero in reach if `sees_zero` is False."""

    change: Vector
    sees_zero: bool


@dataclass(frozen=True)
class Model:
    """value + gradient·dp + ½ dpᵀ·hessian·dp, with a positive definite Hessian."""

    value: fmpq
    gradient: Vector
    hessian: fmpq_mat

    def __call__(self, dp: Vector) -> fmpq:
        return self.value + dot(self.gradient, dp) + dot(dp, times(self.hessian, dp)) / 2

    def move(self, direction: Vector | None, room: Sequence[Interval]) -> Move:
        """To the minimum, or as far along `direction` as the model is ≤ 0: (25) and (29).

        Each component stays in its interval, which contains 0. This is the primal active-set
        method: `held` are the components that sit at an end.
        """
        dp, held = (fmpq(0),) * len(room), set[int]()
        pull = direction or dp
        for _ in range(8 * len(room)):
            target, multiplier = self._on_face(dp, held, direction)
            way = plus(target, dp, -1)
            hits = [
                ((room[i][x > 0] - dp[i]) / x, i)
                for i, x in enumerate(way)
                if not room[i][0] <= target[i] <= room[i][1]
            ]
            if hits:
                share, i = min(hits)
                dp = plus(dp, way, share)
                held.add(i)
                continue
            dp = target
            slope = plus(self.gradient, times(self.hessian, dp))
            force = pull if multiplier is None else plus(tuple(-x for x in slope), pull, multiplier)
            loose = [i for i in held if force[i] and dp[i] != room[i][force[i] > 0]]
            if not loose:
                break
            held.remove(max(loose, key=lambda i: abs(force[i])))
        return Move(dp, multiplier != 0)

    def _on_face(
        self, dp: Vector, held: set[int], direction: Vector | None
    ) -> tuple[Vector, fmpq | None]:
        """The goal with some components held, and λ of (28), which is None for infinity."""
        slope = plus(self.gradient, times(self.hessian, dp))
        lowest = plus(dp, self._solve(slope, held), -1)
        if direction is None or (depth := -self(lowest)) <= 0:
            return lowest, fmpq(0)
        way = self._solve(direction, held)
        if not any(way):
            return lowest, None
        # On a nearly linear navigator the minimum is far away, and most of these bits cancel.
        with working_precision(4 * _BITS):
            multiplier = rational(arb(2 * depth / dot(direction, way)).sqrt())
        return plus(lowest, way, multiplier), multiplier

    def _solve(self, right: Vector, held: set[int]) -> Vector:
        """hessian⁻¹·right in the free components, and 0 in the others."""
        free = [i for i in range(len(right)) if i not in held]
        solution = {}
        if free:
            matrix = fmpq_mat([[self.hessian[i, j] for j in free] for i in free])
            column = matrix.solve(fmpq_mat([[right[i]] for i in free]))
            solution = dict(zip(free, column.entries(), strict=True))
        return tuple(solution.get(i, fmpq(0)) for i in range(len(right)))
