"""The parts of the JSON object, and of the text, that the commands for bounds share."""

from typing import TYPE_CHECKING, Any

from ..solver.exact import decimal, digits_for

if TYPE_CHECKING:
    from ..problems.four_point import FourPointBound
    from ..problems.gap import GapBound
    from ..problems.triple import TripleBound

GAP_DIGITS = 60


def solution_record(result: "GapBound | TripleBound | FourPointBound") -> dict[str, Any]:
    """The functional, how it was checked, and what it cost."""
    functional = result.functional and [
        {"theta": pqr, "coefficient": decimal(value, digits_for(result.precision))}
        for pqr, value in result.functional.items()
    ]
    return {
        "evidence": result.evidence,
        "iterations": result.iterations,
        "precision": result.precision,
        "functional": functional,
    }


def search_record(result: "GapBound | TripleBound") -> dict[str, Any]:
    return {
        "verdict": result.verdict,
        "bound": result.bound and decimal(result.bound, GAP_DIGITS, "up"),
        "not_excluded": result.not_excluded and decimal(result.not_excluded, GAP_DIGITS, "down"),
        "cause": result.cause,
        **solution_record(result),
    }


def bracket_lines(record: dict[str, Any], symbol: str, place: str) -> list[str]:
    """The end of a search in words."""
    if not (bound := record["bound"]):
        return ["Nothing has been excluded."]
    title = "Best bound so far" if record["cause"] else "Bound"
    lines = [f"{title}: {symbol} < {bound}  ({place})"]
    if record["not_excluded"]:
        lines.append(f"{bound} is excluded; {record['not_excluded']} is not.")
    return lines
