"""The checkpoint of any long run: one header, its validation, and when to save.

A checkpoint is a file of points. Its header has `format` and `version`, which say how to read the
rest, and `problem`, which says what the run was about. A file for another problem is refused and
left alone. Rank 0 reads and writes the file.
"""

import os
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from ..files import PathLike
from ..formats.point_file import DamagedFile, PointFile, read_points, remove_drafts, write_points
from ..sdp.problem import Point
from .context import Context
from .signals import Signals

Header = dict[str, Any]
Snapshot = tuple[Header, Sequence[Point]]
_SECONDS_BETWEEN_SAVES = 30


@dataclass(frozen=True)
class Format:
    """`owner` names the kind of run in messages. `upgrade` brings an older header up to date."""

    name: str
    version: int
    owner: str
    upgrade: Callable[[Header], None] = lambda _: None

    def read(self, path: PathLike) -> PointFile:
        stored = read_points(path)
        header = stored.header
        # The first versions of two formats named themselves in ways of their own.
        if "dive_version" in header:
            header.update(format="sixpoint dive", version=header["dive_version"])
        if header.get("kind") == "solve":
            header["format"] = "sixpoint solve"
        if header.get("format") != self.name or type(header.get("version")) is not int:
            raise InputError(f"{path} is not a checkpoint of {self.owner}; choose another file")
        if header["version"] > self.version:
            raise InputError(f"{path} has version {header['version']}; upgrade sixpoint to read it")
        with reading_header(path):
            if header["version"] < self.version:
                self.upgrade(header)
            header["problem"] = dict(header["problem"])
        return stored

    def write(
        self,
        path: PathLike,
        problem: Mapping[str, Any],
        snapshot: Snapshot,
        previous: PathLike | None = None,
    ) -> None:
        header = {"format": self.name, "version": self.version, "problem": dict(problem)}
        write_points(path, header | snapshot[0], snapshot[1], previous=previous)


@contextmanager
def reading_header(path: PathLike) -> Iterator[None]:
    """A block in which a missing or malformed entry of the header becomes a message."""
    try:
        yield
    except InputError:
        raise
    except (ValueError, TypeError, LookupError, ZeroDivisionError):
        raise DamagedFile(f"{path} is damaged: its header is incomplete") from None


class _Signalled(BaseException):
    """Leaves the solver's loop. Not an Exception, so that nothing on the way catches it."""


class Checkpoint:
    """The file `context.checkpoint`, with the suffix `stage`. Without a file it does nothing.

    `stored` is what the file held. Nothing is saved until `keep` has been called.
    """

    def __init__(self, context: Context, format: Format, stage: str = "") -> None:
        given, self._team, self._format = context.checkpoint, context.ranks, format
        self.path = "" if given is None else f"{os.fspath(given)}{stage}"
        self._problem: Mapping[str, Any] = {}
        self._snapshot: Callable[[], Snapshot | None] | None = None
        self._signals, self._saved = Signals(self._team), time.monotonic()
        exists = self.path and self._team.rank == 0 and os.path.exists(self.path)
        self.stored = self._team.gather(format.read(self.path) if exists else None)[0]

    @staticmethod
    def none() -> "Checkpoint":
        return Checkpoint(Context(), Format("", 0, ""))

    def keep(self, problem: Mapping[str, Any], snapshot: Callable[[], Snapshot | None]) -> None:
        """Refuse a file for another `problem`, in which a missing key means None."""
        for name, value in problem.items():
            if self.stored and (other := self.stored.header["problem"].get(name)) != value:
                short = len(f"{other}{value}") < 100
                which = f"{name} = {other}, not {value}" if short else f"another {name}"
                raise InputError(f"{self.path} is a checkpoint for {which}; choose another file")
        if self.path:
            self._problem, self._snapshot = problem, snapshot
            if self._team.rank == 0:
                remove_drafts(self.path)

    def save(self) -> None:
        """Every rank must call it, since a snapshot gathers their points."""
        if self._snapshot and (snapshot := self._snapshot()):
            if self._team.rank == 0:
                self._format.write(self.path, self._problem, snapshot)
            self._saved = time.monotonic()

    def after_step(self) -> None:
        """Save if it is time to. Inside `saving_on_signals`, also stop if there is a signal."""
        if not self._snapshot:
            return
        if self._signals.is_pending():
            raise _Signalled
        if self._team.gather(time.monotonic() - self._saved)[0] >= _SECONDS_BETWEEN_SAVES:
            self.save()

    @contextmanager
    def saving_on_signals(self) -> Iterator[None]:
        """A block in which SIGTERM and Ctrl-C wait for `after_step`, and for one more save."""
        if not self._snapshot:
            yield
            return
        with self._signals.held_back():
            with suppress(_Signalled):
                yield
            if self._signals.is_pending():
                self.save()
        if self._signals.number:
            self._signals.deliver()
