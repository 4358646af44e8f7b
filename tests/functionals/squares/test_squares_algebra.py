import random
from collections import defaultdict
from itertools import combinations_with_replacement, product
from math import factorial, prod

import mpmath
import pytest
from flint import fmpq, fmpq_mat

from sixpoint.functionals.derivatives import basis, combine
from sixpoint.functionals.frames import PAPER, SYMMETRIC, TWO_COPIES
from sixpoint.functionals.squares.face import face
from sixpoint.functionals.squares.forms import at_level, squares, width
from sixpoint.functionals.squares.regions import Region
from sixpoint.functionals.squares.repair import Decomposition, Repair

H, GAP = fmpq(1, 10), fmpq(19, 100)
# Each region, with the weights of an operator in it.
REGIONS = {
    "paper": (Region(PAPER, "line", GAP), (fmpq(7, 5),)),
    "symmetric": (Region(SYMMETRIC, "line", GAP), (fmpq(7, 5),)),
    "line": (Region(TWO_COPIES, "line", fmpq(5, 2), 2), (fmpq(17, 5), fmpq(7, 5))),
    "wedge": (
        Region(TWO_COPIES, "wedge", fmpq(3), 1, fmpq(1, 3), cuts=True),
        (fmpq(22, 7), fmpq(2, 5)),
    ),
    "isolated": (Region(TWO_COPIES, "isolated", fmpq(2), 1, head=2), (fmpq(3, 2), fmpq(1, 2))),
}


def rising(x, count):
    return prod((x + a for a in range(count)), start=fmpq(1))


def random_symmetric(size, rng):
    matrix = fmpq_mat(size, size, [rng.randint(-9, 9) for _ in range(size * size)])
    return matrix + matrix.transpose()


def random_tower(copies, rng):
    levels = product(range(8 if copies == 1 else 3), repeat=copies)
    return {n: rng.randint(1, 99) for n in levels}


def weight(weights, levels, charges=(0, 0)):
    own = zip(weights, levels, charges, strict=False)
    return 1 / prod(3**m * factorial(m) * rising(2 * x, m + q) for x, m, q in own)


def banded_value(form, weights, F):
    total = fmpq(0)
    for (band, polynomial), n in product(form.items(), F):
        left = tuple(m + max(-k, 0) for m, k in zip(n, band, strict=True))
        right = tuple(m + max(k, 0) for m, k in zip(n, band, strict=True))
        point = [fmpq(x) for pair in zip(weights, n, strict=True) for x in pair]
        total += weight(weights, n) * polynomial(*point) * F.get(left, 0) * F.get(right, 0)
    return total


