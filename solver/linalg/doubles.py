"""Lists of symmetric matrices of doubles, for what is well conditioned. Sums are in fixed order."""

from . import _native
from .kernel import Matrices


class Doubles:
    """Immutable, and acted on matrix by matrix, as `Matrices` is."""

    __slots__ = ("native",)

    def __init__(self, native: _native.Squares) -> None:
        self.native = native

    @staticmethod
    def of(matrices: Matrices, power: int = 0) -> "Doubles":
        """Symmetric matrices times 2^power, rounded."""
        return Doubles(_native.Squares.rounded(matrices.native, power))

    def plus(self, other: "Doubles", factor: float = 1) -> "Doubles":
        return Doubles(self.native.plus(other.native, factor))

    def affine(self, factor: float, shift: float = 0) -> "Doubles":
        """factor·A + shift·1."""
        return Doubles(self.native.affine(factor, shift))

    def __matmul__(self, other: "Doubles") -> "Doubles":
        """The symmetric part of the product."""
        return Doubles(self.native.symmetric_product(other.native))

    def divided(self, diagonal: "Doubles") -> "Doubles":
        """The Z with Z @ diagonal = A."""
        return Doubles(self.native.divided(diagonal.native))

    def least_eigenvalue(self, diagonal: "Doubles | None" = None) -> float:
        """The least of all A, or of all D^(−1/2)·A·D^(−1/2)."""
        return self.native.least_eigenvalue(diagonal.native if diagonal else None)

    def shortfall(self, low: float, high: float) -> "Doubles":
        """What raises the eigenvalues to `low`, and lowers them towards `high` by at most that."""
        return Doubles(self.native.shortfall(low, high))
