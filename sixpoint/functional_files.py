"""Files of functionals: JSON that loads again, Mathematica and LaTeX."""

from __future__ import annotations

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from flint import fmpq, fmpq_mpoly, fmpq_poly

from .functional_set import FunctionalSet, derivative_functionals
from .functionals import printing
from .functionals.banded.decomposition import Decomposition, Variable, entries, symbolic_factor
from .functionals.derivatives import Coefficient, Functional
from .solver.errors import InputError, place
from .solver.exact import Real, rational
from .solver.exports import with_synonyms
from .solver.files import PathLike, check_writable, read_text, write_text

KIND, VERSION = "sixpoint functionals", 1

_SUFFIXES = {".m": "mathematica", ".wl": "mathematica", ".tex": "latex"}


@with_synonyms
def generate_functionals(
    Lambda: int = 2,
    *,
    h: Real | None = None,
    output: PathLike | None = None,
    format: str | None = None,
    progress: Callable[[str], None] | None = None,
) -> FunctionalSet:
    """The command `functionals`: `derivative_functionals`, and `save_functionals` to `output`."""
    functionals = derivative_functionals(Lambda, h=h)
    if output is not None:
        check_writable(output)
    if progress and (output is not None or format is not None):
        # The bands are computed on first use, and at large Λ that is most of the wait.
        for number, functional in enumerate(functionals.functionals, start=1):
            progress(f"functional {number}/{functionals.count}: {len(functional.bands)} bands")
    if output is not None:
        save_functionals(functionals, output, format=format)
    return functionals


def format_functionals(functionals: FunctionalSet, *, format: str = "json") -> str:
    """The functionals and their decomposition as `json`, `mathematica` or `latex` text."""
    printers: dict[str, Callable[[Decomposition], str]] = {
        "json": _json_text,
        "mathematica": printing.mathematica,
        "latex": printing.latex,
    }
    if format not in printers:
        raise InputError(f"format must be one of {', '.join(printers)}, not {format!r}")
    return printers[format](functionals.decomposition)


def save_functionals(
    functionals: FunctionalSet, path: PathLike, *, format: str | None = None
) -> None:
    """Write a file. By default .m and .wl mean Mathematica, .tex LaTeX, and all else JSON."""
    check_writable(path)
    format = format or _SUFFIXES.get(Path(path).suffix.lower(), "json")
    write_text(path, format_functionals(functionals, format=format))


def load_functionals(path: PathLike) -> FunctionalSet:
    """Read a JSON file of functionals.

    A wrong coefficient would give a wrong bound, so every stored number is compared with a fresh
    computation, and a file that differs is refused.
    """
    try:
        stored = json.loads(read_text(path), parse_float=str, parse_constant=str)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}: not JSON ({error.msg}); only JSON files load again"
        ) from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError(f"{path}: nested too deeply, or a number is too long") from None
    with place(str(path)):
        if not isinstance(stored, dict) or stored.get("format") != KIND:
            raise InputError("not a file of functionals; write one with `sixpoint functionals -o`")
        if _whole_number(stored, "version") != VERSION:
            raise InputError(f"this sixpoint reads version {VERSION}, not {stored['version']}")
        functionals = derivative_functionals(_whole_number(stored, "Lambda"), h=_field(stored, "h"))
        _compare(stored, _document(functionals.decomposition), "")
    return functionals


def _document(decomposition: Decomposition) -> dict[str, Any]:
    Lambda, h = decomposition.Lambda, decomposition.h
    factors = {entry: symbolic_factor(Lambda, *entry) for entry in entries(Lambda)}
    variables = zip(decomposition.variables, decomposition.limits, strict=True)
    return {
        "format": KIND,
        "version": VERSION,
        "Lambda": Lambda,
        "h": None if h is None else str(h),
        "head": decomposition.head,
        "functionals": [_functional(functional) for functional in decomposition.functionals],
        "variables": [_variable(variable, limit) for variable, limit in variables],
        "factors": [
            {"entry": list(entry), "numerator": _terms(top), "denominator": _terms(bottom)}
            for entry, (top, bottom) in factors.items()
        ],
    }


def _functional(functional: Functional) -> dict[str, Any]:
    return {
        "derivative": list(functional.derivative or ()),
        "terms": [
            {"theta": list(pqr), "coefficient": _coefficient(functional.theta[pqr])}
            for pqr in sorted(functional.theta)
        ],
        "bands": [_terms(band) for band in functional.bands],
    }


def _variable(variable: Variable, limit: dict[tuple[int, int], fmpq_poly]) -> dict[str, Any]:
    fields: dict[str, Any] = {"family": variable.family}
    if variable.derivative:
        fields["derivative"] = list(variable.derivative)
    if variable.j:
        fields |= {"entry": [variable.j, variable.k], "powers": list(variable.powers)}
    if variable.level is not None:
        fields["level"] = variable.level
    return fields | {"limit": [[list(entry), _coefficient(p)] for entry, p in limit.items()]}


def _coefficient(value: Coefficient) -> str | list[str]:
    return str(value) if isinstance(value, fmpq) else [str(c) for c in value.coeffs()]


def _terms(polynomial: fmpq_mpoly) -> list[list[Any]]:
    return [[list(map(int, powers)), str(value)] for powers, value in polynomial.terms()]


def _json_text(decomposition: Decomposition) -> str:
    """One functional, variable or factor to a line."""

    def text(value: Any) -> str:
        if not isinstance(value, list):
            return json.dumps(value)
        return "[\n" + ",\n".join(f"  {json.dumps(item)}" for item in value) + "\n ]"

    fields = (f' "{key}": {text(value)}' for key, value in _document(decomposition).items())
    return "{\n" + ",\n".join(fields) + "\n}\n"


def _field(stored: dict[str, Any], key: str, where: str = "") -> Any:
    if key not in stored:
        raise InputError(f"{where}{key} is missing")
    return stored[key]


def _whole_number(stored: dict[str, Any], key: str) -> int:
    value = rational(_field(stored, key), key)
    if value.q != 1 or abs(value) > 10**9:
        raise InputError(f"{key} must be a small whole number")
    return int(value.p)


def _compare(stored: Any, expected: Any, where: str) -> None:
    """Numbers are compared by value, and keys that we did not write are ignored."""
    if stored == expected:
        return
    if isinstance(expected, dict) and isinstance(stored, dict):
        prefix = f"{where}." if where else ""
        for key, value in expected.items():
            _compare(_field(stored, key, prefix), value, prefix + key)
    elif isinstance(expected, list) and isinstance(stored, list):
        if len(stored) != len(expected):
            raise InputError(f"{where} has {len(stored)} items instead of {len(expected)}")
        for index, value in enumerate(expected):
            _compare(stored[index], value, f"{where}[{index}]")
    elif not _same_number(stored, expected):
        raise InputError(
            f"{where} is {json.dumps(stored)[:40]} instead of {json.dumps(expected)[:40]}; "
            "write the file again with `sixpoint functionals -o`"
        )


def _same_number(stored: Any, expected: Any) -> bool:
    try:
        return bool(rational(stored) == rational(expected))
    except InputError:
        return False
