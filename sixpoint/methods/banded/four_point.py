"""Four-point maximisation by the banded method: two families of blocks that share α."""

import math
from collections.abc import Callable, Iterable, Sequence

from flint import fmpq, fmpq_poly

from ...functionals.banded.all_levels import check_all_levels
from ...functionals.banded.decomposition import Decomposition, FixedDecomposition
from ...functionals.banded.positivity import BlockChecker
from ...search.objective import Objective
from ...search.optimum import Found, step_reporter
from ...solver.errors import InputError
from ...solver.pmp.program import PMP, PolynomialBlock
from ...solver.pmp.sampled import sampled_sdp
from ...solver.sdp.interior_point import Outcome, Reason, optimise
from ...solver.sdp.problem import State
from ...solver.sdp.settings import Settings
from .levels import CHECKED_TO, Levels, level_name, polynomial_block, renumbered

MAX_LAMBDA, MAX_HEAD = 8, 100
_RELATIVE_GAP, _LEAST_GAP = fmpq(1, 10**9), fmpq(1, 10**24)
_PRIMAL_ERROR, _DUAL_ERROR = fmpq(1, 10**15), fmpq(1, 10**25)
_DUAL_ERROR_WITHOUT_INTERIOR = fmpq(1, 10**17)
_NEARLY = fmpq(1, 10**6)  # how much of the bound we give up to save another solve
_UNBOUNDED = 10**30
_MAX_SOLVES, _MAX_DOUBLINGS, _MOST_NEW_LEVELS = 12, 2, 20
# Blocks at Δ₃ are constant, so they are cheap, and the optimum presses on many of them.
_MORE_LEVELS_AT_TRIPLE = 30


