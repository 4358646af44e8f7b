"""What every call does around its solves: checks, the checkpoint, the export and the proof."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from flint import fmpq

from ..methods.certificates import write_certificate
from ..methods.program import Method
from ..solver.continuation.checkpoint import Checkpoint, reading_header
from ..solver.continuation.context import Context
from ..solver.errors import ComputationError, InputError
from ..solver.exact import fraction, rational
from ..solver.formats.writing import DEFAULT_PRECISION, check_output, write_pmp
from ..solver.machine import check_memory
from ..statement import F0Squared, Statement
from .answer import Answer, SearchInterrupted, answer_of
from .run import FORMAT, Run, Statements

# A call may make further solves, which keep checkpoints of their own under these suffixes.
STAGES = FOR_PROOF, BEFOREHAND, COARSE = ".rational", ".first", ".coarse"
_SAME_BOUND = fmpq(1, 10**7)


@dataclass(frozen=True)
class Task:
    """`solve` probes the statements, and gives the cause if it reaches no verdict.

    `solve_again` gets the nearest result to a value by a weaker method. A search has `samples`,
    two of its values; the other tasks are about `top` alone.
    """

    statements: Statements
    top: fmpq
    solve: Callable[[Run], str | None]
    solve_again: Callable[[Run, fmpq], object]
    objective: F0Squared | None = None
    samples: tuple[fmpq, ...] = ()

    @property
    def identity(self) -> dict[str, Any]:
        """What a checkpoint must agree on. The number that a search moves is None."""
        statements = {x: self.statements(x) for x in self.samples or [self.top]}

        def spelt(number: Callable[[Statement], fmpq]) -> str | None:
            if self.samples and all(number(s) == x for x, s in statements.items()):
                return None
            return " to ".join(dict.fromkeys(str(number(s)) for s in statements.values()))

        first, objective = self.statements(self.top), self.objective
        isolated = [spelt(lambda s, i=i: s.isolated[i]) for i in range(len(first.isolated))]  # type: ignore[misc]
        fixed = [spelt(lambda s, i=i: rational(s.gaps[i].gap)) for i in range(len(first.gaps) - 1)]  # type: ignore[misc]
        kinds = ["twist" if part.twist else part.spin for part in first.gaps]
        spins = [
            first.discrete_spins,
            kinds,
            list(first.isolated_spins),
            objective and objective.spin,
        ]
        return {
            "d": 2 if first.d == 2 else None,
            "spins": spins if first.d == 2 else None,
            "assumed gaps": fixed or None,
            "h": spelt(lambda s: s.h),
            "correlator": first.correlator and first.correlator.identity,
            "objective": objective
            and f"{'least' if objective.lower else 'most'} {objective.Delta}",
            "isolated": isolated or None,
            "gap": spelt(lambda s: s.gap),
        }


def check_request(
    like: Statement, method: Method, context: Context, objective: F0Squared | None = None
) -> None:
    """Refuse, at almost no cost, what could not be done."""
    method.frame(like, objective)
    if context.export is not None and not method.can_export:
        raise InputError("export: this option does not apply to the sos method")
    if context.export is not None and context.ranks.rank == 0:
        check_output(context.export, DEFAULT_PRECISION)
    stages = [f"{context.checkpoint}{stage}" for stage in STAGES if context.checkpoint is not None]
    context.check_outputs(*stages)
    needed = method.memory(like, objective, context.ranks.size)
    cheaper = "--method sos, or fewer levels" if like.d == 1 else "or fewer discrete spins"
    check_memory(needed, f"Lambda = {method.Lambda}", f"try a lower order, {cheaper}")


def answered(task: Task, method: Method, context: Context, stage: str = "") -> Answer:
    """Do the task, and write the files that the context asks for. The context must be `running`."""
    like = task.statements(task.top)
    check_request(like, method, context, task.objective)
    if like.correlator is not None:
        like.correlator.prepare(context.progress)
    run = opened(task, method, context, stage)
    try:
        run.resume()
        # Written first, for those who only want the file, and again if levels were added.
        added = None if task.samples else _export(run, task.top)
        cause = task.solve(run)
        if run.family.added != added and (run.best or not task.samples):
            _export(run, run.best.value if run.best else task.top)
        answer = answer_of(run, cause)
        if context.certificate is not None and answer.functional is not None:
            return _certified(task, run, answer)
    except KeyboardInterrupt:
        raise SearchInterrupted(answer_of(run, "interrupted")) from None
    return answer


def opened(task: Task, method: Method, context: Context, stage: str) -> Run:
    """A run that keeps the checkpoint of this stage, and can `resume` from it."""
    checkpoint = Checkpoint(context, FORMAT, stage)
    if checkpoint.stored:
        with reading_header(checkpoint.path):
            method = method.as_begun(checkpoint.stored.header["problem"])
    run = Run(task.statements, task.top, method, context, task.objective, checkpoint)
    if checkpoint.path:
        frame = {"frame": "symmetric" if run.frame.symmetric else None}
        checkpoint.keep(task.identity | method.identity(task.objective) | frame, run.snapshot)
    return run


def _export(run: Run, value: fmpq) -> object:
    """Gives the added levels that the file holds."""
    if run.context.export is not None and run.context.ranks.rank == 0:
        pmp = run.method.pmp(run.statements(value), run.objective, run.family.added)
        write_pmp(pmp, run.context.export, precision=run.method.prec or DEFAULT_PRECISION)
    return run.family.added


def _certified(task: Task, run: Run, answer: Answer) -> Answer:
    """Write a proof of the result, or of the nearest one that has a proof in rationals."""
    assert run.best is not None and run.context.certificate is not None
    context, exact = run.context, run
    if (method := run.method.for_proof()) != run.method:
        context.report("solving again, in a form that can be rounded to a certificate")
        exact = opened(replace(task, top=run.top), method, context, FOR_PROOF).resume()
        task.solve_again(exact, run.best.value)
    context.report("rounding the solution to a certificate")
    best = exact.best
    proof = best and exact.family.certificate(exact.statements(best.value), best.point)
    if not proof:
        raise ComputationError(
            "the result holds numerically, but with too little slack for a certificate; "
            "raise prec or tol"
        )
    if context.ranks.rank == 0:
        write_certificate(proof, run.context.certificate)
    assert best is not None
    if proof.objective is None:
        is_gap = best.value == exact.statements(best.value).gap
        value = min(proof.gap, best.value) if is_gap else best.value
        answer = answer_of(run, answer.cause, certified=value <= run.best.value)
        return replace(answer, certified_bound=fraction(value))
    bound = proof.objective.bound
    if answer.bound is None:
        return answer_of(run, answer.cause, certified=bound < 0)
    bound, found = max(bound, fmpq(0)), rational(answer.bound)
    if abs(bound - found) <= _SAME_BOUND * found:  # Then the proved one is reported.
        answer = replace(answer_of(run, answer.cause, certified=True), bound=fraction(bound))
    return replace(answer, certified_bound=fraction(bound))
