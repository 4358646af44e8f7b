"""How long a run has yet to go, from the time that its steps take."""

import time
from collections import deque
from collections.abc import Callable

_WINDOW, _LEAST_STEPS_TIMED = 10, 3
_LEAST_STEPS_LEFT = 10
_SLOWING = 1.4  # Later steps need more bits, and the checks come last.
_LONG_SECONDS = 90


class Pace:
    """For a run that usually takes this many steps."""

    def __init__(self, steps: int, clock: Callable[[], float] = time.monotonic) -> None:
        self._steps, self._clock = steps, clock
        self._times: deque[float] = deque(maxlen=_WINDOW + 1)

    def after(self, step: int) -> str:
        """Words to add to the report of this step. A short run has none."""
        self._times.append(self._clock())
        if (timed := len(self._times) - 1) < _LEAST_STEPS_TIMED:
            return ""
        each = (self._times[-1] - self._times[0]) / timed
        seconds = _SLOWING * each * max(self._steps - step, _LEAST_STEPS_LEFT)
        if seconds < _LONG_SECONDS:
            return ""
        left = f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
        return f"; likely {left} to go"
