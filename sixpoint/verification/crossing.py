"""Step 1: the functional vanishes on every solution of crossing.

The paper's frame expands G in x_i = log 3χ_i, so that θ_i is ∂/∂x_i. The symmetric frame expands
W = (4χ₁χ₃)^(−h) G in a, b and c, where

    χ₂ = e^b/(3(1 − a)(1 − c)),    χ₁ = (1 − c)(1 − χ₂)/2,    χ₃ = (1 − a)(1 − χ₂)/2.

Two dimensions have two copies of these variables, each with h = Δφ/2.
"""

from collections.abc import Mapping
from functools import lru_cache
from itertools import accumulate, product
from math import factorial, prod

from flint import fmpq, fmpq_mat, fmpq_mpoly, fmpq_mpoly_ctx

from .claims import Orders

_SERIES = fmpq_mpoly_ctx.get(("order", "first", "second", "third"), "lex")


def is_crossing(
    functional: Mapping[Orders, fmpq], dimension: fmpq, d: int, symmetric: bool, Lambda: int
) -> bool:
    """Whether α[W] = 0 for every W that obeys crossing, W = TW, and is even under a ↔ c.

    Then 6α[W] = Σ_{k<6} α[T^k W], so it is enough that Σ αT^k is odd under a ↔ c. As T shifts six
    points by one, every combination of derivatives of the crossing equation has this property.
    """
    if any(len(x) != 3 * d or min(x) < 0 or sum(x) > Lambda for x in functional):
        return False
    index, T = _shift(dimension / d, symmetric, Lambda)
    # A column for each derivative of the second copy. T never raises the order of either.
    alpha = fmpq_mat(len(index), len(index) ** (d - 1))
    for orders, f in functional.items():
        alpha[index[orders[:3]], index.get(orders[3:], 0)] = f * prod(map(factorial, orders))
    total = alpha
    for _ in range(5):
        alpha = T * alpha if d == 1 else T * alpha * T.transpose()
        total += alpha
    mirror, rows = [index[triple[::-1]] for triple in index], total.tolist()
    return not any(
        x + rows[mirror[i]][mirror[j]] for i, row in enumerate(rows) for j, x in enumerate(row)
    )


@lru_cache(maxsize=2)
def _shift(h: fmpq, symmetric: bool, Lambda: int) -> tuple[dict[Orders, int], fmpq_mat]:
    """The place of each (p, q, r), and in that row the Taylor coefficients of T(a^p b^q c^r)."""
    order, *variables = _SERIES.gens()
    a, b, c = (order * x for x in variables)

    def times(left: fmpq_mpoly, right: fmpq_mpoly) -> fmpq_mpoly:
        lowest = left.monomial(len(left) - 1)[0] if left else 0
        return left * (right % order ** (Lambda + 1 - lowest)) % order ** (Lambda + 1)

    def exp(x: fmpq_mpoly) -> fmpq_mpoly:
        powers = enumerate(accumulate([x] * Lambda, times), 1)
        return sum((power / factorial(k) for k, power in powers), 0 * x + 1)

    def log(x: fmpq_mpoly) -> fmpq_mpoly:
        powers = enumerate(accumulate([1 - x] * Lambda, times), 1)
        return sum((-power / k for k, power in powers), 0 * x)

    x1, x2, x3 = a, b, c
    if symmetric:
        x2 = b - log(1 - a) - log(1 - c)
        x1, x3 = (log(1 - end) + log((3 - exp(x2)) / 2) for end in (c, a))
    # (2.7): G = (χ₁²χ₂χ₃/S²)^h G(χ₂, χ₃, χ₄) with χ₄ = S/(χ₁ + χ₂ − 1), and S = −1/9 at the origin.
    chi1, chi2, chi3 = exp(x1) / 3, exp(x2) / 3, exp(x3) / 3
    log_s = log(-9 * (chi1 + chi2 + chi3 - times(chi1, chi3) - 1))
    x4 = log_s - log(-3 * (chi1 + chi2 - 1))
    log_ratio, shifted = 2 * x1 + x2 + x3 - 2 * log_s, (x2, x3, x4)
    if symmetric:  # the prefactor of W, and the a, b, c that belong to χ₂, χ₃, χ₄
        log_ratio += x2 + x4 - x1 - x3
        rest = log(3 * (1 - chi3) / 2)
        shifted = 1 - exp(x4 - rest), x2 + x3 + x4 - 2 * rest, 1 - exp(x2 - rest)

    triples = (t for t in product(range(Lambda + 1), repeat=3) if sum(t) <= Lambda)
    index: dict[Orders, int] = {triple: row for row, triple in enumerate(triples)}
    images, T = [exp(h * log_ratio)], fmpq_mat(len(index), len(index))
    for triple, row in index.items():
        if row:
            axis = next(axis for axis in range(3) if triple[axis])
            below = tuple(n - (i == axis) for i, n in enumerate(triple))
            images.append(times(images[index[below]], shifted[axis]))
        for powers, value in zip(images[row].monoms(), images[row].coeffs(), strict=True):
            T[row, index[powers[1:]]] = value
    return index, T
