"""A statement as an identity between α and sums of squares, with cones for each region.

With σ as in `functionals.squares.forms`, and E the form 1, or ±F₀² if there is an objective,

    α − τ·E = Σ σ(Y) + Σ_g g·Σ σ(Y_g)                              on a line or a wedge, g ≥ 0,
    α − τ·E = (a positive band matrix on the first levels)
              + the terms m ≥ head of Σ σ(Y) + (m − head) Σ σ(Y′)   at an isolated operator.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

from flint import fmpq, fmpq_mat

from ...functionals.derivatives import basis
from ...functionals.frames import Frame
from ...functionals.squares.face import has_face
from ...functionals.squares.forms import at_level, squares, unit_form
from ...functionals.squares.regions import Region
from ...functionals.squares.repair import Repair
from ...solver.linalg.kernel import Matrices
from ...solver.parallel.team import Team
from ...statement import F0Squared, Statement
from .blocks import Blocks
from .candidate import lightest_values
from .combined import Combined
from .cones import Cone, Part, Sampler
from .entries import Entry, Samples, entry_values, samples, weight
from .equations import Equations, setup_precision
from .reference import Operators, Reference

# Up to here the candidate's second operator, at 9h/5 + 2, lies above the trivial bound 2h.
_LARGEST_H_FOR_CANDIDATE = 10


@dataclass(frozen=True)
class Shape:
    """With `rational`, the squares keep to a face on which they can be rounded to a proof."""

    frame: Frame
    Lambda: int
    level: int
    head: int
    rational: bool

    @property
    def degree(self) -> int:
        return self.Lambda + 2 * self.level

    def regions(self, statement: Statement) -> list[Region]:
        """The widest first, then the lines, then the isolated operators."""
        frame, found = self.frame, []
        if statement.d == 2:
            spin, twist, Delta = statement.discrete_spins, statement.twist, statement.common_gap
            least_twist = 0 if statement.gaps[-1].twist else twist  # A search may lower it.
            cuts = Delta > spin + least_twist
            found.append(Region(frame, "wedge", Delta, spin, twist, cuts=cuts))
        for spin in range(statement.discrete_spins):
            found.append(Region(frame, "line", statement.threshold(spin), spin))
        for Delta, spin in zip(statement.isolated, statement.isolated_spins, strict=True):
            found.append(Region(frame, "isolated", Delta, spin, head=self.head))
        return found


def by_candidate(statement: Statement) -> bool:
    """Whether α is normalised to −1 on the lightest operator of the solution with gap 9h/5.

    Good functionals nearly vanish on its other operators, which makes t close to linear in the
    gap. Otherwise a trace normalises α. A gap in twist would exclude those others too.
    """
    return statement.is_plain and not statement.twist and statement.h <= _LARGEST_H_FOR_CANDIDATE


class Identity:
    """The equations for every gap up to that of `top`.

    Each region has its squares and then its windows. Last comes one cone for each inequality on φ
    exchange.
    """

    def __init__(
        self, shape: Shape, top: Statement, objective: F0Squared | None, precision: int, team: Team
    ) -> None:
        self._shape, self._bits, self._top = shape, setup_precision(precision), shape.regions(top)
        self._cone_bits = self._bits if has_face(shape.Lambda) else precision
        self._operators = cache(self._own_operators)
        frame, h = shape.frame, top.h
        modelled = shape.regions(top.with_gap(9 * h / 5)) if by_candidate(top) else self._top
        self._references = [Reference(region, shape.degree) for region in modelled]
        self._samples = [samples(region, shape.degree) for region in self._top]
        functionals = basis(shape.Lambda, h, frame)
        forms = [at_level(functional.form, shape.level) for functional in functionals]
        parts = []
        for index, (region, sampled) in enumerate(zip(self._top, self._samples, strict=True)):
            if objective:
                E = self._corner(region, sampled, objective)
            else:
                E = entry_values([at_level(unit_form(frame), shape.level)], sampled, self._bits)
            values, cones = entry_values(forms, sampled, self._bits), partial(self._cones, index)
            parts.append(Part(_name(region), values, E, cones, sampled.points))

        exchange = top.correlator and top.correlator.exchange(shape.Lambda, frame)
        if objective:
            nu = list(exchange.values)
        elif by_candidate(top):
            nu = [-value for value in lightest_values(functionals, h, precision)]
        else:
            continuum = self._references[: len(self._top) - len(top.isolated)]
            nu = [sum((own.mean(form) for own in continuum), fmpq(0)) for form in forms]
        if exchange and not objective:
            parts += map(self._inequality, exchange.extremes(nu))
        arrangement = Combined if frame.copies == 1 else Blocks
        self.equations: Equations = arrangement(
            parts,
            nu,
            self._top if objective or frame.copies == 2 else self.regions(top.with_gap(2 * h)),
            is_objective=objective is not None,
            on_face=has_face(shape.Lambda),
            precision=precision,
            team=team,
        )

    def regions(self, statement: Statement) -> list[Region]:
        """With the factors that they have at the top."""
        pairs = zip(self._shape.regions(statement), self._top, strict=True)
        return [replace(region, cuts=top.cuts) for region, top in pairs]

    def gram_matrices(self, Y: Matrices, repairs: Sequence[Repair]) -> Iterator[list[fmpq_mat]]:
        """For each region, the matrix of each square on its face, without `inverse_factor`."""
        Y, first = self.equations.whole_cones(Y).with_precision(self._bits), 0
        for index, repair in enumerate(repairs):
            operators = self._operators(index)
            own = Y.select(range(first, first + len(operators)))
            first += len(operators) + len(self._samples[index].windows)
            W = Matrices.join([kept.inverse_factor for kept in operators])
            pieces = zip(
                operators, own.shapes, (W.T @ own).times(W, symmetric=True).entries(), strict=True
            )
            found = {kept.square: fmpq_mat(*size, entries) for kept, size, entries in pieces}
            yield [found.get(square, fmpq_mat(0, 0)) for square in repair.squares]

    def _own_operators(self, index: int) -> list[Operators]:
        shape, own = self._shape, squares(self._top[index], self._shape.degree)
        return self._references[index].operators(own, shape.Lambda, self._bits, shape.rational)

    def _cones(self, index: int) -> list[tuple[float, Callable[[], Cone]]]:
        region, sampled = self._top[index], self._samples[index]
        sampler = Sampler(region, sampled, self._shape.degree, self._cone_bits)
        makers: list[tuple[float, Callable[[], Cone]]] = [
            (len(own.square.rows) ** 1.5 + 30, partial(sampler.cone, own))
            for own in self._operators(index)
        ]
        return makers + [(1, partial(replace, window)) for window in sampler.windows()]

    def _corner(self, region: Region, sampled: Samples, objective: F0Squared) -> Matrices:
        """±F₀² at the objective's operator. In two dimensions it is ±V₀₀², or ±V₁₀² at odd spin."""
        asked = ("isolated", objective.Delta, objective.spin)
        if (region.kind, region.Delta, region.spin) != asked:
            return Matrices.zeros([(len(sampled.entries), 1)], self._bits)
        base = (region.spin % 2, 0)[: region.frame.copies]
        place = sampled.entries.index(Entry(0, (0,) * len(base), base))
        # A level rescales F₀ by (2Δ)^level.
        value = objective.sign * (2 * region.Delta) ** (2 * self._shape.level)
        value /= weight(sampled.points[0][0], base[0])
        return Matrices.sparse([(len(sampled.entries), 1)], [place], [value], self._bits)

    def _inequality(self, row: list[fmpq]) -> Part:
        """One more entry, equal to t and a square of its own."""
        cone = Cone(Matrices.identity([1], self._cone_bits), [(0, 0, 0)])
        values, one = Matrices.from_rows([[row]], self._bits), Matrices.identity([1], self._bits)
        return Part("φ exchange", values, one, lambda: [(1, lambda: cone)])


def _name(region: Region) -> str:
    if region.kind == "isolated":
        return "an isolated operator"
    return f"spin {region.spin}" if region.kind == "line" else f"the spins from {region.spin} on"
