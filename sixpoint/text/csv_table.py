"""CSV files, read as we wrote them, as people type them, or as a spreadsheet saved them."""

import codecs
import csv
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import product

from ..solver.errors import InputError
from ..solver.exact import fraction, rational
from ..solver.files import PathLike, read_bytes, read_text
from ..solver.skydiving.path import PARAMETER_PREFIX

_DELIMITERS = ",;\t|"
_VERSION_COLUMNS = ("scan_version", "dive_version", "island_version")
_BLANKS = frozenset(("", "na", "n/a", "#n/a", "nan", "null", "none"))
_FORMULA_ERROR = re.compile(r"#N/A|#[A-ZÀ-Þ/0]+[!?]")  # such as #DIV/0! and #NAME?
_NUMBER = re.compile(r"'?[+-]?[.,]?\d[\d.,+-]*([eE][+-]?\d+)?")
_THOUSANDS = r"[+-]?[1-9]\d{0,2}(?:%s\d{3})+"
_SPACED_THOUSANDS = re.compile(_THOUSANDS % r"[\s'’]" + r"(?:[.,]\d*)?")


@dataclass(frozen=True)
class CsvTable:
    """Column names are in lower case, and each row comes with its line number."""

    path: PathLike
    columns: tuple[str, ...]
    rows: list[tuple[int, dict[str, str]]]
    has_remarks: bool  # text outside the table, which rewriting the file would lose

    def require(self, columns: tuple[str, ...]) -> None:
        if missing := [name for name in columns if name.lower() not in self.columns]:
            raise InputError(f"{self.path}: the column {missing[0]} is missing")

    def place(self, line: int, column: str) -> str:
        return f"{self.path}, line {line}, column {column}"

    def check_version(self, column: str, newest: int) -> set[int]:
        """The versions that the rows have, if all are known."""
        versions = set()
        for line, row in self.rows:
            if not row[column][:1].isdigit():
                raise InputError(f"{self.path}, line {line}: this row has no {column}; remove it")
            whole = re.fullmatch(r"0*([1-9][0-9]{0,8})([.,]0*)?", row[column])
            if not whole or int(whole[1]) > newest:
                raise InputError(
                    f"{self.place(line, column)}: this sixpoint reads up to version {newest}, not "
                    f"{row[column][:20]!r}; upgrade it if the file is newer"
                )
            versions.add(int(whole[1]))
        return versions

    def normalise_numbers(self, is_numeric: Callable[[str], bool], fractions: bool = False) -> None:
        """Rewrite these columns with a decimal point and no thousands marks, and check them."""
        cells = []
        for line, row in self.rows:
            for name in filter(is_numeric, self.columns):
                text = _with_plain_exponent(row[name]).lstrip("'")
                if _SPACED_THOUSANDS.fullmatch(text):
                    text = re.sub(r"[\s'’]", "", text)
                row[name] = "" if text.lower() in _BLANKS else text
                if row[name]:
                    cells.append((self.place(line, name), row, name))
        shown = {_decimal_mark(row[name]) for _, row, name in cells} - {""}
        for place, row, name in cells:
            row[name] = _plain(row[name], shown, place, fractions)

    def numbers(self, names: Sequence[str]) -> list[dict[str, Fraction]]:
        """These columns of each row. No cell may be empty."""
        self.normalise_numbers(names.__contains__)
        return [
            {name: fraction(rational(row[name], self.place(line, name))) for name in names}
            for line, row in self.rows
        ]


def read_csv_table(
    path: PathLike,
    marks: tuple[str, ...] = _VERSION_COLUMNS,
    kind: str = "a scan: it has no column scan_version",
    header_optional: bool = False,
) -> CsvTable:
    """The table under the first line that names one of the columns `marks`.

    If the header is optional and there is none, the columns are the `marks`, in their order.
    """
    text = _text(path)
    lines = text.split("\n")
    if found := _find_header(lines, marks):
        start, delimiter = found
        (_, header), *records = _records(path, lines, start, delimiter)
    elif header_optional and (numbers := _find_numbers(path, lines)):
        start, delimiter, margin = numbers
        lines = [line.expandtabs() for line in lines] if delimiter == " " else lines
        records = list(_records(path, lines, start, delimiter))
        header = [*[""] * margin, *marks]
    else:
        raise InputError(f"{path} is not {kind}; a spreadsheet must save it as CSV")
    columns = tuple(map(_column_name, header))
    if twice := [name for name in columns if name and columns.count(name) > 1]:
        raise InputError(f"{path}, line {start + 1}: there are two columns {twice[0]}")
    remarks = any(line.strip(_DELIMITERS + ' "') for line in lines[:start] if line[:4] != "sep=")
    rows = []
    for line, cells in records:
        if not any(cells) or tuple(map(_column_name, cells)) == columns:
            continue
        row = dict(zip(columns, [*cells, *[""] * len(columns)], strict=False))
        if line == len(lines) and columns[-1] == "seconds" and not row["seconds"]:
            continue  # the writer was killed in this row
        is_comment = cells[0].startswith("#") and not _FORMULA_ERROR.fullmatch(cells[0])
        if is_comment or (sum(map(bool, cells)) == 1 and not _is_number("".join(cells))):
            remarks = True
            continue
        if any(cells[len(columns) :]):
            raise InputError(f"{path}, line {line}: there are more cells than columns")
        rows.append((line, row))
    remarks = remarks or any(row.get("") for _, row in rows)
    return CsvTable(path, tuple(filter(None, columns)), rows, remarks)


