"""The Newton equations of one iterate, factorised in fixed point.

Each block takes the bits that it loses, and `accuracy` more. The losses are guessed from the step
before. A factorisation finds out whether the guess was enough, and is repeated if not.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from ..exact import log2
from ..linalg.fixed import Fixed, Frames, Whiteners
from ..linalg.kernel import Matrices
from .problem import SDP, Framed, State, Transformable

_FIRST_LOSS = 32
_EXACT_BITS = 72  # beyond those kept of C, with which the shares of Q add up exactly
_GRID_BITS = 32  # by which a loss may exceed the precision, since a grid has room to spare


@dataclass(frozen=True)
class Losses:
    """In bits, for each cone of X, for each block of S, and for Q."""

    X: Sequence[int]
    S: Sequence[int]
    Q: int

    def raised(self, bits: int) -> "Losses":
        """Those to expect if S loses this many more. The others grow half as fast."""
        half = bits // 2
        return Losses([x + half for x in self.X], [s + bits for s in self.S], self.Q + half)


@dataclass(frozen=True)
class Plan:
    """Directions are to be good to `accuracy` bits, in the metric of the cone."""

    accuracy: int
    expected: Losses | None = None


@dataclass(frozen=True)
class Factors:
    """S is the Gram matrix of the constraints A in the `frames`. C is B whitened by it; Q = CᵀC."""

    sdp: SDP
    accuracy: int
    frames: Frames
    A: Framed
    S: Whiteners
    C: Fixed
    Q: Whiteners

    @staticmethod
    def of(sdp: SDP, state: State, plan: Plan) -> "Factors | None":
        """None if the point is too far from the central path, or loses too many bits."""
        expected, team, point = plan.expected, sdp.team, state.point
        guesses = expected.X if expected else [_FIRST_LOSS] * len(point.X)
        frames = None
        with suppress(OverflowError):
            frames = Frames.of(point.X, point.Y, round(log2(state.mu) / 4) * 2, guesses)
        least = min(team.gather(frames.Lambda.least_eigenvalue() if frames else 0.0))
        if not (frames and least):
            return None
        accuracy = plan.accuracy + max(-round(math.log2(min(least, 1))), 0)
        schur = _schur(
            sdp, frames, expected.S if expected else _first_losses(sdp, frames), accuracy
        )
        if not all(team.gather(schur is not None)) or schur is None:
            return None
        coupling = _coupling(sdp, schur[1], expected.Q if expected else 2 * _FIRST_LOSS, accuracy)
        return Factors(sdp, accuracy, frames, *schur, *coupling) if coupling else None

    @property
    def losses(self) -> Losses:
        return Losses(self.frames.losses, self.S.losses, self.Q.losses[0])

    def solve(self, r: Matrices, rho: Matrices) -> tuple[Matrices, Matrices]:
        """(dx, dy) with S dx − B dy = r and Bᵀdx = ρ."""
        sdp, u = self.sdp, self.S.whitened(r)
        dy = self.Q.solve(rho - sdp.summed(self.C.transposed_times(u)))
        return self.S.T.times(u + self.C.times(sdp.dealt(dy))), dy


def _first_losses(sdp: SDP, frames: Frames) -> list[int]:
    losses = [_FIRST_LOSS] * len(sdp.c)
    for block, loss in zip(sdp.constraints.cone_blocks, frames.losses, strict=True):
        losses[block] = max(losses[block], 2 * loss + _FIRST_LOSS)
    return losses


def _schur(
    sdp: SDP, frames: Frames, losses: Sequence[int], accuracy: int
) -> tuple[Framed, Whiteners] | None:
    assert isinstance(sdp.constraints, Transformable)
    most = sdp.precision + _GRID_BITS
    with suppress(OverflowError):
        while True:
            A = sdp.constraints.framed(frames, losses, accuracy)
            S = Whiteners(A.schur(), losses, accuracy)
            pairs = list(zip(losses, S.losses, strict=True))
            failed = [guess for guess, found in pairs if found < 0]
            if not failed:
                return A, S
            if max(failed) >= most:
                break
            losses = [guess if found >= 0 else _more(guess, most) for guess, found in pairs]
    return None


def _coupling(sdp: SDP, S: Whiteners, loss: int, accuracy: int) -> tuple[Fixed, Whiteners] | None:
    most = sdp.precision + _GRID_BITS
    while True:
        C, kept = None, loss + accuracy
        with suppress(OverflowError):
            C = S.T.cross(sdp.B, [(own + loss) // 2 + accuracy for own in S.losses], kept)
        if not all(sdp.team.gather(C is not None)) or C is None:
            return None
        with suppress(OverflowError):
            total = sdp.coupling.gram(C, kept + _EXACT_BITS, sdp.team)
            if (Q := Whiteners(total, [loss], accuracy)).losses[0] >= 0:
                return C, Q
        if loss >= most:
            return None
        loss = _more(loss, most)


def _more(loss: int, most: int) -> int:
    return min(loss * 3 // 2 + _FIRST_LOSS, most)
