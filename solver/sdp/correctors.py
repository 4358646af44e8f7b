"""From one factorisation to as long a step as can be had, by correcting the direction again."""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress

from flint import fmpq

from ..exact import rational
from ..linalg.doubles import Doubles
from .newton import NewtonSystem
from .scaled import Scaled, Solve, Trial
from .strategies import Step

_CORRECTORS, _RECENTRINGS = 4, 4
_LEAST_GAIN = 1.03  # in the product of the two lengths, for which one more is tried
_BOX = 5  # the factor by which an eigenvalue of XY may differ from μ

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
        return plain.aim.plus(trial.dX @ trial.dY, -_weight(lengths(trial)))

    def recentred(trial: Trial) -> Doubles:
        """Gondzio's corrector: mend the eigenvalues of XY that a longer step would spoil."""
        primal, dual = (min(1.0, 1.2 * a + 0.08) for a in lengths(trial))
        ahead = scaled.Lambda.plus(trial.dX, primal) @ scaled.Lambda.plus(trial.dY, dual)
        share = (primal + dual) / 2
        mu = scaled.mu * (1 - share + share * beta)
        return trial.aim.plus(ahead.shortfall(mu / _BOX, mu * _BOX), 1 / share)

    best = plain
    for aim, count in (second_order, _CORRECTORS), (recentred, _RECENTRINGS):
        for _ in range(count):
            reach, trial = math.prod(lengths(best)), scaled.trial(aim(best), solve)
            best = max(trial, best, key=lambda trial: math.prod(lengths(trial)))
            if min(lengths(best)) == 1:
                return best
            if math.prod(lengths(trial)) < _LEAST_GAIN * reach:
                break
    return best


def _corrected_once(system: NewtonSystem, beta: fmpq, length: Length) -> Step:
    """With all bits throughout, for a point that is far from the central path."""
    target = beta * system.state.mu
    plain = system.direction(target)
    lengths = [length(inverse_step) for inverse_step in system.inverse_steps(plain)]
    weight = rational(_weight(map(float, lengths)))
    corrected = system.direction(target, plain.X @ plain.Y * weight)
    primal, dual = map(length, system.inverse_steps(corrected))
    if primal * dual < lengths[0] * lengths[1]:
        return Step(plain, lengths[0], lengths[1], beta)
    return Step(corrected, primal, dual, beta)


def _weight(lengths: Iterable[float]) -> float:
    """A step of length a meets its target if the correction is a·dX·dY."""
    return min(1.0, 1.5 * math.sqrt(math.prod(lengths)) + 0.2)
