"""The checkpoint of a question about scalars: what has been found, and points to go on from."""

import hashlib
import os
from collections.abc import Sequence
from typing import Any

from ...solver.errors import InputError
from ...solver.files import PathLike, check_writable
from ...solver.formats.point_file import read_checkpoint_of, remove_drafts, write_points
from ...solver.parallel.team import Team
from ...solver.pmp.distribution import Share
from ...solver.pmp.iterates import Iterate, collected, scattered
from ...solver.pmp.sampled import Layout
from ...solver.sdp.problem import Point
from ..crossing.statement import Statement
from .truncation import Truncation

FORMAT, VERSION = "sixpoint scalars", 2


class Storage:
    """Without a `path` it keeps nothing. `facts` is what the file held, apart from its points."""

    def __init__(
        self,
        path: PathLike | None,
        question: str,
        statement: Statement,
        truncation: Truncation,
        team: Team,
    ) -> None:
        self._path, self._team = path, team
        self._problem = {
            "question": question,
            "truncation": str(truncation),
            "statement": _digest(statement),
        }
        self.facts: dict[str, Any] = {}
        self._iterates: list[Iterate] = []
        if path is not None and team.rank == 0:
            check_writable(path)
            remove_drafts(path)
            if os.path.exists(path):
                self._read(path)
        self.facts, self._count = team.gather((self.facts, len(self._iterates)))[0]

    def points(self, share: Share) -> list[Point]:
        """This rank's part of each stored point."""
        wholes: Sequence[Iterate | None] = self._iterates
        wholes = wholes or [None] * self._count
        return [scattered(share, whole)[0] for whole in wholes]

    def save(self, facts: dict[str, Any], share: Share, points: Sequence[Point]) -> None:
        if self._path is None:
            return
        iterates = list(filter(None, [collected(share, point) for point in points]))
        if self._team.rank == 0:
            layouts = [[own.points, own.degrees] for own in iterates[0].layouts] if iterates else []
            header = {"format": FORMAT, "version": VERSION, **self._problem, "layouts": layouts}
            write_points(self._path, header | {"facts": facts}, [own.point for own in iterates])

    def _read(self, path: PathLike) -> None:
        stored = read_checkpoint_of(path, "`scalars`", FORMAT, VERSION)
        header = stored.header
        for name, value in self._problem.items():
            if header[name] != value:
                which = "" if name == "statement" else f" ({header[name]})"
                raise InputError(f"{path} is for another {name}{which}; choose another file")
        layouts = [Layout(points, tuple(degrees)) for points, degrees in header["layouts"]]
        self.facts = header["facts"]
        self._iterates = [Iterate(point, layouts) for point in stored.points]


def _digest(statement: Statement) -> str:
    """Of what it means, however it was written. It is part of the format."""
    kinds = [tuple(statement.symmetry.external(x.representation)) for x in statement.fields]
    gaps = sorted((statement.describe(*key), str(gap)) for key, gap in statement.gaps.items())
    isolated = [
        [(statement.describe(x.channel, x.spin), str(x.Delta), str(x.couplings)) for x in own]
        for own in statement.isolated
    ]
    meaning = str(statement.d), statement.group, kinds, str(statement.dimensions), gaps, isolated
    return hashlib.sha256(repr(meaning).encode()).hexdigest()
