"""Exact six-point functions in two dimensions, as Taylor series built from the 15 distances.

Nothing here comes from the package: the points are placed from their cross-ratios, and the
correlators are those of free fields. Irrational constants are rounded to 60 digits.
"""

from itertools import combinations
from math import factorial, prod

from flint import arb, ctx, fmpq, fmpq_mpoly_ctx

RING = fmpq_mpoly_ctx.get(("e", "a", "b", "c", "abar", "bbar", "cbar"), "lex")
E = RING.gen(0)
PAIRS = list(combinations(range(6), 2))
# The neutral ways to give the six fields the charges ±1, up to an overall sign.
CHARGES = [
    [1 if i in (0, *plus) else -1 for i in range(6)] for plus in combinations(range(1, 6), 2)
]


def pairings(fields=tuple(range(6))):
    if not fields:
        return [[]]
    first, *rest = fields
    return [[(first, x), *more] for x in rest for more in pairings([y for y in rest if y != x])]


def rounded(base, exponent):
    with ctx.workprec(200):
        mantissa, power = (arb(base) ** arb(exponent)).mid().man_exp()
    return mantissa * fmpq(2) ** int(power)


class SixPoints:
    """Each correlator is a mapping from (p, q, r, p̄, q̄, r̄) to that derivative of W at 0."""

    def __init__(self, dimension, Lambda):
        self.dimension, self.Lambda, self.cut = dimension, Lambda, E ** (Lambda + 1)
        a, b, c = (E * x for x in RING.gens()[1:4])
        chi2 = self.over(self.exp(b), 3 * (1 - a) * (1 - c))
        chi1, chi3 = (1 - c) * (1 - chi2) / 2, (1 - a) * (1 - chi2) / 2
        x = [RING.constant(n) for n in (0, 1, 4)]
        for chi in chi1, chi2, chi3:  # χ_i = x_{i,i+1} x_{i+2,i+3}/(x_{i,i+2} x_{i+1,i+3})
            p, q, r = x[-3:]
            scaled = chi * (p - r) % self.cut
            x.append(self.over((p - q) * r - scaled * q, p - q - scaled))
        self.distances = {(i, j): x[j] - x[i] for i, j in PAIRS}
        # The correlator is (x₁₂² x₃₄² x₅₆² χ₂)^(−h) G, and G is (4χ₁χ₃)^h W, in each copy.
        h = dimension / 2
        legs = [(self.distances[i, i + 1], 2 * h) for i in (0, 2, 4)]
        self.prefactor = self.both_copies([*legs, (chi2, h), (2 * chi1, -h), (2 * chi3, -h)])

    def series(self, coefficient, x):
        total = RING.constant(0)
        for k in range(self.Lambda, -1, -1):
            total = total * x % self.cut + coefficient(k)
        return total

    def exp(self, x):
        return self.series(lambda k: fmpq(1, factorial(k)), x)

    def relative_power(self, x, exponent):
        """(x/x(0))^exponent."""
        return self.series(
            lambda k: prod(((exponent - i) / (i + 1) for i in range(k)), start=fmpq(1)),
            x / x[(0,) * 7] - 1,
        )

    def over(self, top, bottom):
        return top * self.relative_power(bottom, fmpq(-1)) % self.cut / bottom[(0,) * 7]

    def both_copies(self, factors):
        """Π (x x̄)^exponent."""
        half, constant = RING.constant(1), fmpq(1)
        for x, exponent in factors:
            half = half * self.relative_power(x, exponent) % self.cut
            constant *= rounded(x[(0,) * 7] ** 2, exponent)
        e, *variables = RING.gens()
        return constant * (half * half.compose(e, *variables[3:], *variables[:3]) % self.cut)

    def product(self, exponents):
        """Π |x_ij|^(2·exponent)."""
        return self.both_copies([(self.distances[ij], power) for ij, power in exponents.items()])

    def derivatives(self, correlator):
        W = correlator * self.prefactor % self.cut
        return {tuple(map(int, x[1:])): y * prod(map(factorial, x[1:])) for x, y in W.terms()}

    def wick(self, chosen):
        return self.derivatives(
            sum(self.product(dict.fromkeys(p, -self.dimension)) for p in chosen)
        )

    def vertices(self, weight):
        return sum(self.product({(i, j): weight * q[i] * q[j] for i, j in PAIRS}) for q in CHARGES)

    def free(self):
        return self.wick(pairings())

    def free_exchange(self):
        """φ itself is exchanged where just one propagator joins the two triples."""
        return self.wick([p for p in pairings() if sum(i < 3 <= j for i, j in p) == 1])

    def cosine(self):
        return self.derivatives(self.vertices(self.dimension))

    def ising(self):
        """By bosonisation, its square is the correlator of a cosine. Up to a constant factor."""
        return self.derivatives(self.relative_power(self.vertices(fmpq(1, 4)), fmpq(1, 2)))

    def without_identity(self):
        return self.derivatives(self.product(dict.fromkeys(PAIRS, -self.dimension / 5)))
