"""The options of the sums of squares, and their defaults."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ...functionals.frames import PAPER, SYMMETRIC, TWO_COPIES, Frame
from ...functionals.squares.face import has_face
from ...solver.errors import InputError
from ...solver.exact import log2
from ...solver.exports import with_synonyms
from ...solver.linalg.kernel import MAX_PRECISION
from ...solver.parallel.team import Team
from ...solver.sdp.settings import Settings
from ...statement import F0Squared, Statement
from ...verification import MAX_DEGREE, MAX_HEAD
from ..program import Added, Method, check_whole
from .identity import Shape
from .program import SquaresProgram
from .sizes import bytes_needed

_HEADS = {1: 12, 2: 8}  # by the number of dimensions


@with_synonyms
@dataclass(frozen=True)
class Squares(Method):
    """Sums of squares of operators, with derivatives up to the order `Lambda`.

    They cover every level n at once. In one dimension, a higher `level` tightens the bound at the
    same order. At an isolated dimension, the first `head` levels have freedom of their own, by
    default 12, or 8 in two dimensions. `prec` is the precision to begin with, in bits. Results are
    numerical until a certificate proves them.
    """

    Lambda: int = 2
    level: int = 0
    head: int | None = field(default=None, kw_only=True)
    prec: int | None = field(default=None, kw_only=True)
    _rational: bool = field(default=False, kw_only=True, repr=False)
    _keeps_paper_frame: bool = field(default=False, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        check_whole("Lambda", self.Lambda or 0, 1, MAX_DEGREE)
        check_whole("level", self.level, 0, MAX_DEGREE)
        object.__setattr__(self, "Lambda", int(self.Lambda))
        object.__setattr__(self, "level", int(self.level or 0))
        if (degree := self.Lambda + 2 * self.level) > MAX_DEGREE:
            raise InputError(f"Lambda + 2·level must be at most {MAX_DEGREE}, not {degree}")
        check_whole("head", self.head, 1, MAX_HEAD)
        if self.prec is not None:
            Settings(precision=self.prec)

    def frame(self, like: Statement, objective: F0Squared | None) -> Frame:
        """F₀ is an infinite sum in the symmetric frame, and a level means another congruence."""
        if like.d == 2:
            if self.level:
                raise InputError("level: this option does not apply with d = 2; raise Lambda")
            return TWO_COPIES
        return PAPER if objective or self.level or self._keeps_paper_frame else SYMMETRIC

    def as_begun(self, identity: Mapping[str, Any]) -> "Squares":
        """A search that was stored in the paper's frame goes on there."""
        return replace(self, _keeps_paper_frame=identity.get("frame") is None)

    def bits(self, like: Statement, objective: F0Squared | None) -> int:
        """Each unit of the degree costs about 15 bits, and half as many in the symmetric frame."""
        h, shape = max(like.h, like.gap / 2) if objective else like.h, self._shape(like, objective)
        each = (8 if shape.frame.symmetric else 16) + max(log2(h), 0)
        bits = 128 + each * shape.degree + 4 * max(-log2(10 * h), 0)
        return self.prec or min(64 * math.ceil(bits / 64), MAX_PRECISION)

    def memory(self, like: Statement, objective: F0Squared | None, ranks: int) -> float:
        shape = self._shape(like, objective)
        return bytes_needed(shape.regions(like), shape.degree, self.bits(like, objective), ranks)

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
        return SquaresProgram(self._shape(like, objective), like, objective, precision, team)

    def _shape(self, like: Statement, objective: F0Squared | None) -> Shape:
        head = self.head or _HEADS[like.d]
        return Shape(self.frame(like, objective), self.Lambda, self.level, head, self._rational)
