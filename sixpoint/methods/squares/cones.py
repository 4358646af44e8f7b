"""The identity between bands, as equations of low rank on sampled entries of the band matrix.

In the basis f_n = √w_n F_n, entry (n, n′) of σ(Y) at one dimension is Σ_m v_{m,n}ᵀ Y v_{m,n′},
where v_{m,n} holds the coefficients of f_n in the (S_e F)_m, times the root of their weight. Each
equation thus has low rank, and the solver builds its Schur matrix from the pairings of the v. Only
the monomials with the shift n − m occur in v_{m,n}, so the v are mostly zero.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain
from math import prod

from flint import fmpq

from ...functionals.frames import orders
from ...functionals.squares.forms import Shifts, exponents_of, ladder
from ...functionals.squares.regions import Factor, Region
from ...solver.linalg.kernel import Matrices
from ...solver.sdp.constraints import Pattern, Term
from .entries import Levels, Samples, Weights, square_root, weight
from .reference import Operators

_Column = tuple[int, Shifts, Levels]  # of the vector v: the sample point, n − m, and m


@dataclass(frozen=True)
class Cone:
    """One matrix Y. `vectors` has a row for each v, without the root of a `factor` that moves.

    A term (p, a, b) adds v_aᵀ Y v_b to equation p. `points` has the sample point of each v.
    """

    vectors: Matrices
    terms: Sequence[Term]
    factor: Factor = "one"
    points: Sequence[int] = ()


@dataclass(frozen=True)
class Part:
    """The equations Σ σ(Y) + τ·E = α of one region, or one inequality on φ exchange.

    `functionals` has a column for each functional of the basis. `makers` gives the cost of each
    cone and the function that makes it, which a rank calls only for the cones that it holds.
    """

    name: str
    functionals: Matrices
    E: Matrices
    makers: Callable[[], list[tuple[float, Callable[[], Cone]]]]
    points: Sequence[Weights] = ()

    @property
    def size(self) -> int:
        return self.E.shapes[0][0]

    def cones(self) -> list[Cone]:
        return [make() for _, make in self.makers()]

    def vectors(self, cones: Sequence[Cone], region: Region | None) -> Matrices:
        """For each of its cones, all v as columns, with the gaps of this region."""

        @cache
        def roots(factor: Factor) -> Matrices:
            assert region is not None
            bits = cones[0].vectors.precision
            values = (square_root(region.factor(factor, point), bits) for point in self.points)
            return Matrices.of([(len(self.points), 1)], values, bits)

        def rows(cone: Cone) -> Matrices:
            if not cone.points:
                return cone.vectors
            return cone.vectors.scaled_rows(roots(cone.factor).take([cone.points]))

        return Matrices.join([rows(cone).T for cone in cones])


class Sampler:
    """Makes the cones of one region. At an isolated operator they have the terms from `head` on."""

    def __init__(self, region: Region, sampled: Samples, degree: int, precision: int) -> None:
        self._region, self._sampled, self._bits = region, sampled, precision
        self._ends = [entry.ends for entry in sampled.entries]
        powers = orders(degree // 2, 2 * region.frame.copies)
        self._powers = [own for own in powers if not any(own[2 * region.free :: 2])]
        self._root, self._monomials = cache(self._own_root), cache(self._own_monomials)

    def cone(self, operators: Operators) -> Cone:
        square = operators.square
        columns, terms = self._pattern(square.by_shifts, square.factor == "level")
        places = {powers: place for place, powers in enumerate(self._powers)}
        groups: dict[Shifts, list[_Column]] = {}
        for column in columns:
            groups.setdefault(column[1], []).append(column)
        grouped = {column: row for row, column in enumerate(chain(*groups.values()))}
        rows = [square.by_shifts[shifts] for shifts in groups]
        tables = [
            Matrices.join([self._monomials(point, m) for point, _, m in own])
            .stack([range(len(own))])
            .take(cols=[[places[exponents_of(square.rows[row])] for row in own_rows]])
            for own, own_rows in zip(groups.values(), rows, strict=True)
        ]
        scales = (self._scale(square.charges, square.factor, *column) for column in grouped)
        shapes = [(len(own), 1) for own in groups.values()]
        scaled = Matrices.join(tables).scaled_rows(Matrices.of(shapes, scales, self._bits))
        basis = operators.basis.with_precision(self._bits).select([0] * len(rows)).take(rows)
        vectors = (scaled @ basis).stack([range(len(rows))]).take([[grouped[c] for c in columns]])
        moves = square.factor in ("dimension", "twist", "spin")
        return Cone(vectors, terms, square.factor, [point for point, _, _ in columns if moves])

    def windows(self) -> list[Cone]:
        """Positive matrices on a few neighbouring levels."""
        cones = []
        for levels in self._sampled.windows:
            place = {level: row for row, level in enumerate(levels)}
            terms = [
                (equation, place[left], place[right])
                for equation, (left, right) in enumerate(self._ends)
                if left in place and right in place
            ]
            cones.append(Cone(Matrices.identity([len(levels)], self._bits), terms))
        return cones

    def _pattern(
        self, shifts: dict[Shifts, list[int]], has_factor: bool
    ) -> tuple[list[_Column], list[Term]]:
        """The vectors in order of their points, and the terms. The factor vanishes at the head."""
        least = self._region.head + has_factor

        @cache
        def reaching(left: Levels, right: Levels) -> list[tuple[Shifts, Shifts, Levels]]:
            found = []
            for own in shifts:
                m = tuple(map(int.__sub__, left, own))
                if min(m) >= 0 and sum(m) >= least:
                    found.append((own, tuple(map(int.__sub__, right, m)), m))
            return [triple for triple in found if triple[1] in shifts]

        pairs = [
            (equation, (entry.point, i, m), (entry.point, j, m))
            for equation, entry in enumerate(self._sampled.entries)
            for i, j, m in reaching(*self._ends[equation])
        ]
        columns = sorted({column for _, a, b in pairs for column in (a, b)})
        place = {column: index for index, column in enumerate(columns)}
        return columns, [(equation, place[a], place[b]) for equation, a, b in pairs]

    def _scale(
        self, charges: Sequence[int], factor: Factor, point: int, shifts: Shifts, m: Levels
    ) -> fmpq:
        roots = (self._root(point, c, charges[c], shifts[c], m[c]) for c in range(len(m)))
        scale = prod(roots, start=fmpq(1))
        if factor == "level":
            scale *= square_root(fmpq(self._region.factor(factor, (), m)), self._bits)
        return scale

    def _own_root(self, point: int, copy: int, charge: int, shift: int, m: int) -> fmpq:
        x = self._sampled.points[point][copy]
        root = square_root(weight(x, m, charge) / weight(x, m + shift), self._bits)
        return root * fmpq(ladder(charge, shift, x, m))

    def _own_monomials(self, point: int, m: Levels) -> Matrices:
        variables = [x for pair in zip(self._sampled.points[point], m, strict=True) for x in pair]
        values = [prod(map(pow, variables, powers)) for powers in self._powers]
        return Matrices.from_rows([[values]], self._bits)


def pattern_of(cones: Sequence[Cone], count: int) -> Pattern:
    """Of a block of that many equations."""
    equations: list[list[Term]] = [[] for _ in range(count)]
    for index, cone in enumerate(cones):
        for equation, a, b in cone.terms:
            equations[equation].append((index, a, b))
    return Pattern(len(cones), equations)


def renumbered(cones: Sequence[Cone], places: dict[int, int]) -> list[Cone]:
    """With only the equations that have a new place."""
    return [
        replace(cone, terms=[(places[p], a, b) for p, a, b in cone.terms if p in places])
        for cone in cones
    ]
