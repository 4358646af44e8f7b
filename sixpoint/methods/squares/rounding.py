"""From a numerical sum of squares to a certificate with as few digits as it can have."""

import math
from itertools import combinations_with_replacement

from flint import fmpq, fmpq_mat

from ...functionals.derivatives import basis, combine
from ...functionals.squares.repair import Decomposition, Repair
from ...solver.exact import digits_for, log2
from ...solver.kernel import Matrices
from ...verification import Certificate, verify

_DIGIT_STEP = 2


def rounded_certificate(repair: Repair, solution: Decomposition, bits: int) -> Certificate | None:
    """The shortest rounding that stays positive after repair, if there is one within `bits`."""
    for digits in range(_DIGIT_STEP, digits_for(bits), _DIGIT_STEP):
        rounded = _rounded(solution, digits)
        if _is_positive(rounded, bits) and _is_positive(exact := repair(rounded), bits):
            certificate = _certificate(repair, exact)
            if verify(certificate).valid:
                return certificate
    return None


def _rounded(solution: Decomposition, digits: int) -> Decomposition:
    # The terms of α cancel heavily, and they are few, so they keep more digits.
    coefficients = [_to_digits(c, 2 * digits, log2(c)) for c in solution.coefficients]
    matrices = []
    for matrix in solution.matrices:
        rounded = fmpq_mat(matrix.nrows(), matrix.nrows())
        sizes = [log2(matrix[e, e]) / 2 for e in range(matrix.nrows())]
        for e, f in combinations_with_replacement(range(matrix.nrows()), 2):
            rounded[e, f] = rounded[f, e] = _to_digits(matrix[e, f], digits, sizes[e] + sizes[f])
        matrices.append(rounded)
    return Decomposition(coefficients, _to_digits(solution.t, digits, log2(solution.t)), matrices)


def _to_digits(value: fmpq, digits: int, log2_size: float) -> fmpq:
    """The nearest decimal whose last place is where a number of this size has that many digits."""
    if not value:
        return value
    unit = fmpq(10) ** (math.floor(log2_size * math.log10(2)) + 1 - digits)
    return (value / unit + fmpq(1, 2)).floor() * unit


def _is_positive(decomposition: Decomposition, bits: int) -> bool:
    """A quick test in floating point; the checker has the last word."""
    rows = [matrix.tolist() for matrix in decomposition.matrices if matrix.nrows()]
    return not any(Matrices.from_rows(rows, bits).cholesky().skipped)


def _certificate(repair: Repair, exact: Decomposition) -> Certificate:
    pairs = list(zip(repair.squares, repair.gram_matrices(exact), strict=True))
    return Certificate(
        h=repair.h,
        Lambda=repair.Lambda,
        level=repair.level,
        gap=repair.gap,
        t=exact.t,
        functional=combine(basis(repair.Lambda, repair.h), exact.coefficients).theta,
        squares=[Y for square, Y in pairs if not square.localised],
        gap_squares=[Y for square, Y in pairs if square.localised],
    )
