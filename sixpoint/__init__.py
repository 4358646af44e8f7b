"""The numerical six-point conformal bootstrap. The names in `__all__` are the public API."""

import importlib
import os
import sys
from typing import TYPE_CHECKING

from ._moved import OldNames

# In a clone, `solver` and `functionals` lie beside this folder, not in it.
if not os.path.isdir(os.path.join(os.path.dirname(__file__), "solver")):
    __path__ = [*__path__, os.path.dirname(os.path.dirname(__file__))]
sys.meta_path.insert(0, OldNames())

from .solver.exports import load  # noqa: E402

__version__ = "0.4.0"

if TYPE_CHECKING:
    from . import scalars as scalars
    from . import solver as solver
    from .ads.deformations import Perturbation, perturbation
    from .cli.sdpb.scripts import sdpb_tools
    from .comb import CombBlock, comb_block
    from .correlators.flow import Flow, flow
    from .functional_files import (
        format_functionals,
        generate_functionals,
        load_functionals,
        save_functionals,
    )
    from .functional_set import FunctionalSet, derivative_functionals
    from .methods.banded.method import Banded
    from .methods.squares.method import Squares
    from .plots.choose import Plot, plot
    from .problems.band_spectrum import ExtremalSpectrum, spectrum_of
    from .problems.four_point import FourPointBound, four_point_max, four_point_pmp
    from .problems.gap import GapBound, gap_max, gap_pmp
    from .problems.triple import TripleBound, triple_max
    from .scans.run import scan
    from .scans.table import Scan, read_scan
    from .search.answer import Answer, SearchInterrupted
    from .search.calls import decide, find_edge, optimum
    from .solver.continuation.context import Context
    from .solver.errors import ComputationError, InputError
    from .solver.rigour import Rigour
    from .statement import Above, At, F0Squared, Statement
    from .verification import CertificateError, Verification, verify

__all__ = [
    "Above",
    "Answer",
    "At",
    "Banded",
    "CertificateError",
    "CombBlock",
    "ComputationError",
    "Context",
    "ExtremalSpectrum",
    "F0Squared",
    "Flow",
    "FourPointBound",
    "FunctionalSet",
    "GapBound",
    "InputError",
    "Perturbation",
    "Plot",
    "Rigour",
    "Scan",
    "SearchInterrupted",
    "Squares",
    "Statement",
    "TripleBound",
    "Verification",
    "comb_block",
    "decide",
    "derivative_functionals",
    "find_edge",
    "flow",
    "format_functionals",
    "four_point_max",
    "four_point_pmp",
    "gap_max",
    "gap_pmp",
    "generate_functionals",
    "load_functionals",
    "optimum",
    "perturbation",
    "plot",
    "read_scan",
    "save_functionals",
    "scan",
    "sdpb_tools",
    "spectrum_of",
    "triple_max",
    "verify",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in ("scalars", "solver"):
            return importlib.import_module(f"{__name__}.{name}")
        return load(__name__, name)

    def __dir__() -> list[str]:
        return [*__all__, "scalars", "solver"]
