"""The spectrum of one block of a polynomial matrix program."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from flint import arb, arb_mat, arb_poly, fmpq, fmpq_poly

from ..display import brief
from ..errors import ComputationError
from ..exact import Real, fraction, rational
from ..pmp.program import PolynomialBlock, row_degrees
from ..pmp.sampling import (
    interpolant,
    is_interpolated,
    prefactor_value,
    prefactors,
    rounded,
    sampling,
)
from .algebra import Vector
from .weights import Functional, fit, restricted
from .zeros import Search, Singularity, constant_singularities, singularities

_NEGLIGIBLE_PREFACTOR = arb(2) ** -300_000


@brief("position", "ope_vectors")
@dataclass(frozen=True)
class Zero:
    """A zero of a block, with one OPE vector λ for each unit of its rank."""

    position: Fraction
    ope_vectors: tuple[tuple[Fraction, ...], ...]


@brief("source", "zeros")
@dataclass(frozen=True)
class BlockSpectrum:
    """The zeros of one block, and how well they account for the primal solution x.

    `error` is SDPB's norm of what they leave of x. `unexplained` is the share of that remainder
    in the equations Bᵀx = b, which does not depend on the block's scale. Both are 0 without x.
    `near_misses` are the minima that are deep enough, but to which x gives too little weight.
    """

    source: str
    zeros: tuple[Zero, ...]
    error: Fraction = Fraction(0)
    unexplained: float = 0.0
    near_misses: tuple[Fraction, ...] = ()


class Block:
    """One block at z, without its zero rows. Indices r and c count the rows that are left."""

    def __init__(self, block: PolynomialBlock, z: Sequence[fmpq], search: Search) -> None:
        self._search, self._sampled = search, sampling(block, search.precision)
        self._prefactor = prefactors(block, search.precision)[1]
        self._nodes = [arb(point) for point in self._sampled.points]
        degrees = row_degrees(block)
        self._rows = [row for row, degree in enumerate(degrees) if degree >= 0]
        self._interpolated = is_interpolated(block, self._sampled)
        self._degrees = [
            len(self._nodes) - 1 if self._interpolated else degrees[r] for r in self._rows
        ]
        self._block, self._z = block, z
        self._matrix = self._combined()

    def functional(self, x: Sequence[Real]) -> Functional:
        """U = w·x, on the polynomials that each entry can be."""
        result, count = {}, len(self._nodes)
        for c, column in enumerate(self._rows):
            for r, row in enumerate(self._rows[: c + 1]):
                start = (column * (column + 1) // 2 + row) * count
                pairs = zip(self._sampled.reduced_scalings, x[start : start + count], strict=True)
                weights = [arb(w) * rational(value, "x") for w, value in pairs]
                degree = (self._degrees[r] + self._degrees[c]) // 2
                result[r, c] = restricted(weights, self._nodes, degree + 1)
        return result

    def share(self, functional: Functional, absolute: bool = False) -> arb:
        """The functional's largest value on any W^i; if `absolute`, without cancellations."""
        totals: dict[int, arb] = {}
        pairs = zip(self._sampled.scalings, self._sampled.reduced_scalings, strict=True)
        ratios = [arb(s) / w for s, w in pairs]
        for (r, c), weights in functional.items():
            terms = [u * ratio for u, ratio in zip(weights, ratios, strict=False)]
            moments = []
            for _ in range(self._block.degree + 1):
                moments.append(sum(terms, arb(0)))
                terms = [term * node for term, node in zip(terms, self._nodes, strict=False)]
            for i, polynomial in self._entry(r, c).items():
                products = [moments[n] * a for n, a in enumerate(polynomial.coeffs())]
                totals[i] = sum(map(abs, products) if absolute else products, totals.get(i, arb(0)))
        return max((abs(total).mid() for total in totals.values()), default=arb(0))

    def gap_terms(self, functional: Functional) -> Vector:
        """The terms U_k·G(x_k), whose sum is this block's part of the duality gap."""
        return [
            (u * entry(node)).mid()
            for (r, c), weights in functional.items()
            for entry in [arb_poly(self._matrix[r][c])]
            for u, node in zip(weights, self._nodes, strict=False)
        ]

    def spectrum(
        self, found: list[Singularity], functional: Functional | None, scale: arb
    ) -> BlockSpectrum:
        """`scale` is the largest share of any block."""
        source = self._block.source
        if functional is None:
            return BlockSpectrum(source, self._zeros(found, [[] for _ in found]))
        vectors, residual = fit(functional, self._nodes, found)
        error = sum((u * u for weights in residual.values() for u in weights), arb(0)).mid().sqrt()
        result = BlockSpectrum(source, self._zeros(found, vectors))
        if not found and self._search.max_zero is None:
            self._check_weightless(functional, scale)
        unexplained = float(self.share(residual) / scale)
        return replace(
            result, error=fraction(rounded(error, self._search.precision)), unexplained=unexplained
        )

    def _entry(self, r: int, c: int) -> dict[int, fmpq_poly]:
        return dict(self._block.entries.get((self._rows[r], self._rows[c]), {}))

    def _combined(self) -> list[list[fmpq_poly]]:
        """G = Σ z_i W^i, or the interpolant that the solver made positive in its place."""
        matrix = [[fmpq_poly()] * len(self._rows) for _ in self._rows]
        for c in range(len(self._rows)):
            for r in range(c + 1):
                entry = sum((p * self._z[i] for i, p in self._entry(r, c).items()), fmpq_poly())
                if self._interpolated:
                    entry = interpolant(entry, self._sampled, self._search.precision)
                matrix[r][c] = matrix[c][r] = entry
        return matrix

    def minima(self, functional: Functional | None, scale: arb) -> list[Singularity]:
        """The minima that are deep enough to be zeros."""
        if not self._rows:
            return []
        if max(self._degrees) > 0:
            return singularities(self._matrix, self._sampled.points, self._search)
        weighty = functional is None or self._is_weighty(functional, scale)
        sizes = [self._diagonal_size(r, weighty) for r in range(len(self._rows))]
        values = arb_mat([[entry[0] for entry in row] for row in self._matrix])
        return constant_singularities(values, sizes, self._search)

    def _diagonal_size(self, r: int, weighty: bool) -> arb:
        """What a constant entry would be if its terms z_i·W^i did not cancel.

        In a bound such as y_i ≥ 0 nothing cancels, and y_i is small beside the rest of z instead.
        """
        sampled, largest = self._sampled, max(map(abs, self._z))
        terms = [(abs(self._z[i]), abs(p(sampled.points[0]))) for i, p in self._entry(r, r).items()]
        if weighty and all(z < self._search.threshold * largest for z, value in terms if value):
            terms = [(largest, value) for _, value in terms]
        size = sum((z * value for z, value in terms), fmpq(0))
        return arb(size * sampled.scalings[0] / sampled.reduced_scalings[0] or 1)

    def _is_weighty(self, functional: Functional, scale: arb) -> bool:
        return bool((self.share(functional) / scale) ** 2 > self._search.threshold)

    def _zeros(self, found: list[Singularity], vectors: list[list[Vector]]) -> tuple[Zero, ...]:
        """λ = v/√χ′(t), with the zero rows put back."""
        zeros = []
        for singularity, factors in zip(found, vectors, strict=True):
            damping = prefactor_value(self._prefactor, singularity.position)
            if not _NEGLIGIBLE_PREFACTOR < damping < 1 / _NEGLIGIBLE_PREFACTOR:
                continue  # the solver's approximation to a zero at infinity
            padded = [[fmpq(0)] * self._block.size for _ in factors]
            for vector, factor in zip(padded, factors, strict=True):
                for row, value in zip(self._rows, factor, strict=True):
                    vector[row] = rounded(value / damping.sqrt(), self._search.precision)
            opes = tuple(tuple(map(fraction, vector)) for vector in padded)
            zeros.append(Zero(fraction(singularity.position), opes))
        return tuple(zeros)

    def _check_weightless(self, functional: Functional, scale: arb) -> None:
        """A block without zeros may have weight only at infinity, on leading coefficients."""
        finite = {
            entry: restricted(weights, self._nodes[: len(weights)], len(weights) - 1)
            for entry, weights in functional.items()
            if len(weights) > 1
        }
        if self._is_weighty(finite if max(self._degrees, default=0) else functional, scale):
            raise ComputationError(
                "x gives it weight, but it has no isolated zero; solve to a smaller duality gap "
                "or raise the threshold, unless the block vanishes for every x"
            )
