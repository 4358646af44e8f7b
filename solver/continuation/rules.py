"""When a run has stalled, and how far to raise its precision.

An interior-point step of length α removes the share α of the residuals. From a start too near
the cone's boundary the steps are short, and stay so; it is then quicker to go back to an earlier
iterate, or to a cold start. Too few bits show either as a failed factorisation, or as residuals
that rounding keeps up until the steps run out. Half as many bits again cure both, at about twice
the cost of a step.
"""

from collections.abc import Sequence

from ..linalg.kernel import MAX_PRECISION

HIGHEST_AUTOMATIC_PRECISION = min(4096, MAX_PRECISION)
# From here on, only a failed factorisation is blamed on the precision.
_AMPLE_PRECISION = 768
# The steps that are judged: the first few if going back is cheap, and otherwise any ten in a row.
TRIAL_STEPS, PATIENT_STEPS = 3, 10


def is_stalled(lengths: Sequence[float], steps: int = PATIENT_STEPS) -> bool:
    """Whether the last `steps` of these lengths add up to less than half of a full step."""
    return len(lengths) >= steps and sum(lengths[-steps:]) < 0.5


def raised_precision(bits: int, is_certain: bool = True) -> int | None:
    """Half as many bits again, in whole words; None if no more are worth trying.

    `is_certain` says that the bits ran out, and not merely that the run led nowhere.
    """
    if bits >= (HIGHEST_AUTOMATIC_PRECISION if is_certain else _AMPLE_PRECISION):
        return None
    return min(-(-3 * bits // 128) * 64, HIGHEST_AUTOMATIC_PRECISION)
