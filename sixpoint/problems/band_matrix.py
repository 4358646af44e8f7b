"""The least eigenvalue of a functional's band matrix, relative to the form 1.

In the variables √w_n F_n the form 1 is the unit matrix, and α(Δ) has the entries

    A_nn = c_0(Δ, n),        A_{n,n+k} = ½ c_k(Δ, n) √(w_n/w_{n+k}).

They grow like n^Λ, so an eigenvalue near zero is far below the rounding errors of doubles. We
factorise A = LLᵀ in high precision and round only L, which needs half as many digits as A.
"""

import math
from dataclasses import dataclass
from operator import mul
from typing import TYPE_CHECKING

from flint import arb, arb_poly, ctx, fmpq

from ..functionals.derivatives import Functional

if TYPE_CHECKING:
    from numpy import ndarray

_ACCURACY = 1e-13


@dataclass(frozen=True)
class Sample:
    """Logarithms, because a functional's scale is arbitrary."""

    log_least: float
    log_determinant: float


class BandMatrix:
    """α(Δ) on the levels n < `rows`. Cutting can only raise the least eigenvalue.

    Without odd bands it splits in two, and `parity` picks the even or the odd n.
    """

    def __init__(self, functional: Functional, rows: int, parity: int | None = None) -> None:
        self.rows, self._bands = rows, functional.bands
        self._levels = range(rows) if parity is None else range(parity, rows, 2)
        self._bits = 192 + 16 * functional.Lambda

    def is_positive(self, delta: fmpq) -> bool:
        with ctx.workprec(self._bits):
            return self._factor(delta) is not None

    def sample(self, delta: fmpq) -> Sample | None:
        """None unless the matrix is positive definite."""
        import numpy as np

        with ctx.workprec(self._bits):
            columns = self._factor(delta)
            if columns is None:
                return None
            unit = min(column[0].mid() for column in columns)
            factor = np.array([[float(entry / unit) for entry in column] for column in columns])
            log_unit = float(unit.log())
        inverse = _inverse(factor)
        size = np.abs(inverse).max()
        largest = _squared_norm(inverse / size)
        return Sample(
            2 * (log_unit - math.log(size)) - math.log(largest),
            2 * (len(columns) * log_unit + float(np.log(factor[:, 0]).sum())),
        )

    def _entries(self, delta: fmpq) -> list[list[arb]]:
        """entries[i][j] is the entry of the levels number i and i + j."""
        twice, levels, stride = arb(2 * delta), self._levels, self._levels.step
        # √(w_n/w_{n+1})
        steps = [(3 * (twice + n) * (n + 1)).sqrt() for n in range(self.rows + len(self._bands))]
        points, ratios, diagonals = list(map(arb, levels)), [arb(0.5)] * len(levels), []
        for k, band in enumerate(self._bands):
            if k:
                ratios = list(map(mul, ratios, steps[levels.start + k - 1 :: stride]))
            if k % stride:
                continue
            coefficients = [fmpq(0)] * len(self._bands)
            for (_, power), value in band.subs({"Delta": delta}).terms():
                coefficients[power] = value
            diagonal = arb_poly(coefficients).evaluate(points, "iter")
            diagonals.append(list(map(mul, ratios, diagonal)) if k else diagonal)
        return [list(row) for row in zip(*diagonals, strict=True)]

    def _factor(self, delta: fmpq) -> list[list[arb]] | None:
        """columns[n][k] is L_{n+k,n}. Only the midpoints count: Cholesky is backward stable."""
        columns = self._entries(delta)
        for n, column in enumerate(columns):
            pivot = column[0].mid()
            if not pivot > 0:
                return None
            scale = pivot.rsqrt()
            column[:] = [entry.mid() * scale for entry in column]
            for j, later in enumerate(columns[n + 1 : n + len(column)], 1):
                for k, entry in enumerate(column[j:]):
                    later[k] -= column[j] * entry
        return columns


def _inverse(factor: "ndarray") -> "ndarray":
    """L⁻¹ by forward substitution, where factor[n, k] is L_{n+k,n}."""
    import numpy as np

    rows, width = factor.shape
    inverse = np.eye(rows + width, rows)
    for n, column in enumerate(factor):
        row = inverse[n, : n + 1]
        row /= column[0]
        inverse[n + 1 : n + width, : n + 1] -= column[1:, None] * row
    return inverse[:rows]


def _squared_norm(matrix: "ndarray") -> float:
    """The largest eigenvalue of MᵀM, by Lanczos, until half as many steps again change nothing.

    LAPACK would start threads, which on a busy machine cost a hundred times the work itself.
    """
    import numpy as np

    size = len(matrix)
    basis = np.zeros((size, size))
    tridiagonal: list[tuple[float, float]] = []
    vector = np.cos(np.arange(size) ** 2)  # generic, and the same in every run
    length, largest, check = math.hypot(*vector), 0.0, 6
    for k in range(size):
        basis[k] = vector / length
        image = np.einsum("ij,j", matrix, basis[k])
        tridiagonal.append((float((image**2).sum()), length if k else 0.0))
        vector = np.einsum("i,ij", image, matrix)
        for _ in range(2):
            vector -= np.einsum("i,ij", np.einsum("ij,j", basis[: k + 1], vector), basis[: k + 1])
        length = math.sqrt((vector**2).sum())
        if length < _ACCURACY * max(tridiagonal)[0]:
            break
        if k == check:
            before, largest = largest, _largest_eigenvalue(tridiagonal)
            if largest - before < _ACCURACY * largest:
                return largest
            check += check // 2
    return _largest_eigenvalue(tridiagonal)


def _largest_eigenvalue(tridiagonal: list[tuple[float, float]]) -> float:
    """Of a small symmetric matrix, given by its rows (diagonal, left of it)."""
    import numpy as np

    diagonal, left = np.array(tridiagonal).T
    return float(np.linalg.eigvalsh(np.diag(diagonal) + np.diag(left[1:], -1))[-1])
