"""The identity between bands, as equations on sampled entries of the band matrix.

In the basis f_n = √w_n F_n, entry (n, n′) of σ(Y) at one dimension is Σ_m v_{m,n}ᵀ Y v_{m,n′},
where v_{m,n} holds the coefficients of f_n in the (S_e F)_m, times the root of their weight. Each
equation thus has low rank, and the solver builds its Schur matrix from the pairings of the v.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby
from math import factorial
from typing import NamedTuple

from flint import fmpq, fmpz

from ...functionals.derivatives import Bands
from ...functionals.squares.forms import falling
from ...solver.exact import dyadic, log2
from ...solver.linalg.kernel import Matrices
from .reference import Operators


class Entry(NamedTuple):
    """Entry (n, n + k) of the band matrix at the dimension `delta`."""

    delta: fmpq
    n: int
    k: int


Term = tuple[int, int, int]  # (equation, a, b): the equation gains v_aᵀ Y v_b


@dataclass(frozen=True)
class Cone:
    """One matrix Y. `vectors` has a matrix for each of the `dimensions`, with a row for each v."""

    vectors: Matrices
    dimensions: Sequence[fmpq]
    terms: Sequence[Term]
    gapped: bool = False

    def matrix(self, gap: fmpq) -> Matrices:
        """All v as columns, times √(Δ − gap) if the cone is `gapped`."""
        parts = self.vectors
        if self.gapped:
            roots = (square_root(delta - gap, parts.precision) for delta in self.dimensions)
            parts = Matrices.join([parts.select([a]) * root for a, root in enumerate(roots)])
        return parts.stack([range(len(parts))]).T


def polynomial_entries(above: fmpq, degree: int) -> list[Entry]:
    """Entries, all at Δ > `above`, that determine bands c_k of total degree at most degree − k.

    For each k they form a triangular grid in (Δ, n). The dimensions spread out like the zeros of
    a Laguerre polynomial.
    """
    return [
        Entry(above + fmpq((a + 1) ** 2, 4), n, k)
        for a in range(degree + 1)
        for n in range(degree - a + 1)
        for k in range(degree - a - n + 1)
    ]


def isolated_entries(delta: fmpq, head: int, degree: int) -> list[Entry]:
    """Entries at one dimension. From n + k = head + degree on, bands are polynomials in n."""
    return [
        Entry(delta, n, k) for k in range(degree + 1) for n in range(head + 2 * (degree - k) + 1)
    ]


def entry_values(forms: Sequence[Bands], entries: Sequence[Entry], precision: int) -> Matrices:
    """One row for each entry, and one column for each form."""
    rows = []
    for delta, n, k in entries:
        ratio = _weight(delta, n, 0) / _weight(delta, n + k, 0)
        scale = square_root(ratio, precision) / (2 if k else 1)
        rows.append([scale * bands[k](delta, fmpq(n)) for bands in forms])
    return Matrices.from_rows([rows], precision)


def sampled_cone(
    operators: Operators, equations: Iterable[tuple[int, Entry]], first_level: int = 0
) -> Cone:
    """The terms m ≥ `first_level` of σ, in the numbered equations, which are sorted by Δ."""
    square, precision = operators.square, operators.inverse_factor.precision
    shifts = range(square.monomials[0].shift, square.monomials[-1].shift + 1)
    columns: dict[tuple[fmpq, int, int], int] = {}
    terms = []
    for equation, (delta, n, k) in equations:
        for m in range(max(n + k - shifts[-1], first_level), n - shifts[0] + 1):
            a, b = (columns.setdefault((delta, m, end), len(columns)) for end in (n, n + k))
            terms.append((equation, a, b))

    def vector(delta: fmpq, m: int, n: int) -> list[fmpq | int]:
        weight = _weight(delta, m, square.charge) / _weight(delta, n, 0)
        if square.fixed_dimension and square.localised:
            weight *= m - first_level
        root = square_root(weight, precision)
        return [
            root * square.coefficient(e, delta, m) if e.shift == n - m else 0
            for e in square.monomials
        ]

    groups = {delta: list(group) for delta, group in groupby(columns, key=lambda key: key[0])}
    rows = [[vector(*column) for column in group] for group in groups.values()]
    basis = (
        Matrices.from_rows([operators.face_basis.tolist()], precision) @ operators.inverse_factor.T
    )
    vectors = Matrices.from_rows(rows, precision) @ basis.select([0] * len(groups))
    return Cone(vectors, list(groups), terms, square.localised and not square.fixed_dimension)


def window(equations: Sequence[tuple[int, Entry]], first: int, degree: int, bits: int) -> Cone:
    """A positive matrix on the levels `first` … `first` + `degree`, at one dimension."""
    terms = [
        (equation, n - first, n + k - first)
        for equation, (_, n, k) in equations
        if first <= n <= first + degree - k
    ]
    return Cone(Matrices.identity([degree + 1], bits), [equations[0][1].delta], terms)


def square_root(value: fmpq, precision: int) -> fmpq:
    """√value, to a word more than `precision` bits."""
    if not value:
        return value
    shift = precision + 64 - int(log2(value)) // 2
    return dyadic(fmpz((value * dyadic(1, 2 * shift)).floor()).isqrt(), -shift)


@lru_cache(maxsize=16384)
def _weight(delta: fmpq, m: int, charge: int) -> fmpq:
    """1/(3^m m! (2Δ)_{m+q}), which is w_m at charge 0."""
    rising = falling(2 * delta + m + charge - 1, m + charge)
    weight: fmpq = fmpq(1, 3**m * factorial(m)) / rising
    return weight
