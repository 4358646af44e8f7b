"""A verdict with its navigator, a bound on a gap, and a bound on an OPE coefficient."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

from flint import fmpq

from ..solver.continuation.bracket import Bracket, grid_spacing
from ..solver.continuation.context import Context, context_of
from ..solver.continuation.family import Verdict
from ..solver.continuation.runner import Found
from ..solver.continuation.sign import probe
from ..solver.display import brief
from ..solver.errors import InputError
from ..solver.exact import Real, decimal, fraction, rational
from ..solver.parallel.team import Team
from ..solver.pmp.program import PMP
from ..solver.rigour import Rigour
from ..text.reals import between
from .blocks.diagonal import unitarity
from .crossing.statement import Above, At, Statement, StressTensor, statement_of
from .crossing.vectors import allows_free_fields
from .program.assembly import Assembly, Normalisation, navigator_of, operator_of
from .program.extremal import ACCURACY, ExtremalOperator, extremal_spectrum
from .program.family import CrossingFamily, Reviewed
from .program.files import check_outputs, export
from .program.other_spins import SpinTest
from .program.run import CrossingRun, Optimum
from .program.truncation import Truncation, truncation_of

_ACCURACY, _ZERO = fmpq(1, 10**11), fmpq(0)
_HIGHEST_GAP = 200  # above that of generalised free fields
_FIRST = ".first"  # the checkpoint's suffix while a lower bound asks if anything is allowed


@brief("verdict", "bound", "navigator", "rigour")
@dataclass(frozen=True, kw_only=True)
class Result:
    """What a question found at this `truncation`. It is never more than numerical.

    `bound` is the lowest gap that was excluded, or the bound on λ². `navigator` is None if it is
    infinite. `spin_test` is there whenever a claim rests on a functional.

    `pole_error` estimates, generously, how far the poles that the blocks leave out can have moved
    the bound or the navigator. The verdict and the bound already allow for it. `note` tells if the
    result differs from the one in an old checkpoint.
    """

    verdict: Verdict
    truncation: Truncation
    navigator: Fraction | None = None
    bound: Fraction | None = None
    not_excluded: Fraction | None = None  # the highest gap that was found not to be
    central_charge: Fraction | None = None  # c_T over that of one free scalar, from the other side
    pole_error: Fraction | None = None
    spin_test: SpinTest | None = None
    spectrum: tuple[ExtremalOperator, ...] | None = None
    functional: tuple[Fraction, ...] | None = None
    cause: str = ""  # of `undecided`
    note: str = ""
    iterations: int = 0
    rigour: Rigour = Rigour.NUMERICAL


def decide(
    statement: Statement,
    truncation: Truncation | None = None,
    context: Context | None = None,
    *,
    spectrum: bool = False,
    add_spins: bool = False,
) -> Result:
    """Whether the statement is excluded, and its navigator, which is positive just if it is.

    `spectrum` also finds the extremal spectrum. Spins at which the functional fails are added to
    the default ones in any case, and with `add_spins` also to a list that was given.
    """
    normalisation = navigator_of(statement_of(statement))
    with context_of(context).running() as own:
        run = _opened("navigator", statement, normalisation, truncation, own, add_spins)
        result, optimum = _optimum(run, _ZERO, ACCURACY if spectrum else _ACCURACY, 0, spectrum)
    return replace(result, navigator=None if optimum is None else fraction(optimum))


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
    statement = statement_of(statement)
    if not isinstance(operator, At | StressTensor):
        raise InputError("operator: give a sixpoint.scalars.At, or the StressTensor")
    (one,), sign = statement.operators(operator), -1 if lower else 1
    start = statement.gaps.get((one.channel, one.spin), unitarity(rational(statement.d), one.spin))
    if lower and one.Delta >= start:
        raise InputError("lower: a lower bound needs a gap above the operator's dimension")
    which = f"{statement.describe(one.channel, one.spin)}, {one.couplings}"
    name = f"{'least' if lower else 'most'} λ² at {one.Delta}, {which}"
    with context_of(context).running() as own:
        run = _opened(name, statement, operator_of(operator, sign), truncation, own, add_spins)
        if lower:  # The bound is infinite if the statement is excluded, so that is asked first.
            whole, quiet = statement.with_assumption(operator), replace(own, export=None)
            first = _opened(
                "navigator", whole, navigator_of(whole), truncation, quiet, add_spins, _FIRST
            )
            result, _ = _optimum(first, fmpq(1, 2), _ZERO, 0, False)
            own.iterations += result.iterations
            if result.verdict != "not excluded":
                return result
        result, _ = _optimum(run, ACCURACY if spectrum else _ACCURACY, ACCURACY, sign, spectrum)
    if result.verdict != "not excluded" or (review := _review(run.best)) is None:
        return result
    bound = max(sign * (review.pole_error - review.optimum), _ZERO)
    charge = _central_charge(statement, operator, bound) if bound else None
    return replace(result, bound=fraction(bound), central_charge=charge)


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
    """The lowest gap in this representation and spin that is excluded.

    `tol` is absolute: a gap that is lower by at most that much is not excluded.
    """
    channel = statement_of(statement).channel(representation, spin)
    key, spacing = (channel, spin), grid_spacing(between(tol, "tol", "1e-15", "0.1"))
    if key in statement.gaps:
        raise InputError(
            f"spectrum: leave out the gap for {statement.describe(*key)}, which is sought"
        )

    def statements(gap: fmpq) -> Statement:
        return statement.with_assumption(Above(gap, representation, spin))

    pairs, dimensions = statement.system.pairs[channel], statement.dimensions
    free = spin + min(dimensions[i] + dimensions[j] for i, j in pairs)
    floor = free if allows_free_fields(statement) else unitarity(rational(statement.d), spin)
    first = ((free + fmpq(1, 2)) / spacing).ceil() * spacing
    with context_of(context).running() as own:
        asked = truncation_of(truncation, add_spins)
        check_outputs(own, asked.prec)
        # M grows with the gap, which keeps the navigator finite.
        family = CrossingFamily(
            statements(first), asked, lambda e: navigator_of(e.statement)(e), own.ranks
        )
        run = CrossingRun(family, statements, own, f"gap for {statement.describe(*key)}", "gap")
        hint = run.earlier and run.earlier[1]
        bracket = Bracket(floor, first, spacing, free + _HIGHEST_GAP, hint=hint, probes=run.probes)
        cause, best = bracket.run(partial(probe, run)), run.best
        result = _result(run, "undecided" if cause else "excluded", cause or "", best)
        if best and result.pole_error is not None and (review := _review(best)):
            # Newton's distance is the navigator over its slope.
            distance = next(p.distance for p in run.probes[::-1] if p.value == best.value)
            error = review.pole_error * (
                distance / review.middle if distance else spacing / review.optimum
            )
            result = replace(result, bound=fraction(best.value), pole_error=fraction(error))
            if before := run.family.before_spins:
                result = _with_move(result, best.value - before[0].gaps[key])
            if spectrum:
                run.settle(partial(Optimum, run, best.value, _ZERO, ACCURACY))
                result = replace(result, spectrum=_spectrum(run), iterations=own.iterations)
        export(own, run.family, statements(best.value if best else first), asked.prec)
    allowed = [fraction(p.value) for p in run.probes if p.verdict == "not excluded"]
    note = _change(run, best.value if best else None, spacing, "the bound")
    return replace(result, not_excluded=max(allowed, default=None), note=note)


def program_of(statement: Statement, truncation: Truncation | None = None) -> PMP:
    """The navigator's program, unsolved, for `sixpoint.solver` or for SDPB."""
    normalisation = navigator_of(statement_of(statement))
    return Assembly(statement, truncation_of(truncation), normalisation, Team()).pmp(statement)


