"""From what a user gives as the four-point function to a `Correlator`."""

import os
import re
from dataclasses import dataclass
from typing import Any

from flint import fmpq

from ..solver.errors import InputError
from ..solver.exact import decimal
from ..text.formula import from_sympy, parse
from .closed import ClosedForm
from .correlator import Correlator
from .exchange import PhiExchange, of_flow
from .free import free_sign
from .limit import Progress, check_range, continuation_notice, limit
from .table import read_table

_NAMES = "chi", "h", "pi"
_FREE = {"boson": "+", "fermion": "-"}
_FILE_NAME = re.compile(r".*\.[A-Za-z]{2,4}", re.DOTALL)


@dataclass(frozen=True, repr=False)
class Extremal(Correlator):
    """The solution of the flow whose gap is `D1`."""

    D1: fmpq
    operators: int

    def __post_init__(self) -> None:
        check_range(self.h, self.D1, self.operators)

    @property
    def name(self) -> str:
        return "the extrapolated flow"

    @property
    def identity(self) -> str:
        return f"D1 = {self.D1}, {self.operators} operators"

    @property
    def caveat(self) -> str:
        return continuation_notice(self.h, self.D1)

    def exchange(self, Lambda: int, progress: Progress | None = None) -> PhiExchange:
        if progress:
            limit(self.h, self.D1, self.operators, progress)
        return of_flow(self.h, self.D1, Lambda, self.operators)


def along_the_flow(h: fmpq, D1: fmpq, operators: int) -> Correlator:
    """At its two ends, the flow has a closed form."""
    if sign := free_sign(h, D1):
        return correlator_of("boson" if sign > 0 else "fermion", h)
    return Extremal(h, D1, operators)


def correlator_of(given: Any, h: fmpq) -> Correlator:
    """`given` is a name, a formula, a SymPy expression, a CSV file, or a correlator already."""
    if isinstance(given, Correlator):
        if given.h != h:
            raise InputError(f"correlator: it has h = {decimal(given.h)}, not {decimal(h)}")
        return given
    if hasattr(given, "free_symbols"):
        return ClosedForm(h, from_sympy(given, "correlator"))
    if isinstance(given, os.PathLike):
        return read_table(given, h)
    if not isinstance(given, str):
        raise InputError("correlator: give boson, fermion, a formula in chi and h, or a CSV file")
    if sign := _FREE.get(name := given.strip().lower()):
        g = parse(f"1 + (chi/(1 - chi))^(2h) {sign} chi^(2h)", _NAMES, "correlator")
        return ClosedForm(h, g, f"the exact free correlator of the {name}")
    if _FILE_NAME.fullmatch(given) or os.path.isfile(given):
        return read_table(given, h)
    if name.isalpha():
        raise InputError(f"correlator: {given!r} is not boson, fermion, a formula or a file")
    return ClosedForm(h, parse(given, _NAMES, "correlator"))
