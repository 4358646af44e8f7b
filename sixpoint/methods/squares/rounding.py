"""From a numerical sum of squares to a certificate with as few digits as it can have."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations_with_replacement

from flint import fmpq, fmpq_mat

from ...functionals.squares.repair import Decomposition, Repair
from ...solver.exact import digits_for, log2
from ...solver.linalg.kernel import Matrices

_DIGIT_STEP = 2


def exact_identities(
    repairs: Sequence[Repair], solutions: Sequence[Decomposition], bits: int
) -> Iterator[list[Decomposition]]:
    """The roundings that stay positive after repair, shortest first. The continuum fixes α."""
    for digits in range(_DIGIT_STEP, digits_for(bits), _DIGIT_STEP):
        exact: list[Decomposition] = []
        for repair, solution in zip(repairs, solutions, strict=True):
            rounded = _rounded(solution, digits)
            if exact:
                rounded = replace(rounded, coefficients=exact[0].coefficients)
            if not (_is_positive(rounded, bits) and _is_positive(part := repair(rounded), bits)):
                break
            exact.append(part)
        else:
            yield exact


def gram_matrices(repair: Repair, exact: Decomposition) -> tuple[list[fmpq_mat], list[fmpq_mat]]:
    """The matrices Y without a factor, and those with one."""
    matrices, count = repair.gram_matrices(exact), len(repair.squares) // 2 + 1
    return matrices[:count], matrices[count:]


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
