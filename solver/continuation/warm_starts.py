"""Earlier iterates, from which the next program is started.

Near its optimum an iterate is too near the cone's boundary to serve another program. So iterates
are kept all the way down, at complementarities Tr(XY) that fall in steps. When the program
changes, the Lagrangian at an iterate changes by the new residuals times the iterate. The start is
the last iterate whose complementarity is larger than that change, since a few steps can then
absorb it.
"""

from dataclasses import dataclass

from flint import fmpq

from ..sdp.problem import SDP, Point, State

_RATIO = 3  # between the complementarities of the iterates that are kept


@dataclass(frozen=True)
class WarmStart:
    """An iterate, with its Lagrangian and its Tr(XY) in the program that it belongs to."""

    point: Point
    lagrangian: fmpq
    complementarity: fmpq

    @staticmethod
    def of(sdp: SDP, state: State) -> "WarmStart":
        lagrangian = state.dual_objective + sdp.dot(state.point.x, state.delta)
        point = state.point.with_precision(sdp.precision)
        return WarmStart(point, lagrangian, state.mu * sdp.dimension)


def above(starts: list[WarmStart], complementarity: fmpq) -> list[WarmStart]:
    """Those that are farther from the boundary than this."""
    return [start for start in starts if start.complementarity > complementarity]


def extended(starts: list[WarmStart], sdp: SDP, state: State) -> list[WarmStart]:
    """With this iterate, if it has come far enough. The complementarities stay in falling order."""
    complementarity = state.mu * sdp.dimension
    kept = above(starts, complementarity)
    is_due = not kept or complementarity * _RATIO < kept[-1].complementarity
    return [*kept, WarmStart.of(sdp, state)] if is_due else kept


def usable(starts: list[WarmStart], sdp: SDP) -> list[WarmStart]:
    """Up to the last one that can absorb the change to this program."""
    for count in range(len(starts), 0, -1):
        last = starts[count - 1]
        change = sdp.lagrangian(last.point.with_precision(sdp.precision)) - last.lagrangian
        if abs(change) < last.complementarity:
            return starts[:count]
    return []
