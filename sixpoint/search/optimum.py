"""What the searches for the best functional share, whichever method makes them."""

from collections.abc import Callable
from dataclasses import dataclass

from flint import fmpq

from ..solver.sdp.interior_point import Iteration


@dataclass(frozen=True)
class Found:
    """The coefficients in `basis(Lambda, h)` of a checked functional, or None.

    `evidence` says how it was checked, or why there is none.
    """

    coefficients: tuple[fmpq, ...] | None
    evidence: str
    iterations: int
    precision: int


def step_reporter(report: Callable[[str], None]) -> Callable[[Iteration], None]:
    """A callback for the solver that passes each step on as a line of text."""

    def on_step(iteration: Iteration) -> None:
        gap = float(iteration.system.state.duality_gap)
        report(f"iteration {iteration.number}, duality gap {gap:.1e}")

    return on_step
