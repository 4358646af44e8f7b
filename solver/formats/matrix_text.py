"""SDPB's vector and matrix files (y.txt, x_0.txt, X_matrix_0.txt): `rows columns`, then entries."""

from collections.abc import Sequence
from typing import Any

from flint import fmpq

from ..errors import InputError
from ..exact import decimal, digits_for, rational
from ..files import PathLike, atomic_open, read_text
from ..linalg.kernel import Matrices


def read_matrix(path: PathLike, shape: tuple[int, int] | None = None) -> list[list[fmpq]]:
    """The rows of a matrix file, exactly. With `shape`, any other shape is refused."""
    text = read_text(path)
    words = text.split()
    if len(words) < 2 or not all(w.isascii() and w.isdigit() and len(w) < 10 for w in words[:2]):
        raise InputError(f"{path}: the first line must give the numbers of rows and columns")
    rows, columns = int(words[0]), int(words[1])
    if shape is not None and (rows, columns) != shape:
        raise InputError(
            f"{path} is {rows}×{columns}, but this problem needs {shape[0]}×{shape[1]}; "
            "is it from another problem?"
        )
    if len(words) - 2 != rows * columns or (rows and not columns):
        cut = "; is it cut off?" if len(words) - 2 < rows * columns else ""
        raise InputError(f"{path} has {len(words) - 2} entries, not {rows}×{columns}{cut}")
    if not text[-1].isspace():  # a number that has lost its exponent still looks like a number
        raise InputError(f"{path} does not end in a newline, so its last entry may be cut off")
    return [
        [rational(words[2 + r * columns + c], f"{path}: entry ({r},{c})") for c in range(columns)]
        for r in range(rows)
    ]


def read_vector(path: PathLike, length: int) -> list[fmpq]:
    """The entries of a `length` × 1 file."""
    return [row[0] for row in read_matrix(path, (length, 1))]


def rows_of(matrices: Matrices, index: int = 0) -> list[list[fmpq]]:
    own = matrices.select([index])
    ((count, width),), (entries,) = own.shapes, own.entries()
    return [entries[r * width : (r + 1) * width] for r in range(count)]


def matrix_text(rows: Sequence[Sequence[Any]], precision: int) -> str:
    """A matrix file's text, with the decimals of `precision` bits. No rows give an empty vector."""
    digits = digits_for(precision)
    lines = (" ".join(decimal(value, digits) for value in row) + "\n" for row in rows)
    return f"{len(rows)} {len(rows[0]) if rows else 1}\n{''.join(lines)}"


def write_matrix(path: PathLike, rows: Sequence[Sequence[Any]], precision: int) -> None:
    """Write a matrix file atomically. There may be thousands, so none waits for the disk."""
    with atomic_open(path, wait=False) as stream:
        stream.write(matrix_text(rows, precision))


def write_vector(path: PathLike, values: Sequence[Any], precision: int) -> None:
    """Write a vector file atomically."""
    write_matrix(path, [[value] for value in values], precision)
