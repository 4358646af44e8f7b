"""From a file to a `Certificate`. No step of the proof is here."""

import gzip
import json
import os
import re
import zlib
from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement
from pathlib import Path
from typing import Any

from flint import (
    fmpq,
    fmpq_mat,
)

from .claims import MAX_DEGREE, MAX_HEAD, Certificate, Estimate, Isolated, Move, Objective, Triple
from .formulas import read_formula
from .numbers import CertificateError, read_number
from .squares import square_monomials

FORMAT, VERSION = "sixpoint gap certificate", 2
MAX_BYTES = 10**9


def read_certificate(path: str | os.PathLike[str]) -> Certificate:
    """The certificate in a file, which may be compressed by gzip. It is not yet verified."""
    try:
        content = Path(path).read_bytes()
        if content.startswith(b"\x1f\x8b"):
            with gzip.open(path) as stream:
                content = stream.read(MAX_BYTES + 1)
        if len(content) > MAX_BYTES:
            raise CertificateError(f"a certificate has at most {MAX_BYTES} bytes")
        # Numbers with a point stay text, so that none passes through a double.
        return _certificate(json.loads(content, parse_float=str, object_pairs_hook=_unique))
    except (OSError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise CertificateError(f"cannot read {path}: {cause}") from None
    except CertificateError as error:
        raise CertificateError(f"{path}: {error}") from None
    except (ValueError, RecursionError) as error:
        raise CertificateError(f"{path}: not a JSON file in UTF-8 or UTF-16: {error}") from None


def _certificate(data: Any) -> Certificate:
    if not isinstance(data, dict) or data.get("format") != FORMAT:
        raise CertificateError(f'not a certificate: "format" must be "{FORMAT}"')
    if _integer(data.get("version"), "version", 1, 10**9) > VERSION:
        raise CertificateError(f"format version {data['version']} needs a newer sixpoint")
    Lambda = _integer(data.get("Lambda"), "Lambda", 1, MAX_DEGREE)
    level = _integer(data.get("level"), "level", 0, (MAX_DEGREE - Lambda) // 2)
    h, gap, t = (read_number(data.get(key), key) for key in ("h", "gap", "t"))
    functional: dict[Triple, fmpq] = {}
    for place, term in _objects(data.get("functional"), "functional"):
        orders = _list(term.get("theta"), f"{place}.theta", 3)
        p, q, r = (_integer(order, f"{place}.theta", 0, Lambda) for order in orders)
        if p > r or p + q + r > Lambda or (p, q, r) in functional:
            raise CertificateError(f"{place}.theta must be new, with p ≤ r and p + q + r ≤ Lambda")
        functional[p, q, r] = read_number(term.get("coefficient"), f"{place}.coefficient")
    isolated = [
        Isolated(
            read_number(part.get("Delta"), f"{place}.Delta"),
            _integer(part.get("head", 0), f"{place}.head", 0, MAX_HEAD),
            *_positivity(part, f"{place}.", Lambda, level),
        )
        for place, part in _objects(data.get("isolated", []), "isolated")
    ]
    correlator, objective = data.get("correlator"), data.get("objective")
    if isinstance(correlator, dict):
        least = read_number(correlator.get("least"), "correlator.least")
        correlator = Estimate(str(correlator.get("name")), least)
    elif correlator is not None:
        correlator = read_formula(correlator)
    if objective is not None:
        if not isinstance(objective, dict) or not isinstance(objective.get("lower"), bool):
            raise CertificateError("objective.lower must be true or false")
        Delta, bound = (
            read_number(objective.get(key), f"objective.{key}") for key in ("Delta", "bound")
        )
        objective = Objective(Delta, objective["lower"], bound)
    above = _positivity(data, "", Lambda, level)
    return Certificate(
        h, Lambda, level, gap, t, functional, *above, isolated, correlator, objective
    )


def _positivity(
    data: dict[str, Any], prefix: str, Lambda: int, level: int
) -> tuple[Sequence[fmpq_mat], Sequence[fmpq_mat], dict[Move, fmpq] | None]:
    """The squares, the gap squares and the moves of the continuum, or of an isolated dimension."""
    if "moves" not in data:
        squares, gap_squares = (
            _matrices(data.get(key), prefix + key, Lambda + 2 * level - lower, bool(prefix))
            for lower, key in enumerate(("squares", "gap_squares"))
        )
        return squares, gap_squares, None
    moves: dict[Move, fmpq] = {}
    for place, term in _objects(data["moves"], f"{prefix}moves"):
        j, k, a, b = (
            _integer(number, f"{place}.{key}", 0, Lambda)
            for key in ("entry", "powers")
            for number in _list(term.get(key), f"{place}.{key}", 2)
        )
        at = None if term.get("level") is None else _integer(term["level"], place, j, MAX_HEAD)
        if not 1 <= j <= k or a + b > Lambda - k + j or (j, k, a, b, at) in moves:
            raise CertificateError(f"{place} must be new, with 1 ≤ j ≤ k and a + b ≤ Λ − k + j")
        moves[Move(j, k, a, b, at)] = read_number(term.get("coefficient"), f"{place}.coefficient")
    return (), (), moves


def _matrices(data: Any, name: str, d: int, isolated: bool) -> list[fmpq_mat]:
    """One symmetric matrix for each charge, from the rows of its lower triangle."""
    matrices = []
    for q, triangle in enumerate(_list(data, name, d + 1)):
        size = len(square_monomials(q, d, isolated))
        rows = _list(triangle, f"{name}[{q}]", size)
        Y = fmpq_mat(size, size)
        for f, e in combinations_with_replacement(range(size), 2):
            place = f"{name}[{q}][{e}]"
            Y[e, f] = Y[f, e] = read_number(_list(rows[e], place, e + 1)[f], f"{place}[{f}]")
        matrices.append(Y)
    return matrices


def _objects(value: Any, name: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each item with its place. One that is no object is reported by its first missing key."""
    for index, item in enumerate(_list(value, name)):
        yield f"{name}[{index}]", item if isinstance(item, dict) else {}


def _integer(value: Any, place: str, least: int, most: int) -> int:
    match = re.fullmatch(r"(\d{1,9})(\.0*)?", str(value).strip(), re.ASCII)
    if not match or not least <= int(match[1]) <= most:
        raise CertificateError(f"{place} must be an integer from {least} to {most}")
    return int(match[1])


def _list(value: Any, place: str, length: int | None = None) -> list[Any]:
    if not isinstance(value, list) or length not in (None, len(value)):
        raise CertificateError(f"{place} must be a list" + f" of length {length}" * bool(length))
    return value


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    # With a repeated key, a reader and the checker might each see a different claim.
    result: dict[str, Any] = {}
    for key, value in pairs:
        if key in result:
            raise CertificateError(f"the key {key[:40]!r} appears twice")
        result[key] = value
    return result
