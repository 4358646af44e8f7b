"""The face to which crossing confines the block n = ∞ when 3 divides Λ.

The top degree of every functional vanishes on F_{n+1} = z F_n, with z on the conic of
`squares.face`, at the roots of q(y) = 7y² − 4y − 2, where y = Δ/n. At Λ = 3 a positive one vanishes
for every y. So a positive block M(y) has a kernel there, which is a set of linear conditions. On
them, M is positive just if a smaller block is, and that one has an interior.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache

from flint import fmpq, fmpq_poly

from .decomposition import Block, entries

Vector = list[fmpq_poly]
Condition = dict[int, fmpq]

_Y = fmpq_poly([0, 1])
_Q = fmpq_poly([-2, -4, 7])


def conditions(Lambda: int, block: Block, isolated: bool) -> list[Condition]:
    """Sums over the variables that must vanish. `block` is the limit, as a polynomial in y."""
    rows: dict[object, Condition] = defaultdict(dict)
    if Lambda == 3:
        kernel = list(_kernel(Lambda, 0 * _Y if isolated else _Y))
        pairs = [(_unit(Lambda, j), v) for j in range(Lambda + 1) for v in kernel]
    else:
        basis = () if isolated else _basis(Lambda)
        pairs = [(basis[j], basis[k]) for j, k in entries(len(basis) - 1)]
    for place, (left, right) in enumerate(pairs):
        for i, polynomial in _pairing(block, left, right).items():
            for power, value in enumerate(
                (polynomial % _Q**2 if Lambda > 3 else polynomial).coeffs()
            ):
                if value:
                    rows[place, power][i] = value
    return list(rows.values())


def reduced(Lambda: int, block: Block, isolated: bool) -> Block:
    """The block that is positive just if `block` is, once the `conditions` hold."""
    if Lambda == 3:  # The kernel reaches rows 1 and 2 for every y ≥ 0.
        return {(j, k): block[3 * j, 3 * k] for j, k in entries(1)}
    if isolated:  # At y = 0 no zero is forced.
        return block
    basis = _basis(Lambda)
    return {
        (j, k): {
            i: part for i, p in _pairing(block, basis[j], basis[k]).items() if (part := p // _Q**2)
        }
        for j, k in entries(Lambda)
    }


def _kernel(Lambda: int, y: fmpq_poly) -> Iterator[Vector]:
    """Two solutions of the conic's recurrence, in the units (3.49) of the rows."""
    b, r = 2 * y + 1, (Lambda + 1) // 2
    for F in [y**0, 0 * y], [0 * y, y**0]:
        for _ in range(Lambda - 1):
            F.append(3 * (y + 1) * F[-1] - 3 * b * F[-2])
        yield [value * b ** (Lambda - max(i, r)) for i, value in enumerate(F)]


@cache
def _basis(Lambda: int) -> tuple[Vector, ...]:
    """A basis of the vectors that lie in the kernel where q = 0, with degrees as low as can be.

    Higher degrees would force a zero at y = ∞. This is Mulders and Storjohann's reduction.
    """
    r = (Lambda + 1) // 2
    pending = [[x % _Q for x in v] for v in _kernel(Lambda, _Y)]
    pending += [[x * _Q for x in _unit(Lambda, j)] for j in range(Lambda + 1)]
    leaders: dict[int, Vector] = {}
    while pending:
        v = pending.pop()
        if not any(v):
            continue
        i = max((i for i, x in enumerate(v) if x), key=lambda i: 2 * v[i].degree() + abs(i - r))
        if i in leaders:
            v, other = sorted((v, leaders[i]), key=lambda w: w[i].degree())
            factor = other[i] // v[i]
            pending.append([x - factor * y for x, y in zip(other, v, strict=True)])
        leaders[i] = [x / v[i].leading_coefficient() for x in v]
    return tuple(leaders[i] for i in range(Lambda + 1))


def _unit(Lambda: int, j: int) -> Vector:
    return [fmpq_poly([int(i == j)]) for i in range(Lambda + 1)]


def _pairing(block: Block, left: Vector, right: Vector) -> dict[int, fmpq_poly]:
    """leftᵀ·M·right, for each variable."""
    result: dict[int, fmpq_poly] = defaultdict(fmpq_poly)
    for (j, k), terms in block.items():
        if weight := left[j] * right[k] + (left[k] * right[j] if j != k else 0):
            for i, polynomial in terms.items():
                result[i] += weight * polynomial
    return result
