"""A continuum of operators as a block of a program: sampled, or as polynomials in x = Δ − start."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from math import prod
from typing import NamedTuple

from flint import fmpq, fmpq_poly

from ...solver.exact import rational, working_precision
from ...solver.linalg.kernel import Matrices
from ...solver.pmp.program import PolynomialBlock, Prefactor
from ...solver.pmp.sampling import sampling
from ..blocks.diagonal import Order, crossing_radius, unitarity
from ..blocks.poles import poles, true_numerators, with_roots
from ..blocks.radius import multiplier, with_radius
from ..blocks.tables import large_spin_table, off_diagonal, polynomial_diagonals
from ..crossing.system import Channel, Pair
from ..crossing.vectors import Equations

_ROOM = fmpq(1, 10**7)  # above a bound on which part of a block would vanish
_NEAREST_POLE = fmpq(-1, 2)  # for the sampling, which a pole at x = 0 would spoil
_POINT_BITS = 48
_LARGE_SPIN, _SPIN_SCALE = 50, 25

Piece = tuple[Pair, range, Matrices]  # an entry of a block, some columns, and their values


@dataclass(frozen=True)
class Continuum:
    """All its entries are put over one denominator, which is that of a ≠ 0 ≠ b if `mixed`."""

    channel: Channel
    spin: int
    size: int
    mixed: bool
    start: fmpq

    @staticmethod
    def of(equations: Equations, channel: Channel, spin: int) -> "Continuum":
        statement, d = equations.statement, equations.order.d
        functions = (f for entry in equations.system.matrices[channel].values() for f in entry)
        kinds = {bool(prod(equations.differences(function.fields))) for function in functions}
        start = statement.gaps.get((channel, spin), bound := unitarity(d, spin))
        if start == bound and (len(kinds) > 1 if spin else d == 2):
            start += _ROOM
        return Continuum(channel, spin, len(equations.system.pairs[channel]), any(kinds), start)

    def prefactor(self, order: Order) -> Prefactor:
        """The block is this times its polynomials."""
        with working_precision(order.bits):
            base = 4 * crossing_radius()
            constant, exact_base = rational(base ** rational(self.start)), rational(base)
        roots = tuple(pole - self.start for pole in poles(order, self.spin, self.mixed))
        return Prefactor(constant, exact_base, roots)

    def sampling(self, order: Order) -> PolynomialBlock:
        """A block without entries, with the sampling for this continuum."""
        true = self.prefactor(order)
        roots = tuple(sorted(min(pole, _NEAREST_POLE) for pole in true.poles))
        guide = replace(true, poles=roots)
        if self.spin > _LARGE_SPIN:
            # The functional's zeros lie at x of order ℓ, and the tables grow as ℓ^Λ.
            base = rational(f"{float(true.base) ** (_SPIN_SCALE / self.spin):.4f}")
            guide = Prefactor(fmpq(_SPIN_SCALE, 10 * self.spin) ** order.Lambda, base, roots)
        return _sampling(self.size, len(roots) + order.Lambda, guide)


@dataclass(frozen=True, eq=False)
class Reader:
    """`rows` takes a polynomial in w to the rows wanted, and `Delta` multiplies those by Δ.

    With `untruncated`, the Δ of each row, it reads the blocks with all their poles.
    """

    rows: Matrices
    Delta: Matrices
    untruncated: tuple[fmpq, ...] = ()


class Product(NamedTuple):
    """What one function adds to one entry of some blocks, in the columns of each equation.

    That is each block's table, times `crossing`, times the equation's coefficient.
    """

    blocks: tuple[int, ...]
    entry: Pair
    tables: Matrices
    crossing: Matrices
    coefficients: Mapping[int, fmpq]

    def applied(self, equations: Equations, alpha: Matrices) -> Matrices:
        """A column for each block."""
        first, *others = (
            alpha.take([equations.columns[equation]]) * coefficient
            for equation, coefficient in self.coefficients.items()
        )
        return self.tables @ (self.crossing @ sum(others, first)).select([0] * len(self.blocks))


def products(
    equations: Equations, continua: Sequence[Continuum], readers: Sequence[Reader]
) -> Iterator[Product]:
    """In the rows of each continuum's reader. Those of a channel come together."""
    order, by_channel = equations.order, defaultdict(list)
    for index, continuum in enumerate(continua):
        by_channel[continuum.channel].append(index)
    for channel, indices in by_channel.items():
        spins, mixed = tuple(continua[i].spin for i in indices), continua[indices[0]].mixed
        own = tuple(readers[i] for i in indices)
        for entry, functions in equations.system.matrices[channel].items():
            for function, coefficients in functions.items():
                tables = _tables(order, *equations.differences(function.fields), spins, mixed, own)
                crossing = equations.crossing(function)
                yield Product(tuple(indices), entry, tables, crossing, coefficients)


def large_spin_products(equations: Equations, channel: Channel, block: int) -> Iterator[Product]:
    """Of the limit of the channel's continua as ℓ → ∞, with a row for each power of x."""
    for entry, functions in equations.system.matrices[channel].items():
        for function, coefficients in functions.items():
            table = large_spin_table(equations.order, *equations.differences(function.fields))
            yield Product((block,), entry, table, equations.crossing(function), coefficients)


