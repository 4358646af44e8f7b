"""A four-point function from a table of dimensions and squared OPE coefficients."""

import hashlib
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any

from flint import arb, fmpq

from ..solver.errors import InputError
from ..solver.exact import decimal, rational, working_precision
from ..solver.files import PathLike
from ..text.csv_table import read_csv_table
from .cache import BITS
from .correlator import Correlator
from .exchange import Towers
from .sl2 import block_at
from .truncated import Truncated

COLUMNS = "dimension", "ope_squared"
MIN_ROWS, MAX_ROWS, MAX_DIMENSION, MAX_BYTES = 3, 2000, 10**4, 10**7
_CHI = fmpq(2, 5)
_ROUNDING = 1e-4  # of g, that crossing may miss by because numbers have few digits
_LAST_ROWS = 3  # times their share of g, that it may miss by because the table ends

Rows = tuple[tuple[fmpq, fmpq], ...]


@dataclass(frozen=True, repr=False)
class Table(Correlator):
    """`rows` are sorted by dimension, and lack the identity. They have `digits` digits."""

    rows: Rows
    digits: int
    source: str  # the name of the file, or the argument that had the list
    title: str

    def __post_init__(self) -> None:
        failure, last = _crossing(self.h, self.rows)
        if failure > max(_ROUNDING, _LAST_ROWS * last):
            raise InputError(
                f"{self.source}: at h = {decimal(self.h)}, crossing fails by {failure:.2g} of g at "
                f"χ = {_CHI}, while the last rows give only {last:.2g}; check h, and that the "
                "blocks are χ^Δ ₂F₁(Δ, Δ; 2Δ; χ)"
            )

    @property
    def name(self) -> str:
        return self.title

    @property
    def identity(self) -> str:
        return f"table {hashlib.sha256(str(self.rows).encode()).hexdigest()[:16]}"

    @property
    def caveat(self) -> str:
        failure, last = _crossing(self.h, self.rows)
        return (
            f"the table ends at Δ = {decimal(self.rows[-1][0], 8)}; its last two rows move g by "
            f"{last:.2g} of its value, and it misses crossing by {failure:.2g}"
        )

    def towers(self, Lambda: int, symmetric: bool) -> Towers:
        """The rivals lack the last rows, or are off in the last digit, or as far as crossing is."""
        rows, failure = self.rows, rational(_crossing(self.h, self.rows)[0])
        error = min(max(failure, fmpq(5, 10**self.digits)), fmpq(1, 2))
        with working_precision(BITS):
            spectra = [_spectrum(rows[: len(rows) - fewer]) for fewer in (0, 1, 2)]
            for sign in 1, -1:
                spectra += [_spectrum(rows, error, 0, sign), _spectrum(rows, 0, error, sign)]
        return Towers.of_spectra(self.h, spectra, Lambda, symmetric)


def read_table(path: PathLike, h: fmpq) -> Table:
    """The table in a CSV file. Without a header, it has the two columns in their usual order."""
    if Path(path).is_file() and Path(path).stat().st_size > MAX_BYTES:
        raise InputError(f"{path}: a table has at most {MAX_BYTES // 10**6} MB")
    kind = f"a table with the columns {' and '.join(COLUMNS)}"
    table = read_csv_table(path, COLUMNS, kind, header_optional=True)
    table.require(COLUMNS)
    table.normalise_numbers(COLUMNS.__contains__, fractions=True)
    pairs = {line: [row[name] for name in COLUMNS] for line, row in table.rows}
    name = Path(path).name
    return Table(h, *_checked_rows(pairs, str(path), table.place), name, f"the table {name}")


def table_of_pairs(pairs: Iterable[Any], h: fmpq) -> Table:
    """The table of these pairs (Δ, C²), or of a mapping from Δ to C²."""
    items = pairs.items() if isinstance(pairs, Mapping) else pairs
    if hasattr(items, "values") or hasattr(items, "tolist"):  # a data frame, an array or a matrix
        items = getattr(items, "values", items).tolist()  # type: ignore[union-attr]
    numbered = {}
    for index, pair in enumerate(islice(items, MAX_ROWS + 1)):
        is_pair = isinstance(pair, Iterable) and not isinstance(pair, str)
        numbered[index] = list(islice(pair, 3)) if is_pair else []
        if len(numbered[index]) != 2:
            raise InputError(f"correlator[{index}]: give a pair (Δ, C²), not {repr(pair)[:40]}")
    rows, digits = _checked_rows(numbered, "correlator", "correlator[{}], {}".format)
    return Table(h, rows, digits, "correlator", f"a list of {len(rows)} operators")


def _checked_rows(
    pairs: Mapping[int, Sequence[Any]], source: str, place: Callable[[int, str], str]
) -> tuple[Rows, int]:
    """The rows and their digits. Pairs of one dimension add up, and one may be the identity."""
    if len(pairs) > MAX_ROWS:
        raise InputError(f"{source}: a table has at most {MAX_ROWS} rows")
    found: dict[fmpq, fmpq] = {}
    for number, pair in pairs.items():
        places = [place(number, name) for name in COLUMNS]
        if "" in (texts := list(map(str, pair))):
            raise InputError(f"{places[texts.index('')]}: there is no number")
        dimension, ope = map(rational, pair, places)
        if not 0 <= dimension <= MAX_DIMENSION:
            raise InputError(
                f"{places[0]}: must be from 0 to {MAX_DIMENSION}, not {decimal(dimension)}"
            )
        if ope < 0 or (dimension == 0 and ope != 1):
            need = "unitarity needs at least 0" if dimension else "the identity has 1"
            raise InputError(f"{places[1]}: {need}, not {decimal(ope)}")
        if dimension and ope:
            found[dimension] = found.get(dimension, fmpq(0)) + ope
    if len(found) < MIN_ROWS:
        raise InputError(f"{source}: to estimate its error, a table needs {MIN_ROWS} operators")
    # Short numbers, such as 0.2, are taken to be as accurate as the longest.
    mantissas = (re.sub(r"^[-+0.]*|\.|[eE].*", "", str(x)) for pair in pairs.values() for x in pair)
    return tuple(sorted(found.items())), max(map(len, mantissas))


def _spectrum(rows: Rows, shift: fmpq | int = 0, scale: fmpq | int = 0, sign: int = 1) -> Truncated:
    """With relative changes of the dimensions and of the coefficients, which may alternate."""
    return Truncated(
        tuple(arb(a * (1 + shift * sign**i)) for i, (a, _) in enumerate(rows)),
        tuple(arb(c * (1 + scale * sign**i)) for i, (_, c) in enumerate(rows)),
    )


@lru_cache(maxsize=64)
def _crossing(h: fmpq, rows: Rows) -> tuple[float, float]:
    """How far the two channels differ, and what the last two rows add, both as shares of g."""
    with working_precision(BITS):
        direct, crossed = (
            [c * block_at(z).value(arb(a)) for a, c in rows] for z in (_CHI, 1 - _CHI)
        )
        g = sum(crossed, arb(1))
        ratio = sum(direct, arb(1)) / (g * arb(_CHI / (1 - _CHI)) ** arb(2 * h))
        return abs(float(ratio - 1)), float(sum(crossed[-2:]) / g)
