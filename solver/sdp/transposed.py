"""The Newton system of a `ConstantSDP`, with one equation for each variable.

There each equation is one entry of Y, so dY = Δ + Σ dy_i M^i, where Δ is the residual δ as a
matrix. The roles of X and Y are then exchanged, as in SDPA. With symmetric matrices L and R that
play Y⁻¹ and X, the linearisation of XY = μ·1 is

    X + dX = H − sym(L·(Σ dy_i M^i)·R),

where H holds the target and Δ. So S⁻¹ is known without a factorisation, and Bᵀ(x + dx) = b leaves
Q dy = b − Bᵀh, with Q_ij = Tr(M^i L M^j R). In the Nesterov–Todd scaling L = R = TᵀT, and the
direction is the very one that `scaled` would find from S.
"""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from flint import fmpq

from ..exact import dyadic
from ..linalg.doubles import Doubles
from ..linalg.fixed import Fixed, InverseCholesky, Scaling
from ..linalg.kernel import MAX_PRECISION, Cholesky, Matrices
from ..linalg.sparse import packed, unpacked
from .constant import ConstantSDP
from .factors import FIRST_GUESS, Conditioning, Plan, next_guess, planned_scaling
from .newton import NewtonSystem
from .problem import SDP, Point, State
from .scaled import Scaled, Solve

_SPARE_BITS = 24
_TARGET_BITS = 48  # of H and of TᵀT, whose errors only move the centring


def newton_system(sdp: SDP, state: State, plan: Plan | None = None) -> NewtonSystem:
    """The system of either kind of program."""
    if isinstance(sdp, ConstantSDP):
        return TransposedSystem(sdp, state, plan)
    return NewtonSystem(sdp, state, plan)


@dataclass(frozen=True)
class _Factors:
    """The `scaling` of the first cones takes Y, and not X, to Λ. W is TᵀT."""

    sdp: ConstantSDP
    accuracy: int
    scaling: Scaling
    W: Matrices
    Q: InverseCholesky

    @staticmethod
    def of(sdp: ConstantSDP, state: State, plan: Plan) -> "_Factors | None":
        """None if the point is too far from the central path, or loses too many bits."""
        X, Y = map(sdp.constraints.first_cones, (state.point.X, state.point.Y))
        if not (found := planned_scaling(Y, X, state.mu, plan, sdp.team)):
            return None
        (scaling, accuracy), team = found, sdp.team
        # W·M·W cancels twice the bits of Y's condition number.
        lost = 2 * max(team.gather(max(scaling.log_conditions, default=0)))
        guess = plan.expected.Q if plan.expected else FIRST_GUESS
        while True:
            bits = min(max(lost, guess) + accuracy + _SPARE_BITS, MAX_PRECISION)
            W = scaling.dual(Matrices.identity(sdp.constraints.sizes, bits), _TARGET_BITS - 2)
            total = team.total(sdp.table.schur(W, W), lower_only=True)
            with suppress(OverflowError):
                if (Q := InverseCholesky.of(total, [guess], accuracy)).log_conditions[0] >= 0:
                    return _Factors(sdp, accuracy, scaling, W, Q)
            if guess >= sdp.precision:
                return None
            guess = next_guess(guess, sdp.precision)

    @property
    def log_conditions(self) -> Conditioning:
        return Conditioning(self.scaling.log_conditions, [], self.Q.log_conditions[0])


@dataclass(frozen=True)
class _Trial:
    """As `Trial`. The new x is h + S⁻¹B dy."""

    aim: Doubles
    dX: Doubles
    dY: Doubles
    inverse_steps: tuple[float, float]
    h: Matrices
    dy: Matrices


