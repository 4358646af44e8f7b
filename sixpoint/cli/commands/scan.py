"""`sixpoint scan`."""

import copy
import importlib
from collections import Counter
from contextlib import nullcontext
from typing import Any

import click

from ...scans.kinds import IN_TWO_DIMENSIONS, KINDS, Kind
from .. import FAILED, shared_among_ranks
from ..options import json_option, option, print_json

_AXES = {
    "h": "The dimension Δφ of the field φ.",
    "dimension": "The same, and the only name with --d 2.",
    "Lambda": "Derivative order Λ; 2:7 is every order from 2 to 7.",
    "D1": "The gap in φ × φ. It may use h, as in 2h:2h+1:11.",
    "triple": "Dimension of φ³. It may use h and D1, as in 3D1-3h+0.1.",
    "gap": "Where the operators after φ³ start. It may use h and D1.  [default: triple]",
}
_EXAMPLES = {
    "gap-max": "--h 0.01:1:5:log --Lambda 2:4 --method sos",
    "triple-max": "--h 0.1,0.2 --correlator fermion --method sos",
    "four-point-max": "--h 0.1 --D1 2h:2h+1:5 --triple 3D1-3h --method sos",
    "flow": "--h 0.1 --D1 2h:2h+1:11",
    "perturbation": "--h 0.01:1:25:log",
    "scalars-gap": "--d 2 --dimension 0.005:0.255:26 --Lambda 7",
    "scalars-ope": "--d 3 --dimension 0.505:0.55:10 --operator 3 --spin 2",
    "scalars-ising": "--sigma 0.517:0.52:4 --epsilon 1.4:1.43:4",
}
_HOW = """Each of {} takes a list, 0.1,0.2, or a range, start:end:count; add :log for equal ratios.
Run the same command again to compute what is missing. Under mpiexec every rank takes points.

\b
Example:
  sixpoint scan {} {} -o results.csv"""


@click.group("scan")
def command() -> None:
    """Run a command at every point of a grid, into a resumable CSV file.

    \b
    Example:
      sixpoint scan gap-max --h 0.01:1:5:log --Lambda 2:4 --method sos -o gaps.csv
    """


@command.group("scalars")
def _scalars() -> None:
    """Scan the four-point bootstrap of scalars.

    \b
    Example:
      sixpoint scan scalars gap --d 2 --dimension 0.005:0.255:26 --Lambda 7 -o kink.csv
    """


def _subcommand(kind: Kind) -> click.Command:
    *group, name = kind.name.split("-") if kind.is_of_scalars else [kind.name]
    single = importlib.import_module(f"{__package__}.{[*group, name][0].replace('-', '_')}").command
    single = single.commands[name] if group else single
    flags = ", ".join(f"--{axis}" for axis in kind.axes)
    how = _HOW.format(flags, " ".join([*group, name]), _EXAMPLES[kind.name])

    @click.command(name, help=f"{single.help.splitlines()[0]}\n\n{how}")
    @option("--output", "-o", required=True, metavar="FILE.csv", help="Write here, or resume.")
    @option("--retry", is_flag=True, help="Repeat the points that failed or were undecided.")
    @option("--workers", "-j", type=int, help="Points at a time.  [default: one for each core]")
    @option("--threads", type=int, help="Cores for the workers to share.  [default: all]")
    @json_option
    @shared_among_ranks
    def subcommand(as_json: bool, **inputs: Any) -> int:
        return _run(kind.name, inputs, as_json)

    rest = subcommand.params
    subcommand.params = []
    plane = KINDS.get(kind.name + IN_TWO_DIMENSIONS)
    for axis in (kind.axes[0], *["dimension"] * bool(plane), *kind.axes[1:]):
        text = next(p.help for p in single.params if p.name == axis) if group else _AXES[axis]
        is_optional = axis in kind.optional or (plane and axis in ("h", "dimension"))
        form: dict[str, Any] = {"required": not is_optional, "help": text}
        if axis in kind.defaults:
            form = {"default": str(kind.defaults[axis]), "help": text}
        if axis == "Lambda" and kind.name == "perturbation":
            form = {"help": "Also take the slopes of the bound, at these orders Λ."}
        synonym = ["--dimension"] if axis == "h" and not plane else []
        option(f"--{axis}", *synonym, axis, metavar="VALUES", **form)(subcommand)
    settings = {*kind.settings, *(("d", *plane.settings) if plane else ())}
    subcommand.params += [copy.copy(p) for p in single.params if p.name in settings] + rest
    return subcommand


def _run(kind: str, inputs: dict[str, Any], as_json: bool) -> int:
    from ...scans.ranks import all_ranks
    from ...scans.run import scan
    from ...solver.parallel.mpi import current_team
    from ..progress import progress

    # Some defaults belong to one dimension only, so the scan gets just what was typed.
    source = click.get_current_context().get_parameter_source
    is_six_point = not KINDS[kind].is_of_scalars
    typed = {
        name: value
        for name, value in inputs.items()
        if not is_six_point or source(name) is not click.core.ParameterSource.DEFAULT
    }
    several = current_team().size > 1
    with all_ranks() if several else nullcontext() as executor:
        if several and executor is None:
            return 0
        with progress() as report:
            result = scan(kind, **typed, executor=executor, progress=report)
    statuses = Counter(row["status"] for row in result.rows)
    counts = {status: statuses[status] for status in ("done", "undecided", "failed")}
    total = len(result.rows)
    if as_json:
        found = {"points": total, "computed": result.computed, "changed": result.changed}
        print_json({"kind": result.kind, **inputs}, found | counts)
    else:
        tally = ", ".join(f"{count} {status}" for status, count in counts.items() if count)
        click.echo(f"{inputs['output']}: {tally}; {result.computed} of {total} computed now.")
        for change in result.changed:
            click.echo(f"Changed at {change}.")
        if counts["done"] < total:
            click.echo("The column note says why; --retry repeats those points.")
    return FAILED if counts["done"] < total else 0


for _kind in KINDS.values():
    if _kind.name == _kind.command:
        (_scalars if _kind.is_of_scalars else command).add_command(_subcommand(_kind))
