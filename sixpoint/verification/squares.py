"""Positivity by sums of squares, in either frame and for one or two copies of sl(2).

In each copy, with the weight H and the charge q, the monomial e = (i, u, v) is the operator

    (S_e V)_m = H^u m^v m^[−i] (m + 2H + q − 1)^[q − i] V_{m+i}.

A cone is Σ_m factor · Σ_ef Y_ef (S_e V)_m (S_f V)_m / (3^m m! (2H)_{m+q}), with a product over
the copies. It is not negative if Y is positive semidefinite and the factor is not negative.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import product
from math import factorial, prod
from operator import add
from typing import Any

from flint import fmpq, fmpq_mat, fmpq_mpoly

from .bands import COPIES, WEIGHTS, Form, add_band, falling, parity_average
from .claims import Cone, Region
from .matrices import is_semidefinite

(H, N), (K, NBAR) = COPIES


def square_flaws(
    form: Form, region: Region, d: int, corner: fmpq | int, names: Sequence[str]
) -> Iterator[str]:
    """Why `form` is not at least `corner`·V² on this region. `names` are those of its cones."""
    factors = _factors(region, d)
    if unknown := {cone.factor for cone in region.cones} - factors.keys():
        yield f"the factor {min(unknown)!r} may be negative there"
    matrices = [
        cone.matrix if cone.basis is None else cone.basis * cone.matrix * cone.basis.transpose()
        for cone in region.cones
    ]
    residual = dict(form)
    for cone, Y in zip(region.cones, matrices, strict=True):
        _subtract(residual, cone, Y, factors[cone.factor])
    if d == 2 and region.kind != "wedge" and region.spin == 0:
        residual = parity_average(residual)  # the image of a square is a square of the same weights
    weights = _weights(region, d)
    for band, c in sorted(residual.items(), reverse=True):
        if c.compose(weights[0], N, weights[1], NBAR):
            shown = ", ".join(map(str, band))
            yield f"the sum of squares differs from the functional in band {shown}"
    for name, cone in zip(names, region.cones, strict=True):
        if not is_semidefinite(cone.matrix):
            yield f"the matrix {name} is not positive semidefinite"
    if region.kind == "isolated" and not is_semidefinite(_head(region, d, matrices, corner)):
        yield "the first terms of the sum of squares are not positive semidefinite"


def _factors(region: Region, d: int) -> Mapping[str, fmpq_mpoly]:
    """What is not negative on the region; for `level`, from the head on."""
    factors = {"one": WEIGHTS.constant(1)}
    if region.kind == "isolated":
        return factors | {"level": N + (d - 1) * NBAR - region.head}
    factors["dimension"] = H + (d - 1) * K - region.Delta
    if region.kind == "wedge":
        factors |= {"twist": 2 * K - region.twist, "spin": H - K - region.spin}
    return factors


def _weights(region: Region, d: int) -> tuple[fmpq_mpoly, fmpq_mpoly]:
    """H and K on the region, in terms of those that vary there."""
    if region.kind == "isolated":
        Delta = WEIGHTS.constant(region.Delta)
        return (Delta + region.spin) / d, (Delta - region.spin) / 2
    return (K + region.spin if d == 2 and region.kind == "line" else H), K


def _subtract(form: Form, cone: Cone, Y: fmpq_mat, factor: fmpq_mpoly) -> None:
    """Take the cone from the form. V_{m+i} V_{m+j} lies in band j − i, at n = m + min(i, j)."""
    groups: dict[tuple[int, ...], list[tuple[int, tuple[int, ...]]]] = defaultdict(list)
    for e, monomial in enumerate(cone.monomials):
        groups[tuple(monomial[::3])].append((e, (*monomial[1:3], *monomial[4:], 0, 0)[:4]))
    rows = Y.tolist()
    for (left, first), (right, second) in product(groups.items(), repeat=2):
        if left > right:
            continue  # Y is symmetric, or its own test fails
        terms: dict[tuple[int, ...], fmpq] = defaultdict(fmpq)
        for (e, powers), (f, others) in product(first, second):
            terms[tuple(map(add, powers, others))] += rows[e][f]
        low = [*map(min, left, right), 0]
        c = (WEIGHTS.from_dict(terms) * factor).compose(H, N - low[0], K, NBAR - low[1])
        for copy, (q, i, j) in enumerate(zip(cone.charges, left, right, strict=True)):
            c *= _ladders(copy, q, min(i, j), max(i, j))
        band = tuple(j - i for i, j in zip(left, right, strict=True))
        add_band(form, band, c * (-1 if left == right else -2))


def _ladder(weight: Any, m: Any, q: int, i: int) -> Any:
    """For numbers or for polynomials."""
    return falling(m, -i) * falling(m + 2 * weight + q - 1, q - i)


@lru_cache(maxsize=8192)
def _ladders(copy: int, q: int, i: int, j: int) -> fmpq_mpoly:
    """The ladders of the shifts i ≤ j and the weight of m = n − i, in units of w_n."""
    weight, n = COPIES[copy]
    first = fmpq(3) ** i * falling(n, i) * falling(n + 2 * weight - 1, i - q)
    both: fmpq_mpoly = first * _ladder(weight, n - i, q, j)
    return both


def _head(region: Region, d: int, matrices: Sequence[fmpq_mat], corner: fmpq | int) -> fmpq_mat:
    """The terms with m + m̄ < head, where `level` is negative, less corner·V², as one matrix.

    In two dimensions V_nn̄ vanishes unless n + n̄ + J is even, and V is V₀₀ or V₁₀ accordingly.
    """
    weights = [(region.Delta + region.spin) / d, (region.Delta - region.spin) / 2][:d]
    reach = region.head + max((sum(e[::3]) for c in region.cones for e in c.monomials), default=0)
    allowed = [
        n
        for n in product(range(max(reach, 2)), repeat=d)
        if sum(n) < max(reach, 2) and (d == 1 or (sum(n) + region.spin) % 2 == 0)
    ]
    columns = {n: column for column, n in enumerate(allowed)}
    head = fmpq_mat(len(allowed), len(allowed))
    target = columns[(region.spin % 2, 0)[:d]]
    head[target, target] = -corner
    for levels in (m for m in product(range(region.head), repeat=d) if sum(m) < region.head):
        for cone, Y in zip(region.cones, matrices, strict=True):
            copies = list(zip(weights, map(fmpq, levels), cone.charges, strict=True))
            S = fmpq_mat(len(cone.monomials), len(allowed))
            for e, monomial in enumerate(cone.monomials):
                if (column := columns.get(tuple(map(add, levels, monomial[::3])))) is not None:
                    triples = monomial[:3], monomial[3:]
                    S[e, column] = prod(
                        w**u * m**v * _ladder(w, m, q, i)
                        for (w, m, q), (i, u, v) in zip(copies, triples, strict=False)
                    )
            norm = prod(
                3 ** int(m) * factorial(int(m)) * falling(m + 2 * w + q - 1, int(m) + q)
                for w, m, q in copies
            )
            factor = fmpq(sum(levels) - region.head if cone.factor == "level" else 1)
            head += S.transpose() * (Y * S * (factor / norm))
    return head
