"""The exchange of φ itself, enclosed in balls from the formula of the four-point function."""

from flint import (
    arb,
    arb_mat,
    arb_series,
    fmpq,
)

from .formulas import Formula, evaluate, series_precision

_MAX_TERMS = 2**15


def exchange_moments(g: Formula, h: fmpq, Lambda: int) -> arb_mat:
    """Balls around Σ_n w_n n^b F_n F_{n+k} at Δ = h, in row k and column b; infinite on failure.

    Here Σ F_n s^n/n! = g(1/(3 − 3s)). Unitarity gives F_n ≥ 0, so F_n ≤ n! s^−n g(1/(3 − 3s)).
    """
    goal, s, size = exchange_bits(h), fmpq(33, 50), Lambda + 1
    levels, bits = 3 * goal, 2 * goal
    while levels <= _MAX_TERMS and bits <= 16 * goal + 4 * levels:
        with series_precision(bits, levels + size):
            series = evaluate(g, h, 1 / arb_series([3, -3]))
            F = [series[n] * arb.fac_ui(n) for n in range(levels + size)]
            rows, weight = [], arb(1)
            for n in range(levels):
                rows.append([weight * n**b for b in range(size)])
                weight /= 3 * (n + 1) * (2 * h + n)
            sums = arb_mat([[F[n] * F[n + k] for n in range(levels)] for k in range(size)])
            sums *= arb_mat(rows)
            # A bound on every later term, and on the ratio of one such bound to the one before.
            first = weight * levels**Lambda * arb.fac_ui(levels) * arb.fac_ui(levels + Lambda)
            first *= evaluate(g, h, arb_series([1 / (3 - 3 * s)]))[0] ** 2
            first /= arb(s) ** (2 * levels + Lambda)
            ratio = fmpq(levels + 1, levels) ** Lambda / (3 * s**2)
            ratio *= max(fmpq(levels + size) / (levels + 2 * h), fmpq(1))
            allowed = abs(sums[0, 0]).upper() / 2**goal
            if not first.is_finite():
                break
            if not all(x.rad() < max(allowed, abs(x.mid()) / 2**goal) for x in sums.entries()):
                bits *= 2
            elif ratio < 1 and first / (1 - ratio) < allowed:
                tail = arb(0, (first / (1 - ratio)).upper())
                return sums + arb_mat(size, size, [tail] * size**2)
            else:
                levels += levels // 2
    return arb_mat(size, size, [arb("nan")] * size**2)


def exchange_bits(h: fmpq) -> int:
    """φ exchange falls exponentially with h."""
    return 240 + 6 * int(h.floor())
