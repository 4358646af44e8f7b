"""A verdict with its navigator, a bound on a gap, and a bound on an OPE coefficient."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction

from flint import fmpq

from ..solver.display import brief
from ..solver.errors import InputError
from ..solver.exact import Real, decimal, fraction, log2, rational
from ..solver.linalg.kernel import using_threads
from ..solver.parallel.team import Team
from ..solver.pmp.program import PMP
from .blocks.diagonal import unitarity
from .crossing.statement import Above, At, Statement, StressTensor
from .program.assembly import Normalisation, Program, navigator_of, operator_of
from .program.context import Context
from .program.extremal import ACCURACY, ExtremalOperator, extremal_spectrum
from .program.other_spins import SpinTest, spin_test
from .program.solving import Solved, Solver, Verdict
from .program.storage import Storage
from .program.truncation import Truncation, spelt

_ACCURACY, _NEWTON_ACCURACY = fmpq(1, 10**11), fmpq(1, 30)
_MAX_PROBES, _MAX_ROUNDS, _HIGHEST_GAP = 60, 5, 200


@brief("verdict", "bound", "navigator", "rigour")
@dataclass(frozen=True, kw_only=True)
class Result:
    """What a question found at this `truncation`. It is never more than numerical.

    `bound` is the lowest gap that was excluded, or the bound on λ². `navigator` is None if it is
    infinite. `spin_test` is there whenever a claim rests on a functional.
    """

    verdict: Verdict
    truncation: Truncation
    navigator: Fraction | None = None
    bound: Fraction | None = None
    not_excluded: Fraction | None = None  # the highest gap that was found not to be
    central_charge: Fraction | None = None  # c_T over that of one free scalar, from the other side
    spin_test: SpinTest | None = None
    spectrum: tuple[ExtremalOperator, ...] | None = None
    functional: tuple[Fraction, ...] | None = None
    cause: str = ""  # of `undecided`
    iterations: int = 0
    rigour: str = "numerical"


def decide(
    statement: Statement,
    truncation: Truncation | None = None,
    context: Context | None = None,
    *,
    spectrum: bool = False,
    add_spins: bool = False,
) -> Result:
    """Whether the statement is excluded, and its navigator, which is positive just if it is.

    `spectrum` also finds the extremal spectrum. With `add_spins`, the spins at which the functional
    fails are added, and the question is asked again, up to four times.
    """

    def ask(solver: Solver) -> _Found:
        solved = solver.solve(statement, "navigator", fmpq(0), ACCURACY if spectrum else _ACCURACY)
        known = solved.low is not None and solved.high is not None
        navigator = fraction((solved.low + solved.high) / 2) if known else None  # type: ignore[operator]
        found = Result(
            verdict=solved.verdict, truncation=solver.program.truncation, navigator=navigator
        )
        return _Found(found, statement, solved, solved.verdict == "excluded")

    question = _Question("navigator", statement, navigator_of(statement), ask)
    return _answered(question, truncation, context, spectrum, add_spins)


def ope_bound(
    statement: Statement,
    operator: At | StressTensor,
    truncation: Truncation | None = None,
    context: Context | None = None,
    *,
    lower: bool = False,
    spectrum: bool = False,
    add_spins: bool = False,
) -> Result:
    """The largest, or the `lower` bound on, λ² of one more operator, unless all is excluded.

    With ratios for its `ope`, λ is their common factor. For the stress tensor, the result has c_T.
    """
    if not isinstance(operator, At | StressTensor):
        raise InputError("operator: give an At, or the StressTensor")
    (own,), sign = statement.operators(operator), -1 if lower else 1
    start = statement.gaps.get((own.channel, own.spin), unitarity(rational(statement.d), own.spin))
    if lower and own.Delta >= start:
        raise InputError("lower: a lower bound needs a gap above the operator's dimension")

    def ask(solver: Solver) -> _Found:
        if lower and (first := _exclusion(statement, operator, solver)):
            return first
        solved = solver.solve(
            statement, "λ²", ACCURACY if spectrum else _ACCURACY, ACCURACY, either_sign=lower
        )
        result = Result(verdict=solved.verdict, truncation=solver.program.truncation)
        if solved.verdict == "not excluded" and solved.low is None:
            result = replace(result, verdict="undecided", cause="no bound at this order")
        elif solved.verdict == "not excluded" and solved.low is not None:
            bound = max(-sign * solved.low, fmpq(0))
            charge = _central_charge(statement, own.Delta, own.spin, operator, bound)
            result = replace(result, bound=fraction(bound), central_charge=charge)
        return _Found(result, statement, solved, result.verdict != "undecided")

    which = f"{statement.describe(own.channel, own.spin)}, {own.couplings}"
    name = f"{'least' if lower else 'most'} λ² at {own.Delta}, {which}"
    question = _Question(name, statement, operator_of(operator, sign), ask)
    return _answered(question, truncation, context, spectrum, add_spins)


def gap_bound(
    statement: Statement,
    truncation: Truncation | None = None,
    context: Context | None = None,
    *,
    representation: str | None = None,
    spin: int = 0,
    tol: Real = "1e-7",
    spectrum: bool = False,
    add_spins: bool = False,
) -> Result:
    """The lowest gap in this representation and spin that is excluded, to within `tol`."""
    tolerance, key = rational(tol, "tol"), (statement.channel(representation, spin), spin)
    if not fmpq(1, 10**15) <= tolerance <= fmpq(1, 10):
        raise InputError(f"tol must be between 1e-15 and 0.1, not {decimal(tolerance)}")
    if key in statement.gaps:
        raise InputError(
            f"spectrum: leave out the gap for {statement.describe(*key)}, which is sought"
        )

    def family(gap: fmpq) -> Statement:
        return replace(statement, spectrum=(*statement.spectrum, Above(gap, representation, spin)))

    d, pairs = rational(statement.d), statement.system.pairs[key[0]]
    free = spin + min(statement.dimensions[i] + statement.dimensions[j] for i, j in pairs)
    floor = unitarity(d, spin) if statement.gaps else free
    spacing = fmpq(10) ** math.floor(log2(tolerance) * math.log10(2) + 1e-9)
    like = family(((free + fmpq(1, 2)) / spacing).ceil() * spacing)

    def ask(solver: Solver) -> _Found:
        return _edge(solver, family, floor, like.gaps[key], spacing, spectrum)

    question = _Question(
        f"gap for {statement.describe(*key)}", like, navigator_of(like), ask, False
    )
    return _answered(question, truncation, context, spectrum, add_spins)


def program_of(statement: Statement, truncation: Truncation | None = None) -> PMP:
    """The navigator's program, unsolved, for `sixpoint.solver` or for SDPB."""
    return Program(statement, truncation or Truncation(), navigator_of(statement), Team()).pmp(
        statement
    )


