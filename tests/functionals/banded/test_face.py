"""The conditions that the block n = ∞ must meet when 3 divides Λ."""

import random
from itertools import pairwise

import mpmath
import pytest
from flint import fmpq, fmpq_mat, fmpq_poly

from sixpoint.functionals.banded import face
from sixpoint.functionals.banded.decomposition import INFINITY, Decomposition
from sixpoint.methods.banded.subspace import Subspace


def matrix_at(block, z, y):
    size = max(block)[0] + 1
    rows = [[fmpq(0)] * size for _ in range(size)]
    for (j, k), terms in block.items():
        rows[j][k] = rows[k][j] = sum((z[i] * p for i, p in terms.items()), fmpq_poly())(y)
    return fmpq_mat(rows)


def negative_eigenvalues(matrix):
    signs = [c > 0 for c in (-matrix).charpoly().coeffs() if c]
    return sum(a != b for a, b in pairwise(signs))


@pytest.mark.parametrize("Lambda", [3, 6])
def test_every_block_vanishes_on_the_eigenvector_of_the_cyclic_shift(Lambda):
    """This is why the conditions are needed: a positive form that vanishes has a kernel."""
    block = Decomposition(Lambda, fmpq(1, 10)).block(INFINITY, fmpq(1))
    with mpmath.workdps(60):
        y = (2 + 3 * mpmath.sqrt(2)) / 7
        z = (y + 1) * mpmath.mpc(9, mpmath.sqrt(3)) / 6  # 3u² − 9u + 7 = 0
        v = [z**i / (2 * y + 1) ** max(i, (Lambda + 1) // 2) for i in range(Lambda + 1)]
        values = {}
        for (j, k), terms in block.items():
            for i, p in terms.items():
                entry = mpmath.polyval(
                    [mpmath.mpf(int(c.p)) / int(c.q) for c in p.coeffs()[::-1]], y
                )
                values[i] = (
                    values.get(i, 0) + (2 - (j == k)) * entry * (v[j].conjugate() * v[k]).real
                )
        assert max(map(abs, values.values())) < 1e-45


@pytest.mark.parametrize("Lambda", [3, 6])
def test_on_the_face_the_reduced_block_has_the_same_signs(Lambda):
    rng, decomposition = random.Random(Lambda), Decomposition(Lambda, fmpq(1, 10))
    block = decomposition.block(INFINITY, fmpq(1))
    subspace = Subspace(face.conditions(Lambda, block, False), len(decomposition.variables))
    reduced = face.reduced(Lambda, block, False)
    for _ in range(5):
        z = subspace.expanded([fmpq(rng.randint(-99, 99)) for _ in subspace.places])
        for y in fmpq(0), fmpq(8, 9), fmpq(30):
            assert negative_eigenvalues(matrix_at(block, z, y)) == negative_eigenvalues(
                matrix_at(reduced, z, y)
            )
