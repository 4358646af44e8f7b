"""Tables of a block's derivatives at the crossing-symmetric point.

With z, z̄ = 1/2 + s ± √t, a table has a column for each s^m t^n with m + 2n ≤ Λ, in the order of
`powers`, and a row for each power of w. The block is that polynomial times (4r*)^Δ/Π(Δ − pole).
"""

from collections.abc import Sequence
from functools import lru_cache
from math import factorial, perm, prod

from flint import arb, fmpq, fmpq_poly

from ...solver.exact import rational, working_precision
from ...solver.linalg.kernel import Matrices
from . import cache
from .diagonal import Order, values
from .interpolation import interpolated
from .poles import numerators
from .radius import numerators_with_radius, times_dimension, with_radius


def powers(Lambda: int) -> list[tuple[int, int]]:
    """The pairs (m, n)."""
    return [(m, n) for n in range(Lambda // 2 + 1) for m in range(Lambda - 2 * n + 1)]


def polynomial_tables(order: Order, a: fmpq, b: fmpq, spins: Sequence[int]) -> Matrices:
    """One for each spin. Those with a = b = 0 serve every point, so they are kept on disk."""
    if a or b:
        return _computed(order, a, b, spins)
    known = {spin: table for spin in spins if (table := cache.load(order, spin, "table"))}
    if missing := [spin for spin in spins if spin not in known]:
        new = _computed(order, a, b, missing)
        for index, spin in enumerate(missing):
            known[spin] = new.select([index])
            cache.store(order, spin, "table", known[spin])
    return Matrices.join([known[spin] for spin in spins])


@lru_cache(maxsize=256)
def value_table(order: Order, a: fmpq, b: fmpq, spin: int, Delta: fmpq) -> Matrices:
    """The block itself at one dimension, as one row."""
    number = Matrices.from_rows([[[Delta]]], order.bits)
    diagonal = with_radius(order, values(order, a, b, spin, Delta), number)
    return off_diagonal(order, a, b, [spin], diagonal, number)


@lru_cache(maxsize=64)
def large_spin_table(order: Order, a: fmpq, b: fmpq) -> Matrices:
    """The limit ℓ → ∞ at fixed x = (Δ/ℓ)² − 1, up to a positive factor. Row j holds x^j.

    There g ∝ 2^(a+b) exp(kΔs) ₀F₁(; (d − 1)/2; k²ℓ²t/4) with k = √8, so only the terms of the
    highest order remain. Λ is odd, and therefore m is.
    """
    with working_precision(order.bits + 64):
        scale = rational(arb(2) ** arb(a + b))

    def term(m: int, n: int) -> fmpq_poly:
        below = factorial(m) * prod(4 * (i + 1) * ((order.d - 1) / 2 + i) for i in range(n))
        return fmpq_poly([1, 1]) ** (m // 2) * (scale / below) * int(m + 2 * n == order.Lambda)

    terms = [term(m, n) for m, n in powers(order.Lambda)]
    return Matrices.coefficients([terms], order.Lambda // 2 + 1, order.bits)


def identity_table(order: Order) -> Matrices:
    return Matrices.sparse([(1, len(powers(order.Lambda)))], [0], [1], order.bits)


@lru_cache(maxsize=32)
def crossing_matrix(order: Order, q: fmpq, plus: bool) -> Matrices:
    """From a table of g to that of v^q g(u, v) ± u^q g(v, u), which has even m for + alone."""
    with working_precision(order.bits + 64):
        scale = 2 * arb(4) ** arb(-q)
        terms = (
            scale * (-4) ** n * (-2) ** m * _binomial(arb(q), n) * _binomial(arb(2 * q - 2 * n), m)
            for m, n in powers(order.Lambda)
        )
        prefactor = Matrices.vectors([[*map(rational, terms), 0]], order.bits)
    places, rows = _shifted_places(order.Lambda, plus), len(powers(order.Lambda))
    return prefactor.take([places]).reshaped([(rows, len(places) // rows)])


@lru_cache(maxsize=32)
def polynomial_diagonals(order: Order, a: fmpq, b: fmpq, spins: tuple[int, ...]) -> Matrices:
    """The columns t⁰ of `polynomial_tables`."""
    if a or b:
        return _diagonals(order, a, b, spins)
    return polynomial_tables(order, a, b, spins).take(cols=[range(order.Lambda + 1)] * len(spins))


def off_diagonal(
    order: Order, a: fmpq, b: fmpq, spins: Sequence[int], diagonals: Matrices, Delta: Matrices
) -> Matrices:
    """Whole tables from their columns t⁰, in any basis of rows. `Delta` multiplies those by Δ."""
    count, bits, lengths = len(spins), order.bits, [rows for rows, _ in Delta.shapes]
    f = [diagonals]

    def each(matrix: Matrices) -> Matrices:
        return matrix.select([0] * count)

    spin_parts = (
        Matrices.identity([length], bits) * (spin * (spin + order.d - 2))
        for spin, length in zip(spins, lengths, strict=True)
    )
    casimir = Delta @ Delta - Delta * order.d + Matrices.join(list(spin_parts))
    for n, (divided, same, before) in enumerate(_steps(order, a + b, a * b)):
        step = casimir @ (f[n] @ each(divided)) + f[n] @ each(same)
        f.append(step + f[n - 1] @ each(before) if n else step)
    parts = Matrices.join([part.T for part in f])
    return parts.stack([range(i, len(parts), count) for i in range(count)]).T


def _computed(order: Order, a: fmpq, b: fmpq, spins: Sequence[int]) -> Matrices:
    own = _diagonals(order, a, b, tuple(spins))
    return off_diagonal(order, a, b, spins, own, times_dimension(order, spins, own))


def _diagonals(order: Order, a: fmpq, b: fmpq, spins: tuple[int, ...]) -> Matrices:
    if order.for_many_points and a and abs(a) == abs(b):
        return interpolated(order, a, b, spins)
    N = Matrices.join([numerators(order, a, b, spin) for spin in spins])
    return numerators_with_radius(order, spins, N)


@lru_cache(maxsize=16)
def _steps(order: Order, S: fmpq, P: fmpq) -> list[list[Matrices]]:
    """The quadratic Casimir gives the power t^(n+1) from those before it, as series in s.

    The three matrices act on twice the Casimir times f_n, on f_n, and on f_{n−1}.
    """
    X, nu, size = fmpq_poly([fmpq(1, 2), 1]), order.d / 2 - 1, order.Lambda + 1
    A, steps = X * X * (1 - X), []
    # A = (1 + 2s)²(1 − 2s)/8.
    inverse = fmpq_poly([8 * (-2) ** m * (m // 2 + 1) for m in range(size)])
    for n in range(order.Lambda // 2):
        width, scale = size - 2 * n - 2, inverse / ((n + 1) * (2 * n + order.d - 1))
        slope = 2 * n * (2 * X - 3 * X * X) - (S + 1 + nu) * X * X
        level = n * (2 * n - 1) * (1 - 3 * X) - (4 * n * (S + 1) + 2 * P) * X - 2 * n * nu * (1 - X)
        operators = (
            (width + 2, X**0 / 2, 0 * X, 0 * X),
            (width + 2, -level, -slope, -A / 2),
            (width + 4, 0 * X, (2 * n - 1 + S - nu) * X**0, (3 * X - 1) / 2),
        )
        scaled = ((rows, [scale * p for p in own]) for rows, *own in operators)
        steps.append([_operator(rows, width, own, order.bits) for rows, own in scaled])
    return steps


def _operator(rows: int, width: int, factors: Sequence[fmpq_poly], bits: int) -> Matrices:
    """f ↦ Σ_k factors[k]·f^(k), on rows of coefficients."""
    images = [fmpq_poly() for _ in range(rows)]
    for m in range(rows):
        for k, p in enumerate(factors[: m + 1]):
            images[m] += p.left_shift(m - k) * perm(m, k)
    return Matrices.from_rows([[[image[m] for m in range(width)] for image in images]], bits)


@lru_cache(maxsize=8)
def _shifted_places(Lambda: int, plus: bool) -> list[int]:
    """For each entry of a crossing matrix, the power of the prefactor that it holds.

    One beyond the last stands for 0.
    """
    place = {power: index for index, power in enumerate(powers(Lambda))}
    kept = [(m, n) for m, n in place if m % 2 != plus]
    return [place.get((m - j, n - k), len(place)) for j, k in place for m, n in kept]


def _binomial(x: arb, count: int) -> arb:
    result: arb = (x - count + 1).rising(count) / arb.fac_ui(count)
    return result
