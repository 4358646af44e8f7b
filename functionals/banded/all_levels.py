"""A proof that the blocks of a solution are positive at every level, in finitely many checks.

Past the first levels, block n is congruent to a matrix B(y, u) that is polynomial in u = 1/n and
y = (Δ − gap)/n. On an interval of u, B is a convex combination of its Bernstein coefficients
B_i(y). If each of those is positive semidefinite for y ≥ 0, so is every level in the interval.
The interval may end at u = 0. One that fails is halved, down to single levels.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

from flint import fmpq, fmpq_mat, fmpq_poly, fmpz_mat, fmpz_poly

from ..derivatives import RING
from .decomposition import Entry, FixedDecomposition, rising_part
from .positivity import BlockChecker, block_violation

Block = dict[Entry, fmpq_poly]


@dataclass(frozen=True)
class LevelCheck:
    """`proved`: every block is positive semidefinite, so the functional is, and `level` is None.

    Otherwise the blocks below `level` are proved. With `failed`, block `level` is not positive;
    with `undecided`, the allowed number of checks ran out there.
    """

    status: Literal["proved", "failed", "undecided"]
    level: int | None
    checks: int


def first_failing(tests: Sequence[Callable[[], bool]]) -> int | None:
    return next((place for place, passes in enumerate(tests) if not passes()), None)


def check_all_levels(
    checker: BlockChecker,
    *,
    max_checks: int = 2000,
    first_failing: Callable[[Sequence[Callable[[], bool]]], int | None] = first_failing,
) -> LevelCheck:
    """Prove every level n ≥ 0 positive, or find the first that is not, in exact arithmetic.

    A check costs about as much as `checker.is_positive` on one level. Those of one interval are
    independent, so `first_failing` may share them among processes.
    """
    family = _Family(checker)
    regular = max(checker.decomposition.Lambda, checker.decomposition.head)
    pending: list[tuple[int, int | None]] = [(regular, None), (0, regular - 1)]
    checks = 0
    while pending:
        first, last = pending.pop()
        by_levels = last is not None and (first < regular or last - first <= family.degree)
        if by_levels:
            tests = [partial(checker.is_positive, n) for n in range(first, (last or 0) + 1)]
        else:
            tests = [partial(_is_positive, make) for make in family.bernstein(first, last)]
        made = tests[: max(max_checks - checks, 0)]
        failing = first_failing(made)
        checks += len(made) if failing is None else failing + 1
        if failing is None:
            if len(made) < len(tests):
                return LevelCheck("undecided", first + len(made) * by_levels, checks)
        elif by_levels:
            return LevelCheck("failed", first + failing, checks)
        else:
            middle = 2 * first + family.degree if last is None else (first + last) // 2
            pending += [(middle + 1, last), (first, middle)]
    return LevelCheck("proved", None, checks)


def _is_positive(make: Callable[[], Block]) -> bool:
    return block_violation(make()) is None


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

    def bernstein(self, first: int, last: int | None) -> list[Callable[[], Block]]:
        """What makes each B_i(y), up to a positive factor, for first ≤ n ≤ last, from the middle.

        They are the coefficients in s, where u = above(s)/below(s) sweeps the interval for s ≥ 0.
        """
        above = fmpz_poly([1] if last is None else [last, first])
        below = fmpz_poly([1, 1]) * first * (last or 1)
        powers = [above**b * below ** (self.degree - b) for b in range(self.degree + 1)]
        order = sorted(range(self.degree + 1), key=lambda i: abs(2 * i - self.degree))
        return [partial(self._coefficient, powers, i) for i in order]

    def _coefficient(self, powers: Sequence[fmpz_poly], i: int) -> Block:
        numbers = (fmpz_mat([[power[i] for power in powers]]) * self._table).entries()
        return {entry: fmpq_poly(fmpz_poly(numbers[rows])) for entry, rows in self._rows.items()}
