"""Sparse tables against exact dense arithmetic."""

import random
from itertools import groupby

import pytest
from flint import fmpq, fmpq_mat

from sixpoint.solver.linalg.kernel import Matrices, using_threads
from sixpoint.solver.linalg.sparse import SparseTable, packed, unpacked

BITS = 192


def symmetric(rng, n, density=1.0):
    lower = [[rng.randint(-9, 9) * (rng.random() < density) for _ in range(n)] for _ in range(n)]
    return fmpq_mat(n, n, [lower[max(r, c)][min(r, c)] for r in range(n) for c in range(n)])


def held(matrices):
    return Matrices.from_rows([matrix.tolist() for matrix in matrices], BITS)


def trace(matrix):
    return sum((matrix[r, r] for r in range(matrix.nrows())), fmpq(0))


def table_of(M, sizes):
    places = [(j, r, c) for j, n in enumerate(sizes) for c in range(n) for r in range(c + 1)]
    rows = [{i: own[j][r, c] for i, own in enumerate(M) if own[j][r, c]} for j, r, c in places]
    runs = [(names, list(run)) for names, run in groupby(rows, key=list)]
    pieces = Matrices.from_rows([[list(row.values()) for row in run] for _, run in runs], BITS)
    return SparseTable(sizes, pieces, [names for names, _ in runs], len(M))


# Between them these reach single entries, whole products, and cones that are paired as a table.
@pytest.mark.parametrize(
    ("sizes", "densities"),
    [
        ([5, 0, 1, 3], [0.3, 0.1, 0, 0.5]),
        ([1] * 9, [0.9] * 4),
        ([24, 2], [1, 0.01, 0.02, 0.4, 0.05]),
        ([20], [1, 1, 0.9]),
    ],
)
def test_products_with_the_table(sizes, densities):
    rng = random.Random(len(sizes))
    M = [[symmetric(rng, n, density) for n in sizes] for density in densities]
    L, R = ([symmetric(rng, n) for n in sizes] for _ in "LR")
    table, left, y = table_of(M, sizes), held(L), [rng.randint(-9, 9) for _ in M]

    total = [
        sum((own[j] * a for own, a in zip(M, y, strict=True)), 0 * L[j]) for j in range(len(L))
    ]
    assert unpacked(table.times(Matrices.vectors([y], BITS))).entries() == held(total).entries()
    traces = [sum(trace(a * b) for a, b in zip(own, L, strict=True)) for own in M]
    assert table.transposed_times(packed(left, 1)).entries() == [traces]
    for other, right in (L, left), (R, held(R)):
        exact = [
            sum(trace(a * b * c * d) for a, b, c, d in zip(A, L, B, other, strict=True))
            for A in M
            for B in M
        ]
        for threads in 1, 3:
            with using_threads(threads):
                assert table.schur(left, right).entries() == [exact]


def test_shapes_that_do_not_fit_are_refused():
    one = Matrices.identity([1], BITS)
    with pytest.raises(ValueError, match="too few rows"):
        SparseTable([2], one, [[0]], 1)
    with pytest.raises(ValueError, match="not a packed matrix"):
        unpacked(Matrices.zeros([(2, 1)], BITS))
    with pytest.raises(ValueError, match="shapes differ"):
        SparseTable([1], one, [[0]], 1).schur(one, Matrices.identity([2], BITS))
