"""`sixpoint convert`."""

import click

from ..options import json_option, option, print_json


@click.command()
@click.argument("inputs", nargs=-1, required=True, metavar="IN...")
@click.argument("output", metavar="OUT")
@option("--precision", "-p", "--prec", type=int, default=1024, help="Bits of the numbers written.")
@option("--maxNumPoles", "-n", type=int, help="Keep only this many poles of each prefactor.")
@json_option
def command(
    inputs: tuple[str, ...], output: str, precision: int, max_num_poles: int | None, as_json: bool
) -> None:
    """Convert SDPB's input files to one .json or .xml file.

    IN is any number of .json, .m, .xml and .nsv files that together make one program.

    \b
    Example:
      sixpoint convert pmp.m pmp.json
    """
    from ...solver.formats import convert_pmp

    pmp = convert_pmp(inputs, output, precision=precision, max_num_poles=max_num_poles)
    sizes = {"blocks": len(pmp.blocks), "variables": len(pmp.objective) - 1}
    if as_json:
        given = {"files": inputs, "precision": precision, "maxNumPoles": max_num_poles}
        print_json(given, {"output": output, **sizes})
    else:
        click.echo(f"wrote {output} (blocks: {sizes['blocks']}, variables: {sizes['variables']})")
