"""SDPB's JSON input. Numbers may be strings or bare; either way they are read from their text."""

import json
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ..errors import InputError, place
from ..pmp.program import PolynomialBlock, Prefactor
from . import parts
from .parts import Part, RawEntry

BLOCKS = "PositiveMatrixWithPrefactorArray"
VALUE_FIELDS = {
    "samplePoints": "sample_points",
    "sampleScalings": "sample_scalings",
    "reducedSampleScalings": "reduced_sample_scalings",
}
_BLOCK_FIELDS = {
    "prefactor": "prefactor",
    "DampedRational": "prefactor",
    "reducedPrefactor": "reduced_prefactor",
    "maxNumPoles": "max_num_poles",
    "bilinearBasis_0": "even_basis",
    "bilinearBasis_1": "odd_basis",
    **VALUE_FIELDS,
}
_REPEATED = "\0repeated"
_Scanned = Mapping[str, tuple[PolynomialBlock, int]]


def parse_json(text: str, scanned: _Scanned | None = None) -> Part:
    """The content of a JSON file. A name in `scanned` may stand for a block's polynomials."""
    try:
        root = json.loads(
            text, parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=_marked
        )
    except json.JSONDecodeError as error:
        unclosed = text.lstrip().startswith("{") and not text.rstrip().endswith("}")
        cut = unclosed or not text[error.pos :].strip()
        hint = "; is the file cut off?" if cut else ""
        raise InputError(
            f"{_place_of(text[: error.pos])}line {error.lineno}, column {error.colno}: "
            f"not valid JSON ({error.msg.removesuffix(' at')}){hint}"
        ) from None
    except RecursionError:
        raise InputError("nested far deeper than the 7 levels of the format") from None
    _check_keys(root, ("objective", "normalization", BLOCKS))
    vectors = {key: parts.numbers(root[key], key) or None for key in root if key != BLOCKS}
    part = Part(vectors.get("objective"), vectors.get("normalization"))
    for j, block in enumerate(parts.as_list(root.get(BLOCKS, []), BLOCKS)):
        with place(f"block {j}"):
            part.blocks.append(_block(block, scanned or {}))
    return part


def _block(source: Any, scanned: _Scanned) -> tuple[PolynomialBlock, int]:
    _check_keys(source, ("polynomials", "bilinearBasis", *_BLOCK_FIELDS), ("polynomials",))
    if "prefactor" in source and "DampedRational" in source:
        raise InputError("'prefactor' and 'DampedRational' mean the same; give only one")
    matrix = source["polynomials"]
    is_named = isinstance(matrix, str) and matrix in scanned
    block, width = scanned[matrix] if is_named else parts.symmetric_block(_rows(matrix))
    fields = {
        name: _field(key, source[key]) for key, name in _BLOCK_FIELDS.items() if key in source
    }
    if "bilinearBasis" in source:
        both = parts.basis(source["bilinearBasis"], "bilinearBasis")
        fields = {"even_basis": both, "odd_basis": both} | fields
    return replace(block, **fields), width


def _field(key: str, value: Any) -> Any:
    if key in VALUE_FIELDS:
        return parts.numbers(value, key)
    if key.startswith("bilinearBasis"):
        return parts.basis(value, key)
    if key == "maxNumPoles":
        limit = parts.integer(value, key)
        return limit if limit >= 0 else None
    with place(key):
        return parse_prefactor(value)


def parse_prefactor(value: Any) -> Prefactor:
    _check_keys(value, ("constant", "base", "poles"), ("constant", "base"))
    constant, base = (parts.number(value[name], name) for name in ("constant", "base"))
    return Prefactor(constant, base, parts.numbers(value.get("poles", []), "poles"))


def _marked(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """An object that remembers a repeated key, to be refused where its place is known."""
    result: dict[str, Any] = {}
    for key, value in pairs:
        if key in result:
            result[_REPEATED] = key
        result[key] = value
    # Dropping each block's zeros as it is read keeps the memory near the size of the file.
    if "polynomials" in result:
        with suppress(InputError):  # raised again, with its place, by _block
            result["polynomials"] = _rows(result["polynomials"])
    return result


def _rows(matrix: Any) -> tuple[list[RawEntry], ...]:
    return matrix if isinstance(matrix, tuple) else tuple(parts.raw_rows(matrix, ["0"]))


def _check_keys(value: Any, known: Collection[str], required: Collection[str] = ()) -> None:
    if not isinstance(value, dict):
        raise InputError(f"expected an object, found {parts.described(value)}")
    if _REPEATED in value:
        raise InputError(f"the key {parts.described(value[_REPEATED])} is given twice")
    for key in value:
        if key not in known:
            raise InputError(f"unknown key {parts.described(key)}; known are {', '.join(known)}")
    for key in required:
        if key not in value:
            raise InputError(f"the key {key!r} is missing")


def _place_of(text: str) -> str:
    """The block and entry in which the valid start of a file ends."""
    _, found, blocks = text.partition(f'"{BLOCKS}"')
    indices: list[int] = []  # of the open containers: block, key, row, column, …
    in_matrix = False
    for match in re.finditer(r'"\w+"(?=\s*:)|[\[\]{},]', blocks if found else ""):
        token = match[0]
        if token in "[{":
            indices.append(0)
        elif token in "]}":
            del indices[-1:]
            if not indices:
                return ""
        elif token == ",":
            indices[-1:] = [index + 1 for index in indices[-1:]]
        else:
            in_matrix = token == '"polynomials"'
    if in_matrix and len(indices) >= 4:
        return f"block {indices[0]}: entry ({indices[2]},{indices[3]}): "
    return f"block {indices[0]}: " if indices else ""
