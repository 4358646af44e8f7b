"""Positivity by sums of squares."""

from collections.abc import Iterator
from itertools import product
from math import factorial

from flint import (
    fmpq,
    fmpq_mat,
    fmpq_mpoly,
)

from .claims import Certificate, Isolated, Triple
from .forms import DELTA, ZERO, N, Z, falling


def square_flaws(
    c: Certificate, part: Certificate | Isolated, form: fmpq_mpoly, corner: int
) -> Iterator[str]:
    """Why `form` is not at least `corner`·F₀² on this part of the spectrum."""
    fixed = part if isinstance(part, Isolated) else None
    degree, base = c.Lambda + 2 * c.level, N + 2 * DELTA
    for _ in range(c.level):  # F_n → (n + 2Δ) F_n. The operator z ∂/∂z multiplies band k by k.
        form = base * (base * form + Z * form.derivative("z"))
    sides = (
        ("squares", part.squares, degree, ZERO + 1),
        ("gap_squares", part.gap_squares, degree - 1, N - fixed.head if fixed else DELTA - c.gap),
    )
    squares = [
        (f"{name}[{q}]", Y, q, square_monomials(q, d, bool(fixed)), factor)
        for name, matrices, d, factor in sides
        for q, Y in enumerate(matrices)
    ]
    residual = form - sum(_square_form(*square[1:]) for square in squares)
    if fixed:
        residual = residual.subs({"Delta": fixed.Delta})
    if not residual.is_zero():
        yield f"the sum of squares differs from the functional in band {residual.degrees()[0]}"
    for name, Y, *_ in squares:
        if not _is_semidefinite(Y):
            yield f"the matrix {name} is not positive semidefinite"
    if fixed:  # The factor m − head is negative in the first terms, so they count as a whole.
        head = fmpq_mat(fixed.head + degree + 1, fixed.head + degree + 1)
        head[0, 0] = -corner * (2 * fixed.Delta) ** (2 * c.level)
        for (_, Y, q, monomials, factor), m in product(squares, range(fixed.head)):
            S, point = fmpq_mat(len(monomials), head.ncols()), (fmpq(0), fixed.Delta, fmpq(m))
            for e, (i, _, v) in enumerate(monomials):
                if m + i >= 0:
                    S[e, m + i] = (N**v * _ladder(q, i))(*point)
            weight = 3**m * factorial(m) * falling(N + 2 * DELTA + q - 1, m + q)(*point)
            head += S.transpose() * Y * S * (factor(*point) / weight)
        if not _is_semidefinite(head):
            yield "the first terms of the sum of squares are not positive semidefinite"


def square_monomials(q: int, d: int, isolated: bool) -> list[Triple]:
    """The (i, u, v) that label the rows of a matrix of charge q and degree d, in order."""
    candidates = product(range(-d, d + 1), range(1 if isolated else d + 1), range(d + 1))
    return [(i, u, v) for i, u, v in candidates if abs(i) + abs(i - q) + 2 * (u + v) <= d]


def _ladder(q: int, i: int) -> fmpq_mpoly:
    """m^[−i] (m + 2Δ + q − 1)^[q − i], with m written as n."""
    return falling(N, -i) * falling(N + 2 * DELTA + q - 1, q - i)


def _square_form(Y: fmpq_mat, q: int, monomials: list[Triple], factor: fmpq_mpoly) -> fmpq_mpoly:
    """Σ_m factor(Δ, m) Σ_ef Y_ef (S_e F)_m (S_f F)_m / (3^m m! (2Δ)_{m+q}), where for e = (i, u, v)

    (S_e F)_m = Δ^u m^v m^[−i] (m + 2Δ + q − 1)^[q − i] F_{m+i}.
    """
    sums: dict[tuple[int, int], fmpq_mpoly] = {}
    for (e, (i, u, v)), (f, (j, u2, v2)) in product(enumerate(monomials), repeat=2):
        i, j = sorted((i, j))  # F_{m+i} F_{m+j} lies at level n = m + i
        sums[i, j] = sums.get((i, j), 0) + Y[e, f] * DELTA ** (u + u2) * N ** (v + v2)
    form = ZERO
    for (i, j), total in sums.items():
        left = fmpq(3) ** i * falling(N, i) * falling(N + 2 * DELTA - 1, i - q)
        right = (total * factor * _ladder(q, j)).compose(Z, DELTA, N - i)
        form += left * right * Z ** (j - i)
    return form


def _is_semidefinite(Y: fmpq_mat) -> bool:
    """det(x + Y) has real roots, and none of them is positive if no coefficient is negative."""
    return Y.transpose() == Y and all(a >= 0 for a in (-Y).charpoly().coeffs())
