"""A statement as a program: maximise α·V₁, with α positive on the spectrum and α·n = 1.

With n = −M, where M is the sum of the operators of generalised free fields that the gaps forbid,
the optimum is the navigator: it is at most 1, and positive just if the statement is excluded. With
the vector of one operator for n, minus the optimum bounds its λ².
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, groupby

from flint import fmpq, fmpq_poly

from ...solver.errors import InputError
from ...solver.exact import dyadic, rational
from ...solver.linalg.kernel import MAX_PRECISION, Matrices
from ...solver.machine import check_memory
from ...solver.parallel.team import Team
from ...solver.pmp.distribution import Share, assign_blocks, layout_cost, share_of, solver_memory
from ...solver.pmp.program import PMP, PolynomialBlock, without_normalization, z_from_y
from ...solver.pmp.sampled import Layout, SampledBlock, sample_block
from ..blocks.diagonal import Order
from ..blocks.poles import poles
from ..crossing.statement import At, Operator, Statement, StressTensor
from ..crossing.system import Channel
from ..crossing.vectors import Equations, Vector, forbidden_free_operators
from .continua import (
    Continuum,
    Piece,
    Product,
    large_spin_block,
    pieces,
    polynomial_reader,
    polynomials,
    products,
    sample_reader,
)
from .truncation import Truncation

_GUARD_BITS = 64

Normalisation = Callable[[Equations], Vector]


def navigator_of(statement: Statement) -> Normalisation:
    """−M, with the operators that this statement forbids, for it and for those nearby."""
    if not (labels := forbidden_free_operators(statement)):
        raise InputError("spectrum: with no gap above unitarity, generalised free fields solve it")
    return lambda equations: {i: -x for i, x in equations.free_operators(labels).items()}


def operator_of(operator: At | StressTensor, sign: int) -> Normalisation:
    def vector(equations: Equations) -> Vector:
        (own,) = equations.statement.operators(operator)
        if len(own.couplings[0]) > 1:
            raise InputError("the operator couples to several pairs; give their ratios as its ope")
        return {i: sign * x for i, x in equations.matrix([own])[0, 0].items()}

    return vector


class Assembly:
    """SDPs for statements that differ from `like` only in their numbers. They share their A_p.

    The blocks are the continua, the isolated operators, and the limits of large spin. `keys` names
    them, and this rank has those at the places `indices`.
    """

    def __init__(
        self,
        like: Statement,
        truncation: Truncation,
        normalisation: Normalisation,
        team: Team,
        for_many_points: bool = False,
    ) -> None:
        self.like, self.truncation, self.team = like, truncation, team
        self.normalisation, self.precision = normalisation, truncation.prec
        bits = min(truncation.prec + _GUARD_BITS, MAX_PRECISION)
        self.order = Order(
            rational(like.d), truncation.Lambda, truncation.kappa, bits, for_many_points
        )
        for channel, spin in like.gaps:
            if spin not in truncation.spins:
                raise InputError(
                    f"spins: they lack {spin}, which has a gap at {like.describe(channel, spin)}"
                )
        equations = Equations(like, self.order)
        self._continua = self.continua(equations, truncation.spins)
        if not self._continua:
            raise InputError("spins: the fields' products have none of these; add even spins")
        sizes = [self._size(equations, continuum) for continuum in self._continua]
        shapes = [(0, len(own[0].couplings[0])) for own in like.isolated]
        shapes += [(truncation.Lambda // 2, len(like.system.pairs[c])) for c in self.limits]
        sizes += [(Layout(degree + 1, (degree,) * n), equations.size) for degree, n in shapes]
        needed = solver_memory(sizes, equations.size, truncation.prec, team.size)
        check_memory(needed, f"Lambda = {truncation.Lambda}", "use a lower order or more ranks")
        self.keys, self.layouts = block_keys(like, truncation), [layout for layout, _ in sizes]
        self.indices = assign_blocks([layout_cost(*size) for size in sizes], team.size)[team.rank]
        self.samplings = {
            j: self._continua[j].sampling(self.order)
            for j in self.indices
            if j < len(self._continua)
        }
        self._empty = {
            j: sample_block(own, truncation.prec, trim=False) for j, own in self.samplings.items()
        }
        self._last: tuple[object, dict[int, SampledBlock]] = None, {}
        # A component of the first equation that n has, since few blocks enter that equation.
        n = normalisation(equations)
        least = max(map(abs, n.values())) * dyadic(1, -8 * truncation.Lambda)
        self.eliminated = min(i for i, x in n.items() if abs(x) > least)

    @property
    def limits(self) -> list[Channel]:
        return list(self.like.system.pairs) if self.truncation.large_spin_limit else []

    def continua(self, equations: Equations, spins: Sequence[int]) -> list[Continuum]:
        return [Continuum.of(equations, *key) for key in _sectors(equations.statement, spins)]

    def share(self, statement: Statement, indices: Sequence[int] | None = None) -> Share:
        """This rank's blocks, or some of them."""
        equations = Equations(statement, self.order)
        header = self.header(equations)
        return self.share_with(equations, header, self.indices if indices is None else indices)

    def share_with(self, equations: Equations, header: PMP, indices: Sequence[int]) -> Share:
        statement, continua = equations.statement, self._matching(equations)
        own = {j: continua[j] for j in indices if j in self.samplings}
        blocks = self._continuous_blocks(equations, own, header) if own else {}
        names = {j: statement.describe(c.channel, c.spin) for j, c in own.items()}
        for j in set(indices) - set(own):
            block = self._other_block(equations, j)
            reduced = without_normalization(replace(header, blocks=(block,)), self.eliminated)
            blocks[j] = sample_block(reduced.blocks[0], self.precision, trim=False)
            names[j] = block.source
        objective = without_normalization(header, self.eliminated).objective
        chosen, labels = [blocks[j] for j in indices], [names[j] for j in indices]
        return share_of(list(indices), chosen, labels, objective, self.precision, self.team)

    def sampled_products(self, equations: Equations, indices: Sequence[int]) -> Iterator[Product]:
        """Of these continua, which they count from 0."""
        every = self._matching(equations)
        own = [(every[j], self.samplings[j]) for j in indices]
        readers = [
            sample_reader(self.order, c.spin, c.start, at.sample_points, at.sample_scalings)
            for c, at in own
        ]
        return products(equations, [continuum for continuum, _ in own], readers)

    def _other_block(self, equations: Equations, index: int) -> PolynomialBlock:
        place, isolated = index - len(self._continua), equations.statement.isolated
        if place < len(isolated):
            return _isolated_block(equations, isolated[place])
        return large_spin_block(equations, self.limits[place - len(isolated)])

    def _continuous_blocks(
        self, equations: Equations, own: dict[int, Continuum], header: PMP
    ) -> dict[int, SampledBlock]:
        # A ratio of OPE coefficients changes none of these.
        key = (tuple(equations.statement.dimensions), tuple(own.items()), header.normalization)
        if key != self._last[0]:
            self._last = None, {}
            n = Matrices.from_rows([[header.normalization or ()]], self.precision)
            indices, blocks = list(own), {}
            terms = self.sampled_products(equations, indices)
            for _, channel in groupby(terms, lambda term: term.blocks):
                for place, parts in pieces(equations, channel).items():
                    j = indices[place]
                    blocks[j] = self._sampled(self._empty[j], parts, n, header)
            self._last = key, blocks
        return dict(self._last[1])

    def functional(self, statement: Statement, y: Sequence[fmpq]) -> tuple[fmpq, ...]:
        return z_from_y(self.header(Equations(statement, self.order)), y, self.eliminated)

    def pmp(self, statement: Statement) -> PMP:
        """The whole program, with the sampling that `share` uses."""
        equations = Equations(statement, self.order)
        continua, blocks = self._matching(equations), []
        readers = [polynomial_reader(self.order, c) for c in continua]
        found = pieces(equations, products(equations, continua, readers))
        for j, (like, own) in enumerate(zip(self._continua, continua, strict=True)):
            entries, source = polynomials(found[j]), statement.describe(own.channel, own.spin)
            blocks.append(replace(like.sampling(self.order), entries=entries, source=source))
        blocks += [self._other_block(equations, j) for j in range(len(continua), len(self.keys))]
        return replace(self.header(equations), blocks=tuple(blocks))

    def _matching(self, equations: Equations) -> list[Continuum]:
        continua = self.continua(equations, self.truncation.spins)
        shapes = (
            [(c.channel, c.size, c.mixed) for c in own]
            + [len(x[0].couplings[0]) for x in statement.isolated]
            for own, statement in ((continua, equations.statement), (self._continua, self.like))
        )
        if next(shapes) != next(shapes) or equations.statement.d != self.like.d:
            raise InputError(
                "the statements of a family may differ only in their numbers, other than d, and "
                "two dimensions that are equal in one must be equal in all"
            )
        return continua

    def header(self, equations: Equations) -> PMP:
        vectors = equations.identity(), self.normalisation(equations)
        dense = [[vector.get(i, fmpq(0)) for i in range(equations.size)] for vector in vectors]
        objective, n = Matrices.vectors(dense, self.order.bits).entries()
        return PMP(tuple(objective), (), tuple(n))

    def _size(self, equations: Equations, continuum: Continuum) -> tuple[Layout, int]:
        degree = len(poles(self.order, continuum.spin, continuum.mixed)) + self.order.Lambda
        entries = equations.system.matrices[continuum.channel].values()
        used = {e for entry in entries for coefficients in entry.values() for e in coefficients}
        columns = sum(len(equations.columns[e]) for e in used)
        return Layout(degree + 1, (degree,) * continuum.size), columns

    def _sampled(
        self, empty: SampledBlock, parts: list[Piece], n: Matrices, header: PMP
    ) -> SampledBlock:
        """c = W_k/n_k and B = c·nᵀ − W, where the normalisation is solved for component k."""
        k, samples, weights = self.eliminated, empty.layout.samples, header.normalization or ()
        used = {i for _, columns, _ in parts for i in columns}
        variables = sorted(used | {i for i, x in enumerate(weights) if x and k in used})
        place = {i: column for column, i in enumerate(variables)}
        first = dict(zip(samples, accumulate(samples.values(), initial=0), strict=False))
        W = (
            Matrices.join([values for _, _, values in parts])
            .with_precision(n.precision)
            .scatter(
                (sum(samples.values()), len(variables)),
                [range(first[entry], first[entry] + samples[entry]) for entry, _, _ in parts],
                [range(place[columns[0]], place[columns[-1]] + 1) for _, columns, _ in parts],
            )
        )
        columns = [i - (i > k) for i in variables if i != k]
        if k not in used:
            return replace(empty, B=Matrices.zeros(W.shapes, W.precision) - W, columns=columns)
        c = W.take(cols=[[place[k]]]) * (1 / weights[k])
        B = (c @ n.take(cols=[variables]) - W).take(cols=[[place[i] for i in variables if i != k]])
        return replace(empty, c=c, B=B, columns=columns)


def block_keys(statement: Statement, truncation: Truncation) -> list[object]:
    limits = statement.system.pairs if truncation.large_spin_limit else ()
    return [*_sectors(statement, truncation.spins), *range(len(statement.isolated)), *limits]


def _sectors(statement: Statement, spins: Sequence[int]) -> list[tuple[Channel, int]]:
    return [(c, spin) for c in statement.system.pairs for spin in spins if spin % 2 == c.parity]


def _isolated_block(equations: Equations, operators: Sequence[Operator]) -> PolynomialBlock:
    entries = {
        entry: {i: fmpq_poly([x]) for i, x in vector.items() if x}
        for entry, vector in equations.matrix(operators).items()
    }
    places = (equations.statement.describe(own.channel, own.spin) for own in operators)
    source = f"isolated: {' and '.join(dict.fromkeys(places))}"
    return PolynomialBlock(len(operators[0].couplings[0]), 0, entries, source=source)
