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
    from .spectrum.extraction import (
        BlockSpectrum,
        Zero,
        extract_spectrum,
        read_solution,
        write_spectrum,
    )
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

_EXPORTS = {
    "formats.build": ("Constraint", "DampedRational", "build_pmp"),
    "errors": ("ComputationError", "InputError"),
    "formats": ("convert_pmp", "read_pmp", "write_pmp"),
    "formats.conversion": ("convert_to_sdp",),
    "formats.sdp.converted": ("ConvertedSDP", "read_sdp"),
    "formats.sdp.writing": ("write_sdp",),
    "sdp.interior_point": ("Reason",),
    "parallel.mpi": ("current_team",),
    "pmp.program": ("PMP",),
    "driver.results": ("Solution",),
    "sdp.settings": ("Settings",),
    "skydiving": (
        "DiveOptions",
        "DiveResult",
        "DiveStatus",
        "NavigatorValue",
        "ObjectiveEstimate",
        "Waypoint",
        "approx_objective",
        "navigator",
        "skydive",
    ),
    "driver.checking": ("Check", "check"),
    "driver.job": ("solve",),
    "spectrum.files": ("find_spectrum",),
    "spectrum.extraction": (
        "BlockSpectrum",
        "Zero",
        "extract_spectrum",
        "read_solution",
        "write_spectrum",
    ),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        return load(__name__, _EXPORTS, name)

    def __dir__() -> list[str]:
        return __all__
