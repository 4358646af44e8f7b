"""What a call returns, and the words for it."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any

from flint import fmpq

from ..functionals.derivatives import Orders, basis, combine, in_frame
from ..functionals.frames import PAPER
from ..solver.continuation.family import NO_BOUND, Verdict
from ..solver.display import brief
from ..solver.exact import decimal, fraction
from ..solver.rigour import Rigour
from ..statement import Statement
from .run import Run

_POSITIVITY = {
    Rigour.PROVED: "proved positive in exact arithmetic on the whole spectrum, at every level n",
    Rigour.NUMERICAL: "positive on the whole spectrum and at every level n, checked numerically",
}
_DOMINANCE = {
    Rigour.PROVED: "proved positive for every Δ and n",
    Rigour.NUMERICAL: "that is positive for every Δ and n, checked numerically",
}
_CERTIFIED = "proved positive by an exact certificate"
_UNREMARKED_LOSS = fmpq(1, 10**5)


@brief("verdict", "bound", "not_excluded", "rigour")
@dataclass(frozen=True)
class Answer:
    """The outcome of `decide`, `find_edge` or `optimum`.

    `bound` is the lowest value that `functional` excluded, or the bound on F₀(1/3)² with the
    correlator's `error` included. A search that is `undecided` may still have a bound: it holds,
    but is not within the tolerance of the edge. That something is not excluded is never proved.

    In two dimensions a coefficient is V², and `functional` has the six orders of ∂_a, ∂_b and ∂_c
    in the two copies of the symmetric frame.
    """

    verdict: Verdict
    bound: Fraction | None
    not_excluded: Fraction | None  # the highest value that was found not to be
    functional: Mapping[Orders, Fraction] | None  # f_pqr of α = Σ f_pqr θ₁^p θ₂^q θ₃^r
    evidence: str  # how the functional was checked
    cause: str  # why the verdict is `undecided`
    iterations: int
    precision: int
    added_levels: tuple[int, ...] = ()  # imposed because a check failed there; −1 is n = ∞
    certified_bound: Fraction | None = None  # what the certificate proves
    _: KW_ONLY
    rigour: Rigour = Rigour.NUMERICAL
    caveat: str = ""  # what else a user of the result must know
    error: Fraction | None = None
    statement: Statement | None = None  # the one that `functional` belongs to


class SearchInterrupted(KeyboardInterrupt):
    """Ctrl-C or a signal to stop, with the `result` so far."""

    def __init__(self, result: Any) -> None:
        super().__init__(result)
        self.result = result


def answer_of(run: Run, cause: str | None, certified: bool = False) -> Answer:
    """The state of a run. With `certified`, a certificate has proved its best functional."""
    best, statement = run.best, run.statements(run.best.value if run.best else run.top)
    correlator = statement.correlator
    checked = Rigour.PROVED if certified else best.checked.rigour if best else Rigour.NUMERICAL
    allowed = [probe.value for probe in run.probes if probe.verdict == "not excluded"]
    answer = Answer(
        "undecided" if cause else "excluded" if best else "not excluded",
        None,
        fraction(max(allowed)) if allowed and not run.objective else None,
        None,
        "",
        cause or "",
        run.context.iterations,
        run.family.precision,
        tuple(sorted({n for part in run.family.added for n in part})),
        rigour=checked if correlator is None or correlator.closed_form else Rigour.CONDITIONAL,
        caveat="" if correlator is None else correlator.caveat,
    )
    if best is None:
        return answer
    alpha = combine(basis(run.method.Lambda, statement.h, run.frame), best.checked.coefficients)
    alpha = in_frame(alpha, PAPER) if statement.d == 1 else alpha
    functional = {pqr: fraction(f) for pqr, f in alpha.theta.items()}
    words = _CERTIFIED if certified else (_DOMINANCE if run.objective else _POSITIVITY)[checked]
    if run.objective:
        evidence = f"a functional {words}, applied to {correlator.name}"
        return _with_bound(
            run, answer, functional=functional, evidence=evidence, statement=statement
        )
    if correlator is not None:
        margin = "" if correlator.closed_form else " by more than its estimated error"
        words += f", and positive on φ exchange in {correlator.name}{margin}"
    bound = fraction(best.value)
    return replace(answer, bound=bound, functional=functional, evidence=words, statement=statement)


def _with_bound(run: Run, answer: Answer, **found: Any) -> Answer:
    """−α(h)[F^φ] bounds ±F₀². As F₀² ≥ 0, a negative upper bound excludes the spectrum."""
    assert run.best is not None and run.objective is not None
    statement, alpha, lower = found["statement"], run.best.checked.coefficients, run.objective.lower
    exchange = run.exchange(run.best.value)
    value, error = exchange.value(alpha), exchange.error(alpha)
    if not lower and value > error:
        return replace(answer, **found)
    if not lower and value > 0:
        cause = f"the exclusion lies within the error of {statement.correlator.name}"
        return replace(answer, verdict="undecided", cause=cause)
    coefficient = partial(run.method.coefficient, statement=statement, objective=run.objective)
    bound = -run.objective.sign * coefficient(value - error, down=True)
    caveat, loss = "", run.probes[-1].distance if run.probes else None
    if bound < 0:
        bound, caveat = fmpq(0), f"{NO_BOUND}, other than {'F₀²' if statement.d == 1 else 'V²'} ≥ 0"
    elif loss and loss > _UNREMARKED_LOSS:
        caveat = f"up to {decimal(100 * loss)}% of the bound was given up to prove it at all levels"
    found["caveat"] = "; ".join(filter(None, (caveat, answer.caveat)))
    error = fmpq(0) if statement.correlator.closed_form else coefficient(error)
    verdict: Verdict = "undecided" if answer.cause else "not excluded"
    return replace(answer, verdict=verdict, bound=fraction(bound), error=fraction(error), **found)
