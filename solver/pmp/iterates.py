"""Moving an iterate between layouts, and between a team and its first rank."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from flint import fmpq

from ..exact import dyadic
from ..linalg.kernel import Matrices, Shape
from ..sdp.problem import SDP, Point
from .distribution import Share
from .sampled import Layout

_Packed = tuple[list[Shape], bytes, int]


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

    def __reduce__(self) -> tuple[object, ...]:
        point = self.point
        return _unpacked, ([_packed(m) for m in (point.x, point.X, point.y, point.Y)], self.layouts)


def selected(point: Point, blocks: Sequence[int]) -> Point:
    """The part of a point that belongs to these blocks, each of which has two cones."""
    cones = [2 * j + parity for j in blocks for parity in (0, 1)]
    return Point(point.x.select(blocks), point.X.select(cones), point.y, point.Y.select(cones))


def cone_sizes(layouts: Sequence[Layout]) -> list[int]:
    return [sum(layout.basis_sizes(parity)) for layout in layouts for parity in (0, 1)]


def collected(share: Share, point: Point) -> Iterate | None:
    """The whole point, on rank 0 alone."""
    pieces = share.sdp.team.collect((share.indices, Iterate(point, share.layouts)))
    if not pieces:
        return None
    order = [j for indices, _ in pieces for j in indices]
    parts = [piece for indices, piece in pieces if indices]
    x, X, Y = (Matrices.join([getattr(part.point, name) for part in parts]) for name in "xXY")
    joined = Iterate(Point(x, X, point.y, Y), [layout for p in parts for layout in p.layouts])
    return joined.blocks(sorted(range(len(order)), key=order.__getitem__))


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
        blocks.append((share.indices[j], values.entries()[0]))
    return [values for _, values in sorted(b for part in sdp.team.collect(blocks) for b in part)]


def interior(sdp: SDP, point: Point) -> Point:
    """The point itself if X and Y are positive definite, or else with their diagonals raised."""
    X, Y = (_positive(sdp, Z) for Z in (point.X, point.Y))
    return point if X is point.X and Y is point.Y else replace(point, X=X, Y=Y)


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


def _packed(matrices: Matrices) -> _Packed:
    return matrices.shapes, matrices.to_bytes(), matrices.precision


def _unpacked(parts: Sequence[_Packed], layouts: Sequence[Layout]) -> Iterate:
    return Iterate(Point(*(Matrices.from_bytes(*part) for part in parts)), layouts)
