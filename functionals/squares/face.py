"""The face of the cone of squares to which crossing confines every solution when 3 divides Λ.

At large Δ and n, put F_{n+1} = z F_n. A form then becomes its part of top degree, a polynomial in
(z, Δ, n). The alternating mode of the cyclic shift is absent on a conic, and one point of that is
an eigenvector of the shift, of order 3:

    the paper's frame      z² − 3(Δ + n) z + 3n(n + 2Δ) = 0,        9Δ² = 2(Δ + n)²,
    the symmetric frame    z² + 3n(n + 2Δ) = 0,                     9Δ² = 8(Δ + n)².

So every functional vanishes at that point if 3 divides Λ. With two copies, it vanishes wherever
both lie on that one ray. At Λ = 3 the positive ones vanish on the whole conic, in each copy.

On a wedge, the second copy may be far smaller than the first. With the first on the ray, the
leading term is linear in the second, and vanishes on the ray, which lies inside the second's range.
So in a positive functional that term vanishes altogether.

A sum of squares vanishes only where each square does, so Y = U Z Uᵀ, where the columns of U span
the operators whose top degree vanishes there too.
"""

from flint import fmpq, fmpq_mat, fmpq_mpoly, fmpq_mpoly_ctx, fmpz

from ..derivatives import pivot_columns
from ..frames import Frame
from .forms import Row, Square

_SYMBOLS = fmpq_mpoly_ctx.get(("z", "zbar", "H", "K", "n", "nbar"), "lex")
_Point = tuple[fmpq_mpoly, fmpq_mpoly, fmpq_mpoly]  # (z, Δ, n)
_ANY_POINT = _SYMBOLS.gen(1), _SYMBOLS.gen(3), _SYMBOLS.gen(5)  # of the second copy


def has_face(Lambda: int) -> bool:
    """Whether crossing forces zeros on the squares."""
    return Lambda % 3 == 0


def face(square: Square, frame: Frame, Lambda: int, bits: int | None = None) -> fmpq_mat | None:
    """U, with a column for each operator that is left (maybe none); None if all are.

    For Λ > 3 the zero has √2 in it, which `bits` rounds. Without `bits`, the operators vanish at
    its conjugate as well: a smaller face, and a rational one.
    """
    if not has_face(Lambda) or (Lambda > 3 and not square.free):
        return None
    conditions = _conditions(square, *_zeros(frame, square.free, Lambda, bits))
    if not (pivots := pivot_columns(conditions)):
        return None
    size, (echelon, _) = len(square.rows), conditions.rref()
    kept = [row for row in range(size) if row not in pivots]
    basis = fmpq_mat(size, len(kept))
    for column, row in enumerate(kept):
        basis[row, column] = 1
        for condition, pivot in enumerate(pivots):
            basis[pivot, column] = -echelon[condition, row]
    return basis


def _zeros(
    frame: Frame, free: int, Lambda: int, bits: int | None
) -> tuple[list[_Point], list[fmpq_mpoly]]:
    """The forced zeros in each copy, and a Gröbner basis of the relations among their symbols.

    To this order, the weights of a line are equal, and those of an isolated operator are 0.
    """

    def conic(z: fmpq_mpoly, delta: fmpq_mpoly, n: fmpq_mpoly | int) -> fmpq_mpoly:
        return z**2 + 3 * n * (n + 2 * delta) - (0 if frame.symmetric else 3 * (delta + n) * z)

    z, zbar, H, K, n, nbar = _SYMBOLS.gens()
    if Lambda == 3:
        H, K = [(0 * H, 0 * H), (H, H), (H, K)][free]
        points = [(z, H, n), (zbar, K, nbar)][: frame.copies]
        return points, [conic(*point) for point in points]
    c = 8 if frame.symmetric else 2  # On the ray, z and H stand for z/n and Δ/n.
    ratio = 9 * H**2 - c * (H + 1) ** 2
    if bits is not None:
        ratio = H - (c + 3 * fmpq((fmpz(c) << 2 * bits).isqrt(), fmpz(1) << bits)) / (9 - c)
    scales = (n, nbar if free == 2 else n)[: frame.copies]
    return [(z * scale, H * scale, scale) for scale in scales], [conic(z, H, 1), ratio]


def _is_linear_in_second_copy(square: Square, row: Row) -> bool:
    """Of the row's square on a wedge. The factor for the twist adds a degree."""
    return square.free == 2 and square.factor != "twist" and row[1].degree(square.charges[1]) == 1


def _conditions(square: Square, points: list[_Point], relations: list[fmpq_mpoly]) -> fmpq_mat:
    """Linear conditions, one a row, for a combination of monomials to vanish on the zeros."""
    lowest = [min(shifts) for shifts in zip(*square.by_shifts, strict=True)]
    remainders = []
    for row in square.rows:
        symbol = _SYMBOLS.constant(int(square.degree_of(row) == square.degree))
        own = [points[0], _ANY_POINT] if _is_linear_in_second_copy(square, row) else points
        for e, q, least, (z, delta, n) in zip(row, square.charges, lowest, own, strict=True):
            if symbol:
                symbol *= n ** max(-e.shift, 0) * (n + 2 * delta) ** max(q - e.shift, 0)
                symbol *= delta**e.u * n**e.v * z ** (e.shift - least)
        for relation in relations:
            symbol %= relation
        remainders.append(symbol.to_dict())
    terms = sorted({term for remainder in remainders for term in remainder})
    entries = [remainder.get(term, 0) for term in terms for remainder in remainders]
    return fmpq_mat(len(terms), len(remainders), entries)
