"""`sixpoint gap-max`."""

from functools import partial
from typing import Any

import click

from .. import options as shared
from ..options import option


@click.command("gap-max")
@shared.h_option
@shared.lambda_option
@option("--gap", metavar="G", help="Decide this one gap, in place of a search.")
@shared.search_options
@shared.program_options
@option(
    "--x-matrices",
    type=click.Choice(["all", "fewer"]),
    help="banded: which X matrices to use.  [default: fewer from Λ = 5 on]",
)
@option("--export", metavar="FILE", help="banded: also write the program, as .json or .xml.")
@option("--certificate", metavar="FILE", help="sos: write a proof for `sixpoint verify`.")
@option("--checkpoint", metavar="FILE", help="Save progress here, and resume from it.")
@option("--spectrum", is_flag=True, help="Report where the band matrix is singular, or nearly.")
@option("--plot", metavar="FILE", help="Also draw that spectrum, as .png, .pdf or .svg.")
@shared.threads_option
@shared.json_option
def command(as_json: bool, **inputs: Any) -> int:
    """Bound the lowest dimension in φ × φ × φ."""
    from ...problems.gap import gap_max
    from ...solver.parallel.mpi import current_team
    from ..records import describe_edge, run_bound

    describe = partial(describe_edge, "Δ*", inputs)
    return run_bound(gap_max, inputs, as_json, describe, team=current_team())
