"""The exact check of a feasible verdict, where it is cheap beside the run."""

from collections.abc import Sequence
from dataclasses import replace

from flint import fmpq

from ..exact import decimal, digits_for, rational
from ..pmp.check import check_seconds, failing_point
from ..pmp.program import z_from_y
from ..pmp.sampled import block_name
from ..pmp.sampling import is_interpolated, sampling
from ..sdp.evidence import Support
from .diagnosis import Verdict
from .preparation import Prepared

_SHARE_OF_TIME = 0.1
_UNNOTICED_SECONDS = 0.05


def confirmed(
    verdict: Verdict, support: Support, program: Prepared, y: Sequence[fmpq], seconds: float
) -> Verdict:
    """The verdict, as proved, as unproved, or withdrawn. Each rank checks its own blocks."""
    pmp, sdp, own = program.pmp, program.sdp, program.share.indices
    if pmp is None:
        limit = "It cannot be proved, as a converted program has no polynomials"
        return replace(verdict, diagnosis=f"{verdict.diagnosis}. {limit}")
    cost = sum(check_seconds(pmp.blocks[j], sdp.precision) for j in own)
    if any(sdp.team.gather(cost > max(_SHARE_OF_TIME * seconds, _UNNOTICED_SECONDS))):
        advice = "It is not proved; `sixpoint check` can decide that"
        return replace(verdict, diagnosis=f"{verdict.diagnosis}. {advice}")
    # The y that the files hold, so that `check` agrees.
    z = z_from_y(pmp, [rational(decimal(y_i, digits_for(sdp.precision))) for y_i in y])
    failures = ((j, x) for j in own if (x := failing_point(pmp.blocks[j], z)) is not None)
    failure = min(filter(None, sdp.team.gather(next(failures, None))), default=None)
    if failure is None:
        text = "y is feasible, proved: in exact arithmetic, every block is positive for all x ≥ 0"
        return Verdict(verdict.status, text, proved=True)
    j, x = failure
    fault = f"{block_name(j, pmp.blocks[j])} has a negative eigenvalue at x = {decimal(x)}"
    # Only an exact y could lie on a boundary, and cutting poles changes the block a little.
    block = pmp.blocks[j]
    if support is Support.BOUNDARY or is_interpolated(block, sampling(block, sdp.precision)):
        return replace(verdict, diagnosis=f"{verdict.diagnosis}. It is not proved: {fault}")
    advice = "try a smaller dualErrorThreshold"
    return Verdict("undecided", f"y meets the thresholds, but exactly, {fault}; {advice}")
