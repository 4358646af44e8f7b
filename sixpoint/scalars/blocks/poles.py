"""A block's diagonal as a rational function of Δ, with only the poles up to the level κ.

Let D(Δ) be the product over the p poles that are kept. The numerator N interpolates D times the
true function at p nodes and at Δ = ∞, and ω(Δ) is the product over the nodes. A pole R/(Δ − q)
that was left out then causes the error

    R/(Δ − q) · ω(Δ)/D(Δ) · D(q)/ω(q).

The nodes are those for which ω/D oscillates evenly from the unitarity bound to infinity, as a
Chebyshev polynomial does on an interval. So no part of a continuum is worse than the rest.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

from flint import fmpq, fmpq_poly

from ...solver.exact import dyadic, rational
from ...solver.linalg.kernel import Matrices
from .diagonal import Order, radial_sums, unitarity

_OFFSET = dyadic(1, -60)  # of the nodes, which keeps them off the recursion's poles
_LEAST_DISTANCE = 1e-24  # A pole on the bound counts as this far below it.


def poles(order: Order, spin: int, mixed: bool) -> list[fmpq]:
    """In Δ. Unless both a and b are non-zero, those at odd levels have no residue."""
    kappa = order.level(spin)
    levels = range(1, kappa + 1) if mixed else range(2, kappa + 1, 2)
    return [
        *(fmpq(1 - spin - k) for k in levels),
        *(order.d / 2 - k for k in range(1, kappa // 2 + 1)),
        *(order.origin(spin) - k for k in levels if k <= spin),
    ]


def with_roots(roots: list[fmpq]) -> fmpq_poly:
    return math.prod((fmpq_poly([-root, 1]) for root in roots), start=fmpq_poly([1]))


def numerators(order: Order, a: fmpq, b: fmpq, spin: int) -> Matrices:
    """N_m(w), a column for each power s^m of z − 1/2, with Σ b_n r^n ≈ Σ N_m s^m / D."""
    nodes, basis = _interpolation(order, spin, bool(a * b))
    return (basis @ radial_sums(order, a, b, spin, (*nodes, None))).with_precision(order.bits)


def true_numerators(
    order: Order, a: fmpq, b: fmpq, spin: int, mixed: bool, dimensions: tuple[fmpq, ...]
) -> Matrices:
    """What the numerators stand for, D·Σ b_n r^n, in a row for each Δ other than a pole."""
    D = with_roots(poles(order, spin, mixed))
    factors = Matrices.vectors([[D(Delta) for Delta in dimensions]], order.guarded_bits)
    return (
        radial_sums(order, a, b, spin, dimensions).scaled_rows(factors).with_precision(order.bits)
    )


@lru_cache(maxsize=256)
def _interpolation(order: Order, spin: int, mixed: bool) -> tuple[list[fmpq], Matrices]:
    """The nodes, and the matrix from the function's values there and at ∞ to N's coefficients."""
    kept, origin = poles(order, spin, mixed), order.origin(spin)
    nodes = _nodes(kept, unitarity(order.d, spin), origin - 1)
    D, omega = (with_roots([x - origin for x in roots]) for roots in (kept, nodes))
    others = [(x - origin, omega // fmpq_poly([origin - x, 1])) for x in nodes]
    columns = [*(p * (D(w) / p(w)) for w, p in others), omega]
    return nodes, Matrices.coefficients([columns], len(columns), order.guarded_bits)


def even_nodes(distances: Sequence[fmpq | int]) -> list[fmpq]:
    """Of x ≥ 0, one for each pole at −distance: where Σ 2 arctan √(x/distance) is 0, π, 2π, …"""
    roots = [math.sqrt(max(float(distance), _LEAST_DISTANCE)) for distance in distances]
    nodes, y = [fmpq(0)], 0.0
    for k in range(1, len(roots)):
        # The sum is concave in y = √x, so Newton's method rises to the solution.
        while (lack := k * math.pi / 2 - sum(math.atan(y / root) for root in roots)) > 1e-9:
            y += lack / sum(root / (root * root + y * y) for root in roots)
        nodes.append(rational(f"{y * y:.3e}"))
    return nodes


def _nodes(kept: list[fmpq], bound: fmpq, free: fmpq) -> list[fmpq]:
    """The nearest is moved to `free`, the dimension in the product of two free fields.

    Near free fields, functionals are large, and magnify any error there.
    """
    nodes = [bound + x for x in even_nodes([bound - pole for pole in kept])]
    nodes[min(range(len(nodes)), key=lambda k: abs(nodes[k] - free))] = free
    return [node + _OFFSET for node in nodes]
