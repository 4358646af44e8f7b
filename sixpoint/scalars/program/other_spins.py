"""Testing a functional on the spins that its program left out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import chain, pairwise

from flint import fmpq, fmpq_poly

from ...solver.display import brief
from ...solver.exact import decimal, fraction
from ...solver.linalg.kernel import Matrices
from ...solver.pmp.check import failing_point
from ...solver.pmp.program import PolynomialBlock
from ..crossing.statement import Statement
from ..crossing.vectors import Equations
from .assembly import Assembly
from .continua import applied, polynomial_reader, products
from .truncation import spelt

_DENSE_UP_TO, _NEIGHBOURS, _PARTS, _REACH = 120, range(-2, 3), 4, 5
_LADDER = 24, 30, 40, 50, 60, 75, 100, 125, 150, 200, 250, 350, 500, 1000  # each with the one below


@brief("representation", "spin", "Delta")
@dataclass(frozen=True)
class Failure:
    """The functional is negative on this operator."""

    representation: str
    spin: int
    Delta: Fraction


@brief("tested", "failures")
@dataclass(frozen=True)
class SpinTest:
    """Each spin in `tested` was tested for all Δ, however large.

    If spins were added on the way, `moved` is how far the last round of them moved the answer.
    """

    tested: tuple[int, ...]
    failures: tuple[Failure, ...]
    moved: Fraction | None = None

    @property
    def failing_spins(self) -> tuple[int, ...]:
        return tuple(sorted({failure.spin for failure in self.failures}))

    def __str__(self) -> str:
        scope = f"{len(self.tested)} spins that were left out, up to {max(self.tested, default=0)}"
        if not self.failures:
            return f"the functional is also positive, for all Δ, at {scope}"
        first, effect = self.failures[0], ", so more spins may weaken the result"
        if self.moved is not None:
            effect = f"; the last round of added spins moved the answer by {decimal(self.moved, 2)}"
        return (
            f"of {scope}, the functional is negative at {spelt(self.failing_spins)} (first in "
            f"{first.representation} at Δ = {decimal(first.Delta, 4)}){effect}"
        )


def spin_test(program: Assembly, statement: Statement, functional: Sequence[fmpq]) -> SpinTest:
    """All holes among the low spins, the ends and quarters of the others, and pairs beyond.

    Those go up to five times the largest, or all the way if the limit of large spin is imposed.
    """
    truncation, team, imposed = program.truncation, program.team, program.truncation.spins
    reach = _REACH * max(imposed[-1], truncation.Lambda, 20)
    wide = [(a, b) for a, b in pairwise(imposed) if b > _DENSE_UP_TO and b - a > 2]
    candidates = {
        *range(min(imposed[-1] + 5, _DENSE_UP_TO)),
        *(spin + step for spin in imposed for step in _NEIGHBOURS if spin + step >= 0),
        *(a + (b - a) * k // _PARTS - i for a, b in wide for k in range(1, _PARTS) for i in (0, 1)),
        *(x - i for x in _LADDER for i in (0, 1) if x <= reach or truncation.large_spin_limit),
    }
    order = replace(program.order, for_many_points=False)
    equations, failures = Equations(statement, order), []
    every = program.continua(equations, sorted(candidates - {*imposed}))
    own = every[team.rank :: team.size]
    readers = [polynomial_reader(order, continuum) for continuum in own]
    alpha = Matrices.vectors([functional], order.bits)
    values = applied(alpha, equations, products(equations, own, readers))
    for place, continuum in enumerate(own):
        entries = {entry: {0: fmpq_poly(p.entries()[0])} for entry, p in values[place].items()}
        degree = max(entry[0].degree() for entry in entries.values())
        x = failing_point(PolynomialBlock(continuum.size, degree, entries), [fmpq(1)])
        if x is not None:
            label = statement.symmetry.label(continuum.channel.representation)
            failures.append(Failure(label, continuum.spin, fraction(continuum.start + x)))
    found = sorted(chain(*team.gather(failures)), key=lambda x: (x.spin, x.representation))
    return SpinTest(tuple(sorted({continuum.spin for continuum in every})), tuple(found))
