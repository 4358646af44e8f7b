"""Where to start, and which step to take from a factorised Newton system.

SDPB's strategy starts from large multiples of 1. Its predictor aims at μ = 0 if the point is
feasible, and at 0.3·μ if not. The square of the factor that this would reach sets the target of
Mehrotra's corrector, and each side then goes 0.7 of the way to the cone's edge.
"""

import math
from dataclasses import dataclass
from typing import Protocol

from flint import fmpq

from ..exact import rational
from .newton import NewtonSystem
from .problem import SDP, Point, State
from .settings import Settings, chosen


@dataclass(frozen=True)
class Step:
    """Move (x, X) by `primal` and (y, Y) by `dual` times `direction`, which aims at beta·μ."""

    direction: Point
    primal: fmpq
    dual: fmpq
    beta: fmpq
    is_newton: bool = True  # and not an enlargement of X and Y

    def taken_from(self, point: Point) -> Point:
        return point.moved(self.direction, self.primal, self.dual)


class Strategy(Protocol):
    def start(self, sdp: SDP) -> Point: ...

    def step(self, system: NewtonSystem) -> Step: ...

    def diverges(self, state: State) -> bool:
        """Whether μ is beyond maxComplementarity. It is asked once at every point."""


def step_length(inverse_step: float, reduction: fmpq) -> fmpq:
    """Go the share `reduction` of the way to the cone's edge, but no further than 1."""
    if inverse_step == math.inf:
        return fmpq(0)
    return fmpq(1) if inverse_step < float(reduction) else reduction / rational(inverse_step)


def is_feasible(settings: Settings, state: State) -> bool:
    return settings.is_primal_feasible(state.primal_error) and settings.is_dual_feasible(
        state.dual_error
    )


class Sdpb:
    """SDPB's predictor and single corrector (arXiv:1502.02033, §2.4)."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    def start(self, sdp: SDP) -> Point:
        scales = self.settings.initial_matrix_scale_primal, self.settings.initial_matrix_scale_dual
        return sdp.start(*(chosen(scale, "1e20") for scale in scales))

    def diverges(self, state: State) -> bool:
        return bool(state.mu > chosen(self.settings.max_complementarity, "1e100"))

    def step(self, system: NewtonSystem) -> Step:
        settings, mu = self.settings, system.state.mu
        feasible = is_feasible(settings, system.state)
        infeasible_beta = chosen(settings.infeasible_centering_parameter, "0.3")
        predictor = system.direction(fmpq(0) if feasible else infeasible_beta * mu)
        sdp, ahead = system.sdp, system.state.point.moved(predictor, 1, 1)
        ratio = sdp.complementarity(ahead) / mu if mu else mu
        beta = ratio**2 if ratio < 1 else ratio
        if feasible:
            beta = min(fmpq(1), max(chosen(settings.feasible_centering_parameter, "0.1"), beta))
        else:
            beta = max(infeasible_beta, beta)
        corrector = system.direction(beta * mu, predictor.X @ predictor.Y)
        reduction = chosen(settings.step_length_reduction, "0.7")
        primal, dual = (step_length(s, reduction) for s in system.inverse_steps(corrector))
        if feasible:
            primal = dual = min(primal, dual)
        return Step(corrector, primal, dual, beta)
