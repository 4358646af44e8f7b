"""The zeros of each block at a solution, and the OPE vectors that x gives them."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from flint import arb, fmpq, fmpq_poly

from ..errors import ComputationError, InputError
from ..exact import Real, decimal, digits_for, fraction, rational, working_precision
from ..files import PathLike, write_text
from ..formats.matrix_text import read_vector
from ..pmp.program import PMP, PolynomialBlock, row_degrees, z_from_y
from ..pmp.sampling import (
    check_precision,
    interpolant,
    is_interpolated,
    point_count,
    prefactor_value,
    prefactors,
    rounded,
    sampling,
)
from .algebra import Vector
from .weights import Functional, fit, restricted
from .zeros import Search, Singularity, constant_singularities, singularities

_GUARD_BITS = 64
_NEGLIGIBLE_PREFACTOR = arb(2) ** -300_000


@dataclass(frozen=True)
class Zero:
    """A zero of a block, with one OPE vector λ for each unit of its rank."""

    position: Fraction
    ope_vectors: tuple[tuple[Fraction, ...], ...]


@dataclass(frozen=True)
class BlockSpectrum:
    """The zeros of one block, and how well they account for the primal solution x.

    `error` is SDPB's norm of what they leave of x. `unexplained` is the share of that remainder
    in the equations Bᵀx = b, which does not depend on the block's scale. Both are 0 without x.
    """

    source: str
    zeros: tuple[Zero, ...]
    error: Fraction = Fraction(0)
    unexplained: float = 0.0


def extract_spectrum(
    pmp: PMP,
    x: Sequence[Sequence[Real]] | None,
    y: Sequence[Real],
    *,
    threshold: Real = "1e-10",
    max_zero: Real | None = None,
    precision: int = 768,
) -> tuple[BlockSpectrum, ...]:
    """The spectrum of each block at the solution (x, y), both in SDPB's order.

    A minimum of a block's determinant is a zero if it is `threshold` times lower than its
    surroundings. Without x, no OPE vectors are computed. A block that is not positive at y, or
    that has weight but no isolated zeros, raises ComputationError.
    """
    search = _search(threshold, max_zero, precision)
    _check_lengths(pmp, x, y)
    z = z_from_y(pmp, [rational(value, "y") for value in y])
    with working_precision(2 * precision + _GUARD_BITS):
        blocks = [_Block(block, search) for block in pmp.blocks]
        functionals = [block.functional(x[j]) for j, block in enumerate(blocks)] if x else []
        shares = (b.share(u, absolute=True) for b, u in zip(blocks, functionals, strict=False))
        scale = max((share for share in shares if share > 0), default=arb(1))
        result = []
        for j, block in enumerate(blocks):
            try:
                result.append(block.spectrum(z, functionals[j] if x else None, scale))
            except ComputationError as error:
                source = f" ({pmp.blocks[j].source})" if pmp.blocks[j].source else ""
                raise ComputationError(f"block {j}{source}: {error}") from None
    return tuple(result)


def read_solution(
    pmp: PMP, directory: PathLike, *, with_x: bool = True
) -> tuple[list[list[fmpq]] | None, list[fmpq]]:
    """x and y from the files x_<j>.txt and y.txt of an output directory."""
    folder = Path(directory)
    y = read_vector(folder / "y.txt", len(pmp.objective) - 1)
    if not with_x:
        return None, y
    if not (folder / "x_0.txt").exists():
        raise InputError(
            f"{folder} has no x_0.txt; solve with --writeSolution x,y, or pass --lambda false"
        )
    return [read_vector(folder / f"x_{j}.txt", _x_length(b)) for j, b in enumerate(pmp.blocks)], y


def spectrum_records(spectrum: Iterable[BlockSpectrum], precision: int) -> list[dict[str, Any]]:
    """SDPB's spectrum.json. A zero of rank n is listed n times, once with each vector."""
    digits = digits_for(precision)
    return [
        {
            "block_path": block.source,
            "zeros": [
                {
                    "zero": decimal(zero.position, digits),
                    "lambda": [decimal(v, digits) for v in ope],
                }
                for zero in block.zeros
                for ope in zero.ope_vectors or [()]
            ],
            "error": decimal(block.error, digits),
        }
        for block in spectrum
    ]


