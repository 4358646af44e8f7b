"""MPI ranks as the workers of a scan, through mpi4py.futures."""

import os
import signal
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager
from typing import Any

from .workers import STOP_SIGNALS, Pool, Process

_FAILED, _INTERRUPTED = 1, 130
_POLL_SECONDS = 0.1


@contextmanager
def all_ranks() -> Iterator[Executor | None]:
    """Every rank enters. Rank 0 gets an executor; the others work for it, and then get None.

    Rank 0 takes points too, in a process of its own, so that N ranks give N workers.
    """
    from mpi4py import MPI
    from mpi4py.futures import MPICommExecutor

    world = MPI.COMM_WORLD
    for number in STOP_SIGNALS if world.rank else ():
        signal.signal(number, signal.SIG_IGN)
    with MPICommExecutor(world) as others:
        if others is None:
            yield None
            return
        ranks = [_Rank(others) for _ in range(world.size - 1)]
        try:
            with Pool([*ranks, Process()]) as pool:
                yield pool
        except (KeyboardInterrupt, Exception) as error:
            is_error = isinstance(error, Exception)
            if is_error and not any(rank.is_busy for rank in ranks):
                raise
            # The other ranks listen only between points, which may be hours away.
            cause = error if is_error else "interrupted"
            print(f"sixpoint: {cause}; run the same command to resume", file=sys.stderr)
            time.sleep(0.2)  # for the launcher to pass the line on
            os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
            world.Abort(_FAILED if is_error else _INTERRUPTED)


class _Rank:
    """Stands for whichever other rank is free."""

    def __init__(self, ranks: Any) -> None:
        self._ranks, self._stopped, self.is_busy = ranks, False, False

    def run(self, task: Callable[[], Any]) -> Any:
        future = self._ranks.submit(task)
        while not self._stopped:
            try:
                return future.result(_POLL_SECONDS)
            except TimeoutError:
                continue
        self.is_busy = not (future.cancel() or future.done())
        raise CancelledError

    def stop(self) -> None:
        self._stopped = True
