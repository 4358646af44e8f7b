"""The exact check of a feasible verdict, where it is cheap beside the run."""

import time
from collections.abc import Sequence
from dataclasses import replace

from flint import fmpq

from ..exact import decimal, digits_for, rational
from ..pmp.check import check_seconds, failing_point, negative_eigenvalue
from ..pmp.program import without_normalization, z_from_y
from ..pmp.rounding import points_on_faces
from ..pmp.sampled import block_name
from ..pmp.sampling import is_interpolated, sampling
from ..sdp.boundary import dual_accuracy
from ..sdp.problem import State
from .preparation import Prepared

_SHARE_OF_TIME = 0.1
_UNNOTICED_SECONDS = 0.05


class Confirmation:
    """Each rank checks its own blocks. After a check, `proved` is a feasible y, or else `fault`
    says why the solver's y is not one."""

    def __init__(self, program: Prepared, began: float) -> None:
        self._program, self.began = program, began
        self.proved: list[fmpq] | None = None
        self.fault = ""

    def obstacle(self) -> str:
        """Why no check is made now, if none is."""
        pmp, share = self._program.pmp, self._program.share
        if pmp is None:
            return "It cannot be proved, as a converted program has no polynomials"
        cost = sum(check_seconds(pmp.blocks[j], share.sdp.precision) for j in share.indices)
        allowed = max(_SHARE_OF_TIME * (time.monotonic() - self.began), _UNNOTICED_SECONDS)
        is_dear = any(share.sdp.team.gather(cost > allowed))
        return "It is not proved; `sixpoint check` can decide that" * is_dear

    def proves(self, state: State, on_face: bool = False) -> bool:
        """Whether the y of `state` is feasible, or with `on_face` one that it can be rounded to."""
        program, sdp = self._program, self._program.sdp
        assert program.pmp is not None
        (y,) = program.with_all_variables(state.point).y.entries()
        # The y that the files hold, so that `check` agrees.
        y = [rational(decimal(y_i, digits_for(sdp.precision))) for y_i in y]
        self.fault = self._fault(y)
        self.proved = None if self.fault else y
        if self.fault and on_face:
            own = tuple(program.pmp.blocks[j] for j in program.share.indices)
            blocks = without_normalization(replace(program.pmp, blocks=own)).blocks
            scales, bits = program.share.sdp.equilibration.z, dual_accuracy(sdp, state)
            points = points_on_faces(blocks, y, scales, bits, sdp.team)
            self.proved = next((point for point in points if not self._fault(point)), None)
        return self.proved is not None

    def _fault(self, y: Sequence[fmpq]) -> str:
        pmp, share, failure = self._program.pmp, self._program.share, None
        assert pmp is not None
        z, bits = z_from_y(pmp, y), share.sdp.precision
        for j in share.indices:
            if (x := failing_point(block := pmp.blocks[j], z)) is not None:
                size = decimal(negative_eigenvalue(block, z, x, bits), 1)
                text = f"{block_name(j, block)} has an eigenvalue of {size} at x = {decimal(x)}"
                is_cut = is_interpolated(block, sampling(block, bits, with_bases=False))
                failure = j, text + ", and it was solved with fewer poles than it has" * is_cut
                break
        return min(filter(None, share.sdp.team.gather(failure)), default=(0, ""))[1]
