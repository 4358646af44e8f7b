"""What one call works with, apart from the mathematics."""

import os
from collections.abc import Callable
from dataclasses import dataclass

from ...solver.errors import InputError
from ...solver.files import PathLike
from ...solver.formats.conversion import names_an_sdp
from ...solver.formats.sdp.writing import check_sdp_output, write_sdp
from ...solver.formats.writing import check_output, write_pmp
from ...solver.parallel.team import Team
from ..crossing.statement import Statement
from .assembly import Program


@dataclass(frozen=True, kw_only=True)
class Context:
    """The resources and the files of a call.

    `threads` is all cores by default, and a `team` of MPI ranks shares the blocks. `progress` is
    called with a line of text at each step. `checkpoint` is a file to save to and resume from.
    `export` gets the program, as .json, .xml, .zip or an SDP directory.
    """

    threads: int | None = None
    team: Team | None = None
    progress: Callable[[str], None] | None = None
    checkpoint: PathLike | None = None
    export: PathLike | None = None

    @property
    def ranks(self) -> Team:
        return self.team or Team()

    def report(self, message: str) -> None:
        if self.progress:
            self.progress(message)

    def check_outputs(self, precision: int, *others: PathLike | None) -> None:
        """Refuse, before any long work, what could not be written."""
        paths = [os.path.realpath(path) for path in (self.checkpoint, self.export, *others) if path]
        if len(set(paths)) < len(paths):
            raise InputError("one file is given for two outputs; choose two files")
        if self.export is not None and names_an_sdp(self.export):
            check_sdp_output(self.export, precision, "bin", self._is_zip)
        elif self.export is not None:
            check_output(self.export, precision)

    def write_program(self, program: Program, statement: Statement) -> None:
        if self.export is None or self.ranks.rank:
            return
        pmp, precision = program.pmp(statement), program.order.bits
        if names_an_sdp(self.export):
            write_sdp(pmp, self.export, precision=precision, zip=self._is_zip)
        else:
            write_pmp(pmp, self.export, precision=precision)

    @property
    def _is_zip(self) -> bool:
        return str(self.export).lower().endswith(".zip")
