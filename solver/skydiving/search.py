"""`skydive`: a dive through a user's family of polynomial matrix programs."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from ..display import brief
from ..errors import InputError
from ..exact import Real, fraction, rational
from ..files import PathLike, check_writable
from ..formats.point_file import remove_drafts
from ..sdp.problem import SDP
from ..sdp.settings import Settings
from .checkpoint import Checkpoint
from .dive import Dive, DiveStatus, Position
from .family import Family, SampledFamily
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
    family: Family,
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
) -> DiveResult:
    """Minimise the navigator N(p), the optimum of `family(p)`, or maximise direction·p with N ≤ 0.

    `family` gets a tuple of fractions, and must be smooth in them. `box` has a pair (low, high)
    for each parameter, with None for an open side. After each step the dive rewrites `checkpoint`,
    from which the same call resumes, and `path_file`, a CSV with a column for each of the `names`.
    """
    space, options = Space.of(start, direction, box), options or DiveOptions()
    settings, columns = settings or Settings(), _names(names, len(space.start))
    _check_files(checkpoint, path_file)
    sampled = SampledFamily(family, space, settings.precision)
    store = None if checkpoint is None else Checkpoint(checkpoint, sampled, space)

    def record(position: Position, waypoint: Waypoint, sdp: SDP) -> None:
        if store:
            store.save(position, sdp)
        if path_file is not None:
            write_path(path_file, columns, (*position.path, waypoint))
        if on_step:
            on_step(waypoint)

    sampled.check_smooth(rational(options.external_param_infinitesimal))
    resume = store.load() if store and os.path.exists(store.file) else None
    if store:
        remove_drafts(store.file)
    landing = Dive(sampled, space, options, settings, record).run(resume)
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


def _check_files(*files: PathLike | None) -> None:
    given = [file for file in files if file is not None]
    if len({os.path.realpath(file) for file in given}) < len(given):
        raise InputError(f"checkpoint and path_file are the same file, {given[0]}")
    for file in given:
        check_writable(file)
