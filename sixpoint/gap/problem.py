"""The options of gap maximisation, checked before any long work."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from flint import fmpq

from ..banded import Levels
from ..functional_set import derivative_functionals
from ..solver.errors import InputError
from ..solver.exact import Real, decimal, log2, rational
from ..solver.settings import Settings
from ..solver.team import Team
from ..squares.equations import default_precision, degree_of
from .banded import BandedNavigator, memory_needed
from .squares import Squares

MIN_H, MAX_H = fmpq(1, 10**6), fmpq(10**4)
MAX_GAP = 10**6
_CGROUP_LIMIT = Path("/sys/fs/cgroup/memory.max")


@dataclass(frozen=True)
class GapProblem:
    """`levels` is None for the sums of squares."""

    h: fmpq
    Lambda: int
    level: int
    levels: Levels | None
    precision: int

    @property
    def identity(self) -> dict[str, Any]:
        """What a checkpoint must agree on."""
        identity: dict[str, Any] = {"h": str(self.h), "Lambda": self.Lambda}
        if self.levels is None:
            return {"method": "sos", **identity, "level": self.level}
        imposed = {"nTrunc": self.levels.n_trunc, "extra_eval": sorted(self.levels.extra_eval)}
        return {"method": "banded", **identity, **imposed}

    def navigator(self, gap: fmpq | None, team: Team) -> BandedNavigator | Squares:
        """For a search, or for the one `gap`."""
        if self.levels is None:
            return Squares(self.h, self.Lambda, self.level, self.precision)
        decomposition = derivative_functionals(self.Lambda, h=self.h).decomposition
        ceiling = max(21 * self.h / 10, gap or fmpq(0))
        return BandedNavigator(decomposition, self.levels, ceiling, self.precision, team)


def gap_problem(
    h: Real,
    Lambda: int,
    method: str,
    level: int = 0,
    n_trunc: int | None = None,
    extra_eval: str | Iterable[int] | None = None,
    prec: int | None = None,
    ranks: int = 1,
) -> GapProblem:
    exact_h = rational(h, "h")
    derivative_functionals(Lambda, h=exact_h)  # refuses a bad h or Λ, and computes nothing yet
    if not MIN_H <= exact_h <= MAX_H:
        raise InputError(f"h must be between {decimal(MIN_H)} and {MAX_H}, not {decimal(exact_h)}")
    if prec is not None:
        Settings(precision=prec)
    if method == "sos":
        refuse_unused("sos", nTrunc=n_trunc, extra_eval=extra_eval)
        degree_of(Lambda, level)
        return GapProblem(
            exact_h, Lambda, level, None, prec or default_precision(exact_h, Lambda, level)
        )
    if method != "banded":
        raise InputError(f"method: give banded or sos, not {method!r}")
    refuse_unused("banded", level=level or None)
    levels = Levels(2 * Lambda - 1, n_trunc, extra_eval)
    precision = prec or _banded_precision(exact_h, Lambda)
    needed, present = memory_needed(Lambda, len(levels.imposed), precision, ranks), _memory()
    if needed > present:
        raise InputError(
            f"Lambda = {Lambda} with {len(levels.imposed)} levels needs about "
            f"{needed / 1e9:.0f} GB of memory, and this machine has {present / 1e9:.0f}; "
            "try --method sos, or fewer levels"
        )
    return GapProblem(exact_h, Lambda, 0, levels, precision)


def checked_gap(gap: Real) -> fmpq:
    exact = rational(gap, "gap")
    if not 0 < exact <= MAX_GAP:
        raise InputError(f"gap must be positive and at most {MAX_GAP}, not {decimal(exact)}")
    return exact


def checked_tolerance(tol: Real) -> fmpq:
    exact = rational(tol, "tol")
    if not fmpq(1, 10**20) <= exact <= fmpq(1, 10):
        raise InputError(f"tol must be between 1e-20 and 0.1, not {decimal(exact)}")
    return exact


def refuse_unused(method: str, **options: object) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"{name}: this option does not apply to the {method} method")


def _banded_precision(h: fmpq, Lambda: int) -> int:
    """Enough for most searches; the others raise it when they have to."""
    bits = 128 + 28 * Lambda + 64 * (Lambda % 3 == 0) + Lambda * abs(log2(h * 10))
    return 64 * round(bits / 64)


def _memory() -> int:
    physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    try:
        return min(physical, int(_CGROUP_LIMIT.read_text()))
    except (OSError, ValueError):
        return physical
