"""The options of the banded method, and their defaults."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ...functional_set import MAX_LAMBDA
from ...functionals.squares.face import has_face
from ...solver.errors import InputError
from ...solver.exact import log2
from ...solver.exports import with_synonyms
from ...solver.parallel.team import Team
from ...solver.pmp.program import PMP
from ...solver.sdp.settings import Settings
from ...statement import F0Squared, Statement
from ...verification import MAX_DEGREE, MAX_HEAD
from ..program import Added, Method, check_whole
from ..squares.method import Squares
from .blocks import Blocks
from .levels import Levels, default_extra_levels, level_list, levels_for_heavy_field
from .program import BandedProgram

# From this Λ on, fewer X matrices, finer levels and the trace of the blocks pay in a navigator.
_LARGE_LAMBDA = 5
_MAX_N_TRUNC = 10**4
# Blocks at one dimension are constant, so they are cheap, and an optimum presses on many of them.
_MORE_ISOLATED_LEVELS = 30


@with_synonyms
@dataclass(frozen=True)
class Banded(Method):
    """The paper's method, with derivatives up to the order `Lambda`. Its results are proved.

    Positivity is imposed at the levels n ≤ `n_trunc` and at those of `extra_eval`, where −1 is
    n = ∞; by default they reach further if h is large. All other levels are checked exactly, and
    imposed if they fail. `x_matrices` is `all` or `fewer`. At an isolated dimension, the first
    `head` levels have freedom of their own. `prec` is the precision to begin with, in bits. None
    leaves a choice to the method.
    """

    can_export = True

    Lambda: int = 2
    n_trunc: int | None = None
    extra_eval: str | Iterable[int] | None = None
    x_matrices: str | None = field(default=None, kw_only=True)
    head: int | None = field(default=None, kw_only=True)
    prec: int | None = field(default=None, kw_only=True)
    _trace: str | None = field(default=None, kw_only=True, repr=False)
    _off_face: bool = field(default=False, kw_only=True, repr=False)  # as in old checkpoints
    _follows_h: bool | None = field(default=None, kw_only=True, repr=False)  # the levels

    def __post_init__(self) -> None:
        check_whole("Lambda", self.Lambda or 0, 1, MAX_LAMBDA)
        object.__setattr__(self, "Lambda", int(self.Lambda))
        check_whole("head", self.head, 0, MAX_HEAD)
        check_whole("nTrunc", self.n_trunc, 2 * self.Lambda - 1, _MAX_N_TRUNC)
        if self.extra_eval is not None:
            object.__setattr__(self, "extra_eval", level_list(self.extra_eval))
        if self.x_matrices not in (None, "all", "fewer"):
            raise InputError(f"x_matrices: give all or fewer, not {self.x_matrices!r}")
        if self.prec is not None:
            Settings(precision=self.prec)

    def bits(self, like: Statement, objective: F0Squared | None) -> int:
        Lambda = self.Lambda
        if objective:
            return self.prec or 192 + 64 * ((Lambda + 1) // 2)
        bits = min(128 + 28 * Lambda, 192 + 12 * Lambda) + 64 * self._off_face
        return self.prec or 64 * round((bits + Lambda * abs(log2(like.h * 10))) / 64)

    def memory(self, like: Statement, objective: F0Squared | None, ranks: int) -> float:
        """B of two programs, and a few copies of Q."""
        Lambda, entries = self.Lambda, math.comb(self.Lambda + 2, 2)
        above, *others = (len(part.imposed) for part in self._levels(like, objective))
        shared = math.comb(Lambda + 3, 3) / 2
        moves = sum((Lambda - d) * math.comb(Lambda - d + 2, 2) for d in range(Lambda))
        fixed = sum((Lambda - d) * (Lambda - d + 1 + (self.head or Lambda)) for d in range(Lambda))
        rows = entries * (5 * Lambda / 4 + 2)
        numbers = above * rows * (2.4 * (shared + moves) + 3 * rows)
        numbers += sum(others) * entries * (2.4 * (shared + fixed) + 3 * entries)
        numbers = numbers / ranks + 6 * (2.5 * (shared + moves) + len(others) * fixed) ** 2
        return numbers * (self.bits(like, objective) / 8 + 16)

    def identity(self, objective: F0Squared | None) -> dict[str, Any]:
        large = self.Lambda >= _LARGE_LAMBDA and not objective
        n_trunc = self.n_trunc or 5 * self.Lambda
        given = self.extra_eval
        return {
            "method": "banded",
            "Lambda": self.Lambda,
            "nTrunc": int(n_trunc),
            "extra_eval": sorted(
                default_extra_levels(n_trunc, large) if given is None else level_list(given)
            ),
            "x_matrices": self.x_matrices or ("fewer" if large else "all"),
            "trace": self._trace or ("blocks" if large else "bands"),
            "follows_h": (given is None if self._follows_h is None else self._follows_h) or None,
            "head": self.head,
            "face": (has_face(self.Lambda) and not self._off_face) or None,
        }

    def as_begun(self, identity: Mapping[str, Any]) -> "Banded":
        if identity["method"] != "banded":
            return self
        return replace(
            self,
            extra_eval=identity["extra_eval"] if self.extra_eval is None else self.extra_eval,
            x_matrices=self.x_matrices or identity["x_matrices"],
            _trace=identity["trace"],
            _follows_h=bool(identity.get("follows_h")),
            _off_face=has_face(self.Lambda) and not identity.get("face"),
        )

    def usual_steps(self) -> int:
        return 15 + 2 * int(self.Lambda) ** 2

    def coarse(self) -> Squares | None:
        return Squares(self.Lambda) if _LARGE_LAMBDA <= self.Lambda <= MAX_DEGREE else None

    def for_proof(self) -> "Banded":
        return replace(self, _off_face=False)

    def program(
        self,
        like: Statement,
        objective: F0Squared | None,
        precision: int,
        team: Team,
        added: Added = (),
    ) -> BandedProgram:
        chosen, ceiling = self.identity(objective), max(21 * like.h / 10, like.gap)
        fewer = chosen["x_matrices"] == "fewer"
        blocks = Blocks(like, objective, ceiling, self.Lambda, self.head, fewer)
        levels = self._levels(like, objective, added)
        by_blocks = chosen["trace"] == "blocks"
        return BandedProgram(blocks, levels, precision, team, by_blocks, bool(chosen["face"]))

    def pmp(self, statement: Statement, objective: F0Squared | None, added: Added = ()) -> PMP:
        return self.program(statement, objective, 0, Team(), added).pmp()

    def _levels(
        self, like: Statement, objective: F0Squared | None, added: Added = ()
    ) -> list[Levels]:
        """Of the continuum, and then of each isolated dimension."""
        chosen = self.identity(objective)
        least = max(self.Lambda if self.head is None else self.head, 1) + self.Lambda - 1
        if like.isolated:
            check_whole("nTrunc", self.n_trunc, least, _MAX_N_TRUNC)
        at_one = self.n_trunc or least + _MORE_ISOLATED_LEVELS
        cuts = [chosen["nTrunc"], *[at_one] * len(like.isolated)]
        extra = tuple(chosen["extra_eval"])
        if chosen["follows_h"]:
            extra += levels_for_heavy_field(chosen["nTrunc"], like.h)
        return [
            Levels(cut, extra, tuple(more))
            for cut, more in zip(cuts, added or [()] * len(cuts), strict=True)
        ]
