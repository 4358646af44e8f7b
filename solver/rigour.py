"""The kinds of evidence that a result can have."""

from enum import StrEnum


class Rigour(StrEnum):
    """What a result rests on. Each member equals its name in lower case, as a string.

    - `proved`: every step was checked in exact or ball arithmetic, and nothing was truncated.
    - `numerical`: positivity was checked in floating point, or on truncated blocks.
    - `conditional`: the four-point input is approximate, and its error is an estimate.
    """

    PROVED = "proved"
    NUMERICAL = "numerical"
    CONDITIONAL = "conditional"
