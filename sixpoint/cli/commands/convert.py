"""`sixpoint convert`."""

from typing import Any

import click

from ..options import json_option, option, print_json


@click.command()
@click.argument("inputs", nargs=-1, required=True, metavar="IN...")
@click.argument("output", metavar="OUT")
@option("--precision", "-p", "--prec", type=int, default=1024, help="Bits of the numbers written.")
@option("--maxNumPoles", "-n", type=int, help="Keep only this many poles of each prefactor.")
@option(
    "--outputFormat",
    "-f",
    type=click.Choice(["bin", "json"]),
    help="Write an SDP directory, with its blocks in this encoding.  [default: bin]",
)
@option("--zip", "-z", is_flag=True, help="Write that directory as one zip file.")
@json_option
def command(
    inputs: tuple[str, ...],
    output: str,
    precision: int,
    max_num_poles: int | None,
    output_format: str | None,
    zip: bool,
    as_json: bool,
) -> None:
    """Convert SDPB's input files to .json, .xml or an SDP directory.

    IN is any number of .json, .m, .xml and .nsv files that together make one program. OUT is an
    SDP directory if it has no suffix or ends in .sdp, and a zip of one if it ends in .zip; then IN
    may be an SDP directory or archive too. IN may be SDPA's .dat-s, and so may OUT if all blocks
    are constant.

    \b
    Examples:
      sixpoint convert pmp.m pmp.json
      sixpoint convert pmp.nsv sdp.zip --precision 768
    """
    from ...solver.formats.conversion import convert_pmp, convert_to_sdp, names_an_sdp
    from ...solver.pmp.program import PMP

    shared: dict[str, Any] = {"precision": precision, "max_num_poles": max_num_poles}
    if output_format or zip or names_an_sdp(output):
        zip = zip or output.lower().endswith(".zip")
        read = convert_to_sdp(
            inputs, output, output_format=output_format or "bin", zip=zip, **shared
        )
    else:
        read = convert_pmp(inputs, output, **shared)
    blocks = len(read.blocks if isinstance(read, PMP) else read.sizes)
    sizes = {"blocks": blocks, "variables": len(read.objective) - 1}
    if as_json:
        given = {"files": inputs, "precision": precision, "maxNumPoles": max_num_poles}
        print_json(given, {"output": output, **sizes})
    else:
        click.echo(f"wrote {output} (blocks: {sizes['blocks']}, variables: {sizes['variables']})")
