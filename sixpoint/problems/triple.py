"""`triple_max`: the largest dimension of φ³ that six-point crossing allows along the flow."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

from ..correlators.limit import DEFAULT_OPERATORS, Progress
from ..search.answer import Answer
from ..search.calls import find_edge
from ..search.context import Context
from ..solver.exact import Real
from ..statement import Above, Statement
from .band_spectrum import ExtremalSpectrum
from .options import Flow, chosen_method, finished, searchable_h


@dataclass(frozen=True)
class TripleBound(Answer):
    """`bound` is the lowest Δφ³ that was excluded, with the error of the correlator counted."""

    spectrum: ExtremalSpectrum | None = None  # of `functional`, if it was asked for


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
    h = searchable_h(h, Lambda)
    how = chosen_method(method, Lambda, level, n_trunc, extra_eval, prec=prec, search=search)
    given, context = Flow(h, D1, operators), Context(threads=threads, progress=progress)
    # A guess: the line from the boson's 3h to the fermion's 3h + 3, and room above it.
    start = 3 * h + 3 * (given.D1 - 2 * h) + 2 * h + 3
    statement = Statement(h, [Above(start)], given)
    call = partial(
        find_edge, statement, how, context, floor=2 * h, start=start, tol=tol, search=search
    )
    return finished(call, lambda answer: TripleBound(**vars(answer)), context, False, None)
