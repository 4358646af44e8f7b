"""Stand-ins for SDPB's executables, with their options, statuses and output."""

import fcntl
import importlib
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import NoReturn

from ...solver.parallel.launcher import answers_to_launcher, launch
from .. import EXPECTED, cause_of, fall_silent

TOOLS = {
    "sdpb": "solver",
    "pmp2sdp": "converters",
    "sdp2input": "converters",
    "pvm2sdp": "converters",
    "spectrum": "analysis",
    "approx_objective": "analysis",
}


def main(name: str, arguments: Sequence[str]) -> NoReturn:
    """As in SDPB, every error has status 1. Of the copies that mpirun starts, one reports."""
    if is_spare_copy():
        if name != "sdpb":  # The others are quick, so one copy does their work.
            sys.exit(0)
        fall_silent()
    tool = getattr(importlib.import_module(f"{__name__}.{TOOLS[name]}"), name)
    try:
        sys.exit(tool(arguments))
    except EXPECTED as error:
        message = cause_of(error)
    except KeyboardInterrupt:
        sys.exit(130)
    print(f"{name}: {' '.join(message.split())}", file=sys.stderr)
    sys.exit(1)


def is_spare_copy() -> bool:
    """Whether the first copy may work for this one. Not if a script would go on to the output."""
    return bool((launched := launch()) and launched.rank and answers_to_launcher())


@contextmanager
def taking_turns(source: str) -> Iterator[None]:
    """Copies that each do the whole work on one input may have one output too."""
    with ExitStack() as stack:
        if launch():
            with suppress(OSError):  # Not every file system has locks.
                stack.callback(os.close, descriptor := os.open(source, os.O_RDONLY))
                fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
