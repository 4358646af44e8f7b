"""Checks of a solution: its blocks in exact arithmetic, and its band matrix in ball arithmetic."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Literal

from flint import arb, ctx, fmpq, fmpq_mat, fmpq_mpoly, fmpq_poly, fmpz, fmpz_poly

from ..derivatives import RING, Functional, combine
from .decomposition import (
    INFINITY,
    Decomposition,
    Entry,
    FixedDecomposition,
    at_level,
    delta_of_x,
    entries,
    entry_factors,
)
from .roots import deciding_minors, indefinite_point
from .shortening import shortened

_SHORT_BITS = 100  # Most blocks are positive by more than this, and far quicker to check in it.


class BlockChecker:
    """The blocks of a decomposition at given values of all its variables.

    For a `Decomposition`, block n is tested on all of Δ = gap + x, x ≥ 0. A `FixedDecomposition`
    takes no gap, and `f0_squared` is the coefficient of the form F₀² to add: −1 tests α ⪰ F₀².
    """

    def __init__(
        self,
        decomposition: Decomposition | FixedDecomposition,
        values: Sequence[fmpq],
        gap: fmpq | None = None,
        *,
        f0_squared: fmpq | int = 0,
    ) -> None:
        if isinstance(decomposition, FixedDecomposition):
            if gap is not None:
                raise ValueError("a decomposition at fixed Δ takes no gap")
            gap = decomposition.Delta
        if gap is None or gap < 0 or decomposition.h is None:
            raise ValueError("checking blocks needs a gap ≥ 0 and a value of h")
        self.decomposition, self.gap, self._f0_squared = decomposition, gap, f0_squared
        self.values = values
        self.functional = combine(decomposition.functionals, values[: decomposition.unit_index])
        # amounts[j, k] is the total p(Δ, m) that goes into entry (j, k); row 0 holds the bands.
        self.amounts: dict[Entry, fmpq_mpoly] = {
            (j, k): RING.constant(0) if j else self.functional.bands[k]
            for j, k in entries(decomposition.Lambda)
        }
        self._head: dict[tuple[int, int, int | None], fmpq_poly] = {}
        for variable, value in zip(decomposition.variables, values, strict=True):
            j, k = variable.j, variable.k
            if variable.family == "head":
                term = fmpq_poly([0] * variable.powers[0] + [value])
                self._head[j, k, variable.level] = self._head.get((j, k, variable.level), 0) + term
            elif variable.family != "functional":
                self.amounts[j, k] = self.amounts[j, k] + RING.from_dict({variable.powers: value})

    def block(self, n: int) -> dict[Entry, fmpq_poly]:
        """The upper triangle of block n, as polynomials in x."""
        Lambda = self.decomposition.Lambda
        delta = delta_of_x(n, self.gap)
        if isinstance(self.decomposition, FixedDecomposition):
            delta = fmpq_poly([delta[0]])
        factors = entry_factors(Lambda, n, delta)
        block = {(j, k): self._amount(j, k, n if n == INFINITY else n + j) for j, k in factors}
        for j, k in factors:
            if j and (n >= j or n == INFINITY):
                block[0, k - j] -= self._amount(j, k, n)
        if n == 0:
            block[0, 0] += self._f0_squared
        return {entry: block[entry](delta) * factor for entry, factor in factors.items()}

    def violation(self, n: int) -> fmpq | None:
        """An x ≥ 0 where block n has a negative eigenvalue, or None, which proves there is none."""
        return block_violation(self.block(n))

    def is_positive(self, n: int) -> bool:
        """Whether block n is positive semidefinite for all x ≥ 0. The answer is exact."""
        return self.violation(n) is None

    def failing_levels(self, levels: Iterable[int]) -> list[int]:
        """Those of `levels` whose block is not positive semidefinite for all x ≥ 0."""
        return [n for n in levels if not self.is_positive(n)]

    def _amount(self, j: int, k: int, level: int) -> fmpq_poly:
        amount = at_level(self.amounts[j, k], level, self.decomposition.Lambda - (k - j))
        return amount + self._head.get((j, k, level), 0)


def block_violation(block: Mapping[Entry, fmpq_poly]) -> fmpq | None:
    """An x ≥ 0 where the matrix with this upper triangle has a negative eigenvalue, if any."""
    denominator = reduce(fmpz.lcm, (p.denom() for p in block.values()))
    size = max(k for _, k in block) + 1
    matrix = [[fmpz_poly()] * size for _ in range(size)]
    for (j, k), polynomial in block.items():
        matrix[j][k] = (polynomial * denominator).numer()
    is_long = max(p.height_bits() for row in matrix for p in row) > 2 * _SHORT_BITS
    if is_long and (lower := shortened(matrix, _SHORT_BITS)):
        if (x := indefinite_point(lower[0])) is None:
            return None
        x *= lower[1]
        if _is_indefinite_at(block, x):
            return x
    return indefinite_point(matrix)


def _is_indefinite_at(block: Mapping[Entry, fmpq_poly], x: fmpq) -> bool:
    size = max(k for _, k in block) + 1
    values = [
        [block[j, k](x) if (j, k) in block else fmpq(0) for k in range(size)] for j in range(size)
    ]
    numbers, _ = fmpq_mat(values).numer_denom()
    return any(minor < 0 for minor in deciding_minors(numbers.tolist()))


@dataclass(frozen=True)
class Pivots:
    """The pivots of LDLᵀ, each divided by its w_n, up to the first that is not surely positive.

    `positive` proves that the cut matrix is positive definite, and `negative` that the functional
    is not positive semidefinite. `failing_row` is None only for `positive`.
    """

    status: Literal["positive", "negative", "undecided"]
    pivots: tuple[arb, ...]
    failing_row: int | None


def band_pivots(
    functional: Functional, Delta: fmpq, rows: int = 300, *, max_bits: int = 16384
) -> Pivots:
    """Factorise the first `rows` rows of the band matrix α(Δ). This needs no X variables.

    The precision doubles until every sign is certain or `max_bits` is reached.
    """
    if functional.h is None or Delta <= 0 or rows < 1:
        raise ValueError("the band matrix needs a value of h, Δ > 0 and at least one row")
    bands = [band.subs({"Delta": Delta}) for band in functional.bands]
    exact = [
        [band(Delta, fmpq(n)) / (2 if k else 1) for k, band in enumerate(bands[: rows - n])]
        for n in range(rows)
    ]
    bits = min(512, max_bits)
    while True:
        with ctx.workprec(bits):
            result = _factorise(exact, Delta)
        if result.status != "undecided" or bits >= max_bits:
            return result
        bits = min(2 * bits, max_bits)


def _factorise(exact: list[list[fmpq]], Delta: fmpq) -> Pivots:
    """rows[n][k] is entry (n, n + k) of the band matrix, divided by w_n."""
    rows = [[arb(value) for value in row] for row in exact]
    pivots = []
    for n, row in enumerate(rows):
        pivots.append(row[0])
        if not row[0] > 0:
            return Pivots("negative" if row[0] < 0 else "undecided", tuple(pivots), n)
        scale = 1 / row[0]
        for j in range(1, len(row)):
            scale *= 3 * (n + j) * (2 * Delta + n + j - 1)  # w_n/w_{n+j}, over the pivot
            multiplier = scale * row[j]
            for k in range(j, len(row)):
                rows[n + j][k - j] -= multiplier * row[k]
    return Pivots("positive", tuple(pivots), None)
