"""What the end of a run shows about the program, and what to try if it shows nothing.

A program is infeasible if it has a primal ray: X = Σ x_p A_p ⪰ 0, Bᵀx = 0 and c·x < 0. A feasible
one is unbounded if it has a dual ray: Tr(A Y) + By = 0, Y ⪰ 0 and b·y > 0.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from operator import add

from flint import fmpq

from ..exact import decimal, rational
from ..linalg.kernel import Matrices
from ..pmp.presolve import Dependence, listed
from ..sdp.equilibration import sizes
from ..sdp.evidence import Evidence, Support
from ..sdp.interior_point import Iteration, Outcome, Reason, optimise
from ..sdp.newton import NewtonSystem
from ..sdp.problem import SDP, State
from ..sdp.settings import Settings
from .results import Status

_HINT_BITS = 20
_RAY_BITS = 100
_PROBE_ITERATIONS = 200
_UNFINISHED = (Reason.MAX_ITERATIONS, Reason.MAX_RUNTIME, Reason.PRIMAL_STEP, Reason.DUAL_STEP)
_GROUNDS = {
    Support.THRESHOLDS: "its residuals are below the thresholds",
    Support.INTERIOR: "it lies strictly inside the cone",
    Support.BOUNDARY: "no interior was found, but it solves the equations if the data change by "
    "less than 1e-30 of themselves",
}


@dataclass(frozen=True)
class Verdict:
    status: Status
    diagnosis: str = ""
    proved: bool = False


@dataclass
class History:
    """What the points before the last have shown."""

    first_mu: fmpq = fmpq(0)  # noqa: RUF009 (immutable)
    # Set when a whole step, which solves a side's equations, left an error above its threshold.
    noise: str = ""


class Diagnosis:
    """`stop` may end the further runs that look for a ray; `iterations` counts their steps."""

    def __init__(
        self, settings: Settings, stop: Callable[[], Reason | None], note: Callable[[str], None]
    ) -> None:
        self._settings, self._stop, self._note = settings, stop, note
        self._feasible = self._bounded = False
        self.iterations = 0

    def verdict(self, sdp: SDP, outcome: Outcome, history: History, suspects: list[int]) -> Verdict:
        """`suspects` are variables that nearly depend on others."""
        if found := _claimed(sdp, outcome):
            return found
        if outcome.reason is not Reason.SIGNAL and (
            found := self._from_rays(sdp, outcome, history)
        ):
            return found
        return Verdict("undecided", self._advice(sdp, outcome, history, suspects))

    def _from_rays(self, sdp: SDP, outcome: Outcome, history: History) -> Verdict | None:
        state, without_b = outcome.state, replace(sdp, b=sdp.b * 0)
        if not self._feasible and _dwarfs_b(sdp, state):
            evidence = Evidence(without_b, State.of(without_b, state.point))
            if support := evidence.primal_feasible():
                return _infeasible(support)
        if not _has_diverged(outcome, history):
            return None
        self._note("the iterates diverge; looking for a feasible point and for a ray")
        if not self._feasible:
            found = self._probe(without_b, _feasibility)
            if found is None or found.status != "feasible":
                return found
            self._feasible = True
        if self._bounded or not sdp.b.max_abs():
            return None
        found = self._probe(_ray_program(sdp), _unboundedness)
        self._bounded = found is not None and found.status == "undecided"
        return None if self._bounded else found

    def _probe(self, sdp: SDP, test: Callable[[Evidence], Verdict | None]) -> Verdict | None:
        """Solve a program without an objective, until a point passes the test."""
        found: Verdict | None = None
        system: NewtonSystem | None = None

        def keep(iteration: Iteration) -> None:
            nonlocal system
            system = iteration.system

        def stop(state: State) -> Reason | None:
            nonlocal found, system
            found, system = test(Evidence(sdp, state, system)) if system else None, None
            return Reason.STOPPED if found else self._stop()

        settings = Settings(
            threads=self._settings.threads,
            max_iterations=_PROBE_ITERATIONS,
            duality_gap_threshold=0,
        )
        self.iterations += optimise(sdp, settings, stop=stop, on_step=keep).iterations
        return found

    def _advice(self, sdp: SDP, outcome: Outcome, history: History, suspects: list[int]) -> str:
        adaptive = "the adaptive strategy, " * (self._settings.strategy != "adaptive")
        remedy = (
            f"try a higher precision, such as {2 * sdp.precision}, {adaptive}or looser thresholds"
        )
        if outcome.reason is Reason.PRECISION_LOST:
            causes = [f"too few bits: {outcome.detail or history.noise}"]
            if outcome.detail:
                causes.append(history.noise)
            if suspects and outcome.detail.startswith("Q"):
                causes.append(f"the samples of {listed(suspects)} nearly repeat other variables'")
            return "; ".join([*filter(None, causes), remedy])
        if outcome.reason is Reason.MAX_COMPLEMENTARITY:
            return (
                f"μ grew to {decimal(outcome.state.mu, 2)}, but no ray was found; if an optimum "
                "exists, try larger initialMatrixScalePrimal, initialMatrixScaleDual and "
                "maxComplementarity, or rescale the program"
            )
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


def _claimed(sdp: SDP, outcome: Outcome) -> Verdict | None:
    """The verdict that the loop itself has shown."""
    reason, support = outcome.reason, outcome.support
    tested = support in (Support.INTERIOR, Support.BOUNDARY)
    if reason is Reason.OPTIMAL and sdp.b.max_abs():
        caveat = (
            "the program seems to have no interior. The optimum is that of data which differ "
            "from the given ones by less than 1e-19 of themselves"
        )
        return Verdict("optimal", caveat if support is Support.BOUNDARY else "")
    if reason is Reason.OPTIMAL:
        return replace(_feasible(support), status="optimal")
    if reason is Reason.DUAL_FEASIBLE or (reason is Reason.DUAL_JUMP and tested):
        return _feasible(support)
    return _infeasible(support) if tested and not sdp.b.max_abs() else None


def _feasibility(evidence: Evidence) -> Verdict | None:
    if support := evidence.dual_feasible():
        return _feasible(support)
    return _infeasible(support) if (support := evidence.primal_feasible()) else None


def _feasible(support: Support) -> Verdict:
    return Verdict("feasible", f"y is feasible. The evidence is numerical: {_GROUNDS[support]}")


def _infeasible(support: Support) -> Verdict:
    return Verdict(
        "infeasible",
        "the program is infeasible: no y makes every block positive. The evidence is numerical: "
        f"some x is a ray that rules out every y, and {_GROUNDS[support]}",
    )


def _unboundedness(evidence: Evidence) -> Verdict | None:
    """In the program of rays. Ruling them all out leaves the verdict open."""
    if not (support := evidence.dual_feasible(_RAY_BITS)):
        return Verdict("undecided") if evidence.primal_feasible() else None
    return Verdict(
        "unbounded",
        "the program is unbounded. The evidence is numerical: it has a feasible point, the "
        f"objective grows along a ray, and {_GROUNDS[support]}",
    )


def _ray_program(sdp: SDP) -> SDP:
    """Its feasible points are the dual rays with b·y = 1, which eliminates the weightiest y_k."""
    (b,), count, bits = sdp.b.entries(), sdp.variables, sdp.precision
    weights = list(map(add, sizes(sdp.b), sdp.equilibration.z[1:]))
    k = weights.index(max(weights))
    others = [i for i in range(count) if i != k]
    # Row i gives y_i in terms of 1 and the other variables.
    rows = [[fmpq(0), *(fmpq(int(i == n)) for n in others)] for i in range(count)]
    rows[k] = [1 / b[k], *(-b[n] / b[k] for n in others)]
    change = Matrices.from_rows([rows], bits).select([0] * len(sdp.B)).take(sdp.columns)
    table = sdp.B.times(change, entrywise=True)
    return replace(
        sdp,
        c=table.take(cols=[[0]] * len(table)) * -1,
        B=table.take(cols=[range(1, count)] * len(table)),
        columns=[range(count - 1)] * len(table),
        b=Matrices.zeros([(count - 1, 1)], bits),
    )


def _dwarfs_b(sdp: SDP, state: State) -> bool:
    """Whether x is so large that it may solve Bᵀx = 0 as well as Bᵀx = b."""
    terms = sdp.equilibration.column_terms(sizes(state.point.x))[1:]
    return all(b_i <= term - _HINT_BITS for b_i, term in zip(sizes(sdp.b), terms, strict=True))


def _has_diverged(outcome: Outcome, history: History) -> bool:
    failed = outcome.reason in (Reason.PRECISION_LOST, Reason.MAX_COMPLEMENTARITY)
    grown = outcome.state.mu > history.first_mu * 2**_HINT_BITS > 0
    return failed and grown and not outcome.state.is_near_optimum
