"""The low-rank constraints against their dense matrices, in exact arithmetic."""

import random

import pytest
from flint import fmpq, fmpq_mat

from sixpoint.solver.linalg.kernel import Matrices, using_threads
from sixpoint.solver.sdp.constraints import LowRankConstraints, Pattern

BITS = 192


def integers(rng, rows, cols, density=1):
    entries = [rng.randint(-9, 9) * (rng.random() < density) for _ in range(rows * cols)]
    return fmpq_mat(rows, cols, entries)


def native(matrices):
    shapes = [(m.nrows(), m.ncols()) for m in matrices]
    return Matrices.of(shapes, [x for m in matrices for x in m.entries()], BITS)


def trace(matrix):
    return sum((matrix[i, i] for i in range(matrix.nrows())), fmpq(0))


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize(
    ("sizes", "columns", "density"), [((3, 0, 1), 4, 1), ((14, 5, 2), 330, 1), ((14, 9, 2), 5, 0.3)]
)
def test_apply_adjoint_and_schur(sizes, columns, density, threads):
    rng = random.Random(columns)
    V = [integers(rng, n, columns, density) for n in sizes]
    terms = [
        [(rng.randrange(3), rng.randrange(columns), rng.randrange(columns)) for _ in range(p)]
        for p in range(6)
    ]
    terms += [[(0, 1, 1)], [(0, 2, 2), (0, 2, 3), (2, 0, 0)]]
    A = [[fmpq_mat(n, n) for n in sizes] for _ in terms]
    for p, constraint in enumerate(terms):
        for cone, a, b in constraint:
            for i in range(sizes[cone]):
                for j in range(sizes[cone]):
                    A[p][cone][i, j] += (
                        V[cone][i, a] * V[cone][j, b] + V[cone][i, b] * V[cone][j, a]
                    ) / 2
    X, Y = ([m + m.transpose() for m in (integers(rng, n, n) for n in sizes)] for _ in range(2))
    x = integers(rng, len(terms), 1)
    constraints = LowRankConstraints([Pattern(3, terms)], native(V))

    with using_threads(threads):
        assert constraints.apply(native(X)).entries() == [
            [sum(trace(a * z) for a, z in zip(A_p, X, strict=True)) for A_p in A]
        ]
        assert constraints.adjoint(native([x])).entries() == [
            sum((x[p, 0] * A_p[c] for p, A_p in enumerate(A)), fmpq_mat(n, n)).entries()
            for c, n in enumerate(sizes)
        ]
        assert constraints.schur(native(X), native(Y)).entries() == [
            [sum(trace(A_p[c] * X[c] * A_q[c] * Y[c]) for c in range(3)) for A_p in A for A_q in A]
        ]
        one = Matrices.identity(sizes, BITS)
        gram = constraints.schur(one, one)
        assert (constraints.gram() - gram).max_abs() < gram.max_abs() / 2 ** (BITS - 24)


def test_terms_out_of_range_are_refused():
    with pytest.raises(ValueError, match="out of range"):
        LowRankConstraints([Pattern(1, [[(0, 0, 2)]])], Matrices.identity([2], BITS))
