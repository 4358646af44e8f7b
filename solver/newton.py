"""The Newton system of one iterate: factorised once, then solved for several directions."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

from flint import fmpq

from .errors import ComputationError
from .exact import log2
from .kernel import Cholesky, Matrices
from .sdp import SDP, Point, State

# Blocks with the same columns are stacked to this height for Q, which saves conversions.
_STACK_ROWS = 400
# Entries of L⁻¹B that are held at once.
_WAVE_ENTRIES = 2_000_000


class PrecisionLost(ComputationError):
    """A matrix that should be positive definite is not, in this many bits."""


class NewtonSystem:
    """The linearisation of XY = μ·1 and of the linear constraints (arXiv:1502.02033, §2.4).

    Eliminating dX and dY leaves S dx − B dy = r and Bᵀdx = ρ. S = LLᵀ has one block per block of
    constraints, and Q = (L⁻¹B)ᵀ(L⁻¹B) couples them.
    """

    def __init__(self, sdp: SDP, state: State) -> None:
        self.sdp, self.state = sdp, state
        point, owners = state.point, sdp.constraints.cone_blocks
        self.X = self._factorise(point.X, lambda cone: f"X of {sdp.block_name(owners[cone])}")
        self.Y = self._factorise(point.Y, lambda cone: f"Y of {sdp.block_name(owners[cone])}")
        self.X_inverse = self.X.inverse.gram()
        schur = sdp.constraints.schur(self.X_inverse, point.Y)
        self.S = self._factorise(schur, lambda j: f"the Schur complement of {sdp.block_name(j)}")
        del schur
        self.Q = self._factorise(self._coupling(), lambda _: "Q, which couples the variables,")

    def solve(self, r: Matrices, rho: Matrices) -> tuple[Matrices, Matrices]:
        """(dx, dy) with S dx − B dy = r and Bᵀdx = ρ."""
        dy = self.Q.solve(rho - self.sdp.B_transposed_times(self.S.solve(r)))
        return self.S.solve(r + self.sdp.B_times(dy)), dy

    def direction(self, target: fmpq, correction: Matrices | None = None) -> Point:
        """Removes the residues, and solves X dY + dX Y = target·1 − XY − correction."""
        state, A, Y = self.state, self.sdp.constraints, self.state.point.Y

        def pull(term: Matrices) -> Matrices:
            total = term if correction is None else term + correction
            return (self.X_inverse @ total).symmetrised()

        to_centre = self.X_inverse * target - Y
        dx, dy = self.solve(A.apply(to_centre - pull(self._PY)) - state.delta, state.rho)
        dX = state.P + A.adjoint(dx)
        return Point(dx, dX, dy, to_centre - pull(dX @ Y))

    def shrinkage(self, direction: Point) -> tuple[float, float]:
        """For X and for Y, 1/(the step that reaches the edge of the cone); ≤ 0 if none does."""
        return self._shrinkage(self.X, direction.X), self._shrinkage(self.Y, direction.Y)

    def _shrinkage(self, factor: Cholesky, change: Matrices) -> float:
        # Only a double is wanted, so whitening needs just the bits that it cancels, and 64 more.
        largest_term = self.sdp.max_abs(factor.inverse) ** 2 * self.sdp.max_abs(change)
        bits = min(self.sdp.precision, 64 + int(max(log2(largest_term), 0)))
        inverse = factor.inverse.with_precision(bits)
        whitened = (inverse @ change.with_precision(bits)).times(inverse.T, symmetric=True)
        return -min(self.sdp.team.gather(min(whitened.least_eigenvalues(), default=0.0)))

    @cached_property
    def _PY(self) -> Matrices:
        return self.state.P @ self.state.point.Y

    def _factorise(self, matrices: Matrices, name: Callable[[int], str]) -> Cholesky:
        result = matrices.cholesky()
        failure = next((name(i) for i, rows in enumerate(result.skipped) if rows), None)
        if failure := next(filter(None, self.sdp.team.gather(failure)), None):
            raise PrecisionLost(f"{failure} is not positive definite at {matrices.precision} bits")
        return result

    def _coupling(self) -> Matrices:
        sdp = self.sdp
        shape = (sdp.variables, sdp.variables)
        Q = Matrices.zeros([shape], sdp.precision)
        for stacks in _waves(sdp):
            blocks = [j for stack in stacks for j in stack]
            place = {j: i for i, j in enumerate(blocks)}
            whitened = self.S.inverse.select(blocks) @ sdp.B.select(blocks)
            whitened = whitened.stack([[place[j] for j in stack] for stack in stacks])
            columns = [sdp.columns[stack[0]] for stack in stacks]
            Q += whitened.gram().scatter(shape, columns, columns)
        return sdp.team.total(Q)


def _waves(sdp: SDP) -> Iterator[list[list[int]]]:
    """The blocks in stacks with the same columns, and the stacks in waves of bounded memory."""
    alike: dict[Sequence[int], list[int]] = defaultdict(list)
    for j, columns in enumerate(sdp.columns):
        alike[tuple(columns)].append(j)
    shapes = sdp.B.shapes
    wave: list[list[int]] = []
    held = 0
    for columns, blocks in alike.items():
        per_stack = max(_STACK_ROWS, len(columns)) // max(shapes[blocks[0]][0], 1) + 1
        for first in range(0, len(blocks), per_stack):
            wave.append(blocks[first : first + per_stack])
            held += sum(shapes[j][0] * shapes[j][1] for j in wave[-1])
            if held > _WAVE_ENTRIES:
                yield wave
                wave, held = [], 0
    if wave:
        yield wave
