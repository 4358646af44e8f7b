"""The file of a scan: one row for each point, appended as it finishes."""

import csv
import hashlib
import io
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from flint import fmpq

from .. import __version__
from ..solver.display import brief
from ..solver.errors import InputError
from ..solver.exact import decimal, fraction, rational
from ..solver.files import PathLike, check_writable, read_bytes, write_text
from ..solver.rigour import Rigour
from ..text.csv_table import CsvTable, read_csv_table
from .grid import GridPoint
from .kinds import KINDS, TEXT_COLUMNS, Kind

Cells = dict[str, str]

_AXIS_DIGITS = 15  # what a spreadsheet keeps
_STATUSES = ("done", "undecided", "failed")
_WORDS = {
    "status": _STATUSES,
    "verdict": ("", "excluded", "not excluded", "undecided"),
    "method": ("banded", "sos"),
    "lower": ("", "yes"),
    "twist": ("", "yes"),
    "rigour": ("", *Rigour),
}
WHOLE_COLUMNS = frozenset(
    ("scan_version", "Lambda", "level", "n_trunc", "prec", "head", "operators", "iterations")
) | {"kappa", "spin", "discrete_spins"}
_OPTIONAL = frozenset(("exact", "note", "sixpoint", "iterations", "seconds"))


@brief("kind", "rows", "computed")
@dataclass(frozen=True)
class Scan:
    """Rows by column name. A value is a Fraction, an int, a string, or None for an empty cell."""

    kind: str
    rows: tuple[Mapping[str, Any], ...]
    computed: int = 0  # how many of them this call did not find in the file
    changed: tuple[str, ...] = ()  # the results of release 0.3.0 that it has corrected


def read_scan(path: PathLike) -> Scan:
    """The rows of a scan's file, also after a spreadsheet has saved it."""
    return scan_in(read_csv_table(path))


def scan_in(table: CsvTable) -> Scan:
    if not table.rows:
        raise InputError(f"{table.path} has no finished points")
    kind, rows = _checked_rows(table)
    return Scan(kind.name, tuple(_typed(point, cells) for point, cells in rows))


class Table:
    """A scan's file while one run has it to itself."""

    def __init__(self, path: PathLike, kind: Kind, settings: Mapping[str, Any]) -> None:
        self.path, self.kind = path, kind
        self.settings = {name: _setting_cell(name, value) for name, value in settings.items()}
        self.rows: dict[GridPoint, Cells] = {}
        if os.path.exists(path) and os.path.getsize(path):
            self._resume(read_csv_table(path))

    def add(self, point: GridPoint, outcome: Cells) -> None:
        """The row is on disk when this returns."""
        rounded = {name: decimal(x, _AXIS_DIGITS) for name, x in point.coordinates.items()}
        exact = [f"{n}={x}" for n, x in point.coordinates.items() if rational(rounded[n]) != x]
        row = self.rows[point] = rounded | self.settings | outcome | {"exact": " ".join(exact)}
        row.update(scan_version=str(self.kind.version), kind=self.kind.name, sixpoint=__version__)
        try:
            with open(self.path, "a", encoding="utf-8", newline="") as stream:
                stream.write(self._text([row]))
                stream.flush()
                os.fsync(stream.fileno())
        except OSError as error:
            raise OSError(error.errno, error.strerror, os.fspath(self.path)) from None

    def rewrite(self) -> None:
        """In our own spelling, in order, and with one row for each point."""
        header = {name: name for name in self.kind.columns}
        rows = (self.rows[point] for point in sorted(self.rows, key=lambda point: point.order))
        write_text(self.path, self._text([header, *rows]))

    def result(
        self, points: Iterable[GridPoint], computed: int, changed: Iterable[str] = ()
    ) -> Scan:
        names = self.kind.columns
        rows = tuple(_typed(p, {n: self.rows[p].get(n, "") for n in names}) for p in points)
        return Scan(self.kind.name, rows, computed, tuple(changed))

    def _text(self, rows: Iterable[Cells]) -> str:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(
            [_inert(name, row.get(name, "")) for name in self.kind.columns] for row in rows
        )
        return text.getvalue()

    def _resume(self, table: CsvTable) -> None:
        kind, rows = _checked_rows(table) if table.rows else (self.kind, [])
        if kind != self.kind:
            raise InputError(f"{self.path} holds a {kind.name} scan; choose another file")
        ours = {name.lower() for name in kind.columns}
        extra = [name for name in table.columns if name not in ours]
        if table.has_remarks or (table.rows and extra):
            what = f"the column {extra[0]}" if extra else "the text outside the table"
            raise InputError(f"resuming {self.path} would lose {what}; remove it from a copy")
        for point, cells in rows:
            other = [n for n, value in self.settings.items() if not _same(n, cells[n], value)]
            if other and cells["status"] != "failed":
                old, new = (row[other[0]] or "the default" for row in (cells, self.settings))
                raise InputError(
                    f"{self.path} was made with {other[0]} = {old}, not {new}; results are not "
                    "mixed, so give the same settings or choose another file"
                )
            if not other:  # a failure under other settings says nothing about these
                self.rows[point] = {**cells, "seconds": cells["seconds"] or "0"}


