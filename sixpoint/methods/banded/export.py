"""The banded program as a whole, for other solvers."""

from flint import fmpq

from ...functionals.banded.decomposition import Decomposition
from ...solver.pmp.program import PMP
from .levels import Levels, polynomial_block, renumbered
from .traces import band_trace


def navigator_pmp(decomposition: Decomposition, levels: Levels, gap: fmpq, ceiling: fmpq) -> PMP:
    """Its optimum is positive if the gap is excluded."""
    blocks = tuple(polynomial_block(decomposition, n, gap) for n in levels.imposed)
    return PMP(margin_objective(decomposition), blocks, band_trace(decomposition, ceiling))


def feasibility_pmp(decomposition: Decomposition, levels: Levels, gap: fmpq, ceiling: fmpq) -> PMP:
    """The same constraints at t = 0, with no objective."""
    unit, trace = decomposition.unit_index, band_trace(decomposition, ceiling)
    places = {i: i - (i > unit) for i in range(len(trace)) if i != unit}
    blocks = (renumbered(polynomial_block(decomposition, n, gap), places) for n in levels.imposed)
    return PMP((fmpq(0),) * len(places), tuple(blocks), tuple(trace[i] for i in places))


def margin_objective(decomposition: Decomposition) -> tuple[fmpq, ...]:
    """t, which is minus the coefficient of the unit form."""
    unit = decomposition.unit_index
    return tuple(fmpq(-(i == unit)) for i in range(len(decomposition.variables)))
