"""Counts and decimals in text."""

from typing import Any

from ...errors import InputError
from ...files import decoded
from ...linalg.decimals import plain_decimals
from ...linalg.kernel import Matrices, Shape
from .. import parts


def decimal_matrix(texts: list[Any], shape: Shape, precision: int) -> Matrices:
    """From its entries, row by row."""
    exact = (parts.number(text, f"entry {index}") for index, text in enumerate(texts))
    return plain_decimals(texts, shape, precision) or Matrices.of([shape], exact, precision)


class Words:
    """A file of the text layout. A list is a count and its items; a matrix has two counts."""

    def __init__(self, data: bytes) -> None:
        text = decoded(data)
        self._words, self._at, self._is_whole = text.split(), 0, text[-1:].isspace()

    def next(self) -> str:
        return self._take(1)[0]

    def count(self, name: str, most: int) -> int:
        word = self.next()
        if not (word.isascii() and word.isdecimal() and len(word) < 20 and int(word) <= most):
            raise InputError(f"{name} must be from 0 to {most}, not {parts.described(word)}")
        return int(word)

    def expect(self, count: int, name: str) -> None:
        if (found := self.count(name, 2**63)) != count:
            raise InputError(f"{name} is {found}, but the other files need {count}")

    def listed(self, most: int) -> list[str]:
        return self._take(self.count("the length of a list", most))

    def matrix(self, shape: Shape, is_list: bool = False) -> list[str]:
        rows, columns = shape
        if not rows:  # qboot may give a constant block an odd row, which adds nothing.
            self._take(self.count("the number of rows", 1) * self.count("the number of columns", 1))
            return []
        self.expect(rows, "the number of rows")
        if not is_list:
            self.expect(columns, "the number of columns")
        return self._take(rows * columns)

    def end(self) -> None:
        if self._at < len(self._words):
            raise InputError(f"{len(self._words) - self._at} words follow the last entry")
        if not self._is_whole:
            raise InputError("it does not end in a newline, so its last entry may be cut off")

    def _take(self, count: int) -> list[str]:
        start, self._at = self._at, self._at + count
        if self._at > len(self._words):
            raise InputError(f"it is cut off after {len(self._words)} words")
        return self._words[start : self._at]
