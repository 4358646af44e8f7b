"""Normalisations N of the banded program, with N(1) = 1. Each is positive on all its solutions.

Both look only at Δ ≥ `ceiling`, so they serve every gap up to there. The sign of the optimum does
not depend on which is used.
"""

import math
from collections.abc import Iterable

from flint import fmpq

from ...functionals.banded.decomposition import Decomposition
from ...solver.linalg.kernel import Matrices
from ...solver.parallel.team import Team
from .levels import polynomial_block

_BITS = 256  # fixed, so that a checkpoint means the same at any precision


def block_trace(
    decomposition: Decomposition, levels: Iterable[int], ceiling: fmpq, team: Team
) -> tuple[fmpq, ...]:
    """Σ_n ∫ e^(−x) Tr block_n(x) dx over the `levels` of all ranks, for each variable.

    This is nearly Tr Y, so multiples of X = 1 are nearly primal feasible, and make a good start.
    """
    own = [fmpq(0)] * len(decomposition.variables)
    for n in levels:
        entries = polynomial_block(decomposition, n, ceiling).entries
        for row in range(decomposition.Lambda + 1):
            for i, polynomial in entries[row, row].items():
                own[i] += sum(c * math.factorial(a) for a, c in enumerate(polynomial.coeffs()))
    traces = [sum(parts, fmpq(0)) for parts in zip(*team.gather(own), strict=True)]
    unit = traces[decomposition.unit_index]
    exact = [trace / unit for trace in traces]
    (rounded,) = Matrices.vectors([exact], _BITS).entries()
    # Some functionals hold a multiple of the unit form, which must cancel exactly, not to noise.
    return tuple(x if x.height_bits() < _BITS else y for x, y in zip(exact, rounded, strict=True))


def band_trace(decomposition: Decomposition, ceiling: fmpq) -> tuple[fmpq, ...]:
    """A weighted mean of the first diagonal entries of the band matrix. No X variable enters."""
    steps = range(decomposition.Lambda + 1)
    weights = {(ceiling + s, fmpq(n)): fmpq(1, 2 ** (s + n)) for s in steps for n in steps}
    total = sum(weights.values(), fmpq(0))
    means = [
        sum((weight * f.bands[0](*place) for place, weight in weights.items()), fmpq(0)) / total
        for f in decomposition.functionals
    ]
    return (*means, fmpq(1), *[fmpq(0)] * (len(decomposition.variables) - len(means) - 1))
