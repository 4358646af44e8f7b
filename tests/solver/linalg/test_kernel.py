"""The native kernel against exact rational arithmetic in python-flint."""

import math
import pickle
import random
import threading

import numpy as np
import pytest
from flint import fmpq, fmpq_mat, fmpq_poly

from sixpoint.solver.exact import dyadic, working_precision
from sixpoint.solver.linalg import _native
from sixpoint.solver.linalg.kernel import MAX_PRECISION, Matrices, overlapped, using_threads


def random_matrix(rng, rows, cols, bits, row_powers=None, col_powers=None, density=1):
    return fmpq_mat(
        rows,
        cols,
        [
            dyadic(
                rng.choice([-1, 1]) * rng.getrandbits(bits) * (rng.random() < density),
                (row_powers[i] if row_powers else 0) + (col_powers[j] if col_powers else 0) - bits,
            )
            for i in range(rows)
            for j in range(cols)
        ],
    )


def native(matrix, bits):
    return Matrices.of([(matrix.nrows(), matrix.ncols())], matrix.entries(), bits)


def exact(matrices):
    return fmpq_mat(*matrices.shapes[0], matrices.entries()[0])


def absolute(matrix):
    return fmpq_mat(matrix.nrows(), matrix.ncols(), [abs(x) for x in matrix.entries()])


def assert_within(found, expected, scale, bits):
    for error, size in zip((found - expected).entries(), scale.entries(), strict=True):
        assert abs(error) <= size * dyadic(1, -bits)


def powers(rng, count, spread):
    return [rng.randint(-spread, spread) for _ in range(count)]


@pytest.fixture
def instruction_sets():
    yield _native.instruction_sets()
    _native.use_instruction_set(_native.instruction_sets()[-1])


@pytest.mark.parametrize("bits", [128, 448, 2048])
def test_rationals_are_rounded_to_the_precision(bits):
    rng = random.Random(bits)
    values = [fmpq(0), fmpq(1), fmpq(-1, 3), dyadic(1, 64), dyadic(2**64 - 1, -128)]
    values += [
        fmpq(rng.getrandbits(3000), rng.getrandbits(rng.randint(9, 6000)) + 1) for _ in range(99)
    ]
    for value, stored in zip(values, Matrices.vectors([values], bits).entries()[0], strict=True):
        assert abs(stored - value) <= abs(value) * dyadic(1, -bits)


@pytest.mark.parametrize("bits", [128, 448, 1024])
def test_sums_with_carries_and_cancellation(bits):
    rng = random.Random(bits)

    def awkward():
        ones = (1 << rng.randint(1, bits)) - rng.choice([0, 1, 2])
        return dyadic(
            rng.choice([-1, 0, 1, 1, -1]) * ones, rng.choice([0, 64, rng.randint(-700, 700)])
        )

    a, b = (fmpq_mat(30, 30, [awkward() for _ in range(900)]) for _ in range(2))
    x, y = native(a, bits), native(b, bits)
    assert_within(exact(x + y), a + b, absolute(a) + absolute(b), bits - 1)
    assert_within(exact(x - y), a - b, absolute(a) + absolute(b), bits - 1)
    assert (x - x).max_abs() == 0
    assert x.max_abs() == max(absolute(a).entries())
    assert_within(exact(x * fmpq(-1, 3)), a * fmpq(-1, 3), absolute(a), bits - 4)
    assert_within(exact(x.times(y, entrywise=True)), a * b, absolute(a) * absolute(b), bits - 9)


@pytest.mark.parametrize("spread", [0, 700])
@pytest.mark.parametrize(
    ("rows", "depth", "cols", "bits"),
    [
        (1, 1, 1, 128),
        (3, 50, 1, 448),
        (17, 19, 23, 128),
        (33, 250, 26, 448),
        (250, 9, 31, 192),
        (20, 21, 22, 2048),
        (16, 16, 16, 3200),
    ],
)
def test_products_of_random_and_graded_matrices(rows, depth, cols, bits, spread):
    rng = random.Random(rows + spread)
    inner = powers(rng, depth, spread)
    a = random_matrix(rng, rows, depth, bits, powers(rng, rows, spread), inner)
    b = random_matrix(rng, depth, cols, bits, [-p for p in inner], powers(rng, cols, spread))
    found = exact(native(a, bits) @ native(b, bits))
    assert_within(found, a * b, absolute(a) * absolute(b), bits - 6)


def test_products_whose_grading_no_scaling_removes():
    rng = random.Random(5)
    a, b = (
        fmpq_mat(30, 30, [dyadic(rng.getrandbits(200), rng.randint(-900, 900)) for _ in range(900)])
        for _ in range(2)
    )
    assert_within(exact(native(a, 256) @ native(b, 256)), a * b, a * b, 256 - 54)


