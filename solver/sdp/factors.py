"""The Newton equations of one iterate, factorised in fixed point.

In the Nesterov–Todd scaling T, the Schur matrix S is the Gram matrix of the T·A_p·Tᵀ. With the
inverse Cholesky factor W of S, the blocks C = W·B give Q = CᵀC, which is factorised in turn.
The ranks add up their shares of Q exactly. Of a large Q, each keeps and factorises only some
panels of columns, and so gives one term of each solution.

Each block takes the bits of its condition number, and `accuracy` more. They are guessed from the
step before. A factorisation finds out whether the guess was enough, and is repeated if not.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from flint import fmpq

from ..exact import log2
from ..linalg.fixed import Fixed, InverseCholesky, Scaling
from ..linalg.kernel import Matrices
from ..parallel.team import Team
from .problem import SDP, ScaledConstraints, State, Transformable

FIRST_GUESS = 32
PANEL_VARIABLES = 400  # From this size on, sharing the factor of Q saves more than it sends.
_GRID_BITS = 32  # by which a log_condition may exceed the precision, since a grid has room to spare


@dataclass(frozen=True)
class Conditioning:
    """In bits, for each cone of X, for each block of S, and for Q."""

    X: Sequence[int]
    S: Sequence[int]
    Q: int

    def raised(self, bits: int) -> "Conditioning":
        """Those to expect if S loses this many more. The others grow half as fast."""
        half = bits // 2
        return Conditioning([x + half for x in self.X], [s + bits for s in self.S], self.Q + half)


@dataclass(frozen=True)
class Plan:
    """Directions are to be good to `accuracy` bits, in the metric of the cone."""

    accuracy: int
    expected: Conditioning | None = None


@dataclass(frozen=True)
class Factors:
    """S is the Gram matrix of the constraints A in the `scaling`; C = S^(−1/2)·B; Q = CᵀC."""

    sdp: SDP
    accuracy: int
    scaling: Scaling
    A: ScaledConstraints
    S: InverseCholesky
    C: Fixed
    Q: InverseCholesky

    @staticmethod
    def of(sdp: SDP, state: State, plan: Plan) -> "Factors | None":
        """None if the point is too far from the central path, or loses too many bits."""
        expected, team = plan.expected, sdp.team
        if not (found := planned_scaling(state.point.X, state.point.Y, state.mu, plan, team)):
            return None
        scaling, accuracy = found
        schur = _schur(
            sdp, scaling, expected.S if expected else _first_guesses(sdp, scaling), accuracy
        )
        if not all(team.gather(schur is not None)) or schur is None:
            return None
        coupling = _coupling(sdp, schur[1], expected.Q if expected else 2 * FIRST_GUESS, accuracy)
        return Factors(sdp, accuracy, scaling, *schur, *coupling) if coupling else None

    @property
    def log_conditions(self) -> Conditioning:
        return Conditioning(
            self.scaling.log_conditions, self.S.log_conditions, self.Q.log_conditions[0]
        )

    def square(self, delta: Matrices, rho: Matrices) -> fmpq:
        """δᵀS⁻¹δ + ρᵀQ⁻¹ρ."""
        u, v = self.S.times(delta), self.Q.times(rho)
        return self.sdp.dot(u, u) + _holders(self.sdp).sum(v.dot(v))

    def solve(self, r: Matrices, rho: Matrices) -> tuple[Matrices, Matrices]:
        """(dx, dy) with S dx − B dy = r and Bᵀdx = ρ."""
        sdp, u = self.sdp, self.S.times(r)
        dy = _holders(sdp).total(self.Q.solve(rho - sdp.summed(self.C.transposed_times(u))))
        return self.S.T.times(u + self.C.times(sdp.restricted(dy))), dy


def planned_scaling(
    X: Matrices, Y: Matrices, mu: fmpq, plan: Plan, team: Team
) -> tuple[Scaling, int] | None:
    """With the plan's accuracy, raised by the spread of Λ. None if it fails on any rank."""
    guesses, scaling = plan.expected.X if plan.expected else [FIRST_GUESS] * len(X), None
    with suppress(OverflowError):
        scaling = Scaling.of(X, Y, round(log2(mu) / 4) * 2, guesses)
    least = min(team.gather(scaling.Lambda.least_eigenvalue() if scaling else 0.0))
    if not (scaling and least):
        return None
    return scaling, plan.accuracy + max(-round(math.log2(min(least, 1))), 0)


def _first_guesses(sdp: SDP, scaling: Scaling) -> list[int]:
    log_conditions = [FIRST_GUESS] * len(sdp.c)
    for block, log_condition in zip(
        sdp.constraints.cone_blocks, scaling.log_conditions, strict=True
    ):
        log_conditions[block] = max(log_conditions[block], 2 * log_condition + FIRST_GUESS)
    return sdp.team.maxima(log_conditions) if sdp.shares_cones else log_conditions


def _schur(
    sdp: SDP, scaling: Scaling, log_conditions: Sequence[int], accuracy: int
) -> tuple[ScaledConstraints, InverseCholesky] | None:
    assert isinstance(sdp.constraints, Transformable)
    most = sdp.precision + _GRID_BITS
    with suppress(OverflowError):
        while True:
            A = sdp.constraints.scaled(scaling, log_conditions, accuracy)
            S = InverseCholesky.of(A.schur(), log_conditions, accuracy)
            pairs = list(zip(log_conditions, S.log_conditions, strict=True))
            failed = [guess for guess, found in pairs if found < 0]
            if not failed:
                return A, S
            if max(failed) >= most:
                break
            log_conditions = [
                guess if found >= 0 else next_guess(guess, most) for guess, found in pairs
            ]
    return None


def _coupling(
    sdp: SDP, S: InverseCholesky, log_condition: int, accuracy: int
) -> tuple[Fixed, InverseCholesky] | None:
    """Q is the Gram matrix of C as it is rounded, so C needs only half of the bits that Q loses."""
    most, team, holders = sdp.precision + _GRID_BITS, sdp.block_team, _holders(sdp)
    while True:
        C, bits = None, [(own + log_condition) // 2 + accuracy for own in S.log_conditions]
        with suppress(OverflowError):
            C = S.T.cross(sdp.B, bits, log_condition // 2 + accuracy)
        if not all(team.gather(C is not None)) or C is None:
            return None
        with suppress(OverflowError):
            Q = sdp.placement.factorised_gram(
                C, log_condition, accuracy, team.maxima, team.add_up, (holders.rank, holders.size)
            )
            if min(found := holders.gather(Q.log_conditions[0])) >= 0:
                Q.log_conditions = [max(found)]
                return C, Q
        if log_condition >= most:
            return None
        log_condition = next_guess(log_condition, most)


def _holders(sdp: SDP) -> Team:
    """The ranks that share one factor of Q."""
    return sdp.block_team if sdp.variables >= PANEL_VARIABLES else Team()


def next_guess(log_condition: int, most: int) -> int:
    return min(log_condition * 3 // 2 + FIRST_GUESS, most)
