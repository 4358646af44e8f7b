"""The algebra behind the spectrum: determinants, minima, eigenvectors and least squares."""

import math
from collections.abc import Sequence

from flint import arb, arb_mat, arb_poly, ctx, fmpq, fmpq_poly, fmpz, fmpz_poly

from ..exact import dyadic, working_precision
from ..pmp.half_line import odd_part, root_bound
from ..pmp.sampling import rounded

Vector = list[arb]


def determinant(matrix: Sequence[Sequence[fmpq_poly]]) -> fmpz_poly:
    """A positive multiple of the determinant of a symmetric matrix, by Bareiss's elimination.

    Gives 0 if a leading minor vanishes, which for a semidefinite matrix means that it is singular.
    """
    common = fmpz(math.lcm(*(int(entry.denom()) for row in matrix for entry in row)))
    rows = [[(entry * common).numer() for entry in row] for row in matrix]
    previous = fmpz_poly([1])
    for k, pivot_row in enumerate(rows):
        if not pivot_row[k]:
            return fmpz_poly()
        for r in range(k + 1, len(rows)):
            for c in range(r, len(rows)):
                rows[r][c] = (pivot_row[k] * rows[r][c] - pivot_row[r] * pivot_row[c]) // previous
        previous = pivot_row[k]
    return previous


def positive_minima(polynomial: fmpz_poly, precision: int) -> list[fmpq]:
    """Every local minimum in x > 0, in order. They are isolated exactly, then refined."""
    slope = polynomial.derivative()
    if slope.degree() < 1:
        return []
    simple = odd_part(slope)  # It changes sign where the slope does, and has simple roots.
    brackets = sorted(_positive_root_brackets(simple))
    # Minima and maxima alternate, and the last is a minimum if the slope ends up positive.
    last = len(brackets) - (slope[slope.degree()] > 0)
    minima = [bracket for k, bracket in enumerate(brackets) if (last - k) % 2 == 0]
    return [_refined(simple, low, high, precision) for low, high in minima]


def _positive_root_brackets(polynomial: fmpz_poly) -> list[tuple[fmpq, fmpq]]:
    """An open interval, or a point, for each simple positive root, by Descartes's rule of signs."""
    coefficients, degree = polynomial.coeffs(), polynomial.degree()
    if degree < 1:
        return []
    bound = root_bound(coefficients)
    shift = fmpz_poly([1, 1])
    brackets = []
    # Each polynomial has in (0, 1) the roots that the given one has in (low, low + width).
    pending = [(fmpz_poly([c << bound * k for k, c in enumerate(coefficients)]), fmpq(0), bound)]
    while pending:
        local, low, log_width = pending.pop()
        signs = [c > 0 for c in fmpz_poly(local.coeffs()[::-1])(shift).coeffs() if c]
        changes = sum(signs[k] != signs[k - 1] for k in range(1, len(signs)))
        if changes == 1:
            brackets.append((low, low + dyadic(1, log_width)))
        elif changes:
            left = fmpz_poly([c << degree - k for k, c in enumerate(local.coeffs())])
            left //= left.content()
            right, middle = left(shift), low + dyadic(1, log_width - 1)
            if right[0] == 0:
                brackets.append((middle, middle))
            pending += [(left, low, log_width - 1), (right, middle, log_width - 1)]
    return brackets


def _refined(polynomial: fmpz_poly, low: fmpq, high: fmpq, precision: int) -> fmpq:
    """The one root between `low` and `high`, by Newton's method kept inside the bracket."""
    if low == high:
        return low
    derivative = polynomial.derivative()
    rising = (polynomial(low) or derivative(low)) < 0
    with working_precision(4 * precision + 8 * polynomial.degree()):
        f, slope = arb_poly(polynomial), arb_poly(derivative)
        left, right = arb(low), arb(high)
        x, last_step = (left + right) / 2, right - left
        while last_step > x * dyadic(1, -precision - 8):
            value = f(x)
            if value.contains(0):
                break
            left, right = (x, right) if (value < 0) == rising else (left, x)
            step = (value / slope(x)).mid()
            if not (left < x - step < right and abs(step) < last_step / 2):
                step = x - (left + right) / 2
            x, last_step = (x - step).mid(), abs(step).mid()
    return rounded(x, precision)


def eigenpairs(matrix: arb_mat) -> list[tuple[arb, Vector]]:
    """The eigenvalues of a symmetric matrix, smallest first, each with its unit eigenvector."""
    if matrix.nrows() == 1:
        return [(matrix[0, 0].mid(), [arb(1)])]
    import mpmath

    # The caller works at twice the precision of its results, which eigenvectors do not need.
    with mpmath.workprec(ctx.prec // 2):
        values, vectors = mpmath.eigsy(mpmath.matrix(matrix.mid().tolist()))
        return [(arb(v), [arb(u) for u in vectors.column(k)]) for k, v in enumerate(values)]


def inverse_cholesky(matrix: arb_mat) -> arb_mat | None:
    """L⁻¹ for matrix = L·Lᵀ, or None if the matrix is not positive definite."""
    size = matrix.nrows()
    lower = arb_mat(size, size)
    for r in range(size):
        for c in range(r + 1):
            rest = (matrix[r, c] - sum(lower[r, k] * lower[c, k] for k in range(c))).mid()
            if r == c and not rest > 0:
                return None
            lower[r, c] = (rest.sqrt() if r == c else rest / lower[c, c]).mid()
    identity = arb_mat([[int(r == c) for c in range(size)] for r in range(size)])
    return lower.solve(identity, algorithm="approx")


def least_squares(columns: Sequence[Vector], target: Vector) -> Vector | None:
    """The best coefficients of `columns` for `target`, or None if they are not determined."""
    if len(columns) > len(target):
        return None
    with working_precision(3 * ctx.prec):  # the normal equations square the condition number
        scales = [1 / sum((v.mid() ** 2 for v in column), arb(0)).sqrt() for column in columns]
        scaled = [[v.mid() * s for v in column] for column, s in zip(columns, scales, strict=True)]
        design = arb_mat(scaled).mid()
        try:
            solution = (design * design.transpose()).solve(design * arb_mat([target]).transpose())
        except ZeroDivisionError:
            return None
        return [(solution[k, 0].mid() * scale).mid() for k, scale in enumerate(scales)]


def lagrange_values(nodes: Sequence[arb], points: Sequence[arb]) -> list[Vector]:
    """ℓ_k(t) for each t of `points`, where ℓ_k is 1 at node k and 0 at the other nodes."""

    def product(t: arb, k: int) -> arb:
        return math.prod((t - node for i, node in enumerate(nodes) if i != k), start=arb(1))

    norms = [product(node, k) for k, node in enumerate(nodes)]
    return [[(product(t, k) / norm).mid() for k, norm in enumerate(norms)] for t in points]
