"""A continuum of operators as a block of a program: sampled, or as polynomials in x = Δ − start."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from math import prod

from flint import fmpq, fmpq_poly

from ...solver.exact import rational, working_precision
from ...solver.linalg.kernel import Matrices
from ...solver.pmp.program import PolynomialBlock, Prefactor
from ...solver.pmp.sampling import sampling
from ..blocks.diagonal import Order, crossing_radius, poles, unitarity
from ..blocks.radius import multiplier
from ..blocks.tables import off_diagonal, polynomial_diagonals
from ..crossing.system import Channel, Pair
from ..crossing.vectors import Equations

_ROOM = fmpq(1, 10**7)  # above a bound on which part of a block would vanish
_NEAREST_POLE = fmpq(-1, 2)  # for the sampling, which a pole at x = 0 would spoil
_POINT_BITS = 48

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

    def frame(self, order: Order) -> PolynomialBlock:
        """A block without entries, with the sampling for this continuum."""
        true = self.prefactor(order)
        roots = tuple(sorted(min(pole, _NEAREST_POLE) for pole in true.poles))
        return _frame(self.size, len(roots) + order.Lambda, replace(true, poles=roots))


@dataclass(frozen=True, eq=False)
class Reader:
    """`rows` takes a polynomial in w to the rows wanted, and `Delta` multiplies those by Δ."""

    rows: Matrices
    Delta: Matrices


def pieces(
    equations: Equations, continua: Sequence[Continuum], readers: Sequence[Reader]
) -> Iterator[list[Piece]]:
    """The entries of each continuum, in the rows of its reader."""
    order, found = equations.order, defaultdict[int, list[Piece]](list)
    by_channel = defaultdict(list)
    for index, continuum in enumerate(continua):
        by_channel[continuum.channel].append(index)
    for channel, indices in by_channel.items():
        spins, mixed = tuple(continua[i].spin for i in indices), continua[indices[0]].mixed
        own = tuple(readers[i] for i in indices)
        for entry, functions in equations.system.matrices[channel].items():
            for function, coefficients in functions.items():
                tables = _tables(order, *equations.differences(function.fields), spins, mixed, own)
                values = tables @ equations.crossing(function).select([0] * len(indices))
                for equation, coefficient in coefficients.items():
                    scaled = values * coefficient
                    for place, index in enumerate(indices):
                        found[index].append(
                            (entry, equations.columns[equation], scaled.select([place]))
                        )
    return (found[index] for index in range(len(continua)))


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
def _frame(size: int, degree: int, prefactor: Prefactor) -> PolynomialBlock:
    """Any points and scalings would do, so short ones are taken. They are quick to compute with."""
    block = PolynomialBlock(size, degree, {}, prefactor)
    rough = sampling(block, _POINT_BITS, with_bases=False)
    block = replace(block, sample_points=rough.points, sample_scalings=rough.scalings)
    fine = sampling(block, 64 + 2 * degree)
    return replace(block, even_basis=fine.even_basis, odd_basis=fine.odd_basis)


@lru_cache(maxsize=16)
def _tables(
    order: Order, a: fmpq, b: fmpq, spins: tuple[int, ...], mixed: bool, readers: tuple[Reader, ...]
) -> Matrices:
    """Reading is the costly step, so it is done on the diagonal, which has few columns."""
    diagonals = polynomial_diagonals(order, a, b, spins)
    if mixed and not a * b:
        diagonals = Matrices.join([_missing_poles(order, spin) for spin in spins]) @ diagonals
    rows = Matrices.join([reader.rows for reader in readers])
    Delta = Matrices.join([reader.Delta for reader in readers])
    return off_diagonal(order, a, b, spins, rows @ diagonals, Delta)


@lru_cache(maxsize=1024)
def _missing_poles(order: Order, spin: int) -> Matrices:
    fewer, every = (Counter(poles(order, spin, mixed)) for mixed in (False, True))
    factors = (fmpq_poly([order.origin(spin) - pole, 1]) for pole in (every - fewer).elements())
    length, rows = (roots.total() + order.Lambda + 1 for roots in (fewer, every))
    return multiplier(prod(factors, start=fmpq_poly([1])), length, rows, order.bits)