def _text(path: PathLike) -> str:
    try:
        return read_text(path)
    except InputError:
        # No number depends on guessing the code page. A last letter may have been cut in two.
        data = read_bytes(path)
        try:
            text = codecs.getincrementaldecoder("utf-8-sig")().decode(data)
        except UnicodeDecodeError:
            text = data.decode("cp1252", "replace")
        return text.replace("\r\n", "\n").replace("\r", "\n")


def _find_header(lines: list[str], marks: tuple[str, ...]) -> tuple[int, str] | None:
    for number, line in enumerate(lines):
        delimiter = max(_DELIMITERS, key=line.count)
        names = [_column_name(cell.strip().strip('"')) for cell in line.split(delimiter)]
        if len(names) > 1 and any(name in marks for name in names):
            return number, delimiter
    return None


def _find_numbers(path: PathLike, lines: list[str]) -> tuple[int, str, int] | None:
    """Where a table of two columns begins: its line, its delimiter and its first column."""

    def cells(number: int, delimiter: str) -> list[str]:
        return next(_records(path, [lines[number].expandtabs()], 0, delimiter))[1]

    # A comma may be a decimal mark, so it is tried last.
    for number, delimiter in product(range(len(lines)), ";| ,"):
        row = cells(number, delimiter)
        filled = [column for column, cell in enumerate(row) if cell]
        if len(filled) < 2 or not all(_is_number(row[column]) for column in filled[:2]):
            continue
        if delimiter == " " and re.search(r",\s|\s,", lines[number]):
            continue
        # A row with one damaged cell is no title, and must be reported.
        above = slice(filled[0], filled[0] + 2)
        while number and any(map(_is_number, (row := cells(number - 1, delimiter))[above])):
            if delimiter == " " and sum(map(bool, row)) != 2:
                break
            number -= 1
        return number, delimiter, filled[0]
    return None


def _is_number(text: str) -> bool:
    parts = _with_plain_exponent(text).split("/")
    return len(parts) <= 2 and all(map(_NUMBER.fullmatch, parts))


def _with_plain_exponent(text: str) -> str:
    """Mathematica writes 1.5e-5 as 1.5*^-5, 1.5`20*^-5 or 1.5*10^-5."""
    text = re.sub(r"(?<=[\d.])`+[\d.]*", "", text.replace("−", "-"))
    return re.sub(r"(?<=[\d.])\s*(?:\*|[*×]\s*10)\^\s*", "e", text)


def _records(
    path: PathLike, lines: list[str], start: int, delimiter: str
) -> Iterator[tuple[int, list[str]]]:
    ended = (line + "\n" for line in lines[start:])
    reader = csv.reader(ended, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield (
                start + reader.line_num,
                [cell.strip().strip("\ufeff\u200b\x1a") for cell in cells],
            )
    except csv.Error as error:
        raise InputError(f"{path}, line {start + reader.line_num}: {error}") from None


def _column_name(cell: str) -> str:
    cell = cell.lstrip("# ").strip()  # NumPy writes a header as a comment
    if cell.lower().startswith(PARAMETER_PREFIX):  # the rest is the user's own name
        return PARAMETER_PREFIX + cell[len(PARAMETER_PREFIX) :]
    return re.sub(r"[\s-]+", "_", cell.lower())


def _decimal_mark(text: str) -> str:
    """The mark, if this number shows it. 1,234 does not."""
    marks: list[str] = re.findall("[.,]", text)
    return marks[-1] if marks and not re.fullmatch(_THOUSANDS % f"[{marks[-1]}]", text) else ""


def _plain(text: str, shown: set[str], place: str, fractions: bool) -> str:
    """`shown` holds the decimal marks that the file's numbers show."""
    mark = _decimal_mark(text)
    if not mark and re.search("[.,]", text) and (len(shown) > 1 or (not shown and "," in text)):
        raise InputError(f"{place}: {text[:40]!r} is ambiguous; use decimal points throughout")
    whole, point, rest = text.partition(mark or min(shown, default="."))
    if re.fullmatch(_THOUSANDS % "[.,]", whole):
        whole = re.sub("[.,]", "", whole)
    plain = whole + point.replace(",", ".") + rest
    if "/" in plain and not fractions:  # a date, or a spreadsheet's error
        raise InputError(f"{place}: {text[:40]!r} is not a decimal number")
    rational(plain, place)
    return plain
