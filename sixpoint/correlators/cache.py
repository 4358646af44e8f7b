"""Truncated solutions on disk, one file for each (h, D1, operators).

A file depends on its key alone and appears by an atomic rename, so parallel processes need no
locks. A file that is damaged or of another version is computed again.
"""

import hashlib
import json
import warnings
from collections.abc import Callable
from pathlib import Path

from flint import arb, ctx, fmpq

from ..solver.exact import decimal, rational
from ..solver.files import read_text, write_text
from ..solver.machine import cache_directory
from .truncated import Truncated, grow

Progress = Callable[[str], None]  # hears a line of text at each step

VERSION = 1
BITS = 384  # of everything that is computed from stored solutions
_DIGITS = 48

# For each order, its dimensions and its squared OPE coefficients, as decimals.
_Table = list[list[list[str]]]


def solutions(h: fmpq, D1: fmpq, operators: int, progress: Progress | None) -> list[Truncated]:
    """The solutions with 1 … `operators` operators. `progress` hears of each one not on disk."""
    key = {"version": VERSION, "h": str(h), "D1": str(D1), "operators": operators}
    path = cache_directory() / "flow" / f"{_digest(key)[:32]}.json"
    table = _load(path, key)
    if table is None:
        table = []
        for solution in grow(h, D1, operators):
            columns = (solution.dimensions, solution.ope_squared)
            table.append([[decimal(x, _DIGITS) for x in column] for column in columns])
            if progress:
                progress(f"flow at D1 = {decimal(D1)}: {len(table)} of {operators} operators")
        _store(path, {**key, "orders": table, "sha256": _digest([key, table])})
    # Fresh solutions pass through their decimals too, so that the cache never changes a result.
    with ctx.workprec(BITS):
        return [
            Truncated(*(tuple(arb(rational(x)).mid() for x in column) for column in order))
            for order in table
        ]


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _load(path: Path, key: object) -> _Table | None:
    try:
        record = json.loads(read_text(path))
        table: _Table = record["orders"]
        return table if record["sha256"] == _digest([key, table]) else None
    except (ValueError, KeyError, TypeError, RecursionError):
        return None


def _store(path: Path, record: object) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_text(path, json.dumps(record))
    except OSError as error:
        warnings.warn(
            f"the flow is not cached, as {path.parent} cannot be written ({error.strerror}); "
            "set SIXPOINT_CACHE to another directory",
            stacklevel=1,
        )
