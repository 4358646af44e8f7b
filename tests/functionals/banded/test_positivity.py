import random
from itertools import combinations
from math import factorial, prod

import pytest
from flint import fmpq, fmpq_mat, fmpz_poly

from sixpoint.functionals.banded.decomposition import INFINITY, Decomposition, FixedDecomposition
from sixpoint.functionals.banded.positivity import BlockChecker, band_pivots
from sixpoint.functionals.banded.roots import indefinite_point, negative_point
from sixpoint.functionals.derivatives import Functional, basis, combine

H = fmpq(1, 10)
X, ONE, ZERO = fmpz_poly([0, 1]), fmpz_poly([1]), fmpz_poly()
ENERGY = [fmpq(-1, 12), fmpq(1, 4)]  # θ₂ − 4h, whose only band is Δ + n − 4h


def test_signs_of_polynomials_with_known_roots():
    generator, verdicts = random.Random(2), set()
    for _ in range(400):
        roots = {
            fmpq(generator.randint(-3, 9), 4) * fmpq(2) ** generator.choice([0, 0, 0, -90, 70]): (
                generator.choice([1, 2, 2, 2, 3, 4])
            )
            for _ in range(generator.randint(0, 5))
        }
        sign = generator.choice([1, 1, 1, -1])
        polynomial = prod(((r.q * X - r.p) ** m for r, m in roots.items()), start=sign * ONE)
        polynomial *= generator.choice([ONE, (X - 3) ** 2 * 10**20 + 1])
        negative = sign < 0 or any(r > 0 and m % 2 for r, m in roots.items())
        x = negative_point(polynomial)
        assert (x is not None) == negative
        assert x is None or (x >= 0 and polynomial(x) < 0)
        verdicts.add(negative)
    assert verdicts == {True, False}


def test_a_dip_far_below_double_precision_is_found():
    square = (3 * X - 1) ** 2 * (X + 5) * 2**400
    assert negative_point(square) is None
    assert negative_point(square + 1) is None
    assert (square - 1)(negative_point(square - 1)) < 0


def has_negative_minor(matrix, x):
    size = range(len(matrix))
    subsets = (rows for count in size for rows in combinations(size, count + 1))
    return any(fmpq_mat([[matrix[j][k](x) for k in s] for j in s]).det() < 0 for s in subsets)


def test_gram_matrices_of_any_rank_are_positive_and_perturbed_singular_ones_are_not():
    generator = random.Random(3)
    for _ in range(60):
        size = generator.randint(1, 4)
        rank = generator.randint(0, size)
        vectors = [
            [fmpz_poly([generator.randint(-1, 1) for _ in range(2)]) for _ in range(size)]
            for _ in range(rank)
        ]
        gram = [
            [sum((X**i * v[j] * v[k] for i, v in enumerate(vectors)), ZERO) for k in range(size)]
            for j in range(size)
        ]
        assert indefinite_point(gram) is None
        if rank < size:
            lowered = [
                [10**30 * p - int(j == k) for k, p in enumerate(row)] for j, row in enumerate(gram)
            ]
            assert has_negative_minor(lowered, indefinite_point(lowered))


@pytest.mark.parametrize(
    "matrix",
    [
        [[ZERO, X], [X, ONE]],
        [[ZERO, ZERO], [ZERO, X - 1]],
        [[ONE, ONE, ONE], [ONE, ONE, X], [ONE, X, 9 + X * X]],
        [[1 - X, ZERO], [ZERO, 1 - X]],  # positive at 0, and the determinant never changes sign
    ],
)
def test_indefinite_matrices_with_harmless_looking_minors(matrix):
    assert has_negative_minor(matrix, indefinite_point(matrix))


@pytest.mark.parametrize("n", [INFINITY, 0, 1, 2, 3, 4, 5, 50])
def test_the_checker_sees_the_blocks_that_the_solver_sees(n):
    generator, gap = random.Random(4), fmpq(3, 7)
    free, fixed = Decomposition(3, H, 5), FixedDecomposition(3, H, gap, 5)
    values = [fmpq(generator.randint(-999, 999), 64) for _ in free.variables]
    block = BlockChecker(free, values, gap).block(n)
    for entry, terms in free.block(n, gap).items():
        assert block[entry] == sum(values[i] * p for i, p in terms.items())
    block = BlockChecker(fixed, values[: len(fixed.variables)], f0_squared=-1).block(n)
    for entry, terms in fixed.block(n).items():
        extra = fixed.f0_squared if (n, entry) == (0, (0, 0)) else 0
        assert block[entry] == sum(values[i] * p for i, p in terms.items()) - extra


def test_a_singular_solution_is_positive_exactly_from_its_threshold():
    decomposition = Decomposition(1, fmpq(1))
    values = ENERGY + [fmpq(0)] * (len(decomposition.variables) - 2)
    levels = range(INFINITY, 9)
    assert BlockChecker(decomposition, values, fmpq(4)).failing_levels(levels) == []
    assert BlockChecker(decomposition, values, 4 - fmpq(1, 2**300)).failing_levels(levels) == [0]
    assert BlockChecker(decomposition, values, fmpq(3, 2)).failing_levels(levels) == [0, 1, 2]


def test_pivots_are_ratios_of_exact_determinants():
    # (θ₁θ₃)² is a square, and the rest is small.
    theta = {(2, 0, 2): fmpq(1), (0, 4, 0): fmpq(1), (0, 0, 4): fmpq(1, 1000)}
    functional, Delta, rows = Functional(4, H, theta), fmpq(3, 2), 12
    weights = [fmpq(2, 3**n * factorial(n + 2) * factorial(n)) for n in range(rows)]

    def entry(j, k):
        n, band = min(j, k), abs(j - k)
        c = functional.bands[band](Delta, fmpq(n)) if band <= 4 else fmpq(0)
        return weights[n] * c / (2 if band else 1)

    def minor(size):
        return fmpq_mat(size, size, [entry(j, k) for j in range(size) for k in range(size)]).det()

    result = band_pivots(functional, Delta, rows)
    assert (result.status, result.failing_row, len(result.pivots)) == ("positive", None, rows)
    for n, pivot in enumerate(result.pivots):
        assert float(pivot) == pytest.approx(float(minor(n + 1) / minor(n) / weights[n]), rel=1e-14)


def test_pivots_tell_negative_from_undecided():
    energy = combine(basis(1, H), ENERGY)
    assert band_pivots(energy, fmpq(41, 100)).status == "positive"
    assert band_pivots(energy, fmpq(39, 100)).status == "negative"
    assert band_pivots(energy, fmpq(40, 100)).status == "undecided"
    falling = band_pivots(Functional(1, H, {(0, 0, 0): fmpq(100), (0, 1, 0): fmpq(-1)}), H)
    assert (falling.status, falling.failing_row) == ("negative", 100)
