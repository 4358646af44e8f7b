"""A rigorous test in ball arithmetic for large polynomial matrices that are not singular.

With u = x/(1 + x), the matrix is a positive multiple of a convex combination of its Bernstein
coefficients on each interval of u. So it is positive semidefinite where all of them are. This
costs size³ for each interval, where exact minors cost size⁵.
"""

from collections.abc import Sequence
from itertools import pairwise
from math import comb

from flint import arb_mat, fmpq, fmpz_poly

from ..exact import decimal, rational, working_precision

_BITS, _BITS_PER_ROW = 512, 8
_NARROWEST = fmpq(1, 2**200)
_WITNESS_DIGITS = (1, 2, 4, 8, 16, 32, 64, 128)

Matrix = Sequence[Sequence[fmpz_poly]]


def enclosed_verdict(matrix: Matrix) -> tuple[bool, fmpq | None]:
    """Whether the balls decide; and an x ≥ 0 with a negative eigenvalue, if they find one."""
    with working_precision(_BITS + _BITS_PER_ROW * len(matrix)):
        pending = [(fmpq(0), fmpq(1), _bernstein_coefficients(matrix))]
        for _ in range(30 + len(matrix) ** 3 // 10):  # beyond this, exact minors are quicker
            low, high, coefficients = pending.pop()
            first = _sign(coefficients[0])  # the value at `low`
            if first < 0:
                x = _witness(matrix, low / (1 - low))
                return x is not None, x
            if first == 0 or high - low < _NARROWEST:
                break
            if not all(_sign(coefficient) > 0 for coefficient in coefficients[1:]):
                middle, (left, right) = (low + high) / 2, _halves(coefficients)
                halves = [(middle, high, right), (low, middle, left)]
                pending += halves if _sign(right[0]) > 0 else halves[::-1]
            if not pending:
                return True, None
    return False, None


def _bernstein_coefficients(matrix: Matrix) -> list[arb_mat]:
    """Rows of low degree are first multiplied by powers of 1 + x, or u = 1 would be singular."""
    degrees = [row[r].degree() for r, row in enumerate(matrix)]
    lifts = [fmpz_poly([1, 1]) ** ((max(degrees) - degree) // 2) for degree in degrees]
    lifted = [
        [entry * left * right for entry, right in zip(row, lifts, strict=True)]
        for row, left in zip(matrix, lifts, strict=True)
    ]
    n = max(0, *(entry.degree() for row in lifted for entry in row))
    return [arb_mat([[p[k] for p in row] for row in lifted]) / comb(n, k) for k in range(n + 1)]


def _halves(coefficients: list[arb_mat]) -> tuple[list[arb_mat], list[arb_mat]]:
    """De Casteljau's rule."""
    left, right = [], []
    while coefficients:
        left.append(coefficients[0])
        right.append(coefficients[-1])
        coefficients = [(a + b) / 2 for a, b in pairwise(coefficients)]
    return left, right[::-1]


def _sign(matrix: arb_mat) -> int:
    """1 if certainly positive semidefinite, −1 if certainly not, and otherwise 0."""
    rows = matrix.tolist()
    while rows:
        (pivot, *top), rows = rows[0], [row[1:] for row in rows[1:]]
        if pivot > 0:
            if rows:
                border = arb_mat([top])
                rows = (arb_mat(rows) - border.transpose() * (border / pivot)).tolist()
        elif not all(entry.is_zero() for entry in (pivot, *top)):
            return -1 if pivot < 0 else 0
    return 1


def _witness(matrix: Matrix, x: fmpq) -> fmpq | None:
    """A short decimal near x at which the matrix certainly fails too."""
    for digits in _WITNESS_DIGITS:
        short = rational(decimal(x, digits))
        if _sign(arb_mat([[entry(short) for entry in row] for row in matrix])) < 0:
            return short
    return None
