"""`sixpoint spectrum`."""

import json
from typing import Any

import click

from ..options import json_option, option, print_json


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@option(
    "--solution",
    required=True,
    metavar="DIR",
    help="Read x and y from this output directory, or from this .out file of SDPB 1.0.",
)
@option("--output", "-o", metavar="FILE", help="Write the spectrum here instead of printing it.")
@option(
    "--threshold",
    default="1e-10",
    metavar="T",
    help="A zero must be this much lower than the block close by. Keep T well above the gap.",
)
@option("--maxZero", "-m", default="0", metavar="X", help="Ignore zeros above X; 0 is no limit.")
@option(
    "--lambda",
    "with_x",
    type=bool,
    default=True,
    help="Use x to compute the OPE vectors, and to leave out minima that have no weight.",
)
@option("--precision", "--prec", type=int, default=768, help="Work with this many bits.")
@option("--maxNumPoles", type=int, help="Give the limit on poles that the program was solved with.")
@option("--meshThreshold", hidden=True, expose_value=False)
@option("--format", hidden=True, expose_value=False)
@option("--verbosity", hidden=True, expose_value=False)
@json_option
def command(as_json: bool, **options: Any) -> None:
    """Find the zeros and OPE vectors of a solved program, in SDPB's format.

    FILE... are the files that were solved, by `sixpoint solve` or by SDPB, or an SDP directory
    with pmp_info.json. A zero is a minimum of a block
    that is deep on the scale of the block's own polynomials, and to which the primal
    solution x gives weight.

    \b
    Example:
      sixpoint solve pmp.json -o out
      sixpoint spectrum pmp.json --solution out -o spectrum.json
    """
    from ...solver.spectrum.extraction import caveats, spectrum_records
    from ...solver.spectrum.files import find_spectrum

    spectrum, output, precision = find_spectrum(**options), options["output"], options["precision"]
    for line in caveats(spectrum, options["threshold"]):
        click.echo(line, err=True)
    if as_json:
        flags = {"with_x": "lambda", "max_zero": "maxZero", "max_num_poles": "maxNumPoles"}
        inputs = {flags.get(name, name): value for name, value in options.items()}
        print_json(inputs, {"spectrum": spectrum_records(spectrum, precision)})
    elif output is None:
        click.echo(json.dumps(spectrum_records(spectrum, precision), indent=2))
    else:
        count = sum(len(block.zeros) for block in spectrum)
        click.echo(f"wrote {output} (blocks: {len(spectrum)}, zeros: {count})")
