"""Files that hold a JSON header and any number of iterates, bit for bit.

A file has a line that names the format and its version, a line of JSON with the header and the
shapes, the numbers as `Matrices.to_bytes` gives them, and the SHA-256 digest of all that.
"""

import hashlib
import json
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..files import PathLike, atomic_open, read_bytes
from ..linalg.kernel import Matrices, entry_bytes
from ..sdp.problem import Point

VERSION = 1
_FORMAT = b"sixpoint points, version "
_DIGEST_BYTES = 32


class DamagedFile(InputError):
    """The file is cut off, altered, or of another kind."""


@dataclass(frozen=True)
class PointFile:
    header: dict[str, Any]
    points: list[Point]


def write_points(
    path: PathLike,
    header: Mapping[str, Any],
    points: Sequence[Point],
    *,
    previous: PathLike | None = None,
) -> None:
    """Replace `path` atomically. Its old content moves to `previous`, once the new is on disk."""
    digest = hashlib.sha256()
    with atomic_open(path, binary=True) as stream:
        for chunk in _chunks(header, points):
            digest.update(chunk)
            stream.write(chunk)
        stream.write(digest.digest())
        if previous is not None:
            stream.flush()
            os.fsync(stream.fileno())
            with suppress(FileNotFoundError):
                os.replace(os.path.realpath(path), previous)


def read_points(path: PathLike) -> PointFile:
    """The header, and the points at the precision at which they were written."""
    data = read_bytes(path)
    title = data[: data.find(b"\n", 0, 64) + 1]
    if not data.startswith(_FORMAT[: len(data)]):
        raise DamagedFile(f"{path} is not a file of points that sixpoint wrote")
    version = title[len(_FORMAT) :].strip()
    if version.isdigit() and int(version) > VERSION:
        raise InputError(f"{path} has format version {int(version)}; upgrade sixpoint to read it")
    if hashlib.sha256(memoryview(data)[:-_DIGEST_BYTES]).digest() != data[-_DIGEST_BYTES:]:
        raise DamagedFile(f"{path} is cut off or damaged: its checksum does not match")
    try:
        return _parsed(data, len(title))
    except (ValueError, TypeError, LookupError, RecursionError):
        raise DamagedFile(f"{path} is damaged: its numbers do not fit its header") from None


def remove_drafts(path: PathLike) -> None:
    """Delete the unfinished copies of `path` that killed runs have left."""
    target = Path(os.path.realpath(path))
    for other in target.parent.glob(".*.tmp"):
        if other.name.rsplit(".", 2)[0] == f".{target.name}":
            other.unlink(missing_ok=True)


def _chunks(header: Mapping[str, Any], points: Sequence[Point]) -> Iterator[bytes]:
    parts = [part for point in points for part in (point.x, point.X, point.y, point.Y)]
    contents = [{"precision": part.precision, "shapes": part.shapes} for part in parts]
    yield _FORMAT + b"%d\n" % VERSION
    yield json.dumps({"header": dict(header), "parts": contents}).encode() + b"\n"
    for part in parts:
        yield part.to_bytes()


def _parsed(data: bytes, start: int) -> PointFile:
    end = data.index(b"\n", start) + 1
    contents = json.loads(data[start:end])
    parts = []
    for part in contents["parts"]:
        shapes, precision = [(rows, cols) for rows, cols in part["shapes"]], part["precision"]
        start, end = end, end + sum(r * c for r, c in shapes) * entry_bytes(precision)
        if end > len(data) - _DIGEST_BYTES:
            raise ValueError("too few numbers")
        parts.append(Matrices.from_bytes(shapes, data[start:end], precision))
    points = [Point(*parts[first : first + 4]) for first in range(0, len(parts), 4)]
    return PointFile(dict(contents["header"]), points)
