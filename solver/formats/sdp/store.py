"""The files of a directory, a zip or a tar archive, by name. Nothing is unpacked to disk."""

import lzma
import os
import tarfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

from ...errors import InputError
from ...files import PathLike, read_bytes
from ...machine import check_memory

MAX_ARCHIVE_BYTES, MAX_ENTRIES = 2**38, 3_000_000
MARKS = "control.json", "blocks.0"  # one of these tells the layout
_ARCHIVE_STARTS = (b"PK\x03\x04", b"PK\x05\x06", b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"7z\xbc\xaf")
_DAMAGE = (
    *(zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError),
    *(EOFError, OSError, ValueError, RuntimeError),  # which those modules raise as well
)


def is_converted(path: PathLike) -> bool:
    """Whether this is a directory, or by its content an archive, whatever its name."""
    if not os.path.isfile(path):
        return os.path.isdir(path)
    start = read_bytes(path, length=262)
    return start.startswith(_ARCHIVE_STARTS) or start[257:262] == b"ustar"


class Store:
    """`sizes` has every file. In an archive they may lie in one folder."""

    def __init__(self, path: PathLike) -> None:
        self.path, self._members = Path(path), dict[str, zipfile.ZipInfo | tarfile.TarInfo]()
        with self._reporting():
            if self.path.is_dir():
                files = (entry for entry in os.scandir(path) if entry.is_file())
                self.sizes = {entry.name: entry.stat().st_size for entry in files}
                return
            start = read_bytes(path, length=2)
            if start == b"7z":
                raise InputError(f"{path} is a 7z archive; unpack it, or use zip or tar")
            if not is_converted(path):
                raise InputError(f"{path} is not an SDP directory, nor a zip or tar archive of one")
            self._is_zip = start == b"PK"
            self._index()

    def place(self, name: str) -> str:
        return f"{self.path}/{name}"

    def read(self, names: Iterable[str]) -> Iterator[tuple[str, bytes]]:
        """In the archive's order, so that a compressed one is passed over once."""
        wanted = dict.fromkeys(names)
        for name in wanted:
            if name not in self.sizes:
                raise InputError(f"{self.place(name)} is missing")
            check_memory(3 * self.sizes[name], f"reading {self.place(name)}", "ask for more")
        if not self._members:
            yield from ((name, read_bytes(self.path / name)) for name in wanted)
            return
        with self._reporting(), self._open() as archive:
            opened = archive.open if self._is_zip else archive.extractfile
            for name, member in self._members.items():
                if name in wanted:
                    with self._reporting(name), opened(member) as stream:
                        yield name, stream.read(self.sizes[name] + 1)

    def _open(self) -> Any:
        return zipfile.ZipFile(self.path) if self._is_zip else tarfile.open(self.path)

    def _index(self) -> None:
        found: dict[PurePosixPath, tuple[zipfile.ZipInfo | tarfile.TarInfo, int]] = {}
        total = 0
        with self._open() as archive:
            for count, member in enumerate(archive.infolist() if self._is_zip else archive):
                if isinstance(member, zipfile.ZipInfo):
                    name, size, is_file = member.filename, member.file_size, not member.is_dir()
                else:
                    name, size, is_file = member.name, member.size, member.isfile()
                total += size
                if total > MAX_ARCHIVE_BYTES or count >= MAX_ENTRIES:
                    raise InputError(
                        f"{self.place(name)}: an archive may unpack to {MAX_ARCHIVE_BYTES} bytes "
                        f"in {MAX_ENTRIES} files"
                    )
                if is_file and found.setdefault(PurePosixPath(name), (member, size))[0] != member:
                    raise InputError(f"{self.place(name)} is in the archive twice")
        folders = {name.parent for name in found if name.name in MARKS}
        if len(folders) > 1:
            raise InputError(f"{self.path} holds {len(folders)} programs; give one")
        own = {name.name: item for name, item in found.items() if name.parent in folders}
        self._members = {name: member for name, (member, _) in own.items()}
        self.sizes = {name: size for name, (_, size) in own.items()}

    @contextmanager
    def _reporting(self, name: str = "") -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except _DAMAGE as error:
            cause = getattr(error, "strerror", None) or f"it is damaged or cut off ({error})"
            where = self.place(name) if name else self.path
            raise InputError(f"cannot read {where}: {cause}") from None
