"""One program from any number of files and file lists."""

import gc
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from flint import fmpq

from ..errors import InputError, place
from ..files import PathLike, read_bytes, read_text
from ..machine import check_memory
from ..pmp.program import PMP, PolynomialBlock, check_normalization
from ..pmp.sampling import check_sampling
from .json_reader import parse_json
from .json_scanner import scanned_json
from .mathematica_reader import parse_mathematica
from .parts import Part, described
from .sdp.store import is_converted
from .sdpa import parse_sdpa
from .xml_reader import parse_xml

MAX_LIST_NESTING = 32
_BYTES_PER_BYTE = 2  # of memory at the least, for each one in a file
_PARSERS: dict[str, Callable[[str], Part]] = {
    ".json": parse_json,
    ".m": parse_mathematica,
    ".xml": parse_xml,
    ".dat-s": parse_sdpa,
}


def read_pmp(*paths: PathLike, max_num_poles: int | None = None) -> PMP:
    """The program in SDPB's .json, .m and .xml files, and in the files that .nsv lists name.

    Blocks are numbered in the order of the files. `max_num_poles` keeps only that many of the
    rightmost poles of each prefactor, which approximates the program; negative means no limit.
    SDPA's .dat-s files are read too.
    """
    return read_files(paths, max_num_poles, lazily=False)


def read_files(paths: Sequence[PathLike], max_num_poles: int | None, lazily: bool) -> PMP:
    """As `read_pmp`. `lazily` leaves the large blocks of JSON files `Unparsed`."""
    if converted := next(filter(is_converted, paths), None):
        raise InputError(
            f"{converted} is a directory or an archive. A converted program has samples and no "
            "polynomials: it can be solved, alone, but not checked or written as a PMP"
        )
    files = input_files(*paths)
    with _without_garbage_collection():
        scanned = [
            scanned_json(path) if lazily and path.suffix.lower() == ".json" else None
            for path in files
        ]
        size = sum(
            path.stat().st_size for path, part in zip(files, scanned, strict=True) if not part
        )
        check_memory(_BYTES_PER_BYTE * size, f"reading {paths[0]}", "ask for more")
        contents = [
            (path, part or _read_part(path)) for path, part in zip(files, scanned, strict=True)
        ]
    objective = _agreed("objective", [(path, part.objective) for path, part in contents])
    normalization = _agreed("normalization", [(path, p.normalization) for path, p in contents])
    everything = ", ".join(map(str, paths))
    if objective is None:
        raise InputError(f"{everything}: there is no objective")
    if normalization is not None:
        with place(next(str(path) for path, part in contents if part.normalization)):
            check_normalization(normalization, len(objective))
    blocks = []
    for path, part in contents:
        for j, (block, width) in enumerate(part.blocks):
            with place(f"{path}: block {j}"):
                if width != len(objective):
                    raise InputError(
                        f"each entry has {width} polynomials, "
                        f"but the objective has {len(objective)} values"
                    )
                source = ", ".join(filter(None, (str(path), block.source)))
                blocks.append(replace(_limited(block, max_num_poles), source=source))
                check_sampling(blocks[-1])
    if not blocks:
        raise InputError(f"{everything}: there is no block to keep positive")
    return PMP(objective, tuple(blocks), normalization, any(p.minimises for _, p in contents))


def input_files(*paths: PathLike) -> list[Path]:
    """The .json, .m and .xml files behind `paths`, in order, with the lists expanded."""
    if not paths:
        raise InputError("no input file is given")
    lists: set[str] = set()
    return [file for path in paths for file in _expanded(Path(path), (), lists)]


def check_not_an_input(output: PathLike, paths: Sequence[PathLike]) -> None:
    """Refuse an output file that would replace one of the program's files."""
    files = [
        *paths,
        *(file for path in paths if not is_converted(path) for file in input_files(path)),
    ]
    if os.path.exists(output) and any(os.path.samefile(output, file) for file in files):
        raise InputError(f"cannot write {output}: it is also an input")


def _expanded(path: Path, parents: Sequence[str], lists: set[str]) -> Iterator[Path]:
    _check_file(path)
    if path.suffix.lower() != ".nsv":
        yield path
        return
    identity = os.path.realpath(path)
    if identity in parents:
        raise InputError(f"{path}: the list includes itself")
    if identity in lists:  # allowing this would let a few small lists name 2^n files
        raise InputError(f"{path}: the list is included twice")
    if len(parents) == MAX_LIST_NESTING:
        raise InputError(f"{path}: lists are nested deeper than {MAX_LIST_NESTING} levels")
    lists.add(identity)
    for name in _listed_names(path):
        with place(str(path)):
            yield from _expanded(path.parent / name, (*parents, identity), lists)


def _listed_names(path: Path) -> list[str]:
    data = read_bytes(path)
    # NUL separates the names, so only a byte-order mark can show that the list is UTF-16.
    marked = data.startswith((b"\xff\xfe", b"\xfe\xff", b"\xef\xbb\xbf"))
    text = read_text(path) if marked else os.fsdecode(data)
    names = [
        name.strip("\r\n") for name in (text.split("\0") if "\0" in text else text.splitlines())
    ]
    if not any(name.strip() for name in names):
        raise InputError(f"{path}: the list names no file")
    return [name for name in names if name.strip()]


def _check_file(path: Path) -> None:
    if os.path.isdir(path):
        raise InputError(
            f"{path} is a directory; give the .json, .m, .xml or .nsv files themselves"
        )
    if path.suffix.lower() not in (*_PARSERS, ".nsv"):
        raise InputError(f"{described(path.name)} must end in .json, .m, .xml, .nsv or .dat-s")
    try:
        path.stat()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def _read_part(path: Path) -> Part:
    text = read_text(path)
    with place(str(path)):
        if not text or text.isspace():
            raise InputError("the file is empty")
        part = _PARSERS[path.suffix.lower()](text)
        if part == Part():
            raise InputError("it has no objective, normalization or block")
    return part


def _agreed(
    name: str, given: Sequence[tuple[Path, tuple[fmpq, ...] | None]]
) -> tuple[fmpq, ...] | None:
    present = [(path, vector) for path, vector in given if vector is not None]
    for path, vector in present:
        if vector != present[0][1]:
            raise InputError(f"{path}: its {name} differs from that of {present[0][0]}")
    return present[0][1] if present else None


def _limited(block: PolynomialBlock, limit: int | None) -> PolynomialBlock:
    limits = [n for n in (block.max_num_poles, limit) if n is not None and n >= 0]
    return replace(block, max_num_poles=min(limits, default=None))


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    # A file becomes millions of small lists, without cycles; scanning them would dominate.
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()
