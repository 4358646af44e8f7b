"""From one factorisation to as long a step as can be had, by correcting the direction again."""

import math
from collections.abc import Callable

from flint import fmpq

from ..exact import rational
from .newton import NewtonSystem
from .scaled import Trial
from .strategies import Step

_CORRECTORS, _RECENTRINGS = 4, 4
_LEAST_GAIN = 1.03  # in the product of the two lengths, for which one more is tried
_BOX = 5  # the factor by which an eigenvalue of XY may differ from μ


def corrected_step(system: NewtonSystem, beta: fmpq, length: Callable[[float], fmpq]) -> Step:
    """A step that aims at beta·μ. `length` gives the length that a shrinkage allows."""
    if system.scaled is None:
        return _corrected_once(system, beta, length)
    scaled = system.scaled

    def lengths(trial: Trial) -> list[float]:
        return [float(length(shrinkage)) for shrinkage in trial.shrinkage]

    def second_order(trial: Trial) -> Trial:
        """A step of length a meets its target if the correction is a·dX·dY."""
        weight = min(1.0, 1.5 * math.sqrt(math.prod(lengths(trial))) + 0.2)
        return scaled.trial(uniform.plus(trial.dX @ trial.dY, -weight), system.solve)

    def recentred(trial: Trial) -> Trial:
        """Gondzio's corrector: mend the eigenvalues of XY that a longer step would spoil."""
        primal, dual = (min(1.0, 1.2 * a + 0.08) for a in lengths(trial))
        ahead = trial.dX.affine(primal, 1) @ scaled.Y.plus(trial.dY, dual)
        share = (primal + dual) / 2
        mu = scaled.mu * (1 - share + share * float(beta))
        mended = trial.aim.plus(ahead.shortfall(mu / _BOX, mu * _BOX), 1 / share)
        return scaled.trial(mended, system.solve)

    uniform = scaled.uniform(float(beta))
    try:
        best = scaled.trial(uniform, system.solve)
        for correct, count in (second_order, _CORRECTORS), (recentred, _RECENTRINGS):
            for _ in range(count):
                reach, trial = math.prod(lengths(best)), correct(best)
                best = max(trial, best, key=lambda trial: math.prod(lengths(trial)))
                if math.prod(lengths(trial)) < _LEAST_GAIN * reach or min(lengths(best)) == 1:
                    break
            if min(lengths(best)) == 1:
                break
    except OverflowError:  # The direction is beyond the range of doubles.
        return _corrected_once(system, beta, length)
    primal, dual = map(length, best.shrinkage)
    return Step(scaled.direction(best), primal, dual, beta)


def _corrected_once(system: NewtonSystem, beta: fmpq, length: Callable[[float], fmpq]) -> Step:
    """With all bits throughout, for a point that is far from the central path."""
    target = beta * system.state.mu
    plain = system.direction(target)
    lengths = [length(shrinkage) for shrinkage in system.shrinkage(plain)]
    weight = rational(min(1.0, 1.5 * math.sqrt(math.prod(map(float, lengths))) + 0.2))
    corrected = system.direction(target, plain.X @ plain.Y * weight)
    primal, dual = map(length, system.shrinkage(corrected))
    if primal * dual < lengths[0] * lengths[1]:
        return Step(plain, lengths[0], lengths[1], beta)
    return Step(corrected, primal, dual, beta)
