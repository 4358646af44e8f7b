"""The processes that share one SDP's blocks. The solver reaches other blocks only through this."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any, TypeVar

from flint import fmpq

from ..linalg.kernel import Matrices

T = TypeVar("T")


class Team:
    """A team of one; `mpi.current_team` gives a team of several.

    Every rank makes the same calls in the same order, and gets the same results.
    """

    rank = 0
    size = 1
    threads: int | None = None  # a rank's share of the cores; None is all of them

    def gather(self, value: T) -> list[T]:
        """Each rank's value, in the ranks' order."""
        return [value]

    def collect(self, value: T) -> list[T]:
        """As `gather` for rank 0, and empty for the others, who are spared the memory."""
        return [value]

    def scatter(self, values: Sequence[T]) -> T:
        """This rank's item of rank 0's list. The others' lists are ignored."""
        return values[0]

    def total(self, part: Matrices, lower_only: bool = False) -> Matrices:
        """The sum of the ranks' matrices. `lower_only` sums one square matrix's lower triangle."""
        return part

    def add_up(self, doubles: memoryview) -> None:
        """Replace whole numbers by their sums over the ranks. These are exact, in any order."""

    def together(self) -> AbstractContextManager[None]:
        """A block in which an exception on one rank is raised on all, so that none waits."""
        return nullcontext()

    def sum(self, part: fmpq) -> fmpq:
        return sum(self.gather(part), fmpq(0))

    def first_failing(self, tests: Sequence[Callable[[], bool]]) -> int | None:
        """The place of the first test that fails. The ranks take one each, round by round."""
        for start in range(0, len(tests), self.size):
            own = start + self.rank
            passed = self.gather(own >= len(tests) or tests[own]())
            if not all(passed):
                return start + passed.index(False)
        return None

    def maxima(self, values: Sequence[Any]) -> list[Any]:
        """The largest over the ranks, place by place."""
        return [max(column) for column in zip(*self.gather(values), strict=True)]
