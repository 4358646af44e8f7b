"""`four_point_max`: the bounds on ⟨φφφφ³⟩², given ⟨φφφφ⟩ and the dimension of φ³."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from fractions import Fraction
from functools import partial
from typing import Any

from flint import arb, fmpq

from ..correlators.cache import BITS
from ..correlators.limit import DEFAULT_OPERATORS, Progress
from ..functionals.derivatives import Orders
from ..methods.program import times_power
from ..search.answer import Answer
from ..search.calls import optimum, with_objective
from ..solver.continuation.context import Context
from ..solver.continuation.family import Verdict
from ..solver.display import brief
from ..solver.errors import InputError
from ..solver.exact import Real, decimal, rational, working_precision
from ..solver.exports import with_synonyms
from ..solver.files import PathLike
from ..solver.parallel.team import Team
from ..solver.pmp.program import PMP
from ..solver.rigour import Rigour
from ..statement import Above, At, F0Squared, Statement, checked_point
from ..text.formula import written_in
from ..text.reals import Mpf, mpf, one_at_a_time
from ..verification import NAMES
from .band_spectrum import ExtremalSpectrum
from .options import BySpin, Dimensions, Options
from .question import Question

MAX_TRIPLE = 100


@brief("verdict", "bound", "lower", "rigour")
@dataclass(frozen=True)
class FourPointBound:
    """The outcome of four-point maximisation. Reals are mpmath numbers.

    The bounds are None unless the verdict is `not excluded`. They already include the `error`
    that the correlator passes on, which is 0 if it has a closed form.
    """

    verdict: Verdict
    bound: Mpf | None  # on F₀(1/3)², normalised as in (2.5); in two dimensions on V²
    error: Mpf | None
    f_squared_bound: Mpf | None  # if d = 1, on f(1/3)², with f = (1 − χ)^(Δ₃ − h) F₀ as in (4.19)
    f_squared_error: Mpf | None
    functional: Mapping[Orders, Fraction] | None  # f_pqr of α = Σ f_pqr θ₁^p θ₂^q θ₃^r
    evidence: str  # what the verdict rests on, or why there is none
    iterations: int
    precision: int
    _: KW_ONLY
    lower: bool = False  # whether the bounds are from below
    rigour: Rigour = Rigour.NUMERICAL
    caveat: str = ""  # what else a user of the result must know
    certified_bound: Fraction | None = None  # what the certificate proves about F₀(1/3)²
    spectrum: ExtremalSpectrum | None = None  # of `functional`, if it was asked for


@with_synonyms
def four_point_max(
    h: Real | None = None,
    D1: Real | None = None,
    triple: Real | None = None,
    *,
    dimension: Real | None = None,
    d: int = 1,
    correlator: Any = None,
    gap: Real | None = None,
    isolated: Dimensions | BySpin = (),
    spin: int | None = None,
    assume: BySpin = (),
    discrete_spins: int | None = None,
    lower: bool = False,
    Lambda: int = 2,
    method: str | None = None,
    n_trunc: int | None = None,
    extra_eval: str | Iterable[int] | None = None,
    x_matrices: str | None = None,
    head: int | None = None,
    level: int = 0,
    prec: int | None = None,
    operators: int = DEFAULT_OPERATORS,
    export: PathLike | None = None,
    certificate: PathLike | None = None,
    checkpoint: PathLike | None = None,
    spectrum: bool = False,
    plot: PathLike | None = None,
    max_steps: int = Context.max_steps,
    threads: int | None = None,
    team: Team | None = None,
    progress: Progress | None = None,
) -> FourPointBound:
    """Bound F₀(1/3)² = ⟨φφφφ³⟩², where φ³ of dimension `triple` follows φ in φ × φ × φ.

    All other operators are `isolated` ones, or start at `gap`, which is `triple` by default. With
    a higher gap there is a `lower` bound too. If several operators have the dimension `triple`, the
    bound is on the sum of their F₀². ⟨φφφφ⟩ is given by D1 or `correlator`, as in `triple_max`, and
    the other options are as in `gap_max`.

    With `d=2`, the bound is on V² of the operators of this dimension and `spin`, with their parity
    images, and `gap` holds at all spins.
    """
    return four_point_question(Options(**locals())).answered()


@with_synonyms
@one_at_a_time
def four_point_pmp(
    h: Real,
    D1: Real,
    triple: Real,
    *,
    Lambda: int = 2,
    n_trunc: int | None = None,
    extra_eval: str | Iterable[int] | None = None,
    head: int | None = None,
    operators: int = DEFAULT_OPERATORS,
) -> PMP:
    """The banded program, unsolved. Its optimum is minus the bound on F₀(1/3)²."""
    question = four_point_question(Options(**locals()))
    return question.method.pmp(question.statement, question.objective)


def four_point_question(options: Options) -> Question[FourPointBound]:
    h, method = options.external, options.chosen_method()
    if options.triple is None:
        raise InputError("triple: give the dimension of φ³")
    triple = written_in(options.triple, "triple", {NAMES[options.d][0]: h})
    if triple > MAX_TRIPLE:
        raise InputError(f"triple must be at most {MAX_TRIPLE}, not {decimal(triple)}")
    spin: Any = options.spin or 0
    operator = checked_point(At(triple, spin), h, options.d, "triple")
    if triple <= 9 * h / 5:
        raise InputError(
            f"triple must be above 9h/5 = {decimal(9 * h / 5)}, not {decimal(triple)}: a six-point "
            "function without the identity has that gap, and any multiple of it could be added"
        )
    gap = triple if options.gap is None else options.gap
    statement = options.statement(Above(gap), operator, correlator=options.four_point_function())
    if statement.gap < triple and options.d == 1:
        raise InputError(
            f"gap: the operators after φ³ cannot start at {decimal(statement.gap)}, below "
            f"triple = {decimal(triple)}; allow lighter ones as isolated"
        )
    statement, objective = with_objective(statement, F0Squared(triple, bool(options.lower), spin))
    call, result = partial(optimum, statement, objective), partial(_result, statement, objective)
    return Question(options, statement, method, call, result, objective)


def _result(statement: Statement, objective: F0Squared, answer: Answer) -> FourPointBound:
    def both(value: Fraction | None, down: bool = False) -> tuple[Mpf, Mpf]:
        """For F₀² and for f², rounded outwards."""
        if value is None:
            return None, None
        powers = fmpq(0), rational(objective.Delta) - statement.h
        rounded = [times_power(rational(value), fmpq(4, 9), x, down=down) for x in powers]
        with working_precision(BITS):
            return mpf(arb(rounded[0])), mpf(arb(rounded[1])) if statement.d == 1 else None

    (bound, f_bound), (error, f_error) = both(answer.bound, objective.lower), both(answer.error)
    return FourPointBound(
        answer.verdict, bound, error, f_bound, f_error, answer.functional,
        answer.cause or answer.evidence, answer.iterations, answer.precision,
        lower=objective.lower, rigour=answer.rigour, caveat=answer.caveat,
        certified_bound=answer.certified_bound,
    )  # fmt: skip
