"""Stand-ins for SDPB's executables, with their options, statuses and output."""

import importlib
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from ...solver.errors import ComputationError, InputError
from ...solver.parallel.launcher import launch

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
    launched = launch()
    if launched and launched.rank:
        if name != "sdpb":  # The others are quick, so one copy does their work.
            sys.exit(0)
        sys.stdout = sys.stderr = open(os.devnull, "w", encoding="utf-8")  # noqa: SIM115
    tool = getattr(importlib.import_module(f"{__name__}.{TOOLS[name]}"), name)
    try:
        sys.exit(tool(arguments))
    except (InputError, ComputationError) as error:
        message = str(error)
    except OSError as error:
        message = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    except MemoryError:
        message = "out of memory"
    except KeyboardInterrupt:
        sys.exit(130)
    print(f"{name}: {' '.join(message.split())}", file=sys.stderr)
    sys.exit(1)


def note(text: str) -> None:
    print(f"note: {text}", file=sys.stderr)
