"""The face of the cone of squares to which crossing confines every solution when 3 divides Λ.

At large Δ and n, put F_{n+1} = z F_n. A form then becomes its part of top degree, a polynomial in
(z, Δ, n). The conic

    z² − 3(Δ + n) z + 3n(n + 2Δ) = 0

holds the points with Re z = 3(Δ + n)/2, where the alternating mode of the cyclic shift is absent.
Its point with 9Δ² = 2(Δ + n)² is an eigenvector of the shift, of order 3, so every functional
vanishes there if 3 divides Λ. At Λ = 3 the positive ones vanish on the whole conic. A sum of
squares vanishes only where each square does, so Y = U Z Uᵀ, where the columns of U span the
operators whose top degree vanishes there too.
"""

from flint import fmpq, fmpq_mat, fmpq_mpoly, fmpq_mpoly_ctx, fmpz

from ..derivatives import pivot_columns
from .forms import Square

_SYMBOLS = fmpq_mpoly_ctx.get(("z", "Delta", "n"), "lex")


def face(square: Square, Lambda: int, bits: int | None = None) -> fmpq_mat:
    """U: one row for each monomial, one column for each operator that is left (maybe none).

    For Λ > 3 the zero lies at Δ/n = (2 + 3√2)/7, which `bits` rounds. Without `bits`, the
    operators vanish at its conjugate as well: a smaller face, and a rational one.
    """
    size = len(square.monomials)
    conditions = _conditions(square, _zeros(Lambda, square.fixed_dimension, bits))
    pivots = pivot_columns(conditions)
    echelon, _ = conditions.rref()
    kept = [row for row in range(size) if row not in pivots]
    frame = fmpq_mat(size, len(kept))
    for column, row in enumerate(kept):
        frame[row, column] = 1
        for condition, pivot in enumerate(pivots):
            frame[pivot, column] = -echelon[condition, row]
    return frame


def has_face(Lambda: int) -> bool:
    """Whether crossing forces zeros on the squares."""
    return Lambda % 3 == 0


def _zeros(Lambda: int, fixed_dimension: bool, bits: int | None) -> list[fmpq_mpoly]:
    """A Gröbner basis of the polynomials that vanish on the forced zeros."""
    z, delta, n = _SYMBOLS.gens()
    conic = z**2 - 3 * (delta + n) * z + 3 * n * (n + 2 * delta)
    if Lambda == 3:
        # At a fixed dimension, only the end Δ/n = 0 of the conic is reached.
        return [conic, delta] if fixed_dimension else [conic]
    if fixed_dimension or not has_face(Lambda):
        return [_SYMBOLS.constant(1)]
    if bits is None:
        return [conic, 9 * delta**2 - 2 * (delta + n) ** 2]
    root_two = fmpq((fmpz(2) << 2 * bits).isqrt(), fmpz(1) << bits)
    return [conic, delta - n * (2 + 3 * root_two) / 7]


def _conditions(square: Square, zeros: list[fmpq_mpoly]) -> fmpq_mat:
    """Linear conditions, one a row, for a combination of monomials to vanish on the zeros."""
    z, delta, n = _SYMBOLS.gens()
    remainders = []
    for e in square.monomials:
        symbol = _SYMBOLS.constant(0)
        if square.degree_of(e) == square.degree:
            ladder = n ** max(-e.shift, 0) * (n + 2 * delta) ** max(square.charge - e.shift, 0)
            symbol = delta**e.u * n**e.v * ladder * z ** (e.shift - square.monomials[0].shift)
        for zero in zeros:
            symbol %= zero
        remainders.append(symbol.to_dict())
    terms = sorted({term for remainder in remainders for term in remainder})
    entries = [remainder.get(term, 0) for term in terms for remainder in remainders]
    return fmpq_mat(len(terms), len(remainders), entries)
