"""From the options that the questions share to a method, and from an answer to their results."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, TypeVar

from flint import fmpq

from ..correlators.choice import along_the_flow, correlator_of
from ..correlators.correlator import Correlator
from ..functional_set import derivative_functionals
from ..methods.banded.method import Banded
from ..methods.program import Method
from ..methods.squares.method import Squares
from ..plots.figure import check_figure
from ..plots.gap_spectrum import plot_spectrum
from ..search.answer import Answer, SearchInterrupted
from ..solver.continuation.context import Context
from ..solver.errors import InputError
from ..solver.exact import Real
from ..solver.files import PathLike
from ..statement import Above, At, checked_h
from ..text.formula import written_in_h
from ..text.reals import shortened
from .band_spectrum import spectrum_of

_LEAST_H_OF_A_SEARCH = fmpq(1, 10**6)
Dimensions = Real | Iterable[Real]
Result = TypeVar("Result")


def four_point_input(h: fmpq, D1: Real | None, correlator: Any, operators: int) -> Correlator:
    """The correlator that one of the two options names."""
    if (D1 is None) == (correlator is None):
        raise InputError("give the four-point function either as D1, or as correlator")
    if D1 is None:
        return correlator_of(correlator, h)
    # Where h was rounded, this keeps the ends of the flow exact.
    excess = shortened(written_in_h(D1, "D1", h) - 2 * h + 2, "D1") - 2
    return along_the_flow(h, 2 * h + excess, operators)


def chosen_method(
    method: str,
    Lambda: int,
    level: int = 0,
    n_trunc: int | None = None,
    extra_eval: Any = None,
    *,
    x_matrices: str | None = None,
    head: int | None = None,
    prec: int | None = None,
    search: str = "newton",
) -> Method:
    """The method of this name. The options of the other one are refused."""
    if method == "banded":
        _refuse_unused(method, level=level or None)
        return Banded(Lambda, n_trunc, extra_eval, x_matrices=x_matrices, head=head, prec=prec)
    if method != "sos":
        raise InputError(f"method: give banded or sos, not {method!r}")
    _refuse_unused(method, nTrunc=n_trunc, extra_eval=extra_eval, x_matrices=x_matrices)
    _refuse_unused(method, search=search if search == "skydive" else None)
    return Squares(Lambda, level, head=head, prec=prec)


def searchable_h(h: Real, Lambda: int) -> fmpq:
    exact = checked_h(h, _LEAST_H_OF_A_SEARCH)
    derivative_functionals(Lambda, h=exact)  # checks Lambda, and computes nothing yet
    return exact


def listed(dimensions: Dimensions | None) -> list[Real]:
    """From none, one or several."""
    if isinstance(dimensions, Iterable) and not isinstance(dimensions, str):
        return list(dimensions)
    return [] if dimensions is None else [dimensions]


def spectrum_with(gap: Real, isolated: Dimensions | None, *more: Real) -> list[Above | At]:
    return [*map(At, (*more, *listed(isolated))), Above(gap)]


def finished(
    call: Callable[[], Answer],
    result: Callable[[Answer], Result],
    context: Context,
    spectrum: bool,
    plot: PathLike | None,
) -> Result:
    """The call's answer as a result, with the spectrum of its functional if that is wanted."""
    if plot is not None and context.ranks.rank == 0:
        check_figure(plot)
        context.check_outputs(plot)
    try:
        answer = call()
    except SearchInterrupted as interruption:
        raise SearchInterrupted(result(interruption.result)) from None
    if answer.statement is None or not (spectrum or plot is not None):
        return result(answer)
    try:
        context.report("looking for the zeros of the band matrix")
        found = spectrum_of(answer)
        if plot is not None and context.ranks.rank == 0:
            plot_spectrum(found, plot, candidate=answer.statement.correlator is None)
    except KeyboardInterrupt:
        raise SearchInterrupted(result(answer)) from None
    return replace(result(answer), spectrum=found)  # type: ignore[type-var]


def _refuse_unused(method: str, **options: object) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"{name}: this option does not apply to the {method} method")
