"""`sixpoint triple-max`."""

from typing import Any

import click

from ..options import (
    D1_option,
    h_option,
    json_option,
    lambda_option,
    operators_option,
    print_json,
    program_options,
    search_options,
    threads_option,
)


@click.command("triple-max")
@h_option
@D1_option
@lambda_option
@program_options
@search_options
@operators_option
@threads_option
@json_option
def command(as_json: bool, **inputs: Any) -> int:
    """Bound the dimension of φ³ along the flow from the free boson to the free fermion."""
    from ...problems.triple import triple_max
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
