"""From a file to a certificate. No step of the proof is here."""

import gzip
import json
import os
import re
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from flint import fmpq, fmpq_mat

from .claims import (
    FACTORS,
    KINDS,
    MAX_DEGREE,
    MAX_HEAD,
    Certificate,
    Cone,
    Estimate,
    Isolated,
    Move,
    Objective,
    Orders,
    Region,
    SymmetricCertificate,
    square_monomials,
)
from .formulas import read_formula
from .numbers import CertificateError, read_number

FORMAT, VERSION = "sixpoint gap certificate", 3
MAX_BYTES = 10**9
MAX_ORDER_IN_TWO_DIMENSIONS = 12
_MAX_SPIN = 10**6


def read_certificate(path: str | os.PathLike[str]) -> Certificate | SymmetricCertificate:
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


def _certificate(data: Any) -> Certificate | SymmetricCertificate:
    if not isinstance(data, dict) or data.get("format") != FORMAT:
        raise CertificateError(f'not a certificate: "format" must be "{FORMAT}"')
    if (version := _integer(data.get("version"), "version", 1, 10**9)) > VERSION:
        raise CertificateError(f"format version {data['version']} needs a newer sixpoint")
    Lambda = _integer(data.get("Lambda"), "Lambda", 1, MAX_DEGREE)
    gap, t = (read_number(data.get(key), key) for key in ("gap", "t"))
    if version >= 3:
        d = _integer(data.get("d"), "d", 1, 2)
        if d == 2 and Lambda > MAX_ORDER_IN_TWO_DIMENSIONS:
            raise CertificateError(f"Lambda is at most {MAX_ORDER_IN_TWO_DIMENSIONS} for d = 2")
        dimension = read_number(data.get("dimension"), "dimension")
        regions = [_region(*item, d, Lambda) for item in _objects(data.get("regions"), "regions")]
        functional = _functional(data, "orders", d, Lambda)
        return SymmetricCertificate(
            d, dimension, Lambda, gap, t, functional, regions, *_four_point(data, d)
        )
    level = _integer(data.get("level"), "level", 0, (MAX_DEGREE - Lambda) // 2)
    h, functional = read_number(data.get("h"), "h"), _functional(data, "theta", 1, Lambda)
    isolated = [
        Isolated(
            read_number(part.get("Delta"), f"{place}.Delta"),
            _integer(part.get("head", 0), f"{place}.head", 0, MAX_HEAD),
            *_positivity(part, f"{place}.", Lambda, level),
        )
        for place, part in _objects(data.get("isolated", []), "isolated")
    ]
    above = _positivity(data, "", Lambda, level)
    return Certificate(
        h, Lambda, level, gap, t, functional, *above, isolated, *_four_point(data, 1)
    )


def _functional(data: dict[str, Any], key: str, d: int, Lambda: int) -> dict[Orders, fmpq]:
    functional: dict[Orders, fmpq] = {}
    for place, term in _objects(data.get("functional"), "functional"):
        orders = _integers(term.get(key), f"{place}.{key}", 3 * d, 0, Lambda)
        if sum(orders) > Lambda or orders in functional:
            raise CertificateError(f"{place}.{key} must be new, and add up to at most Lambda")
        if key == "theta" and orders[0] > orders[2]:
            raise CertificateError(f"{place}.theta must have p ≤ r")
        functional[orders] = read_number(term.get("coefficient"), f"{place}.coefficient")
    return functional


def _four_point(data: dict[str, Any], d: int) -> tuple[Any, Objective | None]:
    """The correlator and the objective."""
    correlator, objective = data.get("correlator"), data.get("objective")
    if isinstance(correlator, dict):
        least = read_number(correlator.get("least"), "correlator.least")
        correlator = Estimate(str(correlator.get("name")), least)
    elif correlator is not None:
        correlator = read_formula(correlator, d)
    if objective is None:
        return correlator, None
    if not isinstance(objective, dict) or not isinstance(objective.get("lower"), bool):
        raise CertificateError("objective.lower must be true or false")
    Delta, bound = (
        read_number(objective.get(key), f"objective.{key}") for key in ("Delta", "bound")
    )
    spin = _integer(objective.get("spin", 0), "objective.spin", 0, _MAX_SPIN)
    return correlator, Objective(Delta, objective["lower"], bound, spin)


def _region(place: str, data: dict[str, Any], d: int, Lambda: int) -> Region:
    return Region(
        _choice(data.get("kind"), f"{place}.kind", KINDS),
        _integer(data.get("spin"), f"{place}.spin", 0, _MAX_SPIN),
        read_number(data.get("Delta"), f"{place}.Delta"),
        [_cone(*item, d, Lambda) for item in _objects(data.get("cones"), f"{place}.cones")],
        read_number(data.get("twist", 0), f"{place}.twist"),
        _integer(data.get("head", 0), f"{place}.head", 0, MAX_HEAD),
    )


def _cone(place: str, data: dict[str, Any], d: int, Lambda: int) -> Cone:
    charges = _integers(data.get("charges"), f"{place}.charges", d, 0, Lambda)
    factor = _choice(data.get("factor"), f"{place}.factor", FACTORS)
    monomials = [
        _integers(monomial, f"{place}.monomials[{e}]", 3 * d, -Lambda, Lambda)
        for e, monomial in enumerate(_list(data.get("monomials"), f"{place}.monomials"))
    ]
    if any(min(e[1::3] + e[2::3]) < 0 for e in monomials):
        raise CertificateError(f"{place}.monomials: the powers u and v cannot be negative")
    size, basis = len(monomials), None
    if data.get("basis") is not None:
        size = len(_list(data.get("matrix"), f"{place}.matrix"))
        rows = enumerate(_list(data["basis"], f"{place}.basis", len(monomials)))
        entries = [x for e, row in rows for x in _numbers(row, f"{place}.basis[{e}]", size)]
        basis = fmpq_mat(len(monomials), size, entries)
    matrix = _symmetric(data.get("matrix"), f"{place}.matrix", size)
    return Cone(charges, factor, monomials, matrix, basis)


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
        j, k = _integers(term.get("entry"), f"{place}.entry", 2, 0, Lambda)
        a, b = _integers(term.get("powers"), f"{place}.powers", 2, 0, Lambda)
        at = None if term.get("level") is None else _integer(term["level"], place, j, MAX_HEAD)
        if not 1 <= j <= k or a + b > Lambda - k + j or (j, k, a, b, at) in moves:
            raise CertificateError(f"{place} must be new, with 1 ≤ j ≤ k and a + b ≤ Λ − k + j")
        moves[Move(j, k, a, b, at)] = read_number(term.get("coefficient"), f"{place}.coefficient")
    return (), (), moves


def _matrices(data: Any, name: str, degree: int, isolated: bool) -> list[fmpq_mat]:
    """One for each charge."""
    return [
        _symmetric(triangle, f"{name}[{q}]", len(square_monomials(q, degree, isolated)))
        for q, triangle in enumerate(_list(data, name, degree + 1))
    ]


def _symmetric(triangle: Any, place: str, size: int) -> fmpq_mat:
    """From the rows of its lower triangle."""
    rows = [_numbers(x, f"{place}[{e}]", e + 1) for e, x in enumerate(_list(triangle, place, size))]
    columns = ([row[e] for row in rows[e + 1 :]] for e in range(size))
    entries = [x for row, column in zip(rows, columns, strict=True) for x in row + column]
    return fmpq_mat(size, size, entries)


def _numbers(value: Any, place: str, length: int) -> list[fmpq]:
    return [read_number(x, f"{place}[{i}]") for i, x in enumerate(_list(value, place, length))]


def _integers(value: Any, place: str, length: int, least: int, most: int) -> tuple[int, ...]:
    return tuple(_integer(x, place, least, most) for x in _list(value, place, length))


def _choice(value: Any, place: str, choices: Sequence[str]) -> Any:
    if value not in choices:
        raise CertificateError(f"{place} must be one of {', '.join(choices)}")
    return value


def _objects(value: Any, name: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each item with its place. One that is no object is reported by its first missing key."""
    for index, item in enumerate(_list(value, name)):
        yield f"{name}[{index}]", item if isinstance(item, dict) else {}


def _integer(value: Any, place: str, least: int, most: int) -> int:
    match = re.fullmatch(r"(-?\d{1,9})(\.0*)?", str(value).strip(), re.ASCII)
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
