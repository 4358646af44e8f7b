"""How the Lagrangian (23), and its stationary point, change with the data b, c and B.

The derivatives by the parameters are finite differences between programs, taken at one fixed
iterate. The factorised Newton system then gives the iterate's response to each, and from these
the part of the Hessian that the solver's variables contribute.
"""

from collections.abc import Callable, Sequence

from flint import fmpq, fmpq_mat

from ..sdp.problem import SDP
from ..sdp.terms import Move, Terms
from .model import Vector, short

# At one iterate. The constraint matrices A must be the same for all parameters.
TermsAt = Callable[[Vector], Terms]


def shifted(parameters: Vector, steps: Vector, *axes: int) -> Vector:
    """The parameters after one of `steps` along each of these axes, which may repeat."""
    return tuple(p + axes.count(i) * steps[i] for i, p in enumerate(parameters))


def slopes(terms: TermsAt, parameters: Vector, steps: Vector, here: Terms) -> list[Terms]:
    """The derivative by each parameter, as in (38). `here` are the terms at `parameters`."""
    return [terms(shifted(parameters, steps, i)).since(here, step) for i, step in enumerate(steps)]


def mixed_hessian(sdp: SDP, by_parameter: Sequence[Terms], responses: Sequence[Move]) -> fmpq_mat:
    """−H_pξ·H_ξξ⁻¹·H_ξp, which is (53)."""
    matrix = fmpq_mat([[short(s.along(sdp, r)) for r in responses] for s in by_parameter])
    return (matrix + matrix.transpose()) / 2


def direct_hessian(terms: TermsAt, parameters: Vector, steps: Vector, here: Terms) -> fmpq_mat:
    """H_pp of (39), from n(n + 3)/2 more programs."""

    def value(*axes: int) -> fmpq:
        return terms(shifted(parameters, steps, *axes)).value

    size = len(steps)
    near = [value(i) for i in range(size)]
    matrix = fmpq_mat(size, size)
    for i in range(size):
        for j in range(i + 1):
            second = value(i, j) - near[i] - near[j] + here.value
            matrix[i, j] = matrix[j, i] = short(second / (steps[i] * steps[j]))
    return matrix
