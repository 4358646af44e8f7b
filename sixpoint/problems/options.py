"""The options of the three bounds, and the statement, method and context that they describe."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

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
from ..text.reals import shortened

Dimensions = Real | Iterable[Real]


@dataclass(frozen=True, kw_only=True)
class Options:
    """All that `gap_max`, `triple_max` and `four_point_max` take. Each passes on its own."""

    h: Real | None = None
    D1: Real | None = None
    correlator: Any = None
    operators: int = DEFAULT_OPERATORS
    triple: Real | None = None
    gap: Real | None = None
    isolated: Dimensions | None = ()
    lower: bool = False
    Lambda: int = 2
    method: str = "banded"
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
    threads: int | None = None
    team: Team | None = None
    progress: Callable[[str], None] | None = None

    @cached_property
    def external(self) -> fmpq:
        """The dimension of φ."""
        if self.h is None:
            raise InputError("give the dimension of φ, as in --h 0.1")
        if isinstance(self.h, str) and re.search(r":|[./].*,", self.h):
            raise InputError("give one dimension of φ; `sixpoint scan` takes lists and ranges")
        return checked_h(self.h)

    def statement(self, gap: Real, *more: At, correlator: Any = None) -> Statement:
        isolated = map(At, listed(self.isolated))
        return Statement(self.external, [*more, *isolated, Above(gap)], correlator)

    def four_point_function(self) -> Any:
        """What one of the options `D1` and `correlator` names."""
        if (self.D1 is None) == (self.correlator is None):
            raise InputError(
                "give the four-point function either as D1, or as correlator: for example "
                "--D1 2h+1/2, or --correlator fermion"
            )
        if self.D1 is None:
            return self.correlator
        # Where h was rounded, this keeps the ends of the flow exact.
        h = self.external
        excess = shortened(written_in_h(self.D1, "D1", h) - 2 * h + 2, "D1") - 2
        return along_the_flow(h, 2 * h + excess, self.operators)

    def chosen_method(self) -> Method:
        """The options of the other method are refused."""
        shared: dict[str, Any] = {"head": self.head, "prec": self.prec}
        if self.method == "banded":
            self._refuse("to the banded method", "level")
            levels = self.n_trunc, self.extra_eval
            return Banded(self.Lambda, *levels, x_matrices=self.x_matrices, **shared)
        if self.method != "sos":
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


def listed(dimensions: Dimensions | None) -> list[Real]:
    """From none, one or several."""
    if isinstance(dimensions, Iterable) and not isinstance(dimensions, str):
        return list(dimensions)
    return [] if dimensions is None else [dimensions]
