"""A search on disk: its probes, its best functional's point, and the iterates to go on from."""

import os
import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from flint import fmpq

from ..methods.banded.levels import Levels
from ..problems.options import GapProblem
from ..solver.errors import InputError
from ..solver.exact import decimal, rational
from ..solver.files import PathLike
from ..solver.formats.point_file import PointFile, read_points, remove_drafts, write_points
from ..solver.parallel.team import Team
from .navigator import Exclusion
from .probe import Probe, Prober, Waystation

FORMAT, VERSION = "sixpoint gap search", 2
_SECONDS_BETWEEN_SAVES = 30
_STATIONS_KEPT = 12
_BANDED_IN_VERSION_1 = {"x_matrices": "all", "trace": "bands"}


def read_checkpoint(path: PathLike, team: Team) -> PointFile | None:
    """The file in today's form, if it exists."""
    if not team.gather(os.path.exists(path))[0]:
        return None
    stored = read_points(path)
    header = stored.header
    if header.get("format") != FORMAT:
        raise InputError(f"{path} is not a checkpoint of a search; choose another file")
    if header["version"] > VERSION:
        raise InputError(f"{path} has version {header['version']}; upgrade sixpoint")
    if header["version"] == 1 and header["problem"]["method"] == "banded":
        problem = {**header["problem"], **_BANDED_IN_VERSION_1}
        return replace(stored, header={**header, "problem": problem})
    return stored


def as_begun(
    problem: GapProblem, stored: PointFile, x_matrices: str | None, default_levels: bool
) -> GapProblem:
    """The problem with the choices that the stored search made, unless the user has made them."""
    begun = stored.header["problem"]
    if problem.levels is None or begun["method"] != "banded":
        return problem
    levels = problem.levels
    if default_levels:
        levels = Levels(0, levels.n_trunc, begun["extra_eval"])
    return replace(
        problem, levels=levels, x_matrices=x_matrices or begun["x_matrices"], trace=begun["trace"]
    )


class Checkpoint:
    """Keeps `prober` and `probes` in a file. `problem` is whatever they are valid for."""

    def __init__(
        self,
        path: PathLike,
        problem: Mapping[str, Any],
        prober: Prober,
        probes: list[Probe],
        team: Team,
    ) -> None:
        self._path, self._problem, self._team = path, dict(problem), team
        self._prober, self._probes = prober, probes
        self._saved = time.monotonic()

    def save_if_due(self) -> None:
        if self._team.gather(time.monotonic() - self._saved)[0] > _SECONDS_BETWEEN_SAVES:
            self.save()

    def save(self) -> None:
        prober, navigator = self._prober, self._prober.navigator
        trail = prober.trail[-_STATIONS_KEPT:]
        points = [navigator.whole(station.point) for station in trail]
        header = {
            "format": FORMAT,
            "version": VERSION,
            "problem": self._problem,
            "probes": [[str(p.gap), p.verdict, _short(p.distance)] for p in self._probes],
            "trail": [[_short(station.lagrangian), _short(station.slack)] for station in trail],
            "best": prober.best and str(prober.best.gap),
            "added": navigator.added,
            "precision": navigator.precision,
            "iterations": prober.iterations,
        }
        if prober.best:
            points.append(navigator.essence(prober.best.point))
        if self._team.rank == 0:
            write_points(self._path, header, points)
        self._saved = time.monotonic()

    def resume(self, stored: PointFile) -> None:
        """Go on from the file. Its exclusion is checked again, not believed."""
        header, prober, navigator = stored.header, self._prober, self._prober.navigator
        self._refuse_other(header)
        if self._team.rank == 0:
            remove_drafts(self._path)
        navigator.added[:] = header["added"]
        navigator.precision = max(navigator.precision, header["precision"])
        prober.iterations = header["iterations"]
        prober.trail = [
            Waystation(navigator.own(point), rational(lagrangian), rational(slack))
            for (lagrangian, slack), point in zip(header["trail"], stored.points, strict=False)
        ]
        if header["best"]:
            point = stored.points[-1].with_precision(navigator.precision)
            found = navigator.confirm(rational(header["best"]), point)
            prober.best = found if isinstance(found, Exclusion) else None
        self._probes[:] = [
            Probe(rational(gap), verdict, distance and rational(distance))
            for gap, verdict, distance in header["probes"]
            if verdict != "excluded" or (prober.best and rational(gap) >= prober.best.gap)
        ]
        prober.report(f"resuming from {self._path}, after {prober.iterations} iterations")

    def _refuse_other(self, header: Mapping[str, Any]) -> None:
        for name, value in self._problem.items():
            if (stored := header["problem"].get(name)) != value:
                raise InputError(
                    f"{self._path} is a checkpoint for {name} = {stored}, not {value}; "
                    "choose another file"
                )


def _short(value: fmpq | None) -> str | None:
    return None if value is None else decimal(value, 60)
