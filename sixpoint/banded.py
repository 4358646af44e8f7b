"""What the banded problems share: the levels n, their blocks as a PMP, and the exact check."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from flint import fmpq, fmpq_poly

from .functionals.decomposition import INFINITY, Decomposition
from .solver.errors import InputError
from .solver.pmp import PolynomialBlock

MAX_LEVEL = 10**12
_EVERY_LEVEL_TO = 100
_CHECKED_TO = 10**6
_CHECK_RATIO = 1.25


@dataclass(frozen=True)
class LevelCheck:
    """Where the blocks of a functional were proved positive for every Δ above the gap."""

    imposed: tuple[int, ...]  # −1 is n = ∞
    added: tuple[int, ...]  # those of `imposed` that an earlier check asked for
    every_level_to: int
    sampled_to: int
    count: int

    def __str__(self) -> str:
        return (
            f"every n ≤ {self.every_level_to} and {self.count - self.every_level_to - 1} more "
            f"levels up to n = {self.sampled_to}"
        )


class Levels:
    """The levels at which positivity is imposed, as in the paper's Appendix A.2, and more to check."""

    def __init__(
        self, least_n_trunc: int, n_trunc: int | None, extra_eval: str | Iterable[int] | None
    ) -> None:
        if n_trunc is None:
            n_trunc = least_n_trunc + 7
        if not least_n_trunc <= n_trunc <= 10**4:
            raise InputError(
                f"nTrunc must be between {least_n_trunc} and 10000 at this Λ, not {n_trunc}"
            )
        if extra_eval is None:
            extra_eval = [*(n_trunc * k // 2 for k in (3, 4, 6, 10, 20, 60, 400)), INFINITY]
        self.n_trunc, self.extra_eval = n_trunc, _level_list(extra_eval)
        self.added: list[int] = []

    @property
    def imposed(self) -> list[int]:
        levels = {*range(self.n_trunc + 1), *self.extra_eval, *self.added}
        return sorted(levels, key=lambda n: math.inf if n == INFINITY else n)

    @property
    def checked(self) -> list[int]:
        """The finite levels to check: all low ones, the imposed ones, and a geometric sequence."""
        count = math.ceil(math.log(_CHECKED_TO / self._dense, _CHECK_RATIO))
        sparse = (min(round(self._dense * _CHECK_RATIO**i), _CHECKED_TO) for i in range(count + 1))
        return sorted({*range(self._dense + 1), *sparse, *self.imposed} - {INFINITY})

    def add(self, failing: Sequence[int]) -> list[int]:
        """Impose a few levels from each run of neighbours that failed, and return them."""
        place = {n: i for i, n in enumerate(self.checked)}
        runs: list[list[int]] = []
        for n in failing:
            if not runs or place[n] > place[runs[-1][-1]] + 1:
                runs.append([])
            runs[-1].append(n)
        picked = {run[len(run) * quarter // 4] for run in runs for quarter in (1, 3)}
        new = sorted(picked - set(self.imposed))
        self.added += new
        return new

    def report(self) -> LevelCheck:
        checked = self.checked
        added = tuple(sorted(self.added))
        return LevelCheck(tuple(self.imposed), added, self._dense, checked[-1], len(checked))

    @property
    def _dense(self) -> int:
        return max(_EVERY_LEVEL_TO, 2 * self.n_trunc)


def level_name(n: int) -> str:
    return "n = ∞" if n == INFINITY else f"n = {n}"


def polynomial_block(decomposition: Decomposition, n: int, gap: fmpq) -> PolynomialBlock:
    """Block n for Δ ≥ gap, with x in units that suit the level, and rows of comparable size."""
    assert decomposition.h is not None
    unit = fmpq(1) if n == INFINITY else n + 1 + decomposition.h.floor()
    stretch = fmpq_poly([0, unit / fmpq(4)])
    # Entry (j, j) grows like this power of Δ/n.
    size = fmpq(1) if n == INFINITY else unit / fmpq(n + 1)
    Lambda, r = decomposition.Lambda, (decomposition.Lambda + 1) // 2
    scales = [1 / size ** ((Lambda + abs(r - j)) // 2) for j in range(Lambda + 1)]
    entries = {
        (j, k): {i: p(stretch) * (scales[j] * scales[k]) for i, p in terms.items()}
        for (j, k), terms in decomposition.block(n, gap).items()
    }
    degree = max(p.degree() for terms in entries.values() for p in terms.values())
    return PolynomialBlock(Lambda + 1, degree, entries, source=level_name(n))


def _level_list(levels: str | Iterable[int]) -> tuple[int, ...]:
    words = re.findall(r"[^,\s]+", levels) if isinstance(levels, str) else map(str, levels)
    numbers = []
    for word in words:
        if not re.fullmatch(r"-1|\+?[0-9]{1,13}", word) or int(word) > MAX_LEVEL:
            raise InputError(
                f"extra_eval: {word!r} is not a level; give whole numbers up to 10^12, or -1 for ∞"
            )
        numbers.append(int(word))
    return tuple(numbers)
