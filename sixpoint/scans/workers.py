"""Worker processes that end with their parent, however it ends.

`ProcessPoolExecutor` would not do: its workers outlive a parent that is killed, cannot be stopped
in mid-task, re-import the caller's script, and all fail when one runs out of memory.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any, Protocol, TypeVar

from ..solver.errors import ComputationError

T = TypeVar("T")

STOP_SIGNALS = signal.SIGINT, signal.SIGTERM
_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_ENVIRONMENT = {"SIXPOINT_MPI": "0", "OPENBLAS_NUM_THREADS": "1"}


class Worker(Protocol):
    def run(self, task: Callable[[], Any]) -> Any:
        """Do the task, and wait for its result."""

    def stop(self) -> None:
        """Called from another thread. Makes `run` return soon."""


class Pool(ThreadPoolExecutor):
    """Gives each task to a worker that is free. Shutting it down abandons the running tasks."""

    def __init__(self, workers: Iterable[Worker]) -> None:
        self._workers = list(workers)
        self._free: queue.LifoQueue[Worker] = queue.LifoQueue()
        for worker in self._workers:
            self._free.put(worker)
        # Signals are for the main thread. The processes that these threads start inherit the mask,
        # so a scheduler's SIGTERM to all of them is not recorded as a failure of their points.
        deafen = partial(signal.pthread_sigmask, signal.SIG_BLOCK, STOP_SIGNALS)
        super().__init__(len(self._workers), initializer=deafen)

    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        return super().submit(self._run, partial(fn, *args, **kwargs))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        super().shutdown(wait=False, cancel_futures=True)
        for worker in self._workers:
            worker.stop()
        super().shutdown(wait)

    def _run(self, task: Callable[[], T]) -> T:
        worker = self._free.get()
        try:
            result: T = worker.run(task)
            return result
        finally:
            self._free.put(worker)


class Process:
    """A Python process, started when first needed and again after it has died."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._child: subprocess.Popen[bytes] | None = None
        self._stopped = False

    def run(self, task: Callable[[], Any]) -> Any:
        with self._lock:
            if self._stopped:
                raise CancelledError
            child = self._child = self._child or subprocess.Popen(
                [sys.executable, "-c", _START, *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | _ENVIRONMENT,
            )
        assert child.stdin and child.stdout
        try:
            child.stdin.write(pickle.dumps(task))
            child.stdin.flush()
            result, error = pickle.load(child.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            self._end()
            status = child.returncode
            how = signal.strsignal(-status) if status < 0 else f"exit status {status}"
            raise ComputationError(f"the worker ended ({how}); was it out of memory?") from None
        if error is not None:
            raise error
        return result

    def stop(self) -> None:
        self._stopped = True
        self._end()

    def _end(self) -> None:
        with self._lock:
            child, self._child = self._child, None
            if child is not None:
                with suppress(OSError), child:  # closes the pipes, and waits
                    child.kill()


def serve() -> None:
    """The worker's side. Its input closes when the parent is gone, and then it exits at once."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    tasks: queue.SimpleQueue[Callable[[], Any]] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                tasks.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(1)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        task = tasks.get()
        try:
            reply: tuple[Any, Exception | None] = task(), None
        except Exception as error:
            reply = None, error
        try:
            replies.write(pickle.dumps(reply))
            replies.flush()
        except BrokenPipeError:
            os._exit(1)