@contextmanager
def locked(path: PathLike) -> Iterator[None]:
    """Refuse a second run on the file. The system drops the lock of a run that was killed."""
    import fcntl

    check_writable(path)
    target = Path(os.path.realpath(path))
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(f"cannot write {path}: a scan needs an ordinary file, to resume from")
    # The file itself is replaced when it is sorted, so the lock is on another.
    name = target.with_name(f".{target.name}.lock")
    while True:
        with open(name, "a") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(
                    f"another scan is writing {path}; wait for it, or choose another file"
                ) from None
            except OSError:
                pass  # Some cluster file systems have no locks.
            if not _is_at(lock.fileno(), name):
                continue  # Its holder removed it just before we got it.
            try:
                yield
            finally:
                name.unlink(missing_ok=True)
            return


def _is_at(descriptor: int, name: Path) -> bool:
    with suppress(FileNotFoundError):
        return os.path.samestat(os.fstat(descriptor), os.stat(name))
    return False


def _checked_rows(table: CsvTable) -> tuple[Kind, list[tuple[GridPoint, Cells]]]:
    table.require(("scan_version", "kind"))
    table.check_version("scan_version", max(kind.version for kind in KINDS.values()))
    line, first = table.rows[0]
    kind = KINDS.get(first["kind"].lower())
    if kind is None:
        raise InputError(f"{table.place(line, 'kind')}: {first['kind'][:40]!r} is no kind of scan")
    if max(table.check_version("scan_version", kind.version)) < kind.version:
        table = _brought_up_to_date(table, kind)
    table.require(tuple(name for name in kind.columns if name not in _OPTIONAL))
    numeric = {name.lower() for name in kind.columns} - TEXT_COLUMNS
    table.normalise_numbers(numeric.__contains__)
    rows, field = [], next(name for name in ("h", "dimension", "sigma") if name in kind.axes)
    for line, row in table.rows:
        cells = {name: row.get(name.lower(), "") for name in kind.columns}
        for name, text in cells.items():
            cells[name] = _checked_cell(kind, name, text, table.place(line, name))
        if cells["status"] == "done" and not _has_result(cells, kind):
            raise InputError(f"{table.path}, line {line}: the point is done, but has no result")
        if cells["status"] != "failed" and rational(cells[field]) <= 0:
            raise InputError(f"{table.place(line, field)}: the dimension must be positive")
        if {"correlator", "D1"} <= cells.keys() and bool(cells["D1"]) == bool(cells["correlator"]):
            raise InputError(f"{table.path}, line {line}: fill in either D1 or correlator")
        rows.append((_point(kind, cells, table.place(line, "exact")), cells))
    return kind, rows


