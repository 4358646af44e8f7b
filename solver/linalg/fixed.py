"""Lists of matrices in fixed point, for the work inside a step, where few bits suffice.

Their errors are relative to a scale for each row and column. The `log_condition` of a symmetric
matrix is log₂ of its condition number on those scales, as the size of its inverse Cholesky factor
estimates it: the bits that a solve cancels. Beyond 1920 bits, operations raise OverflowError.
"""

from collections.abc import Sequence

from . import _native
from .doubles import Doubles
from .kernel import Matrices


class Fixed:
    """Immutable, and acted on matrix by matrix, as `Matrices` is."""

    __slots__ = ("native",)

    def __init__(self, native: _native.FixedBatch) -> None:
        self.native = native

    @staticmethod
    def of(matrices: Doubles, power: int, bits: int, groups: Sequence[int] = (0,)) -> "Fixed":
        """Times 2^power, on one scale in each group. An entry that is not finite overflows."""
        return Fixed(_native.FixedBatch.of_doubles(matrices.native, power, bits, groups))

    def doubles(self, power: int) -> Doubles:
        """Symmetric matrices times 2^power, rounded."""
        return Doubles(self.native.doubles(power))

    def exact(self, precision: int) -> Matrices:
        """Of symmetric matrices."""
        return Matrices(self.native.exact(precision))

    def times(self, vectors: Matrices) -> Matrices:
        return Matrices(self.native.times(vectors.native))

    def transposed_times(self, vectors: Matrices) -> Matrices:
        return Matrices(self.native.transposed_times(vectors.native))

    def cross(self, right: Matrices, bits: Sequence[int], kept_bits: int) -> "Fixed":
        """AᵀB, each summed in its `bits`. Every column then keeps `kept_bits` of its own size."""
        return Fixed(self.native.cross(right.native, bits, kept_bits))

    def congruent(self, middle: "Fixed | Matrices") -> "Fixed":
        """Aᵀ·middle·A, for symmetric matrices in the middle."""
        return Fixed(self.native.congruent(middle.native))


class InverseCholesky:
    """W with W·A·Wᵀ = 1 to about `accuracy` bits, if `log_conditions` are large enough.

    Its own `log_conditions` are those that it found, and −1 where it failed.
    """

    def __init__(self, native: _native.InverseCholesky) -> None:
        self._native, self.T = native, Fixed(native.transposed)
        self.log_conditions = native.log_conditions

    @staticmethod
    def of(A: Fixed | Matrices, log_conditions: Sequence[int], accuracy: int) -> "InverseCholesky":
        return InverseCholesky(_native.InverseCholesky.of(A.native, log_conditions, accuracy))

    @property
    def pivots(self) -> list[list[float]]:
        """log₂ of the diagonal of each Cholesky factor."""
        return self._native.pivots

    def times(self, vectors: Matrices) -> Matrices:
        return self.T.transposed_times(vectors)

    def solve(self, vectors: Matrices) -> Matrices:
        """A⁻¹·vectors."""
        return self.T.times(self.times(vectors))


class Scaling:
    """For each pair X and Y, the basis of Nesterov and Todd, to the accuracy of doubles:

    T·X·Tᵀ = T⁻ᵀ·Y·T⁻¹ = 2^power·Λ,    with a diagonal Λ.
    """

    def __init__(self, native: _native.Scaling, power: int) -> None:
        self.native, self.power = native, power
        self.Lambda, self.log_conditions = Doubles(native.eigenvalues()), native.log_conditions()

    @staticmethod
    def of(X: Matrices, Y: Matrices, power: int, log_conditions: Sequence[int]) -> "Scaling | None":
        """`power` is even, and `log_conditions` are guesses for X. None if Λ is nearly singular."""
        native = _native.Scaling.of(X.native, Y.native, power // 2, log_conditions)
        return Scaling(native, power) if native else None

    @property
    def pivots(self) -> list[list[float]]:
        """Those of X, as in `InverseCholesky`."""
        return self.native.pivots()

    def primal(self, matrices: Matrices) -> Doubles:
        """T·A·Tᵀ, in the unit of Λ."""
        return Doubles(self.native.into(matrices.native, -self.power))

    def dual(self, matrices: Matrices, accuracy: int) -> Matrices:
        """Tᵀ·A·T."""
        return Matrices(self.native.out_of(matrices.native, accuracy))
