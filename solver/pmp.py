"""Polynomial matrix programs, held exactly.

    maximise a·z over z ∈ R^(N+1), with n·z = 1 and Σ_i z_i W_j^i(x) ⪰ 0 for all x ≥ 0 and all j.

This is (3.1) of the SDPB manual: a is the objective, n the normalization, W_j block j.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from flint import fmpq, fmpq_poly

# (row, column) with row ≤ column → variable i → W^i_rc(x). What is absent is zero.
Entries = Mapping[tuple[int, int], Mapping[int, fmpq_poly]]


@dataclass(frozen=True)
class Prefactor:
    """constant · base^x / Π(x − pole)."""

    constant: fmpq
    base: fmpq
    poles: tuple[fmpq, ...] = ()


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


@dataclass(frozen=True)
class PMP:
    """A polynomial matrix program. Without a normalization, n = (1, 0, …, 0)."""

    objective: tuple[fmpq, ...]
    blocks: tuple[PolynomialBlock, ...]
    normalization: tuple[fmpq, ...] | None = None
