"""What a search for the best functional hands back, whichever method made it."""

from dataclasses import dataclass

from flint import fmpq


@dataclass(frozen=True)
class Found:
    """The coefficients in `basis(Lambda, h)` of a checked functional, or None and the `trouble`."""

    coefficients: tuple[fmpq, ...] | None
    iterations: int
    precision: int
    trouble: str = ""
