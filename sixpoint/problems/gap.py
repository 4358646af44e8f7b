"""`gap_max`: from h to the bound on the gap, or to the verdict on one gap."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from ..methods.banded.blocks import without_margin
from ..methods.banded.method import Banded
from ..search.answer import Answer
from ..solver.continuation.context import Context
from ..solver.display import brief
from ..solver.exact import Real
from ..solver.exports import with_synonyms
from ..solver.files import PathLike
from ..solver.parallel.team import Team
from ..solver.pmp.program import PMP
from ..statement import Above, Statement
from ..text.reals import one_at_a_time
from .band_spectrum import ExtremalSpectrum
from .options import BySpin, Dimensions, Options, Spin
from .question import Question, edge_question


@brief("verdict", "bound", "not_excluded", "rigour")
@dataclass(frozen=True)
class GapBound(Answer):
    """The outcome of gap maximisation. `bound` is the lowest gap that was excluded."""

    spectrum: ExtremalSpectrum | None = None  # of `functional`, if it was asked for


@with_synonyms
def gap_max(
    h: Real | None = None,
    *,
    dimension: Real | None = None,
    d: int = 1,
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
    export: PathLike | None = None,
    certificate: PathLike | None = None,
    checkpoint: PathLike | None = None,
    spectrum: bool = False,
    plot: PathLike | None = None,
    max_steps: int = Context.max_steps,
    threads: int | None = None,
    team: Team | None = None,
    progress: Callable[[str], None] | None = None,
) -> GapBound:
    """Bound the lowest dimension in φ × φ × φ, for a field φ of dimension h; or decide one `gap`.

    The bound is about six-point functions without the identity in φ × φ. In a theory that has
    it, φ itself lies in φ × φ × φ; `triple_max` is the question for those.

    `dimension` is the same as `h`. `isolated` dimensions are allowed below the gap. Dimensions may
    be written in h, as "2h+1". `method` is `banded`, the default, or `sos`; `Banded` and `Squares`
    describe their options. `tol` is relative to the bound, and `search` is as in `find_edge`.
    `spectrum` finds the zeros and dips of the functional's band matrix, and `plot` also draws them.
    `Context` describes the other options.

    With `d=2` the method is `sos`, and φ must be given by its `dimension`, which formulas call
    Delta. The gap is that of one `spin`, by default 0, of "all" spins, or in `twist`. `assume`
    fixes gaps at other spins, as in {0: 2} or "0=2", and `isolated` takes the same forms. The spins
    below `discrete_spins` are whole numbers, as `Statement` explains.
    """
    return gap_question(Options(**locals())).answered()


def gap_question(options: Options) -> Question[GapBound]:
    return edge_question(options, GapBound)


@with_synonyms
@one_at_a_time
def gap_pmp(
    h: Real,
    gap: Real,
    *,
    Lambda: int = 2,
    n_trunc: int | None = None,
    extra_eval: str | Iterable[int] | None = None,
    x_matrices: str = "all",
    navigator: bool = True,
) -> PMP:
    """The banded program, unsolved. Its optimum is positive if the gap is excluded.

    Without `navigator` it has no objective, as in the paper, and is feasible if the gap is.
    """
    statement = Statement(h, [Above(gap)])
    pmp = Banded(Lambda, n_trunc, extra_eval, x_matrices=x_matrices).pmp(statement, None)
    return pmp if navigator else without_margin(pmp)
