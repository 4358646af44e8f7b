"""The options of the three bounds, and the statement, method and context that they describe."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Literal

from flint import fmpq

from ..correlators.choice import along_the_flow
from ..correlators.limit import DEFAULT_OPERATORS
from ..methods.banded.method import Banded
from ..methods.program import Method
from ..methods.squares.method import Squares
from ..solver.continuation.context import Context
from ..solver.errors import InputError
from ..solver.exact import Real
from ..solver.files import PathLike
from ..solver.parallel.team import Team
from ..statement import Above, At, Statement, checked_h
from ..text.formula import written_in_h

Dimensions = Real | Iterable[Real]
BySpin = str | Iterable[str] | Mapping[int, Real]  # as "0=2", ["0=2", "3=4"] or {0: 2, 3: 4}
Spin = int | Literal["all"]


@dataclass(frozen=True, kw_only=True)
class Options:
    """All that `gap_max`, `triple_max` and `four_point_max` take. Each passes on its own."""

    h: Real | None = None
    dimension: Real | None = None
    d: int = 1
    D1: Real | None = None
    correlator: Any = None
    operators: int = DEFAULT_OPERATORS
    triple: Real | None = None
    gap: Real | None = None
    isolated: Dimensions | BySpin | None = ()
    spin: Spin | None = None
    twist: bool | None = False
    assume: BySpin | None = ()
    discrete_spins: int | None = None
    lower: bool = False
    Lambda: int = 2
    method: str | None = None
    level: int = 0
    n_trunc: int | None = None
    extra_eval: str | Iterable[int] | None = None
    x_matrices: str | None = None
    head: int | None = None
    prec: int | None = None
    tol: Real = "1e-5"
    search: str = "newton"
    export: PathLike | None = None
    certificate: PathLike | None = None
    checkpoint: PathLike | None = None
    spectrum: bool = False
    plot: PathLike | None = None
    max_steps: int = Context.max_steps
    threads: int | None = None
    team: Team | None = None
    progress: Callable[[str], None] | None = None

    def __post_init__(self) -> None:
        if isinstance(self.d, bool) or self.d not in (1, 2):
            raise InputError(
                f"d, the dimension of space, must be 1 or 2, not {repr(self.d)[:40]}; "
                "the dimension of φ is called dimension"
            )
        if self.d == 1:
            where = "in one dimension; it needs d = 2"
            self._refuse(where, "spin", "twist", "assume", "discrete_spins")
        elif self.h is not None:
            raise InputError("h could mean Δφ or Δφ/2 in two dimensions; give Δφ as dimension")
        elif self.method == "banded":
            raise InputError("method: two dimensions have only the sums of squares; give sos")
        else:
            self._refuse("in two dimensions", "D1", "operators", "level", "spectrum", "plot")

    @cached_property
    def external(self) -> fmpq:
        """The dimension of φ."""
        if self.h is not None and self.dimension is not None:
            raise InputError("h and dimension are the same option; give one of them")
        name, value = ("dimension", self.dimension) if self.h is None else ("h", self.h)
        if value is None:
            flag = "--h" if self.d == 1 else "--dimension"
            raise InputError(f"give the dimension of φ, as in {flag} 0.1")
        if isinstance(value, str) and re.search(r":|[./].*,", value):
            raise InputError(f"{name}: give one number; `sixpoint scan` takes lists and ranges")
        return checked_h(value, name=name)

    def statement(self, last: Above, *more: At, correlator: Any = None) -> Statement:
        """With what the options assume. A search moves the gap that comes `last`."""
        isolated = [At(Delta, spin or 0) for spin, Delta in by_spin(self.isolated, "isolated")]
        gaps = [Above(gap, spin) for spin, gap in by_spin(self.assume, "assume")]
        if any(gap.spin is None for gap in gaps):
            raise InputError("assume: give a spin and its gap, as in 0=2")
        spectrum: list[Above | At] = [*more, *isolated, *gaps, last]
        return Statement(self.external, spectrum, correlator, self.d, self.discrete_spins)

    def four_point_function(self) -> Any:
        """What one of the options `D1` and `correlator` names."""
        if self.d == 2 and self.correlator is None:
            raise InputError("correlator: give free, cosine, ising, or a formula in z and zbar")
        if (self.D1 is None) == (self.correlator is None):
            raise InputError(
                "give the four-point function either as D1, or as correlator: for example "
                "--D1 2h+1/2, or --correlator fermion"
            )
        if self.D1 is None:
            return self.correlator
        h = self.external
        return along_the_flow(h, written_in_h(self.D1, "D1", h), self.operators)

    def chosen_method(self) -> Method:
        """The options of the other method are refused."""
        shared: dict[str, Any] = {"head": self.head, "prec": self.prec}
        if self.method in ("banded", None) and self.d == 1:
            self._refuse("to the banded method", "level")
            levels = self.n_trunc, self.extra_eval
            return Banded(self.Lambda, *levels, x_matrices=self.x_matrices, **shared)
        if self.method not in ("sos", None):
            raise InputError(f"method: give banded or sos, not {self.method!r}")
        self._refuse("to the sos method", "n_trunc", "extra_eval", "x_matrices", "search", "export")
        return Squares(self.Lambda, self.level, **shared)

    def context(self) -> Context:
        names = (field.name for field in fields(Context) if hasattr(self, field.name))
        return Context(**{name: getattr(self, name) for name in names})

    def _refuse(self, where: str, *names: str) -> None:
        """Those of these options that were given."""
        for name in names:
            if listed(getattr(self, name)) not in ([], listed(getattr(Options, name))):
                flag = "nTrunc" if name == "n_trunc" else name
                raise InputError(f"{flag}: this option does not apply {where}")


def listed(dimensions: Any) -> list[Real]:
    """From none, one or several."""
    if isinstance(dimensions, Iterable) and not isinstance(dimensions, str):
        return list(dimensions)
    return [] if dimensions is None else [dimensions]


def by_spin(given: Dimensions | BySpin | None, name: str) -> list[tuple[int | None, Real]]:
    """Pairs of a spin and a dimension. The spin is None where only a dimension is given."""
    if isinstance(given, Mapping):
        return list(given.items())
    pairs: list[tuple[int | None, Real]] = []
    for item in listed(given):
        if not (isinstance(item, str) and "=" in item):
            pairs.append((None, item))
        elif match := re.fullmatch(r"\s*([+-]?[0-9]{1,9})\s*=([^=]+)", item):
            pairs.append((int(match[1]), match[2].strip()))
        else:
            raise InputError(
                f"{name}: give one spin and one dimension, as in 0=2, not {item[:40]!r}"
            )
    return pairs