def test_the_largest_sums_do_not_overflow_the_primes():
    ones = fmpq_mat(16, 512, [1 - dyadic(1, -128)] * (16 * 512))
    expected = ones * ones.transpose()
    found = exact(native(ones, 128) @ native(-ones, 128).T)
    assert_within(-found, expected, expected, 126)


def test_sparse_products_keep_their_zeros():
    rng = random.Random(1)
    a, b = (random_matrix(rng, 40, 40, 30, density=0.7) for _ in range(2))
    for i in range(40):
        for j in range(i):
            a[i, j] = b[i, j] = 0
        a[i, 30] = b[7, i] = 0
    assert exact(native(a, 256) @ native(b, 256)) == a * b


def test_gram_matrix_across_tiles():
    a = random_matrix(random.Random(2), 12, 260, 40)
    assert exact(native(a, 128).gram()) == a.transpose() * a


def test_results_depend_on_neither_instructions_nor_threads(instruction_sets):
    rng = random.Random(3)
    a = native(
        random_matrix(rng, 130, 75, 448, powers(rng, 130, 40), powers(rng, 75, 40), 0.8), 448
    )
    results = set()
    for name in instruction_sets:
        for threads in (1, 2, 5):
            _native.use_instruction_set(name)
            with using_threads(threads):
                results.add((a.gram().cholesky().inverse @ a.T).to_bytes())
    assert len(results) == 1


@pytest.mark.parametrize(("size", "bits"), [(1, 128), (7, 2048), (61, 448)])
@pytest.mark.parametrize("spread", [0, 400])
def test_cholesky_and_triangular_solves(size, bits, spread):
    rng = random.Random(size)
    grades = powers(rng, size, spread)
    root = random_matrix(rng, size, 2 * size, 60, grades)
    a = root * root.transpose()
    result = native(a, bits).cholesky()
    factor = exact(result.factor)
    assert result.skipped == [[]]
    assert all(factor[i, j] == 0 for j in range(size) for i in range(j))
    scale = absolute(root) * absolute(root).transpose()
    assert_within(factor * factor.transpose(), a, scale, bits - 12)
    solution = random_matrix(rng, size, 20, 60, [-grade for grade in grades])
    found = exact(result.solve(native(a * solution, bits)))
    assert_within(found, solution, absolute(solution), bits - 32)


def test_cholesky_reads_only_the_lower_triangle():
    root = random_matrix(random.Random(5), 61, 90, 50)
    whole, lower = root * root.transpose(), root * root.transpose()
    for j in range(61):
        for i in range(j):
            lower[i, j] = 7
    first, second = (native(a, 128).cholesky().inverse for a in (whole, lower))
    assert first.to_bytes() == second.to_bytes()


def test_cholesky_names_dependent_and_negative_rows():
    root = random_matrix(random.Random(4), 40, 60, 50)
    for j in range(60):
        root[33, j] = root[2, j] / 3 - root[30, j]
    dependent = native(root * root.transpose(), 256)
    indefinite = Matrices.from_rows([[[1, 2], [2, 1]]], 256)
    assert Matrices.join([dependent, indefinite]).cholesky(128).skipped == [[33], [1]]


@pytest.mark.parametrize("size", [1, 2, 3, 30])
def test_least_eigenvalue_against_lapack(size):
    a = random_matrix(random.Random(size), size, size, 50)
    a += a.transpose()
    expected = np.linalg.eigvalsh(np.array(a.tolist(), dtype=float))[0]
    assert native(a, 128).least_eigenvalues() == pytest.approx([expected], abs=1e-12)


def test_rearrangements():
    a = Matrices.from_rows([[[1, 2], [3, 4]], [[5, 6]]], 128)
    assert a.stack([[1, 0]]).entries() == [[5, 6, 1, 2, 3, 4]]
    assert a.take([[1], [0]], [[1, 0], [1]]).entries() == [[4, 3], [6]]
    assert a.scatter((2, 3), [[0, 1], [1]], [[0, 1], [1, 2]]).entries() == [[1, 2, 0, 3, 9, 6]]
    assert a.select([0]).diagonals().entries() == [[1, 4]]
    assert a.T.with_precision(512).entries() == [[1, 3, 2, 4], [5, 6]]
    assert a.dot(a) == 91


def test_misfits_are_refused():
    a = Matrices.from_rows([[[1, 2, 3]]], 128)
    for misuse in (
        lambda: a @ a,
        lambda: a + a.T,
        lambda: a + a.with_precision(256),
        lambda: a.take([[1]]),
        lambda: a.cholesky(),
        lambda: Matrices.from_bytes([(1, 3)], a.to_bytes()[:-1], 128),
        lambda: Matrices.from_bytes([(1, 1)], b"\xff" * 8 + bytes(24), 128),
    ):
        with pytest.raises(ValueError):
            misuse()