class TransposedSystem(NewtonSystem):
    sdp: ConstantSDP

    def __init__(self, sdp: ConstantSDP, state: State, plan: Plan | None) -> None:
        self.sdp, self.state = sdp, state
        self._factors = _Factors.of(sdp, state, plan) if plan and state.mu > 0 else None
        self.scaled = _Scaled(self._factors, state) if self._factors else None
        if not self.scaled:
            _ = self.X, self.Y, self.Q  # which must be positive definite

    @cached_property
    def S(self) -> Cholesky:
        """There is none to factorise."""
        return Matrices.zeros([], self.sdp.precision).cholesky()

    @cached_property
    def Q(self) -> Cholesky:
        Q = self.sdp.team.total(self.sdp.table.schur(*self._plain_sides), lower_only=True)
        return self._factorise(Q, lambda _: "Q, which couples the variables,")

    def solve(self, r: Matrices, rho: Matrices) -> tuple[Matrices, Matrices]:
        return self._solved(self.S_solve(r), rho)

    def square(self, delta: Matrices, rho: Matrices) -> fmpq:
        in_Q = rho.dot((self._factors.Q if self._factors else self.Q).solve(rho))
        if not (self._factors and self.scaled):
            return abs(self.sdp.dot(delta, self.S_solve(delta))) + abs(in_Q)
        # The largest eigenvalue is what matters to the cone, and costs no product of many bits.
        size = self.scaled.size(self._factors.scaling.primal(unpacked(delta)))
        return dyadic(
            math.ceil(min(size, 1e200) * 2**200), self._factors.scaling.power - 200
        ) ** 2 + abs(in_Q)

    def direction(self, target: fmpq, correction: Matrices | None = None) -> Point:
        """With Y⁻¹ and X for L and R."""
        sdp, state, (Y_inverse, X) = self.sdp, self.state, self._plain_sides
        known = unpacked(state.delta) @ X
        if correction is not None:
            known += sdp.constraints.first_cones(correction).T
        h = packed((Y_inverse * target - Y_inverse @ known).symmetrised(), 1)
        dy = self.Q.solve(sdp.b - sdp.B_transposed_times(h))
        return _towards(sdp, state, h + _between(Y_inverse, sdp.B_times(dy), X), dy)

    def primal_repair(self, state: State) -> tuple[Matrices, Matrices]:
        excess = packed(self.sdp.constraints.first_cones(state.P), 1)  # of x over the entries of X
        dx, _ = self._solved(excess * -1, state.rho)
        return dx, state.P + self.sdp.constraints.adjoint(dx)

    def dual_repair(self, state: State) -> Matrices:
        return self.sdp.constraints.all_cones(unpacked(state.delta))

    def S_solve(self, r: Matrices) -> Matrices:
        left, right = (self._factors.W,) * 2 if self._factors else self._plain_sides
        return _between(left, r, right).with_precision(r.precision)

    def _solved(self, h: Matrices, rho: Matrices) -> tuple[Matrices, Matrices]:
        """(dx, dy) with dx = h + S⁻¹B dy and Bᵀdx = ρ."""
        sdp, bits = self.sdp, self._factors.W.precision if self._factors else h.precision
        dy = (self._factors.Q if self._factors else self.Q).solve(rho - sdp.B_transposed_times(h))
        return h + self.S_solve(sdp.B_times(dy.with_precision(bits))).with_precision(
            h.precision
        ), dy

    @cached_property
    def _plain_sides(self) -> tuple[Matrices, Matrices]:
        first = self.sdp.constraints.first_cones
        return first(self.Y.inverse).gram(), first(self.state.point.X)


class _Scaled(Scaled):
    def __init__(self, factors: _Factors, state: State) -> None:
        super().__init__(factors, state)  # type: ignore[arg-type]
        self._own, self._Delta = factors, factors.scaling.primal(unpacked(state.delta))
        self._blocks = list(range(len(factors.W)))

    def trial(self, aim: Doubles, solve: Solve) -> _Trial:  # type: ignore[override]
        sdp, scaling, total = self._own.sdp, self._own.scaling, aim.divided(self.Lambda)
        given = Fixed.of(total.plus(self._Delta, -1), scaling.power, _TARGET_BITS, self._blocks)
        h = packed(scaling.dual(given.exact(sdp.precision), _TARGET_BITS), 1)
        dy = self._own.Q.solve(sdp.b - sdp.B_transposed_times(h))
        dY = self._Delta.plus(scaling.primal(unpacked(sdp.B_times(dy))), -1)
        dX = total.plus(self.Lambda, -1).plus(dY, -1)
        return _Trial(aim, dX, dY, self._inverse_steps(dX, dY), h, dy)

    def direction(self, trial: _Trial) -> Point:  # type: ignore[override]
        sdp, W = self._own.sdp, self._own.W
        moved = _between(W, sdp.B_times(trial.dy.with_precision(W.precision)), W)
        return _towards(sdp, self._state, trial.h + moved.with_precision(sdp.precision), trial.dy)


def _towards(sdp: ConstantSDP, state: State, x: Matrices, dy: Matrices) -> Point:
    """The direction whose whole step reaches this x, and leaves no residual P or δ."""
    A, point = sdp.constraints, state.point
    dY = A.all_cones(unpacked(state.delta - sdp.B_times(dy)))
    return Point(x - point.x, A.adjoint(x) - point.X, dy, dY)


def _between(left: Matrices, r: Matrices, right: Matrices) -> Matrices:
    """S⁻¹r, at the precision of the sides."""
    half = left @ unpacked(r.with_precision(left.precision))
    return packed(
        half.times(right, symmetric=True) if left is right else (half @ right).symmetrised(), 1
    )
