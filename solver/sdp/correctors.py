"""From one factorisation to as long a step as can be had, by correcting the direction again.

Newton's direction ignores the term dX·dY of (X + dX)(Y + dY) = β·μ. Mehrotra's corrector subtracts
that of the last direction from the target; here it is repeated (arXiv:2307.13046, §2.1.4).
Gondzio's correctors follow: each looks a little beyond the longest step, and adds to the target
what would bring the eigenvalues of XY there back into a box round μ. The best direction is kept.
"""

import math
from collections.abc import Callable
from contextlib import suppress

from flint import fmpq

from ..linalg.doubles import Doubles
from .heuristics import BOX, CORRECTORS, LEAST_GAIN, RECENTRINGS, longer
from .newton import NewtonSystem
from .scaled import Scaled, Solve, Trial
from .strategies import Step

Length = Callable[[float], fmpq]


def corrected_step(system: NewtonSystem, beta: fmpq, length: Length) -> Step:
    """A step that aims at beta·μ. `length` gives the length that an inverse step allows."""
    if scaled := system.scaled:
        with suppress(OverflowError):  # The direction is beyond the range of doubles.
            plain = scaled.trial(scaled.uniform(float(beta)), system.solve)
            best = corrected(scaled, plain, float(beta), length, system.solve)
            primal, dual = map(length, best.inverse_steps)
            return Step(scaled.direction(best), primal, dual, beta)
    return _corrected_once(system, beta, length)


def corrected(scaled: Scaled, plain: Trial, beta: float, length: Length, solve: Solve) -> Trial:
    """The Newton direction `plain`, corrected for as long as that lengthens the step."""

    def lengths(trial: Trial) -> list[float]:
        return [float(length(inverse_step)) for inverse_step in trial.inverse_steps]

    def second_order(trial: Trial) -> Doubles:
        return plain.aim.plus(trial.dX @ trial.dY, -1)

    def recentred(trial: Trial) -> Doubles:
        primal, dual = map(longer, lengths(trial))
        ahead = scaled.Lambda.plus(trial.dX, primal) @ scaled.Lambda.plus(trial.dY, dual)
        share = (primal + dual) / 2
        mu = scaled.mu * (1 - share + share * beta)
        return trial.aim.plus(ahead.shortfall(mu / BOX, mu * BOX), 1 / share)

    best = plain
    for aim, count in (second_order, CORRECTORS), (recentred, RECENTRINGS):
        for _ in range(count):
            reach, trial = math.prod(lengths(best)), scaled.trial(aim(best), solve)
            best = max(trial, best, key=lambda trial: math.prod(lengths(trial)))
            if min(lengths(best)) == 1:
                return best
            if math.prod(lengths(trial)) < LEAST_GAIN * reach:
                break
    return best


def _corrected_once(system: NewtonSystem, beta: fmpq, length: Length) -> Step:
    """With all bits throughout, for a point that is far from the central path."""
    target = beta * system.state.mu
    plain = system.direction(target)
    lengths = [length(inverse_step) for inverse_step in system.inverse_steps(plain)]
    corrected = system.direction(target, plain.X @ plain.Y)
    primal, dual = map(length, system.inverse_steps(corrected))
    if primal * dual < lengths[0] * lengths[1]:
        return Step(plain, lengths[0], lengths[1], beta)
    return Step(corrected, primal, dual, beta)
