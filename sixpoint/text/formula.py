"""Formulas as people type them, such as 2h+1 or (chi/(1-chi))^(2h), read into a tree."""

import re
from collections.abc import Collection, Mapping
from typing import Any, NoReturn

from flint import fmpq

from ..solver.errors import InputError
from ..solver.exact import Real, rational
from ..verification import ARITHMETIC, FUNCTIONS, MAX_DEPTH, NAMES, Formula

MAX_LENGTH = 10_000
_TOKEN = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?|[A-Za-z_]\w*|\*\*|\S", re.ASCII)
_SPELLINGS = str.maketrans(
    {"−": "-", "·": "*", "×": "*", "χ": " chi ", "π": " pi ", "Δ": " Delta ", "Γ": " gamma "}
)
_SYNONYMS = {"**": "^", "ln": "log", "arcsin": "asin", "arccos": "acos", "arctan": "atan"}
_SYNONYMS |= {"hypergeometric2f1": "hyp2f1", "zb": "zbar"}
_BRACKETS = {"(": ")", "[": "]", "{": "}"}
_DIMENSIONS = "h", "d1", "delta"


def parse(text: str, names: Collection[str], place: str) -> Formula:
    """The tree of a formula in these `names`. Nothing in the text is ever run."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"{place}: a formula has at most {MAX_LENGTH} characters")
    parser = _Parser(text, names, place)
    tree = parser.sum()
    if parser.next:
        parser.fail(f"did not expect {parser.next!r}")
    return _checked(tree, place)


def written_in(value: Real, name: str, known: Mapping[str, fmpq]) -> fmpq:
    """An exact number, which as text may use the `known` dimensions: 2h+1, 9h/5, 3D1-3h."""
    text = str(value) if getattr(value, "free_symbols", None) else value
    if not (isinstance(text, str) and known and re.search("|".join(_DIMENSIONS), _plain(text))):
        return rational(value, name)

    def exact(tree: Formula) -> fmpq:
        if not isinstance(tree, tuple):
            return known[tree] if isinstance(tree, str) else tree
        if tree[0] not in ("+", "-", "*", "/"):
            raise InputError(f"{name}: use only + - * and /, so that the value is exact")
        return fmpq(ARITHMETIC[tree[0]](exact(tree[1]), exact(tree[2])))

    try:
        return exact(parse(text, known, name))
    except ZeroDivisionError:
        raise InputError(f"{name}: the formula divides by zero") from None


def written_in_h(value: Real, name: str, h: fmpq) -> fmpq:
    return written_in(value, name, {"h": h})


def from_sympy(expression: Any, place: str, d: int = 1) -> Formula:
    """The tree of a SymPy expression: in h and any one other symbol, or in z, zbar and Delta."""
    others = {str(symbol) for symbol in expression.free_symbols} - {"h"}
    if d == 1 and len(others) > 1:
        raise InputError(f"{place}: use only h and χ, not {', '.join(sorted(others))}")

    def tree(node: Any) -> Formula:
        kind = type(node).__name__
        if node.is_Symbol and d == 1:
            return "h" if str(node) == "h" else "chi"
        if node.is_Symbol:
            return parse(str(node), NAMES[d], place)
        if node.is_Number:
            return rational(str(node), place)
        if kind in ("Pi", "Exp1"):
            return "pi" if kind == "Pi" else ("exp", fmpq(1))
        if kind == "conjugate" and d == 2 and tree(node.args[0]) == "z":
            return "zbar"
        if kind == "hyper" and (len(node.ap), len(node.bq)) == (2, 1):
            return "hyp2f1", *map(tree, (*node.ap, *node.bq, node.argument))
        if FUNCTIONS.get(kind.lower()) == len(node.args):
            return kind.lower(), *map(tree, node.args)
        if kind not in ("Add", "Mul", "Pow"):
            raise InputError(f"{place}: {kind} is not one of {', '.join(FUNCTIONS)}")
        result, *rest = map(tree, node.args)
        for argument in rest:
            result = {"Add": "+", "Mul": "*", "Pow": "^"}[kind], result, argument
        return result

    return _checked(tree(expression), place)


def _checked(tree: Formula, place: str) -> Formula:
    layer = [(tree, False)]  # each node, and whether it lies in a parameter of ₂F₁
    for _ in range(MAX_DEPTH):
        if any(is_parameter and node in ("chi", "z", "zbar") for node, is_parameter in layer):
            raise InputError(f"{place}: in hyp2f1(a, b, c, x), only x may have a cross-ratio")
        layer = [
            (child, is_parameter or (node[0] == "hyp2f1" and index < 3))
            for node, is_parameter in layer
            if isinstance(node, tuple)
            for index, child in enumerate(node[1:])
        ]
    if layer:
        raise InputError(f"{place}: the formula has more than {MAX_DEPTH} nested operations")
    return tree


def _plain(text: str) -> str:
    text = re.sub(r"(?<=[\d.])\*\^", "e", text).replace("z̄", " zbar ").replace("Δφ", "Δ")
    return " ".join(text.translate(_SPELLINGS).lower().split())


class _Parser:
    """Recursive descent. A product may lack its sign, unless that is ambiguous, as in h/2chi.

    A fraction of two numbers before a dimension is its coefficient, so 1/2h is half of h.
    """

    def __init__(self, text: str, names: Collection[str], place: str) -> None:
        self._text, self._place, self._depth = text, place, 0
        self._names = {name.lower(): name for name in names}
        self._tokens = [_SYNONYMS.get(word, word) for word in _TOKEN.findall(_plain(text))[::-1]]

    @property
    def next(self) -> str:
        return self._tokens[-1] if self._tokens else ""

    def fail(self, cause: str) -> NoReturn:
        shown = self._text if len(self._text) <= 60 else self._text[:57] + "..."
        raise InputError(f"{self._place}: in {shown!r}, {cause}")

    def sum(self) -> Formula:
        tree = self._product()
        while self.next in ("+", "-"):
            tree = self._tokens.pop(), tree, self._product()
        return tree

    def _product(self) -> Formula:
        tree, last = self._signed(), ""
        while self.next in ("*", "/") or self._lacks_sign():
            if self._lacks_sign() and last == "/":
                is_fraction = all(isinstance(part, fmpq) for part in tree[1:])
                if not (is_fraction and self.next in _DIMENSIONS):
                    self.fail("a product after / is ambiguous; add brackets: a/(b c) or (a/b) c")
            last = "*" if self._lacks_sign() else self._tokens.pop()
            tree = last, tree, self._signed()
        return tree

    def _lacks_sign(self) -> bool:
        return self.next[:1].isalpha() or self.next in _BRACKETS

    def _signed(self) -> Formula:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            self.fail(f"there are more than {MAX_DEPTH} nested operations")
        if self.next in ("+", "-"):
            sign, tree = self._tokens.pop(), self._signed()
            if sign == "-":
                tree = -tree if isinstance(tree, fmpq) else ("*", fmpq(-1), tree)
        else:
            tree = self._atom()
            if self.next == "^":
                tree = self._tokens.pop(), tree, self._exponent()
        self._depth -= 1
        return tree

    def _exponent(self) -> Formula:
        bracketed = self.next in _BRACKETS
        tree = self._signed()
        if not bracketed and self.next in _DIMENSIONS:
            self.fail("the exponent is ambiguous; add brackets, as in chi^(2h)")
        return tree

    def _closed_by(self, mark: str) -> Formula:
        tree = self.sum()
        if self.next != mark:
            self.fail(f"expected {mark!r}" + f", not {self.next!r}" * bool(self.next))
        self._tokens.pop()
        return tree

    def _atom(self) -> Formula:
        if not self.next:
            self.fail("the end comes too soon")
        word = self._tokens.pop()
        if word in _BRACKETS:
            return self._closed_by(_BRACKETS[word])
        if word in FUNCTIONS:
            if self.next not in _BRACKETS:
                self.fail(f"{word} needs brackets")
            closing = _BRACKETS[self._tokens.pop()]
            return word, *map(self._closed_by, [","] * (FUNCTIONS[word] - 1) + [closing])
        if word in self._names:
            return self._names[word]
        if re.match(r"\.?[0-9]", word):
            return rational(word, self._place)
        if word == "|":
            self.fail("write |x| as abs(x)")
        known = f"; it may use {', '.join(self._names.values())}" if word[0].isalpha() else ""
        self.fail(f"did not expect {word!r}{known}")
