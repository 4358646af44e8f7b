"""The derivative functionals of one order and their decomposition, as users get them."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from numbers import Integral
from typing import Any

from .functionals.banded.decomposition import Decomposition, Variable
from .functionals.derivatives import Functional
from .solver.display import brief
from .solver.errors import InputError
from .solver.exact import Real, decimal, fraction, rational
from .solver.exports import with_synonyms
from .text.reals import between, shortened

MAX_LAMBDA = 16


@brief("Lambda", "h")
@dataclass(frozen=True)
class FunctionalSet:
    """A basis of functionals with its X and C matrices. `h` is None when it is a symbol.

    The methods give SymPy matrices in the plain symbols Delta, n, h and x.
    """

    Lambda: int
    h: Fraction | None

    def __reduce__(self) -> tuple[object, ...]:
        return FunctionalSet, (self.Lambda, self.h)

    @cached_property
    def decomposition(self) -> Decomposition:
        """The same blocks as exact FLINT polynomials."""
        return Decomposition(self.Lambda, None if self.h is None else rational(self.h))

    @property
    def functionals(self) -> tuple[Functional, ...]:
        """The basis. Each has its `derivative` (a, b, c), its `theta` and its `bands`."""
        return self.decomposition.functionals

    @property
    def variables(self) -> tuple[Variable, ...]:
        """The functionals, then the unit form, then the X variables."""
        return self.decomposition.variables

    @property
    def count(self) -> int:
        """The number of independent functionals."""
        return len(self.functionals)

    def matrix(self, index: int) -> Any:
        """Block n of `variables[index]`, in units of w_n: M(Δ, n) of (3.26), or an X matrix."""
        from .functionals import symbolic

        return symbolic.block(self.decomposition, index)

    def conjugation(self) -> Any:
        """The diagonal C that makes C · matrix · C polynomial in Δ and finite as n → ∞."""
        from .functionals import symbolic

        return symbolic.conjugation(self.Lambda)

    def limit_matrix(self, index: int) -> Any:
        """The limit of C · matrix(index) · C as n → ∞ at fixed x = Δ/n."""
        from .functionals import symbolic

        return symbolic.limit_block(self.decomposition, index)

    def band_matrix(self, index: int, size: int) -> Any:
        """The top left corner of the infinite matrix of `functionals[index]`."""
        from .functionals import symbolic

        return symbolic.band_matrix(self.decomposition, index, size)


@with_synonyms
def derivative_functionals(Lambda: int, *, h: Real | None = None) -> FunctionalSet:
    """The independent functionals with up to `Lambda` derivatives, symbolic in h unless given."""
    if isinstance(Lambda, bool) or not isinstance(Lambda, Integral):
        raise InputError(f"Lambda must be a whole number, not {repr(Lambda)[:40]}")
    between(int(Lambda), "Lambda", 1, MAX_LAMBDA)
    if h is None:
        return FunctionalSet(int(Lambda), None)
    value = shortened(h, "h")
    if value <= 0:
        raise InputError(f"h must be positive, not {decimal(value)}")
    return FunctionalSet(int(Lambda), fraction(value))
