"""The four `scalars` commands as functions, with the same options.

`Lambda`, `kappa`, `spins` and `prec` are those of `Truncation`. `export`, `checkpoint`, `threads`,
`team` and `progress` are those of `Context`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

from flint import fmpq

from ..solver.continuation.context import Context, context_of
from ..solver.errors import InputError
from ..solver.exact import Real, rational
from ..solver.exports import with_synonyms
from ..solver.files import PathLike
from ..solver.parallel.team import Team
from ..solver.skydiving.space import numbers
from .crossing.groups import Group
from .crossing.statement import At, Statement
from .islands.presolve import COARSE_ORDER, presolved
from .islands.search import Island, island
from .models import ising, one_scalar
from .program.truncation import Truncation, truncation_of
from .questions import Result, decide, gap_bound, ope_bound

_TRUNCATION = "Lambda", "kappa", "spins", "prec"
_CONTEXT = "export", "checkpoint", "threads", "team", "progress"


@with_synonyms
def gap(
    d: Real,
    dimension: Real,
    *,
    group: str = "none",
    rep: str | None = None,
    spin: int = 0,
    tol: Real = "1e-7",
    spectrum: bool = False,
    add_spins: bool = False,
    Lambda: int = 11,
    kappa: int | None = None,
    spins: str | Iterable[int] | None = None,
    prec: int | None = None,
    export: PathLike | None = None,
    checkpoint: PathLike | None = None,
    threads: int | None = None,
    team: Team | None = None,
    progress: Callable[[str], None] | None = None,
) -> Result:
    """`sixpoint scalars gap`: `gap_bound` for `one_scalar`, in the representation `rep`.

    `tol` is absolute. `Truncation` and `Context` describe the options from `Lambda` on.
    """
    asked = partial(gap_bound, one_scalar(d, dimension, group), *_shared(locals()))
    return asked(representation=rep, spin=spin, tol=tol, spectrum=spectrum, add_spins=add_spins)


@with_synonyms
def ope(
    d: Real,
    dimension: Real,
    *,
    operator: Real,
    spin: int,
    rep: str | None = None,
    group: str = "none",
    gap: Real | None = None,
    spectrum: bool = False,
    add_spins: bool = False,
    Lambda: int = 11,
    kappa: int | None = None,
    spins: str | Iterable[int] | None = None,
    prec: int | None = None,
    export: PathLike | None = None,
    checkpoint: PathLike | None = None,
    threads: int | None = None,
    team: Team | None = None,
    progress: Callable[[str], None] | None = None,
) -> Result:
    """`sixpoint scalars ope`: `ope_bound` for `one_scalar`, and an operator of this dimension.

    `Truncation` and `Context` describe the options from `Lambda` on.
    """
    statement, own = one_scalar(d, dimension, group, gap), At(operator, rep, spin)
    return ope_bound(statement, own, *_shared(locals()), spectrum=spectrum, add_spins=add_spins)


@with_synonyms
def ising_point(
    sigma: Real,
    epsilon: Real,
    *,
    ope: Real = "symmetric",
    d: Real = 3,
    group: str = "Z2",
    spectrum: bool = False,
    add_spins: bool = False,
    Lambda: int = 11,
    kappa: int | None = None,
    spins: str | Iterable[int] | None = None,
    prec: int | None = None,
    export: PathLike | None = None,
    checkpoint: PathLike | None = None,
    threads: int | None = None,
    team: Team | None = None,
    progress: Callable[[str], None] | None = None,
) -> Result:
    """`sixpoint scalars ising`: `decide` for the statement of `ising`.

    `Truncation` and `Context` describe the options from `Lambda` on.
    """
    statement = ising(sigma, epsilon, ope, group=group, d=d)
    return decide(statement, *_shared(locals()), spectrum=spectrum, add_spins=add_spins)


@with_synonyms
def ising_island(
    truncation: Truncation | None = None,
    context: Context | None = None,
    *,
    ope: Real | None = None,
    start: Sequence[Real] | None = None,
    direction: Sequence[Real] | None = None,
    points: int = 0,
    tol: Real = "1e-8",
    output: PathLike | None = None,
    d: Real = 3,
    group: str = "Z2",
    Lambda: int | None = None,
    kappa: int | None = None,
    spins: str | Iterable[int] | None = None,
    prec: int | None = None,
    export: PathLike | None = None,
    checkpoint: PathLike | None = None,
    threads: int | None = None,
    team: Team | None = None,
    progress: Callable[[str], None] | None = None,
    **options: Any,
) -> Island:
    """`sixpoint scalars island`: `island` for the statements of `ising`, in (Δσ, Δε).

    The options from `Lambda` on stand in for a `truncation` and a `context`. `tol` is relative.
    With ope="angle", which three parameters imply, the ratio λ_σσε/λ_εεε is the third. The `box`
    lets each dimension's distance from unitarity change by a factor of three. With the angle or
    above Λ = 11, a start that is excluded at Λ = 11 is first moved to a point that is not;
    `approach=None` keeps it.
    """
    truncation, context = _shared(locals())
    if ope is None:
        has_three = any(len(own) == 3 for own in (start, direction) if isinstance(own, Sequence))
        ope = "angle" if has_three else "symmetric"
    exact_d, N = rational(d, "d"), Group.named(group).N
    names, bound = ["sigma", "epsilon", *["ratio"] * (ope == "angle")], exact_d / 2 - 1
    if start is None and exact_d != 3:
        raise InputError("start: give a rough point, since there is a default only for d = 3")
    if start is None:  # Between the Ising model and N = ∞, where the dimensions are 1/2 and 2.
        start = [bound + fmpq(3, 2 * (90 + 10 * N)), 2 - fmpq(3, N + 4), fmpq(1, 2)][: len(names)]
    first = numbers(start, f"start ({', '.join(names)})", len(names))
    fixed = "symmetric" if ope == "angle" else ope

    def family(sigma: Real, epsilon: Real, ratio: Real = fixed) -> Statement:
        return ising(sigma, epsilon, ratio, group=group, d=d)

    family(*first)  # refuses a start below unitarity
    box = [
        (bound + (x - bound) / 3, min(bound + 3 * (x - bound), max(x, exact_d))) for x in first[:2]
    ]
    box += [(x - 1 - abs(x), x + 1 + abs(x)) for x in first[2:]]
    options.setdefault("box", box)
    if ope == "angle" or truncation.Lambda > COARSE_ORDER:
        approach = partial(presolved, family, first, options["box"], truncation, context)
        options.setdefault("approach", approach)
    options |= {"direction": direction, "points": points, "tol": tol, "output": output}
    return island(family, first, truncation, context, names=names, **options)


def _shared(arguments: dict[str, Any]) -> tuple[Truncation, Context]:
    """The truncation and the context that a function's arguments spell out."""
    parts: list[Any] = []
    for whole, kind, names in (
        ("truncation", Truncation, _TRUNCATION),
        ("context", Context, _CONTEXT),
    ):
        given = {name: arguments[name] for name in names if arguments[name] is not None}
        if given and arguments.get(whole) is not None:
            raise InputError(f"give either {whole} or {', '.join(given)}, and not both")
        parts.append(kind(**given) if given else arguments.get(whole))
    return truncation_of(parts[0]), context_of(parts[1])