def _brought_up_to_date(table: CsvTable, kind: Kind) -> CsvTable:
    added = {name: text for name, text in kind.later_cells.items() if name not in table.columns}
    rows = [(line, row | added | {"scan_version": str(kind.version)}) for line, row in table.rows]
    return replace(table, columns=(*table.columns, *added), rows=rows)


def _has_result(cells: Cells, kind: Kind) -> bool:
    if "bound" in cells:
        return bool(cells["bound"]) or cells.get("verdict") == "excluded"
    return bool(cells[kind.results[0]])


def _checked_cell(kind: Kind, name: str, text: str, place: str) -> str:
    if name in TEXT_COLUMNS and name not in ("note", "exact", "group", "rep"):
        text = " ".join(text.lower().split())
    words = (kind.name,) if name == "kind" else _WORDS.get(name)
    if words and text not in words:
        raise InputError(f"{place}: expected {' or '.join(filter(None, words))}, not {text[:40]!r}")
    if not text and name in kind.axes and name not in kind.optional:
        raise InputError(f"{place}: the cell is empty")
    if text and name in WHOLE_COLUMNS:
        if rational(text).q != 1:
            raise InputError(f"{place}: {text[:40]!r} is not a whole number")
        return str(rational(text))
    return text


def _point(kind: Kind, cells: Cells, place: str) -> GridPoint:
    values: dict[str, Any] = {name: rational(cells[name]) for name in kind.axes if cells[name]}
    for name, _, text in (item.partition("=") for item in cells["exact"].split()):
        name = {axis.lower(): axis for axis in values}.get(name.lower(), "")
        exact = rational(text, place)
        # A spreadsheet may have rounded the decimal further; more than that is an edit.
        if not name or abs(exact - values[name]) > abs(exact) * fmpq(1, 1000):
            raise InputError(f"{place}: {cells['exact'][:60]!r} does not agree with its row")
        values[name] = exact
    if "Lambda" in values:
        values["Lambda"] = int(values["Lambda"])
    return GridPoint(**values)


def _typed(point: GridPoint, cells: Cells) -> dict[str, Any]:
    row: dict[str, Any] = {}
    for name, text in cells.items():
        if not text or name in TEXT_COLUMNS:
            row[name] = text or None
        else:
            value = rational(point.coordinates.get(name, text))
            row[name] = int(value) if name in WHOLE_COLUMNS else fraction(value)
    return row


def _setting_cell(name: str, value: Any) -> str:
    if value is None:
        return ""
    if name == "extra_eval":  # in brackets, or a spreadsheet would take 100,-1 for a number
        return f"[{' '.join(map(str, sorted(set(value))))}]"
    if name == "spins":
        return f"[{value.replace(',', ' ')}]"
    if name in ("isolated", "assume"):
        return f"[{' '.join(sorted({''.join(str(x).lower().split()) for x in value}))}]"
    if name == "correlator":
        return f"[{_correlator_words(value)}]"
    if name in ("lower", "twist"):
        return "yes"
    return str(value) if name in TEXT_COLUMNS else decimal(value, _AXIS_DIGITS)


def _correlator_words(correlator: Any) -> str:
    """A table is known by its content, so that a scan does not go on with an edited one."""
    if isinstance(correlator, str | os.PathLike) and os.path.isfile(correlator):
        return f"table {hashlib.sha256(read_bytes(correlator)).hexdigest()[:12]}"
    return "".join(str(getattr(correlator, "identity", correlator)).lower().split())


def _same(name: str, one: str, other: str) -> bool:
    if name in TEXT_COLUMNS or not (one and other):
        return one == other
    return Fraction(one) == Fraction(other)


def _inert(name: str, text: str) -> str:
    """Text on one line, which no spreadsheet takes for a formula, whatever it splits it at."""
    if name not in TEXT_COLUMNS:
        return text
    return re.sub(r'(^|;)(?=[ "]*[-=+@])', r"\1'", " ".join(text.split()))
