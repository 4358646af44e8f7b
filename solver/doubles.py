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

    def exact(self, precision: int, power: int = 0) -> Matrices:
        """Times 2^power. Raises OverflowError if an entry is not finite."""
        return Matrices(self.native.widened(precision, power))

    def plus(self, other: "Doubles", factor: float = 1) -> "Doubles":
        return Doubles(self.native.plus(other.native, factor))

    def affine(self, factor: float, shift: float = 0) -> "Doubles":
        """factor·A + shift·1."""
        return Doubles(self.native.affine(factor, shift))

    def __matmul__(self, other: "Doubles") -> "Doubles":
        """The symmetric part of the product."""
        return Doubles(self.native.symmetric_product(other.native))

    def whitener(self, least_pivot: float) -> "Doubles | None":
        """L⁻¹ with A = L·Lᵀ; None if a pivot is below this share of its matrix's largest entry."""
        result = self.native.whitener(least_pivot)
        return Doubles(result) if result else None

    def least_eigenvalue(self, whitener: "Doubles | None" = None) -> float:
        """The least of all A, or of all L⁻¹·A·L⁻ᵀ."""
        return self.native.least_eigenvalue(whitener.native if whitener else None)

    def shortfall(self, low: float, high: float) -> "Doubles":
        """What raises the eigenvalues to `low`, and lowers them towards `high` by at most that."""
        return Doubles(self.native.shortfall(low, high))
