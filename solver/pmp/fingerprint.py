"""What tells one program from another in a checkpoint."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice

from flint import fmpq, fmpq_poly, nmod_poly

from .program import PMP, lengths
from .unparsed import POINT, PRIME


def fingerprint(pmp: PMP, residues: Mapping[int, Sequence[object]] | None = None) -> str:
    """A digest of the exact data, whatever their files are called. It is part of the format.

    Each `Unparsed` block j needs its `residues[j]`, which only the rank that owns it has at hand.
    """
    digest = hashlib.sha256()

    def add(*groups: Iterable[object] | None) -> None:
        digest.update(repr([group and list(map(_residues, group)) for group in groups]).encode())

    add(pmp.objective, pmp.normalization)
    for j, block in enumerate(pmp.blocks):
        add((block.size, block.degree, block.max_num_poles))
        for chi in (block.prefactor, block.reduced_prefactor):
            add((chi.constant, chi.base, *chi.poles) if chi else None)
        add(block.sample_points, block.sample_scalings, block.reduced_sample_scalings)
        add(block.even_basis, block.odd_basis)
        known = iter(residues[j]) if residues and j in residues else None
        for position, entry in sorted(lengths(block).items()):
            if variables := sorted(i for i in entry if entry[i]):
                exact = (block.entries[position][i] for i in variables)
                add(position, variables, list(islice(known, len(variables)) if known else exact))
    return digest.hexdigest()


def _residues(value: object) -> object:
    # Far quicker than the digits, and two values agree by chance once in 10^18.
    if isinstance(value, fmpq_poly):
        return int(nmod_poly(value.numer(), PRIME)(POINT)), int(value.denom() % PRIME)
    if isinstance(value, fmpq):
        return int(value.p % PRIME), int(value.q % PRIME)
    return value
