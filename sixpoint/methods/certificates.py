"""Completing a certificate, and writing it. The checker has its own reader."""

import gzip
import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

from flint import fmpq, fmpq_mat

from ..correlators.correlator import Correlator
from ..functionals.derivatives import basis, combine
from ..solver.exact import decimal, rational
from ..solver.files import PathLike, atomic_open
from ..statement import F0Squared, Statement
from ..verification import (
    FORMAT,
    Certificate,
    Cone,
    Estimate,
    Formula,
    Isolated,
    Objective,
    Region,
    SymmetricCertificate,
    spell,
)
from .program import times_power

_BOUND_DIGITS = 10

Proof = TypeVar("Proof", Certificate, SymmetricCertificate)


def claim(
    statement: Statement,
    objective: F0Squared | None,
    Lambda: int,
    coefficients: Sequence[fmpq],
    t: fmpq,
) -> Certificate:
    """What α proves, once a method has added why it is positive."""
    theta = combine(basis(Lambda, statement.h), coefficients).theta
    bare = Certificate(statement.h, Lambda, 0, statement.gap, t, theta)
    return with_input(bare, statement.correlator, objective, coefficients)


def with_input(
    proof: Proof,
    correlator: Correlator | None,
    objective: F0Squared | None,
    coefficients: Sequence[fmpq],
) -> Proof:
    """The proof with its four-point function, and with its bound on the objective."""
    if correlator is None:
        return proof
    if isinstance(proof, Certificate):
        exchange = correlator.exchange(proof.Lambda)
    else:
        exchange = correlator.symmetric_exchange(proof.Lambda, [proof.functional])
        coefficients = [fmpq(1)]
    least = exchange.value(coefficients) - exchange.error(coefficients)
    least = rational(decimal(least, 2 * _BOUND_DIGITS, "down"))
    proof = replace(proof, correlator=correlator.closed_form or Estimate(correlator.name, least))
    if objective is None:
        return proof
    Delta, spin, lower = rational(objective.Delta), objective.spin, objective.lower
    # A little less, so that the checker's balls can tell the two sides apart.
    most = -times_power(least - abs(least) / 2**100, fmpq(3), Delta - proof.dimension, down=True)
    bound = rational(decimal(most, _BOUND_DIGITS, "up"))
    return replace(proof, objective=Objective(Delta, lower, -bound if lower else bound, spin))


def write_certificate(certificate: Certificate | SymmetricCertificate, path: PathLike) -> None:
    """As JSON, with a line for each term or row. A name that ends in .gz is compressed."""
    c, objective = certificate, certificate.objective
    if isinstance(c, Certificate):
        key, setting = "theta", {"version": 2, "h": spell(c.h), "level": c.level}
        isolated = ({"Delta": spell(x.Delta), "head": x.head, **_positivity(x)} for x in c.isolated)
        positivity = {**_positivity(c), "isolated": _Lines(isolated)}
    else:
        key, setting = "orders", {"version": 3, "d": c.d, "dimension": spell(c.dimension)}
        positivity = {"regions": _Lines(map(_region, c.regions))}
    record = {
        "format": FORMAT,
        **setting,
        "Lambda": c.Lambda,
        "gap": spell(c.gap),
        "t": spell(c.t),
        "correlator": None if c.correlator is None else _correlator(c.correlator),
        "objective": objective
        and {
            "Delta": spell(objective.Delta),
            **({"spin": objective.spin} if c.d == 2 else {}),
            "lower": objective.lower,
            "bound": spell(objective.bound),
        },
        "functional": _Lines(
            {key: orders, "coefficient": spell(value)} for orders, value in c.functional.items()
        ),
        **positivity,
    }
    content = f"{_json(record)}\n".encode()
    with atomic_open(path, binary=True) as stream:
        stream.write(gzip.compress(content, mtime=0) if str(path).endswith(".gz") else content)


class _Lines(list[Any]):
    """A list that is written with one item on each line."""


def _json(value: Any) -> str:
    if isinstance(value, _Lines):
        return "[\n" + ",\n".join(map(_json, value)) + "\n]" if value else "[]"
    if isinstance(value, dict) and any(isinstance(item, _Lines) for item in value.values()):
        return "{\n" + ",\n".join(f'"{key}": {_json(item)}' for key, item in value.items()) + "\n}"
    return json.dumps(value, separators=(",", ":"))


def _correlator(g: Formula | Estimate) -> Any:
    if isinstance(g, Estimate):
        return {"name": g.name, "least": spell(g.least)}
    if isinstance(g, tuple):
        return [_correlator(item) for item in g]
    return g if isinstance(g, str) else spell(g)


def _positivity(part: Certificate | Isolated) -> dict[str, Any]:
    if part.moves is None:
        return {
            key: _Lines(map(_triangle, getattr(part, key))) for key in ("squares", "gap_squares")
        }
    moves = (
        {"entry": (j, k), "powers": (a, b), "level": level, "coefficient": spell(value)}
        for (j, k, a, b, level), value in part.moves.items()
    )
    return {"moves": _Lines(moves)}


def _region(region: Region) -> dict[str, Any]:
    own: dict[str, dict[str, Any]]
    own = {"wedge": {"twist": spell(region.twist)}, "isolated": {"head": region.head}}
    return {
        "kind": region.kind,
        "spin": region.spin,
        "Delta": spell(region.Delta),
        **own.get(region.kind, {}),
        "cones": _Lines(map(_cone, region.cones)),
    }


def _cone(cone: Cone) -> dict[str, Any]:
    record = {"charges": cone.charges, "factor": cone.factor, "monomials": cone.monomials}
    if cone.basis is not None:
        record["basis"] = _Lines([spell(x) for x in row] for row in cone.basis.tolist())
    return record | {"matrix": _triangle(cone.matrix)}


def _triangle(matrix: fmpq_mat) -> _Lines:
    return _Lines([spell(x) for x in row[: i + 1]] for i, row in enumerate(matrix.tolist()))
