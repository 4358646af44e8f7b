"""The banded navigator for the gap above φ, when φ × φ × φ contains φ itself."""

from flint import fmpq, fmpq_poly

from ...correlators.exchange import PhiExchange
from ...functionals.banded.decomposition import Decomposition
from ...search.navigator import Doubt, Exclusion
from ...solver.pmp.program import PolynomialBlock
from ...solver.sdp.problem import Point
from .gap import BandedNavigator, Trace
from .levels import Levels
from .traces import band_trace


class ExchangeNavigator(BandedNavigator):
    """The navigator of the gap, in which α(h)[F^φ] less its error must be at least t units too.

    If t > 0, every term of the sum rule is ≥ 0 and one is positive, so the gap is excluded.
    """

    def __init__(
        self,
        decomposition: Decomposition,
        levels: Levels,
        ceiling: fmpq,
        precision: int,
        exchange: PhiExchange,
        trace: Trace,
    ) -> None:
        self._exchange = exchange
        sizes = band_trace(decomposition, ceiling)[: decomposition.unit_index]
        margins = [_margin(values) for values in exchange.extremes(sizes)]
        super().__init__(decomposition, levels, ceiling, precision, trace=trace, further=margins)

    def confirm(self, gap: fmpq, point: Point) -> Exclusion | Doubt:
        if not self._exchange.is_positive(self._values(point)[: self.decomposition.unit_index]):
            return Doubt.INEXACT
        return super().confirm(gap, point)


def _margin(values: list[fmpq]) -> PolynomialBlock:
    """The unit form's variable, which follows the functionals, is −t."""
    terms = {i: fmpq_poly([x]) for i, x in enumerate([*values, fmpq(1)])}
    return PolynomialBlock(1, 0, {(0, 0): terms}, source="φ exchange")
