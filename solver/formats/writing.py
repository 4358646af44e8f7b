"""A program as SDPB's JSON (version 3) or XML (every version)."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from flint import fmpq

from ..errors import InputError
from ..exact import decimal, digits_for
from ..exports import with_synonyms
from ..files import PathLike, atomic_open, check_writable
from ..pmp.program import PMP, PolynomialBlock, Prefactor, without_normalization
from ..pmp.sampling import (
    Sampling,
    check_precision,
    interpolant,
    is_interpolated,
    prefactors,
    sampling,
)
from .json_reader import BLOCKS, VALUE_FIELDS
from .sdpa import SUFFIX, sdpa_text

DEFAULT_PRECISION = 1024


@with_synonyms
def write_pmp(pmp: PMP, path: PathLike, *, precision: int = DEFAULT_PRECISION) -> None:
    """Write `pmp` as .json or .xml, with numbers rounded to the decimals of `precision` bits.

    XML has no normalization and no prefactors: its variables are SDPB's y, and its sampling is
    written out. A program of constant blocks can also be written as SDPA's .dat-s.
    """
    check_output(path, precision)
    pieces = {".json": _json, ".xml": _xml, SUFFIX: sdpa_text}[Path(path).suffix.lower()]
    with atomic_open(path) as stream:
        stream.writelines(pieces(pmp, precision))


def check_output(path: PathLike, precision: int) -> None:
    """Refuse now what `write_pmp` would refuse later."""
    if Path(path).suffix.lower() not in (".json", ".xml", SUFFIX):
        raise InputError(f"cannot write {path}: the name must end in .json or .xml, or in .dat-s")
    check_precision(precision)
    check_writable(path)


def _json(pmp: PMP, precision: int) -> Iterator[str]:
    yield "{\n"
    for key, vector in (("objective", pmp.objective), ("normalization", pmp.normalization)):
        if vector is not None:
            yield f'"{key}": {json.dumps(decimals(vector, precision))},\n'
    yield f'"{BLOCKS}": ['
    for j, block in enumerate(pmp.blocks):
        fields = _json_sampling(block, precision)
        yield ",\n{" if j else "\n{"
        yield from (f'"{key}": {json.dumps(value)},\n' for key, value in fields.items())
        yield '"polynomials": ['
        for r, c, entry in _entry_texts(block, len(pmp.objective), precision):
            yield ",\n" if c else "],\n[" if r else "\n["
            yield json.dumps(entry, separators=(",", ":"))
        yield "]]}"
    yield "\n]}\n"


def _json_sampling(block: PolynomialBlock, precision: int) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    full, reduced = prefactors(block, precision)
    if block.prefactor is not None:
        fields["prefactor"] = json_prefactor(full, precision)
    # A limit on poles is written as the reduced prefactor it gives, which more versions read.
    if block.reduced_prefactor is not None or reduced != full:
        fields["reducedPrefactor"] = json_prefactor(reduced, precision)
    for key, name in VALUE_FIELDS.items():
        if (values := getattr(block, name)) is not None:
            fields[key] = decimals(values, precision)
    if block.even_basis is not None or block.odd_basis is not None:
        sampled = sampling(block, precision)
        for parity, basis in enumerate((sampled.even_basis, sampled.odd_basis)):
            fields[f"bilinearBasis_{parity}"] = [decimals(q.coeffs(), precision) for q in basis]
    return fields


def json_prefactor(prefactor: Prefactor, precision: int) -> dict[str, Any]:
    constant, base = decimals((prefactor.constant, prefactor.base), precision)
    return {"constant": constant, "base": base, "poles": decimals(prefactor.poles, precision)}


def _xml(pmp: PMP, precision: int) -> Iterator[str]:
    def listed(name: str, values: Iterable[fmpq]) -> str:
        elements = "".join(f"<elt>{text}</elt>" for text in decimals(values, precision))
        return f"<{name}>{elements}</{name}>\n"

    pmp = without_normalization(pmp)
    yield f'<?xml version="1.0"?>\n<sdp>\n{listed("objective", pmp.objective)}'
    yield "<polynomialVectorMatrices>\n"
    for block in pmp.blocks:
        sampled = sampling(block, precision)
        if is_interpolated(block, sampled):
            block = _interpolated(block, sampled, precision)
        yield f"<polynomialVectorMatrix>\n<rows>{block.size}</rows><cols>{block.size}</cols>\n"
        yield "<elements>\n"
        for _, _, entry in _entry_texts(block, len(pmp.objective), precision):
            yield f"<polynomialVector>{_xml_polynomials(entry)}</polynomialVector>\n"
        yield "</elements>\n"
        # SDPB 1.0 gives even a constant block an odd part, which is singular at the point 0.
        yield listed("samplePoints", sampled.points if block.degree else [fmpq(1)])
        yield listed("sampleScalings", sampled.reduced_scalings)
        basis = _xml_polynomials(decimals(q.coeffs(), precision) for q in sampled.even_basis)
        yield f"<bilinearBasis>{basis}</bilinearBasis>\n</polynomialVectorMatrix>\n"
    yield "</polynomialVectorMatrices>\n</sdp>\n"


def _xml_polynomials(polynomials: Iterable[list[str]]) -> str:
    return "".join(
        f"<polynomial><coeff>{'</coeff><coeff>'.join(texts)}</coeff></polynomial>"
        for texts in polynomials
    )


def _interpolated(block: PolynomialBlock, sampled: Sampling, precision: int) -> PolynomialBlock:
    """The block that gives the same SDP with the reduced scalings alone."""
    entries = {
        position: {i: interpolant(p, sampled, precision) for i, p in entry.items()}
        for position, entry in block.entries.items()
    }
    return replace(block, degree=len(sampled.points) - 1, entries=entries)


def _entry_texts(
    block: PolynomialBlock, width: int, precision: int
) -> Iterator[tuple[int, int, list[list[str]]]]:
    """Every entry, row by row, as the coefficient lists of all its polynomials."""
    texts = {
        position: {i: decimals(p.coeffs(), precision) for i, p in entry.items() if p}
        for position, entry in block.entries.items()
    }
    for r in range(block.size):
        for c in range(block.size):
            entry = [["0"]] * width
            for i, coefficients in texts.get((min(r, c), max(r, c)), {}).items():
                entry[i] = coefficients
            if r == c == 0:  # readers take the block's degree from its longest list
                entry[0] = entry[0] + ["0"] * (block.degree + 1 - len(entry[0]))
            yield r, c, entry


def decimals(values: Iterable[fmpq], precision: int) -> list[str]:
    digits = digits_for(precision)
    return [decimal(value, digits) if value else "0" for value in values]
