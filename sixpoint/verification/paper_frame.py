"""Steps 1 and 2 in the paper's frame: α annihilates crossing, and is a banded form."""

from collections.abc import Mapping
from itertools import product
from math import factorial, prod

from flint import fmpq, fmpq_mat, fmpq_mpoly, fmpq_mpoly_ctx

from .bands import WEIGHTS, Form, add_band, falling
from .claims import Orders
from .series import Series

# A banded form Σ_n w_n Σ_k c_k(Δ, n) F_n F_{n+k} is held as the polynomial Σ_k c_k(Δ, n) z^k.
FORMS = fmpq_mpoly_ctx.get(("z", "Delta", "n"), "lex")
Z, DELTA, N = FORMS.gens()
ZERO = FORMS.constant(0)


def is_crossing(functional: Mapping[Orders, fmpq], h: fmpq, Lambda: int) -> bool:
    """Whether Σ f_pqr θ₁^p θ₂^q θ₃^r G is a sum of Taylor coefficients of the crossing equation.

    With χ_i = exp(x_i)/3, θ_i is ∂/∂x_i, and crossing is G(x₁, x₂, x₃) = ratio · G(x₂, x₃, x₄).
    """
    arithmetic, (x1, x2, x3) = Series(Lambda), Series.variables
    times, exp, log = arithmetic.times, arithmetic.exp, arithmetic.log
    # χ₄ = S/(χ₁ + χ₂ − 1), ratio = (χ₁²χ₂χ₃/S²)^h, S = χ₁ + χ₂ + χ₃ − χ₁χ₃ − 1, −1/9 at x = 0.
    chi1, chi2, chi3 = exp(x1) / 3, exp(x2) / 3, exp(x3) / 3
    log_s = log(-9 * (chi1 + chi2 + chi3 - chi1 * chi3 - 1))
    x4 = log_s - log(-3 * (chi1 + chi2 - 1))
    ratio = exp(h * (2 * x1 + x2 + x3 - 2 * log_s))
    crossed = arithmetic.powers(x4, ratio)

    triples = [t for t in product(range(Lambda + 1), repeat=3) if sum(t) <= Lambda]
    # The series that multiplies θ₁^p θ₂^q θ₃^r G, which is the same number with p and r swapped.
    series = {(p, q, r): 0 * x1 for p, q, r in triples if p <= r}
    for p, q, r in triples:
        term = x1**p * x2**q * x3**r - times(x2**p * x3**q, crossed[r])
        series[min(p, r), q, max(p, r)] += term / prod(map(factorial, (p, q, r)))
    rows = [[s[(sum(abc), *abc)] for s in series.values()] for abc in triples]
    claimed = [functional.get(pqr, fmpq(0)) for pqr in series]
    in_range = functional.keys() <= series.keys()
    return in_range and fmpq_mat([*rows, claimed]).rank() == fmpq_mat(rows).rank()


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
