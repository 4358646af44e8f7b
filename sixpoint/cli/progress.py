"""Progress on standard error: a live bar on a terminal, plain lines otherwise."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Protocol

_SECONDS_BETWEEN_PASSING_LINES = 10


class Report(Protocol):
    def __call__(self, message: str, done: int | None = None, total: int | None = None) -> None:
        """Show `message`. Without `done` it is a passing status, which a log may skip."""


@contextmanager
def progress() -> Iterator[Report]:
    """A function to report progress with, for the length of the block."""
    if not sys.stderr.isatty():
        yield _PlainLines()
        return
    from rich import progress as bars
    from rich.console import Console

    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TimeElapsedColumn(),
        bars.TimeRemainingColumn(),
    )
    console = Console(stderr=True)
    with bars.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=None)

        def report(message: str, done: int | None = None, total: int | None = None) -> None:
            bar.update(task, description=message, completed=done, total=total)

        yield report


class _PlainLines:
    def __init__(self) -> None:
        self._started = self._last_line = time.monotonic()
        self._first: tuple[float, int] | None = None

    def __call__(self, message: str, done: int | None = None, total: int | None = None) -> None:
        now = time.monotonic()
        if done is None and now - self._last_line < _SECONDS_BETWEEN_PASSING_LINES:
            return
        self._last_line = now
        if done is not None and total:
            then, done_then = self._first = self._first or (now, done)
            message = f"{done}/{total} {message}"
            if done_then < done < total:
                left = (now - then) * (total - done) / (done - done_then)
                message += f", {timedelta(seconds=round(left))} left"
        print(f"[{now - self._started:7.1f} s] {message}", file=sys.stderr, flush=True)
