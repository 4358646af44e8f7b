"""The two ways in which a call can fail without being a bug, and the place where it does."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input. The message is one line that names the cause and the place."""


class ComputationError(RuntimeError):
    """Valid input on which the computation failed. The message says what to try."""


@contextmanager
def place(name: str, kind: type[Exception] = InputError) -> Iterator[None]:
    """Put `name` in front of any such error, so that nested places read 'file: block 2: …'."""
    try:
        yield
    except kind as error:
        raise kind(f"{name}: {error}") from None
