"""The three things to ask of a statement: a verdict, an edge, and an optimum."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial

from flint import fmpq

from ..methods.program import Method
from ..solver.continuation.bracket import Bracket, grid_spacing
from ..solver.continuation.context import Context, context_of
from ..solver.continuation.family import NO_BOUND
from ..solver.continuation.sign import probe
from ..solver.errors import InputError
from ..solver.exact import Real, decimal, fraction, rational
from ..statement import At, F0Squared, Statement, checked_point, dimension, known_gaps
from ..text.formula import written_in_h
from ..text.reals import between, one_at_a_time
from .answer import Answer
from .arguments import checked_method, checked_objective, checked_statement
from .optimum import maximise
from .run import Run, Statements
from .task import BEFOREHAND, COARSE, Task, answered, check_request, opened

DEFAULT_TOL = "1e-5"
_COARSE_TOL = fmpq(1, 10**4)
_CEILINGS = 4  # each twice the last


@one_at_a_time
def decide(statement: Statement, method: Method, context: Context | None = None) -> Answer:
    """Whether crossing excludes the statement. If so, `bound` is its gap."""
    with context_of(context).running() as own:
        return answered(_decision(checked_statement(statement)), checked_method(method), own)


@one_at_a_time
def find_edge(
    family: Statement | Callable[[Fraction], Statement],
    method: Method,
    context: Context | None = None,
    *,
    floor: Real | None = None,
    start: Real | None = None,
    tol: Real = DEFAULT_TOL,
    search: str = "newton",
) -> Answer:
    """The lowest x, to the relative accuracy `tol`, at which `family(x)` is excluded.

    The family must be allowed below its edge and excluded above. A `Statement` stands for the
    family that moves its gap. The search stays above `floor`, by default 9h/5 or the spin of
    the gap. It begins at `start`, and doubles that up to three times; if nothing is excluded,
    there is no bound at this order. With `search="skydive"`, one dive estimates the edge first.
    """
    tolerance = checked_search(tol, search)
    statements, method = _statements(family), checked_method(method)
    if isinstance(family, Statement):
        like = family
    else:
        like = statements(fmpq(1) if start is None else written_in_h(start, "start", fmpq(1)))
    known = known_gaps(like)
    low = known.allowed if floor is None else dimension(floor, "floor", like.h, like.d)
    first = max([known.likely_excluded, 2 * low, *like.isolated])
    first = first if start is None else dimension(start, "start", like.h, like.d)
    if first <= low:
        raise InputError(f"start must lie above the floor {decimal(low)}, not at {decimal(first)}")
    top = known.excluded
    if bracketed := like.is_plain and start is None and statements(top).gap == top > low:
        edge = replace(_bracket(low, top, tolerance), avoid=top)
    else:
        edge = _bracket(low, first, tolerance)
        edge.first = edge.at_or_above(first)

    def solve(run: Run) -> str | None:
        edge.probes = run.probes
        if not bracketed and (cause := _find_ceiling(run, edge)):
            return cause
        if search == "skydive" and len(run.probes) <= (0 if bracketed else _CEILINGS):
            from .skydive import dive_to_edge

            edge.hint = dive_to_edge(run, edge, None if bracketed else run.top)
        elif bracketed and not run.probes and (coarse := method.coarse()):
            edge.seed = _coarse_edge(
                edge, opened(task, coarse, replace(run.context), COARSE).resume()
            )
        return edge.run(partial(probe, run))

    samples = ((low + edge.first) / 2, edge.first)
    task = Task(statements, edge.first, solve, partial(_upwards, edge), samples=samples)
    with context_of(context).running() as own:
        return answered(task, method, own)


@one_at_a_time
def optimum(
    statement: Statement, objective: F0Squared, method: Method, context: Context | None = None
) -> Answer:
    """The best bound on F₀(1/3)² at one dimension, unless the statement is excluded altogether."""
    statement, objective = with_objective(
        checked_statement(statement), checked_objective(objective)
    )
    with context_of(context).running() as own:
        return _optimum(statement, objective, checked_method(method), own)


def _optimum(
    statement: Statement, objective: F0Squared, method: Method, context: Context
) -> Answer:
    check_request(statement, method, context, objective)
    aside = replace(context, export=None, certificate=None)
    if objective.lower:  # Its optimum is infinite if the statement is excluded.
        aside.certificate = context.certificate
        first = answered(_decision(statement), method, aside, BEFOREHAND)
        if first.verdict == "excluded":
            evidence = f"a functional that is {first.evidence}"
            return replace(first, bound=None, certified_bound=None, evidence=evidence)
    elif not statement.is_heavy:
        bare = Statement(
            statement.h, statement.spectrum, None, statement.d, statement.discrete_spins
        )
        first = answered(_decision(bare), method, aside, BEFOREHAND)
        if first.verdict != "excluded":
            cause = f"no functional is positive on this spectrum, so there is {NO_BOUND}"
            cause = first.cause or f"{cause}; raise Lambda"
            return replace(first, verdict="undecided", not_excluded=None, cause=cause)
    context.iterations = aside.iterations

    def solve(run: Run, *_: object) -> str | None:
        return None if run.best else maximise(run).cause or None

    return answered(
        Task(statement.with_gap, statement.gap, solve, solve, objective), method, context
    )


def with_objective(statement: Statement, objective: F0Squared) -> tuple[Statement, F0Squared]:
    """Both in the form that a method takes: the objective's dimension is exact, and isolated."""
    point = checked_point(At(objective.Delta, objective.spin), statement.h, statement.d, "Delta")
    Delta, continuum = rational(point.Delta), statement.threshold(point.spin)
    if statement.correlator is None:
        name = "F₀²" if statement.d == 1 else "V²"
        raise InputError(f"a bound on {name} needs a correlator, which fixes the normalisation")
    if objective.lower and Delta >= continuum:
        raise InputError(
            f"lower: a lower bound needs a gap above the dimension {decimal(Delta)}, or else "
            "operators just beside it could take its place"
        )
    if point not in statement.spectrum:
        if Delta < continuum:
            raise InputError(f"the spectrum has no operator of dimension {decimal(Delta)}")
        statement = statement.with_spectrum((point, *statement.spectrum))
    return statement, replace(objective, Delta=Delta, spin=point.spin)


