import random
from collections import Counter
from math import factorial, prod

import pytest
from flint import fmpq, fmpq_poly, nmod_mat

from sixpoint.functionals.banded.decomposition import INFINITY, Decomposition, FixedDecomposition
from sixpoint.functionals.derivatives import combine

H, GAP = fmpq(1, 10), fmpq(187, 1000)
PRIME = 2**61 - 1


def rising(x, k):
    return prod((x + i for i in range(k)), start=fmpq(1))


def weight(n, Delta):
    return 1 / (3**n * rising(2 * Delta, n) * factorial(n))


def conjugation(Lambda, n, Delta, j, k):
    """C_jj C_kk of (3.49) and (3.50), in units of 1/w_n."""
    r, b = (Lambda + 1) // 2, 2 * Delta + n
    if k <= r:
        factor = rising(b, r)
    elif j <= r:
        factor = rising(b, k)
    else:
        factor = rising(b, j) * rising(b, k) / rising(b, r)
    return factor / (n + 1) ** (Lambda - r + max(r - j, 0) + max(r - k, 0))


def assert_sums_to_the_band_matrix(decomposition, block_at, Delta):
    Lambda, generator = decomposition.Lambda, random.Random(1)
    values = [fmpq(generator.randint(-99, 99), 7) for _ in decomposition.variables]
    rows = decomposition.head + Lambda + 3
    total = Counter()
    for n in range(rows):
        for (j, k), terms in block_at(n).items():
            entry = sum(values[i] * term for i, term in terms.items())
            total[n + j, n + k] += entry * weight(n, Delta) / conjugation(Lambda, n, Delta, j, k)
    unit = decomposition.unit_index
    bands = combine(decomposition.functionals, values[:unit]).bands
    for n in range(rows):
        for k, band in enumerate(bands):
            c = band(Delta, fmpq(n))
            assert total[n, n + k] == weight(n, Delta) * (c / 2 if k else c + values[unit])


@pytest.mark.parametrize(
    ("Lambda", "head"), [(1, None), (2, None), (3, 0), (3, 7), (4, None), (7, None)]
)
def test_blocks_sum_to_the_band_matrix_for_any_x_variables(Lambda, head):
    decomposition, x = Decomposition(Lambda, H, head), fmpq(5, 3)

    def block_at(n):
        block = decomposition.block(n, GAP)
        return {entry: {i: p(x) for i, p in terms.items()} for entry, terms in block.items()}

    assert_sums_to_the_band_matrix(decomposition, block_at, GAP + x)


@pytest.mark.parametrize(("Lambda", "head"), [(1, None), (2, 16), (5, None)])
def test_fixed_blocks_sum_to_the_band_matrix(Lambda, head):
    fixed = FixedDecomposition(Lambda, H, fmpq(21, 10), head)
    assert_sums_to_the_band_matrix(fixed, fixed.block, fixed.Delta)
    assert fixed.f0_squared == conjugation(Lambda, 0, fixed.Delta, 0, 0)


@pytest.mark.parametrize(("Lambda", "count"), [(2, 24), (3, 79), (4, 195), (7, 1313)])
def test_number_and_order_of_variables(Lambda, count):
    decomposition = Decomposition(Lambda, H)
    families = [variable.family for variable in decomposition.variables]
    assert len(families) == count + 1
    assert families == sorted(families, key=["functional", "unit", "polynomial", "head"].index)
    assert families.index("unit") == decomposition.unit_index == len(decomposition.functionals)


@pytest.mark.parametrize("Lambda", [1, 2, 3, 4, 5])
def test_the_last_block_is_the_limit_of_the_others(Lambda):
    decomposition, n, x = Decomposition(Lambda, H), 10**30, fmpq(2, 7)
    limit, far = decomposition.block(INFINITY, GAP), decomposition.block(n, GAP)
    assert limit.keys() == far.keys()  # no row or entry is lost in the limit
    for entry, terms in far.items():
        assert limit[entry].keys() <= terms.keys()
        for i, polynomial in terms.items():
            assert abs(polynomial(n * x) - limit[entry].get(i, fmpq_poly())(x)) < fmpq(1, 10**15)


def test_the_last_fixed_block_is_the_limit_of_the_others():
    fixed = FixedDecomposition(4, H, fmpq(21, 10))
    limit = fixed.block(INFINITY)
    for entry, terms in fixed.block(10**30).items():
        for i, value in terms.items():
            assert abs(value - limit[entry].get(i, 0)) < fmpq(1, 10**15)


def rank(blocks, variables):
    """The rank modulo a prime, which cannot exceed the rank over the rationals."""
    rows = []
    for block in blocks:
        for terms in block.values():
            polynomials = [fmpq_poly(terms.get(i, 0)) for i in range(variables)]
            for power in range(max(p.degree() for p in polynomials) + 1):
                rows.append([p[power] for p in polynomials])
    residues = [[int(c.p) * pow(int(c.q), -1, PRIME) if c else 0 for c in row] for row in rows]
    return nmod_mat(residues, PRIME).rank()


@pytest.mark.parametrize(("Lambda", "head"), [(1, 1), (2, 0), (2, 2), (2, 6), (3, 3), (4, 4)])
def test_min_n_trunc_is_where_the_variables_become_independent(Lambda, head):
    free, fixed = Decomposition(Lambda, H, head), FixedDecomposition(Lambda, H, GAP, head)
    blocks = [free.block(n, GAP) for n in range(free.min_n_trunc + 1)]
    count = len(free.variables)
    assert rank(blocks[:-1], count) < rank(blocks, count) == count

    # At one Δ the functionals may be dependent; the X variables must not be.
    first, count = fixed.unit_index + 1, len(fixed.variables) - fixed.unit_index - 1
    blocks = [
        {e: {i - first: v for i, v in terms.items()} for e, terms in fixed.block(n).items()}
        for n in range(fixed.min_n_trunc + 1)
    ]
    assert rank(blocks[:-1], count) < rank(blocks, count) == count


@pytest.mark.parametrize("n", [INFINITY, 0, 1, 9])
def test_blocks_are_sparse_upper_triangles(n):
    for (j, k), terms in Decomposition(4, H).block(n, GAP).items():
        assert 0 <= j <= k <= 4
        assert terms
        assert all(terms.values())


def test_bad_arguments_are_refused():
    for call in (
        lambda: Decomposition(0, H),
        lambda: Decomposition(2, H, -1),
        lambda: Decomposition(2, H).block(-2, GAP),
        lambda: Decomposition(2, None).block(0, GAP),
        lambda: FixedDecomposition(2, H, fmpq(0)),
    ):
        with pytest.raises(ValueError, match=r"need|a level is"):
            call()


@pytest.mark.parametrize(("Lambda", "count"), [(4, 140), (7, 795)])
def test_a_constant_head_drops_only_its_powers_of_delta(Lambda, count):
    fewer = Decomposition(Lambda, H, constant_head=True).variables
    every = Decomposition(Lambda, H).variables
    assert fewer == tuple(v for v in every if v.family != "head" or v.powers == (0, 0))
    assert len(fewer) - 1 == count  # the unit form is not counted
