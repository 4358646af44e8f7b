"""Reading users' text files, and writing files atomically."""

import codecs
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from .errors import InputError

PathLike = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: PathLike, start: int = 0, length: int = -1) -> bytes:
    """The file's content, or that part of it, or an InputError that names the file."""
    try:
        with Path(path).open("rb") as stream:
            if start:  # A pipe cannot seek.
                stream.seek(start)
            return stream.read(length)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def read_text(path: PathLike) -> str:
    """The text of a UTF-8, UTF-16 or UTF-32 file, with every line ending as a line feed."""
    data = read_bytes(path)
    try:
        return decoded(data)
    except InputError as error:
        raise InputError(f"{path}, {error}") from None


def decoded(data: bytes) -> str:
    """As `read_text`, for a file's content."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line}: not UTF-8 or UTF-16; save it as UTF-8") from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def check_writable(path: PathLike) -> None:
    """Refuse an output file now, rather than after the work that would fill it."""
    target = Path(os.path.realpath(path))
    try:
        if target.is_dir():
            raise InputError(f"cannot write {path}: it is a directory")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"cannot write {path}: it is read-only")
        if not _is_stream(path):
            _draft(target).touch()
            _draft(target).unlink()
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


@contextmanager
def atomic_open(path: PathLike, binary: bool = False, wait: bool = True) -> Iterator[IO[Any]]:
    """A stream whose content replaces `path` whole when the block ends, or not at all.

    Without `wait`, the content may not have reached the disk by then.
    """
    options: dict[str, Any] = {"mode": "wb"}
    if not binary:
        options = {"mode": "w", "encoding": "utf-8", "newline": ""}
    target = Path(os.path.realpath(path))
    draft = _draft(target)
    try:
        if _is_stream(path):
            with open(path, **options) as stream:
                yield stream
            return
        with open(draft, **options) as stream:
            yield stream
            stream.flush()
            if wait:
                os.fsync(stream.fileno())
        os.replace(draft, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        if os.path.lexists(draft):
            draft.unlink()


def write_text(path: PathLike, text: str) -> None:
    """Replace `path` by `text` atomically."""
    with atomic_open(path) as stream:
        stream.write(text)


def _draft(target: Path) -> Path:
    return target.with_name(f".{target.name}.{os.getpid()}.tmp")


def _is_stream(path: PathLike) -> bool:
    # Renaming over a device or a pipe would destroy it.
    return Path(path).is_char_device() or Path(path).is_fifo()
