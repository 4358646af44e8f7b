"""`sixpoint four-point-max`."""

from typing import TYPE_CHECKING, Any

import click

from .. import options as shared
from ..options import option

if TYPE_CHECKING:
    from ...problems.four_point import FourPointBound

_BOUND_DIGITS, _ERROR_DIGITS = 8, 2


@click.command("four-point-max")
@shared.h_option
@shared.D1_option
@option("--triple", required=True, metavar="T", help="Dimension of φ³, the gap in φ × φ × φ.")
@shared.lambda_option
@shared.program_options
@option("--head", type=int, help="Levels with freedom of their own at Δ = triple.")
@shared.operators_option
@option("--export", metavar="FILE", help="banded: also write the program, as .json or .xml.")
@shared.threads_option
@shared.json_option
def command(as_json: bool, **inputs: Any) -> int:
    """Bound ⟨φφφφ³⟩² along the flow from the free boson to the free fermion."""
    from ...problems.four_point import four_point_max
    from ..records import run_bound

    return run_bound(four_point_max, inputs, as_json, _describe)


def _describe(result: "FourPointBound") -> tuple[dict[str, Any], list[str]]:
    from ...solver.exact import decimal

    record: dict[str, Any] = {}
    lines: list[str] = [result.verdict]
    for name, key in ("F₀(1/3)²", ""), (" f(1/3)²", "f_squared_"):
        bound, error = (getattr(result, key + part) for part in ("bound", "error"))
        record[key + "bound"] = record[key + "error"] = None
        if bound is not None:
            bound = record[key + "bound"] = decimal(bound, _BOUND_DIGITS, "up")
            error = record[key + "error"] = decimal(error, _ERROR_DIGITS, "up")
            margin = f"  (includes {error} for the flow's error)" if result.error else ""
            lines.append(f"{name} ≤ {bound}{margin}")
    lines.append(f"{'Cause' if result.functional is None else 'Evidence'}: {result.evidence}.")
    return record, lines
