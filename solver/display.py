"""How results show themselves: one short line, or a table in a notebook."""

import html
from collections.abc import Callable, Mapping
from dataclasses import fields
from fractions import Fraction
from typing import Any, TypeVar

from flint import fmpq

from .exact import decimal

T = TypeVar("T")
_DIGITS, _ITEMS = 10, 4


def brief(*headline: str) -> Callable[[type[T]], type[T]]:
    """Give a dataclass a `repr` of these attributes, and a table of all for notebooks."""

    def line(self: Any) -> str:
        values = ((name, getattr(self, name)) for name in headline)
        shown = (f"{name}={_short(value)}" for name, value in values if value is not None)
        return f"{type(self).__name__}({', '.join(shown)})"

    def table(self: Any) -> str:
        names = dict.fromkeys([*headline, *(f.name for f in fields(self) if f.name[0] != "_")])
        values = {name: x for name in names if (x := getattr(self, name)) is not None}
        texts = {name: x if isinstance(x, str) else _short(x) for name, x in values.items()}
        rows = (
            f"<tr><th>{name}</th><td>{html.escape(text)}</td></tr>"
            for name, text in texts.items()
            if text not in ("", "()")
        )
        return f"<table><caption>{type(self).__name__}</caption>{''.join(rows)}</table>"

    def decorate(result: type[T]) -> type[T]:
        for name, method in ("__repr__", line), ("_repr_html_", table):
            setattr(result, name, method)
        return result

    return decorate


def _short(value: Any) -> str:
    if isinstance(value, Fraction | fmpq) or hasattr(value, "_mpf_"):
        return decimal(value, _DIGITS)
    if isinstance(value, str):
        return repr(str(value) if len(value) <= 60 else f"{value[:57]}...")
    if isinstance(value, tuple | list) and len(value) <= _ITEMS:
        text = f"({', '.join(map(_short, value))})"
        if len(text) <= 100:
            return text
    return f"<{len(value)} items>" if isinstance(value, tuple | list | Mapping) else repr(value)
