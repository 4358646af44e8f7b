"""The checkpoint directory of `solve`.

A checkpoint holds every block with its layout, so any precision, strategy or team can resume it.
In a team, each rank writes its own blocks to a part, and the checkpoint itself only names these.
"""

import os
import re
import secrets
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from ..continuation.checkpoint import Format, Header, reading_header
from ..errors import InputError
from ..files import PathLike
from ..formats.point_file import DamagedFile, PointFile, remove_drafts
from ..pmp.distribution import Share
from ..pmp.iterates import Iterate, collected, cone_sizes, joined
from ..pmp.sampled import Layout
from ..sdp.problem import Point
from .results import is_text_checkpoint, read_text_checkpoint

FORMAT = Format(
    "sixpoint solve",
    2,
    "`solve`",
    lambda header: header.update(problem={"fingerprint": header["fingerprint"]}),
)
# The last holds the checkpoint of another problem, which a run has found in its way.
NEWEST, PREVIOUS, DISPLACED = "checkpoint", "checkpoint.previous", "checkpoint.displaced"
_FACTS = "steps", "origin", "doubtful"
_PART = "checkpoint.part"
_PART_NAME = re.compile(r"\.?checkpoint\.part\.[0-9a-f]{8}\.\d+(\.\d+\.tmp)?")


@dataclass(frozen=True)
class SavedIterate:
    iterate: Iterate
    fingerprint: str = ""
    steps: int = 0  # in all the runs that led here
    origin: str = ""  # the initial checkpoint directory of the first of them
    doubtful: bool = True  # not known to be near the central path, so a run from it may stall


@dataclass(frozen=True)
class Signature:
    """What a checkpoint must match: a problem's fingerprint, and its shape in SDPB's layout."""

    fingerprint: str
    layouts: Sequence[Layout]
    variables: int

    def fits(self, iterate: Iterate) -> bool:
        layouts = [layout.untrimmed for layout in iterate.layouts]
        return layouts == self.layouts and iterate.point.y.shapes == [(self.variables, 1)]


class Checkpoints:
    """Finds the start of one run, and saves its progress. `directory` may be None."""

    def __init__(
        self, directory: PathLike | None, problem: Signature, note: Callable[[str], None]
    ) -> None:
        self._directory = Path(directory) if directory else None
        self._problem, self._note = problem, note
        self._damaged: set[Path] = set()
        self._foreign: list[Path] = []
        self._prepared = False

    def find(self, initial: PathLike | None, precision: int) -> SavedIterate | None:
        """This problem's own checkpoint, unless `initial` asks for a start that it did not have."""
        origin = os.path.realpath(initial) if initial else ""
        own = self._own()
        same_place = self._directory and os.path.realpath(self._directory) == origin
        if own and (not initial or same_place or own[1].origin == origin):
            self._note(f"resuming from {own[0]}, after {own[1].steps} steps")
            return own[1]
        if initial:
            return replace(self._asked_for(Path(initial), precision), origin=origin)
        if self._foreign:
            self._note(
                f"{self._foreign[0]} is from another problem and is not used; "
                "to start from it, give its directory as initialCheckpointDir"
            )
        elif self._directory and is_text_checkpoint(self._directory):
            return self._text(self._directory, precision)
        elif self._directory and (self._directory / "checkpoint.json").exists():
            self._note(_sdpb_binary(self._directory))
        return None

    def save(self, share: Share, point: Point, facts: Header) -> None:
        """All ranks call it. `facts` are those of a `SavedIterate`, and rank 0's count."""
        parts = self._write_parts(share, point) if share.sdp.team.size > 1 else None
        whole = None if parts else collected(share, point)
        if share.sdp.team.rank or self._directory is None:
            return
        newest = self._directory / NEWEST
        self._directory.mkdir(parents=True, exist_ok=True)
        if not self._prepared:
            remove_drafts(newest)
            if newest in self._damaged:  # It must not push out a sound previous one.
                newest.unlink(missing_ok=True)
            if self._foreign and self._foreign[0].exists():
                self._foreign[0].replace(self._directory / DISPLACED)
            self._prepared = True
        self._write(newest, facts | {"parts": parts}, whole, self._directory / PREVIOUS)
        _remove_stale_parts(self._directory)

    def _write_parts(self, share: Share, point: Point) -> list[tuple[str, list[int]]] | None:
        """Their names and blocks. None if rank 0 cannot see them all, as on unshared disks."""
        team = share.sdp.team
        directory, token = team.gather((self._directory, secrets.token_hex(4)))[0]
        assert directory is not None
        own = directory / f"{_PART}.{token}.{team.rank}"
        with suppress(OSError):
            directory.mkdir(parents=True, exist_ok=True)
            self._write(own, {}, Iterate(point, share.layouts))
        parts = team.gather((own.name, share.indices))
        if team.gather(team.rank or all((directory / name).exists() for name, _ in parts))[0]:
            return parts
        with suppress(OSError):
            own.unlink()
        return None

    def _write(
        self, path: Path, header: Header, iterate: Iterate | None, previous: Path | None = None
    ) -> None:
        layouts = [[own.points, own.degrees] for own in iterate.layouts] if iterate else []
        snapshot = header | {"layouts": layouts}, [iterate.point] if iterate else []
        FORMAT.write(path, {"fingerprint": self._problem.fingerprint}, snapshot, previous)

    def _own(self) -> tuple[Path, SavedIterate] | None:
        for name in (NEWEST, PREVIOUS, DISPLACED) if self._directory else ():
            path = Path(self._directory or "", name)
            if found := self._read(path):
                if found.fingerprint == self._problem.fingerprint:
                    return path, found
                if name != DISPLACED:
                    self._foreign.append(path)
        return None

    def _asked_for(self, directory: Path, precision: int) -> SavedIterate:
        for path in (directory / NEWEST, directory / PREVIOUS):
            if found := self._read(path):
                if not self._problem.fits(found.iterate):
                    raise InputError(f"{path} is from a problem of another shape; it is no start")
                if found.fingerprint != self._problem.fingerprint:
                    self._note(f"starting from {path}, which is from another problem")
                    return SavedIterate(found.iterate)
                self._note(f"resuming from {path}, after {found.steps} steps")
                return found
        if is_text_checkpoint(directory):
            return self._text(directory, precision)
        if (directory / "checkpoint.json").exists():
            raise InputError(_sdpb_binary(directory))
        hint = "; a text checkpoint needs writeSolution=x,y,X,Y"
        raise InputError(f"{directory} holds no sound checkpoint{hint}")

    def _text(self, directory: Path, precision: int) -> SavedIterate:
        problem = self._problem
        iterate = read_text_checkpoint(directory, problem.layouts, problem.variables, precision)
        self._note(f"starting from the text checkpoint in {directory}")
        return SavedIterate(iterate)

    def _read(self, path: Path) -> SavedIterate | None:
        if path in self._damaged or not path.exists():
            return None
        try:
            return read_checkpoint(path)
        except DamagedFile as error:
            self._damaged.add(path)
            self._note(f"{error}; it is not used")
            return None


