"""What a run that found no optimum shows about the program.

Any x bounds the feasible points from below in size: with X ⪰ 0 and Y ⪰ 0,

    −c·x ≤ |Σ x_p A_p − X|·|Y|₁ + |Bᵀx|·|y|₁,    and likewise    b·y ≤ |Tr(A Y) + By|·|x|₁.

A point counts as a ray when it puts that size far beyond the scales in the data.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

from flint import fmpq

from ..exact import decimal, dyadic, log2, rational
from ..pmp.presolve import Dependence, listed
from ..sdp.interior_point import Outcome, Reason, optimise
from ..sdp.problem import SDP, State
from ..sdp.settings import Settings
from .results import Status

_MARGIN_BITS = 133  # 1e40
_LEAST_MARGIN_BITS = 66  # 1e20
_HINT_BITS = 20
_PROBE_ITERATIONS = 200
_UNFINISHED = (Reason.MAX_ITERATIONS, Reason.MAX_RUNTIME, Reason.PRIMAL_STEP, Reason.DUAL_STEP)


@dataclass(frozen=True)
class Verdict:
    status: Status
    diagnosis: str = ""


@dataclass
class History:
    """What the points before the last have shown."""

    feasible: bool = False  # to `strict_dual_threshold`
    primal_feasible: State | None = None  # the latest; a later enlargement of X may hide its ray
    # Set when a whole step, which solves a side's equations, left an error above its threshold.
    noise: str = ""


class Diagnosis:
    """`stop` may end the further runs that look for a ray; `iterations` counts their steps."""

    def __init__(
        self,
        sdp: SDP,
        settings: Settings,
        stop: Callable[[], Reason | None],
        note: Callable[[str], None],
    ) -> None:
        self._sdp, self._settings, self._stop, self._note = sdp, settings, stop, note
        self.iterations = 0

    def verdict(self, outcome: Outcome, history: History, suspects: list[int]) -> Verdict:
        """`suspects` are variables that nearly depend on others."""
        reason, state = outcome.reason, outcome.state
        if reason is Reason.OPTIMAL:
            return Verdict("optimal")
        if reason not in (Reason.SIGNAL, Reason.DUAL_FEASIBLE) and (
            found := self._from_rays(outcome, history)
        ):
            return found
        feasible = self._settings.is_dual_feasible(state.dual_error)
        status: Status = "feasible" if feasible and reason is Reason.DUAL_FEASIBLE else "undecided"
        return Verdict(status, self._advice(outcome, history, suspects))

    def _from_rays(self, outcome: Outcome, history: History) -> Verdict | None:
        sdp, state, feasible = self._sdp, outcome.state, history.feasible
        for candidate in () if feasible else filter(None, (state, history.primal_feasible)):
            if verdict := self._infeasible(sdp, candidate):
                return verdict
        unbounded = self._unbounded(sdp, state)
        if (unbounded and feasible) or not self._has_diverged(outcome):
            return unbounded if feasible else None
        self._note("the iterates diverge; looking for a feasible point and for a ray")
        if not feasible:
            last = self._probe(replace(sdp, b=sdp.b * 0), self._infeasible, find_feasible=True)
            if isinstance(last, Verdict):
                return last
            if not self._settings.is_dual_feasible(last.dual_error):
                return None
        found = unbounded or self._probe(replace(sdp, c=sdp.c * 0), self._unbounded)
        return found if isinstance(found, Verdict) else None

    def _has_diverged(self, outcome: Outcome) -> bool:
        if outcome.reason is Reason.PRECISION_LOST:
            sizes = _dual_size(self._sdp, outcome.state), _primal_size(self._sdp, outcome.state)
            return any(
                self._is_large(size, data, _HINT_BITS)
                for size, data in zip(sizes, "cb", strict=True)
            )
        return outcome.reason is Reason.MAX_COMPLEMENTARITY and outcome.state.mu > 10**100

    def _probe(
        self, sdp: SDP, test: Callable[[SDP, State], Verdict | None], find_feasible: bool = False
    ) -> Verdict | State:
        """Without b or without c, one side has a solution, and a ray of the other shows clearly."""
        settings = Settings(
            threads=self._settings.threads,
            max_iterations=_PROBE_ITERATIONS,
            dual_error_threshold=strict_dual_threshold(sdp, self._settings),
            find_dual_feasible=find_feasible,
        )
        outcome = optimise(
            sdp, settings, stop=lambda state: Reason.STOPPED if test(sdp, state) else self._stop()
        )
        self.iterations += outcome.iterations
        return test(sdp, outcome.state) or outcome.state

    def _infeasible(self, sdp: SDP, state: State) -> Verdict | None:
        size = _dual_size(sdp, state)
        if not self._is_large(size, "c"):
            return None
        return Verdict(
            "infeasible",
            "the program is infeasible: no y makes every block positive. The evidence is "
            f"numerical: x is a ray that excludes every (y, Y) smaller than {decimal(size, 1)}",
        )

    def _unbounded(self, sdp: SDP, state: State) -> Verdict | None:
        size = _primal_size(sdp, state)
        if not self._is_large(size, "b"):
            return None
        return Verdict(
            "unbounded",
            "the program is unbounded: it has a feasible point, and a ray along which the "
            "objective grows. The evidence is numerical: the ray excludes every bounding x "
            f"smaller than {decimal(size, 1)}",
        )

    def _is_large(self, size: fmpq, data: str, bits: int | None = None) -> bool:
        if size <= 0:
            return False
        sdp = self._sdp
        smallest, spread = self._scales
        if bits is None:
            bits = int(max(min(_MARGIN_BITS, sdp.precision // 2), _LEAST_MARGIN_BITS + spread))
        scale = sdp.max_abs(sdp.c) if data == "c" else sdp.b.max_abs()
        return log2(size / scale) + smallest > bits

    @cached_property
    def _scales(self) -> tuple[float, float]:
        """log₂ of the least column of B or A in any block, and of B's widest range in one block."""
        sdp = self._sdp
        traces = sdp.constraints.apply(sdp.identity)
        smallest, spread = math.inf, 0.0
        for j in range(len(sdp.B)):
            (squares,) = sdp.B.select([j]).with_precision(64).gram().diagonals().entries()
            norms = [log2(square) / 2 for square in squares if square]
            trace = traces.select([j]).max_abs()
            smallest = min([smallest, *norms, *([log2(trace)] if trace else [])])
            spread = max(spread, max(norms, default=0) - min(norms, default=0))
        least, widest = zip(*sdp.team.gather((smallest, spread)), strict=True)
        return min(least), max(widest)

    def _advice(self, outcome: Outcome, history: History, suspects: list[int]) -> str:
        bits = self._sdp.precision
        adaptive = "the adaptive strategy, " * (self._settings.strategy != "adaptive")
        remedy = f"try a higher precision, such as {2 * bits}, {adaptive}or looser thresholds"
        if outcome.reason is Reason.PRECISION_LOST:
            causes = [f"too few bits: {outcome.detail}", history.noise]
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


