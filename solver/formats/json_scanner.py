"""SDPB's JSON with its large blocks left as text, in the file, until a rank asks for them."""

import json
import math
import re
import zlib
from functools import cache
from mmap import ACCESS_READ, MADV_DONTNEED, mmap
from pathlib import Path

from ..errors import InputError
from ..files import decoded, read_bytes
from ..linalg.decimals import JsonBlock, scan
from ..machine import check_memory
from ..pmp.program import MAX_DEGREE, MAX_SIZE, Entries, PolynomialBlock
from ..pmp.unparsed import Unparsed
from .json_reader import parse_json
from .parts import Part, raw_rows, symmetric_block

_KEY = re.compile(rb'"polynomials"\s*:\s*')
_LEAST_BYTES = 4096  # of a block that is worth leaving


def scanned_json(path: Path) -> Part | None:
    """None if the file has a fault, or no large block. Reading it whole then says what is wrong."""
    pieces, blocks, done = [], dict[str, tuple[PolynomialBlock, int]](), 0
    try:
        with open(path, "rb") as stream, mmap(stream.fileno(), 0, access=ACCESS_READ) as data:
            at = 0
            while key := _KEY.search(data, at):
                start, found = key.end(), scan(data, key.end())
                at = found.end if found else start
                if not found or at - start < _LEAST_BYTES:
                    continue
                if found.size > MAX_SIZE or found.degree > MAX_DEGREE:
                    return None
                name = f"\0{len(blocks)}"
                with memoryview(data)[start:at] as own:
                    blocks[name] = _block(path, start, found, zlib.crc32(own)), found.width
                pieces += [data[done:start], json.dumps(name).encode()]
                data.madvise(MADV_DONTNEED)  # Pages once read would count as this rank's memory.
                done = at
            if not blocks:
                return None
            check_memory(2 * (len(data) - done), f"reading {path}", "ask for more")
            return parse_json(decoded(b"".join([*pieces, data[done:]])), blocks)
    except (OSError, ValueError):  # InputError is one of these.
        return None


def _block(path: Path, start: int, found: JsonBlock, checksum: int) -> PolynomialBlock:
    length, path = found.end - start, path.absolute()

    @cache  # so that the file may go, once the run has begun
    def text() -> bytes:
        check_memory(2 * length, f"reading {path}", "ask for more")
        content = read_bytes(path, start, length)
        if zlib.crc32(content) != checksum:
            raise InputError(f"{path} has changed while it was being read")
        return content

    def exact() -> Entries:
        return symmetric_block(raw_rows(json.loads(text()), ["0"]))[0].entries

    lengths = {(r, c): own for r, c, own in found.lengths}
    bits = math.ceil(found.digits * math.log2(10))
    return PolynomialBlock(found.size, found.degree, Unparsed(lengths, bits, checksum, text, exact))
