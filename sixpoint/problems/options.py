"""The options of gap maximisation, checked before any long work."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from flint import fmpq

from ..functional_set import derivative_functionals
from ..functionals.banded.decomposition import Decomposition
from ..methods.banded.export import feasibility_pmp, navigator_pmp
from ..methods.banded.gap import BandedNavigator, Trace, memory_needed
from ..methods.banded.levels import Levels
from ..methods.squares.equations import default_precision, degree_of
from ..methods.squares.navigator import Squares
from ..solver.errors import InputError
from ..solver.exact import Real, decimal, log2, rational
from ..solver.parallel.team import Team
from ..solver.pmp.program import PMP
from ..solver.sdp.settings import Settings

MIN_H, MAX_H = fmpq(1, 10**6), fmpq(10**4)
MAX_GAP = 10**6
# From this Λ on, fewer X matrices, finer levels and the trace of the blocks pay.
_LARGE_LAMBDA = 5
_CGROUP_LIMIT = Path("/sys/fs/cgroup/memory.max")


@dataclass(frozen=True)
class GapProblem:
    """`levels` is None for the sums of squares."""

    h: fmpq
    Lambda: int
    level: int
    levels: Levels | None
    precision: int
    x_matrices: str = "all"
    trace: Trace = "bands"

    @property
    def identity(self) -> dict[str, Any]:
        """What a checkpoint must agree on."""
        identity: dict[str, Any] = {"h": str(self.h), "Lambda": self.Lambda}
        if self.levels is None:
            return {"method": "sos", **identity, "level": self.level}
        imposed = {"nTrunc": self.levels.n_trunc, "extra_eval": sorted(self.levels.extra_eval)}
        form = {"x_matrices": self.x_matrices, "trace": self.trace}
        return {"method": "banded", **identity, **imposed, **form}

    @cached_property
    def decomposition(self) -> Decomposition:
        return Decomposition(self.Lambda, self.h, constant_head=self.x_matrices == "fewer")

    def navigator(self, gap: fmpq | None, team: Team) -> BandedNavigator | Squares:
        """For a search, or for the one `gap`."""
        if self.levels is None:
            return Squares(self.h, self.Lambda, self.level, self.precision)
        ceiling = self._ceiling(gap)
        return BandedNavigator(
            self.decomposition, self.levels, ceiling, self.precision, team, trace=self.trace
        )

    def pmp(self, gap: fmpq, *, navigator: bool = True) -> PMP:
        """The banded program at the levels imposed so far, for other solvers."""
        assert self.levels is not None
        build = navigator_pmp if navigator else feasibility_pmp
        return build(self.decomposition, self.levels, gap, self._ceiling(gap))

    def _ceiling(self, gap: fmpq | None) -> fmpq:
        return max(21 * self.h / 10, gap or fmpq(0))


def gap_problem(
    h: Real,
    Lambda: int,
    method: str,
    level: int = 0,
    n_trunc: int | None = None,
    extra_eval: str | Iterable[int] | None = None,
    prec: int | None = None,
    ranks: int = 1,
    x_matrices: str | None = None,
) -> GapProblem:
    exact_h = rational(h, "h")
    derivative_functionals(Lambda, h=exact_h)  # refuses a bad h or Λ, and computes nothing yet
    if not MIN_H <= exact_h <= MAX_H:
        raise InputError(f"h must be between {decimal(MIN_H)} and {MAX_H}, not {decimal(exact_h)}")
    if prec is not None:
        Settings(precision=prec)
    if method == "sos":
        refuse_unused("sos", nTrunc=n_trunc, extra_eval=extra_eval, x_matrices=x_matrices)
        degree_of(Lambda, level)
        return GapProblem(
            exact_h, Lambda, level, None, prec or default_precision(exact_h, Lambda, level)
        )
    if method != "banded":
        raise InputError(f"method: give banded or sos, not {method!r}")
    refuse_unused("banded", level=level or None)
    if x_matrices is None:
        x_matrices = "fewer" if Lambda >= _LARGE_LAMBDA else "all"
    if x_matrices not in ("all", "fewer"):
        raise InputError(f"x_matrices: give all or fewer, not {x_matrices!r}")
    levels = Levels(2 * Lambda - 1, n_trunc, extra_eval, finely=Lambda >= _LARGE_LAMBDA)
    precision = prec or _banded_precision(exact_h, Lambda)
    needed, present = memory_needed(Lambda, len(levels.imposed), precision, ranks), _memory()
    if needed > present:
        raise InputError(
            f"Lambda = {Lambda} with {len(levels.imposed)} levels needs about "
            f"{needed / 1e9:.0f} GB of memory, and this machine has {present / 1e9:.0f}; "
            "try --method sos, or fewer levels"
        )
    trace: Trace = "blocks" if Lambda >= _LARGE_LAMBDA else "bands"
    return GapProblem(exact_h, Lambda, 0, levels, precision, x_matrices, trace)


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


def check_search(method: str, search: str) -> None:
    if search not in ("newton", "skydive"):
        raise InputError(f"search: give newton or skydive, not {search!r}")
    if method == "sos" and search != "newton":
        refuse_unused(method, search=search)


def refuse_unused(method: str, **options: object) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"{name}: this option does not apply to the {method} method")


def _banded_precision(h: fmpq, Lambda: int) -> int:
    """Enough for most searches; the others raise it when they have to."""
    bits = min(128 + 28 * Lambda, 192 + 12 * Lambda) + 64 * (Lambda % 3 == 0)
    return 64 * round((bits + Lambda * abs(log2(h * 10))) / 64)


def _memory() -> int:
    physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    try:
        return min(physical, int(_CGROUP_LIMIT.read_text()))
    except (OSError, ValueError):
        return physical
