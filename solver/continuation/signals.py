"""SIGTERM and Ctrl-C, held back until a step has ended and its iterate can be saved.

The handler only notes the signal. Between steps, all ranks ask together whether any of them has
one, so that they stop at the same step. A second Ctrl-C is not held back.
"""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

from ..parallel.team import Team


class Signals:
    def __init__(self, team: Team) -> None:
        self._team, self._caught = team, 0
        self.number: int | None = None  # once the whole team knows of it

    @contextmanager
    def held_back(self) -> Iterator[None]:
        """Only the main thread gets signals, so on another this does nothing."""
        is_main = threading.current_thread() is threading.main_thread()
        numbers = (signal.SIGTERM, signal.SIGINT) if is_main else ()
        handlers = {number: signal.signal(number, self._catch) for number in numbers}
        try:
            yield
        finally:
            for number, handler in handlers.items():
                signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def is_pending(self) -> bool:
        """Whether any rank has caught a signal. Every rank must ask."""
        self.number = max(self._team.gather(self._caught)) or None
        return self.number is not None

    def deliver(self) -> NoReturn:
        """Give the pending signal its usual effect, and stop even if that is none."""
        assert self.number is not None
        self._team.gather(None)  # A launcher kills all ranks when one ends, so wait for the files.
        signal.raise_signal(self.number)
        raise KeyboardInterrupt

    def _catch(self, number: int, _frame: object) -> None:
        if number == self._caught == signal.SIGINT:
            raise KeyboardInterrupt
        self._caught = number