class CheckpointFile(Checkpoints):
    """One file in place of the directory. As in SDPB 1.0, the one before it ends in .bk."""

    def find(self, initial: PathLike | None, precision: int) -> SavedIterate | None:
        if self._directory is None or not self._directory.exists():
            return None
        with suppress(InputError):
            found = read_checkpoint(self._directory)
            if found.fingerprint == self._problem.fingerprint:
                self._note(f"resuming from {self._directory}, after {found.steps} steps")
                return found
        self._note(f"{self._directory} is from another problem or solver, and is not used")
        return None

    def save(self, share: Share, point: Point, facts: Header) -> None:
        if (whole := collected(share, point)) and self._directory:
            self._write(self._directory, facts, whole, Path(f"{self._directory}.bk"))


def read_checkpoint(path: PathLike) -> SavedIterate:
    stored = FORMAT.read(path)
    with reading_header(path):
        header = stored.header
        if parts := header.get("parts"):
            paths = [Path(path).with_name(name) for name, _ in parts]
            if missing := [part.name for part in paths if not part.exists()]:
                raise DamagedFile(f"{path} is incomplete: {missing[0]} is not beside it")
            own = [_iterate(part, FORMAT.read(part)) for part in paths]
            layouts = [layout for part in own for layout in part.layouts]
            order = [j for _, indices in parts for j in indices]
            iterate = Iterate(joined([part.point for part in own]), layouts)
            iterate = iterate.blocks(sorted(range(len(order)), key=order.__getitem__))
        else:
            iterate = _iterate(path, stored)
        return SavedIterate(iterate, header["problem"]["fingerprint"], *(header[k] for k in _FACTS))


def _iterate(path: PathLike, stored: PointFile) -> Iterate:
    (point,) = stored.points
    layouts = [Layout(points, tuple(degrees)) for points, degrees in stored.header["layouts"]]
    x = [(sum(layout.samples.values()), 1) for layout in layouts]
    cones = [(size, size) for size in cone_sizes(layouts)]
    if (point.x.shapes, point.X.shapes, point.Y.shapes) != (x, cones, cones):
        raise DamagedFile(f"{path} is damaged: its numbers do not fit its header")
    return Iterate(point, layouts)


def _remove_stale_parts(directory: Path) -> None:
    """Those that no checkpoint names any more, and the drafts of killed runs."""
    stale = {path for path in directory.iterdir() if _PART_NAME.fullmatch(path.name)}
    for name in (NEWEST, PREVIOUS, DISPLACED) if stale else ():
        with suppress(InputError):
            parts = FORMAT.read(directory / name).header.get("parts") or []
            stale -= {directory / part for part, _ in parts}
    for path in stale:
        path.unlink(missing_ok=True)


def _sdpb_binary(directory: Path) -> str:
    return (
        f"{directory} holds a binary checkpoint of SDPB, which only SDPB reads; have it write a "
        "text checkpoint with --writeSolution=x,y,X,Y --maxIterations=0"
    )
