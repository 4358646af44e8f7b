"""A start for a dive to a small island, from the larger island that weaker assumptions leave.

A dive is local. The stronger the assumptions, the fewer the starts from which it finds the island;
from the others it runs to the wide allowed region at large dimensions.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from ...solver.continuation.context import Context
from ...solver.exact import Real, decimal
from ..crossing.statement import Statement
from ..program.truncation import Truncation
from ..questions import decide
from .search import island

COARSE_ORDER = 11
_TOLERANCE, _DIGITS = "1e-3", 8


def presolved(
    family: Callable[..., Statement],
    start: Sequence[Real],
    box: Sequence[tuple[Real | None, Real | None]] | None,
    truncation: Truncation,
    context: Context,
) -> tuple[Sequence[Real], int]:
    """A start for `family(Δσ, Δε[, ratio])`, which leaves the ratio free if it is not given."""
    low = truncation if truncation.Lambda <= COARSE_ORDER else Truncation(COARSE_ORDER)

    def report(line: str) -> None:
        context.report(f"pre-solve at Λ = {low.Lambda}, {line}")

    def stage(number: int) -> Context:
        checkpoint = context.checkpoint and f"{context.checkpoint}.coarse{number}"
        return replace(context, progress=report, checkpoint=checkpoint, export=None)

    # This verdict is only a guide, so it is not worth more spins.
    verdict = decide(family(*start), low.but(may_add_spins=False), stage(1))
    if verdict.verdict != "excluded":
        return start, verdict.iterations
    found = island(family, start[:2], low, stage(2), box=box and box[:2], tol=_TOLERANCE)
    cost = verdict.iterations + found.factorisations
    if found.status != "found":
        return start, cost
    point: list[Real] = [decimal(x, _DIGITS) for x in found.parameters]
    if start[2:]:  # If no ratio is allowed at this point, the dive ends at the best one.
        with_ratio = partial(family, *point)
        turned = island(with_ratio, start[2:], low, stage(3), box=box and box[2:], tol=_TOLERANCE)
        point.append(decimal(turned.parameters[0], _DIGITS))
        cost += turned.factorisations
    return point, cost
