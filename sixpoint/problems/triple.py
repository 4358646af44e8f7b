"""`triple_max`: the largest dimension of φ³ that six-point crossing allows."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from ..correlators.limit import DEFAULT_OPERATORS, Progress
from ..search.answer import Answer
from ..solver.continuation.context import Context
from ..solver.display import brief
from ..solver.exact import Real
from ..solver.exports import with_synonyms
from ..solver.files import PathLike
from ..solver.parallel.team import Team
from ..text.formula import written_in_h
from .band_spectrum import ExtremalSpectrum
from .options import BySpin, Dimensions, Options, Spin
from .question import Question, edge_question


@brief("verdict", "bound", "not_excluded", "rigour")
@dataclass(frozen=True)
class TripleBound(Answer):
    """`bound` is the lowest Δφ³ that was excluded, with the error of the correlator counted."""

    spectrum: ExtremalSpectrum | None = None  # of `functional`, if it was asked for


@with_synonyms
def triple_max(
    h: Real | None = None,
    D1: Real | None = None,
    *,
    dimension: Real | None = None,
    d: int = 1,
    correlator: Any = None,
    Lambda: int = 2,
    method: str | None = None,
    level: int = 0,
    gap: Real | None = None,
    isolated: Dimensions | BySpin = (),
    spin: Spin | None = None,
    twist: bool = False,
    assume: BySpin = (),
    discrete_spins: int | None = None,
    tol: Real = "1e-5",
    search: str = "newton",
    n_trunc: int | None = None,
    extra_eval: str | Iterable[int] | None = None,
    x_matrices: str | None = None,
    head: int | None = None,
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
) -> TripleBound:
    """Bound the dimension of φ³, the lightest operator after φ in φ × φ × φ; or decide one `gap`.

    ⟨φφφφ⟩ is either the extremal solution with gap D1, truncated at up to `operators` operators,
    or the `correlator`: "boson", "fermion", a formula in chi and h, a SymPy expression, or a CSV
    file with the columns dimension and ope_squared. The other options are as in `gap_max`.

    With `d=2`, the `correlator` is "free", "cosine", "ising", or a formula in z, zbar and Delta,
    and the gap is by default that of all spins.
    """
    return triple_question(Options(**locals())).answered()


def triple_question(options: Options) -> Question[TripleBound]:
    h, correlator = options.external, options.four_point_function()
    if options.d == 2:
        return edge_question(options, TripleBound, correlator)
    # A guess: the line from the boson's 3h to the fermion's 3h + 3, and room above it.
    start = None if options.D1 is None else 3 * written_in_h(options.D1, "D1", h) - h + 3
    return edge_question(options, TripleBound, correlator, floor=2 * h, start=start)
