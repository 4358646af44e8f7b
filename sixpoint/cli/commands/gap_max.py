"""`sixpoint gap-max`."""

from typing import TYPE_CHECKING, Any

import click

from .. import FAILED, INTERRUPTED
from ..options import (
    h_option,
    json_option,
    lambda_option,
    option,
    print_json,
    program_options,
    search_options,
    threads_option,
)

if TYPE_CHECKING:
    from ...problems.band_spectrum import ExtremalSpectrum
    from ...problems.gap import GapBound


@click.command("gap-max")
@h_option
@lambda_option
@option("--gap", metavar="G", help="Decide this one gap, in place of a search.")
@search_options
@program_options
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
@threads_option
@json_option
def command(as_json: bool, **inputs: Any) -> int:
    """Bound the lowest dimension in φ × φ × φ."""
    from ...problems.gap import SearchInterrupted, gap_max
    from ...solver.parallel.mpi import current_team
    from ..progress import progress

    try:
        with progress() as report:
            result = gap_max(**inputs, team=current_team(), progress=report)
        status = FAILED if result.verdict == "undecided" else 0
    except SearchInterrupted as interruption:
        result, status = interruption.result, INTERRUPTED
    record = _record(result)
    if as_json:
        print_json(inputs, record)
    else:
        click.echo("\n".join(_lines(record, inputs)))
    return status


def _record(result: "GapBound") -> dict[str, Any]:
    from ...solver.exact import decimal
    from ..records import GAP_DIGITS, search_record

    certified = result.certified_bound
    return {
        **search_record(result),
        "certified_bound": certified and decimal(certified, GAP_DIGITS, "up"),
        "added_levels": result.added_levels,
        "spectrum": result.spectrum and _spectrum_record(result.spectrum),
    }


def _spectrum_record(spectrum: "ExtremalSpectrum") -> dict[str, Any]:
    return {
        "leading_zero": spectrum.leading_zero and f"{spectrum.leading_zero:.7g}",
        "minima": [
            {"kind": m.kind, "dimension": f"{m.dimension:.7g}", "depth": f"{m.depth:.2g}"}
            for m in spectrum.minima
        ],
        "searched_to": f"{spectrum.searched_to:.4g}",
        "rows": spectrum.rows,
        "converged": spectrum.converged,
    }


def _spectrum_lines(spectrum: dict[str, Any]) -> list[str]:
    zero, minima = spectrum["leading_zero"], spectrum["minima"]
    lines = [
        f"Least eigenvalue of the band matrix, up to Δ = {spectrum['searched_to']} (numerical):",
        f"  sign change at Δ = {zero}" if zero else "  no sign change",
        *(f"  {m['kind']} at Δ = {m['dimension']}, depth {m['depth']}" for m in minima),
    ]
    if not any(m["kind"] == "zero" for m in minima):
        lines.append("  no zero above the gap: no minimum has a depth below 1e-6")
    if not spectrum["converged"]:
        lines.append(f"  not converged: more than {spectrum['rows']} rows would change this")
    return lines


def _lines(record: dict[str, Any], inputs: dict[str, Any]) -> list[str]:
    from ..records import bracket_lines

    bound, lines = record["bound"], []
    if inputs["gap"] is not None or record["verdict"] == "undecided":
        lines.append(record["verdict"] + (f": {record['cause']}" if record["cause"] else ""))
    if inputs["gap"] is None:
        lines += bracket_lines(record, "Δ*", f"h = {inputs['h']}, Λ = {inputs['Lambda']}")
    if bound:
        lines.append(f"The functional is {record['evidence']}.")
    if added := record["added_levels"]:
        names = ", ".join("∞" if n < 0 else str(n) for n in added)
        lines.append(f"Levels imposed because a check failed there: {names}.")
    if certified := record["certified_bound"]:
        weaker = ", which is weaker" if record["evidence"].endswith("numerically") else ""
        lines.append(f"{inputs['certificate']} proves Δ* < {certified}{weaker}.")
    if record["spectrum"]:
        lines += _spectrum_lines(record["spectrum"])
    elif not bound and (inputs["spectrum"] or inputs["plot"]):
        lines.append("There is no functional, so no spectrum and no plot.")
    lines.append(f"{record['iterations']} iterations at up to {record['precision']} bits.")
    return lines
