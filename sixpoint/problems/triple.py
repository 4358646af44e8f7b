"""`triple_max`: the largest dimension of φ³ that six-point crossing allows."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from ..correlators.limit import DEFAULT_OPERATORS, Progress
from ..search.answer import Answer
from ..solver.display import brief
from ..solver.exact import Real
from ..solver.exports import with_synonyms
from ..solver.files import PathLike
from ..solver.parallel.team import Team
from ..statement import dimension
from .band_spectrum import ExtremalSpectrum
from .options import Dimensions, Options
from .question import Question, edge_question


@brief("verdict", "bound", "not_excluded", "rigour")
@dataclass(frozen=True)
class TripleBound(Answer):
    """`bound` is the lowest Δφ³ that was excluded, with the error of the correlator counted."""

    spectrum: ExtremalSpectrum | None = None  # of `functional`, if it was asked for


@with_synonyms
def triple_max(
    h: Real,
    D1: Real | None = None,
    *,
    correlator: Any = None,
    Lambda: int = 2,
    method: str = "banded",
    level: int = 0,
    gap: Real | None = None,
    isolated: Dimensions = (),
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
    threads: int | None = None,
    team: Team | None = None,
    progress: Progress | None = None,
) -> TripleBound:
    """Bound the dimension of φ³, the lightest operator after φ in φ × φ × φ; or decide one `gap`.

    ⟨φφφφ⟩ is either the extremal solution with gap D1, truncated at up to `operators` operators,
    or the `correlator`: "boson", "fermion", a formula in chi and h, a SymPy expression, or a CSV
    file with the columns dimension and ope_squared. The other options are as in `gap_max`.
    """
    return triple_question(Options(**locals())).answered()


def triple_question(options: Options) -> Question[TripleBound]:
    h, correlator = options.external, options.four_point_function()
    # A guess: the line from the boson's 3h to the fermion's 3h + 3, and room above it.
    start = None if options.D1 is None else 3 * dimension(options.D1, "D1", h) - h + 3
    return edge_question(options, TripleBound, correlator, floor=2 * h, start=start)
