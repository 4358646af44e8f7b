"""Tables on disk. A file is a line of JSON, the kernel's numbers, and a digest of both."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path

from ...solver.files import atomic_open
from ...solver.linalg.kernel import Matrices
from ...solver.machine import cache_directory
from .diagonal import Order

FORMAT, VERSION = "sixpoint scalar block", 2


def load(order: Order, spin: int, kind: str) -> Matrices | None:
    """None if the table is absent or damaged, which only costs the time to make it."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        data = path_of(order, spin, kind).read_bytes()
        line, _, numbers = data[:-32].partition(b"\n")
        header = json.loads(line)
        is_whole = hashlib.sha256(data[:-32]).digest() == data[-32:]
        if is_whole and header["key"] == _key(order, spin, kind):
            return Matrices.from_bytes([tuple(header["shape"])], numbers, order.bits)
    return None


def store(order: Order, spin: int, kind: str, table: Matrices) -> None:
    """A cache that cannot be written is done without."""
    line = json.dumps({"key": _key(order, spin, kind), "shape": table.shapes[0]})
    data, path = f"{line}\n".encode() + table.to_bytes(), path_of(order, spin, kind)
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_open(path, binary=True) as stream:
            stream.write(data + hashlib.sha256(data).digest())


def path_of(order: Order, spin: int, kind: str) -> Path:
    name = hashlib.sha256(json.dumps(_key(order, spin, kind)).encode()).hexdigest()[:24]
    return cache_directory() / "blocks" / name


def _key(order: Order, spin: int, kind: str) -> dict[str, object]:
    sizes = {"Lambda": order.Lambda, "kappa": order.kappa, "bits": order.bits, "spin": spin}
    return {"format": FORMAT, "version": VERSION, "kind": kind, "d": str(order.d), **sizes}
