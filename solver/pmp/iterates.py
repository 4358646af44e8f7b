"""Moving an iterate between layouts, and between a team and its first rank."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from flint import fmpq

from ..exact import dyadic
from ..linalg.kernel import Matrices
from ..sdp.problem import SDP, Point
from .distribution import Share
from .sampled import Layout

T = TypeVar("T")


@dataclass(frozen=True)
class Iterate:
    """A point of a sampled program, with the layout of each of its blocks."""

    point: Point
    layouts: Sequence[Layout]

    def blocks(self, indices: Sequence[int]) -> "Iterate":
        return Iterate(selected(self.point, indices), [self.layouts[j] for j in indices])

    def untrimmed(self) -> "Iterate":
        """In SDPB's layout. What was left out is 0, but X stays positive definite."""
        full = [layout.untrimmed for layout in self.layouts]
        if full == list(self.layouts):
            return self
        point = self.point
        x, X, Y = [], [], []
        for j, layout in enumerate(self.layouts):
            x.append(_embedded_vector(point.x.select([j]), layout.constraint_positions, layout))
            for parity, size in enumerate(cone_sizes([full[j]])):
                kept = [layout.cone_positions(parity)]
                own_X, own_Y = (Z.select([2 * j + parity]) for Z in (point.X, point.Y))
                diagonal = [i * (size + 1) for i in range(size) if i not in kept[0]]
                values = [own_X.max_abs() or 1] * len(diagonal)
                padding = Matrices.sparse([(size, size)], diagonal, values, own_X.precision)
                X.append(own_X.scatter((size, size), kept, kept) + padding)
                Y.append(own_Y.scatter((size, size), kept, kept))
        return Iterate(Point(Matrices.join(x), Matrices.join(X), point.y, Matrices.join(Y)), full)


def selected(point: Point, blocks: Sequence[int]) -> Point:
    """The part of a point that belongs to these blocks, each of which has two cones."""
    cones = [2 * j + parity for j in blocks for parity in (0, 1)]
    return Point(point.x.select(blocks), point.X.select(cones), point.y, point.Y.select(cones))


def cone_sizes(layouts: Sequence[Layout]) -> list[int]:
    return [sum(layout.basis_sizes(parity)) for layout in layouts for parity in (0, 1)]


def joined(points: Sequence[Point]) -> Point:
    """The blocks of one point after those of another, with the y of the first."""
    x, X, Y = (Matrices.join([getattr(point, name) for point in points]) for name in "xXY")
    return Point(x, X, points[0].y, Y)


def gathered(fetch: Callable[[Any], list[Any]], indices: Sequence[int], point: Point) -> Point:
    """The whole of a point of which this rank has the blocks `indices`.

    `fetch` is a team's `gather` or `collect`. A rank that it gives nothing keeps its own part.
    """
    parts = fetch((indices, point)) or [(indices, point)]
    order = [j for own, _ in parts for j in own]
    whole = joined([part for _, part in parts])
    return selected(whole, sorted(range(len(order)), key=order.__getitem__))


def collected(share: Share, point: Point) -> Iterate | None:
    """The whole point with its layouts, on rank 0 alone."""
    whole = gathered(share.sdp.team.collect, share.indices, point)
    layouts = _in_order(share, share.layouts)
    return None if share.sdp.team.rank else Iterate(whole, layouts)


def scattered(share: Share, whole: Iterate | None) -> tuple[Point, bool]:
    """This rank's part of rank 0's point, and whether any block had another layout."""
    team = share.sdp.team
    wanted = team.collect(share.indices)
    own = team.scatter([whole.blocks(indices) for indices in wanted] if whole else [])
    own = replace(own, point=own.point.with_precision(share.sdp.precision))
    differs = own.layouts != share.layouts
    point = _trimmed(share, own.untrimmed().point) if differs else own.point
    return point, any(team.gather(differs))


def slack(share: Share, y: Matrices) -> list[list[fmpq]]:
    """c − By for each block in SDPB's layout, on rank 0 alone."""
    sdp = share.sdp
    kept, z = sdp.c - sdp.B_times(y), [fmpq(1), *y.entries()[0]]
    blocks = []
    for j, layout in enumerate(share.layouts):
        values = _embedded_vector(kept.select([j]), layout.constraint_positions, layout)
        if omitted := layout.omitted_positions:
            own_z = Matrices.vectors([[z[0], *(z[i + 1] for i in sdp.columns[j])]], sdp.precision)
            values += _embedded_vector(share.omitted[j] @ own_z, omitted, layout)
        blocks += values.entries()
    return _in_order(share, blocks)


def interior(sdp: SDP, point: Point) -> Point:
    """The point itself if X and Y are positive definite, or else with their diagonals raised."""
    X, Y = (_positive(sdp, Z) for Z in (point.X, point.Y))
    return point if X is point.X and Y is point.Y else replace(point, X=X, Y=Y)


def _in_order(share: Share, own: Sequence[T]) -> list[T]:
    """Something for each block, on rank 0 alone."""
    parts = share.sdp.team.collect(list(zip(share.indices, own, strict=True)))
    return [item for _, item in sorted(pair for part in parts for pair in part)]


def _positive(sdp: SDP, Z: Matrices) -> Matrices:
    result, shift = Z, (sdp.max_abs(Z) or fmpq(1)) * dyadic(1, -sdp.precision // 2)
    while any(sdp.team.gather(any(result.cholesky().skipped))):
        result, shift = Z + sdp.identity * shift, shift * 2 ** (sdp.precision // 16)
    return result


def _trimmed(share: Share, point: Point) -> Point:
    """From SDPB's layout. On the kept rows, its other constraints are sums of the kept ones."""
    cones = [layout.cone_positions(parity) for layout in share.layouts for parity in (0, 1)]
    x = point.x.take([layout.constraint_positions for layout in share.layouts])
    X = point.X.take(cones, cones)
    if point.x.take([layout.omitted_positions for layout in share.layouts]).max_abs():
        A, one = share.sdp.constraints, share.sdp.identity
        x = A.schur(one, one).cholesky().solve(A.apply(X))  # Σ x_p A_p nearest to X
    return Point(x, X, point.y, point.Y.take(cones, cones))


def _embedded_vector(values: Matrices, positions: Sequence[int], layout: Layout) -> Matrices:
    size = len(layout.degrees)
    return values.scatter((layout.points * size * (size + 1) // 2, 1), [positions], [[0]])
