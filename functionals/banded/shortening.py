"""A polynomial matrix with short coefficients that lies below a given one, for all x ≥ 0.

After scaling the rows and x by powers of two, each coefficient is rounded down to an integer, with
an error e below 1. Let row j have the degree d_j on the diagonal. If 2a ≤ d_j + d_k, then
2a = a_j + a_k with a_j ≤ d_j and a_k ≤ d_k, and the error e·x^a in entry (j, k) is outweighed by
x^a_j and x^a_k on the diagonal. So taking enough off each diagonal coefficient covers all errors.
"""

from collections.abc import Sequence
from itertools import combinations_with_replacement

from flint import fmpq, fmpz_poly

Matrix = Sequence[Sequence[fmpz_poly]]  # of which the upper triangle is read


def shortened(matrix: Matrix, bits: int) -> tuple[Matrix, fmpq] | None:
    """(M′, unit) with M′(x) ⪯ D·M(unit·x)·D for a diagonal D, if the degrees allow it.

    The first and last coefficients on the diagonal keep about `bits` bits.
    """
    size, diagonal = len(matrix), [row[j] for j, row in enumerate(matrix)]
    degrees, places = [p.degree() for p in diagonal], combinations_with_replacement(range(size), 2)
    ends = [(p[0], p.leading_coefficient()) for p in diagonal]
    if min(map(min, ends)) <= 0:
        return None
    lengths = [(first.bit_length(), last.bit_length()) for first, last in ends]
    stretch = sum(first - last for first, last in lengths) // max(sum(degrees), 1)
    scales = [
        (min(first, last + stretch * degree) - bits) // 2
        for (first, last), degree in zip(lengths, degrees, strict=True)
    ]
    cover = size * (max(degrees) + 1)  # the number of coefficients in a row
    short = [[fmpz_poly()] * size for _ in range(size)]
    for j, k in places:
        if 2 * matrix[j][k].degree() > degrees[j] + degrees[k]:
            return None
        rounded = []
        for a, coefficient in enumerate(matrix[j][k].coeffs()):
            drop = scales[j] + scales[k] - stretch * a
            rounded.append(coefficient >> drop if drop > 0 else coefficient << -drop)
        short[j][k] = fmpz_poly([c - cover for c in rounded] if j == k else rounded)
    return short, fmpq(2) ** stretch
