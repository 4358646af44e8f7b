"""The lightest operator of the correlator Π |x_ij|^(−2h/5), whose gap is 9h/5.

Its other operators have Δ ≥ 9h/5 + 2. Crossing makes their contributions to any functional sum to
minus that of the lightest one, so this number is positive if the functional excludes a gap below
9h/5 + 2, and it can normalise the functional. In two dimensions it is a product of two copies.
"""

from collections.abc import Sequence

from flint import arb, ctx, fmpq

from ...functionals.derivatives import Form, Functional
from ...solver.exact import rational

# The sum over n converges like (3/4)^n, which gains a bit every 2.41 levels; or like 3^−n.
_LEVELS_PER_BIT = {False: 3, True: 1}


def lightest_values(functionals: Sequence[Functional], h: fmpq, precision: int) -> list[fmpq]:
    """Each functional on that operator, whose F is scaled so that the form 1 gives 1."""
    frame, order = functionals[0].frame, functionals[0].Lambda
    delta, b = 9 * h / (5 * frame.copies), 6 * h / (5 * frame.copies)
    levels = _LEVELS_PER_BIT[frame.symmetric] * precision + 20 * (order + int(h.ceil()))
    with ctx.workprec(precision + 64):
        F = (_symmetric_descendants if frame.symmetric else _descendants)(arb(b), levels + order)
        moments = [[arb(0)] * (order - k + 1) for k in range(order + 1)]  # of n^b in band k
        weight = arb(1)
        for n in range(levels):
            for k, row in enumerate(moments):
                if (term := weight * F[n] * F[n + k]) != 0:
                    for power in range(len(row)):
                        row[power] += term * n**power
            weight /= 3 * (2 * delta + n) * (n + 1)

        def value(form: Form) -> arb:
            total = arb(0)
            for band, polynomial in form.items():
                for powers, coefficient in polynomial.terms():
                    term = arb(coefficient * delta ** sum(powers[0::2]))
                    for k, power in zip(band, powers[1::2], strict=True):
                        term *= moments[abs(k)][int(power)]
                    total += term
            return total / moments[0][0] ** frame.copies

        return [rational(value(functional.form)) for functional in functionals]


def _descendants(b: arb, count: int) -> list[arb]:
    """F_n = (−x)^n f⁽ⁿ⁾(x)/f(x) at x = 1/χ = 3, for f = [x(x − 1)]^−b."""
    F = [arb(1), 5 * b / 2]
    for n in range(1, count):
        F.append(((5 * (n + b) * F[n] - 3 * n * (n - 1 + 2 * b) * F[n - 1]) / 2).mid())
    return F


def _symmetric_descendants(b: arb, count: int) -> list[arb]:
    """Σ V_n tⁿ/n! = (1 − t²)^−b."""
    V = [arb(1), arb(0)]
    for n in range(1, count):
        V.append((n * (n - 1 + 2 * b) * V[n - 1]).mid())
    return V
