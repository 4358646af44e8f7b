"""`triple_max`: the largest dimension of φ³ that six-point crossing allows along the flow."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction

from flint import fmpq

from ..correlators.exchange import PhiExchange, phi_exchange
from ..correlators.free import free_sign
from ..correlators.limit import DEFAULT_OPERATORS, Progress, check_range
from ..functionals.derivatives import Orders
from ..methods.banded.exchange import ExchangeNavigator
from ..methods.squares.navigator import Squares
from ..reals import one_at_a_time
from ..search.edge import Search
from ..search.navigator import Navigator
from ..search.probe import Prober, Verdict
from ..search.skydive import dive_to_edge
from ..solver.exact import Real, decimal, fraction, rational
from ..solver.kernel import using_threads
from .options import GapProblem, check_search, checked_tolerance, gap_problem

_CEILINGS = 4  # each twice the last


@dataclass(frozen=True)
class TripleBound:
    """`bound` is the lowest Δφ³ that was excluded, by `functional`, with the flow's error counted.

    A search that is `undecided` may still have one: it holds, but is not within the tolerance.
    """

    verdict: Verdict
    bound: Fraction | None
    not_excluded: Fraction | None  # the highest value that was found not to be
    functional: Mapping[Orders, Fraction] | None  # f_pqr of α = Σ f_pqr θ₁^p θ₂^q θ₃^r
    evidence: str  # what the bound rests on
    cause: str  # why the verdict is `undecided`
    iterations: int
    precision: int


@one_at_a_time
def triple_max(
    h: Real,
    D1: Real,
    *,
    Lambda: int = 2,
    method: str = "banded",
    level: int = 0,
    tol: Real = "1e-5",
    search: str = "newton",
    n_trunc: int | None = None,
    extra_eval: str | Iterable[int] | None = None,
    prec: int | None = None,
    operators: int = DEFAULT_OPERATORS,
    threads: int | None = None,
    progress: Progress | None = None,
) -> TripleBound:
    """Bound the dimension of φ³, the lightest operator after φ in φ × φ × φ, where ⟨φφφφ⟩ is the
    extremal solution with gap D1. `method`, `level`, `tol` and `search` are as in `gap_max`.
    """
    problem = gap_problem(h, Lambda, method, level, n_trunc, extra_eval, prec)
    D1, tolerance = rational(D1, "D1"), checked_tolerance(tol)
    if not free_sign(problem.h, D1):
        check_range(problem.h, D1, operators)
    check_search(method, search)
    with using_threads(threads):
        exchange = phi_exchange(problem.h, D1, Lambda, operators=operators, progress=progress)
        run = _Run(problem, exchange, tolerance, threads, progress or (lambda _: None))
        return run.result(run.solve(search, _first_ceiling(problem.h, D1)))


def _first_ceiling(h: fmpq, D1: fmpq) -> fmpq:
    """A guess: the line from the boson's 3h to the fermion's 3h + 3, and room above it."""
    return 3 * h + 3 * (D1 - 2 * h) + 2 * h + 3


class _Run:
    """One search. Its navigator is built for gaps up to a ceiling, which must first be excluded."""

    prober: Prober
    search: Search

    def __init__(
        self,
        problem: GapProblem,
        exchange: PhiExchange,
        tol: fmpq,
        threads: int | None,
        report: Progress,
    ) -> None:
        self.problem, self.exchange, self.tol = problem, exchange, tol
        self.threads, self.report = threads, report

    def solve(self, how: str, ceiling: fmpq) -> str | None:
        """Search; if that fails, give the cause."""
        # Above 2h some functional is positive, so every program is feasible.
        self.search = search = Search(floor=2 * self.problem.h, first=ceiling, tol=self.tol)
        iterations = 0
        for _ in range(_CEILINGS):
            search.first = (ceiling / search.spacing).ceil() * search.spacing
            self.prober = self._prober(search.first, iterations)
            probe = self.prober.probe(search.first)
            if probe.verdict == "undecided":
                return f"{decimal(probe.gap)} is undecided: {probe.cause}"
            search.probes.append(probe)
            if probe.verdict == "excluded":
                break
            ceiling, iterations = 2 * ceiling, self.prober.iterations
        else:
            return f"nothing up to {decimal(search.first)} is excluded; raise Lambda"
        if how == "skydive":
            search.hint = dive_to_edge(self.prober, search, search.first)
        return search.run(self.prober)

    def result(self, cause: str | None) -> TripleBound:
        best = self.prober.best
        allowed = [p.gap for p in self.search.probes if p.verdict == "not excluded"]
        applied = (
            "the extrapolated flow by more than its estimated error"
            if self.exchange.rivals
            else "the exact free correlator"
        )
        return TripleBound(
            "undecided" if cause else "excluded",
            fraction(best.gap) if best else None,
            fraction(max(allowed)) if allowed else None,
            {pqr: fraction(f) for pqr, f in best.functional.theta.items()} if best else None,
            f"{best.evidence}, and positive on φ exchange in {applied}" if best else "",
            cause or "",
            self.prober.iterations,
            self.prober.navigator.precision,
        )

    def _prober(self, ceiling: fmpq, iterations: int) -> Prober:
        prober = Prober(self._navigator(ceiling), self.report)
        prober.threads, prober.iterations = self.threads, iterations
        return prober

    def _navigator(self, ceiling: fmpq) -> Navigator:
        problem, exchange, bits = self.problem, self.exchange, self.problem.precision
        if problem.levels is None:
            return Squares(
                problem.h, problem.Lambda, problem.level, bits, exchange=exchange, ceiling=ceiling
            )
        return ExchangeNavigator(
            problem.decomposition, problem.levels, ceiling, bits, exchange, problem.trace
        )
