"""`sixpoint solve`."""

import os
import signal
from typing import TYPE_CHECKING, Any

import click

from ... import __version__
from ...solver.errors import InputError
from .. import note, shared_among_ranks
from ..options import json_option, option, print_json, together
from ..solver_flags import SolverCommand, settings_from

if TYPE_CHECKING:
    from ...solver.driver.results import Solution
    from ...solver.parallel.team import Team

_VERBOSITIES = ("0", "1", "2", "3", "none", "regular", "debug", "trace")
_MEANINGLESS = {
    "maxSharedMemory": "each process keeps its own Q",
    "procsPerNode": "blocks are assigned by their cost",
    "procGranularity": "blocks are assigned by their cost",
    "choleskyStabilizeThreshold": "this solver adds no stabilizing terms",
}


@click.command(cls=SolverCommand, context_settings={"help_option_names": ["-h", "--help"]})
@click.argument("files", nargs=-1, metavar="FILE...")
@option("--sdpDir", "-s", "--sdpFile", "--sdp-file", metavar="FILE", help="One more FILE.")
@option("--paramFile", "-p", metavar="FILE", help="Flags as key=value lines; those given here win.")
@option("--outDir", "-o", metavar="DIR", help="Where results go.  [default: FILE_out]")
@option("--outFile", metavar="FILE", help="Write the single result file of SDPB 1.0.")
@option("--writeSolution", default="x,y", metavar="LIST", help="Any of x, y, z, X and Y.")
@option(
    "--checkpointDir",
    "-c",
    "--checkpointFile",
    "--checkpoint-file",
    metavar="DIR",
    help="Where checkpoints are saved and resumed; '' for none.  [default: FILE.ck]",
)
@option("--initialCheckpointDir", "-i", metavar="DIR", help="Start from this checkpoint.")
@option("--checkpointInterval", default="3600", metavar="SECONDS", help="Time between checkpoints.")
@option("--noFinalCheckpoint", is_flag=True, help="Save no checkpoint at the end.")
@option("--maxNumPoles", type=int, help="Keep only this many poles of each prefactor.")
@option(
    "--verbosity",
    type=click.Choice(_VERBOSITIES),
    default="1",
    metavar="0-3",
    help="0 prints only the result; 2 adds the settings.",
)
@together(*(option(f"--{flag}", flag, hidden=True) for flag in _MEANINGLESS))
@json_option
@click.version_option(__version__, prog_name="sixpoint")
@shared_among_ranks
def command(
    files: tuple[str, ...], sdp_dir: str | None, verbosity: str, as_json: bool, **flags: Any
) -> int:
    """Solve a polynomial matrix program, with SDPB's files and flags.

    FILE... is any number of .json, .m, .xml and .nsv files that together make one program,
    or one SDP directory or archive.
    It maximises a·z with n·z = 1, such that every block is positive for all x ≥ 0.
    For SDPA's FILE.dat-s, it minimises c·x with Σ x_i F_i − F₀ ⪰ 0.

    \b
    Examples:
      sixpoint solve pmp.json --precision 768 -o out
      sixpoint solve pmp.json --findPrimalFeasible --findDualFeasible
      sixpoint solve theta2.dat-s
    """
    from ...solver.driver.job import solve
    from ...solver.exact import decimal, digits_for
    from ...solver.parallel.mpi import current_team

    files = (*files, sdp_dir) if sdp_dir else files
    if not files:
        raise click.UsageError("give the program's files, as in `sixpoint solve pmp.json`")
    level = _VERBOSITIES.index(verbosity) % 4
    settings = settings_from(flags)
    del flags["param_file"]
    for flag, why in _MEANINGLESS.items():
        if flags.pop(flag) is not None:
            note(f"--{flag} is ignored: {why}")
    choose_directories(files[0], flags, current_team())
    inputs = {"files": files, **flags}
    if level > 1:
        click.echo("\n".join(f"{name} = {value}" for name, value in inputs.items()), err=True)
    solution = solve(
        files,
        team=current_team(),
        log=(lambda line: click.echo(line, err=as_json)) if level else None,
        on_note=note,
        return_on_signal=True,
        **flags | settings,
    )
    if as_json:
        digits = digits_for(solution.precision)
        vectors = {name: [decimal(v, digits) for v in getattr(solution, name)] for name in "yz"}
        ending: dict[str, Any] = {"terminateReason": solution.reason, "status": solution.status}
        ending["objective"] = decimal(solution.objective, digits)
        rest = {
            name: getattr(solution, name)
            for name in ("iterations", "precision", "proved", "diagnosis", "notes")
        }
        print_json(inputs, ending | solution.figures() | rest | vectors)
    else:
        if not level:
            click.echo(solution.summary())
        if solution.minimises and solution.status == "optimal":
            click.echo(f"\nThe minimum of c·x is {decimal(solution.objective, _digits(solution))}.")
        if solution.diagnosis and not solution.failed:
            click.echo(f"\n{solution.diagnosis}")
    if solution.failed:
        raise click.ClickException(solution.diagnosis)
    return 130 if solution.signal == signal.SIGINT else int(solution.signal or 0)


def _digits(solution: "Solution") -> int:
    """Those on which the two objectives agree."""
    from ...solver.exact import log2, rational

    gap = abs(solution.primal_objective - solution.dual_objective)
    return max(int(0.30103 * log2(rational(abs(solution.objective) / gap or 1))), 1) if gap else 30


def choose_directories(file: str, flags: dict[str, Any], team: "Team") -> None:
    """SDPB's defaults. Where the input's folder is read-only, checkpoints go beside the output."""
    from ...solver.driver.results import check_directory

    file = file.rstrip("/") or file
    if os.path.basename(file) in (".", ".."):
        file = os.path.realpath(file)
    if flags["out_dir"] is None and flags["out_file"] is None:
        flags["out_dir"] = f"{file}_out"
    if flags["checkpoint_dir"] is None:
        flags["checkpoint_dir"] = f"{file}.ck"
        try:
            if team.rank == 0:  # The others write nothing.
                check_directory(f"{file}.ck")
        except InputError as error:
            output = (flags["out_dir"] or flags["out_file"] or file).rstrip("/")
            if output != f"{file}_out":
                flags["checkpoint_dir"] = f"{output}.ck"
                note(f"{error}; checkpoints go to {output}.ck")
