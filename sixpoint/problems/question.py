"""A question whose options have been checked, and the way from it to a result."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Generic, TypeVar

from flint import fmpq

from ..methods.program import Method
from ..plots.figure import check_figure
from ..plots.gap_spectrum import plot_spectrum
from ..search.answer import Answer, SearchInterrupted
from ..search.calls import checked_search, decide, find_edge
from ..solver.continuation.context import Context
from ..statement import MAX_SPIN, Above, F0Squared, Statement, checked_h
from .band_spectrum import spectrum_of
from .options import Options

_LEAST_H_OF_A_SEARCH = fmpq(1, 10**6)
Result = TypeVar("Result")


@dataclass(frozen=True)
class Question(Generic[Result]):
    """Making one costs almost nothing, so a scan makes all of its own before it asks any."""

    options: Options
    statement: Statement
    method: Method
    call: Callable[[Method, Context], Answer]
    result: Callable[[Answer], Result]
    objective: F0Squared | None = None

    def answered(self) -> Result:
        """The result, with the spectrum of its functional if that is wanted."""
        context, plot = self.options.context(), self.options.plot
        if plot is not None and context.ranks.rank == 0:
            check_figure(plot)
            context.check_outputs(plot)
        try:
            answer = self.call(self.method, context)
        except SearchInterrupted as interruption:
            raise SearchInterrupted(self.result(interruption.result)) from None
        result = self.result(answer)
        if answer.statement is None or not (self.options.spectrum or plot is not None):
            return result
        try:
            context.report("looking for the zeros of the band matrix")
            found = spectrum_of(answer)
            if plot is not None and context.ranks.rank == 0:
                plot_spectrum(found, plot, candidate=answer.statement.correlator is None)
        except KeyboardInterrupt:
            raise SearchInterrupted(result) from None
        return replace(result, spectrum=found)  # type: ignore[type-var]


def edge_question(
    options: Options, result: Callable[..., Result], correlator: Any = None, **bracket: Any
) -> Question[Result]:
    """A search for the largest gap, or the verdict on the one that is given."""
    h, method = checked_h(options.external, _LEAST_H_OF_A_SEARCH), options.chosen_method()
    checked_search(options.tol, options.search)
    spin = options.spin
    if spin is None and not options.twist and correlator is None:
        spin = 0
    # A search replaces the gap, so any that unitarity allows will do.
    gap = 2 * h + MAX_SPIN * (spin not in (None, 0, "all")) if options.gap is None else options.gap
    statement = options.statement(Above(gap, spin, bool(options.twist)), correlator=correlator)
    search = partial(find_edge, statement, tol=options.tol, search=options.search, **bracket)
    call = search if options.gap is None else partial(decide, statement)
    return Question(options, statement, method, call, lambda answer: result(**vars(answer)))