def write_spectrum(
    spectrum: Iterable[BlockSpectrum], path: PathLike, *, precision: int = 768
) -> None:
    """Write SDPB's spectrum.json."""
    write_text(path, json.dumps(spectrum_records(spectrum, precision), indent=2) + "\n")


def _search(threshold: Real, max_zero: Real | None, precision: int) -> Search:
    check_precision(precision)
    depth = rational(threshold, "threshold")
    if not 0 < depth < 1:
        raise InputError(f"threshold must be between 0 and 1, not {decimal(depth)}")
    limit = fmpq(0) if max_zero is None else rational(max_zero, "maxZero")
    if limit < 0:
        raise InputError(f"maxZero must not be negative, but is {decimal(limit)}")
    return Search(depth, limit or None, precision)


def _x_length(block: PolynomialBlock) -> int:
    return point_count(block) * block.size * (block.size + 1) // 2


def _check_lengths(pmp: PMP, x: Sequence[Sequence[Real]] | None, y: Sequence[Real]) -> None:
    if len(y) != len(pmp.objective) - 1:
        raise InputError(f"y has {len(y)} values, but the program needs {len(pmp.objective) - 1}")
    if x is None:
        return
    if len(x) != len(pmp.blocks):
        raise InputError(f"x has {len(x)} blocks, but the program has {len(pmp.blocks)}")
    for j, (values, block) in enumerate(zip(x, pmp.blocks, strict=True)):
        if len(values) != _x_length(block):
            raise InputError(f"block {j}: x has {len(values)} values, but needs {_x_length(block)}")


class _Block:
    """One block without its zero rows. Indices r and c count the rows that are left."""

    def __init__(self, block: PolynomialBlock, search: Search) -> None:
        self._search, self._sampled = search, sampling(block, search.precision)
        self._prefactor = prefactors(block, search.precision)[1]
        self._nodes = [arb(point) for point in self._sampled.points]
        degrees = row_degrees(block)
        self._rows = [row for row, degree in enumerate(degrees) if degree >= 0]
        self._interpolated = is_interpolated(block, self._sampled)
        self._degrees = [
            len(self._nodes) - 1 if self._interpolated else degrees[r] for r in self._rows
        ]
        self._block = block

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

    def spectrum(
        self, z: Sequence[fmpq], functional: Functional | None, scale: arb
    ) -> BlockSpectrum:
        found, source = self._singularities(z), self._block.source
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

    def _singularities(self, z: Sequence[fmpq]) -> list[Singularity]:
        if not self._rows:
            return []
        matrix = [[fmpq_poly()] * len(self._rows) for _ in self._rows]
        for c in range(len(self._rows)):
            for r in range(c + 1):
                entry = sum((p * z[i] for i, p in self._entry(r, c).items()), fmpq_poly())
                if self._interpolated:
                    entry = interpolant(entry, self._sampled, self._search.precision)
                matrix[r][c] = matrix[c][r] = entry
        if max(self._degrees) == 0:
            scaling = self._sampled.reduced_scalings[0] if len(self._nodes) == 1 else fmpq(1)
            return constant_singularities(matrix, scaling, self._search)
        return singularities(matrix, self._prefactor, self._sampled.points, self._search)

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
        weight = self.share(finite if max(self._degrees, default=0) else functional) / scale
        if weight * weight > self._search.threshold:
            raise ComputationError(
                "x gives it weight, but it has no isolated zero; solve to a smaller duality gap "
                "or raise the threshold, unless the block vanishes for every x"
            )
