"""Banded forms in the tower of one operator, for one or two copies of sl(2).

With w_n = 1/(3^n n! (2H)_n) and k₊ = max(k, 0), the bands c_kl stand for the form

    Σ w_n w̄_n̄ c_kl(H, n, K, n̄) V_{n+(−k)₊, n̄+(−l)₊} V_{n+k₊, n̄+l₊}.

So (k, l) and (−k, −l) are one band. One dimension has only k and n, and H = Δ.
"""

from math import prod
from typing import Any

from flint import fmpq_mpoly, fmpq_mpoly_ctx

WEIGHTS = fmpq_mpoly_ctx.get(("H", "n", "K", "nbar"), "lex")
COPIES = WEIGHTS.gens()[:2], WEIGHTS.gens()[2:]  # the weight and the level of each

Form = dict[tuple[int, ...], fmpq_mpoly]


def add_band(form: Form, band: tuple[int, ...], c: fmpq_mpoly) -> None:
    band = max(band, tuple(-k for k in band))
    form[band] = form.get(band, 0) + c


def parity_average(form: Form) -> Form:
    """The mean of the form and of its image under the exchange of the two copies."""
    average: Form = {}
    for band, c in form.items():
        add_band(average, band, c / 2)
        add_band(average, band[::-1], c.compose(*COPIES[1], *COPIES[0]) / 2)
    return average


def falling(x: Any, k: int) -> Any:
    """x^[k] = x (x − 1) … (x − k + 1), and 1 for k ≤ 0."""
    return prod((x - a for a in range(k)), start=0 * x + 1)
