"""A scalar block on the diagonal z = z̄ = 4r/(1 + r)², where g = (4r)^Δ Σ b_n r^n.

The Casimir equations give a recursion for b_n (Hogervorst, Osborn and Rychkov, arXiv:1305.1321).
Here a = −Δ₁₂/2 and b = Δ₃₄/2, and the dimension is measured as w = Δ − (ℓ + d − 1).
"""

from dataclasses import dataclass
from functools import lru_cache
from math import comb

from flint import arb, arb_mat, arb_series, fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from ...solver.exact import dyadic, rational, working_precision
from ...solver.linalg.kernel import MAX_PRECISION, Matrices

_RING = fmpq_mpoly_ctx.get(("n", "w", "spin"), "lex")
# A scalar has two series of poles and not three. At one level it would have 10⁵ to 10⁹ times the
# error of spin 2.
_DEEPER_FOR_SCALARS = 8
# For dimensions very near a pole, or near each other, and a word for what fast products lose.
_GUARD_BITS = 192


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

    @property
    def guarded_bits(self) -> int:
        return min(self.bits + _GUARD_BITS, MAX_PRECISION)

    def level(self, spin: int) -> int:
        """The deepest level whose poles are kept."""
        return self.kappa + _DEEPER_FOR_SCALARS * (spin == 0)

    def origin(self, spin: int) -> fmpq:
        return spin + self.d - 1


def unitarity(d: fmpq, spin: int) -> fmpq:
    return spin + d - 2 if spin else d / 2 - 1


def crossing_radius() -> arb:
    """r at z = 1/2."""
    return 3 - arb(8).sqrt()


def radial_sums(
    order: Order, a: fmpq, b: fmpq, spin: int, dimensions: tuple[fmpq | None, ...]
) -> Matrices:
    """The powers of s in Σ b_n r^n with all its poles, in a row for each Δ. None is Δ = ∞."""
    bits, count = order.guarded_bits, len(dimensions)
    own = [K.subs({"spin": spin}) for K in _factors(order.d, a + b, a * b)]
    cubics = [[K[i, j, 0] for i in range(5) for K in own] for j in range(4)]
    at_each = _powers_of_w(order, spin, dimensions) @ Matrices.from_rows([cubics], bits)
    terms = at_each.reshaped([(5, 8)] * count).recurrence(order.terms + 1)
    return terms.stack([range(count)]) @ _radial_powers(order)


def values(order: Order, a: fmpq, b: fmpq, spin: int, Delta: fmpq) -> Matrices:
    """The powers of s in (4r*)^Δ Σ b_n r^n at one dimension, as one row."""
    with working_precision(order.bits):
        factor = rational((4 * crossing_radius()) ** arb(Delta))
    return (radial_sums(order, a, b, spin, (Delta,)) * factor).with_precision(order.bits)


def midpoints(balls: arb_mat, bits: int) -> Matrices:
    return Matrices.of([(balls.nrows(), balls.ncols())], map(rational, balls.entries()), bits)


def log_radius(order: Order) -> arb_series:
    """log(r/r*) as a series in s. Call it with Λ + 1 terms."""
    root = arb_series([fmpq(1, 2), -1]).sqrt()
    return ((1 - root) / (1 + root) / crossing_radius()).log()


@lru_cache(maxsize=256)
def _powers_of_w(order: Order, spin: int, dimensions: tuple[fmpq | None, ...]) -> Matrices:
    """Each K_i(Δ + n − i) is a cubic in w, and only their ratios matter."""

    def row(Delta: fmpq | None) -> list[fmpq]:
        if Delta is None:
            return [fmpq(int(power == 3)) for power in range(4)]
        if any(x > 0 and x.q == 1 for x in (order.d - 2 * Delta, order.origin(spin) - Delta)):
            Delta += dyadic(1, -order.bits // 3)  # The recursion would divide 0 by 0.
        return [(Delta - order.origin(spin)) ** power for power in range(4)]

    return Matrices.from_rows([list(map(row, dimensions))], order.guarded_bits)


@lru_cache(maxsize=64)
def _factors(d: fmpq, S: fmpq, P: fmpq) -> list[fmpq_mpoly]:
    """The K_i of Σ_i K_i b_{n−i} = 0. The power n^j marks the j-th forward difference at n = 1."""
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

    def differences(i: int) -> fmpq_mpoly:
        at = [K(i, Delta + level - i) for level in range(1, 6)]
        terms = ((j, k) for j in range(5) for k in range(j + 1))
        return sum((n**j * at[k] * (comb(j, k) * (-1) ** (j - k)) for j, k in terms), 0 * n)

    return [differences(i) for i in range(8)]


@lru_cache(maxsize=8)
def _radial_powers(order: Order) -> Matrices:
    """Row n holds r^n as a series in s."""
    with working_precision(order.guarded_bits, order.Lambda + 1):
        r, rows = log_radius(order).exp() * crossing_radius(), []
        power = r * 0 + 1
        for _ in range(order.terms + 1):
            rows.append([power[m].mid() for m in range(order.Lambda + 1)])
            power *= r
        return midpoints(arb_mat(rows), order.guarded_bits)
