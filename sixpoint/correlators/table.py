"""A four-point function from a table of dimensions and squared OPE coefficients."""

import hashlib
import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from flint import arb, fmpq

from ..solver.errors import InputError
from ..solver.exact import decimal, rational, working_precision
from ..solver.files import PathLike
from ..text.csv_table import read_sheet
from .cache import BITS
from .correlator import Correlator
from .exchange import PhiExchange, of_spectra
from .limit import Progress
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
    file: str

    def __post_init__(self) -> None:
        failure, last = _crossing(self.h, self.rows)
        if failure > max(_ROUNDING, _LAST_ROWS * last):
            raise InputError(
                f"{self.file}: at h = {decimal(self.h)}, crossing fails by {failure:.2g} of g at "
                f"χ = {_CHI}, while the last rows give only {last:.2g}; check h, and that the "
                "blocks are χ^Δ ₂F₁(Δ, Δ; 2Δ; χ)"
            )

    @property
    def name(self) -> str:
        return f"the table {self.file}"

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

    def exchange(self, Lambda: int, progress: Progress | None = None) -> PhiExchange:
        return _exchange(self.h, self.rows, self.digits, Lambda)


def read_table(path: PathLike, h: fmpq) -> Table:
    """The table in a CSV file. Rows of one dimension add up, and the identity may be among them."""
    if Path(path).is_file() and Path(path).stat().st_size > MAX_BYTES:
        raise InputError(f"{path}: a table has at most {MAX_BYTES // 10**6} MB")
    sheet = read_sheet(path, COLUMNS, f"a table with the columns {' and '.join(COLUMNS)}")
    sheet.require(COLUMNS)
    if len(sheet.rows) > MAX_ROWS:
        raise InputError(f"{path}: a table has at most {MAX_ROWS} rows, not {len(sheet.rows)}")
    sheet.normalise_numbers(COLUMNS.__contains__, fractions=True)
    found: dict[fmpq, fmpq] = {}
    for line, row in sheet.rows:
        if empty := [name for name in COLUMNS if not row[name]]:
            raise InputError(f"{sheet.place(line, empty[0])}: there is no number")
        dimension, ope = (rational(row[name]) for name in COLUMNS)
        if not 0 <= dimension <= MAX_DIMENSION:
            place = sheet.place(line, "dimension")
            raise InputError(
                f"{place}: must be from 0 to {MAX_DIMENSION}, not {decimal(dimension)}"
            )
        if ope < 0 or (dimension == 0 and ope != 1):
            need = "unitarity needs at least 0" if dimension else "the identity has 1"
            raise InputError(f"{sheet.place(line, 'ope_squared')}: {need}, not {decimal(ope)}")
        if dimension and ope:
            found[dimension] = found.get(dimension, fmpq(0)) + ope
    if len(found) < MIN_ROWS:
        raise InputError(f"{path}: to estimate its error, a table needs {MIN_ROWS} operators")
    # Short numbers, such as 0.2, are taken to be as accurate as the longest.
    texts = (row[name] for _, row in sheet.rows for name in COLUMNS)
    digits = max(len(re.sub(r"^[-+0.]*|\.|[eE].*", "", text)) for text in texts)
    return Table(h, tuple(sorted(found.items())), digits, Path(path).name)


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


@lru_cache(maxsize=64)
def _exchange(h: fmpq, rows: Rows, digits: int, Lambda: int) -> PhiExchange:
    """The rivals lack the last rows, or are off in the last digit, or as far as crossing is."""
    error = min(max(rational(_crossing(h, rows)[0]), fmpq(5, 10**digits)), fmpq(1, 2))
    with working_precision(BITS):
        spectra = [_spectrum(rows[: len(rows) - fewer]) for fewer in (0, 1, 2)]
        for sign in 1, -1:
            spectra += [_spectrum(rows, error, 0, sign), _spectrum(rows, 0, error, sign)]
        return of_spectra(h, spectra, Lambda)
