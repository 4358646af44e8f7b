"""Steps 1 and 2 with the three fields at −1, 0 and 1, in one or two dimensions.

In each copy of sl(2), where φ has the weight h = Δφ/d, the variables a, b, c are defined by

    χ₂ = e^b/(3(1 − a)(1 − c)),    χ₁ = (1 − c)(1 − χ₂)/2,    χ₃ = (1 − a)(1 − χ₂)/2,

and W = (4χ₁χ₃)^(−h) G. A functional is a sum of derivatives ∂_a^p ∂_b^q ∂_c^r of W at the origin.
"""

from collections.abc import Mapping
from functools import lru_cache
from itertools import product
from math import factorial, prod

from flint import fmpq, fmpq_mat

from .bands import COPIES, WEIGHTS, Form, add_band, falling
from .claims import Orders
from .series import Series


def with_parity_image(functional: Mapping[Orders, fmpq]) -> dict[Orders, fmpq]:
    """The mean of α and of its image under the exchange of the two copies."""
    mean: dict[Orders, fmpq] = {}
    for orders, f in functional.items():
        for image in orders, orders[3:] + orders[:3]:
            mean[image] = mean.get(image, 0) + f / 2
    return mean


def is_crossing(functional: Mapping[Orders, fmpq], dimension: fmpq, d: int, Lambda: int) -> bool:
    """Whether α[W] = 0 for every W that obeys crossing, W = TW, and is symmetric in a ↔ c.

    Then 6α[W] = Σ_{k<6} α[T^k W], so it is enough that Σ αT^k is odd under a ↔ c. As T shifts six
    points by one, every combination of derivatives of the crossing equation has this property.
    """
    if any(
        len(orders) != 3 * d or min(orders) < 0 or sum(orders) > Lambda for orders in functional
    ):
        return False
    triples, T = _shift(dimension / d, Lambda)
    index = {triple: i for i, triple in enumerate(triples)}
    # A column for each derivative of the second copy. T never raises the order of either.
    alpha = fmpq_mat(len(triples), len(triples) ** (d - 1))
    for orders, f in functional.items():
        alpha[index[orders[:3]], index.get(orders[3:], 0)] = f * prod(map(factorial, orders))
    total = alpha
    for _ in range(5):
        alpha = T * alpha if d == 1 else T * alpha * T.transpose()
        total += alpha
    mirror, rows = [index[triple[::-1]] for triple in triples], total.tolist()
    return not any(
        x + rows[mirror[i]][mirror[j]] for i, row in enumerate(rows) for j, x in enumerate(row)
    )


@lru_cache(maxsize=2)
def _shift(h: fmpq, Lambda: int) -> tuple[list[Orders], fmpq_mat]:
    """The orders of one copy, and in row (p, q, r) the Taylor coefficients of T(a^p b^q c^r).

    (TW)(a, b, c) = [χ₁χ₂²/(χ₄(1 − χ₁ − χ₂)²)]^h W(a′, b′, c′), where χ₄ is that of the paper, and

        a′ = 1 − 2χ₄/(1 − χ₃),    e^b′ = 12χ₂χ₃χ₄/(1 − χ₃)²,    c′ = 1 − 2χ₂/(1 − χ₃).
    """
    series, (a, b, c) = Series(Lambda), Series.variables
    times, exp, log = series.times, series.exp, series.log
    x2 = b - log(1 - a) - log(1 - c)  # x_i is log 3χ_i
    chi2 = exp(x2) / 3
    chi1, chi3 = times(1 - c, 1 - chi2) / 2, times(1 - a, 1 - chi2) / 2
    x1, x3 = log(3 * chi1), log(3 * chi3)
    rest, complement = log(3 * (1 - chi1 - chi2)), log(3 * (1 - chi3) / 2)
    x4 = log(9 * (1 - chi1 - chi2 - chi3 + times(chi1, chi3))) - rest
    shifted = 1 - exp(x4 - complement), x2 + x3 + x4 - 2 * complement, 1 - exp(x2 - complement)

    triples: list[Orders] = [t for t in product(range(Lambda + 1), repeat=3) if sum(t) <= Lambda]
    index = {triple: i for i, triple in enumerate(triples)}
    images, T = [exp(h * (x1 + 2 * x2 - x4 - 2 * rest))], fmpq_mat(len(triples), len(triples))
    for row, triple in enumerate(triples):
        if row:
            axis = next(axis for axis in range(3) if triple[axis])
            below = tuple(order - (i == axis) for i, order in enumerate(triple))
            images.append(times(images[index[below]], shifted[axis]))
        for powers, value in zip(images[row].monoms(), images[row].coeffs(), strict=True):
            T[row, index[powers[1:]]] = value
    return triples, T


def functional_form(functional: Mapping[Orders, fmpq], d: int) -> Form:
    """Each copy gives Σ_m w_m (H + m)^q V_{m+p} V_{m+r}, which lies at n = m + min(p, r)."""
    form: Form = {}
    for orders, f in functional.items():
        c, triples = WEIGHTS.constant(f), (orders[:3], orders[3:])[:d]
        for (weight, n), (p, q, r) in zip(COPIES, triples, strict=False):
            j = min(p, r)
            c *= 3**j * falling(n, j) * falling(n + 2 * weight - 1, j) * (weight + n - j) ** q
        add_band(form, tuple(r - p for p, _, r in triples), c)
    return form
