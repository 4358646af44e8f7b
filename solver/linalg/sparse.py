"""Sparse symmetric matrices M_i, one for each variable, over a list of cones.

A symmetric matrix is *packed* as the vector of its upper triangle, column by column. The M_i are
then the columns of one table. That is held as *pieces*: runs of rows that have the same variables.
"""

from collections.abc import Sequence

from . import _native
from .kernel import Indices, Matrices


def packed(matrices: Matrices, power: int = 0) -> Matrices:
    """The entries off the diagonal are multiplied by 2^power."""
    return Matrices(_native.packed(matrices.native, power))


def unpacked(vectors: Matrices, power: int = 0) -> Matrices:
    """Likewise."""
    return Matrices(_native.unpacked(vectors.native, power))


class SparseTable:
    """Piece k has the variables `columns[k]`. Methods work at their arguments' precision."""

    def __init__(
        self, sizes: Sequence[int], pieces: Matrices, columns: Indices, variables: int
    ) -> None:
        self._pieces, heights = pieces, [rows for rows, _ in pieces.shapes]
        self._pattern = _native.SparsePattern(sizes, heights, columns, variables)
        self._other = pieces

    def times(self, y: Matrices) -> Matrices:
        """Σ y_i M_i, packed."""
        return Matrices(self._pattern.times(self._like(y), y.native))

    def transposed_times(self, x: Matrices) -> Matrices:
        return Matrices(self._pattern.transposed_times(self._like(x), x.native))

    def schur(self, left: Matrices, right: Matrices) -> Matrices:
        """Tr(M_i·left·M_j·right), for symmetric factors. It is quicker if they are one object."""
        return Matrices(self._pattern.schur(self._like(left), left.native, right.native))

    def _like(self, argument: Matrices) -> _native.Batch:
        if argument.precision == self._pieces.precision:
            return self._pieces.native
        if argument.precision != self._other.precision:
            self._other = self._pieces.with_precision(argument.precision)
        return self._other.native
