"""The solver's settings. Each default, range and description stands here once."""

from __future__ import annotations

# ruff: noqa: RUF009 (`_setting` makes a field, not a shared default)
from collections.abc import Callable
from dataclasses import Field, dataclass, field, fields
from typing import Any

from flint import fmpq

from ..errors import InputError
from ..exact import Real, rational
from ..exports import with_synonyms
from ..linalg.kernel import MAX_PRECISION, MAX_THREADS

STRATEGIES = ("adaptive", "sdpb")
MIN_PRECISION = 64

_Range = tuple[Callable[[Any], bool], str]
_ANY: _Range = (lambda _: True, "")
_NOT_NEGATIVE: _Range = (lambda value: value >= 0, "at least 0")
_POSITIVE: _Range = (lambda value: value > 0, "positive")
_FRACTION: _Range = (lambda value: 0 <= value <= 1, "between 0 and 1")


def _between(low: int, high: int) -> _Range:
    return (lambda value: low <= value <= high), f"between {low} and {high}"


def _setting(default: Any, kind: type, allowed: _Range, description: str) -> Any:
    return field(default=default, metadata={"kind": kind, "range": allowed, "help": description})


def _switch(description: str) -> Any:
    return _setting(False, bool, _ANY, description)


@with_synonyms
@dataclass(frozen=True, kw_only=True)
class Settings:
    """SDPB's solver parameters, in snake_case. Reals may be strings, and are kept exactly.

    None leaves the choice to the strategy; under `sdpb` that is SDPB's default.
    """

    strategy: str = _setting(
        "adaptive",
        str,
        (STRATEGIES.__contains__, "adaptive or sdpb"),
        "`sdpb` takes SDPB's steps; `adaptive` takes fewer.",
    )
    precision: int = _setting(
        400,
        int,
        _between(MIN_PRECISION, MAX_PRECISION),
        "Bits, rounded up to a multiple of 64. By default 400, and `solve` raises it as needed.",
    )
    threads: int | None = _setting(None, int, _between(1, MAX_THREADS), "All cores by default.")
    max_iterations: int = _setting(500, int, _NOT_NEGATIVE, "Stop after this many steps.")
    max_runtime: Real | None = _setting(None, fmpq, _NOT_NEGATIVE, "Stop after this many seconds.")
    duality_gap_threshold: Real = _setting(
        "1e-30", fmpq, _NOT_NEGATIVE, "A feasible point with a smaller gap is optimal."
    )
    primal_error_threshold: Real = _setting(
        "1e-30", fmpq, _NOT_NEGATIVE, "Smaller primal residuals count as feasible."
    )
    dual_error_threshold: Real = _setting(
        "1e-30", fmpq, _NOT_NEGATIVE, "Smaller dual residuals count as feasible."
    )
    initial_matrix_scale_primal: Real | None = _setting(
        None, fmpq, _POSITIVE, "X starts at this multiple of 1. SDPB: 1e20."
    )
    initial_matrix_scale_dual: Real | None = _setting(
        None, fmpq, _POSITIVE, "Y starts at this multiple of 1. SDPB: 1e20."
    )
    feasible_centering_parameter: Real | None = _setting(
        None, fmpq, _FRACTION, "Least factor on μ that a feasible step aims at. SDPB: 0.1."
    )
    infeasible_centering_parameter: Real | None = _setting(
        None, fmpq, _FRACTION, "Least factor on μ that an infeasible step aims at. SDPB: 0.3."
    )
    step_length_reduction: Real | None = _setting(
        None,
        fmpq,
        (lambda value: 0 < value < 1, "above 0 and below 1"),
        "Share of the way to the cone's edge that a step goes. SDPB: 0.7.",
    )
    max_complementarity: Real | None = _setting(
        None, fmpq, _POSITIVE, "Stop when μ exceeds this. SDPB: 1e100."
    )
    min_primal_step: Real = _setting(0, fmpq, _NOT_NEGATIVE, "Stop after a shorter primal step.")
    min_dual_step: Real = _setting(0, fmpq, _NOT_NEGATIVE, "Stop after a shorter dual step.")
    find_primal_feasible: bool = _switch("Stop at the first primal feasible point.")
    find_dual_feasible: bool = _switch("Stop at the first dual feasible point.")
    detect_primal_feasible_jump: bool = _switch("Stop after a primal step of length 1.")
    detect_dual_feasible_jump: bool = _switch("Stop after a dual step of length 1.")

    def __post_init__(self) -> None:
        for setting in fields(self):
            value = checked(setting, getattr(self, setting.name), setting.name)
            object.__setattr__(self, setting.name, value)

    def is_primal_feasible(self, error: fmpq) -> bool:
        return bool(error < rational(self.primal_error_threshold))

    def is_dual_feasible(self, error: fmpq) -> bool:
        return bool(error < rational(self.dual_error_threshold))


class PrimalFirst(Settings):
    """As in SDPB 1.0, where both sides give a reason to stop, the primal one is reported."""


def checked(setting: Field[Any], given: Any, name: str) -> Any:
    """The exact value of a field of `Settings`, which messages call `name`."""
    if given is None and setting.default is None:
        return None
    kind, (is_allowed, description) = setting.metadata["kind"], setting.metadata["range"]
    value = rational(given, name) if kind is fmpq else given
    if not isinstance(value, kind):
        raise InputError(f"{name} must be of type {kind.__name__}, not {given!r}")
    if not is_allowed(value):
        raise InputError(f"{name} must be {description}, not {given}")
    return value


def chosen(given: Real | None, otherwise: Real) -> fmpq:
    """The user's value of a setting, or else the strategy's."""
    return rational(otherwise if given is None else given)