def test_a_product_at_the_highest_precision_fits_a_small_stack():
    """Threads have 128 KB under musl. Too little stack kills the process."""
    a, found = native(random_matrix(random.Random(0), 24, 24, 64), MAX_PRECISION), []
    usual = threading.stack_size(128 * 1024)
    try:
        thread = threading.Thread(target=lambda: found.append(a.gram().cholesky()))
        thread.start()
        thread.join()
    finally:
        threading.stack_size(usual)
    assert found[0].factor.to_bytes() == a.gram().cholesky().factor.to_bytes()


def test_loading_the_kernel_keeps_subnormal_numbers():
    """A library that is linked with -ffast-math flushes them to zero, for the whole process."""
    assert np.nextafter(0, 1) * 2 > 0


@pytest.mark.parametrize("bits", [64, 448])
def test_coefficients_and_powers(bits):
    rng = random.Random(bits)
    wild = [fmpq(rng.randint(-(10**200), 10**200), 7 ** rng.randrange(400)) for _ in range(4)]
    table = [fmpq_poly(wild), fmpq_poly([-(2**63), 0, 2**64]), fmpq_poly([1, fmpq(-1, 3)])]
    expected = fmpq_mat([[p[i] for p in (*table, fmpq_poly())] for i in range(5)])
    found = exact(Matrices.coefficients([[*table, fmpq_poly()]], 5, bits))
    assert_within(found, expected, absolute(expected), bits)
    assert (found[0, 2], found[0, 1]) == (1, -(2**63))
    rows = Matrices.from_rows([[[3, -2], [5, 0]]], bits).powers(3)
    assert rows.entries() == [[3, -6, 12, 5, 0, 0]]


def test_logarithms_hold_beyond_the_range_of_doubles():
    entries = [0, -8, fmpq(3, 2**5000), fmpq(2) ** 5000]
    found = Matrices.of([(1, 1), (0, 2), (3, 1)], entries, 128).logarithms()
    assert found == [[-math.inf], [], [3, pytest.approx(math.log2(3) - 5000, abs=1e-11), 5000]]


def test_reshaping_and_pickling_keep_the_entries_in_order():
    matrices = Matrices.of([(2, 3)], range(6), 64).T.reshaped([(1, 2), (2, 2)])
    copy = pickle.loads(pickle.dumps(matrices))
    assert (copy.shapes, copy.entries()) == ([(1, 2), (2, 2)], [[0, 3], [1, 4, 2, 5]])
    with pytest.raises(ValueError, match="number of entries"):
        matrices.reshaped([(5, 1)])


@pytest.mark.parametrize("seed", range(4))
def test_a_recurrence_agrees_with_exact_arithmetic(seed):
    rng, width, length = random.Random(seed), 1 + 2 * seed, 12
    differences = random_matrix(rng, 3, width, 60)
    b = [fmpq(1)]
    for n in range(1, length):
        K = (fmpq_mat([[1, n - 1, (n - 1) * (n - 2) // 2]]) * differences).entries()
        b.append(-sum((K[i] * b[n - i] for i in range(1, min(width, n + 1))), fmpq(0)) / K[0])
    expected = fmpq_mat([b])
    found = exact(native(differences, 256).recurrence(length))
    assert_within(found, expected, absolute(expected), 230)


def test_a_recurrence_that_would_divide_by_zero_is_refused():
    with pytest.raises(ValueError, match="leading coefficient"):
        Matrices.from_rows([[[2, 1], [-1, 0]]], 128).recurrence(5)


def test_rows_are_scaled_by_their_own_factors():
    matrices = Matrices.from_rows([[[1, 2], [3, 4]], [[5, 6, 7]]], 128)
    scaled = matrices.T.scaled_rows(Matrices.vectors([[2, -1], [0, 1, 2**70]], 128))
    assert scaled.entries() == [[2, 6, -2, -4], [0, 6, 7 * 2**70]]
    with pytest.raises(ValueError, match="each row"):
        matrices.scaled_rows(Matrices.vectors([[1], [1]], 128))


def test_overlapped_calls_keep_their_order_and_raise_the_first_error():
    def invert(x):
        with working_precision(64):
            return 1 / fmpq(x)

    with using_threads(2):
        assert overlapped(invert, range(1, 40)) == [fmpq(1, x) for x in range(1, 40)]
        with pytest.raises(ZeroDivisionError):
            overlapped(invert, [1, 0, "x"])
        with working_precision(128):  # No other thread can have FLINT's precision now.
            assert overlapped(invert, [2, 4]) == [fmpq(1, 2), fmpq(1, 4)]
