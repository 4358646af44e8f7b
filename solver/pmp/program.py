"""Polynomial matrix programs, held exactly.

    maximise a·z over z ∈ R^(N+1), with n·z = 1 and Σ_i z_i W_j^i(x) ⪰ 0 for all x ≥ 0 and all j.

This is (3.1) of the SDPB manual: a is the objective, n the normalization, W_j block j.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from flint import fmpq, fmpq_poly

from ..display import brief
from ..errors import InputError
from .unparsed import Elimination, Unparsed

MAX_SIZE = 1000
MAX_DEGREE = 2000

# (row, column) with row ≤ column → variable i → W^i_rc(x). What is absent is zero.
Entries = Mapping[tuple[int, int], Mapping[int, fmpq_poly]]


@dataclass(frozen=True)
class Prefactor:
    """constant · base^x / Π(x − pole)."""

    constant: fmpq
    base: fmpq
    poles: tuple[fmpq, ...] = ()


@brief("size", "degree", "source")
@dataclass(frozen=True)
class PolynomialBlock:
    """One constraint Σ_i z_i W^i(x) ⪰ 0. A sampling field left as None takes SDPB's default."""

    size: int
    degree: int  # at least that of every entry; trailing zeros in a file count
    entries: Entries
    prefactor: Prefactor | None = None
    reduced_prefactor: Prefactor | None = None
    max_num_poles: int | None = None
    sample_points: tuple[fmpq, ...] | None = None
    sample_scalings: tuple[fmpq, ...] | None = None
    reduced_sample_scalings: tuple[fmpq, ...] | None = None
    even_basis: tuple[fmpq_poly, ...] | None = None
    odd_basis: tuple[fmpq_poly, ...] | None = None
    source: str = ""  # the file that it came from, or any label for messages


@brief("objective", "blocks")
@dataclass(frozen=True)
class PMP:
    """A polynomial matrix program. Without a normalization, n = (1, 0, …, 0).

    `minimises` says that it was posed as the minimum of −a·z, as SDPA's problems are. That only
    changes the sign of the `objective` in a result.
    """

    objective: tuple[fmpq, ...]
    blocks: tuple[PolynomialBlock, ...]
    normalization: tuple[fmpq, ...] | None = None
    minimises: bool = False


def lengths(block: PolynomialBlock) -> Mapping[tuple[int, int], Mapping[int, int]]:
    """The number of coefficients of each polynomial. This leaves `Unparsed` entries so."""
    if isinstance(block.entries, Unparsed):
        return block.entries.lengths
    return {rc: {i: len(p) for i, p in entry.items()} for rc, entry in block.entries.items()}


def data_bits(block: PolynomialBlock) -> int:
    """The length of the block's longest number."""
    if isinstance(block.entries, Unparsed):
        return block.entries.bits
    own = (p for entry in block.entries.values() for p in entry.values())
    return max((max(p.numer().height_bits(), p.denom().bit_length()) for p in own), default=0)


def row_degrees(block: PolynomialBlock) -> tuple[int, ...]:
    """Degrees D_r ≤ block.degree with deg W_rc ≤ ⌊(D_r + D_c)/2⌋; −1 for a row that is all zero.

    D_r is the degree of the diagonal entry, raised where an off-diagonal entry needs it.
    """
    degrees = {rc: max(entry.values(), default=0) - 1 for rc, entry in lengths(block).items()}
    rows = [degrees.get((r, r), -1) for r in range(block.size)]
    coupled = sorted((r, c, degree) for (r, c), degree in degrees.items() if r != c and degree >= 0)
    for r, c, _ in coupled:
        for row in (r, c):
            if rows[row] < 0:
                rows[row] = block.degree
    for r, c, degree in coupled:
        while rows[r] + rows[c] < 2 * degree:
            rows[r if rows[r] <= rows[c] else c] += 1
    return tuple(rows)


def check_normalization(normalization: Sequence[fmpq], length: int) -> None:
    """Refuse a normalization that no z of this length satisfies."""
    if len(normalization) != length:
        raise InputError(
            f"the normalization has {len(normalization)} values, but the objective has {length}"
        )
    if not any(normalization):
        raise InputError("the normalization is zero, so n·z = 1 is impossible")


def without_normalization(pmp: PMP, k: int | None = None) -> PMP:
    """The same program in the variables (1, y), where y is z without its entry k.

    z_k = (1 − Σ_{i≠k} n_i z_i)/n_k. By default k is the `eliminated_index`.
    """
    n, a = pmp.normalization, pmp.objective
    if n is None or (n[0] == 1 and not any(n[1:])):
        return replace(pmp, normalization=None)
    k = eliminated_index(n) if k is None else k
    offset = a[k] / n[k]
    objective = [a_i - n[i] * offset for i, a_i in enumerate(a) if i != k]
    return PMP((offset, *objective), tuple(map(block_eliminator(pmp, k), pmp.blocks)))


def block_eliminator(pmp: PMP, k: int | None) -> Callable[[PolynomialBlock], PolynomialBlock]:
    """What `without_normalization` does to each block, for blocks that are made one at a time."""
    n = pmp.normalization
    if n is None or (n[0] == 1 and not any(n[1:])):
        return lambda block: block
    elimination = Elimination(n, eliminated_index(n) if k is None else k)
    return lambda block: replace(block, entries=elimination.applied(block.entries))


def z_from_y(pmp: PMP, y: Sequence[fmpq], k: int | None = None) -> tuple[fmpq, ...]:
    """The point z of `pmp` that corresponds to the point y of `without_normalization(pmp, k)`."""
    n = pmp.normalization
    if n is None:
        return (fmpq(1), *y)
    k = eliminated_index(n) if k is None else k
    rest = sum((n_i * y_i for n_i, y_i in zip(n[:k] + n[k + 1 :], y, strict=True)), fmpq(0))
    return (*y[:k], (1 - rest) / n[k], *y[k:])


def eliminated_index(normalization: Sequence[fmpq] | None) -> int:
    """SDPB's k: the first with the largest |n_k|."""
    return (
        max(range(len(normalization)), key=lambda i: abs(normalization[i])) if normalization else 0
    )
