"""A start on the central path whose shape follows the data, whatever their scales and bases."""

from ..exact import dyadic
from ..linalg.kernel import Matrices
from .problem import SDP, Point


def unit_point(sdp: SDP) -> Point:
    """X = Σ x_p A_p over the samples of diagonal entries, with x_p = 1/(the unit of row p).

    X is the moment matrix of a measure, so Y = X⁻¹ gives each Tr(A_p Y) about the size of its
    row. x and X also carry the objective's unit. If the bits do not suffice, X = Y = 1.
    """
    scales = sdp.equilibration
    diagonal = sdp.diagonal_samples
    weights = [dyadic(1, -int(scales.rows[p])) for p in diagonal]
    x = Matrices.sparse(sdp.c.shapes, diagonal, weights, sdp.precision)
    X = sdp.constraints.adjoint(x)
    factors = X.cholesky(sdp.precision // 2)
    if any(sdp.team.gather(any(factors.skipped))):
        return sdp.start(1, 1)
    gain = dyadic(1, int(scales.objective))
    return Point(x * gain, X * gain, sdp.b * 0, factors.inverse.gram())
