"""The commands for bounds: one way to run them, and their JSON object and text."""

from collections.abc import Callable, Iterator
from operator import add
from typing import Any

import click

from ..problems.band_spectrum import ExtremalSpectrum
from ..search.answer import SearchInterrupted
from ..solver.exact import decimal, digits_for
from ..solver.parallel.mpi import current_team
from ..statement import Statement
from . import FAILED, INTERRUPTED
from .options import print_json
from .progress import progress

Record = dict[str, Any]
GAP_DIGITS, _BOUND_DIGITS, _ERROR_DIGITS = 60, 8, 2
_SHARED_KEYS = ("rigour", "evidence", "caveat", "iterations", "precision")


def run_bound(
    function: Callable[..., Any],
    inputs: Record,
    as_json: bool,
    describe: Callable[[Record, Any], tuple[Record, list[str]]],
) -> int:
    """Print the result, also after Ctrl-C. `describe` gives the question's own keys and lines."""
    try:
        with progress() as report:
            result = function(**inputs, team=current_team(), progress=report)
        status = FAILED if result.verdict == "undecided" else 0
    except SearchInterrupted as interruption:
        result, status = interruption.result, INTERRUPTED
    inputs["method"] = inputs["method"] or ("banded" if inputs["d"] == 1 else "sos")
    own, lines = describe(inputs, result)
    spectrum, orders = result.spectrum, "theta" if inputs["d"] == 1 else "orders"
    functional = result.functional and [
        {orders: pqr, "coefficient": decimal(value, digits_for(result.precision))}
        for pqr, value in result.functional.items()
    ]
    record = {
        "verdict": result.verdict,
        **own,
        **{name: getattr(result, name) for name in _SHARED_KEYS},
        "functional": functional,
        "spectrum": spectrum and _spectrum_record(spectrum),
    }
    if as_json:
        print_json(inputs, record)
        return status
    if functional:
        lines.append(f"Rigour: {result.rigour}.")
    if result.caveat:
        lines.append(f"Note: {result.caveat}.")
    if spectrum:
        lines += _spectrum_lines(record["spectrum"])
    elif not functional and (inputs["spectrum"] or inputs["plot"]):
        lines.append("There is no functional, so no spectrum and no plot.")
    lines.append(f"{result.iterations} iterations at up to {result.precision} bits.")
    click.echo("\n".join(lines))
    return status


def describe_edge(inputs: Record, result: Any) -> tuple[Record, list[str]]:
    """The end of a search for the largest gap or Δφ³, or the verdict on one value."""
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
    is_triple = "correlator" in inputs and inputs["d"] == 1
    symbol = "τ*" if inputs["twist"] else "Δφ³" if is_triple else "Δ*"
    searched, lines = inputs["gap"] is None, []
    if result.cause or not searched:
        lines.append(result.verdict + (f": {result.cause}" if result.cause else ""))
    if result.verdict == "not excluded":
        lines.append(
            "No functional was found at this order, which does not show that a theory exists."
        )
    if searched and bound:
        title = "Best bound so far" if result.cause else "Bound"
        lines.append(f"{title}: {symbol} < {bound}  ({_place(inputs)})")
        lines += [f"{bound} is excluded; {allowed} is not."] if allowed else []
    elif searched:
        lines.append("Nothing has been excluded.")
    if bound:
        lines += _scope(result.statement)
        lines.append(f"The functional is {result.evidence}.")
    if added := ", ".join("∞" if n < 0 else str(n) for n in result.added_levels):
        lines.append(f"Levels imposed because a check failed there: {added}.")
    if certified:
        weaker = ", which is weaker" if result.certified_bound > result.bound else ""
        lines.append(f"{inputs['certificate']} {_proves(result)} {symbol} < {certified}{weaker}.")
    return record, lines


def describe_optimum(inputs: Record, result: Any) -> tuple[Record, list[str]]:
    """The bounds on F₀² and on f², or on V², rounded outwards."""
    sign, way = ("≥", "down") if result.lower else ("≤", "up")

    def spelt(value: Any, digits: int = _BOUND_DIGITS, rounding: Any = way) -> str | None:
        return None if value is None else decimal(value, digits, rounding)

    record: Record = {"lower": result.lower, "certified_bound": spelt(result.certified_bound)}
    lines = [] if result.verdict == "not excluded" else [result.verdict]
    symbol = "F₀(1/3)²" if inputs["d"] == 1 else "V²"
    for name, key in (f"Bound: {symbol}", ""), ("        f(1/3)²", "f_squared_"):
        bound = record[f"{key}bound"] = spelt(getattr(result, f"{key}bound"))
        error = record[f"{key}error"] = spelt(getattr(result, f"{key}error"), _ERROR_DIGITS, "up")
        margin = f"  (includes {error} for the correlator's error)" if result.error else ""
        lines += [f"{name} {sign} {bound}{margin}"] if bound else []
    lines.append(f"{'Cause' if result.functional is None else 'Evidence'}: {result.evidence}.")
    if certified := record["certified_bound"]:
        lines.append(f"{inputs['certificate']} {_proves(result)} {symbol} {sign} {certified}.")
    return record, lines


def _place(inputs: Record) -> str:
    names = {"h": "h", "dimension": "Δφ", "D1": "D1", "Lambda": "Λ"}
    return ", ".join(f"{name} = {inputs[key]}" for key, name in names.items() if inputs.get(key))


def _proves(result: Any) -> str:
    return "shows, given that input," if result.rigour == "conditional" else "proves"


def _scope(statement: Statement) -> Iterator[str]:
    """What a bound on a dimension is about, beyond what the evidence says."""
    assumed = [] if statement.correlator else ["without the identity in φ × φ"]
    but_phi = " but φ" if statement.correlator else ""
    spins = (f" at spin {spin}" * (statement.d == 2) for spin in statement.isolated_spins)
    if isolated := ", ".join(map(add, map(decimal, statement.isolated), spins)):
        assumed.append(f"whose only lighter operators{but_phi} have Δ = {isolated}")
    *fixed, moved = statement.gaps
    for gap in fixed:
        operators = f"operators of spin {gap.spin}{but_phi if gap.spin == 0 else ''}"
        assumed.append(f"whose {operators} start at Δ = {decimal(gap.gap)}")
    if statement.d == 2:
        which = "any spin" if moved.spin is None else f"spin {moved.spin}"
        quantity = "least twist" if moved.twist else "least dimension"
        aside = ", apart from φ itself" if but_phi and not moved.spin else ""
        yield f"The gap is the {quantity} at {which} in two dimensions{aside}."
    if assumed:
        yield f"This is about six-point functions {', and '.join(assumed)}."


def _spectrum_record(spectrum: ExtremalSpectrum) -> dict[str, Any]:
    return {
        "leading_zero": spectrum.leading_zero and f"{spectrum.leading_zero:.7g}",
        "minima": [
            vars(m) | {"dimension": f"{m.dimension:.7g}", "depth": f"{m.depth:.2g}"}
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
    ]
    for m in minima:
        levels = f", on the {m['parity']} levels" if m["parity"] else ""
        lines.append(f"  {m['kind']} at Δ = {m['dimension']}, depth {m['depth']}{levels}")
    if not any(m["kind"] == "zero" for m in minima):
        lines.append("  no zero above the gap: no minimum has a depth below 1e-6")
    if not spectrum["converged"]:
        lines.append(f"  not converged: more than {spectrum['rows']} rows would change this")
    return lines
