"""`sixpoint four-point-max`."""

from typing import TYPE_CHECKING, Any

import click

from ..options import (
    D1_option,
    h_option,
    json_option,
    lambda_option,
    operators_option,
    option,
    print_json,
    program_options,
    threads_option,
)

if TYPE_CHECKING:
    from ...problems.four_point import FourPointBound

_BOUND_DIGITS, _ERROR_DIGITS = 8, 2


@click.command("four-point-max")
@h_option
@D1_option
@option("--triple", required=True, metavar="T", help="Dimension of φ³, the gap in φ × φ × φ.")
@lambda_option
@program_options
@option("--head", type=int, help="Levels with freedom of their own at Δ = triple.")
@operators_option
@option("--export", metavar="FILE", help="banded: also write the program, as .json or .xml.")
@threads_option
@json_option
def command(as_json: bool, **inputs: Any) -> int:
    """Bound ⟨φφφφ³⟩² along the flow from the free boson to the free fermion."""
    from ...problems.four_point import four_point_max
    from ..progress import progress

    with progress() as report:
        result = four_point_max(**inputs, progress=report)
    record = _record(result)
    if as_json:
        print_json(inputs, record)
    else:
        click.echo(result.verdict)
        if result.bound is not None:
            for name, key in ("F₀(1/3)²", ""), (" f(1/3)²", "f_squared_"):
                error = record[f"{key}error"]
                margin = f"  (includes {error} for the flow's error)" if result.error else ""
                click.echo(f"{name} ≤ {record[f'{key}bound']}{margin}")
        click.echo(f"{'Cause' if result.functional is None else 'Evidence'}: {result.evidence}.")
    return int(result.verdict == "undecided")


def _record(result: "FourPointBound") -> dict[str, Any]:
    from ...solver.exact import decimal
    from ..records import solution_record

    def above(value: Any, digits: int) -> str | None:
        return None if value is None else decimal(value, digits, "up")

    return {
        "verdict": result.verdict,
        "bound": above(result.bound, _BOUND_DIGITS),
        "error": above(result.error, _ERROR_DIGITS),
        "f_squared_bound": above(result.f_squared_bound, _BOUND_DIGITS),
        "f_squared_error": above(result.f_squared_error, _ERROR_DIGITS),
        **solution_record(result),
    }
