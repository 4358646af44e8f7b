"""`sixpoint triple-max`."""

from typing import Any

import click

from ..options import h_option, json_option, lambda_option, option, print_json, threads_option


@click.command("triple-max")
@h_option
@option("--D1", "D1", required=True, metavar="D", help="The gap in φ × φ, from 2h to 2h + 1.")
@lambda_option
@option("--tol", metavar="T", default="1e-5", help="Relative accuracy of the search.")
@option(
    "--search", type=click.Choice(["newton", "skydive"]), default="newton", help="See the docs."
)
@option("--nTrunc", type=int, help="Impose every level n up to this one.")
@option("--extra_eval", metavar="N,N,…", help="Further levels to impose; -1 is n = ∞.")
@option("--prec", type=int, help="Bits to start with.  [default: what the problem needs]")
@option("--operators", type=int, default=25, help="Highest truncation order of the flow.")
@threads_option
@json_option
def command(as_json: bool, **inputs: Any) -> int:
    """Bound the dimension of φ³ along the flow from the free boson to the free fermion."""
    from ...triple import triple_max
    from ..progress import progress
    from ..records import search_record

    with progress() as report:
        result = triple_max(**inputs, progress=report)
    record = search_record(result)
    if as_json:
        print_json(inputs, record)
    else:
        click.echo("\n".join(_lines(record, inputs)))
    return int(result.verdict == "undecided")


def _lines(record: dict[str, Any], inputs: dict[str, Any]) -> list[str]:
    from ..records import bracket_lines

    lines = [f"undecided: {record['cause']}"] if record["cause"] else []
    place = f"h = {inputs['h']}, D1 = {inputs['D1']}, Λ = {inputs['Lambda']}"
    lines += bracket_lines(record, "Δφ³", place)
    if record["bound"]:
        lines.append(f"The functional is {record['evidence']}.")
    return [*lines, f"{record['iterations']} iterations at up to {record['precision']} bits."]
