"""What one call works with, apart from the mathematics."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field

from ..solver.errors import InputError
from ..solver.files import PathLike, check_writable
from ..solver.formats.writing import DEFAULT_PRECISION, check_output
from ..solver.parallel.team import Team


@dataclass(kw_only=True)
class Context:
    """The resources and the files of a call.

    `threads` is all cores by default. A `team` of MPI ranks shares the work. `progress` is called
    with a line of text at each step. `checkpoint` is a file to save to and resume from.
    `certificate` gets a proof for `verify`, and `export` the banded program, as .json or .xml.
    """

    threads: int | None = None
    team: Team | None = None
    progress: Callable[[str], None] | None = None
    checkpoint: PathLike | None = None
    certificate: PathLike | None = None
    export: PathLike | None = None
    iterations: int = field(default=0, init=False, repr=False)  # a call counts in its own copy

    @property
    def ranks(self) -> Team:
        return self.team or Team()

    def report(self, message: str) -> None:
        if self.progress:
            self.progress(message)

    def check_outputs(self, *others: PathLike | None) -> None:
        """Refuse, before any long work, files that cannot be written or that are given twice."""
        if self.ranks.rank:
            return
        if self.export is not None:
            check_output(self.export, DEFAULT_PRECISION)
        paths = [self.export, self.certificate, *others, self.checkpoint]
        if self.checkpoint is not None:
            paths += [f"{os.fspath(self.checkpoint)}{stage}" for stage in STAGES]
        places = [os.path.realpath(path) for path in paths if path is not None]
        for path in (path for path in paths if path is not None):
            check_writable(path)
            if places.count(os.path.realpath(path)) > 1:
                raise InputError(f"{path} is given for two outputs; choose two files")


# A call may make a second solve, which keeps a checkpoint of its own under one of these suffixes.
STAGES = FOR_PROOF, BEFOREHAND = ".rational", ".first"
