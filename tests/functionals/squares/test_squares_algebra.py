import random
from itertools import combinations_with_replacement
from math import factorial

import mpmath
import pytest
from flint import fmpq, fmpq_mat

from sixpoint.functionals.derivatives import basis, combine
from sixpoint.functionals.squares.face import face
from sixpoint.functionals.squares.forms import Square, at_level, squares
from sixpoint.functionals.squares.repair import Decomposition, Repair

H, GAP, DELTA = fmpq(1, 10), fmpq(19, 100), fmpq(7, 5)


def rising(x, count):
    return fmpq(1) if count == 0 else rising(x, count - 1) * (x + count - 1)


def random_symmetric(size, rng):
    matrix = fmpq_mat(size, size, [rng.randint(-9, 9) for _ in range(size * size)])
    return matrix + matrix.transpose()


def banded_value(bands, F):
    return sum(
        band(DELTA, fmpq(n)) * F[n] * F[n + k] / (3**n * rising(2 * DELTA, n) * factorial(n))
        for k, band in enumerate(bands)
        for n in range(len(F) - k)
    )


def defining_sum(square, Y, F):
    """σ(Y) from its definition, term by term."""
    total = fmpq(0)
    for m in range(len(F) + square.degree):
        S = fmpq_mat(len(square.monomials), 1)
        for row, (i, u, v) in enumerate(square.monomials):
            if 0 <= m + i < len(F):
                lower, upper = max(-i, 0), max(square.charge - i, 0)
                ladder = rising(m - lower + 1, lower)
                ladder *= rising(m + 2 * DELTA + square.charge - upper, upper)
                S[row, 0] = DELTA**u * m**v * ladder * F[m + i]
        weight = 3**m * factorial(m) * rising(2 * DELTA, m + square.charge)
        total += (S.transpose() * Y * S)[0, 0] / weight
    return total * (DELTA - GAP if square.localised else 1)


@pytest.mark.parametrize("square", squares(5), ids=str)
def test_bands_of_a_square_equal_its_defining_sum(square):
    rng = random.Random(square.charge)
    size = len(square.monomials)
    Y, F = random_symmetric(size, rng), [rng.randint(1, 99) for _ in range(9)]
    triangle = {pair: Y[pair] for pair in combinations_with_replacement(range(size), 2)}
    bands = square.bands(triangle, GAP)
    assert banded_value(bands, F) == defining_sum(square, Y, F)
    assert all(band.total_degree() <= 5 - k for k, band in enumerate(bands))


def test_sizes_at_lambda_seven():
    sizes = [len(square.monomials) for square in squares(7)]
    assert (len(sizes), max(sizes)) == (15, 40)


def test_a_level_is_a_congruence():
    bands = basis(3, H)[-1].bands
    F = [3, -1, 4, 1, -5, 9]
    scaled = [x * (n + 2 * DELTA) ** 2 for n, x in enumerate(F)]
    assert banded_value(at_level(bands, 2), F) == banded_value(bands, scaled)


def eigenvector_of_the_shift():
    """(z, Δ, n) at Δ + n = 1, where F_{n+1} = z F_n."""
    z = mpmath.polyroots([3, -9, 7])[0]
    return z, mpmath.sqrt(2) / 3, 1 - mpmath.sqrt(2) / 3


def real(value):
    return mpmath.mpf(int(value.p)) / int(value.q)


@pytest.mark.parametrize("Lambda", [2, 3, 4, 5, 6])
def test_functionals_share_a_zero_exactly_when_three_divides_lambda(Lambda):
    z, delta, n = eigenvector_of_the_shift()
    values = [
        sum(
            real(c) * delta ** int(a) * n ** int(b) * (z**k).real
            for k, band in enumerate(functional.bands)
            for (a, b), c in band.terms()
            if a + b + k == Lambda
        )
        for functional in basis(Lambda, H)
    ]
    assert (max(map(abs, values)) < 1e-6) == (Lambda % 3 == 0)


@pytest.mark.parametrize(("bits", "removed"), [(80, 2), (None, 4)])
def test_operators_of_the_face_vanish_at_the_zero(bits, removed):
    z, delta, n = eigenvector_of_the_shift()
    square = Square(2, 6)
    frame = face(square, 6, bits)
    assert frame.rank() == frame.ncols() == len(square.monomials) - removed
    for column in frame.transpose().tolist():
        value = sum(
            real(x) * delta**u * n ** (v + max(-i, 0)) * (n + 2 * delta) ** max(2 - i, 0) * z**i
            for x, (i, u, v) in zip(column, square.monomials, strict=True)
            if abs(i) + abs(i - 2) + 2 * (u + v) == 6
        )
        assert abs(value) < 1e-11


@pytest.mark.parametrize(("Lambda", "level"), [(1, 0), (2, 1), (3, 0), (3, 1), (4, 0), (6, 0)])
def test_repair_makes_any_matrices_satisfy_the_identity(Lambda, level):
    rng = random.Random(Lambda)
    repair = Repair(H, Lambda, level, GAP)
    coefficients = [fmpq(rng.randint(-9, 9)) for _ in basis(Lambda, H)]
    matrices = [random_symmetric(frame.ncols(), rng) for frame in repair.frames]
    repaired = repair(Decomposition(coefficients, fmpq(2), matrices))

    F = [rng.randint(1, 99) for _ in range(8)]
    scaled = [x * (n + 2 * DELTA) ** level for n, x in enumerate(F)]
    alpha = combine(basis(Lambda, H), repaired.coefficients).bands
    pairs = zip(repair.squares, repair.gram_matrices(repaired), strict=True)
    total = sum(defining_sum(square, Y, F) for square, Y in pairs)
    assert banded_value((alpha[0] - 2, *alpha[1:]), scaled) == total
    assert repair(repaired) == repaired
