"""Skydiving (arXiv:2307.13046): move the parameters of a program while solving it.

Equation numbers in this package are that paper's.
"""

from typing import TYPE_CHECKING

from ..exports import load

if TYPE_CHECKING:
    from .dive import DiveStatus
    from .estimates import NavigatorValue, ObjectiveEstimate, approx_objective, navigator
    from .options import DiveOptions
    from .path import Waypoint
    from .search import DiveResult, skydive

__all__ = [
    "DiveOptions",
    "DiveResult",
    "DiveStatus",
    "NavigatorValue",
    "ObjectiveEstimate",
    "Waypoint",
    "approx_objective",
    "navigator",
    "skydive",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        return load(__name__, name)
