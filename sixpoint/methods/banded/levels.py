"""What the banded problems share: the levels n, their blocks as a PMP, and the exact check."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from flint import fmpq, fmpq_poly

from ...functionals.banded.decomposition import INFINITY, Decomposition
from ...solver.errors import InputError
from ...solver.pmp.program import PolynomialBlock

MAX_LEVEL = 10**12
_EVERY_LEVEL_TO = 100
CHECKED_TO = 10**6
_CHECK_RATIO = 1.25
_EXTRA_PERCENT = (125, 150, 200, 300, 500, 1000, 5000)  # of nTrunc
# Solutions turn negative in the first wide hole between the levels. These narrow the holes.
_FINE_PERCENT = (106, 112, 118, 132, 140, 170, 240)


class Levels:
    """The levels at which positivity is imposed (the paper's Appendix A.2), and more to check."""

    def __init__(
        self,
        least_n_trunc: int,
        n_trunc: int | None,
        extra_eval: str | Iterable[int] | None,
        *,
        finely: bool = False,
    ) -> None:
        if n_trunc is None:
            n_trunc = 5 * (least_n_trunc + 1) // 2
        if not least_n_trunc <= n_trunc <= 10**4:
            raise InputError(
                f"nTrunc must be between {least_n_trunc} and 10000 at this Λ, not {n_trunc}"
            )
        if extra_eval is None:
            percentages = _EXTRA_PERCENT + _FINE_PERCENT * finely
            extra_eval = [*(n_trunc * k // 100 for k in percentages), INFINITY]
        self.n_trunc, self.extra_eval = n_trunc, _level_list(extra_eval)
        self.added: list[int] = []
        self.initial = self.imposed

    @property
    def imposed(self) -> list[int]:
        levels = {*range(self.n_trunc + 1), *self.extra_eval, *self.added}
        return sorted(levels, key=lambda n: math.inf if n == INFINITY else n)

    @property
    def checked(self) -> list[int]:
        """The finite levels to check: all low ones, the imposed ones, and a geometric sequence."""
        dense = max(_EVERY_LEVEL_TO, 2 * self.n_trunc)
        count = math.ceil(math.log(CHECKED_TO / dense, _CHECK_RATIO))
        sparse = (min(round(dense * _CHECK_RATIO**i), CHECKED_TO) for i in range(count + 1))
        return sorted({*range(dense + 1), *sparse, *self.imposed} - {INFINITY})

    def add(self, failing: Sequence[int]) -> bool:
        """Impose a few levels from each run of neighbours that failed. False if none is new."""
        imposed = set(self.imposed)
        place = {n: i for i, n in enumerate(sorted({*self.checked, *failing}))}
        runs: list[list[int]] = []
        for n in sorted(set(failing) - imposed):
            if not runs or place[n] > place[runs[-1][-1]] + 1:
                runs.append([])
            runs[-1].append(n)
        self.added += sorted({run[len(run) * eighth // 8] for run in runs for eighth in (1, 3, 6)})
        if runs and runs[-1][-1] >= CHECKED_TO and INFINITY not in imposed:
            self.added.append(INFINITY)
        return bool(runs)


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


def renumbered(block: PolynomialBlock, places: Mapping[int, int]) -> PolynomialBlock:
    """The block with variable i at `places[i]`, and without the variables that have no place."""
    entries = {
        entry: {places[i]: p for i, p in terms.items() if i in places}
        for entry, terms in block.entries.items()
    }
    return replace(block, entries=entries)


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
