"""The y and x of a solution, from SDPB's output directory or from the one file of SDPB 1.0."""

import re
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate, pairwise
from pathlib import Path

from flint import fmpq

from ..errors import InputError
from ..exact import decimal, digits_for, rational
from ..files import PathLike, read_text, write_text
from ..pmp.program import PMP, eliminated_index
from .matrix_text import read_vector

_EXACT_Y = "y_exact.txt"


def read_y(pmp: PMP, solution: PathLike) -> list[fmpq]:
    """y, exactly as it is written. A directory without y.txt may have z.txt in its place."""
    path, length = _located(solution), len(pmp.objective) - 1
    if path.is_dir():
        if (path / "y.txt").exists():
            return _exact(path / _EXACT_Y, read_vector(path / "y.txt", length))
        if (path / "z.txt").exists():
            return without_eliminated(pmp, read_vector(path / "z.txt", length + 1))
        raise InputError(f"{path} has no y.txt; solve with --writeSolution x,y")
    text = read_text(path)
    if "=" in text:
        return _assigned(path, text, "y", length)
    return read_vector(path, length)


def write_exact_y(directory: Path, y: Sequence[Fraction], precision: int) -> None:
    """Write a y that was proved feasible as fractions, if the decimals of y.txt cannot hold it."""
    if any(rational(decimal(y_i, digits_for(precision))) != rational(y_i) for y_i in y):
        lines = "".join(f"{rational(y_i)}\n" for y_i in y)
        write_text(directory / _EXACT_Y, f"{len(y)} 1\n{lines}")


def _exact(path: Path, y: list[fmpq]) -> list[fmpq]:
    """The fractions in `path`, if there are any and y is what they round to."""
    exact = read_vector(path, len(y)) if path.exists() else y
    agree = all(abs(a - b) * 10**18 <= abs(a) for a, b in zip(exact, y, strict=True))
    return exact if agree else y


def read_x(solution: PathLike, lengths: Sequence[int]) -> list[list[fmpq]]:
    """x, in blocks of these lengths."""
    path = _located(solution)
    if not path.is_dir():
        if "=" in (text := read_text(path)):
            values = _assigned(path, text, "x", sum(lengths))
            return [values[start:end] for start, end in pairwise(accumulate(lengths, initial=0))]
        path = path.parent
    if not (path / "x_0.txt").exists():
        raise InputError(
            f"{path} has no x_0.txt; solve with --writeSolution x,y, or pass --lambda false"
        )
    return [read_vector(path / f"x_{j}.txt", length) for j, length in enumerate(lengths)]


def without_eliminated(pmp: PMP, z: list[fmpq]) -> list[fmpq]:
    """A rounded z misses n·z = 1, so the entry that the normalization fixes is left out."""
    k = eliminated_index(pmp.normalization)
    return z[:k] + z[k + 1 :]


def _located(solution: PathLike) -> Path:
    """The out.txt of a directory stands for the directory."""
    path = Path(solution)
    if not path.exists():
        raise InputError(f"cannot read the solution {path}: there is no such directory or file")
    return path.parent if path.name == "out.txt" and (path.parent / "y.txt").exists() else path


def _assigned(path: Path, text: str, name: str, length: int) -> list[fmpq]:
    """The numbers in `name = {…, …};`."""
    starts = list(re.finditer(rf"(?<!\w){name}\s*=\s*\{{", text))
    if len(starts) != 1:
        amount = "more than one" if starts else "no"
        raise InputError(
            f"{path} has {amount} line '{name} = {{…}};'; "
            "a solution is an output directory, or the .out file of SDPB 1.0"
        )
    inside, closed, _ = text[starts[0].end() :].partition("}")
    if not closed:
        raise InputError(f"{path}: {name} has no closing brace; is the file cut off?")
    words = inside.split(",") if inside.strip() else []
    if len(words) != length:
        raise InputError(
            f"{path}: {name} has {len(words)} values, but this problem needs {length}; "
            "is it from another problem?"
        )
    return [rational(word.strip(), f"{path}: {name}[{i}]") for i, word in enumerate(words)]
