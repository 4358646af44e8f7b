"""The processes that share one SDP's blocks. The solver reaches other blocks only through this."""

from typing import TypeVar

from flint import fmpq

from .kernel import Matrices

T = TypeVar("T")


class Team:
    """A team of one. A team of several overrides `gather` and `total`.

    Every member makes the same calls in the same order, and gets the same results.
    """

    def gather(self, value: T) -> list[T]:
        """Each member's value, in the members' order."""
        return [value]

    def total(self, part: Matrices) -> Matrices:
        """The sum of the members' matrices."""
        return part

    def sum(self, part: fmpq) -> fmpq:
        return sum(self.gather(part), fmpq(0))