@dataclass(frozen=True)
class _Found:
    result: Result
    statement: Statement
    solved: Solved
    has_functional: bool
    program: Program | None = None  # if it is not the solver's


@dataclass(frozen=True)
class _Question:
    name: str
    like: Statement
    normalisation: Normalisation
    ask: Callable[[Solver], _Found]
    exports_first: bool = True


def _answered(
    question: _Question,
    truncation: Truncation | None,
    context: Context | None,
    spectrum: bool,
    add_spins: bool,
) -> Result:
    truncation, context, steps = truncation or Truncation(), context or Context(), 0
    team, threads = context.ranks, context.threads or context.ranks.threads
    context.check_outputs(truncation.prec)
    with team.together(), using_threads(threads):
        for round_number in range(_MAX_ROUNDS):
            path = (
                context.checkpoint
                and f"{context.checkpoint}{f'.{round_number}' * bool(round_number)}"
            )
            storage = Storage(path, question.name, question.like, truncation, team)
            program = Program(question.like, truncation, question.normalisation, team, threads)
            if question.exports_first:
                context.write_program(program, question.like)
            solver = Solver(program, storage, context.report)
            found = question.ask(solver)
            if found.program is None:
                solver.save(found.solved.share)
            program, steps = found.program or solver.program, steps + solver.steps
            result = _completed(found, program, context, spectrum)
            failing = result.spin_test.failing_spins if result.spin_test else ()
            if not (add_spins and failing):
                break
            context.report(f"adding the spins {spelt(failing)}")
            truncation = program.truncation.with_spins(failing)
        if not question.exports_first:
            context.write_program(program, found.statement)
    return replace(result, iterations=steps)


def _completed(found: _Found, program: Program, context: Context, spectrum: bool) -> Result:
    result, solved = found.result, found.solved
    if result.verdict == "undecided" and not result.cause:
        result = replace(result, cause=_why_undecided(solved))
    if found.has_functional:
        context.report("testing the functional on other spins")
        alpha = program.functional(found.statement, solved.point.y.entries()[0])
        test = spin_test(program, found.statement, alpha)
        result = replace(result, spin_test=test, functional=tuple(map(fraction, alpha)))
    if spectrum and solved.low is not None:
        context.report("looking for the functional's zeros")
        result = replace(result, spectrum=extremal_spectrum(program, found.statement, solved))
    return result


