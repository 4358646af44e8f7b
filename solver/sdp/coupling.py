"""Q = Σ_j B_jᵀ S_j⁻¹ B_j, the matrix that couples the free variables across the blocks.

This is its form in floating point; `factors` has that in fixed point.
With S = LLᵀ it is the Gram matrix of the columns of L⁻¹B. Blocks that have the same variables are
stacked into one product, and only a few products are held at once.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

from ..linalg.kernel import Indices, Matrices

# Dense blocks with the same columns are stacked to this height, which saves conversions.
_STACK_ROWS = 400
# Entries of intermediate products that are held at once.
_WAVE_ENTRIES = 1_000_000
# What a product pays for each entry of its factors and its result, in multiply-adds.
_CONVERSION_COST = 45

T = TypeVar("T")
Group = tuple[list[int], list[int]]


@dataclass(frozen=True)
class _SparseBlock:
    """A block of B as dense pieces: columns that are not zero in the same few rows."""

    index: int
    rows: list[list[int]]
    variables: list[list[int]]
    pieces: Matrices


class Coupling:
    """The plan for Q, made once for the B of a program. Block j has the columns `columns[j]`.

    A dense block adds (L⁻¹B)ᵀ(L⁻¹B). If its columns touch few rows each, as the X variables of
    the banded method do, L⁻¹B would fill in, and Bᵀ(S⁻¹B) piece by piece is cheaper.
    """

    def __init__(self, B: Matrices, columns: Indices, variables: int) -> None:
        self._B, self._columns, self._shape = B, columns, (variables, variables)

    @cached_property
    def _sparse(self) -> list[_SparseBlock]:
        B, blocks = self._B, []
        for j, (shape, groups) in enumerate(zip(B.shapes, B.column_groups(), strict=True)):
            if _pieces_pay(*shape, groups):
                rows, cols = [rows for rows, _ in groups], [cols for _, cols in groups]
                names = [[self._columns[j][c] for c in group] for group in cols]
                pieces = B.select([j] * len(groups)).take(rows, cols)
                blocks.append(_SparseBlock(j, rows, names, pieces))
        return blocks

    def matrix(self, L_inverse: Matrices) -> Matrices:
        """Q, from the inverse Cholesky factors of the blocks of S."""
        Q = Matrices.zeros([self._shape], self._B.precision)
        dense = self._stacks(sorted({*range(len(self._B))} - {own.index for own in self._sparse}))
        for stacks in _in_waves([(stack, self._entries(stack)) for stack in dense]):
            Q += self._dense_terms(L_inverse, stacks)
        for blocks in _in_waves([(block, self._entries([block.index])) for block in self._sparse]):
            Q += self._sparse_terms(L_inverse, blocks)
        return Q

    def _dense_terms(self, L_inverse: Matrices, stacks: list[list[int]]) -> Matrices:
        blocks = [j for stack in stacks for j in stack]
        place = {j: i for i, j in enumerate(blocks)}
        transformed = L_inverse.select(blocks) @ self._B.select(blocks)
        transformed = transformed.stack([[place[j] for j in stack] for stack in stacks])
        columns = [self._columns[stack[0]] for stack in stacks]
        return transformed.gram().scatter(self._shape, columns, columns)

    def _sparse_terms(self, L_inverse: Matrices, blocks: list[_SparseBlock]) -> Matrices:
        """Each piece is paired with itself and with those before it; symmetry gives the rest."""
        owners = [i for i, block in enumerate(blocks) for _ in block.rows]
        rows = [rows for block in blocks for rows in block.rows]
        variables = [names for block in blocks for names in block.variables]
        pieces = Matrices.join([block.pieces for block in blocks])
        S_inverse = L_inverse.select([block.index for block in blocks]).gram()
        images = pieces.T @ S_inverse.select(owners).take(rows)  # (S⁻¹·piece)ᵀ
        own = images.take(cols=rows).times(pieces, symmetric=True)

        earlier: list[list[int]] = []
        owned: list[list[int]] = [[] for _ in blocks]
        for piece, owner in enumerate(owners):
            earlier.append(earlier[-1] + variables[piece - 1] if owned[owner] else [])
            owned[owner].append(piece)
        before = images.stack(owned).select(owners).take([range(len(e)) for e in earlier], rows)
        halves = Matrices.join([before @ (pieces * 2), own])
        return halves.scatter(self._shape, earlier + variables, variables * 2).symmetrised()

    def _stacks(self, blocks: Iterable[int]) -> Iterator[list[int]]:
        alike: dict[Sequence[int], list[int]] = defaultdict(list)
        for j in blocks:
            alike[tuple(self._columns[j])].append(j)
        shapes = self._B.shapes
        for columns, own in alike.items():
            count = max(_STACK_ROWS, len(columns)) // max(shapes[own[0]][0], 1) + 1
            yield from (own[first : first + count] for first in range(0, len(own), count))

    def _entries(self, blocks: list[int]) -> int:
        return sum(rows * cols for rows, cols in self._B.select(blocks).shapes)


def _pieces_pay(rows: int, cols: int, groups: list[Group]) -> bool:
    touched = sum(len(group_rows) for group_rows, _ in groups)
    nonzeros = sum(len(group_rows) * len(group_cols) for group_rows, group_cols in groups)
    dense = rows * cols * ((rows + cols) / 2 + 3 * _CONVERSION_COST)
    converted = rows * (rows + cols) + touched * (rows + cols / 2) + cols**2 / 2
    return rows**3 / 6 + nonzeros * (rows + cols / 2) + 1.3 * _CONVERSION_COST * converted < dense


def _in_waves(items: list[tuple[T, int]]) -> Iterator[list[T]]:
    """The items in order, in lists whose sizes add up to little more than the limit."""
    wave: list[T] = []
    held = 0
    for item, size in items:
        wave.append(item)
        held += size
        if held > _WAVE_ENTRIES:
            yield wave
            wave, held = [], 0
    if wave:
        yield wave
