"""The commands for bounds: one way to run them, and their JSON object and text."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from ..search.answer import SearchInterrupted
from ..solver.exact import decimal, digits_for
from . import FAILED, INTERRUPTED
from .options import print_json
from .progress import progress

if TYPE_CHECKING:
    from ..problems.band_spectrum import ExtremalSpectrum

Record = dict[str, Any]
GAP_DIGITS = 60


def run_bound(
    function: Callable[..., Any],
    inputs: Record,
    as_json: bool,
    describe: Callable[[Any], tuple[Record, list[str]]],
    **more: Any,
) -> int:
    """Print the result, also after Ctrl-C. `describe` gives the question's own keys and lines."""
    try:
        with progress() as report:
            result = function(**inputs, **more, progress=report)
        status = FAILED if result.verdict == "undecided" else 0
    except SearchInterrupted as interruption:
        result, status = interruption.result, INTERRUPTED
    own, lines = describe(result)
    spectrum = getattr(result, "spectrum", None)
    functional = result.functional and [
        {"theta": pqr, "coefficient": decimal(value, digits_for(result.precision))}
        for pqr, value in result.functional.items()
    ]
    record = {
        "verdict": result.verdict,
        **own,
        **{name: getattr(result, name) for name in ("evidence", "iterations", "precision")},
        "functional": functional,
        "spectrum": spectrum and _spectrum_record(spectrum),
    }
    if as_json:
        print_json(inputs, record)
        return status
    if spectrum:
        lines += _spectrum_lines(record["spectrum"])
    elif not functional and (inputs.get("spectrum") or inputs.get("plot")):
        lines.append("There is no functional, so no spectrum and no plot.")
    click.echo(
        "\n".join([*lines, f"{result.iterations} iterations at up to {result.precision} bits."])
    )
    return status


def describe_edge(symbol: str, inputs: Record, result: Any) -> tuple[Record, list[str]]:
    """The end of a search for the largest `symbol`, or the verdict on one value."""
    bound, certified = (
        x and decimal(x, GAP_DIGITS, "up") for x in (result.bound, result.certified_bound)
    )
    allowed = result.not_excluded and decimal(result.not_excluded, GAP_DIGITS, "down")
    record = {
        "bound": bound,
        "not_excluded": allowed,
        "cause": result.cause,
        "certified_bound": certified,
        "added_levels": result.added_levels,
    }
    searched, lines = inputs.get("gap") is None, []
    if result.cause or not searched:
        lines.append(result.verdict + (f": {result.cause}" if result.cause else ""))
    if searched and bound:
        names = {"h": "h", "D1": "D1", "Lambda": "Λ"}
        place = ", ".join(
            f"{name} = {inputs[key]}" for key, name in names.items() if inputs.get(key)
        )
        lines.append(
            f"{'Best bound so far' if result.cause else 'Bound'}: {symbol} < {bound}  ({place})"
        )
        lines += [f"{bound} is excluded; {allowed} is not."] if allowed else []
    elif searched:
        lines.append("Nothing has been excluded.")
    if bound:
        lines.append(f"The functional is {result.evidence}.")
    if added := ", ".join("∞" if n < 0 else str(n) for n in result.added_levels):
        lines.append(f"Levels imposed because a check failed there: {added}.")
    if certified:
        weaker = ", which is weaker" if result.certified_bound > result.bound else ""
        lines.append(f"{inputs['certificate']} proves {symbol} < {certified}{weaker}.")
    return record, lines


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