def _opened(
    question: str,
    statement: Statement,
    normalisation: Normalisation,
    truncation: Truncation | None,
    context: Context,
    add_spins: bool,
    stage: str = "",
) -> CrossingRun:
    asked = truncation_of(truncation, add_spins)
    check_outputs(context, asked.prec)
    family = CrossingFamily(statement, asked, normalisation, context.ranks)
    label = "navigator" if question == "navigator" else "λ²"
    return CrossingRun(family, lambda _: statement, context, question, label, stage)


def _optimum(
    run: CrossingRun, relative: fmpq, absolute: fmpq, bound: int, spectrum: bool
) -> tuple[Result, fmpq | None]:
    """The program is exported first, for those who only want the file, and again if it grew."""
    statement, exported = run.family.like, run.family.truncation
    attempts: list[Optimum] = []

    def begin() -> Optimum:
        attempts[:] = [Optimum(run, _ZERO, relative, absolute, bound)]
        return attempts[0]

    export(run.context, run.family, statement, run.asked.prec)
    outcome = run.settle(begin)
    if run.family.truncation != exported:
        export(run.context, run.family, statement, run.asked.prec)
    assert outcome.verdict != "unconfirmed"
    result = _result(run, outcome.verdict, outcome.cause, run.best)
    optimum = None if outcome.verdict == "undecided" else attempts[0].optimum
    if optimum is not None and (before := run.family.before_spins):
        result = _with_move(result, optimum - before[1])
    if optimum is not None and spectrum:
        result = replace(result, spectrum=_spectrum(run))
    slack = max(absolute, relative * abs(optimum or _ZERO))
    return replace(result, note=_change(run, optimum, slack, "the optimum")), optimum


