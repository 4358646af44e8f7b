"""The levels n of the banded method, and their blocks."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby

from flint import fmpq, fmpq_poly

from ...functionals.banded.decomposition import INFINITY, Decomposition
from ...solver.errors import InputError
from ...solver.pmp.program import PolynomialBlock

MAX_LEVEL = 10**12
X_UNIT = fmpq(1, 4)  # of Δ/n
_EVERY_LEVEL_TO = 100
CHECKED_TO = 10**6
_CHECK_RATIO = 1.25
_FAR_LEVEL = 10**9
_HEAVY, _LEVELS_PER_H = 5, 200
_SHORT_RUN = 8  # of failing levels, which is imposed whole
_EXTRA_PERCENT = (125, 150, 200, 300, 500, 1000, 5000)  # of nTrunc
# Solutions turn negative in the first wide hole between the levels. These narrow the holes.
_FINE_PERCENT = (106, 112, 118, 132, 140, 170, 240)


@dataclass(frozen=True)
class Levels:
    """The levels at which positivity is imposed (the paper's Appendix A.2), and more to check."""

    n_trunc: int
    extra_eval: tuple[int, ...]
    added: tuple[int, ...] = ()

    @cached_property
    def imposed(self) -> list[int]:
        levels = {*range(self.n_trunc + 1), *self.extra_eval, *self.added}
        return sorted(levels, key=lambda n: math.inf if n == INFINITY else n)

    def suspects(self, first: int) -> list[int]:
        """Where else to look if `first` fails: nearby, at low levels, and in geometric steps."""
        dense = max(_EVERY_LEVEL_TO, 2 * self.n_trunc)
        count = math.ceil(math.log(CHECKED_TO / dense, _CHECK_RATIO))
        sparse = (min(round(dense * _CHECK_RATIO**i), CHECKED_TO) for i in range(count + 1))
        # A run of failures may fit between two of the steps.
        nearby = (first + first * i * i // 1024 for i in range(17))
        return sorted(n for n in {*range(dense + 1), *sparse, *nearby, *self.imposed} if n >= first)

    def extended(self, first: int, holds: Callable[[int], bool], spare: int = 0) -> "Levels":
        """With a few levels from each run of neighbours that fail, and about `spare` more.

        A run may have no end although n = ∞ is imposed: where that block is singular, the term in
        1/n decides the sign. Imposing a level N leaves that term wrong by about 1/N, so levels
        within the run would hardly help, and a far one is added.
        """
        imposed = set(self.imposed)
        groups = groupby(self.suspects(first), lambda n: n not in imposed and not holds(n))
        runs = [list(run) for failed, run in groups if failed]
        new = {run[len(run) * eighth // 8] for run in runs for eighth in (1, 3, 6)}
        new.update(n for run in runs if len(run) <= _SHORT_RUN for n in run)
        if spare:
            failing = [n for run in runs for n in run]
            new.update(failing[:: 1 + len(failing) // spare])
        if runs and runs[-1][-1] >= CHECKED_TO:
            new.add(_FAR_LEVEL if INFINITY in imposed else INFINITY)
        # If none fails, the exact check ran out at `first`, where the block is nearly singular.
        return replace(self, added=(*self.added, *sorted((new - imposed) or {first} - imposed)))


def default_extra_levels(n_trunc: int, finely: bool) -> tuple[int, ...]:
    return (*(n_trunc * k // 100 for k in _EXTRA_PERCENT + _FINE_PERCENT * finely), INFINITY)


def levels_for_heavy_field(n_trunc: int, h: fmpq) -> tuple[int, ...]:
    """The blocks change on the scale n ∼ h, so a large h needs levels far beyond nTrunc."""
    last = _LEVELS_PER_H * float(h) if h > _HEAVY else n_trunc
    count = math.floor(math.log(last / n_trunc, _CHECK_RATIO))
    return tuple(round(n_trunc * _CHECK_RATIO**i) for i in range(1, count + 1))


def level_name(n: int) -> str:
    return "n = ∞" if n == INFINITY else f"n = {n}"


def x_unit(n: int, h: fmpq) -> fmpq:
    """The change of Δ, or of Δ/n in the limit, for each unit of a block's x."""
    return X_UNIT * (1 if n == INFINITY else n + 1 + h.floor())


def polynomial_block(decomposition: Decomposition, n: int, gap: fmpq) -> PolynomialBlock:
    """Block n for Δ ≥ gap, with x in units that suit the level, and rows of comparable size."""
    assert decomposition.h is not None
    unit = x_unit(n, decomposition.h)
    stretch = fmpq_poly([0, unit])
    # Entry (j, j) grows like this power of Δ/n.
    size = fmpq(1) if n == INFINITY else unit / (X_UNIT * (n + 1))
    Lambda, r = decomposition.Lambda, (decomposition.Lambda + 1) // 2
    scales = [1 / size ** ((Lambda + abs(r - j)) // 2) for j in range(Lambda + 1)]
    entries = {
        (j, k): {i: p(stretch) * (scales[j] * scales[k]) for i, p in terms.items()}
        for (j, k), terms in decomposition.block(n, gap).items()
    }
    degree = max(p.degree() for terms in entries.values() for p in terms.values())
    return PolynomialBlock(Lambda + 1, degree, entries, source=level_name(n))


def renumbered(block: PolynomialBlock, places: Mapping[int, int]) -> PolynomialBlock:
    """The block with variable i at `places[i]`, and without the variables that have no place."""
    entries = {
        entry: {places[i]: p for i, p in terms.items() if i in places}
        for entry, terms in block.entries.items()
    }
    return replace(block, entries=entries)


def level_list(levels: str | Iterable[int]) -> tuple[int, ...]:
    words = re.findall(r"[^,\s]+", levels) if isinstance(levels, str) else map(str, levels)
    numbers = []
    for word in words:
        if not re.fullmatch(r"-1|\+?[0-9]{1,13}", word) or int(word) > MAX_LEVEL:
            raise InputError(
                f"extra_eval: {word!r} is not a level; give whole numbers up to 10^12, or -1 for ∞"
            )
        numbers.append(int(word))
    return tuple(numbers)
