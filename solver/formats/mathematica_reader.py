"""SDPB's Mathematica input: SDP[objective, normalization, {PositiveMatrixWithPrefactor[…], …}]."""

import re
from dataclasses import dataclass, replace
from typing import Any

from flint import fmpq

from ..errors import InputError, place
from ..pmp.program import PolynomialBlock, Prefactor
from . import parts
from .expression import Written, parse_constant, parse_polynomial
from .parts import Part

MAX_NESTING = 16
_PIECE = re.compile(r"([^\[\]{},]*)([\[\]{},]|\Z)")


@dataclass
class _Call:
    head: str
    arguments: list[Any]

    def __str__(self) -> str:
        return parts.described(f"{self.head}[...]")


def parse_mathematica(text: str) -> Part:
    """The content of a .m file."""
    text = _without_comments(re.sub(r"\\\s*", "", text))
    start = re.search(r"\bSDP\s*\[", text)
    if start is None:
        raise InputError("there is no SDP[objective, normalization, matrices] in it")
    objective, normalization, blocks = _arguments(_tree(text, start.start()), "SDP", 3)
    part = Part(
        _constants(objective, "objective") or None,
        _constants(normalization, "normalization") or None,
    )
    for j, block in enumerate(parts.as_list(blocks, "the third argument of SDP")):
        with place(f"block {j}"):
            part.blocks.append(_block(block))
    return part


def _block(source: Any) -> tuple[PolynomialBlock, int]:
    prefactor, matrix = _arguments(source, "PositiveMatrixWithPrefactor", 2)
    block, width = parts.symmetric_block(parts.raw_rows(matrix, "0"), _polynomial)
    if isinstance(prefactor, str):
        return replace(
            block, prefactor=Prefactor(_constant(prefactor, "prefactor"), fmpq(1))
        ), width
    constant, poles, base, variable = _arguments(prefactor, "DampedRational", 4)
    if variable != "x":
        raise InputError(f"DampedRational must end in x, not {parts.described(variable)}")
    with place("DampedRational"):
        values = _constant(constant, "constant"), _constant(base, "base")
        return replace(block, prefactor=Prefactor(*values, _constants(poles, "poles"))), width


def _polynomial(source: Any) -> Written:
    if not isinstance(source, str):
        raise InputError(f"expected a polynomial in x, found {parts.described(source)}")
    return parse_polynomial(source)


def _constant(source: Any, name: str) -> fmpq:
    with place(name):
        if not isinstance(source, str):
            raise InputError(f"expected a number, found {parts.described(source)}")
        return parse_constant(source)


def _constants(source: Any, name: str) -> tuple[fmpq, ...]:
    items = enumerate(parts.as_list(source, name))
    return tuple(_constant(item, f"{name}[{i}]") for i, item in items)


def _arguments(source: Any, head: str, count: int) -> list[Any]:
    if not isinstance(source, _Call) or source.head != head:
        raise InputError(f"expected {head}[...], found {parts.described(source)}")
    if len(source.arguments) != count:
        raise InputError(f"{head} needs {count} arguments, but has {len(source.arguments)}")
    return source.arguments


def _without_comments(text: str) -> str:
    kept, depth, start = [], 0, 0
    for match in re.finditer(r"\(\*|\*\)", text):
        if match[0] == "(*":
            if depth == 0:
                kept.append(text[start : match.start()])
            depth += 1
        elif depth:
            depth, start = depth - 1, match.end()
    if depth:
        raise InputError("a comment (* is never closed; is the file cut off?")
    return " ".join([*kept, text[start:]])


def _tree(text: str, start: int) -> Any:
    """The expression at `start` as lists, calls, and the text between the brackets and commas."""
    stack: list[_Call] = []  # what is open; a list has the head ""
    closed: Any = None  # a list or call that waits for its comma or bracket
    for match in _PIECE.finditer(text, start):
        atom, mark = match[1].strip(), match[2]
        if not mark:
            break
        if closed is not None and (atom or mark in "[{"):
            cause = f"{parts.described(atom or mark)} cannot follow {parts.described(closed)}"
            raise _syntax_error(stack, f"{cause}; only numbers, x and arithmetic are understood")
        if mark in "[{":
            if bool(atom) != (mark == "["):
                raise _syntax_error(stack, f"unexpected {parts.described(atom + mark)}")
            if len(stack) == MAX_NESTING:
                raise _syntax_error(stack, f"nested deeper than {MAX_NESTING} levels")
            stack.append(_Call(atom, []))
            continue
        top = stack[-1]
        if mark != "," and bool(top.head) != (mark == "]"):
            raise _syntax_error(stack, f"unexpected {mark!r}")
        if closed is not None or atom or mark == "," or top.arguments:
            top.arguments.append(atom if closed is None else closed)
        closed = None if mark == "," else stack.pop() if top.head else stack.pop().arguments
        if not stack:
            if rest := text[match.end() :].strip("; \t\n"):
                raise InputError(f"unexpected {parts.described(rest)} after SDP[...]")
            return closed
    raise _syntax_error(stack, "a bracket is never closed; is the file cut off?")


def _syntax_error(stack: list[_Call], cause: str) -> InputError:
    indices = [len(call.arguments) for call in stack]  # argument, block, argument, row, column
    if len(indices) < 2 or indices[0] != 2:
        return InputError(cause)
    entry = f"entry ({indices[3]},{indices[4]}): " if len(indices) > 4 and indices[2] else ""
    return InputError(f"block {indices[1]}: {entry}{cause}")
