"""The checkpoint directory of `solve`.

A checkpoint holds every block with its layout, so any precision, strategy or team can resume it.
"""

import hashlib
import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from flint import fmpq, fmpq_poly, nmod_poly

from ..continuation.checkpoint import Format, reading_header
from ..errors import InputError
from ..files import PathLike
from ..formats.point_file import DamagedFile, remove_drafts
from ..pmp.iterates import Iterate, cone_sizes
from ..pmp.program import PMP
from ..pmp.sampled import Layout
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
_PRIME, _POINT = 2**62 - 57, 2_718_281_828_459_045_235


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

    def save(self, checkpoint: SavedIterate) -> None:
        if self._directory is None:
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
        self._write(checkpoint, newest, self._directory / PREVIOUS)

    def _write(self, checkpoint: SavedIterate, newest: Path, previous: Path | None) -> None:
        header = {name: getattr(checkpoint, name) for name in _FACTS}
        header["layouts"] = [[own.points, own.degrees] for own in checkpoint.iterate.layouts]
        problem = {"fingerprint": self._problem.fingerprint}
        FORMAT.write(newest, problem, (header, [checkpoint.iterate.point]), previous)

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

    def save(self, checkpoint: SavedIterate) -> None:
        if self._directory is not None:
            self._write(checkpoint, self._directory, Path(f"{self._directory}.bk"))


def read_checkpoint(path: PathLike) -> SavedIterate:
    stored = FORMAT.read(path)
    with reading_header(path):
        header, (point,) = stored.header, stored.points
        layouts = [Layout(points, tuple(degrees)) for points, degrees in header["layouts"]]
        x = [(sum(layout.samples.values()), 1) for layout in layouts]
        cones = [(size, size) for size in cone_sizes(layouts)]
        if (point.x.shapes, point.X.shapes, point.Y.shapes) != (x, cones, cones):
            raise DamagedFile(f"{path} is damaged: its numbers do not fit its header")
        facts = (header[name] for name in _FACTS)
        return SavedIterate(Iterate(point, layouts), header["problem"]["fingerprint"], *facts)


def fingerprint(pmp: PMP) -> str:
    """A digest of the exact data, whatever their files are called. It is part of the format."""
    digest = hashlib.sha256()

    def add(*groups: Iterable[object] | None) -> None:
        digest.update(repr([group and list(map(_residues, group)) for group in groups]).encode())

    add(pmp.objective, pmp.normalization)
    for block in pmp.blocks:
        add((block.size, block.degree, block.max_num_poles))
        for chi in (block.prefactor, block.reduced_prefactor):
            add((chi.constant, chi.base, *chi.poles) if chi else None)
        add(block.sample_points, block.sample_scalings, block.reduced_sample_scalings)
        add(block.even_basis, block.odd_basis)
        for position, entry in sorted(block.entries.items()):
            if variables := sorted(i for i in entry if entry[i]):
                add(position, variables, [entry[i] for i in variables])
    return digest.hexdigest()


def _residues(value: object) -> object:
    # Far quicker than the digits, and two values agree by chance once in 10^18.
    if isinstance(value, fmpq_poly):
        return int(nmod_poly(value.numer(), _PRIME)(_POINT)), int(value.denom() % _PRIME)
    if isinstance(value, fmpq):
        return int(value.p % _PRIME), int(value.q % _PRIME)
    return value


def _sdpb_binary(directory: Path) -> str:
    return (
        f"{directory} holds a binary checkpoint of SDPB, which only SDPB reads; have it write a "
        "text checkpoint with --writeSolution=x,y,X,Y --maxIterations=0"
    )
