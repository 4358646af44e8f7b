"""The options of a dive (§4.2 of the paper), with the defaults of its Table 1."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields

from flint import fmpq

from ..errors import InputError
from ..exact import Real, rational

_MAX_SCAN = 1000  # values of β
_SHARES = ("step_min_threshold", "step_max_threshold", "primal_dual_obj_weight")
_MAY_BE_ZERO = (*_SHARES, "finite_duality_gap_target", "max_climbing_steps", "max_steps")


@dataclass(frozen=True, kw_only=True)
class DiveOptions:
    """`skydive`'s options in snake_case, then our own. Reals may be strings, and are kept exactly.

    docs/reference/skydiving.md describes each.
    """

    external_param_infinitesimal: Real = "1e-40"
    duality_gap_upper_limit: Real = "0.1"
    centering_r_threshold: Real = "0.1"
    finite_duality_gap_target: Real = 0
    beta_scan_min: Real = "0.1"
    beta_scan_max: Real = "1.01"
    beta_scan_step: Real = "0.1"
    step_min_threshold: Real = "0.1"
    step_max_threshold: Real = "0.6"
    beta_climbing: Real = "1.5"
    max_climbing_steps: int = 1
    use_exact_hessian: bool = False
    initial_hessian: Sequence[Sequence[Real]] | None = None
    find_boundary_obj_threshold: Real | None = None
    primal_dual_obj_weight: Real = "0.2"
    navigator_with_log_det_x: bool = False
    gradient_with_log_det_x: bool = True

    keep_gap_limit: bool = True
    tolerance: Real = "1e-13"
    max_steps: int = 500
    max_move: Real = "0.5"
    runaway_distance: Real = 1000

    def __post_init__(self) -> None:
        for option in fields(self):
            name, value = option.name, getattr(self, option.name)
            # The annotations of this module are text, so that `help` shows them by name.
            if option.type in ("bool", "int") and type(value).__name__ != option.type:
                kind = "True or False" if option.type == "bool" else "a whole number"
                raise InputError(f"{name} must be {kind}, not {value!r}")
            if option.type in ("Real", "int"):
                _check_range(name, value)
        if self.find_boundary_obj_threshold is not None:
            rational(self.find_boundary_obj_threshold, "find_boundary_obj_threshold")
        self._check_relations()

    @property
    def betas(self) -> list[fmpq]:
        """The factors on μ that a scan tries, in order."""
        first, step = rational(self.beta_scan_min), rational(self.beta_scan_step)
        count = int(((rational(self.beta_scan_max) - first) / step).floor()) + 1
        if not 1 <= count <= _MAX_SCAN:
            raise InputError(
                f"beta_scan_min, beta_scan_max and beta_scan_step must give 1 to {_MAX_SCAN} "
                f"values of β, not {max(count, 0)}"
            )
        return [first + i * step for i in range(count)]

    def _check_relations(self) -> None:
        if self.betas[0] >= 1:
            raise InputError(f"beta_scan_min must be below 1, not {self.beta_scan_min}")
        if rational(self.beta_climbing) <= 1:
            raise InputError(f"beta_climbing must be above 1, not {self.beta_climbing}")
        if rational(self.step_max_threshold) == 1:
            raise InputError("step_max_threshold must be below 1, which no step exceeds")
        if rational(self.step_min_threshold) > rational(self.step_max_threshold):
            raise InputError("step_min_threshold must not exceed step_max_threshold")
        if rational(self.finite_duality_gap_target) > rational(self.duality_gap_upper_limit):
            raise InputError("finite_duality_gap_target must not exceed duality_gap_upper_limit")
        if self.use_exact_hessian and self.initial_hessian is not None:
            raise InputError("initial_hessian is for the BFGS update; drop use_exact_hessian")


def _check_range(name: str, given: Real) -> None:
    value = rational(given, name)
    if name in _SHARES and not 0 <= value <= 1:
        raise InputError(f"{name} must be between 0 and 1, not {given}")
    if value < 0 or not (value or name in _MAY_BE_ZERO):
        least = "at least 0" if name in _MAY_BE_ZERO else "positive"
        raise InputError(f"{name} must be {least}, not {given}")
