"""How the Lagrangian (23), and its stationary point, change with the data b, c and B.

The derivatives by the parameters are finite differences between programs, taken at one fixed
iterate. The factorised Newton system then gives the iterate's response to each, and from these
the part of the Hessian that the solver's variables contribute.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from flint import fmpq, fmpq_mat

from ..linalg.kernel import Matrices
from ..sdp.problem import SDP, Point
from ..sdp.scaled import Solve
from .model import Vector, short

# The constraint matrices A must be the same for all parameters.
SdpFamily = Callable[[Vector], SDP]
Move = tuple[Matrices, Matrices]  # dx and dy


@dataclass(frozen=True)
class Terms:
    """The part of the Lagrangian that holds the data, at one point, or a change of that part."""

    value: fmpq  # b0 + b·y + c·x − xᵀBy
    by_x: Matrices  # its gradient in x: c − By
    by_y: Matrices  # and in y: b − Bᵀx

    @staticmethod
    def of(sdp: SDP, point: Point) -> "Terms":
        by_x = sdp.c - sdp.B_times(point.y)
        value = sdp.b0 + sdp.b.dot(point.y) + sdp.dot(point.x, by_x)
        return Terms(value, by_x, sdp.b - sdp.B_transposed_times(point.x))

    def since(self, old: "Terms", distance: fmpq | int = 1) -> "Terms":
        """The difference quotient."""
        factor = 1 / fmpq(distance)
        by_x, by_y = (self.by_x - old.by_x) * factor, (self.by_y - old.by_y) * factor
        return Terms((self.value - old.value) * factor, by_x, by_y)

    def along(self, sdp: SDP, move: Move) -> fmpq:
        """What `value` gains, to first order, when the point moves."""
        return sdp.dot(self.by_x, move[0]) + self.by_y.dot(move[1])

    def response(self, solve: Solve) -> Move:
        """How the stationary point moves under this change of the data: −H_ξξ⁻¹·H_ξp·dp."""
        return solve(self.by_x * -1, self.by_y)


def shifted(parameters: Vector, steps: Vector, *axes: int) -> Vector:
    """The parameters after one of `steps` along each of these axes, which may repeat."""
    return tuple(p + axes.count(i) * steps[i] for i, p in enumerate(parameters))


def slopes(
    family: SdpFamily, parameters: Vector, steps: Vector, sdp: SDP, point: Point
) -> list[Terms]:
    """The derivative by each parameter, as in (38). `sdp` is the family at `parameters`."""
    here = Terms.of(sdp, point)
    return [
        Terms.of(family(shifted(parameters, steps, i)), point).since(here, step)
        for i, step in enumerate(steps)
    ]


def mixed_hessian(sdp: SDP, by_parameter: Sequence[Terms], responses: Sequence[Move]) -> fmpq_mat:
    """−H_pξ·H_ξξ⁻¹·H_ξp, which is (53)."""
    matrix = fmpq_mat([[short(s.along(sdp, r)) for r in responses] for s in by_parameter])
    return (matrix + matrix.transpose()) / 2


def direct_hessian(
    family: SdpFamily, parameters: Vector, steps: Vector, sdp: SDP, point: Point
) -> fmpq_mat:
    """H_pp of (39), from n(n + 3)/2 more programs."""

    def value(*axes: int) -> fmpq:
        return Terms.of(family(shifted(parameters, steps, *axes)), point).value

    size, here = len(steps), Terms.of(sdp, point).value
    near = [value(i) for i in range(size)]
    matrix = fmpq_mat(size, size)
    for i in range(size):
        for j in range(i + 1):
            second = value(i, j) - near[i] - near[j] + here
            matrix[i, j] = matrix[j, i] = short(second / (steps[i] * steps[j]))
    return matrix
