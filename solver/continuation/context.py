"""What one call works with, apart from the mathematics: cores, ranks, files and a budget.

A public function does its work inside `Context.running`, so that an error on one rank is raised
on all of them, and none is left waiting.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from ..errors import InputError
from ..files import PathLike, check_writable
from ..linalg.kernel import using_threads
from ..parallel.team import Team


@dataclass(kw_only=True)
class Context:
    """The resources and the files of a call, at six points or at four.

    `threads` is all cores by default. A `team` of MPI ranks shares the work. `progress` is called
    with a line of text at each step.

    `checkpoint` is a file to save to and resume from. With it, SIGTERM and Ctrl-C save first, and
    then take their usual effect. `certificate` gets a six-point proof for `verify`. `export` gets
    the program, as .json or .xml, and at four points also as .zip or an SDP directory.

    A search is `undecided` once it has taken `max_steps` steps of the solver in this call, or has
    restarted the solver `max_restarts` times, for more bits, more constraints or a better start.
    """

    threads: int | None = None
    team: Team | None = None
    progress: Callable[[str], None] | None = None
    checkpoint: PathLike | None = None
    certificate: PathLike | None = None
    export: PathLike | None = None
    max_steps: int = 3000
    max_restarts: int = 40
    iterations: int = field(default=0, init=False, repr=False)  # a call counts in its own copy

    def __post_init__(self) -> None:
        for name in ("max_steps", "max_restarts"):
            if type(value := getattr(self, name)) is not int or value < 0:
                raise InputError(f"{name} must be a whole number from 0 on, not {value!r}")

    @property
    def ranks(self) -> Team:
        """The team, which may be a team of one."""
        return self.team or Team()

    def report(self, message: str) -> None:
        """Pass a line to `progress`."""
        if self.progress:
            self.progress(message)

    @contextmanager
    def running(self) -> Iterator["Context"]:
        """A call's own copy. The kernel has its threads, and an error on one rank ends all."""
        own = replace(self, threads=self.ranks.threads if self.threads is None else self.threads)
        with self.ranks.together(), using_threads(own.threads):
            yield own

    def check_outputs(self, *others: PathLike | None) -> None:
        """Refuse, before any long work, files that cannot be written or that are given twice."""
        if self.ranks.rank:
            return
        files = [path for path in (self.certificate, *others, self.checkpoint) if path is not None]
        places = [os.path.realpath(path) for path in (*files, self.export) if path is not None]
        for path in files:
            if places.count(os.path.realpath(path)) > 1:
                raise InputError(f"{path} is given for two outputs; choose two files")
            check_writable(path)


def context_of(given: Context | None) -> Context:
    """The argument `context` of a public function."""
    if given is not None and not isinstance(given, Context):
        raise InputError(f"context: give a sixpoint.Context, not {type(given).__name__}")
    return given or Context()
