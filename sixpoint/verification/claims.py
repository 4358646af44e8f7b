"""What a certificate holds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import Literal, NamedTuple, get_args

from flint import fmpq, fmpq_mat

from .formulas import Formula

MAX_DEGREE, MAX_HEAD = 20, 100

Orders = tuple[int, ...]  # (p, q, r) for each copy of sl(2)


Kind = Literal["line", "wedge", "isolated"]
Factor = Literal["one", "dimension", "twist", "spin", "level"]
KINDS, FACTORS = get_args(Kind), get_args(Factor)


@dataclass(frozen=True)
class Cone:
    """A sum of squares of `monomials`, which have (i, u, v) for each copy, times a factor.

    The factor is 1, Δ − `Delta`, 2K − `twist`, J − `spin`, or m + m̄ − `head`, with the numbers of
    the region. The squares have the matrix `matrix`, or `basis`·`matrix`·`basis`ᵀ.
    """

    charges: tuple[int, ...]
    factor: Factor
    monomials: Sequence[tuple[int, ...]]
    matrix: fmpq_mat
    basis: fmpq_mat | None = None


@dataclass(frozen=True)
class Region:
    """A part of the spectrum, and the cones whose sum is α − t·1 there.

    A line has one spin and the dimensions from `Delta` on. A wedge has the spins from `spin` on,
    the twists from `twist` on and the dimensions from `Delta` on. An isolated operator has one
    spin and one dimension.
    """

    kind: Kind
    spin: int
    Delta: fmpq
    cones: Sequence[Cone] = field(repr=False)
    twist: fmpq = field(default_factory=fmpq)
    head: int = 0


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
    """The sum of F₀(1/3)², or of V², at `Delta` is at most, or if `lower` at least, `bound`."""

    Delta: fmpq
    lower: bool
    bound: fmpq
    spin: int = 0


@dataclass(frozen=True)
class Certificate:
    """In the paper's frame, α − t·1 = Σ_q σ(squares[q]) + (Δ − gap) Σ_q σ(gap_squares[q]).

    The left side is first rescaled by `level`. With `moves`, the claim is instead that they make
    α − t·1 a sum of positive blocks.
    """

    h: fmpq
    Lambda: int
    level: int
    gap: fmpq
    t: fmpq
    functional: Mapping[Orders, fmpq] = field(repr=False)
    squares: Sequence[fmpq_mat] = field(default=(), repr=False)
    gap_squares: Sequence[fmpq_mat] = field(default=(), repr=False)
    moves: Mapping[Move, fmpq] | None = field(default=None, repr=False)
    isolated: Sequence[Isolated] = field(default=(), repr=False)
    correlator: Formula | Estimate | None = field(default=None, repr=False)
    objective: Objective | None = field(default=None, repr=False)

    d = 1
    symmetric = False

    @property
    def dimension(self) -> fmpq:
        return self.h

    @cached_property
    def regions(self) -> list[Region]:
        """The continuum and then the isolated dimensions, with their squares as cones."""

        def cones(part: Certificate | Isolated, factor: Factor) -> list[Cone]:
            degree, fixed = self.Lambda + 2 * self.level, part is not self
            sides: tuple[tuple[Factor, Sequence[fmpq_mat]], ...]
            sides = ("one", part.squares), (factor, part.gap_squares)
            return [
                Cone((q,), name, square_monomials(q, degree - (name != "one"), fixed), Y)
                for name, matrices in sides
                for q, Y in enumerate(matrices)
            ]

        return [
            Region("line", 0, self.gap, cones(self, "dimension")),
            *(
                Region("isolated", 0, x.Delta, cones(x, "level"), head=x.head)
                for x in self.isolated
            ),
        ]


@dataclass(frozen=True)
class SymmetricCertificate:
    """In the symmetric frame of `d` dimensions, α − t·1 is a sum of squares on every region.

    `dimension` is that of φ. `gap` is the one among the regions' gaps that was asked about.
    """

    d: int
    dimension: fmpq
    Lambda: int
    gap: fmpq
    t: fmpq
    functional: Mapping[Orders, fmpq] = field(repr=False)
    regions: Sequence[Region] = field(repr=False)
    correlator: Formula | Estimate | None = field(default=None, repr=False)
    objective: Objective | None = field(default=None, repr=False)

    level = 0
    symmetric = True


def square_monomials(q: int, degree: int, isolated: bool) -> list[tuple[int, ...]]:
    """The (i, u, v) that label the rows of a matrix in the paper's frame, in order."""
    powers = range(degree // 2 + 1)
    candidates = product(range(-degree, degree + 1), [0] if isolated else powers, powers)
    return [(i, u, v) for i, u, v in candidates if abs(i) + abs(i - q) + 2 * (u + v) <= degree]
