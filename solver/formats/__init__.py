"""SDPB's files: polynomial matrix programs in JSON, Mathematica and XML, and lists of them."""

from .reading import read_pmp
from .writing import write_pmp

__all__ = ["read_pmp", "write_pmp"]
