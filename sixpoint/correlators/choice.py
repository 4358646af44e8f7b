"""From what a user gives as the four-point function to a `Correlator`."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from flint import fmpq

from ..solver.errors import InputError
from ..solver.exact import decimal, rational
from ..text.formula import from_sympy, parse
from ..text.reals import shortened
from ..verification import NAMES
from .closed import ClosedForm
from .correlator import Correlator
from .exchange import Towers
from .flow import Flow
from .free import free_sign
from .limit import Progress, check_range, continuation_notice, limit
from .table import read_table, table_of_pairs

_FREE = "1 + (chi/(1 - chi))^(2h) {} chi^(2h)"
# For each d, the correlators that have a name: their formulas, and what a sentence calls them.
_NAMED = {
    1: {
        "boson": (_FREE.format("+"), "the exact free correlator of the boson"),
        "fermion": (_FREE.format("-"), "the exact free correlator of the fermion"),
    },
    2: {
        "free": (
            "1 + abs(z)^(2 Delta) + abs(z/(1 - z))^(2 Delta)",
            "the exact correlator of the generalised free field",
        ),
        "cosine": (
            "(abs(z^2/(1 - z))^(2 Delta) + abs(1 - z)^(2 Delta) + abs(1 - z)^(-2 Delta))/2",
            "the exact correlator of the cosine of a free field",
        ),
        "ising": (
            "(abs(1 + sqrt(1 - z)) + abs(1 - sqrt(1 - z)))/(2 abs(1 - z)^0.25)",
            "the exact correlator of σ in the Ising model",
        ),
    },
}
_ISING_DIMENSION = fmpq(1, 8)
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

    def prepare(self, progress: Progress | None) -> None:
        limit(self.h, self.D1, self.operators, progress)

    def towers(self, Lambda: int, symmetric: bool) -> Towers:
        found = limit(self.h, self.D1, self.operators)
        return Towers.of_spectra(self.h, found.solutions, Lambda, symmetric, found.weights)


def along_the_flow(h: fmpq, D1: fmpq, operators: int) -> Correlator:
    """At its two ends, the flow has a closed form. They stay exact where h is shortened."""
    h, excess = shortened(h, "h"), shortened(D1 - 2 * h + 2, "D1") - 2
    D1 = 2 * h + excess
    if sign := free_sign(h, D1):
        return correlator_of("boson" if sign > 0 else "fermion", h)
    return Extremal(h, D1, operators)


def correlator_of(given: Any, h: fmpq, d: int = 1) -> Correlator:
    """The four-point function of a field of dimension `h`, in `d` dimensions.

    `given` is a name, a formula, a SymPy expression, or a correlator already. In one dimension it
    may also be a CSV file, a list of pairs (Δ, C²), or a `Flow`.
    """
    if isinstance(given, Flow) and d == 1 and given.h is not None:
        given = along_the_flow(rational(given.h), rational(given.D1), given.operators)
    if isinstance(given, Correlator):
        if given.d != d:
            raise InputError(f"correlator: it belongs to d = {given.d}, not to d = {d}")
        if given.h != h:
            raise InputError(
                f"correlator: it has {NAMES[d][0]} = {decimal(given.h)}, not {decimal(h)}"
            )
        return given
    if hasattr(given, "free_symbols") and not getattr(given, "is_Matrix", False):
        return ClosedForm(h, from_sympy(given, "correlator", d), d=d)
    is_file = isinstance(given, os.PathLike)
    if isinstance(given, str):
        name = given.strip().lower()
        if d == 2 and name == "ising" and h != _ISING_DIMENSION:
            raise InputError(f"correlator: ising has the dimension 1/8, not {decimal(h)}")
        text, title = _NAMED[d].get(name, (given, ""))
        is_file = not title and bool(_FILE_NAME.fullmatch(given) or os.path.isfile(given))
        if title or not (is_file or name.isalpha()):
            return ClosedForm(h, parse(text, (*NAMES[d], "pi"), "correlator"), title, d=d)
    if d == 1 and is_file:
        return read_table(given, h)
    if d == 1 and isinstance(given, Iterable) and not isinstance(given, str | bytes):
        return table_of_pairs(given, h)
    kinds = {
        1: "a formula in chi and h, a CSV file, a list of pairs (Δ, C²) or a Flow",
        2: "or a formula in z, zbar and Delta",
    }
    raise InputError(
        f"correlator: in {'one dimension' if d == 1 else 'two dimensions'}, give "
        f"{', '.join(_NAMED[d])}, {kinds[d]}, not {repr(given)[:40]}"
    )
