"""The Lagrangian's terms of a statement at one iterate, without building its SDP.

A dive needs them for each parameter at every move. With the functional α and the sampled crossing
vectors W, they come from c − By = Wα and from Wᵀx. W is a sum of products, and applying their
factors to a vector in turn costs far less than multiplying them out.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

from ...solver.linalg.kernel import Matrices
from ...solver.pmp.program import PolynomialBlock, z_from_y
from ...solver.pmp.sampling import sampling
from ...solver.sdp.problem import Point
from ...solver.sdp.terms import Terms
from ..blocks.diagonal import Order
from ..crossing.statement import Statement
from ..crossing.system import Pair
from ..crossing.vectors import Equations
from .assembly import Assembly
from .continua import Product, applied, large_spin_products


def terms_of(program: Assembly, statement: Statement, point: Point) -> Terms:
    """Only the few small blocks of isolated operators are built."""
    equations, bits, k = Equations(statement, program.order), program.order.bits, program.eliminated
    header, first_limit = program.header(equations), len(program.keys) - len(program.limits)
    places = range(len(program.samplings), sum(j < first_limit for j in program.indices))
    isolated = program.share_with(equations, header, [program.indices[p] for p in places]).sdp
    rest = Terms.of(isolated, replace(point, x=point.x.select(places)))

    x, terms = point.x.with_precision(bits), list(_products(program, equations, places.stop))
    alpha = Matrices.vectors([z_from_y(header, point.y.entries()[0], k)], bits)
    by_x, weights = [rest.by_x.with_precision(bits)], {}
    for place, values in sorted(applied(alpha, equations, terms).items()):
        samples = program.layouts[program.indices[place]].samples
        shapes = [(count, 1) for count in samples.values()]
        own, zero = x.select([place]).reshaped(shapes), Matrices.zeros(shapes[:1], bits)
        weights[place] = {entry: own.select([i]) for i, entry in enumerate(samples)}
        column = Matrices.join([values.get(entry, zero) for entry in samples])
        by_x.insert(len(by_x) - (place < places.start), column.stack([range(len(samples))]))
    slack = Matrices.join(by_x).with_precision(program.precision)

    # Bᵀx = n·w_k/n_k − w, where w = Wᵀx.
    w, n = program.team.total(_transposed(equations, terms, weights)), header.normalization or ()
    moved = w - Matrices.vectors([n], bits) * (w.take([[k]]).entries()[0][0] / n[k])
    others = [i for i in range(equations.size) if i != k]
    by_y = rest.by_y + moved.take([others]).with_precision(program.precision)
    value = isolated.b0 + isolated.b.dot(point.y) + isolated.dot(point.x, slack)
    return Terms(value, slack, by_y)


def _products(program: Assembly, equations: Equations, first_limit: int) -> Iterator[Product]:
    """Of this rank's continua and limits. Blocks go by their places among this rank's."""
    yield from program.sampled_products(equations, list(program.samplings))
    rows = _limit_rows(program.order, program.precision)
    for place, j in enumerate(program.indices[first_limit:], first_limit):
        for term in large_spin_products(equations, program.limits[j - len(program.keys)], place):
            yield term._replace(tables=rows @ term.tables)


def _transposed(
    equations: Equations, terms: Sequence[Product], weights: dict[int, dict[Pair, Matrices]]
) -> Matrices:
    """Wᵀx, for x by blocks and entries."""
    parts, rows = [Matrices.zeros([], equations.order.bits)], []
    for blocks, entry, tables, crossing, coefficients in terms:
        each = tables.T @ Matrices.join([weights[place][entry] for place in blocks])
        shape, count = each.shapes[0], len(blocks)
        total = crossing.T @ each.scatter(shape, [range(shape[0])] * count, [[0]] * count)
        parts += [total * coefficient for coefficient in coefficients.values()]
        rows += [equations.columns[equation] for equation in coefficients]
    return Matrices.join(parts).scatter((equations.size, 1), rows, [[0]] * len(rows))


@lru_cache(maxsize=8)
def _limit_rows(order: Order, precision: int) -> Matrices:
    """From the coefficients of a limit's polynomials to their scaled values at its points."""
    at = sampling(PolynomialBlock(1, order.Lambda // 2, {}), precision)
    rows = list(zip(at.scalings, at.points, strict=True))
    return Matrices.from_rows([rows], order.bits).powers(len(rows))
