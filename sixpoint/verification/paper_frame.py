"""Step 2 in the paper's frame: the banded form that α takes on one operator."""

from collections.abc import Mapping
from itertools import product

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from .bands import WEIGHTS, Form, add_band, falling
from .claims import Orders

# A banded form Σ_n w_n Σ_k c_k(Δ, n) F_n F_{n+k} is held as the polynomial Σ_k c_k(Δ, n) z^k.
FORMS = fmpq_mpoly_ctx.get(("z", "Delta", "n"), "lex")
Z, DELTA, N = FORMS.gens()
ZERO = FORMS.constant(0)


def functional_form(functional: Mapping[Orders, fmpq], h: fmpq) -> fmpq_mpoly:
    """The form Σ f_pqr Σ_m w_m (Δ + m)^q (θ^p F_m)(θ^r F_m)."""
    # theta[p][i] is the coefficient of F_{m+i} in θ^p F_m, with m written as n.
    theta = [[ZERO + 1]]
    for _ in range(max((r for _, _, r in functional), default=0)):
        # θF_m = F_{m+1} − (Δ + m − h) F_m
        pairs = enumerate(zip([ZERO, *theta[-1]], [*theta[-1], ZERO], strict=True))
        theta.append([below - (DELTA + N + i - h) * same for i, (below, same) in pairs])
    form = ZERO
    for (p, q, r), f in functional.items():
        for (i, left), (j, right) in product(enumerate(theta[p]), enumerate(theta[r])):
            low = min(i, j)  # F_{m+i} F_{m+j} lies at level n = m + low
            term = ((DELTA + N) ** q * left * right).compose(Z, DELTA, N - low)
            weight = 3**low * falling(N, low) * falling(N + 2 * DELTA - 1, low)  # w_m/w_n
            form += f * weight * term * Z ** abs(i - j)
    return form


def bands(form: fmpq_mpoly, level: int) -> Form:
    """The bands of the form after F_n → (n + 2Δ)^level F_n."""
    for _ in range(level):  # The operator z ∂/∂z multiplies band k by k.
        form = (N + 2 * DELTA) * ((N + 2 * DELTA) * form + Z * form.derivative("z"))
    result: Form = {}
    for (k, a, b), value in form.terms():
        add_band(result, (int(k),), WEIGHTS.term(value, (a, b, 0, 0)))
    return result


def on_exchange(functional: Mapping[Orders, fmpq], h: fmpq) -> list[tuple[Orders, fmpq]]:
    """α at Δ = h, as the coefficient of each Σ_n w_n (h + n)^q F_n F_{n+k}, under (0, q, k)."""
    terms = functional_form(functional, h).compose(Z, ZERO + h, N - h).terms()
    return [((0, int(q), int(k)), value) for (k, _, q), value in terms]
