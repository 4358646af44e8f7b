"""SDPB's files: polynomial matrix programs in JSON, Mathematica and XML, and lists of them."""

from typing import TYPE_CHECKING

from ..exports import load

if TYPE_CHECKING:
    from .conversion import convert_pmp
    from .reading import read_pmp
    from .writing import write_pmp

__all__ = ["convert_pmp", "read_pmp", "write_pmp"]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        return load(__name__, name)
