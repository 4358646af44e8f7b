"""`skydive`: a dive through a user's family of polynomial matrix programs.

It checks the arguments, samples the programs alike, and keeps the files. `dive` has the algorithm.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from ..continuation.checkpoint import Checkpoint
from ..continuation.context import Context
from ..display import brief
from ..errors import InputError
from ..exact import Real, fraction, rational
from ..files import PathLike
from ..parallel.team import Team
from ..sdp.problem import SDP, State
from ..sdp.settings import Settings
from .centring import Tally
from .checkpoint import FORMAT, problem_of, restored, snapshot
from .dive import Dive, DiveStatus, Landing, Position
from .family import Programs, SampledFamily
from .options import DiveOptions
from .path import Waypoint, write_path
from .space import Space, listed


@brief("status", "parameters", "navigator", "factorisations")
@dataclass(frozen=True)
class DiveResult:
    """Where a dive ended. It is a local optimum only if the status is CONVERGED or ON_BOX.

    `navigator` and `gradient` are None if the dive broke down before it could measure them.
    """

    status: DiveStatus
    detail: str
    parameters: tuple[Fraction, ...]
    navigator: Fraction | None
    gradient: tuple[Fraction, ...] | None
    factorisations: int
    path: tuple[Waypoint, ...]


def skydive(
    family: Programs,
    start: Sequence[Real],
    *,
    direction: Sequence[Real] | None = None,
    box: Sequence[tuple[Real | None, Real | None]] | None = None,
    options: DiveOptions | None = None,
    settings: Settings | None = None,
    checkpoint: PathLike | None = None,
    path_file: PathLike | None = None,
    names: Sequence[str] | None = None,
    on_step: Callable[[Waypoint], object] | None = None,
    team: Team | None = None,
) -> DiveResult:
    """Minimise the navigator N(p), the optimum of `family(p)`, or maximise direction·p with N ≤ 0.

    `family` gets a tuple of fractions, and must be smooth in them. `box` has a pair (low, high)
    for each parameter, with None for an open side. After each step the dive rewrites `checkpoint`,
    from which the same call resumes, and `path_file`, a CSV with a column for each of the `names`.
    The ranks of a `team` share the blocks. The precision of `settings` is the one to begin with.
    """
    space, options = Space.of(start, direction, box), options or DiveOptions()
    settings, columns = settings or Settings(), _names(names, len(space.start))
    with Context(threads=settings.threads, team=team, checkpoint=checkpoint).running() as context:
        context.check_outputs(path_file)
        sampled = SampledFamily(family, space, settings.precision, team)
        sampled.check_smooth(rational(options.external_param_infinitesimal))

        def on_waypoint(position: Position, waypoint: Waypoint) -> None:
            if path_file is not None and context.ranks.rank == 0:
                write_path(path_file, columns, (*position.path, waypoint))
            if on_step:
                on_step(waypoint)

        dive = Dive(sampled, tuple, space, options, replace(settings, threads=context.threads))
        landing = _with_checkpoint(dive, sampled, Checkpoint(context, FORMAT), on_waypoint)
    return DiveResult(
        landing.status,
        landing.detail,
        tuple(map(fraction, landing.parameters)),
        landing.path[-1].navigator if landing.gradient else None,
        tuple(map(fraction, landing.gradient)) if landing.gradient else None,
        landing.factorisations,
        landing.path,
    )


def _names(names: Sequence[str] | None, count: int) -> list[str]:
    if names is None:
        return [str(i) for i in range(count)]
    texts = [str(name) for name in listed(names, "names", count)]
    if len(set(texts)) < count or not all(text and text.isprintable() for text in texts):
        raise InputError(f"names must be distinct, printable and not empty: {texts}")
    return texts


def _with_checkpoint(
    dive: Dive,
    family: SampledFamily,
    checkpoint: Checkpoint,
    on_waypoint: Callable[[Position, Waypoint], None],
) -> Landing:
    """Run the dive. Each centred position is saved, and until then the descent is, now and then."""
    space, first = dive.space, family.sdp(dive.space.start)
    latest: tuple[SDP, Position, bool] | None = None

    def on_factorisation(state: State) -> None:
        nonlocal latest
        if not (latest and latest[2]):
            point = state.point.with_precision(first.precision)
            latest = first, Position(space.start, point, rational(dive.options.max_move)), False
        checkpoint.after_step()

    def on_step(position: Position, waypoint: Waypoint, sdp: SDP) -> None:
        nonlocal latest
        latest = sdp, position, True
        checkpoint.save()
        on_waypoint(position, waypoint)

    problem = problem_of(space.start, space.direction)
    checkpoint.keep(problem, lambda: latest and snapshot(family, *latest))
    dive.on_step, dive.tally = on_step, Tally(on_factorisation)
    resume, start = None, None
    if checkpoint.stored:
        position, is_centred = restored(checkpoint, family, space)
        resume, start = (position, None) if is_centred else (None, position.point)
        latest = family.sdp(position.parameters), position, is_centred
    with checkpoint.saving_on_signals():
        landing = dive.run(resume, start=start)
    return landing