def pieces(equations: Equations, terms: Iterable[Product]) -> dict[int, list[Piece]]:
    """The products multiplied out, for each block."""
    found = defaultdict[int, list[Piece]](list)
    for blocks, entry, tables, crossing, coefficients in terms:
        values = tables @ crossing.select([0] * len(blocks))
        for equation, coefficient in coefficients.items():
            scaled, columns = values * coefficient, equations.columns[equation]
            for place, index in enumerate(blocks):
                found[index].append((entry, columns, scaled.select([place])))
    return found


def applied(
    alpha: Matrices, equations: Equations, terms: Iterable[Product]
) -> dict[int, dict[Pair, Matrices]]:
    """The functional on each block: a column for each entry."""
    sums: dict[tuple[tuple[int, ...], Pair], Matrices] = {}
    for term in terms:
        key, values = (term.blocks, term.entry), term.applied(equations, alpha)
        sums[key] = sums[key] + values if key in sums else values
    found = defaultdict[int, dict[Pair, Matrices]](dict)
    for (blocks, entry), values in sums.items():
        for place, index in enumerate(blocks):
            found[index][entry] = values.select([place])
    return found


@lru_cache(maxsize=1024)
def sample_reader(
    order: Order, spin: int, start: fmpq, points: tuple[fmpq, ...], scalings: tuple[fmpq, ...]
) -> Reader:
    """The scaled values at the sample points."""
    count, origin = len(points), order.origin(spin)
    rows = [(scaling, x + start - origin) for x, scaling in zip(points, scalings, strict=True)]
    places, dimensions = range(0, count * count, count + 1), [x + start for x in points]
    return Reader(
        Matrices.from_rows([rows], order.bits).powers(count),
        Matrices.sparse([(count, count)], places, dimensions, order.bits),
    )


def large_spin_block(equations: Equations, channel: Channel) -> PolynomialBlock:
    entries = polynomials(pieces(equations, large_spin_products(equations, channel, 0))[0])
    source = equations.statement.describe(channel, None)
    size = len(equations.system.pairs[channel])
    return PolynomialBlock(size, equations.order.Lambda // 2, entries, source=source)


def polynomials(parts: Iterable[Piece]) -> dict[Pair, dict[int, fmpq_poly]]:
    """The entries of a block, from pieces whose rows are the powers of x."""
    entries: dict[Pair, dict[int, fmpq_poly]] = {}
    for entry, columns, coefficients in parts:
        terms, (numbers,) = entries.setdefault(entry, {}), coefficients.entries()
        for place, i in enumerate(columns):
            if polynomial := fmpq_poly(numbers[place :: len(columns)]):
                terms[i] = terms.get(i, 0) + polynomial
    return entries


@lru_cache(maxsize=1024)
def polynomial_reader(order: Order, continuum: Continuum) -> Reader:
    """The coefficients in x."""
    count = len(poles(order, continuum.spin, continuum.mixed)) + order.Lambda + 1
    w = fmpq_poly([continuum.start - order.origin(continuum.spin), 1])
    images = (w**power for power in range(count))
    return Reader(
        Matrices.from_rows([[[p[i] for i in range(count)] for p in images]], order.bits).T,
        multiplier(fmpq_poly([continuum.start, 1]), count, count, order.bits),
    )


@lru_cache(maxsize=1024)
def _sampling(size: int, degree: int, prefactor: Prefactor) -> PolynomialBlock:
    """Any points and scalings would do, so short ones are taken. They are quick to compute with."""
    block = PolynomialBlock(size, degree, {}, prefactor)
    rough = sampling(block, _POINT_BITS, with_bases=False)
    block = replace(block, sample_points=rough.points, sample_scalings=rough.scalings)
    fine = sampling(block, 64 + 2 * degree)
    return replace(block, even_basis=fine.even_basis, odd_basis=fine.odd_basis)


@lru_cache(maxsize=64)
def _tables(
    order: Order, a: fmpq, b: fmpq, spins: tuple[int, ...], mixed: bool, readers: tuple[Reader, ...]
) -> Matrices:
    """Reading is the costly step, so it is done on the diagonal, which has few columns."""
    Delta = Matrices.join([reader.Delta for reader in readers])
    if readers[0].untruncated:
        places = zip(spins, (reader.untruncated for reader in readers), strict=True)
        N = Matrices.join([true_numerators(order, a, b, spin, mixed, at) for spin, at in places])
        return off_diagonal(order, a, b, spins, with_radius(order, N, Delta), Delta)
    diagonals = polynomial_diagonals(order, a, b, spins)
    if mixed and not a * b:
        diagonals = Matrices.join([_missing_poles(order, spin) for spin in spins]) @ diagonals
    rows = Matrices.join([reader.rows for reader in readers])
    return off_diagonal(order, a, b, spins, rows @ diagonals, Delta)


@lru_cache(maxsize=1024)
def _missing_poles(order: Order, spin: int) -> Matrices:
    fewer, every = (Counter(poles(order, spin, mixed)) for mixed in (False, True))
    factor = with_roots([pole - order.origin(spin) for pole in (every - fewer).elements()])
    length, rows = (roots.total() + order.Lambda + 1 for roots in (fewer, every))
    return multiplier(factor, length, rows, order.bits)
