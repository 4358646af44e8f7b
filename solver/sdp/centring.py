"""Steps at fixed parameters towards the central path, XY = μ·1.

They are Newton steps that aim at the μ which they start from. Each factorisation serves several
correctors, which feed the second-order term dX·dY back into the right-hand side.
"""

from functools import partial

from flint import fmpq

from ..linalg.doubles import Doubles
from .correctors import corrected
from .newton import NewtonSystem
from .problem import Point
from .scaled import Scaled, Solve, Trial
from .strategies import Step, step_length

_CORRECTORS = 5
REDUCTION = fmpq(4, 5)  # the share of the way to the edge of the cone that a step goes
_NEAR = 0.03  # a share of μ by which XY may be missed


def centring_step(
    system: NewtonSystem, mu: fmpq, y_error: fmpq | int = 0, reduction: fmpq = REDUCTION
) -> tuple[Step, fmpq]:
    """Algorithm 1 of arXiv:2307.13046: feed dX·dY back into the step while that converges.

    Also gives a bound on how far the whole step leaves y from the path. Without a scaling the
    correctors are dear, and end once that is below `y_error`.
    """
    beta, length = mu / system.state.mu, partial(step_length, reduction=reduction)
    if scaled := system.scaled:
        plain = scaled.trial(scaled.uniform(float(beta)), system.solve)
        trial = corrected(scaled, plain, float(beta), length, system.solve)
        if max(trial.inverse_steps) < float(reduction):
            trial = settled(scaled, plain.aim, trial, system.solve)
        primal, dual = map(length, trial.inverse_steps)
        return Step(scaled.direction(trial), primal, dual, beta), trial.dy.max_abs()

    def along(direction: Point) -> Step:
        shorter = length(max(system.inverse_steps(direction)))
        return Step(direction, shorter, shorter, beta)

    step = along(system.direction(mu))
    change = step.direction.y.max_abs()
    for _ in range(_CORRECTORS):
        if change < y_error:
            break
        new = along(system.direction(mu, step.direction.X @ step.direction.Y))
        new_change = (new.direction.y - step.direction.y).max_abs()
        if new_change >= change or new.primal < step.primal:
            break
        step, change = new, new_change
    return step, change


def settled(scaled: Scaled, target: Doubles, trial: Trial, solve: Solve) -> Trial:
    """A whole step lands on XY = target if its aim is target − dX·dY. Iterate towards that."""

    def miss(trial: Trial) -> tuple[Doubles, float]:
        aim = target.plus(trial.dX @ trial.dY, -1)
        return aim, scaled.size(aim.plus(trial.aim, -1))

    aim, error = miss(trial)
    for _ in range(_CORRECTORS):
        if error < _NEAR * scaled.size(target):
            break
        new = scaled.trial(aim, solve)
        aim, new_error = miss(new)
        if new_error >= error or max(new.inverse_steps) >= max(1, *trial.inverse_steps):
            break
        trial, error = new, new_error
    return trial
