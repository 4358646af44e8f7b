"""`sixpoint spectrum`."""

import json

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
def command(
    files: tuple[str, ...],
    solution: str,
    output: str | None,
    threshold: str,
    max_zero: str,
    with_x: bool,
    precision: int,
    max_num_poles: int | None,
    as_json: bool,
) -> None:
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
    from ...solver.files import check_writable
    from ...solver.formats.reading import check_not_an_input, read_pmp
    from ...solver.formats.sdp.store import is_converted
    from ...solver.spectrum.extraction import (
        caveats,
        extract_spectrum,
        read_solution,
        read_weights,
        spectrum_records,
        write_spectrum,
    )
    from ...solver.spectrum.from_samples import at_solution

    if output is not None:
        check_writable(output)
        check_not_an_input(output, files)
    if len(files) == 1 and is_converted(files[0]):
        pmp, y = at_solution(files[0], f"{solution}/c_minus_By/c_minus_By.json", precision)
        x = read_weights(pmp, solution) if with_x else None
    else:
        pmp = read_pmp(*files, max_num_poles=max_num_poles)
        x, y = read_solution(pmp, solution, with_x=with_x)
    spectrum = extract_spectrum(
        pmp, x, y, threshold=threshold, max_zero=max_zero, precision=precision
    )
    for line in caveats(spectrum, threshold):
        click.echo(line, err=True)
    if output is not None:
        write_spectrum(spectrum, output, precision=precision)
    if as_json:
        inputs = {"files": files, "solution": solution, "threshold": threshold, "lambda": with_x}
        limits = {"maxZero": max_zero, "maxNumPoles": max_num_poles, "precision": precision}
        print_json(inputs | limits, {"spectrum": spectrum_records(spectrum, precision)})
    elif output is None:
        click.echo(json.dumps(spectrum_records(spectrum, precision), indent=2))
    else:
        count = sum(len(block.zeros) for block in spectrum)
        click.echo(f"wrote {output} (blocks: {len(spectrum)}, zeros: {count})")
