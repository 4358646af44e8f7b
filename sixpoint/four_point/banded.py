"""Four-point maximisation by the banded method: two families of blocks that share α."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

from flint import fmpq, fmpq_poly

from ..banded import Levels, level_name, polynomial_block
from ..functionals.all_levels import check_all_levels
from ..functionals.decomposition import Decomposition, FixedDecomposition
from ..functionals.positivity import BlockChecker
from ..solver.errors import InputError
from ..solver.interior_point import Iteration, Outcome, Reason, optimise
from ..solver.pmp import PMP, PolynomialBlock
from ..solver.sampled import sampled_sdp
from ..solver.sdp import State
from ..solver.settings import Settings
from .objective import Objective
from .search import Found

MAX_LAMBDA, MAX_HEAD = 8, 100
_RELATIVE_GAP, _LEAST_GAP = fmpq(1, 10**9), fmpq(1, 10**24)
_PRIMAL_ERROR = fmpq(1, 10**15)
_MAX_SOLVES, _MAX_DOUBLINGS = 12, 2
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

    def pmp(self, objective: Objective) -> PMP:
        """The program at the levels imposed so far."""
        extra_above, extra_at = (len(d.variables) - self.count - 1 for d in (self.above, self.at))
        blocks = [self._block_above(n) for n in self.levels_above.imposed]
        blocks += [self._block_at(n, extra_above) for n in self.levels_at.imposed]
        zeros = [fmpq(0)] * (extra_above + extra_at)
        return PMP((fmpq(0), *(-cost for cost in objective.costs), *zeros), tuple(blocks))

    def checkers(self, y: Sequence[fmpq]) -> list[tuple[BlockChecker, Levels]]:
        """Each family of blocks at the point z = (1, y), with its levels."""
        alpha, split = [*y[: self.count], fmpq(0)], len(self.above.variables) - 1
        above = BlockChecker(self.above, [*alpha, *y[self.count : split]], self.triple)
        at = BlockChecker(self.at, [*alpha, *y[split:]], f0_squared=-1)
        return [(above, self.levels_above), (at, self.levels_at)]

    def _block_above(self, n: int) -> PolynomialBlock:
        block = polynomial_block(self.above, n, self.triple)
        entries = {entry: self._renumbered(terms, 0) for entry, terms in block.entries.items()}
        return replace(block, entries=entries)

    def _block_at(self, n: int, offset: int) -> PolynomialBlock:
        entries = {
            entry: self._renumbered({i: fmpq_poly([x]) for i, x in terms.items()}, offset)
            for entry, terms in self.at.block(n).items()
        }
        if n == 0:
            entries[0, 0][0] = fmpq_poly([-self.at.f0_squared])
        return PolynomialBlock(self.at.Lambda + 1, 0, entries, source=f"Δ = Δ₃, {level_name(n)}")

    def _renumbered(self, terms: Mapping[int, fmpq_poly], offset: int) -> dict[int, fmpq_poly]:
        """From a decomposition's variables to z, which has no unit form."""
        unit = self.count
        return {i + (1 if i < unit else offset): p for i, p in terms.items() if i != unit}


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
        outcome = _solve(problem, objective, bits, threads, report)
        iterations += outcome.iterations
        trouble = outcome.reason.value
        if outcome.reason is Reason.STOPPED:
            report("checking every level")
            y = outcome.state.point.y.entries()[0]
            verdicts = {_check(checker, levels) for checker, levels in problem.checkers(y)}
            if verdicts == {"proved"}:
                return Found(tuple(y[: problem.count]), iterations, bits)
            if "added" in verdicts:
                continue
            trouble = "the functional could not be proved positive"
        elif outcome.reason is not Reason.PRECISION_LOST:
            advice = "perhaps no functional of this order is positive above triple; raise Lambda"
            return Found(None, iterations, bits, f"{trouble}: {advice}")
        if not doublings:
            return Found(None, iterations, bits, f"{trouble} at {bits} bits; raise prec")
        bits, doublings = 2 * bits, doublings - 1
    return Found(
        None, iterations, bits, f"levels still fail after {_MAX_SOLVES} solves; raise nTrunc"
    )


def _solve(
    problem: BandedProblem,
    objective: Objective,
    bits: int,
    threads: int | None,
    report: Callable[[str], None],
) -> Outcome:
    """Run until the bound is optimal or negative. Both end with `Reason.STOPPED`."""
    settings = Settings(precision=bits, threads=threads, duality_gap_threshold=0)

    def stop(state: State) -> Reason | None:
        if not settings.is_dual_feasible(state.dual_error):
            return None
        gap = abs(state.primal_objective - state.dual_objective)
        closed = gap < max(_RELATIVE_GAP * abs(state.dual_objective), _LEAST_GAP)
        optimal = closed and state.primal_error < _PRIMAL_ERROR
        negative = objective.bound(state.point.y.entries()[0][: problem.count]) < 0
        return Reason.STOPPED if optimal or negative else None

    def on_step(iteration: Iteration) -> None:
        gap = float(iteration.system.state.duality_gap)
        report(f"iteration {iteration.number}, duality gap {gap:.1e}")

    sdp, _ = sampled_sdp(problem.pmp(objective), bits, trim=True)
    return optimise(sdp, settings, stop=stop, on_step=on_step)


def _check(checker: BlockChecker, levels: Levels) -> str:
    """`proved`, or `added` if there are new levels to impose, or else `stuck`."""
    check = check_all_levels(checker)
    if check.level is None:
        return "proved"
    new = levels.add(checker.failing_levels(levels.checked))
    if check.status == "failed" and check.level not in levels.imposed:
        levels.added.append(check.level)
        return "added"
    return "added" if new else "stuck"
