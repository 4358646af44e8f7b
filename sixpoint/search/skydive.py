"""An estimate of the edge by skydiving, for ordinary solves to confirm."""

from flint import fmpq

from ..solver.exact import decimal, dyadic
from ..solver.sdp.problem import SDP, State
from ..solver.sdp.settings import Settings
from ..solver.skydiving.centring import Tally
from ..solver.skydiving.dive import Dive, DiveStatus, Position
from ..solver.skydiving.options import DiveOptions
from ..solver.skydiving.path import Waypoint
from ..solver.skydiving.space import Space
from .edge import Search
from .run import Run, Waystation

_MAX_STEPS = 80


def dive_to_edge(run: Run, search: Search, ceiling: fmpq | None = None) -> fmpq | None:
    """The highest gap with t ≤ 0 below `ceiling`, or None if the dive does not find it.

    It starts at `search.first`, from the run's trail if that gap has been probed. Its own
    iterates join the trail, so that the solves that follow start warm.
    """
    program, top = run.program, ceiling or 21 * search.first / 20
    space = Space((min(search.first, top),), (fmpq(1),), ((search.floor, top),))
    # The first duality gap is a few times t at the start, which is measured or else about h/20.
    limit = 3 * abs(run.trail[-1].lagrangian) if run.trail else min(search.first, fmpq(2)) / 6
    roomy = [station.point for station in run.trail if station.slack > limit]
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
        (gap,), station = position.parameters, Waystation.of(sdp, State.of(sdp, position.point))
        run.trail = [*(old for old in run.trail if old.slack > 2 * station.slack), station]

    settings = Settings(threads=run.context.threads)
    dive = Dive(
        lambda p: program.sdp(run.family(p[0])), space, options, settings, keep, Tally(count)
    )
    landing = dive.run(start=roomy[-1] if roomy else program.start(run.family(gap)))
    if landing.status is DiveStatus.CONVERGED:
        return landing.parameters[0]
    run.context.report(f"the dive ended with '{landing.status}'; going on with Newton's search")
    return None
