"""The work at one point. Everything here can be sent to another process."""

import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from flint import fmpq

from ..ads import deformations
from ..correlators.flow import flow
from ..correlators.free import free_sign
from ..correlators.limit import check_range
from ..problems.four_point import FourPointBound, four_point_question
from ..problems.gap import gap_question
from ..problems.options import Options
from ..problems.question import Question
from ..problems.triple import triple_question
from ..scalars.program.truncation import spelt
from ..search.task import check_request
from ..solver.continuation.context import Context
from ..solver.errors import ComputationError, InputError
from ..solver.exact import Rounding, decimal
from ..text.reals import with_error
from . import scalar_points
from .grid import GridPoint
from .kinds import FLOW_OPERATORS, KINDS, SLOPES

Cells = dict[str, str]
Arguments = Mapping[str, Any]

_SEARCH_DIGITS, _DIGITS, _ERROR_DIGITS, _SLOPE_DIGITS = 30, 12, 2, 5
_QUESTIONS: dict[str, Callable[[Options], Question[Any]]] = {
    "gap-max": gap_question,
    "triple-max": triple_question,
    "four-point-max": four_point_question,
}


def compute(kind: str, point: GridPoint, settings: Arguments, threads: int) -> Cells:
    """The cells of the point's row that depend on the outcome."""
    began = time.monotonic()
    try:
        cells = _COMPUTE[kind]({**point.coordinates, **settings}, threads)
    except Exception as error:
        cells = failure(error)
    return {"status": "done", **cells, "seconds": f"{time.monotonic() - began:.2f}"}


def failure(error: BaseException) -> Cells:
    expected = isinstance(error, InputError | ComputationError)
    note = str(error) if expected else f"{type(error).__name__}: {error}"
    return {"status": "failed", "note": note, "seconds": "0"}


def check(kind: str, point: GridPoint, settings: Arguments) -> float:
    """Raise, at almost no cost, the InputError that the computation would. Gives its memory."""
    given = {**point.coordinates, **settings}
    if KINDS[kind].is_of_scalars:
        scalar_points.prepared(kind, given)
        return 0
    if kind == "perturbation" and not deformations.MIN_H <= given["h"] <= deformations.MAX_H:
        deformations.perturbation(given["h"])  # refuses it
    if kind == "flow":
        check_range(given["h"], given["D1"], settings["operators"])
    if point.Lambda is None:
        return 0
    question = _question(kind, given)
    check_request(question.statement, question.method, Context(), question.objective)
    return question.method.memory(question.statement, question.objective, 1)


def flow_needed(point: GridPoint) -> tuple[fmpq, fmpq] | None:
    """(h, D1) of a flow that fills the cache for this point."""
    if point.h is None or point.D1 is None or free_sign(point.h, point.D1):
        return None
    fermion = 2 * point.h + 1  # all points beyond it are continued from the same solutions
    return point.h, fermion + fmpq(1, 100) if fermion < point.D1 else point.D1


def cache_flow(h: fmpq, D1: fmpq, operators: int) -> None:
    flow(h, D1, operators=operators)


def _question(kind: str, options: Arguments) -> Question[Any]:
    if (command := KINDS[kind].command) != kind:
        options = {**options, "d": 2, "spin": "all" if options["spin"] is None else options["spin"]}
    return _QUESTIONS.get(command, gap_question)(Options(**options))


def _bound(kind: str, options: Arguments, threads: int) -> Cells:
    result = _question(kind, {**options, "threads": threads}).answered()
    cells = _outcome(result)
    if isinstance(result, FourPointBound):
        outwards: Rounding = "down" if result.lower else "up"
        for name in ("", "f_squared_"):
            cells[f"{name}bound"] = _text(getattr(result, f"{name}bound"), _DIGITS, outwards)
            cells[f"{name}error"] = _text(getattr(result, f"{name}error"), _ERROR_DIGITS, "up")
        return cells | {"note": _note(result.evidence, result.caveat)}
    return cells | {
        "bound": _text(result.bound, _SEARCH_DIGITS, "up"),
        "not_excluded": _text(result.not_excluded, _SEARCH_DIGITS, "down"),
        "note": _note(result.cause or result.evidence, result.caveat),
    }


def _of_scalars(kind: str, options: Arguments, threads: int) -> Cells:
    result = scalar_points.prepared(kind, options)(Context(threads=threads))
    test = result.spin_test
    return _outcome(result) | {
        "bound": _text(result.bound, _DIGITS, "up"),
        "not_excluded": _text(result.not_excluded, _DIGITS, "down"),
        "navigator": _text(result.navigator, _DIGITS),
        "central_charge": _text(result.central_charge, _DIGITS, "down"),
        "pole_error": decimal(result.pole_error or 0, 1, "up"),
        "failing_spins": f"[{spelt(test.failing_spins).replace(',', ' ')}]" if test else "",
        "note": _note(result.cause, str(result.truncation)),
    }


def _outcome(result: Any) -> Cells:
    return {
        "status": "undecided" if result.verdict == "undecided" else "done",
        "verdict": result.verdict,
        "rigour": result.rigour.value,
        "iterations": str(result.iterations),
    }


def _flow(options: Arguments, threads: int) -> Cells:
    result = flow(**options)
    cells = {"note": result.caveat}
    cells["g"], cells["error"] = with_error(result.g, result.error, _DIGITS)
    for name, values, errors in (
        ("dimension", result.dimensions, result.dimension_errors),
        ("ope_squared", result.ope_squared, result.ope_squared_errors),
    ):
        for i, pair in enumerate(zip(values[:FLOW_OPERATORS], errors, strict=False), 1):
            cells[f"{name}_{i}"], cells[f"{name}_error_{i}"] = with_error(*pair, _DIGITS)
    return cells


def _perturbation(options: Arguments, threads: int) -> Cells:
    result = deformations.perturbation(**options, bound="Lambda" in options, threads=threads)
    cells = {name: _text(getattr(result, name), _DIGITS) for name in SLOPES}
    measured = (f"bound_{name}" for name in SLOPES)
    return cells | {name: _text(getattr(result, name), _SLOPE_DIGITS) for name in measured}


def _note(*remarks: str) -> str:
    return "; ".join(filter(None, remarks))


def _text(value: Any, digits: int, rounding: Rounding = "nearest") -> str:
    return "" if value is None else decimal(value, digits, rounding)


_COMPUTE: dict[str, Callable[[Arguments, int], Cells]] = {
    name: partial(_of_scalars if kind.is_of_scalars else _bound, name)
    for name, kind in KINDS.items()
}
_COMPUTE |= {"flow": _flow, "perturbation": _perturbation}
