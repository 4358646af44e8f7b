"""`sixpoint functionals`."""

from collections import Counter
from typing import TYPE_CHECKING, Any

import click

from ..options import json_option, lambda_option, option, print_json
from ..progress import progress

if TYPE_CHECKING:
    from ...functional_set import FunctionalSet

_LABELS_PER_LINE = 8


@click.command("functionals")
@lambda_option
@option("--h", "--dimension", metavar="H", help="The dimension of φ.  [default: a symbol]")
@option("--output", "-o", metavar="FILE", help="Store the functionals and their decomposition.")
@option(
    "--format",
    type=click.Choice(["json", "mathematica", "latex"], case_sensitive=False),
    help="Without -o, print this instead of the summary.  [default: by FILE's suffix, else json]",
)
@json_option
def command(as_json: bool, **inputs: Any) -> None:
    """Generate the derivative functionals and their decomposition.

    \b
    Examples:
      sixpoint functionals --Lambda 3
      sixpoint functionals --Lambda 4 --h 0.1 -o functionals.m
    """
    from ...functional_files import format_functionals, generate_functionals

    output, format = inputs["output"], inputs["format"]
    prints_them = output is None and format is not None
    if prints_them and as_json:
        raise click.UsageError("--format and --json both print; give -o FILE for --format")
    with progress() as report:
        functionals = generate_functionals(**inputs, progress=report)
    if prints_them:
        click.echo(format_functionals(functionals, format=format), nl=False)
    elif as_json:
        in_order = {name: inputs[name] for name in ("Lambda", "h", "output", "format")}
        print_json(in_order, _facts(functionals))
    else:
        click.echo(_summary(functionals))
        if output is not None:
            click.echo(f"\nStored in {click.format_filename(output)}")


def _facts(functionals: "FunctionalSet") -> dict[str, Any]:
    families = Counter(variable.family for variable in functionals.variables)
    return {
        "count": functionals.count,
        "block_size": functionals.Lambda + 1,
        "x_variables": families["polynomial"] + families["head"],
        "x_polynomial": families["polynomial"],
        "x_head": families["head"],
        "min_nTrunc": functionals.decomposition.min_n_trunc,
        "derivatives": [functional.derivative for functional in functionals.functionals],
    }


def _summary(functionals: "FunctionalSet") -> str:
    facts = _facts(functionals)
    h = "symbolic in h" if functionals.h is None else f"h = {functionals.h}"
    size = facts["block_size"]
    lines = [
        f"Lambda = {functionals.Lambda}, {h}: {functionals.count} functionals",
        f"Blocks:       {size} x {size}, one for each level n and one for n -> infinity",
        f"X variables:  {facts['x_variables']}"
        f" ({facts['x_polynomial']} polynomial, {facts['x_head']} head)",
        f"Unknowns:     {functionals.count + facts['x_variables']},"
        f" independent for nTrunc >= {facts['min_nTrunc']}",
        "",
        "order  count  basis M^(a,b,c)",
    ]
    for order in range(1, functionals.Lambda + 1):
        labels = ["({},{},{})".format(*abc) for abc in facts["derivatives"] if sum(abc) == order]
        for start in range(0, len(labels), _LABELS_PER_LINE):
            margin = "" if start else f"{order:5}  {len(labels):5}"
            lines.append(f"{margin:12}  {' '.join(labels[start : start + _LABELS_PER_LINE])}")
    return "\n".join(lines)
