"""Testing a functional on the poles that its tables left out.

Let δ(Δ) be the functional on the true blocks, minus the functional on the tables. To first order,
the optimum of the true program differs from ours by Σ λ² δ(Δ), summed over the spectrum that the
primal point x stands for. But x holds only moments: it sums polynomials of the block's degree. So δ
is computed at as many nodes, which cover the continuum out to large Δ, and is interpolated there.
That gives each node a weight w, and the shift Σ w δ.

The estimate is Σ |w δ|. Since δ oscillates, this is usually tens to thousands of times the shift.
It also covers a true theory whose operators lie elsewhere than those of x.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from flint import arb, arb_mat, fmpq

from ...solver.exact import dyadic, working_precision
from ...solver.linalg.kernel import Matrices
from ...solver.sdp.problem import Point
from ..blocks.diagonal import Order, midpoints
from ..blocks.poles import even_nodes, poles, with_roots
from ..crossing.statement import Statement
from ..crossing.vectors import Equations
from .assembly import Assembly
from .continua import Continuum, Reader, applied, products, sample_reader

_NEAREST_POLE = fmpq(1, 100)  # for the nodes, which would crowd at a pole on the start
_OFFSET = dyadic(1, -50)  # keeps the nodes off such a pole, and off the sample points
_SCALE = 10  # Beyond about x = ℓ + this, a table's entries grow as powers of x.


@dataclass(frozen=True)
class PoleTest:
    """`shift` is what the true blocks add to c − By, in this rank's blocks."""

    error: fmpq
    shift: Matrices


def pole_test(
    program: Assembly, statement: Statement, functional: Sequence[fmpq], point: Point
) -> PoleTest:
    order, equations = program.order, Equations(statement, program.order)
    every = program.continua(equations, program.truncation.spins)
    own = [every[j] for j in program.samplings]
    nodes = [_nodes(order, continuum) for continuum in own]
    readers = [_readers(order, continuum) for continuum in own]
    alpha = Matrices.vectors([functional], order.bits)
    both = (products(equations, own, [pair[i] for pair in readers]) for i in (0, 1))
    cut, true = (applied(alpha, equations, terms) for terms in both)
    error, shifts = fmpq(0), []
    for place, j in enumerate(program.samplings):
        theirs, ours = true[place], cut[place]
        at, count = program.samplings[j], len(nodes[place])
        to_samples = _interpolation(nodes[place], at.sample_points, at.sample_scalings, order.bits)
        zero, entries = Matrices.zeros([(count, 1)], order.bits), program.layouts[j].samples
        delta = Matrices.join([theirs[e] - ours[e] if e in ours else zero for e in entries])
        each, x = to_samples.select([0] * len(entries)), point.x.select([place])
        weights = each.T @ x.with_precision(order.bits).reshaped(delta.shapes)
        for pairs in zip(weights.entries(), delta.entries(), strict=True):
            error += sum(abs(w * value) for w, value in zip(*pairs, strict=True))
        shifts.append((each @ delta).reshaped(x.shapes))
    shifts.append(Matrices.zeros(point.x.shapes[len(own) :], order.bits))
    shift = Matrices.join(shifts).with_precision(program.precision)
    return PoleTest(program.team.sum(error), shift)


@lru_cache(maxsize=1024)
def _nodes(order: Order, continuum: Continuum) -> tuple[fmpq, ...]:
    """In x. There are as many as sample points, and interpolation at them is good for all x."""
    kept = poles(order, continuum.spin, continuum.mixed)
    distances = [max(continuum.start - pole, _NEAREST_POLE) for pole in kept]
    nodes = even_nodes([*distances, *[continuum.spin + _SCALE] * (order.Lambda + 1)])
    return tuple(x + _OFFSET for x in nodes)


@lru_cache(maxsize=1024)
def _readers(order: Order, continuum: Continuum) -> tuple[Reader, Reader]:
    """At the nodes: of the tables, and of the true blocks."""
    nodes, start = _nodes(order, continuum), continuum.start
    reader = sample_reader(order, continuum.spin, start, nodes, (fmpq(1),) * len(nodes))
    return reader, replace(reader, untruncated=tuple(start + x for x in nodes))


@lru_cache(maxsize=1024)
def _interpolation(
    nodes: tuple[fmpq, ...], points: tuple[fmpq, ...], scalings: tuple[fmpq, ...], bits: int
) -> Matrices:
    """From a polynomial's values at the nodes to its scaled values at the points (Lagrange)."""
    omega = with_roots(list(nodes))
    with working_precision(bits):
        slopes = [arb(value) for value in map(omega.derivative(), nodes)]
        factors = [arb(scaling * omega(x)) for x, scaling in zip(points, scalings, strict=True)]
        rows = [
            [factor / (slope * (x - node)) for node, slope in zip(nodes, slopes, strict=True)]
            for x, factor in zip(points, factors, strict=True)
        ]
    return midpoints(arb_mat(rows), bits)