def checked_search(tol: Real, search: str) -> fmpq:
    """The tolerance, once both options are found valid."""
    exact = between(tol, "tol", "1e-20", "0.1")
    if search not in ("newton", "skydive"):
        raise InputError(f"search: give newton or skydive, not {search!r}")
    return exact


def _statements(family: Statement | Callable[[Fraction], Statement]) -> Statements:
    if callable(family):
        return lambda value: checked_statement(family(fraction(value)), "the result of family")
    return checked_statement(family, "family").with_gap


def _bracket(floor: fmpq, first: fmpq, tol: fmpq) -> Bracket:
    """Its spacing is within the relative tolerance; near `first`, so is twice the spacing."""
    return Bracket(floor, first, grid_spacing(tol * min(floor, first / 2)))


def _decision(statement: Statement) -> Task:
    def solve(run: Run) -> str | None:
        return None if run.probes else probe(run, run.top, for_newton=False).cause or None

    known = known_gaps(statement)
    edge = _bracket(known.allowed, known.excluded, rational(DEFAULT_TOL))
    return Task(statement.with_gap, statement.gap, solve, partial(_upwards, edge))


def _find_ceiling(run: Run, edge: Bracket) -> str | None:
    """Make the program for a value that is excluded, or give the cause why there is none."""
    while edge.excluded is None:
        if edge.allowed >= edge.first * 2 ** (_CEILINGS - 1):
            return f"{NO_BOUND}: nothing up to {decimal(edge.allowed)} is excluded; raise Lambda"
        if run.top <= edge.allowed:
            run.starts = []
            run.rebuild(2 * run.top, run.family.added)
        if cause := probe(run, run.top).cause:
            return f"{decimal(run.top)} is undecided: {cause}"
    return None


def _coarse_edge(edge: Bracket, run: Run) -> fmpq | None:
    """The edge by another method. It only tells the search where to begin."""
    spacing = max(edge.spacing, _bracket(edge.floor, edge.first, _COARSE_TOL).spacing)
    coarse = replace(edge, probes=run.probes, spacing=spacing)
    coarse.run(partial(probe, run))
    return coarse.excluded


def _upwards(edge: Bracket, run: Run, value: fmpq) -> None:
    """Exclude the value, or else the lowest one above it on the grid of `edge`."""
    if not run.probes:
        probe(run, value)
    if run.probes and run.probes[0].verdict != "excluded":
        replace(edge, probes=run.probes, hint=value).run(partial(probe, run))
