"""The zeros of each block at a solution, and the OPE vectors that x gives them."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from flint import arb, fmpq

from ..errors import ComputationError, InputError, place
from ..exact import Real, decimal, digits_for, fraction, rational, working_precision
from ..exports import with_synonyms
from ..files import PathLike, write_text
from ..formats.solution_files import read_x, read_y
from ..pmp.program import PMP, PolynomialBlock, z_from_y
from ..pmp.sampled import block_name
from ..pmp.sampling import (
    check_precision,
    point_count,
    prefactor_value,
    prefactors,
)
from .block import Block, BlockSpectrum
from .zeros import Search, near_misses

_GUARD_BITS = 64


@with_synonyms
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

    A minimum is a zero if the block, without its prefactor, is `threshold` times lower there than
    close by, and x gives it a weight that exceeds this depth. Without x, depth alone decides and
    no OPE vectors are computed. A block that is not positive at y, or that has weight but no
    isolated zeros, raises ComputationError.
    """
    search = _search(threshold, max_zero, precision)
    _check_lengths(pmp, x, y)
    z = z_from_y(pmp, [rational(value, "y") for value in y])
    with working_precision(2 * precision + _GUARD_BITS):
        blocks = [Block(block, z, search) for block in pmp.blocks]
        functionals = [block.functional(x[j]) for j, block in enumerate(blocks)] if x else []
        weighted = list(zip(blocks, functionals, strict=False))
        shares = (block.share(u, absolute=True) for block, u in weighted)
        scale = max((share for share in shares if share > 0), default=arb(1))
        minima, result = [], []
        for j, block in enumerate(blocks):
            with place(block_name(j, pmp.blocks[j]), ComputationError):
                minima.append(block.minima(functionals[j] if x else None, scale))
        missed: list[list[fmpq]] = [[] for _ in blocks]
        if x:
            terms = [block.gap_terms(u) for block, u in weighted]
            missed = near_misses(minima, terms, arb(_gain(pmp, z)), search)
        for j, block in enumerate(blocks):
            found = [zero for zero in minima[j] if zero.position not in missed[j]]
            with place(block_name(j, pmp.blocks[j]), ComputationError):
                spectrum = block.spectrum(found, functionals[j] if x else None, scale)
            result.append(replace(spectrum, near_misses=tuple(map(fraction, missed[j]))))
    return tuple(result)


def read_solution(
    pmp: PMP, directory: PathLike, *, with_x: bool = True
) -> tuple[list[list[fmpq]] | None, list[fmpq]]:
    """x and y from x_<j>.txt and y.txt in an output directory, or from SDPB 1.0's .out file."""
    y = read_y(pmp, directory)
    return read_weights(pmp, directory) if with_x else None, y


def read_weights(pmp: PMP, directory: PathLike) -> list[list[fmpq]]:
    return read_x(directory, [_x_length(block) for block in pmp.blocks])


def with_prefactors(
    spectrum: Iterable[BlockSpectrum], pmp: PMP, precision: int
) -> Iterator[BlockSpectrum]:
    """With λ as SDPB had it up to version 3.0: not divided by the prefactor's square root."""
    for found, block in zip(spectrum, pmp.blocks, strict=True):
        zeros = []
        for zero in found.zeros:
            with working_precision(precision + _GUARD_BITS):
                root = prefactor_value(
                    prefactors(block, precision)[0], rational(zero.position)
                ).sqrt()
            scale = fraction(rational(root))
            vectors = tuple(tuple(scale * x for x in vector) for vector in zero.ope_vectors)
            zeros.append(replace(zero, ope_vectors=vectors))
        yield replace(found, zeros=tuple(zeros))


def caveats(spectrum: Iterable[BlockSpectrum], threshold: Real) -> Iterator[str]:
    """What a user of these zeros should know, a line each."""
    for j, block in enumerate(spectrum):
        for position in block.near_misses:
            yield (
                f"note: block {j} nearly vanishes at x = {decimal(position, 8)}, but has too "
                "little weight there to count as a zero; a smaller duality gap would settle it"
            )
        if block.unexplained > float(rational(threshold)) ** 0.5:
            yield (
                f"warning: the zeros of block {j} leave {block.unexplained:.1e} of x unexplained "
                "(a zero at infinity, or one that was missed); its OPE vectors are unreliable"
            )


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


@with_synonyms
def write_spectrum(
    spectrum: Iterable[BlockSpectrum], path: PathLike, *, precision: int = 768
) -> None:
    """Write SDPB's spectrum.json."""
    write_text(path, json.dumps(spectrum_records(spectrum, precision), indent=2) + "\n")


def _gain(pmp: PMP, z: Sequence[fmpq]) -> fmpq:
    """The size of the objective, with its constant or without, since either may be an offset."""
    value, constant = (
        sum((a * v for a, v in zip(pmp.objective, point, strict=True)), fmpq(0))
        for point in (z, z_from_y(pmp, [fmpq(0)] * (len(z) - 1)))
    )
    return min(abs(value), abs(value - constant))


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
