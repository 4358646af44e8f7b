"""Semidefinite programming in arbitrary precision. The names in `__all__` are the public API."""

from typing import TYPE_CHECKING

from .exports import load

if TYPE_CHECKING:
    from .driver.checking import Check, check
    from .driver.job import solve
    from .driver.results import Solution
    from .errors import ComputationError, InputError
    from .formats import convert_pmp, read_pmp, write_pmp
    from .formats.build import Constraint, DampedRational, build_pmp
    from .formats.conversion import convert_to_sdp
    from .formats.sdp.converted import ConvertedSDP, read_sdp
    from .formats.sdp.writing import write_sdp
    from .parallel.mpi import current_team
    from .pmp.program import PMP
    from .sdp.interior_point import Reason
    from .sdp.settings import Settings
    from .skydiving import (
        DiveOptions,
        DiveResult,
        DiveStatus,
        NavigatorValue,
        ObjectiveEstimate,
        Waypoint,
        approx_objective,
        navigator,
        skydive,
    )
    from .spectrum.block import BlockSpectrum, Zero
    from .spectrum.extraction import extract_spectrum, read_solution, write_spectrum
    from .spectrum.files import find_spectrum

__all__ = [
    "PMP",
    "BlockSpectrum",
    "Check",
    "ComputationError",
    "Constraint",
    "ConvertedSDP",
    "DampedRational",
    "DiveOptions",
    "DiveResult",
    "DiveStatus",
    "InputError",
    "NavigatorValue",
    "ObjectiveEstimate",
    "Reason",
    "Settings",
    "Solution",
    "Waypoint",
    "Zero",
    "approx_objective",
    "build_pmp",
    "check",
    "convert_pmp",
    "convert_to_sdp",
    "current_team",
    "extract_spectrum",
    "find_spectrum",
    "navigator",
    "read_pmp",
    "read_sdp",
    "read_solution",
    "skydive",
    "solve",
    "write_pmp",
    "write_sdp",
    "write_spectrum",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        return load(__name__, name)

    def __dir__() -> list[str]:
        return __all__
