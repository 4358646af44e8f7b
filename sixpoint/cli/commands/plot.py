"""`sixpoint plot`."""

from dataclasses import asdict
from typing import Any

import click

from ..options import json_option, option, print_json


@click.command("plot")
@click.argument("files", nargs=-1, required=True, metavar="FILE.csv…")
@option("--output", "-o", required=True, metavar="FIG", help="The picture: .png, .pdf or .svg.")
@option("--deformation", type=click.Choice(["phi4", "phi6"]), help="perturbation: only this panel.")
@json_option
def command(as_json: bool, **inputs: Any) -> None:
    """Draw scans, islands, or the path of a dive.

    Files of one kind share a picture. With four-point-max, a triple-max scan is drawn as the edge.

    \b
    Example:
      sixpoint plot gaps.csv -o gaps.pdf
    """
    from ...plots.choose import plot

    result = plot(**inputs)
    if as_json:
        print_json(inputs, asdict(result))
        return
    rest = f"; {result.left_out} without a result are left out" if result.left_out else ""
    click.echo(f"{inputs['output']}: {result.points} points of {result.kind}{rest}.")
