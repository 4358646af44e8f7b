"""The factor (r/r*)^Δ of a block's diagonal, as a series in s whose terms are polynomials in Δ."""

from collections.abc import Sequence
from functools import lru_cache

from flint import fmpq_poly

from ...solver.exact import rational, working_precision
from ...solver.linalg.kernel import Matrices
from .diagonal import Order, log_radius


def with_radius(order: Order, N: Matrices, Delta: Matrices) -> Matrices:
    """Each row of N times that series. `Delta` multiplies a column by Δ."""
    last, *others = (power.select([0] * len(N)) for power in _logarithms(order)[::-1])
    total = N @ last
    for power in others:
        total = Delta @ total + N @ power
    return total


def numerators_with_radius(order: Order, spins: Sequence[int], N: Matrices) -> Matrices:
    """The same for `numerators`, which gain Λ powers of w."""
    room = Matrices.zeros([(order.Lambda, width) for _, width in N.shapes], order.bits)
    N = Matrices.join([N, room]).stack([[i, len(N) + i] for i in range(len(N))])
    return with_radius(order, N, times_dimension(order, spins, N))


def times_dimension(order: Order, spins: Sequence[int], like: Matrices) -> Matrices:
    """Multiplies polynomials in w by Δ, within the rows that `like` has."""
    pairs = zip(spins, like.shapes, strict=True)
    return Matrices.join([_times_dimension(order, spin, rows) for spin, (rows, _) in pairs])


def multiplier(polynomial: fmpq_poly, length: int, rows: int, bits: int) -> Matrices:
    """Multiplies the first `length` coefficients by the polynomial, and keeps `rows` of them."""
    terms = [(j + k, j, c) for j in range(length) for k, c in enumerate(polynomial.coeffs()) if c]
    kept = {row * length + column: c for row, column, c in terms if row < rows}
    return Matrices.sparse([(rows, length)], list(kept), kept.values(), bits)


@lru_cache(maxsize=4096)
def _times_dimension(order: Order, spin: int, length: int) -> Matrices:
    return multiplier(fmpq_poly([order.origin(spin), 1]), length, length, order.bits)


@lru_cache(maxsize=8)
def _logarithms(order: Order) -> list[Matrices]:
    """For each j, the matrix that multiplies a row by log(r/r*)^j/j!."""
    size, result = order.Lambda + 1, []
    with working_precision(order.bits + 64, size):
        logarithm = log_radius(order)
        term = logarithm * 0 + 1
        for j in range(size):
            series = fmpq_poly([rational(term[m]) if m >= j else 0 for m in range(size)])
            result.append(multiplier(series, size, size, order.bits).T)
            term = term * logarithm / (j + 1)
    return result
