"""The short matrix never hides a negative eigenvalue of the long one."""

import random

import pytest
from flint import fmpq, fmpq_poly, fmpz_poly

from sixpoint.functionals.banded.positivity import block_violation
from sixpoint.functionals.banded.roots import indefinite_point
from sixpoint.functionals.banded.shortening import shortened


def singular_square(rng, degrees):
    """A sum of one square too few, with long coefficients of unlike sizes."""

    def row(degree):
        size = rng.randrange(200)
        return fmpz_poly(
            [rng.randint(-(2**300), 2**300) << size + 9 * a for a in range(degree + 1)]
        )

    vectors = [[row(degree) for degree in degrees] for _ in degrees[1:]]
    size = range(len(degrees))
    return [[sum(v[j] * v[k] for v in vectors) for k in size] for j in size]


@pytest.mark.parametrize("seed", range(30))
def test_the_rounding_only_lowers_the_matrix(seed):
    rng = random.Random(seed)
    matrix = singular_square(rng, [rng.randrange(4) for _ in range(rng.randint(2, 4))])
    short, unit = shortened(matrix, rng.choice([8, 30, 100]))
    # The long one is singular at every x, so what lies strictly below it is indefinite at every x.
    for x in (fmpq(0), fmpq(1, 50), fmpq(1), fmpq(7, 3), fmpq(900)):
        values = [[fmpz_poly([(p(x) * x.q**8).p]) for p in row] for row in short]
        assert indefinite_point(values) is not None
    assert unit > 0


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("margin", [2**-40, 2**-300, 0, -(2**-300), -(2**-40)])
def test_the_sign_of_any_margin_decides(seed, margin):
    matrix = singular_square(random.Random(seed), [2, 0, 3])
    factor = 1 + fmpq(*margin.as_integer_ratio())
    block = {
        (j, k): fmpq_poly(matrix[j][k]) * (factor if j == k else 1)
        for j in range(3)
        for k in range(j, 3)
    }
    assert (block_violation(block) is None) == (margin >= 0)


def test_degrees_that_no_positive_matrix_has_are_left_alone():
    one, x = fmpz_poly([2**400]), fmpz_poly([0, 1])
    assert shortened([[one, x], [x, one]], 100) is None
