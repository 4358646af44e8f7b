"""Public names: imported on first use, for a quick start, and with both spellings of a keyword."""

import ast
import importlib
import inspect
import sys
from collections.abc import Callable
from functools import cache, wraps
from typing import Any, TypeVar, cast

from .errors import InputError

Public = TypeVar("Public", bound=Callable[..., Any])
# The six-point paper writes prec and h, where SDPB and the four-point papers write the others.
SYNONYMS = {"precision": "prec", "prec": "precision", "dimension": "h"}


def load(package: str, name: str) -> Any:
    """The public `name`, from the module that the package imports it from for type checkers."""
    for node in ast.walk(_source(package)) if name in sys.modules[package].__all__ else ():
        if isinstance(node, ast.ImportFrom) and name in (alias.name for alias in node.names):
            return getattr(importlib.import_module(f".{node.module}", package), name)
    raise AttributeError(f"module {package!r} has no attribute {name!r}")


@cache
def _source(package: str) -> ast.Module:
    return ast.parse(inspect.getsource(sys.modules[package]))


def with_synonyms(public: Public) -> Public:
    """Let a function or a class take each keyword of `SYNONYMS` in place of its own."""
    if isinstance(public, type):
        public.__init__ = with_synonyms(public.__init__)  # type: ignore[misc]
        return cast(Public, public)
    names = inspect.signature(public).parameters

    @wraps(public)
    def call(*arguments: Any, **keywords: Any) -> Any:
        for other, own in SYNONYMS.items():
            if other in keywords and other not in names and own in names:
                if keywords.get(own) is not None:
                    raise InputError(f"{own} and {other} are the same option; give one of them")
                keywords[own] = keywords.pop(other)
        return public(*arguments, **keywords)

    return cast(Public, call)
