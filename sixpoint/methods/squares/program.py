"""The program of the sums of squares, and the check of its points."""

from dataclasses import replace
from functools import lru_cache, partial
from typing import Self

from flint import fmpq

from ...functionals.banded.positivity import band_pivots
from ...functionals.derivatives import basis, combine
from ...functionals.squares.repair import Decomposition, Repair
from ...solver.continuation.family import Checked, Violations
from ...solver.linalg.kernel import Matrices
from ...solver.parallel.team import Team
from ...solver.rigour import Rigour
from ...solver.sdp.problem import SDP, Point
from ...statement import F0Squared, Statement
from ...verification import Certificate, Isolated, verify
from ..certificates import claim
from ..program import Program
from .equations import setup_precision
from .identity import Identity, Shape, by_candidate
from .rounding import exact_identities, gram_matrices

_CHECKED_ROWS = 120
_CHECKED_HEIGHTS = (fmpq(0), *(fmpq(2) ** power for power in range(-4, 10)))


class SquaresProgram(Program):
    """Its one variable is t, or α(h)[F^φ] if there is an objective.

    Shapes and bases do not depend on the gap, so a point of one SDP can start another.
    """

    accuracy = fmpq(1, 10**12)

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
        build = partial(Identity, shape, objective=objective, precision=precision, team=team)
        self._identities = lru_cache(maxsize=2)(build)

    def sdp(self, statement: Statement) -> SDP:
        identity, gap = self._identity(statement)
        equations = identity.equations
        if self._objective:
            return equations.sdp(gap, equations.margin * -1, equations.readout * -1)
        return equations.sdp(gap, equations.readout, equations.margin)

    def with_precision(self, bits: int) -> Self:
        return type(self)(self._shape, self._like, self._objective, bits, self._team)

    def start(self, statement: Statement) -> Point:
        """About as large as the solutions are. Each factor of 8 too much costs a step."""
        sdp, h, degree = self.sdp(statement), statement.h, self._shape.degree
        if self._objective:
            return sdp.start(100 ** (degree + 2), 100 ** (degree + 2))
        if by_candidate(statement):
            size = max(fmpq(1), 1 / (10 * h)) ** 2 * 100 * 18**degree
            return sdp.start(fmpq(1000, 3 ** min(degree, 10)), size)
        return sdp.start(1000 * max(h, fmpq(1)) ** degree, 1000)

    def check(self, statement: Statement, point: Point) -> Checked | Violations:
        if (Y := self._feasible_Y(statement, point)) is None:
            return Violations()
        identity, gap = self._identity(statement)
        coefficients = identity.equations.coefficients(gap, Y, self._tau(point))
        if self._objective:  # A second opinion, which no square enters.
            alpha = combine(basis(self._shape.Lambda, statement.h), coefficients)
            for height in _CHECKED_HEIGHTS:
                if band_pivots(alpha, gap + height, _CHECKED_ROWS).status != "positive":
                    return Violations()
        return Checked(coefficients, Rigour.NUMERICAL)

    def certificate(self, statement: Statement, point: Point) -> Certificate | None:
        """The farther the point is from the optimum, the fewer digits the proof needs."""
        if (Y := self._feasible_Y(statement, point)) is None:
            return None
        (identity, gap), shape, tau = self._identity(statement), self._shape, self._tau(point)
        Y, t = Y.with_precision(setup_precision(self.precision)), tau * (not self._objective)
        alpha = identity.equations.coefficients(gap, Y, tau)
        repairs = [Repair(statement.h, shape.Lambda, shape.level, gap)] + [
            Repair(statement.h, shape.Lambda, shape.level, fmpq(shape.head), Delta)
            for Delta in statement.isolated
        ]
        solutions = [
            Decomposition(alpha, t, matrices) for matrices in identity.gram_matrices(Y, repairs)
        ]
        for exact in exact_identities(repairs, solutions, self.precision):
            above, *others = map(gram_matrices, repairs, exact)
            stated = (statement.with_gap(gap), self._objective, shape.Lambda)
            proof = replace(
                claim(*stated, exact[0].coefficients, exact[0].t),
                level=shape.level,
                isolated=[
                    Isolated(Delta, shape.head, *part)
                    for Delta, part in zip(statement.isolated, others, strict=True)
                ],
                squares=above[0],
                gap_squares=above[1],
            )
            if verify(proof).valid:
                return proof
        return None

    def _identity(self, statement: Statement) -> tuple[Identity, fmpq]:
        """The identity to use, and the gap in it. Far above 2h, a plain gap is lowered."""
        top = (21 * statement.h + 1) / 10
        if self._objective:
            top = statement.gap
        elif not statement.is_plain:
            top = max(top, self._like.gap, statement.gap)
        return self._identities(statement.with_gap(top)), min(statement.gap, top)

    def _tau(self, point: Point) -> fmpq:
        return fmpq(1) if self._objective else point.y.entries()[0][0]

    def _feasible_Y(self, statement: Statement, point: Point) -> Matrices | None:
        """Y without its dual residual δ, moved as little as possible in the metric of the cone.

        The squared length of that move is δᵀS⁻¹δ, whatever the scale of the equations, and any
        length below 1 stays inside the cone. None if it is not that short, or if t ≤ 0.
        """
        if self._tau(point) <= 0 or any(point.Y.cholesky().skipped):
            return None
        sdp, Y = self.sdp(statement), point.Y
        A, residual = sdp.constraints, sdp.dual_residual(point)
        schur = A.schur(Y, Y).cholesky()
        move = schur.solve(residual)
        if any(schur.skipped) or not 0 <= move.dot(residual) < fmpq(1, 4):
            return None
        return Y + (Y @ A.adjoint(move)).times(Y, symmetric=True)
