"""A start on the central path whose shape follows the data, whatever their scales and bases.

X = Σ x_p A_p, over the samples of diagonal entries, is the moment matrix of a measure. So Y = X⁻¹
gives each Tr(A_p Y) about the size of its row of (c B). If the bits do not suffice, X = Y = 1.
"""

from ..exact import dyadic
from ..linalg.kernel import Matrices
from .problem import SDP, Point


def equilibrated_start(sdp: SDP) -> Point:
    """x_p is the factor that equilibrates row p, and x and X also have the objective's size."""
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
