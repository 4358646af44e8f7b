"""A run on disk: its probes, its best functional's point, and the iterates to go on from."""

import os
import time
from collections.abc import Mapping
from typing import Any

from flint import fmpq

from ..solver.errors import InputError
from ..solver.exact import decimal, rational
from ..solver.formats.point_file import PointFile, read_checkpoint_of, remove_drafts, write_points
from ..solver.parallel.team import Team
from .run import Found, Probe, Run, Waystation

FORMAT, VERSION = "sixpoint gap search", 3
_SECONDS_BETWEEN_SAVES = 30
_STATIONS_KEPT = 12
_BANDED_IN_VERSION_1 = {"x_matrices": "all", "trace": "bands"}


def read_checkpoint(path: str, team: Team) -> PointFile | None:
    """The file in today's form, if it exists."""
    if not team.gather(os.path.exists(path))[0]:
        return None
    stored = read_checkpoint_of(path, "a search", FORMAT, VERSION)
    header = stored.header
    if header["version"] == 1 and header["problem"]["method"] == "banded":
        header["problem"].update(_BANDED_IN_VERSION_1)
    if header["version"] < 3:  # Only the plain gap had checkpoints.
        header.update(added=[header["added"]], top=None)
    return stored


class Checkpoint:
    """Keeps a run in a file. `problem` is whatever it is valid for; a missing key means None."""

    def __init__(self, path: str, problem: Mapping[str, Any], run: Run) -> None:
        self._path, self._problem, self._run = path, dict(problem), run
        self._team, self._saved = run.context.ranks, time.monotonic()

    def save(self, at_once: bool) -> None:
        waited = self._team.gather(time.monotonic() - self._saved)[0]
        if not at_once and waited < _SECONDS_BETWEEN_SAVES:
            return
        run, program = self._run, self._run.program
        trail = run.trail[-_STATIONS_KEPT:]
        points = [program.whole(station.point) for station in trail]
        header = {
            "format": FORMAT,
            "version": VERSION,
            "problem": self._problem,
            "probes": [[str(p.value), p.verdict, _short(p.distance)] for p in run.probes],
            "trail": [[_short(station.lagrangian), _short(station.slack)] for station in trail],
            "best": run.best and str(run.best.value),
            "top": str(run.top),
            "added": program.added,
            "precision": program.precision,
            "iterations": run.context.iterations,
        }
        if run.best:
            points.append(program.essence(run.best.point))
        if self._team.rank == 0:
            write_points(self._path, header, points)
        self._saved = time.monotonic()

    def resume(self, stored: PointFile) -> None:
        """Go on from the file. Its functional is checked again, not believed."""
        header, run = stored.header, self._run
        for name, value in self._problem.items():
            if (other := header["problem"].get(name)) != value:
                raise InputError(
                    f"{self._path} is a checkpoint for {name} = {other}, not {value}; "
                    "choose another file"
                )
        if self._team.rank == 0:
            remove_drafts(self._path)
        bits = max(run.program.precision, header["precision"])
        run.rebuild(rational(header["top"] or run.top), bits, header["added"])
        run.context.iterations = max(run.context.iterations, header["iterations"])
        run.trail = [
            Waystation(run.program.own(point), rational(lagrangian), rational(slack))
            for (lagrangian, slack), point in zip(header["trail"], stored.points, strict=False)
        ]
        if header["best"]:
            found = run.check(rational(header["best"]), stored.points[-1].with_precision(bits))
            run.best = found if isinstance(found, Found) else None
        run.probes[:] = [
            Probe(rational(value), verdict, distance and rational(distance))
            for value, verdict, distance in header["probes"]
            if (verdict != "excluded" and not run.objective)
            or (run.best and rational(value) >= run.best.value)
        ]


def _short(value: fmpq | None) -> str | None:
    return None if value is None else decimal(value, 60)
