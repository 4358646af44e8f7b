"""block_data_j.bin: a Boost archive of GMP floats, as a 64-bit little-endian machine writes it.

A GMP float and one of the kernel's numbers both are words with an exponent that counts words.
"""

import struct
from collections.abc import Sequence
from typing import Any

from ...errors import InputError
from ...linalg.kernel import Matrices, Shape
from ...pmp.sampled import Samples

_START = struct.pack("<Q", 22) + b"serialization::archive"
_PLATFORM = bytes([4, 8, 4, 8, 1, 0, 0, 0])
_ARCHIVE_VERSION = 17  # Boost refuses a version above its own, and clusters have old ones.
_MAX_BITS, _MAX_EXPONENT = 2**16, 2**13
_FLOAT, _RECORD = struct.Struct("<iq"), struct.Struct("<ii")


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
    words = samples.B.precision // 64 + 1
    pieces = [_START, struct.pack("<H", _ARCHIVE_VERSION), _PLATFORM]
    pieces.append(struct.pack("<QBI", samples.B.precision, 0, 0))
    tag = [struct.pack("<BI", 0, 1)]  # stands before the file's first number

    def numbers(matrix: Matrices) -> None:
        for exponent, sign, digits in struct.iter_unpack(f"<ii{8 * words}s", matrix.T.to_bytes()):
            pieces.append(tag.pop() if tag else b"")
            number = b"\0" + _FLOAT.pack(sign * words, exponent) + digits + bytes(8)
            pieces.append(number if sign else b"\1")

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
        return self.numbers((columns, stride)).T.take([range(rows)])

    def numbers(self, shape: Shape) -> Matrices:
        count, words = shape[0] * shape[1], -(-self._precision // 64) + 1
        if count and not self._tagged:
            self._tagged = bool(self.take("<BI"))
        if count > len(self._data) - self.at:
            raise InputError(f"it is cut off after {len(self._data)} bytes")
        form, zero, records = f"<iq{8 * self._limbs}s", bytes(8 * words + 8), []
        for _ in range(count):
            (is_zero,) = self.take("B")
            size, exponent, limbs = (0, 0, b"") if is_zero else self.take(form)
            digits = limbs[: 8 * abs(size)]
            broken = size and (abs(size) > self._limbs or not any(digits[-8:]))
            if is_zero > 1 or broken or (size and abs(exponent) > _MAX_EXPONENT):
                raise InputError(f"the number before byte {self.at} is malformed")
            top = digits[-8 * words :].rjust(8 * words, b"\0")
            records.append(_RECORD.pack(exponent, 1 if size > 0 else -1) + top if size else zero)
        return Matrices.from_bytes([shape], b"".join(records), self._precision)
