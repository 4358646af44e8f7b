"""The primal solution of a block as a sum over its zeros.

The entry (r, c) of x is a functional p ↦ Σ_k U_k·p(x_k), with U_k = w_k·x_rck. At the optimum it
is p ↦ Σ_t p(t)·V^t_rc·(2 if r ≠ c), over the zeros t, with V^t ⪰ 0 in the null space of G(t).
It is tested on the Lagrange polynomials ℓ_k of the first sample points, up to the entry's degree.
"""

from collections.abc import Mapping, Sequence

from flint import arb, arb_mat

from ..errors import ComputationError
from .algebra import Vector, eigenpairs, lagrange_values, least_squares
from .zeros import Singularity

# (r, c) → U_k, over as many of the first sample points as the entry has coefficients.
Functional = Mapping[tuple[int, int], Vector]


def restricted(weights: Vector, nodes: Vector, count: int) -> Vector:
    """Weights on the first `count` nodes that act as `weights` do on degrees below `count`."""
    if count == len(nodes):
        return weights
    basis = arb_mat(lagrange_values(nodes[:count], nodes))
    result: Vector = (arb_mat([weights]) * basis).mid().entries()
    return result


def fit(
    functional: Functional, nodes: Vector, zeros: Sequence[Singularity]
) -> tuple[list[list[Vector]], Functional]:
    """For each zero the vectors v with V = Σ v·vᵀ, and what they leave of the functional."""
    if not zeros:
        return [], functional
    positions = [arb(zero.position) for zero in zeros]
    counts = {len(weights) for weights in functional.values()}
    tables = {count: lagrange_values(nodes[:count], positions) for count in counts}
    solve = _entry_by_entry if len(zeros) <= min(counts) else _within_null_spaces
    matrices = solve(functional, tables, zeros)
    vectors = [_factors(v, len(zero.null_vectors)) for v, zero in zip(matrices, zeros, strict=True)]
    residual = {}
    for (r, c), weights in functional.items():
        fitted = [[sum(v[r] * v[c] for v in factors) * (1 + (r != c)) for factors in vectors]]
        rest = arb_mat([weights]) - arb_mat(fitted) * arb_mat(tables[len(weights)])
        residual[r, c] = rest.mid().entries()
    return vectors, residual


def _entry_by_entry(
    functional: Functional, tables: Mapping[int, list[Vector]], zeros: Sequence[Singularity]
) -> list[arb_mat]:
    """SDPB's fit, which needs as many equations in each entry as there are zeros."""
    size = len(zeros[0].null_vectors[0])
    matrices = [arb_mat(size, size) for _ in zeros]
    for (r, c), weights in functional.items():
        for matrix, value in zip(matrices, _solved(tables[len(weights)], weights), strict=True):
            matrix[r, c] = matrix[c, r] = value / (1 + (r != c))
    return matrices


def _within_null_spaces(
    functional: Functional, tables: Mapping[int, list[Vector]], zeros: Sequence[Singularity]
) -> list[arb_mat]:
    """All entries at once, with one unknown for each pair of null vectors of a zero."""
    shapes = []
    for t, zero in enumerate(zeros):
        for k, u in enumerate(zero.null_vectors):
            for v in zero.null_vectors[: k + 1]:
                outer = arb_mat([u]).transpose() * arb_mat([v])
                shapes.append((t, outer + outer.transpose()))
    columns = [
        [
            value * shape[r, c] * (1 + (r != c))
            for (r, c), weights in functional.items()
            for value in tables[len(weights)][t]
        ]
        for t, shape in shapes
    ]
    target = [weight for weights in functional.values() for weight in weights]
    size = len(zeros[0].null_vectors[0])
    matrices = [arb_mat(size, size) for _ in zeros]
    for (t, shape), value in zip(shapes, _solved(columns, target), strict=True):
        matrices[t] += shape * value
    return matrices


def _solved(columns: Sequence[Vector], target: Vector) -> Vector:
    solution = least_squares(columns, target)
    if solution is None:
        raise ComputationError(
            "x does not determine the weights of its zeros; try a smaller threshold or a maxZero"
        )
    return solution


def _factors(matrix: arb_mat, rank: int) -> list[Vector]:
    """√eigenvalue·eigenvector for the `rank` largest eigenvalues; zero if none is positive."""
    factors = []
    for value, vector in eigenpairs(matrix)[::-1][:rank]:
        if value > 0:
            length = value.sqrt() if max(vector, key=abs) > 0 else -value.sqrt()
            factors.append([(component * length).mid() for component in vector])
    return factors or [[arb(0)] * matrix.nrows()]
