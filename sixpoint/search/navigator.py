"""What the search asks of a method."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import Enum, auto

from flint import fmpq

from ..functionals.derivatives import Functional
from ..solver.sdp.problem import SDP, Point


@dataclass(frozen=True)
class Exclusion:
    """A functional that excludes `gap`, the point that it came from, and how it was checked."""

    gap: fmpq
    functional: Functional
    evidence: str
    point: Point


class Doubt(Enum):
    """Why a point with t > 0 does not exclude its gap."""

    INEXACT = auto()  # its residues matter: iterate on
    UNIMPOSED = auto()  # it breaks a constraint that the program leaves out


class Navigator(ABC):
    """A program for each gap, all of one shape, whose optimum t is positive if the gap is excluded.

    `precision` may be raised, and `added` restored, between calls.
    """

    precision: int
    added: list[int]  # names the constraints that `tighten` has added

    @abstractmethod
    def sdp(self, gap: fmpq) -> SDP: ...

    @abstractmethod
    def confirm(self, gap: fmpq, point: Point) -> Exclusion | Doubt:
        """Check a nearly feasible point with t > 0."""

    def start(self, gap: fmpq) -> Point | None:
        """A cold start, or None for the solver's own."""
        return None

    def tighten(self, gap: fmpq, point: Point) -> bool:
        """Impose some of the constraints that the point breaks. False if none is new."""
        return False

    def carried_over(self, point: Point, fresh: Point) -> Point:
        """A point from before the last tightening, with the new constraints' parts from `fresh`."""
        return fresh

    def essence(self, point: Point) -> Point:
        """As much of a point as `confirm` needs. It is the same for all members of a team."""
        return point

    def whole(self, point: Point) -> Point:
        """The team's point, from each member's part. Only member 0 need get it."""
        return point

    def own(self, point: Point) -> Point:
        """This member's part of a whole point."""
        return point
