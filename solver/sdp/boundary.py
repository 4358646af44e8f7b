"""Feasibility without an interior, as a backward error.

Each equation must hold to 2^−bits of its own largest term. Then the point is exactly feasible for
data that differ by that fraction. An equation whose terms all tend to 0 never gets there, so the
test is repeated with the negligible entries of x or y set to 0.

An infeasible program can pass that test too, with a y that grows without end. `Growth` tells the
two apart: points that stay bounded while their residuals tend to 0 have a feasible limit.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from math import inf
from operator import sub

from ..exact import dyadic, log2
from ..linalg.kernel import Matrices
from .equilibration import Sizes, largest, sizes
from .problem import SDP, Point, State

_SPARE_BITS = 8
_WINDOW_BITS, _STILL_BITS = 64, 2  # a fall of μ, and the growth of y during it that counts as none
_MODERATE_BITS = 32  # of an equilibrated y, where μ has not been seen to fall that far


class Growth:
    """The sizes of μ and of the equilibrated y, at the points of one run."""

    def __init__(self) -> None:
        self._points: list[tuple[float, float]] = []

    def observe(self, sdp: SDP, state: State) -> None:
        size = max([0, *map(sub, sizes(state.point.y), sdp.equilibration.z[1:])])
        self._points.append((log2(state.mu), size))

    def has_ended(self) -> bool:
        mu, size = self._points[-1]
        earlier = self._sizes_from(mu + _WINDOW_BITS)
        return size <= (earlier[-1] + _STILL_BITS if earlier else _MODERATE_BITS)

    def bits(self) -> float:
        """By which y has grown while μ fell. A start that was too small makes both grow."""
        return self._points[-1][1] - self._sizes_from(max(self._points)[0] - _SPARE_BITS)[-1]

    def _sizes_from(self, least_mu: float) -> list[float]:
        return [size for mu, size in self._points if mu >= least_mu]


def dual_accuracy(sdp: SDP, state: State) -> int:
    """The bits by which the residuals of Tr(A Y) + By = c are below the sizes of their rows."""
    own = min([sdp.precision, *map(sub, sdp.equilibration.rows, sizes(state.delta))])
    return max(int(min(sdp.team.gather(own))), 0)


def dual_holds(sdp: SDP, state: State, least: int) -> bool:
    """Tr(A Y) + By = c."""
    scales, point = sdp.equilibration, state.point
    relative = [size - scale for size, scale in zip(sizes(point.y), scales.z[1:], strict=True)]
    if not (bits := _reached(sdp, sizes(state.delta), scales.rows, least)):
        return False
    for y in _cleaned(sdp, point.y, [size < -bits - _SPARE_BITS for size in relative]):
        keep = _live_rows(sdp, scales.row_terms([0, *sizes(y)]))
        cleaned = replace(point, y=y, Y=(keep @ point.Y @ keep).symmetrised())
        if solves_dual_equations(sdp, cleaned, bits):
            return True
    return False


def primal_holds(sdp: SDP, state: State, least: int) -> bool:
    """Bᵀx = b and Σ x_p A_p ⪰ 0. If b = 0, also c·x < 0."""
    scales, point, is_ray = sdp.equilibration, state.point, not sdp.b.max_abs()
    relative = [size + scale for size, scale in zip(sizes(point.x), scales.rows, strict=True)]
    level = max(sdp.team.gather(max(relative, default=-inf))) if is_ray else scales.objective
    if not (bits := _reached(sdp, sizes(state.rho), [level - z for z in scales.z[1:]], least)):
        return False
    return any(
        solves_primal_equations(sdp, x, bits)
        and _is_nearly_positive(sdp, sdp.constraints.adjoint(x), bits)
        and (not is_ray or is_descent(sdp, x, bits // 2))
        for x in _cleaned(sdp, point.x, [size < level - bits - _SPARE_BITS for size in relative])
    )


def solves_dual_equations(sdp: SDP, point: Point, bits: int) -> bool:
    """Those without a term from c or y are left to the caller."""
    terms = (
        size if size > -inf else inf for size in sdp.equilibration.row_terms([0, *sizes(point.y)])
    )
    return _below(sdp, sizes(sdp.dual_residual(point)), terms, bits)


def solves_primal_equations(sdp: SDP, x: Matrices, bits: int, scales: Sizes | None = None) -> bool:
    """Relative to the terms that an x of these `scales` has; by default, to those of x itself."""
    terms = map(max, sdp.equilibration.column_terms(scales or sizes(x))[1:], sizes(sdp.b))
    return _below(sdp, sizes(sdp.b - sdp.B_transposed_times(x)), terms, bits)


def is_descent(sdp: SDP, x: Matrices, bits: int) -> bool:
    """c·x < 0, by more than 2^−bits of its largest term."""
    term = max(sdp.team.gather(largest(sizes(sdp.c), sizes(x))))
    gain = -sdp.dot(sdp.c, x)
    return bool(gain > 0 and log2(gain) > term - bits)


def _reached(sdp: SDP, residuals: Sizes, scales: Sizes, least: int) -> int:
    """The bits of agreement to demand, if the residuals are that far below their scales; else 0.

    An infeasible program can come close to feasible: by the bits that cancel in By, and by about
    2 more for each polynomial of a basis, which can be tiny at one place and large at another.
    """
    if not _below(sdp, residuals, scales, least):  # This spares the cost of `cancellation`.
        return 0
    cone = max(sdp.team.gather(max(sdp.constraints.cone_sizes, default=0)))
    bits = least + sdp.cancellation + 2 * cone
    return int(bits) if bits < sdp.precision and _below(sdp, residuals, scales, bits) else 0


def _is_nearly_positive(sdp: SDP, X: Matrices, bits: int) -> bool:
    """X ⪰ 0 once its diagonal grows by 2^−bits of itself. A row with 0 there must be all 0."""
    diagonals = X.diagonals().entries()
    empty = Matrices.diagonal([[int(d == 0) for d in cone] for cone in diagonals], sdp.precision)
    raised = X + Matrices.diagonal(diagonals, sdp.precision) * dyadic(1, -bits) + empty
    return not any(sdp.team.gather(bool((empty @ X).max_abs()) or any(raised.cholesky().skipped)))


def _below(sdp: SDP, values: Sizes, limits: Iterable[float], bits: float) -> bool:
    pairs = zip(values, limits, strict=True)
    return all(sdp.team.gather(all(value <= limit - bits for value, limit in pairs)))


def _cleaned(sdp: SDP, vector: Matrices, negligible: list[bool]) -> Iterator[Matrices]:
    """The vector itself, and then without its negligible entries."""
    yield vector
    if any(sdp.team.gather(any(negligible))):
        entries = (entry for block in vector.entries() for entry in block)
        kept = (0 if drop else entry for entry, drop in zip(entries, negligible, strict=True))
        yield Matrices.of(vector.shapes, kept, vector.precision)


def _live_rows(sdp: SDP, terms: Sizes) -> Matrices:
    """The projector on the rows of Y that a diagonal entry with some term reaches."""
    if not sdp.sampled:
        return sdp.identity
    live = [p for p in sdp.diagonal_samples if terms[p] > -inf]
    marks = Matrices.sparse(sdp.c.shapes, live, [1] * len(live), sdp.precision)
    reach = sdp.constraints.adjoint(marks).diagonals().entries()
    return Matrices.diagonal([[int(entry != 0) for entry in cone] for cone in reach], sdp.precision)