def _why_undecided(solved: Solved) -> str:
    if solved.cause:
        return solved.cause
    if solved.low is not None and abs(solved.low) < ACCURACY:
        return "the optimum is too near 0"
    return "no strictly feasible point was found; try a higher order"


def _exclusion(statement: Statement, operator: At | StressTensor, solver: Solver) -> _Found | None:
    """A lower bound is infinite if the statement is excluded, so that is asked first."""
    whole, own = replace(statement, spectrum=(*statement.spectrum, operator)), solver.program
    program = Program(whole, own.truncation, navigator_of(whole), own.team, own.threads)
    first = Solver(program, Storage(None, "", whole, own.truncation, own.team), solver.report)
    solved = first.solve(whole, "navigator", fmpq(1, 2), fmpq(0))
    solver.steps += first.steps
    if solved.verdict == "not excluded":
        return None
    result = Result(verdict=solved.verdict, truncation=own.truncation)
    return _Found(result, whole, solved, solved.verdict == "excluded", first.program)


def _central_charge(
    statement: Statement, Delta: fmpq, spin: int, operator: At | StressTensor, bound: fmpq
) -> Fraction | None:
    """λ²_φφT = Δφ²/c_T, in the unit of one free scalar."""
    if not bound:
        return None
    if isinstance(operator, StressTensor):
        return fraction(1 / bound)
    is_singlet = statement.channel(operator.representation, spin) == statement.channel(None, 0)
    if (Delta, spin, len(statement.fields), operator.ope, is_singlet) == (
        statement.d,
        2,
        1,
        None,
        True,
    ):
        return fraction(statement.dimensions[0] ** 2 / bound)
    return None


def _edge(
    solver: Solver,
    family: Callable[[fmpq], Statement],
    floor: fmpq,
    first: fmpq,
    spacing: fmpq,
    accurately: bool,
) -> _Found:
    """Newton's method on the navigator, inside a bracket, on a grid. It ends on an excluded gap."""
    facts, cause = solver.facts, f"no bracket after {_MAX_PROBES} solves"
    low, gap = rational(facts.get("low", floor)), rational(facts.get("next", first))
    high = rational(facts["high"]) if "high" in facts else None
    best: tuple[Program, Solved] | None = None
    for _ in range(_MAX_PROBES):
        if high is not None and high - low <= spacing:
            cause = ""
            break
        if gap > floor + _HIGHEST_GAP:
            cause = f"no bound at this order: {decimal(low)} is not excluded"
            break
        solved = solver.solve(family(gap), f"gap {decimal(gap)}", _NEWTON_ACCURACY, fmpq(0))
        if solved.verdict == "undecided":
            cause = f"{decimal(gap)} is undecided: {_why_undecided(solved)}"
            break
        if solved.verdict == "excluded":
            high, best, facts["high"] = gap, (solver.program, solved), str(gap)
        else:
            low, facts["low"] = gap, str(gap)
        ceiling = 4 * gap - 3 * floor + 1 if high is None else high
        guess = _newton(solver.program, family, gap, solved)
        guess = guess if guess is not None and low < guess < ceiling else (low + ceiling) / 2
        gap = min((guess / spacing).ceil() * spacing, ceiling - spacing)
        facts["next"] = str(gap)
        solver.save(solved.share)
    last = family(gap if high is None else high)
    if best is None or accurately or best[0] is not solver.program:
        # A functional is not taken on trust from a checkpoint.
        solved = solver.solve(
            last, "the edge", fmpq(0) if accurately else _NEWTON_ACCURACY, ACCURACY
        )
    else:
        solved = best[1]
    confirmed = high is not None and solved.verdict == "excluded"
    result = Result(
        verdict="excluded" if confirmed and not cause else "undecided",
        truncation=solver.program.truncation,
        bound=fraction(high) if confirmed and high else None,
        not_excluded=fraction(low) if "low" in facts else None,
        cause=cause,
    )
    return _Found(result, last, solved, confirmed)


def _newton(
    program: Program, family: Callable[[fmpq], Statement], gap: fmpq, solved: Solved
) -> fmpq | None:
    """At an optimum, the navigator changes with the gap as the Lagrangian does."""
    if solved.low is None or solved.high is None:
        return None
    step, sdp = fmpq(1, 10**20), solved.share.sdp
    change = program.share(family(gap + step)).sdp.lagrangian(solved.point) - sdp.lagrangian(
        solved.point
    )
    return gap - (solved.low + solved.high) / 2 * step / change if change > 0 else None
