"""Modules that a release documented under another name. The old imports give the same objects."""

import importlib
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType

# None is a folder that is gone, and is kept empty for the modules that it held.
MOVED = {
    "sixpoint.functionals.all_levels": "sixpoint.functionals.banded.all_levels",
    "sixpoint.functionals.decomposition": "sixpoint.functionals.banded.decomposition",
    "sixpoint.functionals.positivity": "sixpoint.functionals.banded.positivity",
    "sixpoint.gap": None,
    "sixpoint.gap.spectrum": "sixpoint.problems.band_spectrum",
    "sixpoint.solver.build": "sixpoint.solver.formats.build",
}


class OldNames:
    """An import finder and loader for the names in `MOVED`."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in MOVED:
            return None
        return ModuleSpec(name, self, is_package=MOVED[name] is None)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if new := MOVED[module.__name__]:
            sys.modules[module.__name__] = importlib.import_module(new)
