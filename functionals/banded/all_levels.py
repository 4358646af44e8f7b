"""A proof that the blocks of a solution are positive at every level, in finitely many checks.

Past the first levels, block n is congruent to a matrix B(y, u) that is polynomial in u = 1/n and
y = (Δ − gap)/n. On an interval of u, B is a convex combination of its Bernstein coefficients
B_i(y). If each of those is positive semidefinite for y ≥ 0, so is every level in the interval.
The interval may end at u = 0. One that fails is halved, down to single levels.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from flint import fmpq, fmpq_mat, fmpq_poly, fmpz_mat, fmpz_poly

from ..derivatives import RING
from .decomposition import Entry, FixedDecomposition, rising_part
from .positivity import BlockChecker, block_violation


@dataclass(frozen=True)
class LevelCheck:
    """`proved`: every block is positive semidefinite, so the functional is, and `level` is None.

    Otherwise the blocks below `level` are proved. With `failed`, block `level` is not positive;
    with `undecided`, the allowed number of checks ran out there.
    """

    status: Literal["proved", "failed", "undecided"]
    level: int | None
    checks: int


def check_all_levels(checker: BlockChecker, *, max_checks: int = 2000) -> LevelCheck:
    """Prove every level n ≥ 0 positive, or find the first that is not, in exact arithmetic.

    A check costs about as much as `checker.is_positive` on one level.
    """
    family = _Family(checker)
    regular = max(checker.decomposition.Lambda, checker.decomposition.head)
    pending: list[tuple[int, int | None]] = [(regular, None), (0, regular - 1)]
    checks = 0
    while pending:
        first, last = pending.pop()
        if last is not None and (first < regular or last - first <= family.degree):
            for n in range(first, last + 1):
                if checks >= max_checks:
                    return LevelCheck("undecided", n, checks)
                checks += 1
                if not checker.is_positive(n):
                    return LevelCheck("failed", n, checks)
            continue
        for matrix in family.bernstein(first, last):
            if checks >= max_checks:
                return LevelCheck("undecided", first, checks)
            checks += 1
            if block_violation(matrix) is not None:
                middle = 2 * first + family.degree if last is None else (first + last) // 2
                pending += [(middle + 1, last), (first, middle)]
                break
    return LevelCheck("proved", None, checks)


class _Family:
    """B(y, u), for the levels n ≥ max(Λ, head), where no block is a special case."""

    def __init__(self, checker: BlockChecker) -> None:
        Lambda, amounts = checker.decomposition.Lambda, dict(checker.amounts)
        delta, n = RING.gens()
        for (j, k), amount in checker.amounts.items():
            if j:
                amounts[0, k - j] = amounts[0, k - j] - amount
        # Conjugating once more as in (3.49), with n + 1 for 2Δ + n, clears the factorials.
        steps = [(2 * delta + n + i) * (n + 1 + i) for i in range(Lambda)]
        row_degrees = [Lambda + 2 * abs(i - (Lambda + 1) // 2) for i in range(Lambda + 1)]
        self.degree = max(row_degrees)
        y, u = RING.gens()
        fixed = isinstance(checker.decomposition, FixedDecomposition)
        delta_over_n = checker.gap * u + (0 if fixed else y)
        self._rows: dict[Entry, slice] = {}
        table: list[list[fmpq]] = []  # a row for each entry and power of y; a column for each of u
        for (j, k), amount in amounts.items():
            entry = amount.compose(delta, n + j) * rising_part(Lambda, j, k, steps, n**0)
            entry /= 3**j * (1 if j == k else 2)
            degree = (row_degrees[j] + row_degrees[k]) // 2
            scaled = RING.from_dict({(a, degree - a - b): c for (a, b), c in entry.terms()})
            rows = [[fmpq(0)] * (self.degree + 1) for _ in range(degree + 1)]
            for (a, b), c in scaled.compose(delta_over_n, u).terms():
                rows[a][int(b)] = c
            self._rows[j, k] = slice(len(table), len(table) + len(rows))
            table += rows
        self._table = fmpq_mat(table).numer_denom()[0].transpose()

    def bernstein(self, first: int, last: int | None) -> Iterator[dict[Entry, fmpq_poly]]:
        """The B_i(y), up to positive factors, for first ≤ n ≤ last, starting from the middle.

        They are the coefficients in s, where u = above(s)/below(s) sweeps the interval for s ≥ 0.
        """
        above = fmpz_poly([1] if last is None else [last, first])
        below = fmpz_poly([1, 1]) * first * (last or 1)
        powers = [above**b * below ** (self.degree - b) for b in range(self.degree + 1)]
        for i in sorted(range(self.degree + 1), key=lambda i: abs(2 * i - self.degree)):
            numbers = (fmpz_mat([[power[i] for power in powers]]) * self._table).entries()
            yield {entry: fmpq_poly(fmpz_poly(numbers[rows])) for entry, rows in self._rows.items()}
