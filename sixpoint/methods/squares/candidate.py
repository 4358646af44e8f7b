"""The lightest operator of the correlator Π |x_ij|^(−2h/5), whose gap is 9h/5.

Its other operators have Δ ≥ 9h/5 + 2. Crossing makes their contributions to any functional sum to
minus that of the lightest one, so this number is positive if the functional excludes a gap below
9h/5 + 2, and it can normalise the functional.
"""

from collections.abc import Sequence

from flint import arb, ctx, fmpq

from ...functionals.derivatives import Bands
from ...solver.exact import rational

# The sum over n converges like (3/4)^n, which gains a bit every 2.41 levels.
_LEVELS_PER_BIT = 3


def lightest_values(forms: Sequence[Bands], h: fmpq, precision: int) -> list[fmpq]:
    """Each form on that operator, whose F is scaled so that the form 1 gives 1."""
    delta, order = 9 * h / 5, len(forms[0]) - 1
    levels = _LEVELS_PER_BIT * precision + 20 * (order + int(h.ceil()))
    with ctx.workprec(precision + 64):
        F = _descendants(arb(6 * h / 5), levels + order)
        moments = [[arb(0)] * (order - k + 1) for k in range(order + 1)]  # of n^b in band k
        weight = arb(1)
        for n in range(levels):
            for k, row in enumerate(moments):
                term = weight * F[n] * F[n + k]
                for b in range(len(row)):
                    row[b] += term * n**b
            weight /= 3 * (2 * delta + n) * (n + 1)

        def value(bands: Bands) -> arb:
            terms = (
                moments[k][int(b)] * (coefficient * delta**a)
                for k, band in enumerate(bands)
                for (a, b), coefficient in band.terms()
            )
            return sum(terms, arb(0))

        return [rational(value(bands) / moments[0][0]) for bands in forms]


def _descendants(b: arb, count: int) -> list[arb]:
    """F_n = (−x)^n f⁽ⁿ⁾(x)/f(x) at x = 1/χ = 3, for f = [x(x − 1)]^−b."""
    F = [arb(1), 5 * b / 2]
    for n in range(1, count):
        F.append(((5 * (n + b) * F[n] - 3 * n * (n - 1 + 2 * b) * F[n - 1]) / 2).mid())
    return F
