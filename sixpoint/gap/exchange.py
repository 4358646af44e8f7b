"""The banded navigator for the gap above φ, when φ × φ × φ contains φ itself."""

from collections.abc import Sequence
from dataclasses import replace

from flint import fmpq, fmpq_poly

from ..banded import Levels
from ..extremal.exchange import PhiExchange
from ..extremal.extrapolation import SAFETY
from ..functionals.decomposition import Decomposition
from ..solver.exact import dyadic, log2
from ..solver.kernel import Matrices
from ..solver.pmp import PMP, PolynomialBlock
from ..solver.sampled import sampled_sdp
from ..solver.sdp import SDP, Point
from .banded import BandedNavigator
from .navigator import Doubt, Exclusion


class ExchangeNavigator(BandedNavigator):
    """Maximise t such that α(Δ) ⪰ 0 for Δ ≥ gap, N(α) = 1, and α(h)[F^φ] − error ≥ t units.

    If t > 0, every term of the sum rule is ≥ 0 and one is positive, so the gap is excluded. The
    error is the largest of a few linear functions of α, and each is one more constraint.
    """

    def __init__(
        self,
        decomposition: Decomposition,
        levels: Levels,
        ceiling: fmpq,
        precision: int,
        exchange: PhiExchange,
    ) -> None:
        super().__init__(decomposition, levels, ceiling, precision)
        self._exchange, unit = exchange, decomposition.unit_index
        # The unit form's variable, which is −t, leaves the levels and the trace for the margins.
        trace = self._header.normalization or ()
        self._header = replace(
            self._header, normalization=(*trace[:unit], fmpq(0), *trace[unit + 1 :])
        )
        # φ exchange falls exponentially with h. This unit keeps t far above the solver's zero.
        size = max(map(abs, exchange.values)) / max(map(abs, trace[:unit]))
        scale = dyadic(1, -round(log2(size)))
        self._margins = tuple(_margin(values, scale) for values in _extremes(exchange))

    def pmp(self, gap: fmpq) -> PMP:
        unit = self.decomposition.unit_index
        levels = (_without(block, unit) for block in super().pmp(gap).blocks)
        return replace(self._header, blocks=(*levels, *self._margins))

    def sdp(self, gap: fmpq) -> SDP:
        return sampled_sdp(self.pmp(gap), self.precision, trim=True)[0]

    def confirm(self, gap: fmpq, point: Point) -> Exclusion | Doubt:
        alpha = self._values(point)[: self.decomposition.unit_index]
        if self._exchange.value(alpha) <= self._exchange.error(alpha):
            return Doubt.INEXACT
        return super().confirm(gap, point)

    def carried_over(self, point: Point, fresh: Point) -> Point:
        (old, margins), (new, _) = self._split(point), self._split(fresh)
        levels = super().carried_over(old, new)
        x, X, Y = (
            Matrices.join(parts)
            for parts in ((levels.x, margins.x), (levels.X, margins.X), (levels.Y, margins.Y))
        )
        return Point(x, X, point.y, Y)

    def _split(self, point: Point) -> tuple[Point, Point]:
        """The blocks of the levels, and those of the margins. Each block has two cones."""

        def part(first: int, end: int) -> Point:
            X, Y = (Z.select(range(2 * first, 2 * end)) for Z in (point.X, point.Y))
            return Point(point.x.select(range(first, end)), X, point.y, Y)

        border = len(point.x) - len(self._margins)
        return part(0, border), part(border, len(point.x))


def _extremes(exchange: PhiExchange) -> list[Sequence[fmpq]]:
    """Vectors whose least product with α is its value less its error."""
    return [
        [best + sign * SAFETY * (x - best) for best, x in zip(exchange.values, rival, strict=True)]
        for rival in exchange.rivals
        for sign in (1, -1)
    ] or [exchange.values]


def _margin(values: Sequence[fmpq], scale: fmpq) -> PolynomialBlock:
    terms = {i: fmpq_poly([x]) for i, x in enumerate([*(scale * x for x in values), fmpq(1)])}
    return PolynomialBlock(1, 0, {(0, 0): terms}, source="φ exchange")


def _without(block: PolynomialBlock, variable: int) -> PolynomialBlock:
    entries = {
        place: {i: p for i, p in terms.items() if i != variable}
        for place, terms in block.entries.items()
    }
    return replace(block, entries=entries)
