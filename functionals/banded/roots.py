"""Exact signs of polynomials and of polynomial matrices on the half-line x ≥ 0."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

from flint import fmpq, fmpq_poly, fmpz_poly

_SHIFT = fmpz_poly([1, 1])


def indefinite_point(matrix: Sequence[Sequence[fmpz_poly]]) -> fmpq | None:
    """An x ≥ 0 where the symmetric matrix has a negative eigenvalue, or None if there is none."""
    minors = list(deciding_minors(matrix))
    if len(minors) == len(matrix) > 0 and all(minor[0] > 0 for minor in minors):
        # It is definite at 0, and stays so up to a root of the determinant, where, if the root is
        # simple, the determinant changes sign.
        determinant = minors[-1]
        if determinant.gcd(determinant.derivative()).degree() < 1:
            return negative_point(determinant)
    for minor in minors:
        if (x := negative_point(minor)) is not None:
            return x
    return None


def deciding_minors(matrix: Sequence[Sequence[Any]]) -> Iterator[Any]:
    """Polynomials that are all ≥ 0 on an open set just if the matrix is semidefinite on it.

    They are the leading principal minors, by Bareiss's elimination, passing over rows that
    vanish identically. If none is negative, all are positive on a dense set; Sylvester's
    criterion applies there, and continuity does the rest. Only the upper triangle is read.
    """
    rows = [list(row) for row in matrix]
    previous: Any = 1
    for i, row in enumerate(rows):
        pivot = row[i]
        if pivot == 0:
            # A zero on the diagonal makes the minor with any later row −entry²/previous.
            yield from (-entry * entry * previous for entry in row[i + 1 :] if entry != 0)
            continue
        yield pivot
        for j in range(i + 1, len(rows)):
            for k in range(j, len(rows)):
                rows[j][k] = (pivot * rows[j][k] - row[j] * row[k]) // previous
        previous = pivot


def negative_point(polynomial: fmpz_poly) -> fmpq | None:
    """An x ≥ 0 where the polynomial is negative, or None if there is none.

    Cuts the half-line, never at a root, until Descartes' rule allows at most one distinct root in
    each piece. Every interval of constant sign then contains a cut.
    """
    coefficients = polynomial.coeffs()
    if all(c >= 0 for c in coefficients):
        return None
    if coefficients[0] < 0:
        return fmpq(0)
    simple = polynomial // polynomial.gcd(polynomial.derivative())
    if simple[0] == 0:
        simple = fmpz_poly(simple.coeffs()[1:])
    low, high = 1 / _root_bound(simple.coeffs()[::-1]), _root_bound(simple.coeffs())
    for x in (high, low):
        if polynomial(x) < 0:
            return x
    pieces = [(low, high)]
    while pieces:
        low, high = pieces.pop()
        if _sign_changes(simple, low, high) > 1:
            cut = _middle(low, high)
            while (value := polynomial(cut)) == 0:
                cut = (low + cut) / 2
            if value < 0:
                return cut
            pieces += [(cut, high), (low, cut)]
    return None


def _root_bound(coefficients: list[Any]) -> fmpq:
    """A power of two, at least 2, above the modulus of every root (Fujiwara's bound)."""
    top = coefficients[-1].bit_length() - 1
    lower = enumerate(reversed(coefficients[:-1]), start=1)
    exponent = max((-((top - c.bit_length()) // i) for i, c in lower if c), default=0)
    return fmpq(2 ** (max(exponent, 0) + 1))


def _middle(low: fmpq, high: fmpq) -> fmpq:
    """Halves the exponent first, as the roots may be spread over hundreds of octaves."""
    octaves = (high / low).floor().bit_length() - 1
    return low * fmpq(2 ** (octaves // 2)) if octaves >= 2 else (low + high) / 2


def _sign_changes(polynomial: fmpz_poly, low: fmpq, high: fmpq) -> int:
    """Descartes' upper bound on the number of roots between `low` and `high`."""
    on_unit_interval = fmpq_poly(polynomial)(fmpq_poly([low, high - low])).numer()
    on_half_line = fmpz_poly(on_unit_interval.coeffs()[::-1])(_SHIFT)
    signs = [c > 0 for c in on_half_line.coeffs() if c]
    return sum(a != b for a, b in pairwise(signs))
