"""Whether a matrix of fractions is positive semidefinite."""

from flint import arb, arb_mat, ctx, fmpq_mat

_BITS = 192, 512, 2048


def is_semidefinite(Y: fmpq_mat) -> bool:
    """Balls decide quickly unless Y is singular. Then det(x + Y) does: its roots are real, and
    none of them is positive exactly if no coefficient is negative."""
    if Y.transpose() != Y:
        return False
    rows = Y.tolist()
    kept = [e for e, row in enumerate(rows) if any(row)]
    if any(rows[e][e] <= 0 for e in kept):
        return False
    for bits in _BITS:
        with ctx.workprec(bits):
            scales = {e: arb(rows[e][e]).rsqrt().mid() for e in kept}
            balls = [[scales[e] * scales[f] * rows[e][f] for f in kept] for e in kept]
            if (verdict := not kept or _is_definite(balls)) is not None:
                return verdict
    return all(a >= 0 for a in (-Y).charpoly().coeffs())


def _is_definite(rows: list[list[arb]]) -> bool | None:
    """True if positive definite, False if not even semidefinite, None if the balls are too wide.

    If A is positive definite, then [[A, B], [Bᵀ, D]] is as positive as D − Bᵀ A⁻¹ B.
    """
    if len(rows) == 1:
        return True if rows[0][0] > 0 else False if rows[0][0] < 0 else None
    k = len(rows) // 2
    A = [row[:k] for row in rows[:k]]
    if not (verdict := _is_definite(A)):
        return verdict
    B, D = (arb_mat([row[k:] for row in half]) for half in (rows[:k], rows[k:]))
    return _is_definite((D - B.transpose() * arb_mat(A).solve(B, nonstop=True)).tolist())
