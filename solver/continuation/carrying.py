"""An iterate for a program with more blocks, from one of the program without them.

The old blocks are first made dual feasible at a fixed μ. With y held there, the new blocks are
independent of each other and of the old ones, and are centred at that μ on their own. Together
they are nearly a central point of the whole program.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import replace

from ..linalg.kernel import Matrices
from ..sdp.interior_point import Iteration, Reason, optimise
from ..sdp.problem import SDP, Point, State
from ..sdp.settings import Settings

_MAX_STEPS_OF_ALL, _MAX_STEPS_OF_NEW = 5, 60
_SHORT_STEP = 0.3


def feasible_point(sdp: SDP, point: Point, threads: int | None, count: Callable[[], None]) -> Point:
    """Nearby, at the same μ, and without a dual residual if a few steps can remove it."""
    return _held(sdp, point, Settings(threads=threads, max_iterations=_MAX_STEPS_OF_ALL), count)


def joining_point(new: SDP, point: Point, threads: int | None) -> Point:
    """A central point of the `new` blocks, at the y and μ of a `point` of the others.

    It takes many steps from a cold start, but they are cheap, since y is fixed and nothing couples
    the blocks. If y violates one, the point keeps a residual of about that size.
    """
    none: list[list[int]] = [[]] * len(new.B)
    alone = replace(
        new,
        c=new.c - new.B_times(point.y.with_precision(new.precision)),
        B=new.B.take(cols=none),
        columns=none,
        b=Matrices.zeros([(0, 1)], new.precision),
    )
    rows = sum(new.team.gather(sum(count for count, _ in point.X.shapes)))
    mu, size = new.dot(point.X, point.Y) / rows, new.max_abs(point.Y)
    settings = Settings(threads=threads, max_iterations=_MAX_STEPS_OF_NEW)
    return _held(alone, alone.start(mu / size, size), settings, lambda: None)


def _held(sdp: SDP, start: Point, settings: Settings, count: Callable[[], None]) -> Point:
    """Steps at one μ, until the dual residual is gone, or until just before they become short."""
    start = start.with_precision(sdp.precision)
    mu = sdp.complementarity(start)
    recent, lengths = deque([start], maxlen=2), [0.5]

    def note(iteration: Iteration) -> None:
        count()
        recent.append(iteration.system.state.point)
        lengths.append(float(iteration.step.dual))

    def stop(_: State) -> Reason | None:
        return None if _SHORT_STEP < lengths[-1] < 1 else Reason.STOPPED

    settings = replace(settings, duality_gap_threshold=0)
    end = optimise(
        sdp,
        settings,
        start,
        stop=stop,
        on_step=note,
        adaptive_precision=True,
        least_mu=lambda _: mu,
    )
    if lengths[-1] > _SHORT_STEP and end.reason is not Reason.PRECISION_LOST:
        return end.state.point
    return recent[0].with_precision(sdp.precision)
