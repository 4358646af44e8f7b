"""An estimate of the edge by skydiving, for ordinary solves to confirm."""

from flint import fmpq

from ..solver.continuation.bracket import Bracket
from ..solver.continuation.warm_starts import WarmStart, above
from ..solver.exact import decimal, dyadic
from ..solver.sdp.problem import SDP, State
from ..solver.sdp.settings import Settings
from ..solver.skydiving.centring import Tally
from ..solver.skydiving.dive import Dive, DiveStatus, Position
from ..solver.skydiving.options import DiveOptions
from ..solver.skydiving.path import Waypoint
from ..solver.skydiving.space import Space
from .run import Run

_MAX_STEPS = 80


def dive_to_edge(run: Run, search: Bracket, ceiling: fmpq | None = None) -> fmpq | None:
    """The highest gap with t ≤ 0 below `ceiling`, or None if the dive does not find it.

    It starts at `search.first`, from the run's warm starts if that gap has been probed. Its own
    iterates join them, so that the solves that follow start warm.
    """
    program, top = run.family, ceiling or 21 * search.first / 20
    space = Space((min(search.first, top),), (fmpq(1),), ((search.floor, top),))
    # The first duality gap is a few times t at the start, which is measured or else about h/20.
    limit = 3 * abs(run.starts[-1].lagrangian) if run.starts else min(search.first, fmpq(2)) / 6
    roomy = above(run.starts, limit)
    options = DiveOptions(
        external_param_infinitesimal=dyadic(1, -program.precision // 2),
        tolerance=max(
            search.spacing / space.units(space.start)[0] / 2, dyadic(1, -program.precision // 3)
        ),
        duality_gap_upper_limit=limit,
        # t is nearly 0 on the allowed side, so only the dual objective has a zero at finite μ.
        primal_dual_obj_weight=1,
        gradient_with_log_det_x=False,
        max_steps=_MAX_STEPS,
    )
    gap = space.start[0]

    def count(state: State) -> None:
        run.count(f"diving at {decimal(gap, 10)}, duality gap {decimal(state.duality_gap, 2)}")

    def keep(position: Position, _: Waypoint, sdp: SDP) -> None:
        nonlocal gap
        (gap,), start = position.parameters, WarmStart.of(sdp, State.of(sdp, position.point))
        run.starts = [*above(run.starts, 2 * start.complementarity), start]

    settings = Settings(threads=run.context.threads)
    dive = Dive(
        program, lambda p: run.statements(p[0]), space, options, settings, keep, Tally(count)
    )
    with run.checkpoint.saving_on_signals():
        landing = dive.run(start=roomy[-1].point if roomy else program.start(run.statements(gap)))
    if landing.status is DiveStatus.CONVERGED:
        return landing.parameters[0]
    run.context.report(f"the dive ended with '{landing.status}'; going on with Newton's search")
    return None
