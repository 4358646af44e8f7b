"""The options of the sums of squares, and their defaults."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

from ...functionals.squares.face import has_face
from ...solver.errors import InputError
from ...solver.exact import log2
from ...solver.linalg.kernel import MAX_PRECISION
from ...solver.parallel.team import Team
from ...solver.sdp.settings import Settings
from ...statement import F0Squared, Statement
from ...verification import MAX_DEGREE, MAX_HEAD
from ..program import Added, Method, check_whole
from .identity import Shape
from .program import SquaresProgram

_HEAD = 12


@dataclass(frozen=True)
class Squares(Method):
    """Sums of squares of operators, with derivatives up to the order `Lambda`.

    They cover every level n at once. A higher `level` tightens the bound at the same order. At an
    isolated dimension, the first `head` levels have freedom of their own, by default 12. `prec` is
    the precision to begin with, in bits. Results are numerical until a certificate proves them.
    """

    Lambda: int = 2
    level: int = 0
    head: int | None = field(default=None, kw_only=True)
    prec: int | None = field(default=None, kw_only=True)
    _rational: bool = field(default=False, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        check_whole("Lambda", self.Lambda or 0, 1, MAX_DEGREE)
        check_whole("level", self.level, 0, MAX_DEGREE)
        object.__setattr__(self, "Lambda", int(self.Lambda))
        object.__setattr__(self, "level", int(self.level or 0))
        if (degree := self._shape.degree) > MAX_DEGREE:
            raise InputError(f"Lambda + 2·level must be at most {MAX_DEGREE}, not {degree}")
        check_whole("head", self.head, 1, MAX_HEAD)
        if self.prec is not None:
            Settings(precision=self.prec)

    def bits(self, like: Statement, objective: F0Squared | None) -> int:
        """For residuals of 1e-30: the solver loses about 15 bits for each unit of the degree."""
        h, degree = max(like.h, like.gap / 2) if objective else like.h, self._shape.degree
        bits = 128 + 16 * degree + degree * max(log2(h), 0) + 4 * max(-log2(10 * h), 0)
        return self.prec or min(64 * math.ceil(bits / 64), MAX_PRECISION)

    def memory(self, like: Statement, objective: F0Squared | None, ranks: int) -> float:
        """The set-up holds a few matrices on the entries, and the pairings of each cone."""
        degree, head = self._shape.degree, self._shape.head
        at_one = (degree + 1) * (head + degree + 1)
        entries = math.comb(degree + 3, 3) + len(like.isolated) * at_one
        pairings = (degree + 1) ** 7 / 15 + len(like.isolated) * degree * at_one**2
        return (10 * entries**2 + pairings) * (self.bits(like, objective) / 4 + 16)

    def identity(self, objective: F0Squared | None) -> dict[str, Any]:
        method = "rational sos" if self._rational else "sos"
        return {"method": method, "Lambda": self.Lambda, "level": self.level, "head": self.head}

    def for_proof(self) -> "Squares":
        """For Λ = 6, 9, … the best bound needs √2, and a rational proof gives up a little of it."""
        return replace(self, _rational=has_face(self.Lambda) and self.Lambda > 3)

    def program(
        self,
        like: Statement,
        objective: F0Squared | None,
        precision: int,
        team: Team,
        added: Added = (),
    ) -> SquaresProgram:
        return SquaresProgram(self._shape, like, objective, precision, team)

    @property
    def _shape(self) -> Shape:
        return Shape(self.Lambda, self.level, self.head or _HEAD, self._rational)
