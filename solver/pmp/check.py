"""Whether a block is positive semidefinite for all x ≥ 0 at a given point, decided exactly.

Symmetric elimination over the polynomials gives a chain of principal minors. The matrix is
positive semidefinite wherever all of them are positive and nothing is left over, and so, by
continuity, on the whole half-line if none of them is ever negative.
"""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import count

from flint import fmpq, fmpq_poly, fmpz, fmpz_poly

from ..exact import dyadic, log2
from ..linalg.kernel import MAX_PRECISION, Matrices
from .enclosure import enclosed_verdict
from .half_line import negative_point
from .program import PMP, PolynomialBlock, data_bits, lengths, z_from_y

_LARGE = 10  # rows, from which ball arithmetic is tried first

# row → column → entry, for both triangles and without zeros.
_Sparse = dict[int, dict[int, fmpz_poly]]


def first_failure(pmp: PMP, y: Sequence[fmpq]) -> tuple[int, fmpq] | None:
    """The first block that is not positive semidefinite at y, with an x that shows it."""
    z = z_from_y(pmp, y)
    for j, block in enumerate(pmp.blocks):
        if (x := failing_point(block, z)) is not None:
            return j, x
    return None


def failing_point(block: PolynomialBlock, z: Sequence[fmpq]) -> fmpq | None:
    """An x ≥ 0 at which Σ z_i W^i(x) has a negative eigenvalue, or None if there is none."""
    for part in _connected_parts(_integer_matrix(block, z)):
        decided, x = enclosed_verdict(_dense(part)) if len(part) >= _LARGE else (False, None)
        if not decided:
            x = _eliminate(part)
        if x is not None:
            return x
    return None


def negative_eigenvalue(block: PolynomialBlock, z: Sequence[fmpq], x: fmpq, precision: int) -> fmpq:
    """The least eigenvalue at a `failing_point`, to a few percent, for a z of this many bits."""
    n, bits = block.size, min(4 * precision, MAX_PRECISION)
    values = [sum(p(x) * z[i] for i, p in entry.items()) for entry in block.entries.values()]
    lower = Matrices.sparse([(n, n)], [c * n + r for r, c in block.entries], values, bits)
    high = log2(n * lower.max_abs())
    low, one = high - bits, Matrices.identity([n], bits)
    while high - low > 1 / 32:  # Bisect on the logarithm of the shift that makes it positive.
        middle = (low + high) / 2
        shift = dyadic(round(2 ** (middle % 1 + 20)), int(middle // 1) - 20)
        low, high = (middle, high) if (lower + one * shift).cholesky().skipped[0] else (low, middle)
    return -shift


def check_seconds(block: PolynomialBlock, precision: int) -> float:
    """A rough CPU time for `failing_point` at a z of this many bits, from the block alone.

    It allows for exact minors, so it is far too high for a large block that is not singular.
    """
    length = (precision + data_bits(block)) / 1000
    counts = (count for entry in lengths(block).values() for count in entry.values())
    summing = sum(4e-6 + 1e-6 * length * count for count in counts)
    minors = 1.2e-6 * block.size**5 * (block.degree + 1) * length
    roots = 5e-6 * (block.size * block.degree) ** 2 * length
    return float(1e-4 * block.size + summing + minors + roots)


def _integer_matrix(block: PolynomialBlock, z: Sequence[fmpq]) -> _Sparse:
    """A positive multiple of the block at z."""
    scale = reduce(fmpz.lcm, (value.q for value in z), fmpz(1))
    weights = [(value * scale).p for value in z]
    entries = {
        position: sum((p * weights[i] for i, p in entry.items()), fmpq_poly())
        for position, entry in block.entries.items()
    }
    common = reduce(fmpz.lcm, (entry.denom() for entry in entries.values()), fmpz(1))
    matrix: _Sparse = {}
    for (r, c), entry in sorted(entries.items()):
        if entry:
            matrix.setdefault(r, {})[c] = matrix.setdefault(c, {})[r] = (entry * common).numer()
    return matrix


def _connected_parts(matrix: _Sparse) -> Iterator[_Sparse]:
    while matrix:
        part: _Sparse = {}
        pending = [min(matrix)]
        while pending:
            if (r := pending.pop()) in matrix:
                part[r] = matrix.pop(r)
                pending += part[r]
        yield part


def _dense(matrix: _Sparse) -> list[list[fmpz_poly]]:
    return [[row.get(c, fmpz_poly()) for c in matrix] for row in matrix.values()]


def _eliminate(matrix: _Sparse) -> fmpq | None:
    """Bareiss's elimination: each entry stays the minor of the pivots so far, bordered by it."""
    previous, zero = fmpz_poly([1]), fmpz_poly()
    while matrix := {r: row for r, row in matrix.items() if row}:
        for r, row in matrix.items():
            if r not in row:  # a zero on the diagonal beside an entry e: the minor is −e²/previous
                factors = (previous, next(iter(row.values())))
                return fmpq(next(x for x in count() if all(factor(x) for factor in factors)))
        k = min(matrix, key=lambda r: (len(matrix[r]), matrix[r][r].degree(), r))
        pivot_row = matrix.pop(k)
        pivot = pivot_row.pop(k)
        if (x := negative_point(pivot)) is not None:
            return x
        reduced: _Sparse = {r: {} for r in matrix}
        for r, row in matrix.items():
            for c in (row.keys() | (pivot_row.keys() if r in pivot_row else set())) - {k}:
                if r <= c:
                    cross = pivot_row.get(r, zero) * pivot_row.get(c, zero)
                    if entry := (pivot * row.get(c, zero) - cross) // previous:
                        reduced[r][c] = reduced[c][r] = entry
        matrix, previous = reduced, pivot
    return None
