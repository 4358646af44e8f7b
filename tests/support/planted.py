"""Programs whose optimum is known."""

import random
from types import SimpleNamespace

from flint import fmpq, fmpq_mat, fmpq_poly

from sixpoint.solver.exact import rational
from sixpoint.solver.formats.build import build_pmp
from sixpoint.solver.pmp.program import PMP, PolynomialBlock

X = fmpq_poly([0, 1])


def quartic(constant=1):
    """Maximise y with constant + x⁴ − y·x² ≥ 0. The optimum is 2·√constant."""
    return build_pmp([0, 1], [[X**4 + rational(constant), -(X**2)]])


def planted(seed, sizes, variables, uneven=False):
    """At the planted y, block j is positive with one null vector v_j, at a point t_j.

    With b_i = −Σ_j v_jᵀ M^i_j(t_j) v_j, positivity at those points gives b·y ≤ b·(planted y).
    `uneven` gives the rows different degrees.
    """
    rng = random.Random(seed)
    y = [fmpq(rng.randint(-9, 9), 4) for _ in range(variables)]
    b, blocks = [fmpq(0)] * variables, []
    for size in sizes:
        degrees = sorted(rng.choice((2, 4)) if uneven else 2 for _ in range(size))
        t = fmpq(rng.randint(1, 12), 4)
        rows = range(size)
        L = [[rng.randint(-2, 2) if c < r else int(c == r) for c in rows] for r in rows]
        if size > 1 and degrees[0] == degrees[1]:
            L[0], L[1] = L[1], L[0]  # so that v has more than one component
        D = [(X - t) ** 2 * (1 + X) ** (degrees[0] - 2), *((1 + X) ** d for d in degrees[1:])]
        v = fmpq_mat(L).inv().tolist()[0]  # Lᵀv = (1, 0, …)
        entries = {}
        for c in rows:
            for r in range(c + 1):
                length = (degrees[r] + degrees[c]) // 2 + 1
                M = [fmpq_poly([rng.randint(-3, 3) for _ in range(length)]) for _ in y]
                M[0] = (1 + X) ** degrees[r] * int(r == c)  # so that there is an interior
                at_optimum = sum(L[r][k] * D[k] * L[c][k] for k in rows)
                constant = at_optimum - sum(y_i * M_i for y_i, M_i in zip(y, M, strict=True))
                entries[r, c] = {i: p for i, p in enumerate([constant, *M]) if p}
                weight = v[r] * v[c] * (1 if r == c else 2)
                b = [b_i - weight * M_i(t) for b_i, M_i in zip(b, M, strict=True)]
        blocks.append(PolynomialBlock(size, max(degrees), entries))
    optimum = sum(b_i * y_i for b_i, y_i in zip(b, y, strict=True))
    return SimpleNamespace(pmp=PMP((fmpq(0), *b), tuple(blocks)), y=y, objective=optimum)


def close(value, expected, tolerance="1e-28"):
    value, expected = rational(value), rational(expected)
    return abs(value - expected) <= rational(tolerance) * max(1, abs(expected))


def all_close(values, expected, tolerance="1e-28"):
    return all(close(v, e, tolerance) for v, e in zip(values, expected, strict=True))
