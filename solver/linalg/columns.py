"""Blocks of rows of one wide matrix, each of which holds only some of its columns."""

from collections.abc import Callable, Sequence

from . import _native
from .fixed import Fixed, InverseCholesky
from .kernel import Indices, Matrices, Reduce


class Columns:
    """Block j has the columns `of_blocks[j]`, out of `count`."""

    def __init__(self, of_blocks: Indices, count: int) -> None:
        self._native = _native.Columns(of_blocks, count)

    def restricted(self, vector: Matrices) -> Matrices:
        """For each block, the entries of its columns."""
        return Matrices(self._native.restricted(vector.native))

    def summed(self, parts: Matrices) -> Matrices:
        """The transpose of `restricted`."""
        return Matrices(self._native.summed(parts.native))

    def factorised_gram(
        self,
        C: Fixed,
        log_condition: int,
        accuracy: int,
        maxima: Callable[[Sequence[int]], Sequence[int]] = list,
        add_up: Reduce = lambda _: None,
        panels: tuple[int, int] = (0, 1),
    ) -> InverseCholesky:
        """The factor of CᵀC. C itself is rounded, in place, to one scale for each column.

        If other ranks have further blocks, `maxima` and `add_up` are those of their team. With
        `panels` (rank, size), a rank gets only its columns of Wᵀ, and may fail by itself.
        """
        tops = maxima(self._native.tops(C.native))
        self._native.align(C.native, tops)
        return InverseCholesky(
            self._native.factorised_gram(C.native, tops, log_condition, accuracy, *panels, add_up)
        )
