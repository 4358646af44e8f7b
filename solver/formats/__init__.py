"""SDPB's files: polynomial matrix programs in JSON, Mathematica and XML, and lists of them."""

from .conversion import convert_pmp
from .reading import read_pmp
from .writing import write_pmp

__all__ = ["convert_pmp", "read_pmp", "write_pmp"]
