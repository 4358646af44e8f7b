"""The sums of squares, as the search sees them."""

from functools import partial

from flint import fmpq

from ...correlators.exchange import PhiExchange
from ...search.navigator import Doubt, Exclusion, Navigator
from ...search.probe import is_interior
from ...solver.sdp.problem import SDP, Point, State
from .gap import SquaresNavigator


class Squares(Navigator):
    """With `rational`, the program is one whose solutions can be rounded to certificates.

    With an `exchange` it is for the gap above φ, up to `ceiling`.
    """

    def __init__(
        self,
        h: fmpq,
        Lambda: int,
        level: int,
        precision: int,
        *,
        rational: bool = False,
        exchange: PhiExchange | None = None,
        ceiling: fmpq | None = None,
    ) -> None:
        self.precision, self.added, self._exchange = precision, [], exchange
        self._build = partial(
            SquaresNavigator,
            h,
            Lambda,
            level,
            rational=rational,
            exchange=exchange,
            ceiling=ceiling,
        )
        self._program: SquaresNavigator | None = None

    @property
    def program(self) -> SquaresNavigator:
        if self._program is None or self._program.precision != self.precision:
            self._program = self._build(self.precision)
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
        if self._exchange and not self._exchange.is_positive(self.program.coefficients(gap, point)):
            return Doubt.INEXACT
        evidence = "a sum of squares for all Δ ≥ the gap and every level n, checked numerically"
        return Exclusion(gap, self.program.functional(gap, point), evidence, point)
