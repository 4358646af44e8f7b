"""block_data_j.bin: a Boost archive of GMP floats, as a 64-bit little-endian machine writes it."""

import struct
from collections.abc import Sequence
from typing import Any

from ...errors import InputError
from ...linalg.decimals import gmp_floats, read_gmp_floats
from ...linalg.kernel import Matrices, Shape
from ...pmp.sampled import Samples

_START = struct.pack("<Q", 22) + b"serialization::archive"
_PLATFORM = bytes([4, 8, 4, 8, 1, 0, 0, 0])
_ARCHIVE_VERSION = 17  # Boost refuses a version above its own, and clusters have old ones.
_MAX_BITS = 2**16


def decode(data: bytes, shapes: Sequence[Shape], precision: int) -> Samples:
    """`shapes` are those of B, c and the two bases, which the file must agree with."""
    reader = _Reader(data, precision)
    reader.take("<BI")
    B = reader.matrix("B", shapes[0])
    *_, count, _ = reader.take("<BIQI")
    if count != shapes[1][0]:
        raise InputError(f"c has {count} entries, but the block needs {shapes[1][0]}")
    c = reader.numbers(shapes[1])
    even, odd = (
        reader.matrix("the even basis", shapes[2]),
        reader.matrix("the odd basis", shapes[3]),
    )
    if reader.at != len(data):
        raise InputError(f"{len(data) - reader.at} bytes follow the last number")
    return Samples(B, c, even, odd)


def encode(samples: Samples) -> bytes:
    pieces = [_START, struct.pack("<H", _ARCHIVE_VERSION), _PLATFORM]
    pieces.append(struct.pack("<QBI", samples.B.precision, 0, 0))
    tag = [struct.pack("<BI", 0, 1)]  # stands before the file's first number

    def numbers(matrix: Matrices) -> None:
        data = gmp_floats(matrix)
        pieces.extend([tag.pop() if tag and data else b"", data])

    def matrix(values: Matrices) -> None:
        ((rows, columns),) = values.shapes
        pieces.append(struct.pack("<iii", rows, columns, max(rows, 1)))
        numbers(values if rows else Matrices.zeros([(1, columns)], values.precision))

    matrix(samples.B)
    pieces.append(struct.pack("<BIQI", 0, 0, samples.c.shapes[0][0], 1))
    numbers(samples.c)
    matrix(samples.even)
    matrix(samples.odd)
    return b"".join(pieces)


class _Reader:
    def __init__(self, data: bytes, precision: int) -> None:
        self._data, self._precision, self.at, self._tagged = data, precision, 0, False
        start, _, platform, bits = self.take("<30sH8sQ")
        if start != _START:
            raise InputError("it does not begin as a binary archive of Boost does")
        if platform != _PLATFORM:
            raise InputError("it is not from a 64-bit little-endian machine; convert with -f json")
        if not 0 < bits <= _MAX_BITS:
            raise InputError(f"its precision is {bits} bits; the limit is {_MAX_BITS}")
        self._limbs = (bits + 127) // 64 + 1

    def take(self, form: str) -> tuple[Any, ...]:
        start, self.at = self.at, self.at + struct.calcsize(form)
        if self.at > len(self._data):
            raise InputError(f"it is cut off after {len(self._data)} bytes")
        return struct.unpack_from(form, self._data, start)

    def matrix(self, name: str, shape: Shape) -> Matrices:
        rows, columns, stride = self.take("<iii")
        if (rows, columns) != shape or stride != max(rows, 1):
            raise InputError(
                f"{name} is {rows}×{columns}, but the block needs {shape[0]}×{shape[1]}"
            )
        numbers = self.numbers((stride, columns))
        return numbers if rows else numbers.take([[]])

    def numbers(self, shape: Shape) -> Matrices:
        if shape[0] * shape[1] and not self._tagged:
            self._tagged = bool(self.take("<BI"))
        matrix, self.at = read_gmp_floats(self._data, self.at, shape, self._limbs, self._precision)
        self.take("")
        if matrix is None:
            raise InputError(f"the number before byte {self.at} is malformed")
        return matrix
