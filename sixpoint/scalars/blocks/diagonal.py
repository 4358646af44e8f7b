"""A scalar block on the diagonal z = z̄ = 4r/(1 + r)², where g = (4r)^Δ Σ b_n r^n.

The Casimir equations give a recursion for b_n (Hogervorst, Osborn and Rychkov, arXiv:1305.1321).
Here a = −Δ₁₂/2 and b = Δ₃₄/2, and the dimension is measured as w = Δ − (ℓ + d − 1).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from math import prod
from typing import Any

from flint import arb, arb_mat, arb_poly, arb_series, fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpq_poly

from ...solver.exact import dyadic, rational, working_precision
from ...solver.linalg.kernel import Matrices

_RING = fmpq_mpoly_ctx.get(("n", "w", "spin"), "lex")


@dataclass(frozen=True)
class Order:
    """What all tables of one program share. Poles are kept up to the level `kappa`.

    `for_many_points` has tables with |a| = |b| interpolated, which pays after a dozen of them.
    """

    d: fmpq
    Lambda: int
    kappa: int
    bits: int
    for_many_points: bool = False

    @property
    def terms(self) -> int:
        """Of the sum over n, which gains 2.5 bits with each."""
        return max(60, 2 * self.Lambda + 22)

    def origin(self, spin: int) -> fmpq:
        return spin + self.d - 1


def unitarity(d: fmpq, spin: int) -> fmpq:
    return spin + d - 2 if spin else d / 2 - 1


def crossing_radius() -> arb:
    """r at z = 1/2."""
    return 3 - arb(8).sqrt()


def poles(order: Order, spin: int, mixed: bool) -> list[fmpq]:
    """In Δ. Unless both a and b are non-zero, those at odd levels have no residue."""
    levels = range(1, order.kappa + 1) if mixed else range(2, order.kappa + 1, 2)
    return [
        *(fmpq(1 - spin - k) for k in levels),
        *(order.d / 2 - k for k in range(1, order.kappa // 2 + 1)),
        *(order.origin(spin) - k for k in levels if k <= spin),
    ]


def numerators(order: Order, a: fmpq, b: fmpq, spin: int) -> Matrices:
    """N_m(w), a column for each power s^m of z − 1/2, with Σ b_n r^n ≈ Σ N_m s^m / Π(Δ − pole).

    The lower half of each N_m matches the true function about w = 0, and the upper about w = ∞.
    """
    roots = [pole - order.origin(spin) for pole in poles(order, spin, bool(a * b))]
    denominator = prod((fmpq_poly([-root, 1]) for root in roots), start=fmpq_poly([1])).coeffs()
    low = len(roots) // 2 + 1
    rows: list[list[arb]] = []
    for length, way in (low, 1), (len(denominator) - low, -1):
        with working_precision(order.bits, max(length, 1)):
            cubics = _cubics(order, a, b, spin)
            factors = ([arb_series(cubic[::way]) for cubic in row] for row in cubics)
            series = _recursion(arb_series(denominator[::way]), factors)
            table = arb_mat([[term[j] for term in series] for j in range(length)])
            rows += (table * _radial_powers(order)).tolist()[::way] if length else []
    return Matrices.from_rows([[list(map(rational, row)) for row in rows]], order.bits)


def values(order: Order, a: fmpq, b: fmpq, spin: int, Delta: fmpq) -> Matrices:
    """The powers of s in (4r*)^Δ Σ b_n r^n at one dimension, with all its poles, as one row."""
    if any(x > 0 and x.q == 1 for x in (order.d - 2 * Delta, order.origin(spin) - Delta)):
        Delta += dyadic(1, -order.bits // 3)  # The recursion would divide 0 by 0.
    with working_precision(order.bits):
        w = arb(Delta - order.origin(spin))
        factors = ([arb_poly(cubic)(w) for cubic in row] for row in _cubics(order, a, b, spin))
        terms = _recursion((4 * crossing_radius()) ** arb(Delta), factors)
        row = (arb_mat([terms]) * _radial_powers(order)).entries()
    return Matrices.from_rows([[list(map(rational, row))]], order.bits)


def log_radius(order: Order) -> arb_series:
    """log(r/r*) as a series in s. Call it with Λ + 1 terms."""
    root = arb_series([fmpq(1, 2), -1]).sqrt()
    return ((1 - root) / (1 + root) / crossing_radius()).log()


def _recursion(first: Any, factors: Iterator[list[Any]]) -> list[Any]:
    """b_n from Σ_i K_i b_{n−i} = 0."""
    terms = [first]
    for leading, *others in factors:
        total = others[0] * terms[-1]
        for factor, term in zip(others[1:], terms[-2::-1], strict=False):
            total += factor * term
        terms.append(-total / leading)
    return terms


def _cubics(order: Order, a: fmpq, b: fmpq, spin: int) -> Iterator[list[list[arb]]]:
    """For n = 1, 2, …, the four coefficients in w of each K_i(Δ + n − i)."""
    own = [K.subs({"spin": spin}) for K in _factors(order.d, a + b, a * b)]
    table = arb_mat([[K[n, j, 0] for K in own for j in range(4)] for n in range(5)])
    for row in (_level_powers(order.terms) * table).tolist():
        yield [row[4 * i : 4 * i + 4] for i in range(8)]


@lru_cache(maxsize=64)
def _factors(d: fmpq, S: fmpq, P: fmpq) -> list[fmpq_mpoly]:
    n, w, spin = _RING.gens()
    Delta, nu = w + spin + d - 1, d / 2 - 1
    c2 = (Delta * (Delta - d) + spin * (spin + d - 2)) / 2
    c4 = spin * (spin + d - 2) * (Delta - 1) * (Delta - d + 1)

    def K(i: int, y: fmpq_mpoly) -> fmpq_mpoly:
        if i > 3:
            return -K(7 - i, -y)
        if i < 2:
            first = -(y - Delta) * (y + Delta - d) * (y - spin - d + 1) * (y + spin - 1)
            more = S * (y * y - (d - 1) * y - c2) + P * (y - d + 2)
            return first + i * 8 * (2 * y - d + 1) * more
        square = 6 * c2 + 80 * S * S + 4 * nu * nu + 2 * nu - 11
        linear = 2 * (64 * S * S * nu + 8 * S * S + 6 * nu * nu - 3 * nu - 3)
        constant = 2 * c2 * (16 * S * S + 2 * nu - 3) + 3 * c4
        if i == 2:
            cube = 4 * (4 * S - nu - 1)
            square += 16 * P + 48 * S * nu + 24 * S
            linear += 8 * S * (2 * nu + 1) ** 2 - 8 * P * (16 * S - 10 * nu + 5)
            constant += 16 * P * (12 * S * nu - 2 * S - 6 * nu * nu + 5 * nu)
            constant += 8 * c2 * S * (2 * nu + 1)
        else:
            cube = -4 * (8 * S + nu + 1)
            square += 32 * P
            linear += 16 * S * (8 * S * S + 4 * nu * nu - 3) + 16 * P * (8 * S - 2 * nu + 3)
            constant += 32 * P * (8 * S * S - 10 * S * nu + 7 * S + 4 * nu * nu - 6 * nu)
        return 3 * y**4 + cube * y**3 - square * y * y + (linear - cube * c2) * y + constant

    return [K(i, Delta + n - i) for i in range(8)]


@lru_cache(maxsize=8)
def _level_powers(terms: int) -> arb_mat:
    return arb_mat([[n**j for j in range(5)] for n in range(1, terms + 1)])


@lru_cache(maxsize=8)
def _radial_powers(order: Order) -> arb_mat:
    """Row n holds r^n as a series in s."""
    with working_precision(order.bits + 64, order.Lambda + 1):
        r, rows = log_radius(order).exp() * crossing_radius(), []
        power = r * 0 + 1
        for _ in range(order.terms + 1):
            rows.append([power[m].mid() for m in range(order.Lambda + 1)])
            power *= r
        return arb_mat(rows)
