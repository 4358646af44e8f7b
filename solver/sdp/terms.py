"""The part of the Lagrangian that holds the data b, c and B, and its gradients in x and y."""

from dataclasses import dataclass

from flint import fmpq

from ..linalg.kernel import Matrices
from .problem import SDP, Point
from .scaled import Solve

Move = tuple[Matrices, Matrices]  # dx and dy


@dataclass(frozen=True)
class Terms:
    """Their values at one point, or a change of these."""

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
