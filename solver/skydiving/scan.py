"""The scanning step (§3.1): one Newton step in the solver's variables and the parameters.

The Newton step is linear in β, the factor on μ, and in the move dp of the parameters. So one
factorisation gives it for all of them. For each β from the lowest up, the model proposes a dp, and
the first pair that allows a long step inside the cone is taken.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

from flint import fmpq, fmpq_mat

from ..exact import rational
from ..linalg.kernel import Matrices
from ..sdp.centring import REDUCTION, settled
from ..sdp.correctors import corrected
from ..sdp.scaled import Solve, Trial
from ..sdp.strategies import step_length
from ..sdp.terms import Move, Terms
from .centring import Centred
from .derivatives import mixed_hessian
from .model import Model, Vector, plus, short
from .options import DiveOptions
from .space import Space

_MOVE_BITS = 64
_STRETCH = 3  # how much farther than the predictor the correctors can carry a step


class Section:
    """The central section around one point, to first order in the parameters and in β = μ′/μ."""

    def __init__(self, centred: Centred, slopes: Sequence[Terms], options: DiveOptions) -> None:
        self.system, self.centred = centred.system, centred
        self._slopes, self._options = slopes, options
        self._responses = [slope.response(self.system.solve) for slope in slopes]
        scaled, sdp, state = centred.scaled, self.system.sdp, self.system.state
        trials = scaled.trial(scaled.uniform(0), self.system.solve), centred.remainder
        self._ends = [(trial.dx, trial.dy) for trial in trials]  # β = 0 and β = 1
        self._primal = [state.primal_objective + sdp.dot(sdp.c, dx) for dx, _ in self._ends]
        self._dual = [state.dual_objective + sdp.b.dot(dy) for _, dy in self._ends]
        self._gradients = [
            tuple(short(slope.value + slope.along(sdp, end)) for slope in slopes)
            for end in self._ends
        ]

    def objectives(self, beta: fmpq) -> tuple[fmpq, fmpq]:
        """The primal and the dual objective."""
        primal, dual = (low + beta * (high - low) for low, high in (self._primal, self._dual))
        return primal, dual

    def navigator(self, beta: fmpq) -> fmpq:
        """The shifted Lagrangian (57)."""
        (primal, dual), options = self.objectives(beta), self._options
        value = primal + rational(options.primal_dual_obj_weight) * (dual - primal)
        if options.navigator_with_log_det_x:
            value -= beta * self.system.state.mu * self._log_det_X
        return short(value)

    def gradient(self, beta: fmpq) -> Vector:
        """Of N_μ = c·x − μ log det X, or of c·x = N_μ − μ ∂N_μ/∂μ, which is its value at β = 0."""
        low, high = self._gradients
        if not self._options.gradient_with_log_det_x:
            return low
        return plus(low, plus(high, low, -1), beta)

    @property
    def gradient_error(self) -> fmpq:
        """What the gradient owes to the last Newton step, which bounds its error."""
        pairs = zip(self._slopes, self._gradients[1], strict=True)
        return max(abs(corrected - slope.value) for slope, corrected in pairs)

    def model(self, beta: fmpq, hessian: fmpq_mat) -> Model:
        return Model(self.navigator(beta), self.gradient(beta), hessian)

    def mixed_hessian(self) -> fmpq_mat:
        return mixed_hessian(self.system.sdp, self._slopes, self._responses)

    def solver(self, dp: Vector) -> Solve:
        """The Newton equations of the program whose parameters have moved by dp."""
        (x, y), *rest = ((dx * p, dy * p) for (dx, dy), p in zip(self._responses, dp, strict=True))
        for dx, dy in rest:
            x, y = x + dx, y + dy

        def solve(r: Matrices, rho: Matrices) -> Move:
            dx, dy = self.system.solve(r, rho)
            return dx + x, dy + y

        return solve

    @cached_property
    def _log_det_X(self) -> fmpq:
        pivots = (x for cone in self.centred.scaled.factors.scaling.pivots for x in cone)
        own = rational(2 * math.log(2) * math.fsum(pivots))
        return self.system.sdp.team.sum(own)


@dataclass(frozen=True)
class Leap:
    """Go the share `alpha` of (`direction`, `dp`), which aims at beta·μ.

    `dp` is the share `part` of the move that the model asks for.
    """

    direction: Trial
    dp: Vector
    alpha: fmpq
    beta: fmpq
    part: fmpq = field(default_factory=lambda: fmpq(1))


def scan(
    section: Section,
    hessian: fmpq_mat,
    space: Space,
    parameters: Vector,
    reach: fmpq,
    betas: Sequence[fmpq],
    good: fmpq,
) -> Leap:
    """Algorithm 3 without its climb: the first β whose step is longer than `good`, if any."""
    leaps, room = [], space.room(parameters, reach)
    for beta in betas:
        exact = section.model(beta, hessian).move(space.direction, room).change
        # An end of the room is kept exactly, so that a parameter can come to rest on the box.
        dp = tuple(
            x if x in ends else short(x, _MOVE_BITS) for x, ends in zip(exact, room, strict=True)
        )
        if beta < betas[-1] and space.length(parameters, dp) >= reach:
            continue  # The goal is out of reach, so it is too early to lower μ.
        leap = _leap(section, dp, beta, good / 2)
        if leap.alpha > good:
            return leap
        leaps.append(leap)
    # Here dp limits the step. Lowering μ would only shorten the next ones, which go like √μ.
    longest = max(leap.alpha for leap in leaps)
    leap = next(leap for leap in reversed(leaps) if leap.alpha >= longest / 2)
    if (share := _STRETCH * leap.alpha) >= 1:
        return leap
    # The correctors work only for a step that is nearly whole, so aim at a part of the move.
    part = tuple(short(x * share, _MOVE_BITS) for x in leap.dp)
    nearer = _leap(section, part, 1 + share * (leap.beta - 1), fmpq(0))
    return replace(nearer, part=share) if nearer.alpha * share > leap.alpha else leap


def _leap(section: Section, dp: Vector, beta: fmpq, worth_correcting: fmpq) -> Leap:
    scaled, solve, length = section.centred.scaled, section.solver(dp), partial(_length, beta)
    trial = scaled.trial(scaled.uniform(float(beta)), solve)
    if min(map(length, trial.inverse_steps)) > worth_correcting:
        target, trial = trial.aim, corrected(scaled, trial, float(beta), length, solve)
        if min(map(length, trial.inverse_steps)) == 1:
            trial = settled(scaled, target, trial, solve)
    return Leap(trial, dp, min(map(length, trial.inverse_steps)), beta)


def _length(beta: fmpq, inverse_step: float) -> fmpq:
    # A whole step onto the central path comes within β of the cone's edge, and is let through.
    whole = inverse_step < 1 - float(beta) / 2
    return fmpq(1) if whole else short(step_length(inverse_step, REDUCTION), 32)
