"""Lists of arbitrary-precision matrices in native memory, and the arithmetic on them.

One `Matrices` is a block-diagonal matrix, or a vector cut into blocks. Every operation acts block
by block, in C++, on all threads, and returns a new object. Scalars cross the border as rationals.
"""

import struct
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import accumulate, islice
from typing import TypeVar

from flint import fmpq, fmpq_poly, fmpz

from ..errors import InputError
from ..exact import PRECISION_LOCK, dyadic
from ..machine import available_cores
from . import _native

MAX_PRECISION = _native.MAX_BITS
MAX_THREADS = 1024

Scalar = fmpq | fmpz | int
Shape = tuple[int, int]
Indices = Sequence[Sequence[int]]
Reduce = Callable[[memoryview], object]  # changes doubles in place
Item = TypeVar("Item")
Result = TypeVar("Result")

_HEADER = struct.Struct("<ii")  # the exponent in 64-bit words, and the sign
_MINUS_ONE = fmpz(-1)


@contextmanager
def using_threads(count: int | None) -> Iterator[None]:
    """Let the calling thread's kernel calls use `count` threads; None means all cores."""
    if count is not None and not 1 <= count <= MAX_THREADS:
        raise InputError(f"threads must be between 1 and {MAX_THREADS}, not {count}")
    previous = _native.exchange_thread_limit(count or available_cores())
    try:
        yield
    finally:
        _native.exchange_thread_limit(previous)


