"""Public names that are imported on first use, which keeps the command line quick to start."""

import importlib
from collections.abc import Mapping, Sequence
from typing import Any


def load(package: str, exports: Mapping[str, Sequence[str]], name: str) -> Any:
    """The public `name` of `package`, from the module under which `exports` lists it."""
    for module, names in exports.items():
        if name in names:
            return getattr(importlib.import_module(f"{package}.{module}"), name)
    raise AttributeError(f"module {package!r} has no attribute {name!r}")
