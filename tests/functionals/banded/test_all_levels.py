import json
import random
from collections import Counter

import pytest
from flint import fmpq, fmpq_poly
from places import SAMPLES

from sixpoint.functionals.banded.all_levels import _Family, check_all_levels
from sixpoint.functionals.banded.decomposition import Decomposition, FixedDecomposition, Variable
from sixpoint.functionals.banded.positivity import BlockChecker, band_pivots
from sixpoint.solver.exact import rational

H = fmpq(1, 10)
SAMPLE = json.loads((SAMPLES / "banded_solution_lambda2.json").read_text())
GAP, DECOMPOSITION = rational(SAMPLE["gap"]), Decomposition(2, H)


def solution():
    values = [rational(value) for value in SAMPLE["values"]]
    values[DECOMPOSITION.unit_index] = fmpq(0)
    return values


def test_a_solution_from_sdpb_holds_at_every_level_but_not_below_the_known_gap():
    checker = BlockChecker(DECOMPOSITION, solution(), GAP)
    assert check_all_levels(checker).status == "proved"
    for Delta in (GAP, fmpq(1, 2), fmpq(3), fmpq(100)):
        assert band_pivots(checker.functional, Delta).status == "positive"

    # A correlator with the gap 9h/5 exists.
    result = check_all_levels(BlockChecker(DECOMPOSITION, solution(), 9 * H / 5))
    assert (result.status, result.level) == ("failed", 0)


@pytest.mark.parametrize("bad", [57, 1000, 10**6 + 3])
def test_a_single_bad_level_far_out_is_found(bad):
    # Diagonal blocks whose entry (2, 2) is proportional to (n − bad)² − 1/2.
    amount = fmpq_poly([-bad - 2, 1]) ** 2 - fmpq(1, 2)
    checker = BlockChecker(DECOMPOSITION, [0 * v for v in solution()], GAP)
    ring = checker.amounts[2, 2].context()
    checker.amounts[2, 2] = ring.from_dict({(0, b): amount[b] for b in range(3)})
    checker.amounts[0, 0] = checker.amounts[2, 2] + 1
    result = check_all_levels(checker)
    assert (result.status, result.level) == ("failed", bad)
    assert checker.failing_levels(range(bad - 3, bad + 4)) == [bad]


def test_the_verdict_agrees_with_checking_level_by_level():
    generator, seen = random.Random(5), Counter()
    leading = [Variable("polynomial", j, 2, (0, j)) for j in (1, 2)]
    for _ in range(16):
        values = solution()
        index = DECOMPOSITION.variables.index(generator.choice(leading))
        values[index] *= 1 + fmpq(generator.randint(-9, 9), 10 ** generator.randint(2, 8))
        checker = BlockChecker(DECOMPOSITION, values, GAP + 1)
        result = check_all_levels(checker)
        failing = next((n for n in range(60) if not checker.is_positive(n)), None)
        assert failing == (
            result.level if result.status == "failed" and result.level < 60 else None
        )
        seen[result.status] += 1
    assert seen["proved"] and seen["failed"] and not seen["undecided"]


@pytest.mark.parametrize("Lambda", [1, 2, 3, 4, 5])
@pytest.mark.parametrize("fixed", [False, True])
def test_bernstein_coefficients_sum_to_a_matrix_congruent_to_the_block(Lambda, fixed):
    generator, n, y = random.Random(6), 13, fmpq(2, 3)
    decomposition = FixedDecomposition(Lambda, H, GAP) if fixed else Decomposition(Lambda, H)
    values = [fmpq(generator.randint(1, 9999), 64) for _ in decomposition.variables]
    checker = BlockChecker(decomposition, values, None if fixed else GAP)
    family = _Family(checker)
    s = (fmpq(1, 9) - fmpq(1, n)) / (fmpq(1, n) - fmpq(1, 40))
    matrices = [make() for make in family.bernstein(9, 40)]
    order = sorted(range(family.degree + 1), key=lambda i: abs(2 * i - family.degree))
    ratios = {
        entry: sum(s**i * m[entry](y) for i, m in zip(order, matrices, strict=True)) / p(n * y)
        for entry, p in checker.block(n).items()
    }
    for (j, k), ratio in ratios.items():
        assert ratio > 0
        assert ratio**2 == ratios[j, j] * ratios[k, k]


def test_running_out_of_checks_is_undecided():
    result = check_all_levels(BlockChecker(DECOMPOSITION, solution(), GAP), max_checks=2)
    assert (result.status, result.level, result.checks) == ("undecided", 2, 2)
