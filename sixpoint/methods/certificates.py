"""Completing a certificate, and writing it. The checker has its own reader."""

import gzip
import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from flint import fmpq, fmpq_mat

from ..functionals.derivatives import basis, combine
from ..solver.exact import decimal, rational
from ..solver.files import PathLike, atomic_open
from ..statement import F0Squared, Statement
from ..verification import (
    FORMAT,
    VERSION,
    Certificate,
    Estimate,
    Formula,
    Isolated,
    Objective,
    spell,
)
from .program import times_power

_BOUND_DIGITS = 10


def claim(
    statement: Statement,
    objective: F0Squared | None,
    Lambda: int,
    coefficients: Sequence[fmpq],
    t: fmpq,
) -> Certificate:
    """What α proves, once a method has added why it is positive."""
    h, correlator = statement.h, statement.correlator
    theta = combine(basis(Lambda, h), coefficients).theta
    bare = Certificate(h, Lambda, 0, statement.gap, t, theta)
    if correlator is None:
        return bare
    exchange = correlator.exchange(Lambda)
    least = exchange.value(coefficients) - exchange.error(coefficients)
    least = rational(decimal(least, 2 * _BOUND_DIGITS, "down"))
    bare = replace(bare, correlator=correlator.closed_form or Estimate(correlator.name, least))
    if objective is None:
        return bare
    Delta = rational(objective.Delta)
    # A little less, so that the checker's balls can tell the two sides apart.
    most = -times_power(least - abs(least) / 2**100, fmpq(3), Delta - h, down=True)
    bound = objective.sign * rational(decimal(most, _BOUND_DIGITS, "up"))
    return replace(bare, objective=Objective(Delta, objective.lower, bound))


def write_certificate(certificate: Certificate, path: PathLike) -> None:
    """As JSON, with a line for each term or row. A name that ends in .gz is compressed."""
    c, objective = certificate, certificate.objective
    record = {
        "format": FORMAT,
        "version": VERSION,
        "h": spell(c.h),
        "Lambda": c.Lambda,
        "level": c.level,
        "gap": spell(c.gap),
        "t": spell(c.t),
        "correlator": None if c.correlator is None else _correlator(c.correlator),
        "objective": objective
        and {
            "Delta": spell(objective.Delta),
            "lower": objective.lower,
            "bound": spell(objective.bound),
        },
        "functional": _Lines(
            {"theta": pqr, "coefficient": spell(value)} for pqr, value in c.functional.items()
        ),
        **_positivity(c),
        "isolated": _Lines(
            {"Delta": spell(part.Delta), "head": part.head, **_positivity(part)}
            for part in c.isolated
        ),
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


def _triangle(matrix: fmpq_mat) -> _Lines:
    return _Lines([spell(x) for x in row[: i + 1]] for i, row in enumerate(matrix.tolist()))
