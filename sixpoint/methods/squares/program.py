"""The program of the sums of squares, and the check of its points."""

from dataclasses import replace
from functools import lru_cache, partial
from typing import Self

from flint import fmpq

from ...functionals.banded.positivity import band_pivots
from ...functionals.derivatives import basis, combine
from ...functionals.squares.regions import Region
from ...functionals.squares.repair import Decomposition, Repair
from ...solver.continuation.family import Checked, Violations
from ...solver.exact import dyadic
from ...solver.linalg.kernel import Matrices
from ...solver.parallel.team import Team
from ...solver.rigour import Rigour
from ...solver.sdp.factors import Plan
from ...solver.sdp.newton import NewtonSystem, PrecisionLost
from ...solver.sdp.problem import SDP, Point, State
from ...statement import F0Squared, Statement
from ...verification import Certificate, SymmetricCertificate, verify
from ..program import Program
from .equations import Equations
from .identity import Identity, Shape, by_candidate
from .rounding import exact_identities, proof_of

_CHECKED_ROWS = 120
_CHECKED_HEIGHTS = (fmpq(0), *(fmpq(2) ** power for power in range(-4, 10)))
_REPAIR_BITS, _REPAIRS = 64, 3  # gained by each move towards the equations, and how many are made


class SquaresProgram(Program):
    """It maximises t, or α(h)[F^φ] if there is an objective.

    Shapes and bases do not depend on the gap, so a point of one SDP can start another.
    """

    def __init__(
        self,
        shape: Shape,
        like: Statement,
        objective: F0Squared | None,
        precision: int,
        team: Team,
    ) -> None:
        self.precision, self._shape, self._objective = precision, shape, objective
        self._like, self._team = like, team
        self.accuracy = fmpq(1, 10**12 if like.d == 1 else 10**9)
        build = partial(Identity, shape, objective=objective, precision=precision, team=team)
        self._identities = lru_cache(maxsize=2)(build)

    def sdp(self, statement: Statement) -> SDP:
        identity, regions = self._identity(statement)
        return identity.equations.sdp(regions)

    def with_precision(self, bits: int) -> Self:
        return type(self)(self._shape, self._like, self._objective, bits, self._team)

    def start(self, statement: Statement) -> Point:
        """About as large as the solutions are. Each factor of 8 too much costs a step."""
        sdp, h, degree = self.sdp(statement), statement.h, self._shape.degree
        symmetric = self._shape.frame.symmetric
        if self._objective:
            size = 10 ** (degree + 2) if symmetric else 100 ** (degree + 2)
            return sdp.start(size, size)
        if by_candidate(statement):
            least = 100 * max(fmpq(1), 1 / (10 * h)) ** 2
            if symmetric:
                return sdp.start(1, least * fmpq(5, 2) ** degree)
            return sdp.start(fmpq(1000, 3 ** min(degree, 10)), least * 18**degree)
        size = 1 if symmetric else 1000
        return sdp.start(size * max(h, fmpq(1)) ** degree, size)

    def whole(self, point: Point) -> Point:
        return self._equations.whole(point)

    essence = whole

    def own(self, point: Point) -> Point:
        return self._equations.own(point)

    def check(self, statement: Statement, point: Point) -> Checked | Violations:
        if (Y := self._feasible_Y(statement, point)) is None:
            return Violations()
        identity, regions = self._identity(statement)
        coefficients = identity.equations.coefficients(regions, Y, point.y)
        if self._objective and statement.d == 1:  # A second opinion, which no square enters.
            alpha = combine(basis(self._shape.Lambda, statement.h), coefficients)
            for height in _CHECKED_HEIGHTS:
                if band_pivots(alpha, statement.gap + height, _CHECKED_ROWS).status != "positive":
                    return Violations()
        return Checked(coefficients, Rigour.NUMERICAL)

    def certificate(
        self, statement: Statement, point: Point
    ) -> Certificate | SymmetricCertificate | None:
        """The farther the point is from the optimum, the fewer digits the proof needs."""
        if (Y := self._feasible_Y(statement, point)) is None:
            return None
        (identity, regions), shape = self._identity(statement), self._shape
        alpha = identity.equations.coefficients(regions, Y, point.y)
        t = fmpq(0) if self._objective else point.y.entries()[0][0]
        repairs = [
            Repair(statement.h, shape.Lambda, shape.level, region, moves_alpha=not index)
            for index, region in enumerate(regions)
        ]
        solutions = [
            Decomposition(alpha, t, matrices) for matrices in identity.gram_matrices(Y, repairs)
        ]
        for exact in exact_identities(repairs, solutions, self.precision):
            proof = proof_of(shape, self._lowered(statement), self._objective, repairs, exact)
            if verify(proof).valid:
                return proof
        return None

    @property
    def _equations(self) -> Equations:
        return self._identity(self._like)[0].equations

    def _identity(self, statement: Statement) -> tuple[Identity, list[Region]]:
        """The identity to use, and the regions in it."""
        identity = self._identities(statement.with_gap(self._top(statement)))
        return identity, identity.regions(self._lowered(statement))

    def _top(self, statement: Statement) -> fmpq:
        above_2h = (21 * statement.h + 1) / 10
        if self._objective:
            return statement.gap
        return above_2h if statement.is_plain else max(above_2h, self._like.gap, statement.gap)

    def _lowered(self, statement: Statement) -> Statement:
        """Far above 2h, a plain gap is lowered. That is excluded too, and implies more."""
        return statement.with_gap(min(statement.gap, self._top(statement)))

    def _feasible_Y(self, statement: Statement, point: Point) -> Matrices | None:
        """Y without its dual residual δ, moved as little as possible in the metric of the cone.

        With X = Y⁻¹, the squared length of that move is δᵀS⁻¹δ, whatever the scale of the
        equations, and any length below 1 stays inside the cone. None if it is not that short, or
        if t ≤ 0.
        """
        sdp = self.sdp(statement)
        point = self.own(point)
        factors = point.Y.cholesky()
        if not (self._objective or point.y.entries()[0][0] > 0):
            return None
        if any(sdp.team.gather(any(factors.skipped))):
            return None
        state = State.of(sdp, replace(point, X=factors.inverse.gram()), P=point.Y)  # P is not used.
        try:
            system = NewtonSystem(sdp, state, Plan(_REPAIR_BITS))
        except PrecisionLost:
            return None
        Y, none = point.Y, sdp.b * 0
        if not 0 <= system.square(state.delta, none) < fmpq(1, 4):
            return None
        for _ in range(_REPAIRS):
            Y += system.dual_repair(state)
            state = replace(state, delta=state.slack - sdp.constraints.apply(Y))
        is_gone = system.square(state.delta, none) < dyadic(1, -_REPAIR_BITS)
        return Y if is_gone else None
