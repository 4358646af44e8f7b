"""Algorithm 2 of arXiv:2307.13046: an interior-point method in which the parameters move too.

The ordinary solver first descends to a moderate duality gap. From there each step has three parts.
The iterate is centred. The navigator's gradient is read off it, and a Hessian is updated by BFGS.
Then one Newton step lowers μ and moves the parameters towards the goal of that quadratic model. If
only a very short step is possible, μ is raised instead, which is a climb. The dive has arrived when
both the duality gap and the move that remains, by the exact Hessian, are within the tolerance.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import StrEnum
from itertools import pairwise
from typing import Any

from flint import fmpq, fmpq_mat

from ..continuation.family import Family
from ..continuation.rules import PATIENT_STEPS, is_stalled, raised_precision
from ..errors import InputError
from ..exact import decimal, dyadic, fraction, log2, rational
from ..linalg.kernel import using_threads
from ..sdp.centring import centring_step
from ..sdp.factors import Conditioning
from ..sdp.interior_point import Outcome, Reason, optimise
from ..sdp.newton import PrecisionLost
from ..sdp.problem import SDP, Point, State
from ..sdp.settings import Settings
from ..sdp.terms import Terms
from . import model
from .centring import Centred, Tally, centre
from .derivatives import TermsAt, direct_hessian, slopes
from .model import Vector, plus
from .options import DiveOptions
from .path import Waypoint
from .scan import Leap, Section, scan
from .space import Space, described, listed, numbers

_CENTRING_STEPS, _FIRST_CENTRING_STEPS = 6, 200
_RETREATS = 8
_LEAST_MOVE = fmpq(1, 10**6)  # that counts as a step, as a share of the duality gap
_FLAT = dyadic(1, -100)  # the least eigenvalue of a Hessian, relative to its size


class DiveStatus(StrEnum):
    """Why a dive ended."""

    CONVERGED = "converged"
    ON_BOX = "converged on the bounding box"
    BELOW_THRESHOLD = "navigator below the threshold"
    NO_ZERO = "navigator positive at its minimum"
    SADDLE = "stationary, but not an optimum"
    RAN_AWAY = "parameters ran away"
    CENTRING_FAILED = "centring failed"
    PRECISION_LOST = "precision exhausted"
    MAX_STEPS = "max_steps exceeded"
    MAX_RUNTIME = "max_runtime exceeded"


@dataclass(frozen=True)
class Secant:
    """The last move, and the gradient before it, extrapolated to the μ after it (52)."""

    move: Vector
    gradient: Vector


@dataclass(frozen=True)
class Position:
    """All that a dive needs to go on from a centred point."""

    parameters: Vector
    point: Point
    reach: fmpq  # the longest move that is trusted, in the units of `Space`
    hessian: fmpq_mat | None = None
    secant: Secant | None = None
    climbs: int = 0  # since the last move
    path: tuple[Waypoint, ...] = ()  # the points before this one
    factorisations: int = 0
    conditioning: Conditioning | None = None  # with which its factorisation repeats bit for bit


@dataclass(frozen=True)
class Landing:
    """The end of a dive. `path` is empty if it never reached the central path."""

    status: DiveStatus
    detail: str
    parameters: Vector
    point: Point
    path: tuple[Waypoint, ...]
    factorisations: int
    gradient: Vector | None = None
    held: tuple[int, ...] = ()  # the parameters that the box holds back


@dataclass
class Dive:
    """`run` it once. `on_step` hears of each centred position, with its row and its program.

    It solves `family` at `parameters(p)`, and gives it more bits if they run out. In a team, every
    rank runs the same dive on its own share of the family.
    """

    family: Family[Any]
    parameters: Callable[[Vector], Any]
    space: Space
    options: DiveOptions
    settings: Settings
    on_step: Callable[[Position, Waypoint, SDP], object] = lambda position, waypoint, sdp: None
    tally: Tally = field(default_factory=Tally)
    _began: float = field(default_factory=time.monotonic)

    def run(self, resume: Position | None = None, *, start: Point | None = None) -> Landing:
        """From a checkpoint, or else from `start` or the solver's own first point."""
        with using_threads(self.settings.threads):
            given_hessian = self._given_hessian()
            sdp = self._sdp(resume.parameters if resume else self.space.start)
            self._check_precision(sdp.precision)
            if resume:
                self.tally.count = resume.factorisations - 1  # The next one is a repetition.
                self.tally.expected = resume.conditioning
                return self._follow(sdp, resume, None)
            outcome = self._descend(sdp, start)
            state, reach = outcome.state, rational(self.options.max_move)
            position = Position(self.space.start, state.point, reach, given_hessian)
            if outcome.reason is not Reason.STOPPED:
                return self._landing(position, *_first_failure(outcome.reason, outcome.detail))
            mu = self._highest_mu(sdp, state)
            return self._follow(sdp, position, mu if state.mu < mu / 4 else None)

    def _sdp(self, parameters: Vector) -> SDP:
        return self.family.sdp(self.parameters(parameters))

    def _terms_at(self, point: Point) -> TermsAt:
        return lambda parameters: self.family.terms(self.parameters(parameters), point)

    def _follow(self, sdp: SDP, position: Position, mu: fmpq | None) -> Landing:
        sound = position
        try:
            point = position.point.with_precision(sdp.precision)
            centred = self._centre(sdp, point, mu, _FIRST_CENTRING_STEPS)
            while centred is not None:
                position = replace(
                    position,
                    point=centred.system.state.point,
                    factorisations=self.tally.count,
                    conditioning=self.tally.assumed,
                )
                sound, mu = position, None
                section = self._section(position.parameters, centred)
                waypoint = self._waypoint(position, section)
                self.on_step(position, waypoint, centred.system.sdp)
                hessian = self._hessian(position, section)
                position = replace(position, hessian=hessian, path=(*position.path, waypoint))
                if self._is_near_goal(position.parameters, section, hessian):
                    # A BFGS Hessian that is too large makes any point look like the goal.
                    exact = self._exact_hessian(position.parameters, section)
                    hessian = _positive(exact, section)
                    if self._is_near_goal(position.parameters, section, hessian):
                        return self._arrival(position, section, exact)
                if ending := self._interruption(position, section):
                    return self._landing(position, *ending, section)
                position, centred = self._advance(position, section, hessian)
        except PrecisionLost as failure:
            # More bits do not help where the program loses its interior.
            if bits := raised_precision(sdp.precision, is_certain=False):
                self.family, self.tally.expected = self.family.with_precision(bits), None
                return self._follow(self._sdp(sound.parameters), sound, mu)
            return self._landing(position, DiveStatus.PRECISION_LOST, f"{failure}; raise precision")
        detail = (
            f"no central path was found near {described(position.parameters)}; the program may "
            "have no strictly feasible point there, or the family may not be smooth"
        )
        return self._landing(position, DiveStatus.CENTRING_FAILED, detail)

    def _advance(
        self, position: Position, section: Section, hessian: fmpq_mat
    ) -> tuple[Position, Centred | None]:
        """Scan, then climb or leap, then centre. A leap that cannot be centred is shortened."""
        system, options, space = section.system, self.options, self.space
        parameters, reach = position.parameters, position.reach
        # Below the square of the tolerance, a smaller μ only costs precision.
        enough = model.short(rational(options.tolerance) ** 2 / _gap(system.sdp, system.state))
        lowest, good = self._final_beta(section) or enough, rational(options.step_max_threshold)
        betas = sorted({max(beta, lowest) for beta in options.betas})
        for retreats in range(_RETREATS):
            leap = scan(section, hessian, space, parameters, reach, betas, good)
            if not retreats and self._should_climb(position, section, leap):
                mu = rational(options.beta_climbing) * system.state.mu
                position = replace(
                    position, hessian=hessian, secant=None, climbs=position.climbs + 1
                )
                point = centring_step(system, mu)[0].taken_from(system.state.point)
                return position, self._centre(system.sdp, point, mu, _CENTRING_STEPS)
            moved = plus(parameters, leap.dp, leap.alpha)
            direction = section.centred.scaled.direction(leap.direction)
            point = position.point.moved(direction, leap.alpha, leap.alpha)
            mu = model.short(system.state.mu * (1 + leap.alpha * (leap.beta - 1)))
            if centred := self._centre(self._sdp(moved), point, mu, _CENTRING_STEPS):
                gradient = section.gradient(centred.system.state.mu / system.state.mu)
                secant = Secant(plus(moved, parameters, -1), tuple(map(model.short, gradient)))
                reach = min(2 * reach, rational(options.max_move))
                return Position(moved, point, reach, hessian, secant, 0, position.path), centred
            reach = model.short(leap.alpha * space.length(parameters, leap.dp) / 4, 32)
            if not reach:
                break
        return position, None

    def _should_climb(self, position: Position, section: Section, leap: Leap) -> bool:
        options, sdp, state = self.options, section.system.sdp, section.system.state
        too_high = rational(options.beta_climbing) * state.mu > self._highest_mu(sdp, state)
        return (
            leap.alpha * leap.part <= rational(options.step_min_threshold)
            and position.climbs < options.max_climbing_steps
            and not (too_high and options.keep_gap_limit)
        )

    def _hessian(self, position: Position, section: Section) -> fmpq_mat:
        """N_pp of (46), positive definite."""
        if self.options.use_exact_hessian:
            return _positive(self._exact_hessian(position.parameters, section), section)
        gradient = section.gradient(fmpq(1))
        if position.hessian is None:
            return _positive(section.mixed_hessian(), section, max(map(abs, gradient)))
        if position.secant is None:
            return position.hessian
        change = plus(gradient, position.secant.gradient, -1)
        surprise = plus(change, model.times(position.hessian, position.secant.move), -1)
        if max(map(abs, surprise)) <= section.gradient_error:
            return position.hessian
        return model.bfgs_update(position.hessian, position.secant.move, change)

    def _exact_hessian(self, parameters: Vector, section: Section) -> fmpq_mat:
        sdp, point = section.system.sdp, section.system.state.point
        # A second difference loses twice the bits of a first.
        step = max(self._infinitesimal, dyadic(1, -sdp.precision // 3))
        steps = self.space.inwards(parameters, step)
        direct = direct_hessian(self._terms_at(point), parameters, steps, Terms.of(sdp, point))
        return direct + section.mixed_hessian()

    def _is_near_goal(self, parameters: Vector, section: Section, hessian: fmpq_mat) -> bool:
        """Both the duality gap and the whole remaining move are within the tolerance."""
        tolerance = rational(self.options.tolerance)
        target = rational(self.options.finite_duality_gap_target)
        if abs(_gap(section.system.sdp, section.system.state) - target) > tolerance * (target or 1):
            return False
        move = self._last_move(parameters, section, hessian)
        return self.space.length(parameters, move.change) <= tolerance

    def _last_move(self, parameters: Vector, section: Section, hessian: fmpq_mat) -> model.Move:
        room = self.space.room(parameters, fmpq(1))
        return section.model(self._final_beta(section), hessian).move(self.space.direction, room)

    def _arrival(self, position: Position, section: Section, exact: fmpq_mat) -> Landing:
        parameters, direction = position.parameters, self.space.direction
        move = self._last_move(parameters, section, _positive(exact, section))
        held = self.space.on_box(plus(parameters, move.change))
        free = [i for i in range(len(parameters)) if i not in held]
        height = section.navigator(self._final_beta(section))
        ending = DiveStatus.CONVERGED, ""
        if model.bends_down(exact, free, direction if move.sees_zero else None):
            ending = DiveStatus.SADDLE, "the navigator bends down here; start a little to one side"
        elif direction and not move.sees_zero and height > rational(self.options.tolerance):
            ending = DiveStatus.NO_ZERO, f"the local minimum is {decimal(height, 6)}"
        elif held:
            ending = DiveStatus.ON_BOX, f"the box holds back {_named(held)}"
        return replace(self._landing(position, *ending, section), held=tuple(held))

    def _interruption(self, position: Position, section: Section) -> tuple[DiveStatus, str] | None:
        options, limit = self.options, self.settings.max_runtime
        threshold = options.find_boundary_obj_threshold
        # A Newton step inside the cone ends at a feasible point, whose objective is a bound.
        is_feasible = section.centred.distance < 1
        above = section.objectives(fmpq(1))[0]
        if threshold is not None and is_feasible and above <= rational(threshold):
            return DiveStatus.BELOW_THRESHOLD, ""
        if gone := self.space.runaways(position.parameters, rational(options.runaway_distance)):
            advice = "give a box, a nearer start or a lower duality_gap_upper_limit"
            place = described(position.parameters)
            return (
                DiveStatus.RAN_AWAY,
                f"{_named(gone)} passed runaway_distance at {place}; {advice}",
            )
        if self._has_stalled(position.path):
            cause = f"no step is possible at {described(position.parameters)}"
            advice = "gradient_with_log_det_x=False, or " * options.gradient_with_log_det_x
            detail = f"{cause}, where the program may lose its interior; try {advice}a smaller box"
            return DiveStatus.CENTRING_FAILED, detail
        if len(position.path) > options.max_steps:
            return DiveStatus.MAX_STEPS, ""
        seconds = max(section.system.sdp.team.gather(time.monotonic() - self._began))
        if limit is not None and rational(seconds) >= rational(limit):
            return DiveStatus.MAX_RUNTIME, ""
        return None

    def _has_stalled(self, path: tuple[Waypoint, ...]) -> bool:
        """A step's length is the fall of log μ, plus the move, which is normally about √μ."""

        def length(old: Waypoint, new: Waypoint) -> float:
            before, here = (tuple(map(rational, own.parameters)) for own in (old, new))
            move = self.space.length(here, plus(here, before, -1)) / rational(new.duality_gap)
            return math.log(old.mu / new.mu) + float(min(move / _LEAST_MOVE, fmpq(PATIENT_STEPS)))

        if rational(self.options.finite_duality_gap_target):
            return False
        return is_stalled([length(*pair) for pair in pairwise(path[-PATIENT_STEPS - 1 :])])

    def _centre(self, sdp: SDP, point: Point, mu: fmpq | None, steps: int) -> Centred | None:
        threshold = rational(self.options.centering_r_threshold)
        return centre(
            sdp, point, float(min(threshold, fmpq(10**300))), self.tally, mu=mu, steps=steps
        )

    def _section(self, parameters: Vector, centred: Centred) -> Section:
        sdp, point = centred.system.sdp, centred.system.state.point
        steps = self.space.inwards(parameters, self._infinitesimal)
        found = slopes(self._terms_at(point), parameters, steps, Terms.of(sdp, point))
        return Section(centred, found, self.options)

    def _waypoint(self, position: Position, section: Section) -> Waypoint:
        state = section.system.state
        sizes = state.mu, _gap(section.system.sdp, state), section.navigator(fmpq(1))
        parameters = tuple(map(fraction, position.parameters))
        mu, gap, height = (fraction(model.short(size)) for size in sizes)
        return Waypoint(len(position.path), mu, gap, height, self.tally.count, parameters)

    def _landing(
        self, position: Position, status: DiveStatus, detail: str, section: Section | None = None
    ) -> Landing:
        gradient = section.gradient(self._final_beta(section)) if section else None
        where = position.parameters, position.point, position.path
        return Landing(status, detail, *where, self.tally.count, gradient)

    def _final_beta(self, section: Section) -> fmpq:
        """The factor on μ that leads to `finite_duality_gap_target`."""
        gap = _gap(section.system.sdp, section.system.state)
        return model.short(rational(self.options.finite_duality_gap_target) / gap)

    def _highest_mu(self, sdp: SDP, state: State) -> fmpq:
        limit = rational(self.options.duality_gap_upper_limit)
        return model.short(state.mu * limit / _gap(sdp, state))

    def _descend(self, sdp: SDP, start: Point | None) -> Outcome:
        """The ordinary solver, down to `duality_gap_upper_limit`."""

        def stop(state: State) -> Reason | None:
            limit = rational(self.options.duality_gap_upper_limit)
            # The residuals' size depends on the rows' scales. Centring removes them, at this μ.
            return Reason.STOPPED if max(state.duality_gap, _gap(sdp, state)) <= limit else None

        return optimise(
            sdp,
            self.settings,
            start,
            adaptive_precision=True,
            stop=stop,
            on_step=lambda step: self.tally.add(step.system),
        )

    @property
    def _infinitesimal(self) -> fmpq:
        return rational(self.options.external_param_infinitesimal)

    def _check_precision(self, precision: int) -> None:
        needed = -log2(self._infinitesimal * rational(self.options.tolerance))
        if needed > precision:
            raise InputError(
                f"external_param_infinitesimal and tolerance need {needed:.0f} bits, but the "
                f"precision is {precision}; raise one of the three"
            )

    def _given_hessian(self) -> fmpq_mat | None:
        if self.options.initial_hessian is None:
            return None
        size, name = len(self.space.start), "initial_hessian"
        rows = listed(self.options.initial_hessian, name, size)
        matrix = fmpq_mat([list(numbers(row, f"a row of {name}", size)) for row in rows])
        if matrix != matrix.transpose() or not model.is_positive(matrix):
            raise InputError(f"{name} must be symmetric and positive definite")
        return matrix


def _gap(sdp: SDP, state: State) -> fmpq:
    """The duality gap (58) of the central path at this μ, relative as in SDPB."""
    size = abs(state.primal_objective) + abs(state.dual_objective)
    return state.mu * sdp.dimension / max(fmpq(1), size)


def _positive(hessian: fmpq_mat, section: Section, floor: fmpq | int = 0) -> fmpq_mat:
    size = max(map(abs, (*hessian.entries(), *section.gradient(fmpq(1)))))
    return model.made_positive(hessian, max(fmpq(floor), _FLAT * (size or 1)))


def _named(indices: list[int]) -> str:
    return f"parameter{'s' * (len(indices) > 1)} {', '.join(map(str, indices))}"


def _first_failure(reason: Reason, detail: str) -> tuple[DiveStatus, str]:
    if reason is Reason.MAX_RUNTIME:
        return DiveStatus.MAX_RUNTIME, ""
    advice = "the program at the start may be infeasible or unbounded"
    if reason is Reason.PRECISION_LOST:
        return DiveStatus.PRECISION_LOST, f"{detail}; raise precision, or {advice}"
    return DiveStatus.CENTRING_FAILED, f"the first descent ended with '{reason}'; {advice}"
