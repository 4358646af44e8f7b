"""Whether a matrix of fractions is positive semidefinite."""

from flint import arb, arb_mat, ctx, fmpq_mat

_BITS = 256, 512, 2048


def is_semidefinite(Y: fmpq_mat) -> bool:
    """Balls decide quickly, unless Y is singular. A symmetric matrix is as positive as its part on
    a largest set of independent columns, which is not singular.

    If balls still fail, det(x + Y) decides: its roots are real, and none of them is positive
    exactly if no coefficient is negative.
    """
    if Y.transpose() != Y:
        return False
    if (verdict := _by_congruence(Y, _BITS[0])) is not None:
        return verdict
    (echelon, rank), rows = Y.rref(), Y.tolist()
    kept = [next(e for e, x in enumerate(row) if x) for row in echelon.tolist()[:rank]]
    Y = fmpq_mat(rank, rank, [rows[e][f] for e in kept for f in kept])
    for bits in _BITS:
        if (verdict := _by_congruence(Y, bits)) is not None:
            return verdict
    return all(a >= 0 for a in (-Y).charpoly().coeffs())


def _by_congruence(Y: fmpq_mat, bits: int) -> bool | None:
    """If W Y Wᵀ is diagonally dominant for some square W, Y is positive definite (Gershgorin)."""
    if not Y.nrows():
        return True
    with ctx.workprec(bits):
        W = _inverse_factor(arb_mat(Y).mid().tolist())
        rows = list(enumerate((W * arb_mat(Y) * W.transpose()).tolist()))
        if any(row[e] < 0 for e, row in rows):
            return False
        return all(2 * row[e] > sum(map(abs, row)) for e, row in rows) or None


def _inverse_factor(rows: list[list[arb]]) -> arb_mat:
    """About L⁻¹, where L Lᵀ is the matrix. No proof rests on its accuracy."""
    if len(rows) == 1:
        return arb_mat([[abs(rows[0][0]).rsqrt().mid() if rows[0][0] != 0 else 1]])
    k = len(rows) // 2
    B, D = (arb_mat([row[k:] for row in half]) for half in (rows[:k], rows[k:]))
    first = _inverse_factor([row[:k] for row in rows[:k]])
    C = (first * B).mid().transpose()
    second = _inverse_factor((D - C * C.transpose()).mid().tolist())
    corner = ((second * C).mid() * -first).mid()
    top = [row + [0] * (len(rows) - k) for row in first.tolist()]
    return arb_mat(top + [x + y for x, y in zip(corner.tolist(), second.tolist(), strict=True)])
