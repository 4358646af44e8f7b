"""`sixpoint check`."""

import click

from ..options import json_option, option, print_json


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@option(
    "--solution",
    required=True,
    metavar="DIR",
    help="Read y from this output directory, or from this .out file of SDPB 1.0.",
)
@json_option
def command(files: tuple[str, ...], solution: str, as_json: bool) -> int:
    """Prove or refute that a solution is feasible, in exact arithmetic.

    FILE... are the files that were solved, by `sixpoint solve` or by SDPB. The command decides
    whether every block is positive semidefinite for all x ≥ 0 at the solution's y, with each
    decimal taken exactly as written. If one is not, it names the first such block and an x where
    it fails, and exits with status 1. FILE may be SDPA's .dat-s too.

    \b
    Example:
      sixpoint solve pmp.json --findDualFeasible -o out
      sixpoint check pmp.json --solution out
    """
    from ...solver.driver.checking import check, in_full

    result = check(files, solution)
    if as_json:
        record = {
            "valid": result.valid,
            "blocks": result.blocks,
            "objective": result.bound,
            "block": result.block,
            "block_path": result.source or None,
            "x": None if result.x is None else in_full(result.x),
        }
        print_json({"files": files, "solution": solution}, record)
    else:
        click.echo(result)
    return 0 if result.valid else 1
