"""A statement as an identity between α and sums of squares, with cones for each part.

With σ as in `functionals.squares.forms`, and E the form 1, or ±F₀² if there is an objective,

    α − τ·E = Σ σ(Y) + (Δ − gap) Σ σ(Y′)                                   for Δ ≥ gap,
    α − τ·E = Σ_{m < head} (a positive form in F_m … F_{m+d})
              + the terms m ≥ head of Σ σ(Y) + (m − head) Σ σ(Y′)           at an isolated Δ.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from flint import fmpq, fmpq_mat

from ...functionals.derivatives import basis
from ...functionals.squares.forms import at_level, squares, unit_form
from ...functionals.squares.repair import Repair
from ...solver.linalg.kernel import Matrices
from ...solver.parallel.team import Team
from ...statement import F0Squared, Statement
from ..program import corner
from .candidate import lightest_values
from .cones import Cone, entry_values, isolated_entries, polynomial_entries, sampled_cone, window
from .equations import Equations, setup_precision
from .reference import Reference

# Up to here the candidate's second operator, at 9h/5 + 2, lies above the trivial bound 2h.
_LARGEST_H_FOR_CANDIDATE = 10


@dataclass(frozen=True)
class Shape:
    """With `rational`, the squares keep to a face on which they can be rounded to a proof."""

    Lambda: int
    level: int
    head: int
    rational: bool

    @property
    def degree(self) -> int:
        return self.Lambda + 2 * self.level


def by_candidate(statement: Statement) -> bool:
    """Whether α is normalised to −1 on the lightest operator of the solution with gap 9h/5.

    Good functionals nearly vanish on its other operators, which makes t close to linear in the
    gap. Otherwise a trace normalises α.
    """
    return statement.is_plain and statement.h <= _LARGEST_H_FOR_CANDIDATE


class Identity:
    """The equations for every gap up to that of `top`. `parts` has the operators of each part.

    The cones are those of the continuum; for each isolated dimension, its squares and then its
    windows; and last one for each inequality on φ exchange.
    """

    def __init__(
        self, shape: Shape, top: Statement, objective: F0Squared | None, precision: int, team: Team
    ) -> None:
        Lambda, level, head, degree = shape.Lambda, shape.level, shape.head, shape.degree
        h, bits = top.h, setup_precision(precision)
        reference = Reference.above(9 * h / 5 if by_candidate(top) else top.gap, degree)
        self.parts = [reference.operators(squares(degree), Lambda, bits, shape.rational)]
        entries = polynomial_entries(top.gap, degree)
        cones = [sampled_cone(operators, enumerate(entries)) for operators in self.parts[0]]
        corners, self._first_cones = [fmpq(0)] * len(entries), [0]
        for delta in top.isolated:
            self._first_cones.append(len(cones))
            own = list(enumerate(isolated_entries(delta, head, degree), len(entries)))
            tail = Reference.tail(delta, head, degree)
            self.parts.append(tail.operators(squares(degree, True), Lambda, bits))
            cones += [sampled_cone(operators, own, head) for operators in self.parts[-1]]
            cones += [window(own, first, degree, bits) for first in range(head)]
            entries += [entry for _, entry in own]
            # A level rescales F₀ by (2Δ)^level.
            corners += [corner(objective, delta) * (2 * delta) ** (2 * level)]
            corners += [fmpq(0)] * (len(own) - 1)

        forms = [at_level(functional.bands, level) for functional in basis(Lambda, h)]
        functionals = entry_values(forms, entries, bits)
        exchange = top.correlator and top.correlator.exchange(Lambda)
        if objective:
            nu, E = exchange.values, Matrices.vectors([corners], bits)
        else:
            E = entry_values([at_level(unit_form(Lambda), level)], entries, bits)
            if by_candidate(top):
                bands = [functional.bands for functional in basis(Lambda, h)]
                nu = [-value for value in lightest_values(bands, h, precision)]
            else:
                nu = [reference.mean(form[0]) for form in forms]
            # Each inequality is one more entry, equal to t and a square of its own.
            for equation, row in enumerate(exchange.extremes(nu) if exchange else [], len(entries)):
                cones.append(Cone(Matrices.identity([1], bits), [h], [(equation, 0, 0)]))
                functionals, E = _with_row(functionals, row), _with_row(E, [fmpq(1)])
        gap = top.gap if objective else 2 * h
        self.equations = Equations(
            cones, functionals, E, nu, gap=gap, Lambda=Lambda, precision=precision, team=team
        )

    def gram_matrices(self, Y: Matrices, repairs: Sequence[Repair]) -> Iterator[list[fmpq_mat]]:
        """For each part, the matrix of each square on its face, without `inverse_factor`."""
        for part, first, repair in zip(self.parts, self._first_cones, repairs, strict=True):
            own = Y.select(range(first, first + len(part)))
            W = Matrices.join([operators.inverse_factor for operators in part])
            pieces = zip(
                part, own.shapes, (W.T @ own).times(W, symmetric=True).entries(), strict=True
            )
            found = {kept.square: fmpq_mat(*size, entries) for kept, size, entries in pieces}
            yield [found.get(square, fmpq_mat(0, 0)) for square in repair.squares]


def _with_row(matrix: Matrices, row: list[fmpq]) -> Matrices:
    return Matrices.join([matrix, Matrices.from_rows([[row]], matrix.precision)]).stack([[0, 1]])
