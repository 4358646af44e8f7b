"""The sums of squares, as the search sees them."""

from flint import fmpq

from ..solver.sdp import SDP, Point, State
from ..squares.gap import SquaresNavigator
from .navigator import Doubt, Exclusion, Navigator
from .probe import is_interior


class Squares(Navigator):
    """With `rational`, the program is one whose solutions can be rounded to certificates."""

    def __init__(
        self, h: fmpq, Lambda: int, level: int, precision: int, *, rational: bool = False
    ) -> None:
        self.precision, self.added = precision, []
        self._problem, self._rational = (h, Lambda, level), rational
        self._program: SquaresNavigator | None = None

    @property
    def program(self) -> SquaresNavigator:
        if self._program is None or self._program.precision != self.precision:
            self._program = SquaresNavigator(
                *self._problem, self.precision, rational=self._rational
            )
        return self._program

    def sdp(self, gap: fmpq) -> SDP:
        return self.program.sdp(gap)

    def start(self, gap: fmpq) -> Point:
        return self.program.start(gap)

    def confirm(self, gap: fmpq, point: Point) -> Exclusion | Doubt:
        sdp = self.sdp(gap)
        state = State.of(sdp, point)
        if (
            state.dual_objective <= 0
            or any(point.Y.cholesky().skipped)
            or not is_interior(sdp, state)
        ):
            return Doubt.INEXACT
        evidence = "a sum of squares for all Δ ≥ the gap and every level n, checked numerically"
        return Exclusion(gap, self.program.functional(gap, point), evidence, point)
