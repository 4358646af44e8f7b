"""What the two arrangements of the equations, `combined` and `blocks`, have in common."""

import random
from collections.abc import Sequence
from typing import Protocol

from flint import fmpq

from ...functionals.squares.regions import Region
from ...solver.errors import ComputationError
from ...solver.linalg.kernel import MAX_PRECISION, Matrices
from ...solver.sdp.problem import SDP, Point
from .cones import Cone, Part


class Equations(Protocol):
    """The SDPs for Σ σ(Y) + τ·E = α on all parts. `regions` belong to the first parts.

    Either ν(α) = 1 and τ = t is maximised, or τ = 1 and ν(α) is.
    """

    def sdp(self, regions: Sequence[Region]) -> SDP: ...

    def coefficients(self, regions: Sequence[Region], Y: Matrices, y: Matrices) -> list[fmpq]:
        """Of α, at a point without a dual residual."""

    def whole_cones(self, own: Matrices) -> Matrices:
        """A matrix for every cone, from those that each rank holds."""

    def whole(self, point: Point) -> Point: ...

    def own(self, point: Point) -> Point:
        """This rank's part of a point, which may be that part already."""


def setup_precision(precision: int) -> int:
    """Bits for the set-up, which must tell a dependent equation from an ill-conditioned one."""
    return min(2 * precision, MAX_PRECISION)


def too_few_bits(precision: int) -> ComputationError:
    return ComputationError(f"{precision} bits are too few for these squares; raise --prec")


def vectors_of(
    parts: Sequence[Part], index: int, cones: Sequence[Cone], regions: Sequence[Region]
) -> Matrices:
    return parts[index].vectors(cones, regions[index] if index < len(regions) else None)


def below(matrices: Sequence[Matrices]) -> Matrices:
    """Single matrices, one below the other."""
    return Matrices.join(matrices).stack([range(len(matrices))])


def beside(matrices: Sequence[Matrices]) -> Matrices:
    return below([matrix.T for matrix in matrices]).T


def annihilator(functionals: Matrices, fit: Matrices) -> Matrices:
    """A basis of the rows that cancel every functional: generic rows, less their projections.

    Generic rows are well conditioned, and stay so when the last few are dropped.
    """
    ((entries, count),) = functionals.shapes
    generator = random.Random(0)
    numbers = [int(2001 * generator.random()) - 1000 for _ in range((entries - count) * entries)]
    rows = Matrices.of([(entries - count, entries)], numbers, fit.precision)
    return rows - (rows @ functionals) @ fit