def strict_dual_threshold(sdp: SDP, settings: Settings) -> fmpq:
    """A program can be infeasible and yet have points with any small error, far from the origin."""
    return min(rational(settings.dual_error_threshold), dyadic(1, -sdp.precision // 2))


def rounding_noise(settings: Settings, state: State, primal: fmpq, dual: fmpq) -> str:
    """After steps of these lengths to `state`: the error, if any, that only rounding explains."""
    for side, step, error, threshold in (
        ("primal", primal, state.primal_error, settings.primal_error_threshold),
        ("dual", dual, state.dual_error, settings.dual_error_threshold),
    ):
        if step == 1 and error >= rational(threshold) > 0:
            return f"rounding holds the {side} error at {decimal(error, 2)}, above its threshold"
    return ""


def _dual_size(sdp: SDP, state: State) -> fmpq:
    """No feasible (y, Y) is smaller than this."""
    x = state.point.x
    rounding = sdp.max_abs(x) * sdp.max_abs(sdp.B) + sdp.max_abs(state.point.X)
    defect = max(state.P_error, sdp.B_transposed_times(x).max_abs())
    return _ratio(sdp, sdp.b0 - state.primal_objective, defect, rounding)


def _primal_size(sdp: SDP, state: State) -> fmpq:
    """No feasible x is smaller than this."""
    point = state.point
    rounding = point.y.max_abs() * sdp.max_abs(sdp.B) + sdp.max_abs(point.Y)
    defect = sdp.max_abs(sdp.constraints.apply(point.Y) + sdp.B_times(point.y))
    return _ratio(sdp, state.dual_objective - sdp.b0, defect, rounding)


def _ratio(sdp: SDP, gain: fmpq, defect: fmpq, terms: fmpq) -> fmpq:
    bound = defect + terms * dyadic(1, -sdp.precision)
    return gain / bound if bound else fmpq(0)
