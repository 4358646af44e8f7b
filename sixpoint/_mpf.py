"""The type of approximate results. It has a module to itself because mpmath is slow to import."""

import mpmath

from .solver.exact import formatted


class Approximate(mpmath.mpf):  # type: ignore[misc]
    """An mpmath real that takes the formats of a float."""

    __slots__ = ()

    def __format__(self, specification: str) -> str:
        return formatted(self, specification)
