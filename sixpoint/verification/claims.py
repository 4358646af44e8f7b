"""What a certificate holds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from flint import (
    fmpq,
    fmpq_mat,
)

from .formulas import Formula

MAX_DEGREE, MAX_HEAD = 20, 100

Triple = tuple[int, int, int]


class Move(NamedTuple):
    """Moves Δ^a m^b·w_m F_m F_{m+k−j} from block m to block m − j, at one `level` m or at all."""

    j: int
    k: int
    a: int
    b: int
    level: int | None = None


@dataclass(frozen=True)
class Isolated:
    """Why α is positive at one dimension: `moves`, or squares whose factor is m − `head`."""

    Delta: fmpq
    head: int = 0
    squares: Sequence[fmpq_mat] = ()
    gap_squares: Sequence[fmpq_mat] = ()
    moves: Mapping[Move, fmpq] | None = None


class Estimate(NamedTuple):
    """An approximate four-point function, for which α(h)[F^φ] ≥ `least` is taken on trust."""

    name: str
    least: fmpq


class Objective(NamedTuple):
    """The sum of F₀(1/3)² at the dimension `Delta` is at most, or if `lower` at least, `bound`."""

    Delta: fmpq
    lower: bool
    bound: fmpq


@dataclass(frozen=True)
class Certificate:
    """The claim α − t·1 = Σ_q σ(squares[q]) + (Δ − gap) Σ_q σ(gap_squares[q]), at a level.

    With `moves`, the claim is instead that they make α − t·1 a sum of positive blocks.
    """

    h: fmpq
    Lambda: int
    level: int
    gap: fmpq
    t: fmpq
    functional: Mapping[Triple, fmpq] = field(repr=False)
    squares: Sequence[fmpq_mat] = field(default=(), repr=False)
    gap_squares: Sequence[fmpq_mat] = field(default=(), repr=False)
    moves: Mapping[Move, fmpq] | None = field(default=None, repr=False)
    isolated: Sequence[Isolated] = field(default=(), repr=False)
    correlator: Formula | Estimate | None = field(default=None, repr=False)
    objective: Objective | None = field(default=None, repr=False)
