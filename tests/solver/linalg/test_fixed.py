"""Inverse Cholesky factors and Nesterov–Todd scalings, against exact rational arithmetic."""

import random

import pytest
from flint import fmpq, fmpq_mat

from sixpoint.solver.exact import dyadic, log2
from sixpoint.solver.linalg import _native
from sixpoint.solver.linalg.columns import Columns
from sixpoint.solver.linalg.fixed import Fixed, InverseCholesky, Scaling
from sixpoint.solver.linalg.kernel import Matrices, using_threads
from sixpoint.solver.sdp.constraints import LowRankConstraints, Pattern

BITS = 640


def native(*matrices):
    shapes = [(m.nrows(), m.ncols()) for m in matrices]
    return Matrices.of(shapes, [x for m in matrices for x in m.entries()], BITS)


def exact(matrices):
    return fmpq_mat(*matrices.shapes[0], matrices.entries()[0])


def noise(rng, rows, cols):
    return fmpq_mat(rows, cols, [rng.randint(-999, 999) for _ in range(rows * cols)])


def diagonal(values):
    return fmpq_mat([[x * (i == j) for j in range(len(values))] for i, x in enumerate(values)])


def root(rng, size, log_condition):
    """Its Gram matrix has rows of very unlike sizes, and besides about this condition."""
    scales = diagonal([dyadic(1, rng.randint(-300, 300)) for _ in range(size)])
    spectrum = diagonal([dyadic(1, -(log_condition // 2) * i // size) for i in range(size)])
    return scales * (noise(rng, size, size) + diagonal([4000] * size)) * spectrum


def gram(a):
    return a * a.transpose()


def error_bits(found, expected):
    return log2(max(map(abs, (found - expected).entries())) / max(map(abs, expected.entries())))


@pytest.mark.parametrize("size", [1, 2, 7, 8, 9, 25])
@pytest.mark.parametrize(("log_condition", "accuracy"), [(0, 36), (90, 48), (200, 150)])
def test_the_inverse_factor_is_as_accurate_as_asked(size, log_condition, accuracy):
    rng = random.Random(size + log_condition)
    L, u = root(rng, size, log_condition), noise(rng, size, 1)
    A = gram(L)
    W = InverseCholesky.of(native(A), [log_condition + 40], accuracy)
    assert 0 <= W.log_conditions[0] <= log_condition + 40
    transformed = W.times(native(L * u))
    assert log2(transformed.dot(transformed) / (u.transpose() * u)[0, 0] - 1) < 10 - accuracy
    x = exact(W.solve(native(L * u)))
    assert error_bits(L.transpose() * x, u) < 10 - accuracy


def test_the_inverse_factor_reports_what_it_cannot_do():
    lossy, indefinite = gram(root(random.Random(0), 9, 200)), fmpq_mat([[1, 2], [2, 1]])
    batch = native(lossy, indefinite, diagonal([1, 0]), diagonal([2, 3]))
    assert [
        log_condition < 0
        for log_condition in InverseCholesky.of(batch, [40] * 4, 40).log_conditions
    ] == [True] * 3 + [False]
    with pytest.raises(OverflowError):
        InverseCholesky.of(batch, [4000] * 4, 40)


@pytest.mark.parametrize("size", [1, 5, 16, 19])
def test_the_coupling_is_the_gram_matrix_of_transformed_columns(size):
    rng = random.Random(size)
    L, C = root(rng, size, 80), noise(rng, size, 11)
    W = InverseCholesky.of(native(gram(L), gram(L)), [130] * 2, 60)
    transformed = W.T.cross(native(L * C, L * C * 2), [140] * 2, 72)
    order = rng.sample(range(11), 11)
    Q = Columns([order] * 2, 11).factorised_gram(transformed, 40, 50)
    place = fmpq_mat([[int(i == k) for i in range(11)] for k in order])
    y, whole = noise(rng, 11, 1), C * place
    if size >= 11:
        assert error_bits(exact(Q.solve(native(whole.transpose() * whole * y * 5))), y) < -40
    else:
        assert Q.log_conditions == [-1]


def central_pair(rng, size):
    L, spread = root(rng, size, 120), gram(noise(rng, size, size)) / 10**6 + diagonal([1] * size)
    return gram(L), L.inv().transpose() * spread * L.inv() * dyadic(1, -200)


@pytest.mark.parametrize("size", [1, 3, 8, 17])
def test_x_and_y_are_one_diagonal_matrix_in_their_scaling(size):
    X, Y = central_pair(random.Random(size), size)
    scaling = Scaling.of(native(X), native(Y), -100, [0])
    Lambda = Fixed.of(scaling.Lambda, -100, 72).exact(BITS)
    scaled_X = Fixed.of(scaling.primal(native(X)), -100, 72).exact(BITS)
    assert error_bits(exact(scaled_X), exact(Lambda)) < -36
    ratio = Y.solve(exact(scaling.dual(Lambda, 60)))
    assert abs(sum(ratio[i, i] for i in range(size)) - size) < dyadic(1, -32)
    assert abs(sum((ratio * ratio)[i, i] for i in range(size)) - size) < dyadic(1, -32)
    assert Scaling.of(native(X), native(-Y), -100, [0]) is None


def scaled_block(seed, size, count):
    rng = random.Random(seed)
    (X, Y), V = central_pair(rng, size), root(rng, size, 0) * noise(rng, size, 30)
    terms = [
        [(0, rng.randrange(30), rng.randrange(30)) for _ in range(rng.randint(1, 3))]
        for _ in range(count)
    ]
    constraints = LowRankConstraints([Pattern(1, terms)], native(V))
    scaling = Scaling.of(native(X), native(Y), -100, [0])
    return (
        constraints,
        scaling,
        constraints.scaled(scaling, [200], 60),
        native(noise(rng, count, 1)),
    )


@pytest.mark.parametrize(("size", "count"), [(1, 1), (4, 9), (11, 26)])
def test_scaled_constraints_are_the_plain_ones_in_another_basis(size, count):
    constraints, scaling, scaled, x = scaled_block(size, size, count)
    one = Fixed.of(scaling.Lambda.affine(0, 1), 0, 72)
    W = scaling.dual(one.exact(BITS), 200)  # TᵀT
    S = exact(constraints.schur(W, W))
    assert error_bits(exact(scaled.schur().exact(BITS)), S) < -60
    assert error_bits(exact(scaled.apply(one, BITS)), exact(constraints.apply(W))) < -60
    moved = scaling.dual(scaled.adjoint(x).exact(BITS), 200)
    assert error_bits(exact(constraints.apply(moved)), S * exact(x)) < -60


def test_neither_threads_nor_the_instruction_set_change_a_bit():
    def results():
        _, scaling, scaled, x = scaled_block(5, 30, 150)
        Z = Fixed.of(scaling.Lambda, 0, 72)
        S = InverseCholesky.of(native(gram(root(random.Random(1), 70, 60))), [120], 40)
        parts = [scaled.schur().exact(BITS), scaled.adjoint(x).exact(BITS), scaled.apply(Z, BITS)]
        parts.append(S.solve(Matrices.vectors([[fmpq(1, 3)] * 70], BITS)))
        return tuple(part.to_bytes() for part in parts)

    found = set()
    try:
        for threads, name in enumerate(_native.instruction_sets() * 2, start=1):
            _native.use_instruction_set(name)
            with using_threads(threads):
                found.add(results())
    finally:
        _native.use_instruction_set(_native.instruction_sets()[-1])
    assert len(found) == 1