def _result(run: CrossingRun, verdict: Verdict, cause: str, found: Found | None) -> Result:
    review = _review(found)
    test = review.spin_test if review else None
    return Result(
        verdict=verdict,
        truncation=run.family.truncation,
        pole_error=fraction(review.pole_error) if review else None,
        spin_test=test,
        functional=tuple(map(fraction, review.coefficients)) if review and test else None,
        cause=cause,
        iterations=run.context.iterations,
    )


def _review(found: Found | None) -> Reviewed | None:
    return found.checked if found and isinstance(found.checked, Reviewed) else None


def _with_move(result: Result, move: fmpq) -> Result:
    test = result.spin_test
    return replace(result, spin_test=test and replace(test, moved=fraction(abs(move))))


def _spectrum(run: CrossingRun) -> tuple[ExtremalOperator, ...] | None:
    """At the optimum that has just been found."""
    if not run.best or run.best.point.x.shapes != run.family.sdp(run.family.like).c.shapes:
        return None
    run.context.report("looking for the functional's zeros")
    return extremal_spectrum(run.family, run.parameters(run.best.value), run.best.point)


def _change(run: CrossingRun, answer: fmpq | None, slack: fmpq, what: str) -> str:
    """Words about the answer in a checkpoint of release 0.3.0."""
    if not run.earlier:
        return ""
    low, high = run.earlier
    is_same = answer is not None and low - slack < answer < high + slack
    if answer is None and min(abs(low), abs(high)) > 1 / ACCURACY:  # Both are infinite.
        is_same = run.best is not None or high < 0
    found = "this stands" if is_same else "this has changed, and the result above replaces it"
    interval = f"between {decimal(low, 10, 'down')} and {decimal(high, 10, 'up')}"
    return f"release 0.3.0 had {what} {interval}; checked again, {found}"


def _central_charge(
    statement: Statement, operator: At | StressTensor, bound: fmpq
) -> Fraction | None:
    """λ²_φφT = Δφ²/c_T, in the unit of one free scalar."""
    if isinstance(operator, StressTensor):
        return fraction(1 / bound)
    (one,), singlet = statement.operators(operator), statement.channel(None, 0)
    is_stress_tensor = (one.channel, one.spin, one.Delta) == (singlet, 2, statement.d)
    if is_stress_tensor and len(statement.fields) == 1 and operator.ope is None:
        return fraction(statement.dimensions[0] ** 2 / bound)
    return None
