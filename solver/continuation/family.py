"""What the engine asks of a program: SDPs of one shape, for parameters that may change.

Because the shape is the same, an iterate of one SDP is a start for the next. A family usually
imposes only some of infinitely many constraints. It therefore checks a solution against all of
them, and can refine itself by those that fail, which is constraint generation.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, Protocol, Self, TypeVar

from flint import fmpq

from ..rigour import Rigour
from ..sdp.problem import SDP, Point
from ..sdp.terms import Terms

Verdict = Literal["excluded", "not excluded", "undecided"]
NO_BOUND = "no bound at this order"
Parameters_contra = TypeVar("Parameters_contra", contravariant=True)


@dataclass(frozen=True)
class Checked:
    """A functional that obeys all constraints, also those that the SDP leaves out."""

    coefficients: Sequence[fmpq]
    rigour: Rigour


@dataclass(frozen=True)
class Violations:
    """A point fails its check.

    `left_out` says, in the family's own terms, which constraints fail that the SDP leaves out,
    and `description` says so in words. Without any, the point's residuals are too large. `cause`
    may say more, for the case that the family cannot be refined.
    """

    left_out: Any = None
    description: str = "some levels"
    cause: str = ""


class Family(Protocol[Parameters_contra]):
    """A family must offer the first three. The others suit one that is whole on every rank."""

    precision: int

    def sdp(self, parameters: Parameters_contra, /) -> SDP: ...

    def with_precision(self, bits: int) -> Self: ...

    def terms(self, parameters: Parameters_contra, point: Point, /) -> Terms:
        """All that derivatives need of an SDP. A family may find them without building it."""
        return Terms.of(self.sdp(parameters), point)

    def start(self, parameters: Parameters_contra, /) -> Point | None:
        """A cold start, or None for the solver's own."""
        return None

    def check(self, parameters: Parameters_contra, point: Point, /) -> Checked | Violations:
        """Whether the point gives a functional. It may come from a file, so nothing is assumed."""
        return Violations()

    def refined(
        self, parameters: Parameters_contra, violations: Violations, point: Point, /
    ) -> Self | None:
        """The family with some of the constraints that the point violates; None if none is new."""
        return None

    def added_blocks(self, parameters: Parameters_contra, old: Self, /) -> SDP | None:
        """What refinement has added to `old`; None if it has also changed the blocks of `old`."""
        return None

    def carried_over(self, old: Self, point: Point, added: Point, /) -> Point:
        """A point of `old`, joined with one of the `added_blocks`."""
        return added

    def essence(self, point: Point) -> Point:
        """As much of a point as `check` needs. It is the same on all ranks."""
        return point

    def whole(self, point: Point) -> Point:
        """The team's point, from each rank's part. Only rank 0 need get it."""
        return point

    def own(self, point: Point) -> Point:
        """This rank's part of a whole point."""
        return point
