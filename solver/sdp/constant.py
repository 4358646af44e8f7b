"""A program whose blocks are all constant: M⁰ + Σ y_i M^i ⪰ 0, as SDPA's are.

It is the SDP of `problem` with one equation Y_rc + (By)_rc = M⁰_rc for each entry, so its points,
residuals and evidence are those of any other. But a block of n rows has n(n + 1)/2 equations, most
of them without a variable. So B is held in sparse pieces, and `transposed` finds the steps without
ever forming S.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from math import inf
from typing import NoReturn

from ..exact import dyadic
from ..linalg.kernel import Matrices
from ..linalg.sparse import SparseTable, packed, unpacked
from .equilibration import Equilibration, Sizes, sizes
from .problem import SDP, cancelled_bits


class Entries:
    """Tr(A_p Z) is an entry of Z. As in SDPB, each block has a second cone, which is empty."""

    def __init__(self, sizes: Sequence[int]) -> None:
        self.sizes, count = sizes, len(sizes)
        self.cone_sizes = [own for size in sizes for own in (size, 0)]
        self.cone_blocks = [j for j in range(count) for _ in range(2)]
        self._first = list(range(0, 2 * count, 2))
        self._interleaved = [k for j in range(count) for k in (j, count)]

    def first_cones(self, Z: Matrices) -> Matrices:
        return Z.select(self._first)

    def all_cones(self, first: Matrices) -> Matrices:
        empty = Matrices.zeros([(0, 0)], first.precision)
        return Matrices.join([first, empty]).select(self._interleaved)

    def apply(self, Z: Matrices) -> Matrices:
        return packed(self.first_cones(Z))

    def adjoint(self, x: Matrices) -> Matrices:
        return self.all_cones(unpacked(x, -1))

    def schur(self, X_inverse: Matrices, Y: Matrices) -> NoReturn:
        raise TypeError("a ConstantSDP has no S; its steps come from `transposed`")


@dataclass(frozen=True)
class ConstantSDP(SDP):
    """c and x have a vector for each block, but B and `columns` go by the pieces of `table`."""

    constraints: Entries

    @property
    def is_scalable(self) -> bool:
        return True

    @cached_property
    def table(self) -> SparseTable:
        return SparseTable(self.constraints.sizes, self.B, self.columns, self.variables)

    @cached_property
    def equilibration(self) -> Equilibration:
        """An entry without data takes the mean size of the diagonal entries beside it."""
        c = self.c.reshaped([(rows, 1) for rows, _ in self.B.shapes])
        scales = Equilibration(c, self.B, self.columns, self.b, self.team)
        scales.rows = self._filled(scales.row_terms(scales.z), lambda a, b: a if a > -inf else b)
        return scales

    @cached_property
    def cancellation(self) -> float:
        rows = self.equilibration.rows
        weights = (dyadic(1, -int(rows[p])) for p in self.diagonal_samples)
        D = Matrices.diagonal(
            [[*islice(weights, n)] for n in self.constraints.sizes], self.precision
        )
        return cancelled_bits(self.team.total(self.table.schur(D, D)))

    def with_precision(self, precision: int) -> "ConstantSDP":
        c, B, b = (part.with_precision(precision) for part in (self.c, self.B, self.b))
        return replace(self, c=c, B=B, b=b)

    def interior_sizes(self, x: Matrices) -> Sizes:
        """An equation may hold an entry of X at 0, and that is no sign of a boundary."""
        return self._filled(sizes(x), max)

    def B_times(self, y: Matrices) -> Matrices:
        return self.table.times(y)

    def B_transposed_times(self, x: Matrices) -> Matrices:
        return self.team.total(self.table.transposed_times(x))

    def _filled(self, entries: Sizes, choose: Callable[[float, float], float]) -> Sizes:
        """`choose` between the size of each entry and the mean of those on the diagonal."""
        result: Sizes = []
        for n in self.constraints.sizes:
            own = entries[len(result) : len(result) + n * (n + 1) // 2]
            least = min((size for size in own if size > -inf), default=0)
            diagonal = [max(own[c * (c + 3) // 2], least) for c in range(n)]
            means = ((diagonal[r] + diagonal[c]) // 2 for c in range(n) for r in range(c + 1))
            result += map(choose, own, means)
        return result
