"""Testing a functional on the spins that its program left out."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain

from flint import fmpq, fmpq_poly

from ...solver.display import brief
from ...solver.exact import decimal, fraction
from ...solver.linalg.kernel import Matrices
from ...solver.pmp.check import failing_point
from ...solver.pmp.program import PolynomialBlock
from ..crossing.statement import MAX_SPIN, Statement
from ..crossing.vectors import Equations
from .assembly import Program
from .continua import pieces, polynomial_reader
from .truncation import spelt

_DENSE_BEYOND, _FACTORS = 4, (1.2, 1.5, 2, 3, 5)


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
    """Each spin in `tested` was tested for all Δ, however large."""

    tested: tuple[int, ...]
    failures: tuple[Failure, ...]

    @property
    def failing_spins(self) -> tuple[int, ...]:
        return tuple(sorted({failure.spin for failure in self.failures}))

    def __str__(self) -> str:
        scope = f"{len(self.tested)} spins that were left out, up to {max(self.tested, default=0)}"
        if not self.failures:
            return f"the functional is also positive, for all Δ, at {scope}"
        first = self.failures[0]
        return (
            f"of {scope}, the functional is negative at {spelt(self.failing_spins)} (first in "
            f"{first.representation} at Δ = {decimal(first.Delta, 4)}), so more spins may weaken "
            "the result"
        )


def spin_test(program: Program, statement: Statement, functional: Sequence[fmpq]) -> SpinTest:
    """Every hole among the spins, the next few, and pairs up to five times the largest."""
    imposed, team = program.truncation.spins, program.team
    top = max(imposed[-1], program.truncation.Lambda, 20)
    far = (round(top * factor) - i for factor in _FACTORS for i in (0, 1))
    candidates = chain(range(imposed[-1] + _DENSE_BEYOND + 1), far)
    equations, failures = Equations(statement, program.order), []
    every = program.continua(
        equations, sorted({x for x in candidates if x <= 2 * MAX_SPIN} - {*imposed})
    )
    if own := every[team.rank :: team.size]:
        alpha = Matrices.vectors([functional], program.order.bits)
        readers = [polynomial_reader(program.order, continuum) for continuum in own]
        for continuum, parts in zip(own, pieces(equations, own, readers), strict=True):
            entries: dict[tuple[int, int], dict[int, fmpq_poly]] = {}
            for entry, columns, values in parts:
                term = fmpq_poly((values @ alpha.take([columns])).entries()[0])
                entries[entry] = {0: entries.get(entry, {}).get(0, 0) + term}
            degree = parts[0][2].shapes[0][0] - 1
            x = failing_point(PolynomialBlock(continuum.size, degree, entries), [fmpq(1)])
            if x is not None:
                label = statement.symmetry.label(continuum.channel.representation)
                failures.append(Failure(label, continuum.spin, fraction(continuum.start + x)))
    found = sorted(chain(*team.gather(failures)), key=lambda x: (x.spin, x.representation))
    return SpinTest(tuple(sorted({continuum.spin for continuum in every})), tuple(found))
