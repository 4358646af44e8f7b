"""The exact check, on polynomials and matrices whose signs are planted."""

import math
import random
from itertools import combinations

import pytest
from flint import fmpq, fmpq_mat, fmpq_poly, fmpz_poly
from planted import X, planted

from sixpoint.solver.pmp.check import check_seconds, failing_point, first_failure
from sixpoint.solver.pmp.enclosure import enclosed_verdict
from sixpoint.solver.pmp.half_line import negative_point
from sixpoint.solver.pmp.program import PolynomialBlock

ONE = fmpq_poly([1])


def block_of(matrix):
    rows = range(len(matrix))
    entries = {(r, c): {0: ONE * matrix[r][c]} for c in rows for r in range(c + 1)}
    return PolynomialBlock(len(matrix), max(0, *(e[0].degree() for e in entries.values())), entries)


def is_semidefinite(matrix, x):
    """By all principal minors."""
    rows = range(len(matrix))
    subsets = (subset for n in rows for subset in combinations(rows, n + 1))
    return all(
        fmpq_mat([[(ONE * matrix[r][c])(x) for c in subset] for r in subset]).det() >= 0
        for subset in subsets
    )


def assert_verdict(matrix, positive):
    x = failing_point(block_of(matrix), [fmpq(1)])
    assert (x is None) == positive
    assert positive or (x >= 0 and not is_semidefinite(matrix, x))


def place(rng):
    return fmpq(rng.randint(1, 40), rng.choice([1, 3, 8])) * fmpq(10) ** rng.choice([0, 0, -30, 25])


def never_negative(rng, factors):
    def factor():
        t, lift = place(rng), fmpq(1, 10 ** rng.choice([0, 8, 40, 250]))
        return rng.choice([X, X + t, (X - t) ** 2, (X - t) ** 2 + lift * t * t])

    return math.prod((factor() for _ in range(rng.randint(0, factors))), start=ONE * place(rng))


def somewhere_negative(rng, factors):
    t, width = place(rng), fmpq(1, 10 ** rng.choice([1, 8, 40, 150]))
    dip = rng.choice([-ONE, X - t, t - X, (X - t) ** 3, (X - t) ** 2 - (width * t) ** 2])
    return dip * never_negative(rng, factors)


@pytest.mark.parametrize("seed", range(60))
def test_planted_polynomials(seed):
    rng = random.Random(seed)
    assert negative_point(never_negative(rng, 5).numer()) is None
    polynomial = somewhere_negative(rng, 4).numer()
    x = negative_point(polynomial)
    assert x >= 0 > polynomial(x)


def test_small_polynomials_against_their_isolated_roots():
    rng = random.Random(1)
    verdicts = []
    for _ in range(400):
        middle = [rng.randint(-4, 6) for _ in range(rng.randint(0, 7))]
        polynomial = fmpz_poly([rng.randint(0, 3), *middle, rng.randint(1, 3)])
        crossings = (z.imag == 0 and z.real > 0 and n % 2 for z, n in polynomial.complex_roots())
        verdicts.append(not any(crossings))
        assert (negative_point(polynomial) is None) == verdicts[-1]
    assert 50 < sum(verdicts) < 350


@pytest.mark.parametrize("seed", range(40))
def test_planted_matrices(seed):
    """L·D·Lᵀ with det L = ±1 has the inertia of D at every x."""
    rng = random.Random(seed)
    rows = range(rng.randint(2, 4))
    L = [
        [rng.randint(-2, 2) + rng.randint(-1, 1) * X if c < r else int(c == r) for c in rows]
        for r in rows
    ]
    rng.shuffle(L)
    D = [never_negative(rng, 1) * (rng.random() < 0.7) for _ in rows]
    for positive in (True, False):
        matrix = [[sum(L[r][k] * D[k] * L[c][k] for k in rows) for c in rows] for r in rows]
        assert_verdict(matrix, positive)
        common = math.prod(entry.denom() for row in matrix for entry in row)
        decided, x = enclosed_verdict([[(e * common).numer() for e in row] for row in matrix])
        assert not decided or (positive if x is None else not is_semidefinite(matrix, x))
        D[rng.choice(rows)] = somewhere_negative(rng, 1)


@pytest.mark.parametrize("lift", [1, 0, -1])
@pytest.mark.parametrize("first", [0 * X, (X - fmpq(7, 3)) ** 2], ids=["constant", "polynomial"])
def test_large_blocks(first, lift):
    rng, rows = random.Random(3), range(12)
    L = [[rng.randint(-2, 2) if c < r else int(c == r) for c in rows] for r in rows]
    rng.shuffle(L)
    D = [first * 9 * 10**30 + lift, *[(1 + X) ** max(first.degree(), 0) * 10**30] * 11]
    matrix = [[sum(L[r][k] * D[k] * L[c][k] for k in rows).numer() for c in rows] for r in rows]
    x = failing_point(block_of(matrix), [fmpq(1)])
    assert x is None if lift >= 0 else D[0](x) < 0
    assert not lift or enclosed_verdict(matrix) == (True, x)


@pytest.mark.parametrize(
    ("matrix", "positive"),
    [
        ([[0]], True),
        ([[0, 0], [0, 0]], True),
        ([[0, 0], [0, -1]], False),
        ([[0, X * (X - 1)], [X * (X - 1), 1]], False),
        ([[0, 1], [1, 0]], False),
        ([[1, 1], [1, 1]], True),
        ([[-1, 0], [0, -1]], False),
        ([[1, X], [X, X**2]], True),
        ([[X, X], [X, X**2]], False),
        ([[X, X, X], [X, X, 1], [X, 1, X]], False),
        ([[1, 1, 1], [1, 1, 1], [1, 1, 0]], False),
        ([[(X - 1) ** 2, 0], [0, -((X - 1) ** 2)]], False),
        ([[(X**2 - 2) ** 2]], True),
        ([[(X**2 - 2) ** 2 - fmpq(1, 10**400)]], False),
        ([[X * (X - 1) ** 2 * (X - 2) ** 2 * (X - fmpq(1, 2)) * (X - 3)]], False),
        ([[1 + X - X**2 / 10**500]], False),
    ],
)
def test_edge_cases(matrix, positive):
    assert_verdict(matrix, positive)


@pytest.mark.parametrize("seed", range(4))
def test_a_planted_optimum_is_feasible_and_nothing_beyond_it_is(seed):
    plant = planted(seed, [1, 3, 2], 4, uneven=seed % 2)
    assert first_failure(plant.pmp, plant.y) is None
    beyond = [y + b / 10**120 for y, b in zip(plant.y, plant.pmp.objective[1:], strict=True)]
    assert first_failure(plant.pmp, beyond) is not None


def test_the_estimate_grows_with_size_and_precision():
    small, large = planted(0, [2, 6], 3).pmp.blocks
    assert 0 < check_seconds(small, 400) < check_seconds(large, 400) < check_seconds(large, 4000)
