"""Step 2 in the symmetric frame: the banded form that α takes on one operator.

A functional is a sum of derivatives ∂_a^p ∂_b^q ∂_c^r at the origin, in each copy of sl(2), and an
operator contributes 3^(−Δ) Σ_m w_m e^(b(H + m)) V_m(a) V_m(c), where V_m′ = V_{m+1}.
"""

from collections.abc import Mapping

from flint import fmpq

from .bands import COPIES, WEIGHTS, Form, add_band, falling
from .claims import Orders


def with_parity_image(functional: Mapping[Orders, fmpq]) -> dict[Orders, fmpq]:
    """The mean of α and of its image under the exchange of the two copies."""
    mean: dict[Orders, fmpq] = {}
    for orders, f in functional.items():
        for image in orders, orders[3:] + orders[:3]:
            mean[image] = mean.get(image, 0) + f / 2
    return mean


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
