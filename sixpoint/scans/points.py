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
from ..problems.four_point import four_point_max, four_point_question
from ..problems.gap import GapBound, gap_max
from ..problems.options import chosen_method, four_point_input, searchable_h, spectrum_with
from ..problems.triple import TripleBound, triple_max
from ..search.calls import checked_search
from ..search.task import check_request
from ..solver.continuation.context import Context
from ..solver.errors import ComputationError, InputError
from ..solver.exact import Rounding, decimal
from ..statement import Statement
from ..text.reals import with_error
from . import scalar_points
from .grid import Point
from .kinds import FLOW_OPERATORS, KINDS, SLOPES

Cells = dict[str, str]
Options = Mapping[str, Any]

_SEARCH_DIGITS, _DIGITS, _ERROR_DIGITS, _SLOPE_DIGITS = 30, 12, 2, 5
_OF_THE_METHOD = "method", "level", "n_trunc", "extra_eval", "x_matrices", "head", "prec", "search"


def compute(kind: str, point: Point, settings: Options, threads: int) -> Cells:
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


def check(kind: str, point: Point, settings: Options) -> float:
    """Raise, at almost no cost, the InputError that the computation would. Gives its memory."""
    h, D1 = point.h, point.D1
    if h is None:
        scalar_points.prepared(kind, {**point.coordinates, **settings})
        return 0
    if h <= 0:
        raise InputError(f"h must be positive, not {decimal(h)}")
    if kind == "perturbation" and not deformations.MIN_H <= h <= deformations.MAX_H:
        deformations.perturbation(h)  # refuses it
    if kind == "flow" and D1 is not None:
        check_range(h, D1, settings["operators"])
    if point.Lambda is None:
        return 0
    options = {name: settings[name] for name in _OF_THE_METHOD if name in settings}
    method, objective = chosen_method(Lambda=point.Lambda, **options), None
    if kind == "four-point-max":
        asked = {name: settings[name] for name in ("operators", "correlator", "isolated", "lower")}
        statement, objective = four_point_question(h, D1, point.triple, gap=point.gap, **asked)
    else:
        statement = Statement(h, spectrum_with(2 * h, settings.get("isolated")))
    if kind == "triple-max":
        four_point_input(h, D1, settings["correlator"], settings["operators"])
    if "search" in settings:
        searchable_h(h, point.Lambda)
        checked_search(settings["tol"], settings["search"])
    check_request(statement, method, Context(), objective)
    return method.memory(statement, objective, 1)


def flow_needed(point: Point) -> tuple[fmpq, fmpq] | None:
    """(h, D1) of a flow that fills the cache for this point."""
    if point.h is None or point.D1 is None or free_sign(point.h, point.D1):
        return None
    fermion = 2 * point.h + 1  # all points beyond it are continued from the same solutions
    return point.h, fermion + fmpq(1, 100) if fermion < point.D1 else point.D1


def cache_flow(h: fmpq, D1: fmpq, operators: int) -> None:
    flow(h, D1, operators=operators)


def _edge(result: GapBound | TripleBound) -> Cells:
    return {
        "status": "undecided" if result.verdict == "undecided" else "done",
        "bound": _text(result.bound, _SEARCH_DIGITS, "up"),
        "not_excluded": _text(result.not_excluded, _SEARCH_DIGITS, "down"),
        "rigour": result.rigour.value,
        "note": _note(result.cause or result.evidence, result.caveat),
        "iterations": str(result.iterations),
    }


def _four_point(options: Options, threads: int) -> Cells:
    result = four_point_max(**options, threads=threads)
    outwards: Rounding = "down" if result.lower else "up"
    return {
        "status": "undecided" if result.verdict == "undecided" else "done",
        "verdict": result.verdict,
        "bound": _text(result.bound, _DIGITS, outwards),
        "error": _text(result.error, _ERROR_DIGITS, "up"),
        "f_squared_bound": _text(result.f_squared_bound, _DIGITS, outwards),
        "f_squared_error": _text(result.f_squared_error, _ERROR_DIGITS, "up"),
        "rigour": result.rigour.value,
        "note": _note(result.evidence, result.caveat),
        "iterations": str(result.iterations),
    }


def _flow(options: Options, threads: int) -> Cells:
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


def _perturbation(options: Options, threads: int) -> Cells:
    result = deformations.perturbation(**options, bound="Lambda" in options, threads=threads)
    cells = {name: _text(getattr(result, name), _DIGITS) for name in SLOPES}
    measured = (f"bound_{name}" for name in SLOPES)
    return cells | {name: _text(getattr(result, name), _SLOPE_DIGITS) for name in measured}


def _note(*remarks: str) -> str:
    return "; ".join(filter(None, remarks))


def _text(value: Any, digits: int, rounding: Rounding = "nearest") -> str:
    return "" if value is None else decimal(value, digits, rounding)


_COMPUTE: dict[str, Callable[[Options, int], Cells]] = {
    "gap-max": lambda options, threads: _edge(gap_max(**options, threads=threads)),
    "triple-max": lambda options, threads: _edge(triple_max(**options, threads=threads)),
    "four-point-max": _four_point,
    "flow": _flow,
    "perturbation": _perturbation,
    **{
        name: partial(scalar_points.cells, name)
        for name, kind in KINDS.items()
        if kind.is_of_scalars
    },
}