def defining_sum(square, Y, region, weights, F):
    """σ(Y) times its factor from the definition, term by term."""
    total = fmpq(0)
    for m in product(range(max(F)[0] + square.degree // 2 + 1), repeat=len(weights)):
        S = fmpq_mat(len(square.rows), 1)
        for place, row in enumerate(square.rows):
            value = F.get(tuple(own + e.shift for own, e in zip(m, row, strict=True)), 0)
            for (i, u, v), q, x, own in zip(row, square.charges, weights, m, strict=True):
                lower, upper = max(-i, 0), max(q - i, 0)
                value *= rising(own - lower + 1, lower) * rising(own + 2 * x + q - upper, upper)
                value *= x**u * own**v
            S[place, 0] = value
        factor = region.factor(square.factor, weights, m)
        total += (S.transpose() * Y * S)[0, 0] * weight(weights, m, square.charges) * factor
    return total


@pytest.mark.parametrize("name", REGIONS)
def test_bands_of_a_square_equal_its_defining_sum(name):
    (region, weights), rng = REGIONS[name], random.Random(1)
    degree, F = 6 - region.frame.copies, random_tower(region.frame.copies, rng)
    for square in squares(region, degree):
        size = len(square.rows)
        Y = random_symmetric(size, rng)
        triangle = {pair: Y[pair] for pair in combinations_with_replacement(range(size), 2)}
        form = square.form(triangle, region)
        assert banded_value(form, weights, F) == defining_sum(square, Y, region, weights, F)
        assert all(own.total_degree() <= degree - width(band) for band, own in form.items())


def test_a_level_is_a_congruence():
    form, weights = basis(3, H)[-1].form, REGIONS["paper"][1]
    F = random_tower(1, random.Random(0))
    scaled = {n: x * (n[0] + 2 * weights[0]) ** 2 for n, x in F.items()}
    assert banded_value(at_level(form, 2), weights, F) == banded_value(form, weights, scaled)


def eigenvector_of_the_shift(frame):
    """(z, Δ, n) at Δ + n = 1, where F_{n+1} = z F_n."""
    if frame.symmetric:
        return mpmath.sqrt(-3) / 3, mpmath.sqrt(8) / 3, 1 - mpmath.sqrt(8) / 3
    return mpmath.polyroots([3, -9, 7])[0], mpmath.sqrt(2) / 3, 1 - mpmath.sqrt(2) / 3


def real(value):
    return mpmath.mpf(int(value.p)) / int(value.q)


@pytest.mark.parametrize("frame", [PAPER, SYMMETRIC, TWO_COPIES])
@pytest.mark.parametrize("Lambda", [2, 3, 4, 5, 6])
def test_functionals_share_a_zero_exactly_when_three_divides_lambda(Lambda, frame):
    (z, delta, n), scales = eigenvector_of_the_shift(frame), (1, 0.6)

    def top_degree(band, powers):
        own = zip(band, powers[0::2], powers[1::2], scales, strict=False)
        return prod(
            (s * delta) ** int(a)
            * (s * n) ** int(b)
            * (s * (z if k > 0 else z.conjugate())) ** abs(k)
            for k, a, b, s in own
        ).real

    values = [
        sum(
            real(c) * top_degree(band, powers)
            for band, polynomial in functional.form.items()
            for powers, c in polynomial.terms()
            if sum(powers) + width(band) == Lambda
        )
        for functional in basis(Lambda, H, frame)
    ]
    assert (max(map(abs, values)) < 1e-6) == (Lambda % 3 == 0)


@pytest.mark.parametrize(
    ("name", "bits", "removed"),
    [
        ("paper", 80, 2),
        ("paper", None, 4),
        ("symmetric", 80, 1),
        ("line", None, 2),
        ("wedge", 80, 3),
    ],
)
def test_operators_of_the_face_vanish_at_the_zero(name, bits, removed):
    region = REGIONS[name][0]
    z, delta, n = eigenvector_of_the_shift(region.frame)
    square = next(own for own in squares(region, 6) if own.charges[0] == 2)
    U, scales = face(square, region.frame, 6, bits), (1, 0.6 if name == "wedge" else 1)

    def symbol(row):
        return prod(
            (s * delta) ** u
            * (s * n) ** (v + max(-i, 0))
            * (s * (n + 2 * delta)) ** max(q - i, 0)
            * (s * z) ** i
            for (i, u, v), q, s in zip(row, square.charges, scales, strict=False)
        )

    assert U.rank() == U.ncols() == len(square.rows) - removed
    for column in U.transpose().tolist():
        pairs = zip(column, square.rows, strict=True)
        assert (
            abs(sum(real(x) * symbol(row) for x, row in pairs if square.degree_of(row) == 6)) < 1e-9
        )


def test_on_a_wedge_the_terms_linear_in_the_second_copy_vanish_one_by_one():
    region = REGIONS["wedge"][0]
    z, delta, n = eigenvector_of_the_shift(region.frame)

    def largest_term(square):
        sums = defaultdict(complex)
        for k, column in enumerate(face(square, region.frame, 6, 80).transpose().tolist()):
            for x, row in zip(column, square.rows, strict=True):
                (i, u, v), q = row[0], square.charges[0]
                if square.degree_of(row) == square.degree and row[1].degree(1) == 1:
                    first = delta**u * n ** (v + max(-i, 0)) * (n + 2 * delta) ** max(q - i, 0)
                    sums[k, row[1]] += real(x) * first * z**i
        return max(map(abs, sums.values()), default=0)

    largest = defaultdict(list)
    for square in squares(region, 6):
        if square.charges[1] == 1 and face(square, region.frame, 6, 80) is not None:
            largest[square.factor].append(largest_term(square))
    assert max(largest["one"] + largest["spin"]) < 1e-9 < max(largest["twist"])


@pytest.mark.parametrize(
    ("name", "Lambda", "level"),
    [
        *(("paper", *size) for size in [(1, 0), (2, 1), (3, 0), (3, 1), (4, 0), (6, 0)]),
        *(("symmetric", Lambda, 0) for Lambda in (1, 3, 4, 6)),
        *((name, Lambda, 0) for name in ("line", "wedge", "isolated") for Lambda in (2, 3)),
    ],
)
def test_repair_makes_any_matrices_satisfy_the_identity(name, Lambda, level):
    (region, weights), rng = REGIONS[name], random.Random(Lambda)
    functionals, repair = basis(Lambda, H, region.frame), Repair(H, Lambda, level, region)
    coefficients = [fmpq(rng.randint(-9, 9)) for _ in functionals]
    matrices = [
        random_symmetric(len(square.rows) if U is None else U.ncols(), rng)
        for square, U in zip(repair.squares, repair.faces, strict=True)
    ]
    repaired = repair(Decomposition(coefficients, fmpq(2), matrices))

    F = random_tower(region.frame.copies, rng)
    scaled = {n: x * (n[0] + 2 * weights[0]) ** level for n, x in F.items()}
    alpha = banded_value(combine(functionals, repaired.coefficients).form, weights, scaled)
    norm = sum(weight(weights, n) * x**2 for n, x in scaled.items())
    pairs = zip(repair.squares, repair.gram_matrices(repaired), strict=True)
    assert alpha - 2 * norm == sum(defining_sum(*pair, region, weights, F) for pair in pairs)
    assert repair(repaired) == repaired
