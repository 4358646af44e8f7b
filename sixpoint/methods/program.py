"""What the search asks of a method, and of the programs that it makes.

Without an objective, a program maximises t such that α − t·1 is positive on every part of the
spectrum, α is normalised, and α(h)[F^φ] less its error is at least t units if there is a
correlator. So t > 0 excludes the statement.

With an objective, it maximises α(h)[F^φ] such that α is positive on every part, and
α(Δ₃)[F] ≥ ±F₀². The sum rule then gives ±F₀² ≤ −3^(Δ₃ − h) α(h)[F^φ].
"""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Protocol

from flint import arb, fmpq

from ..correlators.cache import BITS
from ..functionals.frames import PAPER, Frame
from ..solver.continuation.family import Family
from ..solver.errors import InputError
from ..solver.exact import rational, working_precision
from ..solver.parallel.team import Team
from ..solver.pmp.program import PMP
from ..solver.sdp.problem import Point
from ..statement import F0Squared, Statement
from ..text.reals import between
from ..verification import Certificate, SymmetricCertificate

Added = Sequence[Sequence[int]]  # for each part of the spectrum, the levels that refinement added


class Program(Family[Statement], Protocol):
    """SDPs of one shape, for statements that differ in their numbers.

    `check` gives α in `basis(Lambda, h, frame)`. Its violations map parts of the spectrum to a
    level that fails there.
    """

    accuracy: fmpq  # to which an optimum is worth finding
    added: Added = ()

    def certificate(
        self, statement: Statement, point: Point
    ) -> Certificate | SymmetricCertificate | None:
        """A verified proof near a checked point; None if it has too little slack."""


class Method(Protocol):
    """A way to impose positivity. `like` is the statement with the highest gap to be tried."""

    can_export: ClassVar[bool] = False

    @property
    def Lambda(self) -> int: ...

    @property
    def prec(self) -> int | None: ...

    def frame(self, like: Statement, objective: F0Squared | None) -> Frame:
        """Where its functionals live. It refuses a statement that it cannot take."""
        if like.d == 2:
            raise InputError("method: the banded method is for one dimension; use sos with d = 2")
        return PAPER

    def bits(self, like: Statement, objective: F0Squared | None) -> int:
        """The precision to begin with."""

    def memory(self, like: Statement, objective: F0Squared | None, ranks: int) -> float:
        """About the most bytes that one rank holds."""

    def identity(self, objective: F0Squared | None) -> dict[str, Any]:
        """The options that a checkpoint must agree on."""

    def program(
        self,
        like: Statement,
        objective: F0Squared | None,
        precision: int,
        team: Team,
        added: Added = (),
    ) -> Program: ...

    def pmp(self, statement: Statement, objective: F0Squared | None, added: Added = ()) -> PMP:
        """The whole program, for other solvers, if the method `can_export`."""
        raise TypeError(f"{self} has no polynomial matrix program")

    def as_begun(self, identity: Mapping[str, Any]) -> "Method":
        """With the choices that a stored search made, unless the user has made them."""
        return self

    def usual_steps(self) -> int:
        """About how many a search takes."""
        return 15 + 4 * self.Lambda

    def coefficient(
        self, value: fmpq, statement: Statement, objective: F0Squared, *, down: bool = False
    ) -> fmpq:
        """A value of the objective in the units of F₀², rounded up or `down`."""
        return times_power(value, fmpq(3), rational(objective.Delta) - statement.h, down=down)

    def coarse(self) -> "Method | None":
        """A far cheaper method whose bound on a plain gap lies just above this one's."""
        return None

    def for_proof(self) -> "Method":
        """The nearest method whose solutions can be rounded to certificates."""
        return self


def corner(objective: F0Squared | None, Delta: fmpq) -> int:
    """The multiple of F₀² that α must dominate at an isolated dimension."""
    return objective.sign if objective and objective.Delta == Delta else 0


def times_power(value: fmpq, base: fmpq, exponent: fmpq, *, down: bool = False) -> fmpq:
    """value·base^exponent, rounded up or `down`."""
    with working_precision(BITS):
        ball = value * arb(base) ** arb(exponent)
        return rational(ball.lower() if down else ball.upper())


def check_whole(name: str, value: object, least: int, most: int) -> None:
    """Refuse an option that is neither None nor a whole number in this range."""
    if value is None:
        return
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise InputError(f"{name} must be a whole number, not {repr(value)[:40]}")
    between(value.__index__(), name, least, most)
