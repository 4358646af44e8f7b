"""`sdpb`: the command line of version 1.0 on an XML file, and of 2.0 to 3.1 on anything else."""

import os
import signal
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any

from ...solver.errors import ComputationError, InputError
from ...solver.machine import available_cores
from ...solver.parallel.launcher import launch
from ...solver.parallel.team import Team
from ...solver.sdp.settings import STRATEGIES, Settings
from .. import fall_silent, note
from ..commands.solve import choose_directories
from ..solver_flags import flag_of, settings_from
from . import is_spare_copy, taking_turns
from .options import PARAM_FILE, VERBOSITY, WITHOUT_EFFECT, Option, is_quiet, parse

_KINDS: dict[type, Any] = {bool: "switch", int: "integer"}
_SETTINGS = {
    setting.name: Option(
        flag_of(setting.name)[2:],
        setting.metadata["help"],
        _KINDS.get(setting.metadata["kind"], "text"),
    )
    for setting in fields(Settings)
    if setting.name not in ("strategy", "threads")
}
_OPTIONS = [
    Option("version", "Show the version.", "switch"),
    Option("sdpDir sdpFile s", "An SDP directory or archive, or an XML file.", required=True),
    PARAM_FILE,
    Option("outDir outFile o", "By default sdpDir_out; for NAME.xml, the file NAME.out."),
    Option("checkpointDir checkpointFile c", "By default sdpDir.ck; for NAME.xml, NAME.ck."),
    Option("initialCheckpointDir i", "Start from this checkpoint."),
    Option("checkpointInterval", "Seconds between checkpoints.", default="3600"),
    Option("noFinalCheckpoint", "Save no checkpoint at the end.", "switch", False),
    Option("writeSolution", "Any of x, y, z, X and Y.", default="x,y"),
    Option("maxThreads", "By default all cores.", "integer"),
    *_SETTINGS.values(),
    VERBOSITY,
    *WITHOUT_EFFECT,
    Option("choleskyStabilizeThreshold", "Accepted, and without effect."),
]
_SECONDS_IN_VERSION_1 = 86400


def sdpb(arguments: Sequence[str]) -> int:
    given = parse("sdpb", _OPTIONS, arguments)
    quiet, path = is_quiet(given["verbosity"]), given["sdpDir"]
    strategy = os.environ.get("SIXPOINT_STRATEGY") or "adaptive"
    if strategy not in STRATEGIES:
        raise InputError(f"SIXPOINT_STRATEGY must be adaptive or sdpb, not {strategy[:40]!r}")
    settings = settings_from({name: given[option.name] for name, option in _SETTINGS.items()})
    if (team := _team()) is None:
        return 0
    from ...solver.driver.job import solve

    threads = team.threads or available_cores()
    with team.together(), taking_turns(path) if team.size == 1 else nullcontext():
        if not os.path.exists(path):
            raise InputError(f"cannot read {path}: there is no such file or directory")
        places = _places(path, given, team)
        if places["_like_version_1"]:
            settings.setdefault("max_runtime", _SECONDS_IN_VERSION_1)
        solution = solve(
            path,
            strategy=strategy,
            threads=min(threads, max(given["maxThreads"] or threads, 1)),
            team=team,
            write_solution=given["writeSolution"],
            checkpoint_interval=given["checkpointInterval"],
            no_final_checkpoint=given["noFinalCheckpoint"],
            log=None if quiet else partial(print, flush=True),
            on_note=note,
            return_on_signal=True,
            **places | settings,
        )
    if solution.failed:
        raise ComputationError(solution.diagnosis)
    if solution.diagnosis and not quiet:
        note(solution.diagnosis)
    return 130 if solution.signal == signal.SIGINT else int(solution.signal or 0)


def _places(path: str, given: dict[str, Any], team: Team) -> dict[str, Any]:
    from ...solver.formats.sdp.store import is_converted

    out, checkpoint, file = given["outDir"], given["checkpointDir"], Path(path)
    old = file.suffix.lower() == ".xml" and not is_converted(path)
    places = {"out_dir": None if old else out, "out_file": None, "checkpoint_dir": checkpoint}
    if old:
        if given["initialCheckpointDir"]:
            raise InputError("--initialCheckpointDir is for converted programs; use -c")
        places["out_file"] = out or file.with_suffix(".out")
        places["checkpoint_dir"] = file.with_suffix(".ck") if checkpoint is None else checkpoint
        if file.name == "tmp.xml" and not out:  # PyCFTBoot solves it, and reads tmp_out.
            places["out_dir"] = file.with_name("tmp_out")
    else:
        choose_directories(path, places, team)
    return places | {
        "initial_checkpoint_dir": given["initialCheckpointDir"],
        "_like_version_1": old,
    }


def _team() -> Team | None:
    """Without a fitting MPI, one copy works alone, on the cores that it was given."""
    from ...solver.parallel.mpi import NoTeam, current_team

    try:
        team = current_team()
    except NoTeam as error:
        if (launched := launch()) is None or launched.rank is None:
            raise
        if is_spare_copy():
            return None
        cause, cores = error.args[0], available_cores()
        note(f"one copy does the work of all, on {cores} of the cores: {cause}")
        return Team()
    if team.rank:
        fall_silent()
    return team
