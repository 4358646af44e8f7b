"""Semidefinite programming in arbitrary precision. The names in `__all__` are the public API."""

from typing import TYPE_CHECKING

from .exports import load

if TYPE_CHECKING:
    from .build import Constraint, DampedRational, build_pmp
    from .errors import ComputationError, InputError
    from .formats import convert_pmp, read_pmp, write_pmp
    from .pmp import PMP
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
    from .solving import solve
    from .spectrum import BlockSpectrum, Zero, extract_spectrum

__all__ = [
    "PMP",
    "BlockSpectrum",
    "ComputationError",
    "Constraint",
    "DampedRational",
    "DiveOptions",
    "DiveResult",
    "DiveStatus",
    "InputError",
    "NavigatorValue",
    "ObjectiveEstimate",
    "Waypoint",
    "Zero",
    "approx_objective",
    "build_pmp",
    "convert_pmp",
    "extract_spectrum",
    "navigator",
    "read_pmp",
    "skydive",
    "solve",
    "write_pmp",
]

_EXPORTS = {
    "build": ("Constraint", "DampedRational", "build_pmp"),
    "errors": ("ComputationError", "InputError"),
    "formats": ("convert_pmp", "read_pmp", "write_pmp"),
    "pmp": ("PMP",),
    "solving": ("solve",),
    "spectrum": ("BlockSpectrum", "Zero", "extract_spectrum"),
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
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        return load(__name__, _EXPORTS, name)

    def __dir__() -> list[str]:
        return __all__
