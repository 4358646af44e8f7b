"""Whether a matrix of fractions is positive semidefinite."""

from flint import arb, arb_mat, ctx, fmpq_mat

_BITS = 256, 512, 2048


def is_semidefinite(Y: fmpq_mat) -> bool:
    """For any square W, if W Y Wᵀ is close to 1 then Y is positive definite (Gershgorin).

    Balls show that quickly, unless Y is singular. Then det(x + Y) decides: its roots are real, and
    none of them is positive exactly if no coefficient is negative.
    """
    if Y.transpose() != Y:
        return False
    rows = Y.tolist()
    kept = [e for e, row in enumerate(rows) if any(row)]
    if not kept:
        return True
    Y = fmpq_mat([[rows[e][f] for f in kept] for e in kept])
    for bits in _BITS:
        with ctx.workprec(bits):
            W = _inverse_factor(arb_mat(Y).mid().tolist())
            congruent = (W * arb_mat(Y) * W.transpose()).tolist()
            if any(row[e] < 0 for e, row in enumerate(congruent)):
                return False
            if all(2 * row[e] > sum(map(abs, row)) for e, row in enumerate(congruent)):
                return True
    return all(a >= 0 for a in (-Y).charpoly().coeffs())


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