def overlapped(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`function` of each item, two at a time, so that the kernel works while Python does."""
    # Other threads would wait for ever for FLINT's precision, if this one holds it.
    if (threads := _native.thread_limit()) == 1 or PRECISION_LOCK._is_owned():  # type: ignore[attr-defined]
        return list(map(function, items))
    pool = ThreadPoolExecutor(2, initializer=_native.exchange_thread_limit, initargs=(threads,))
    try:
        return list(pool.map(function, items))
    finally:
        pool.shutdown(cancel_futures=True)


class Matrices:
    """An immutable list of dense matrices of one precision. A vector is a matrix of one column."""

    __slots__ = ("native",)

    def __init__(self, native: _native.Batch) -> None:
        self.native = native

    @staticmethod
    def of(shapes: Sequence[Shape], entries: Iterable[Scalar], precision: int) -> "Matrices":
        """From all entries, matrix by matrix and row by row. The precision is in bits."""
        return Matrices.from_bytes(shapes, _encode(entries, precision), precision)

    @staticmethod
    def from_rows(matrices: Sequence[Sequence[Sequence[Scalar]]], precision: int) -> "Matrices":
        shapes = [(len(rows), len(rows[0]) if rows else 0) for rows in matrices]
        return Matrices.of(shapes, (x for rows in matrices for row in rows for x in row), precision)

    @staticmethod
    def vectors(vectors: Sequence[Sequence[Scalar]], precision: int) -> "Matrices":
        shapes = [(len(vector), 1) for vector in vectors]
        return Matrices.of(shapes, (x for vector in vectors for x in vector), precision)

    @staticmethod
    def coefficients(
        tables: Sequence[Collection[fmpq_poly]], length: int, precision: int
    ) -> "Matrices":
        """For each table, a column of `length` coefficients for each of its polynomials."""
        if length == 1:
            data = _encode((p[0] for own in tables for p in own), precision)
        else:
            data = b"".join(_encode_polynomial(p, length, precision) for own in tables for p in own)
        return Matrices.from_bytes([(len(own), length) for own in tables], data, precision).T

    @staticmethod
    def sparse(
        shapes: Sequence[Shape], positions: Sequence[int], entries: Iterable[Scalar], precision: int
    ) -> "Matrices":
        """Zero but for `entries`, whose `positions` count in the order of `of`."""
        numbers = _encode(entries, precision)
        return Matrices(_native.Batch.decode(shapes, precision, numbers, positions))

    @staticmethod
    def zeros(shapes: Sequence[Shape], precision: int) -> "Matrices":
        return Matrices.sparse(shapes, [], [], precision)

    @staticmethod
    def identity(sizes: Sequence[int], precision: int) -> "Matrices":
        positions = _diagonal_positions(sizes)
        ones = _encode([1], precision) * len(positions)
        return Matrices(_native.Batch.decode([(n, n) for n in sizes], precision, ones, positions))

    @staticmethod
    def diagonal(diagonals: Sequence[Sequence[Scalar]], precision: int) -> "Matrices":
        sizes, entries = list(map(len, diagonals)), (x for own in diagonals for x in own)
        shapes = [(n, n) for n in sizes]
        return Matrices.sparse(shapes, _diagonal_positions(sizes), entries, precision)

    @staticmethod
    def from_bytes(shapes: Sequence[Shape], data: bytes, precision: int) -> "Matrices":
        """The inverse of `to_bytes`. Raises ValueError if the data do not fit."""
        return Matrices(_native.Batch.decode(shapes, precision, data, None))

    @staticmethod
    def join(parts: Sequence["Matrices"]) -> "Matrices":
        """One list after another. Nothing is copied."""
        return Matrices(_native.Batch.join([part.native for part in parts]))

    def __reduce__(self) -> tuple[object, ...]:
        """So that ranks can send matrices to each other."""
        return Matrices.from_bytes, (self.shapes, self.to_bytes(), self.precision)

    def __len__(self) -> int:
        return len(self.native)

    @property
    def shapes(self) -> list[Shape]:
        return self.native.shapes()

    @property
    def precision(self) -> int:
        """In bits, rounded up to whole 64-bit words."""
        return self.native.bits()

    def to_bytes(self) -> bytes:
        """Per entry, little-endian: int32 e, int32 sign, and precision + 64 bits of mantissa m.

        The value is sign · m · 2^(64·e − precision − 64).
        """
        return self.native.encode()

    def entries(self) -> list[list[fmpq]]:
        """The exact entries of each matrix, row by row in one list."""
        numbers = _decode(self.native)
        return [list(islice(numbers, rows * cols)) for rows, cols in self.shapes]

    def logarithms(self) -> list[list[float]]:
        """log₂ of the magnitudes of `entries`, and −∞ for 0."""
        return self.native.logarithms()

    def size_sums(self) -> list[list[float]]:
        """For each row, the sum of the sizes of its entries but 0: the least e with |x| < 2^e."""
        return self.native.size_sums()

    def largest_terms(self, weights: Sequence[Sequence[float]]) -> list[list[float]]:
        """For each row, the largest size of an entry plus its column's weight; or −∞."""
        return self.native.largest_terms(weights)

    def total(self, maximise: Reduce, add_up: Reduce, lower_only: bool = False) -> "Matrices":
        """The sum over ranks, whose order changes no bit. The functions join their buffers."""
        return Matrices(self.native.total(lower_only, maximise, add_up))

    def reshaped(self, shapes: Sequence[Shape]) -> "Matrices":
        """The same entries, in the order of `of`, as matrices of other shapes."""
        return Matrices(self.native.reshaped(shapes))

    def with_precision(self, precision: int) -> "Matrices":
        return Matrices(self.native.with_precision(precision))

    def select(self, indices: Sequence[int]) -> "Matrices":
        """The matrices at these places, which may repeat. Nothing is copied."""
        return Matrices(self.native.select(indices))

    def take(self, rows: Indices | None = None, cols: Indices | None = None) -> "Matrices":
        """A submatrix of each matrix; None keeps all rows or columns."""
        return Matrices(self.native.take(rows, cols))

    def stack(self, groups: Indices) -> "Matrices":
        """For each group, its matrices one below the other."""
        return Matrices(self.native.stack(groups))

    def scatter(self, shape: Shape, rows: Indices, cols: Indices) -> "Matrices":
        """One matrix: the sum of all, each placed at its rows and columns."""
        return Matrices(self.native.scatter(shape, rows, cols))

    @property
    def T(self) -> "Matrices":
        return Matrices(self.native.transposed())

    def indexed(self) -> "Matrices":
        """The same matrices with their zeros noted, which speeds up products with vectors."""
        return Matrices(self.native.indexed())

    def column_groups(self) -> list[list[tuple[list[int], list[int]]]]:
        """For each matrix, pairs (rows, columns): columns that are not zero in just those rows."""
        return self.native.column_groups()

    def diagonals(self) -> "Matrices":
        return Matrices(self.native.diagonals())

    def powers(self, length: int) -> "Matrices":
        """Each row (w, x) becomes (w, w·x, w·x², …)."""
        return Matrices(self.native.powers(length))

    def recurrence(self, length: int) -> "Matrices":
        """The row b_0 = 1, b_1, … with Σ_i K_i(n) b_{n−i} = 0, for polynomials K_i.

        Column i of each matrix holds the forward differences of K_i at n = 1.
        """
        return Matrices(self.native.recurrence(length))

    def symmetrised(self) -> "Matrices":
        return Matrices(self.native.symmetrised())

    def __add__(self, other: "Matrices") -> "Matrices":
        return Matrices(self.native.plus(other.native, 1))

    def __sub__(self, other: "Matrices") -> "Matrices":
        return Matrices(self.native.plus(other.native, -1))

    def __mul__(self, factor: Scalar) -> "Matrices":
        if factor == 1:
            return self
        return Matrices(self.native.scaled(Matrices.of([(1, 1)], [factor], self.precision).native))

    def scaled_rows(self, columns: "Matrices") -> "Matrices":
        """Each matrix has a column of factors, one for each of its rows."""
        return Matrices(self.native.scaled_rows(columns.native))

    def __matmul__(self, other: "Matrices") -> "Matrices":
        return self.times(other)

    def times(
        self,
        other: "Matrices",
        *,
        symmetric: bool = False,
        entrywise: bool = False,
        level_right: bool = False,
    ) -> "Matrices":
        """The products. `symmetric` promises that they are, which halves the work.

        The error of an entry is 2^−precision times the largest entries of its row and column in
        the factors, after balancing the inner index, and never above 2^(48 − precision) times its
        own largest term. `entrywise` removes the 48, at several times the cost. `level_right`
        says that all columns of `other` are graded alike, so that it shows how to balance.
        """
        return Matrices(self.native.times(other.native, symmetric, entrywise, level_right))

    def gram(self) -> "Matrices":
        """AᵀA. The error of entry (i, j) is relative to the norms of columns i and j."""
        return self.T.times(self, symmetric=True)

    def dot(self, other: "Matrices") -> fmpq:
        """Σ Tr(AᵀB) over the whole list."""
        return next(_decode(self.native.dot(other.native)))

    def max_abs(self) -> fmpq:
        return abs(next(_decode(self.native.largest())))

    def cholesky(self, lost_bits: int | None = None) -> "Cholesky":
        """Factorise symmetric matrices, of which only the lower triangles are read.

        A pivot that cancels to `lost_bits` bits is skipped.
        """
        limit = self.precision if lost_bits is None else lost_bits
        factor, inverse, skipped = self.native.cholesky(limit)
        return Cholesky(Matrices(factor), Matrices(inverse), skipped)

    def least_eigenvalues(self) -> list[float]:
        """Of symmetric matrices, to about 1e-15 of their norms."""
        return self.native.least_eigenvalues()


@dataclass(frozen=True)
class Cholesky:
    """A = L·Lᵀ. Triangular solves are products with L⁻¹, which skip its zeros.

    `skipped` lists, for each matrix, the rows without a positive pivot. The factors are those of
    the matrix without these rows and columns, so `solve` returns 0 there.
    """

    factor: Matrices
    inverse: Matrices
    skipped: list[list[int]]

    def solve(self, right: Matrices) -> Matrices:
        """A⁻¹·right."""
        return Matrices(self.inverse.native.triangular_gram_times(right.native))


def entry_bytes(precision: int) -> int:
    """Of one number, in memory and in `to_bytes`."""
    return -(-precision // 64) * 8 + 16


def _diagonal_positions(sizes: Sequence[int]) -> list[int]:
    starts = accumulate((n * n for n in sizes), initial=0)
    return [at + i * (n + 1) for n, at in zip(sizes, starts, strict=False) for i in range(n)]


def _encode(entries: Iterable[Scalar], precision: int) -> bytes:
    words, zero = -(-precision // 64) + 1, bytes(entry_bytes(precision))
    records = []
    for value in entries:
        if not value:
            records.append(zero)
            continue
        top, bottom = fmpz(value.numerator), value.denominator
        if bottom == 1 and top.bit_length() <= 64:
            records.append(_HEADER.pack(1, 1 if top > 0 else -1))
            records.append((abs(int(top)) << 64 * (words - 1)).to_bytes(8 * words, "little"))
            continue
        # The quotient then has a word or two too many; the lowest are cut.
        shift = words - (top.bit_length() - bottom.bit_length() - 1) // 64
        if shift >= 0:
            mantissa = int((abs(top) << 64 * shift) // bottom)
        else:
            mantissa = int(abs(top) // (bottom << -64 * shift))
        length = (mantissa.bit_length() + 63) // 64
        records.append(_HEADER.pack(length - shift, 1 if top > 0 else -1))
        records.append(mantissa.to_bytes(8 * length, "little")[-8 * words :])
    return b"".join(records)


def _encode_polynomial(polynomial: fmpq_poly, length: int, precision: int) -> bytes:
    """One division serves all coefficients. It rounds up, so that cutting keeps exact ones."""
    top, bottom, words = polynomial.numer(), polynomial.denom(), -(-precision // 64) + 1
    shift = 0
    if bottom != 1:
        shift = words + 1 + bottom.bit_length() // 64
        top *= -((_MINUS_ONE << 64 * shift) // bottom)
    size = top.height_bits() // 64 + 1
    integers = [int(c).to_bytes(8 * size, "little", signed=True) for c in top.coeffs()]
    padded = b"".join(integers).ljust(8 * size * length, b"\0")
    return _native.encode_integers(padded, size, -shift, precision)


def _decode(batch: _native.Batch) -> Iterator[fmpq]:
    words = batch.bits() // 64 + 1
    for exponent, sign, digits in struct.iter_unpack(f"<ii{8 * words}s", batch.encode()):
        yield dyadic(sign * int.from_bytes(digits, "little"), 64 * (exponent - words))
