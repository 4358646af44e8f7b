"""Constraint matrices of low rank, as sampling a sum of squares gives them.

If A_p = v_a·v_bᵀ and A_q = v_c·v_dᵀ, then Tr(A_p X⁻¹ A_q Y) = (VᵀX⁻¹V)_bc·(VᵀYV)_da. So two small
matrices of pairings give all of the Schur matrix (arXiv:1502.02033, §2.5).
"""

from collections.abc import Sequence
from contextlib import suppress

from ..linalg import _native
from ..linalg.fixed import Fixed, Scaling
from ..linalg.kernel import Matrices

Term = tuple[int, int, int]


class Pattern:
    """The shape of one block: for each constraint p, its terms (cone, a, b).

    A_p is the sum over its terms of (v_a v_bᵀ + v_b v_aᵀ)/2 in that cone, where v_a is column a
    of the cone's matrix of vectors. Cones count from 0 within the block. Blocks may share one.
    """

    def __init__(self, cones: int, constraints: Sequence[Sequence[Term]]) -> None:
        self.cones = cones
        self.native = _native.LowRankPattern(cones, constraints)


class LowRankConstraints:
    """Blocks of such constraints. `vectors` has one matrix per cone, block after block.

    The Schur matrix comes from the pairings VᵀX⁻¹V and VᵀYV; no A_p is ever formed.
    """

    def __init__(self, patterns: Sequence[Pattern], vectors: Matrices) -> None:
        self._patterns, self._vectors = patterns, vectors
        self.cone_sizes = [rows for rows, _ in vectors.shapes]
        self.cone_blocks = [j for j, pattern in enumerate(patterns) for _ in range(pattern.cones)]
        self._native = _native.LowRankBlocks([p.native for p in patterns], vectors.native)

    def with_precision(self, precision: int) -> "LowRankConstraints":
        return LowRankConstraints(self._patterns, self._vectors.with_precision(precision))

    def scaled(
        self, scaling: Scaling, log_conditions: Sequence[int], accuracy: int
    ) -> "ScaledLowRank":
        return ScaledLowRank(
            _native.ScaledBlocks(self._native, scaling.native, log_conditions, accuracy)
        )

    def apply(self, Z: Matrices) -> Matrices:
        return Matrices(self._native.apply(Z.native))

    def adjoint(self, x: Matrices) -> Matrices:
        return Matrices(self._native.adjoint(x.native))

    def schur(self, X_inverse: Matrices, Y: Matrices) -> Matrices:
        return Matrices(self._native.schur(X_inverse.native, Y.native))

    def gram(self) -> Matrices:
        """Tr(A_p A_q), to the precision times the norms of the vectors in A_p and A_q."""
        bits, blocks = self._vectors.precision, len(self._patterns)
        one = Matrices.identity(self.cone_sizes, bits)
        with suppress(OverflowError):  # Fixed point is many times faster, if it has the bits.
            if scaling := Scaling.of(one, one, 0, [0] * len(one)):
                return self.scaled(scaling, [0] * blocks, bits).schur().exact(bits)
        return self.schur(one, one)


class ScaledLowRank:
    """The same with the vectors T·v, in fixed point."""

    def __init__(self, native: _native.ScaledBlocks) -> None:
        self._native = native

    def apply(self, Z: Fixed, precision: int) -> Matrices:
        """Z comes from `Fixed.of`."""
        return Matrices(self._native.apply(Z.native, precision))

    def adjoint(self, x: Matrices) -> Fixed:
        return Fixed(self._native.adjoint(x.native))

    def schur(self) -> Fixed:
        return Fixed(self._native.schur())

    @property
    def sizes(self) -> list[list[int]]:
        """For each block, log₂ of the norms of its constraints, roughly."""
        return self._native.grids()

    def aligned(self, combinations: Matrices, sizes: Sequence[Sequence[int]]) -> Fixed:
        """Columns of weights for constraints of these sizes, in the bits that suit `schur`."""
        return Fixed(self._native.aligned(combinations.native, sizes))
