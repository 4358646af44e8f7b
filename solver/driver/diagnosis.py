"""What a run shows about the program, and what to try if it shows nothing.

A program is infeasible if it has a primal ray: X = Σ x_p A_p ⪰ 0, Bᵀx = 0 and c·x < 0. A feasible
one is unbounded if it has a dual ray: Tr(A Y) + By = 0, Y ⪰ 0 and b·y > 0. A ray on the boundary of
the cone may be a near miss that the precision hides, so it counts only if a further run with more
bits finds one again.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

from flint import fmpq

from ..exact import decimal, rational
from ..linalg.kernel import MAX_PRECISION
from ..pmp.presolve import Dependence, listed, ray_program
from ..sdp.boundary import Growth
from ..sdp.equilibration import sizes
from ..sdp.evidence import VERDICT_BITS, Evidence, Support
from ..sdp.interior_point import Iteration, Outcome, Reason, optimise
from ..sdp.newton import NewtonSystem
from ..sdp.problem import SDP, State
from ..sdp.settings import Settings
from .confirmation import Confirmation
from .preparation import Prepared
from .results import Status

_HINT_BITS = 20
_RAY_BITS = 100  # of a ray that is worth a run with more bits
_SPARE_BITS, _MOST_BITS = 100, 1900  # of that run's ray: beyond those of the data, and in all
_PROBE_ITERATIONS = 200
_MOST_FAILED_CHECKS = 5
_UNFINISHED = (Reason.MAX_ITERATIONS, Reason.MAX_RUNTIME, Reason.PRIMAL_STEP, Reason.DUAL_STEP)
_GROUNDS = {
    Support.THRESHOLDS: "its residuals are below the thresholds",
    Support.INTERIOR: "it lies strictly inside the cone",
    Support.BOUNDARY: "no interior was found, but it solves the equations if the data change by "
    "less than 1e-30 of themselves",
}
_RUNAWAY = (
    "y grows without end while no feasible point is reached, as in a program that is infeasible "
    "but has no ray to show it; bound the variables to decide it"
)


@dataclass(frozen=True)
class Verdict:
    status: Status
    diagnosis: str = ""
    proved: bool = False
    y: list[fmpq] | None = None  # the one that was proved feasible


@dataclass
class History:
    """What the points before the last have shown."""

    first_mu: fmpq = fmpq(0)  # noqa: RUF009 (immutable)
    # Set when a whole step, which solves a side's equations, left an error above its threshold.
    noise: str = ""


@dataclass(frozen=True)
class _Finding:
    """Of a program without an objective: whether it is feasible, and the evidence."""

    feasible: bool
    support: Support


class Diagnosis:
    """The loop asks `watch` at every point and `confirm` before it stops; `verdict` comes after.

    `stop` may end the further runs that look for a ray; `iterations` counts their steps.
    """

    def __init__(
        self,
        program: Prepared,
        settings: Settings,
        began: float,
        stop: Callable[[], Reason | None],
        note: Callable[[str], None],
    ) -> None:
        self._program, self._settings, self._stop, self._note = program, settings, stop, note
        self._exact, self._growth = Confirmation(program, began), Growth()
        self._feasible = self._bounded = False
        self._failed_checks, self._cause = 0, ""  # why the run has given up
        self.iterations = 0

    @property
    def has_given_up(self) -> bool:
        return bool(self._cause)

    def begin(self) -> None:
        """Forget the points of a run that has been given up."""
        self._growth, self._failed_checks, self._cause = Growth(), 0, ""

    def watch(self, state: State) -> Reason | None:
        """A reason to give up, if going on cannot mend the verdict."""
        sdp = self._program.sdp
        self._growth.observe(sdp, state)
        if not sdp.b.max_abs() and self._runs_away(self._growth):
            self._cause = _RUNAWAY
        elif self._failed_checks >= _MOST_FAILED_CHECKS:
            self._cause = "no y passed the exact check; try more bits, or keep more poles"
        return Reason.UNCONFIRMED if self._cause else None

    def confirm(self, claim: Reason, support: Support, evidence: Evidence) -> Support | None:
        """What the loop's `claim` rests on in the end; None sends the loop on."""
        has_objective, on_boundary = bool(evidence.sdp.b.max_abs()), support is Support.BOUNDARY
        if claim in (Reason.PRIMAL_FEASIBLE, Reason.PRIMAL_JUMP):
            return support if has_objective else self._ray(support, evidence.state)
        if claim is Reason.OPTIMAL and has_objective:
            is_doubtful = on_boundary and not evidence.is_dual_interior
            return None if is_doubtful and not self._growth.has_ended() else support
        return self._feasible_y(support, evidence)

    def verdict(self, outcome: Outcome, history: History) -> Verdict:
        if found := self._claimed(outcome):
            return found
        failed = outcome.reason in (Reason.PRECISION_LOST, Reason.MAX_COMPLEMENTARITY)
        if (failed or self._cause) and (cause := self._program.impossibility()):
            return Verdict("infeasible", f"the program is infeasible, proved: {cause}", proved=True)
        if outcome.reason not in (Reason.SIGNAL, Reason.UNCONFIRMED) and (
            found := self._from_rays(outcome, history)
        ):
            return found
        advice = self._cause or self._advice(outcome, history)
        if self._cause and not self._exact.obstacle():
            self._exact.proves(outcome.state)
        fault = self._exact.fault and f"y is not feasible: exactly, {self._exact.fault}"
        return Verdict("undecided", "; ".join(filter(None, (fault, advice))))

    def _feasible_y(self, support: Support, evidence: Evidence) -> Support | None:
        """A y that fails the exact check passes only on the boundary, and only once y is still."""
        exact = self._exact
        if support is Support.THRESHOLDS and self._failed_checks:
            if (better := evidence.dual_feasible()) is None:
                return None
            support = better
        is_checked = not exact.obstacle()
        if is_checked and exact.proves(evidence.state, on_face=support is not Support.INTERIOR):
            return support
        if self._growth.has_ended() if support is Support.BOUNDARY else not exact.fault:
            return support
        self._failed_checks += support is not Support.BOUNDARY
        return None

    def _claimed(self, outcome: Outcome) -> Verdict | None:
        """The verdict that the loop itself has shown."""
        reason, support = outcome.reason, outcome.support
        tested = support in (Support.INTERIOR, Support.BOUNDARY)
        has_objective = bool(self._program.sdp.b.max_abs())
        if reason is Reason.OPTIMAL and has_objective:
            caveat = (
                "the program seems to have no interior. The optimum is that of data which differ "
                "from the given ones by less than 1e-19 of themselves"
            )
            return Verdict("optimal", caveat if support is Support.BOUNDARY else "")
        if reason is Reason.OPTIMAL:
            return replace(self._feasible_verdict(support), status="optimal")
        if reason is Reason.DUAL_FEASIBLE or (reason is Reason.DUAL_JUMP and tested):
            return self._feasible_verdict(support)
        return _infeasible(support) if tested and not has_objective else None

    def _feasible_verdict(self, support: Support) -> Verdict:
        exact = self._exact
        if exact.proved is not None:
            text = "in exact arithmetic, every block is positive for all x ≥ 0"
            return Verdict("feasible", f"y is feasible, proved: {text}", True, exact.proved)
        limit = f"It is not proved: {exact.fault}" if exact.fault else exact.obstacle()
        grounds = f"The evidence is numerical: {_GROUNDS[support]}"
        return Verdict("feasible", ". ".join(filter(None, ("y is feasible", grounds, limit))))

    def _from_rays(self, outcome: Outcome, history: History) -> Verdict | None:
        sdp, state = self._program.sdp, outcome.state
        without_b = _without_objective(sdp)
        if not self._feasible and _dwarfs_b(sdp, state):
            evidence = Evidence(without_b, State.of(without_b, state.point))
            if support := self._ray(evidence.primal_feasible(), state):
                return _infeasible(support)
        if self._cause or not _has_diverged(outcome, history):
            return None
        self._note("the iterates diverge; looking for a feasible point and for a ray")
        if not self._feasible:
            found = self._probe(without_b, VERDICT_BITS)
            self._feasible = found is not None and found.feasible
            if found and not found.feasible and (support := self._ray(found.support, state)):
                return _infeasible(support)
        if not self._feasible or self._bounded or not sdp.b.max_abs():
            return None
        found = self._probe(ray_program(sdp), _RAY_BITS)
        if found == _Finding(True, Support.BOUNDARY):
            found = self._probe_with_more_bits(ray_program)
        self._bounded = found is not None and not found.feasible
        self._cause = ""  # A ray may be lacking at this precision only.
        return _unbounded(found.support) if found and found.feasible else None

    def _ray(self, support: Support | None, state: State) -> Support | None:
        """The evidence for a primal ray, once one on the boundary has been put to the test."""
        if support is not Support.BOUNDARY:
            return support
        exact = Confirmation(self._program, self._exact.began)
        self._feasible = self._feasible or (not exact.obstacle() and exact.proves(state))
        if self._feasible or self._cause:
            return None
        if found := self._probe_with_more_bits(_without_objective):
            self._feasible = found.feasible
            return None if found.feasible else found.support
        self._cause = self._cause or "a ray on the boundary was not found again with more bits"
        return None

    def _probe_with_more_bits(self, question: Callable[[SDP], SDP]) -> _Finding | None:
        """The test on the boundary needs twice the bits to which the equations are to hold."""
        sdp = self._program.sdp
        bits = max(7 * self._settings.precision // 10, self._data_bits + _SPARE_BITS)
        bits = min(max(bits, VERDICT_BITS + 64), _MOST_BITS)
        precision = min(max(2 * bits, sdp.precision) // 64 * 64 + 192, MAX_PRECISION)
        self._note(f"a ray lies on the boundary of the cone; testing it with {precision} bits")
        return self._probe(question(self._program.at(precision)), bits)

    def _probe(self, sdp: SDP, bits: int) -> _Finding | None:
        """Solve a program without an objective, until a point shows whether it is feasible."""
        found: _Finding | None = None
        system: NewtonSystem | None = None
        growth = Growth()

        def keep(iteration: Iteration) -> None:
            nonlocal system
            system = iteration.system

        def stop(state: State) -> Reason | None:
            nonlocal found, system
            growth.observe(sdp, state)
            if system:
                found, system = _finding(Evidence(sdp, state, system), growth, bits), None
            if not found and self._runs_away(growth):
                self._cause = _RUNAWAY
                return Reason.STOPPED
            return Reason.STOPPED if found else self._stop()

        settings = Settings(
            threads=self._settings.threads,
            max_iterations=max(_PROBE_ITERATIONS, bits),
            duality_gap_threshold=0,
        )
        self.iterations += optimise(sdp, settings, stop=stop, on_step=keep).iterations
        return found

    def _runs_away(self, growth: Growth) -> bool:
        """Data of b bits can put the nearest feasible point at 2^b, so y may grow that far."""
        bits = growth.bits() - _SPARE_BITS
        return bits > 0 and bits > (self._data_bits or self._settings.precision)

    @cached_property
    def _data_bits(self) -> int:
        return self._program.data_bits()

    def _advice(self, outcome: Outcome, history: History) -> str:
        adaptive = "the adaptive strategy, " * (self._settings.strategy != "adaptive")
        bits, suspects = 2 * self._program.sdp.precision, self._program.suspects
        remedy = f"try a higher precision, such as {bits}, {adaptive}or looser thresholds"
        if outcome.reason is Reason.PRECISION_LOST:
            causes = [f"too few bits: {outcome.detail or history.noise}"]
            if outcome.detail:
                causes.append(history.noise)
            if suspects:
                causes.append(f"the samples of {listed(suspects)} nearly repeat other variables'")
            return "; ".join([*filter(None, causes), remedy])
        if outcome.reason is Reason.MAX_COMPLEMENTARITY:
            return (
                f"μ grew to {decimal(outcome.state.mu, 2)}, but no ray was found; if an optimum "
                "exists, try larger initialMatrixScalePrimal, initialMatrixScaleDual and "
                "maxComplementarity, or rescale the program"
            )
        if outcome.reason in _UNFINISHED and self._runs_away(self._growth):
            return "y grows without end; the program may be infeasible, or never reach its optimum"
        if outcome.reason in _UNFINISHED and history.noise:
            return f"too few bits: {history.noise}; {remedy}"
        return ""


def unbounded_along(line: Dependence) -> Verdict:
    """For a feasible program with a direction that changes the objective and no block."""
    contrast = "but not so in the objective" if line.others else "but is in the objective"
    cause = f"it has a feasible point, and {line}, {contrast}"
    return Verdict("unbounded", f"the program is unbounded: {cause}")


def rounding_noise(settings: Settings, state: State, primal: fmpq, dual: fmpq) -> str:
    """After steps of these lengths to `state`: the error, if any, that only rounding explains."""
    for side, step, error, threshold in (
        ("primal", primal, state.primal_error, settings.primal_error_threshold),
        ("dual", dual, state.dual_error, settings.dual_error_threshold),
    ):
        if step == 1 and error >= rational(threshold) > 0:
            return f"rounding holds the {side} error at {decimal(error, 2)}, above its threshold"
    return ""


def _finding(evidence: Evidence, growth: Growth, bits: int) -> _Finding | None:
    support = evidence.dual_feasible(bits)
    if support is Support.INTERIOR or (support and growth.has_ended()):
        return _Finding(True, support)
    support = evidence.primal_feasible(max(bits, VERDICT_BITS))
    return _Finding(False, support) if support else None


def _infeasible(support: Support) -> Verdict:
    return Verdict(
        "infeasible",
        "the program is infeasible: no y makes every block positive. The evidence is numerical: "
        f"some x is a ray that rules out every y, and {_GROUNDS[support]}",
    )


def _unbounded(support: Support) -> Verdict:
    return Verdict(
        "unbounded",
        "the program is unbounded. The evidence is numerical: it has a feasible point, the "
        f"objective grows along a ray, and {_GROUNDS[support]}",
    )


def _without_objective(sdp: SDP) -> SDP:
    return replace(sdp, b=sdp.b * 0)


def _dwarfs_b(sdp: SDP, state: State) -> bool:
    """Whether x is so large that it may solve Bᵀx = 0 as well as Bᵀx = b."""
    terms = sdp.equilibration.column_terms(sizes(state.point.x))[1:]
    return all(b_i <= term - _HINT_BITS for b_i, term in zip(sizes(sdp.b), terms, strict=True))


def _has_diverged(outcome: Outcome, history: History) -> bool:
    failed = outcome.reason in (Reason.PRECISION_LOST, Reason.MAX_COMPLEMENTARITY)
    grown = outcome.state.mu > history.first_mu * 2**_HINT_BITS > 0
    return failed and grown and not outcome.state.is_near_optimum