class BandedProblem:
    """The program in z = (1, α, X variables of Δ ≥ Δ₃, X variables of Δ = Δ₃).

    It maximises minus the bound, subject to α(Δ) ⪰ 0 for Δ ≥ Δ₃ and α(Δ₃) ⪰ F₀².
    """

    def __init__(
        self,
        h: fmpq,
        triple: fmpq,
        Lambda: int,
        *,
        n_trunc: int | None = None,
        extra_eval: str | Iterable[int] | None = None,
        head: int | None = None,
    ) -> None:
        if not isinstance(Lambda, int) or not 1 <= Lambda <= MAX_LAMBDA:
            raise InputError(f"Lambda: the banded method takes 1 to {MAX_LAMBDA}, not {Lambda!r}")
        if head is not None and not (isinstance(head, int) and 0 <= head <= MAX_HEAD):
            raise InputError(f"head: give a whole number from 0 to {MAX_HEAD}, not {head!r}")
        self.triple = triple
        self.above = Decomposition(Lambda, h)
        self.at = FixedDecomposition(Lambda, h, triple, head)
        least = self.at.min_n_trunc
        at_n_trunc = least + _MORE_LEVELS_AT_TRIPLE if n_trunc is None else n_trunc
        self.levels_above = Levels(self.above.min_n_trunc, n_trunc, extra_eval)
        self.levels_at = Levels(least, at_n_trunc, self.levels_above.extra_eval)
        self.count = self.above.unit_index  # of functionals
        # Every α then has a zero at n = ∞, at an irrational Δ/n that no rounded α can keep.
        self.lacks_interior = Lambda % 3 == 0
        self._enough_levels = CHECKED_TO if self.lacks_interior else math.inf

    @property
    def level_count(self) -> int:
        return len(self.levels_above.imposed) + len(self.levels_at.imposed)

    def pmp(self, objective: Objective) -> PMP:
        """The program at the levels imposed so far."""
        extra_above, extra_at = (len(d.variables) - self.count - 1 for d in (self.above, self.at))
        above = (polynomial_block(self.above, n, self.triple) for n in self.levels_above.imposed)
        blocks = [renumbered(block, self._places(self.above, 0)) for block in above]
        blocks += [self._block_at(n, extra_above) for n in self.levels_at.imposed]
        zeros = [fmpq(0)] * (extra_above + extra_at)
        return PMP((fmpq(0), *(-cost for cost in objective.costs), *zeros), tuple(blocks))

    def prove(self, y: Sequence[fmpq]) -> str | None:
        """How far the blocks at z = (1, y) are proved positive, if that is far enough."""
        reach = math.inf
        for checker, _ in self._families(y):
            level = check_all_levels(checker).level
            reach = min(reach, math.inf if level is None else level)
            if reach < self._enough_levels:
                return None
        return "proved positive for every Δ and " + ("n" if reach == math.inf else f"n < {reach}")

    def impose_failing_levels(self, y: Sequence[fmpq]) -> bool:
        """Impose levels at which the blocks at z = (1, y) fail; False if none is new."""
        before = self.level_count
        for checker, levels in self._families(y):
            check = check_all_levels(checker)
            if check.level is None or check.level >= self._enough_levels:
                continue
            # A run of failures may fit between two checked levels, so look past its start.
            nearby = {check.level + check.level * i * i // 1024 for i in range(17)}
            failing = checker.failing_levels(sorted({*levels.checked, *nearby}))
            levels.add(failing)
            if levels is self.levels_at:
                others = sorted(set(failing) - set(levels.imposed))
                levels.added += others[:: 1 + len(others) // _MOST_NEW_LEVELS]
        return self.level_count > before

    def _families(self, y: Sequence[fmpq]) -> list[tuple[BlockChecker, Levels]]:
        alpha, split = [*y[: self.count], fmpq(0)], len(self.above.variables) - 1
        at = BlockChecker(self.at, [*alpha, *y[split:]], f0_squared=-1)
        above = BlockChecker(self.above, [*alpha, *y[self.count : split]], self.triple)
        return [(at, self.levels_at), (above, self.levels_above)]

    def _block_at(self, n: int, offset: int) -> PolynomialBlock:
        entries = {
            entry: {i: fmpq_poly([x]) for i, x in terms.items()}
            for entry, terms in self.at.block(n).items()
        }
        places = self._places(self.at, offset)
        if n == 0:  # The constant −F₀² takes the place of the unit form.
            entries[0, 0][self.count], places[self.count] = fmpq_poly([-self.at.f0_squared]), 0
        name = f"Δ = Δ₃, {level_name(n)}"
        return renumbered(PolynomialBlock(self.at.Lambda + 1, 0, entries, source=name), places)

    def _places(self, family: Decomposition | FixedDecomposition, offset: int) -> dict[int, int]:
        """From a decomposition's variables to z, which has no unit form."""
        unit, count = self.count, len(family.variables)
        return {i: i + (1 if i < unit else offset) for i in range(count) if i != unit}


def search(
    problem: BandedProblem,
    objective: Objective,
    precision: int | None,
    threads: int | None,
    report: Callable[[str], None],
) -> Found:
    """Solve, prove the functional positive at every level, and add the levels that fail."""
    bits = precision or 192 + 64 * ((problem.above.Lambda + 1) // 2)
    doublings, iterations = 0 if precision else _MAX_DOUBLINGS, 0
    for _ in range(_MAX_SOLVES):
        settings = Settings(precision=bits, threads=threads, duality_gap_threshold=0)
        outcome, candidates = _solve(problem, objective, settings, report)
        iterations += outcome.iterations
        trouble = outcome.reason.value
        if outcome.reason is Reason.STOPPED:
            report("checking every level")
            for y in candidates:
                if evidence := problem.prove(y):
                    return Found(tuple(y[: problem.count]), evidence, iterations, bits)
            if problem.impose_failing_levels(candidates[0]):
                continue
            trouble = "the functional could not be proved positive"
        elif outcome.reason is not Reason.PRECISION_LOST:
            advice = "perhaps no functional of this order is positive above triple; raise Lambda"
            return Found(None, f"{trouble}: {advice}", iterations, bits)
        if not doublings:
            return Found(None, f"{trouble} at {bits} bits; raise prec", iterations, bits)
        bits, doublings = 2 * bits, doublings - 1
    trouble = f"some levels still fail after {_MAX_SOLVES} solves; raise nTrunc"
    return Found(None, trouble, iterations, bits)


def _solve(
    problem: BandedProblem, objective: Objective, settings: Settings, report: Callable[[str], None]
) -> tuple[Outcome, list[Sequence[fmpq]]]:
    """Run until the bound is optimal or negative; both end with `Reason.STOPPED`.

    Also gives the last y, and then the earlier ones that are nearly as good. Those lie deeper
    inside the cone, so they may be positive at a level where the last is not.
    """
    # Feasibility only says when to stop. The exact check that follows is what counts.
    feasible = _DUAL_ERROR_WITHOUT_INTERIOR if problem.lacks_interior else _DUAL_ERROR
    path: list[tuple[fmpq, Sequence[fmpq]]] = []

    def stop(state: State) -> Reason | None:
        y, size = state.point.y.entries()[0], abs(state.dual_objective)
        path.append((state.dual_objective, y))
        if state.dual_error > feasible * max(size, fmpq(1)):
            return None
        gap = abs(state.primal_objective - state.dual_objective)
        optimal = gap < max(_RELATIVE_GAP * size, _LEAST_GAP) and state.primal_error < _PRIMAL_ERROR
        negative = objective.bound(y[: problem.count]) < 0 or state.dual_objective > _UNBOUNDED
        return Reason.STOPPED if optimal or negative else None

    sdp, _ = sampled_sdp(problem.pmp(objective), settings.precision, trim=True)
    outcome = optimise(sdp, settings, stop=stop, on_step=step_reporter(report))
    best = outcome.state.dual_objective
    return outcome, [y for value, y in path[::-1] if abs(value - best) <= _NEARLY * abs(best)]
