"""Matrices straight from the bytes of files, where exact rationals would cost most of the reading.

Each reader gives None for anything unusual. Its caller then takes the slow way, which can say
what is wrong and where.
"""

from mmap import mmap
from typing import Any

from . import _native
from .kernel import Matrices, Shape

# What `scan` finds of one block's "polynomials": its `end`, `size`, `width` and `degree`, the
# `lengths` of the polynomials that are not zero, and the most `digits` that a number needs.
JsonBlock = _native.JsonBlock


def scan(data: bytes | mmap, start: int) -> JsonBlock | None:
    """The matrix of polynomials that begins at this byte. No number is converted."""
    return _native.scan_json_block(data, start)


def json_tables(
    data: bytes, precision: int, prime: int, point: int
) -> tuple[Matrices, list[tuple[int, int]]]:
    """For text that `scan` accepts, each entry's coefficients, a column for each polynomial.

    Also each polynomial's numerator at `point`, and its denominator, modulo the prime.
    """
    tables, residues = _native.json_tables(data, precision, prime, point)
    return Matrices(tables), residues


def eliminated(tables: Matrices, weights: Matrices, lost_bits: int) -> Matrices | None:
    """Column 0 becomes w₀·T₀, and column i becomes T_i − w_i·w₀·T₀, unless that cancels."""
    return _wrapped(_native.eliminated(tables.native, weights.native, lost_bits))


def plain_decimals(texts: list[Any], shape: Shape, precision: int) -> Matrices | None:
    """From the entries row by row, if all are strings like -12.5e-3."""
    return _wrapped(_native.decimal_matrix(texts, shape, precision))


def read_gmp_floats(
    data: bytes, at: int, shape: Shape, limbs: int, precision: int
) -> tuple[Matrices | None, int]:
    """A matrix, column by column as Boost stores it, and where it ends or has a fault."""
    matrix, end = _native.read_gmp_floats(data, at, shape, limbs, precision)
    return _wrapped(matrix), end


def gmp_floats(matrices: Matrices) -> bytes:
    """The inverse of `read_gmp_floats`."""
    return _native.gmp_floats(matrices.native)


def _wrapped(native: _native.Batch | None) -> Matrices | None:
    return None if native is None else Matrices(native)
