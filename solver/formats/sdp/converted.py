"""A converted program, in the layout of SDPB 2.6 and later, of 2.5, or of 2.0 to 2.4 and qboot."""

import hashlib
import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

from flint import fmpq

from ...display import brief
from ...errors import InputError, place
from ...files import PathLike, decoded
from ...linalg.kernel import Matrices, Shape
from ...pmp.program import MAX_SIZE, check_normalization
from ...pmp.sampled import Samples
from ...pmp.sampling import MAX_POINTS
from .. import parts
from . import binary
from .store import Store
from .text import Words, decimal_matrix

MAX_BLOCKS, MAX_VARIABLES = 10**6, 10**5
KEYS = "B", "c", "bilinear_bases_even", "bilinear_bases_odd"  # in the order of `Samples`
Size = tuple[int, int]  # of a block: its rows, and its sample points


@brief("path", "objective", "sizes")
@dataclass(frozen=True)
class ConvertedSDP:
    """A program as SDPB's converters write it: values at sample points, and no polynomials.

    Its blocks stay in the files until they are asked for. `objective` is (b0, b).
    """

    path: str
    objective: tuple[fmpq, ...]
    normalization: tuple[fmpq, ...] | None
    sizes: tuple[Size, ...]
    _store: Store = field(compare=False)
    _writers: tuple[list[int], ...] = ()  # in the text layout, the blocks of each process

    def shapes(self, j: int) -> list[Shape]:
        size, K = self.sizes[j]
        count = K * size * (size + 1) // 2
        return [(count, len(self.objective) - 1), (count, 1), ((K + 1) // 2, K), (K // 2, K)]

    def blocks(self, indices: Sequence[int], precision: int) -> Iterator[tuple[int, Samples, str]]:
        """These blocks in any order, each with a digest of its files. No other block is read."""
        if self._writers:
            yield from self._text_blocks(indices, precision)
            return
        names = {self._data_name(j): j for j in indices}
        for name, data in self._store.read(names):
            shapes = self.shapes(names[name])
            with place(self._store.place(name)):
                read = binary.decode if name.endswith(".bin") else _json_samples
                samples = read(data, shapes, precision)
            yield names[name], samples, hashlib.sha256(data).hexdigest()

    def block_info(self) -> list[Any] | None:
        """The content of pmp_info.json, if there is one."""
        if "pmp_info.json" not in self._store.sizes:
            return None
        ((name, data),) = self._store.read(["pmp_info.json"])
        with place(self._store.place(name)):
            return parts.as_list(parse_json(data), "the file")

    def _data_name(self, j: int) -> str:
        names = f"block_data_{j}.bin", f"block_data_{j}.json", f"block_{j}.json"
        return next((name for name in names if name in self._store.sizes), names[0])

    def _text_blocks(
        self, indices: Sequence[int], precision: int
    ) -> Iterator[tuple[int, Samples, str]]:
        own = set(indices)
        writers = {f"bilinear_bases.{r}": js for r, js in enumerate(self._writers) if own & {*js}}
        wanted = {
            f"{stem}.{j}": (j, slot)
            for j in indices
            for slot, stem in enumerate(("free_var_matrix", "primal_objective_c"))
        }
        found: dict[int, dict[int, Matrices]] = {j: {} for j in indices}
        for name, data in self._store.read([*writers, *wanted]):
            with place(self._store.place(name)):
                words = Words(data)
                if name in wanted:
                    j, slot = wanted[name]
                    texts = words.matrix(self.shapes(j)[slot], is_list=bool(slot))
                    found[j][slot] = decimal_matrix(texts, self.shapes(j)[slot], precision)
                else:
                    words.expect(len(writers[name]), "the number of blocks")
                    for j, slot in ((j, slot) for j in writers[name] for slot in (2, 3)):
                        texts = words.matrix(self.shapes(j)[slot])
                        if j in own:
                            found[j][slot] = decimal_matrix(texts, self.shapes(j)[slot], precision)
                words.end()
        for j, matrices in found.items():
            samples = Samples(*(matrices[slot] for slot in range(4)))
            content = b"".join(part.to_bytes() for part in samples)
            yield j, samples, hashlib.sha256(content).hexdigest()


def read_sdp(path: PathLike) -> ConvertedSDP:
    """The program in an SDP directory, or in a zip or tar archive of one. `solve` takes it."""
    store = Store(path)
    if "control.json" in store.sizes:
        return _json_layout(store)
    if "blocks.0" in store.sizes:
        return _text_layout(store)
    raise InputError(f"{path} holds no converted program: it has no control.json, nor blocks.0")


def parse_json(data: bytes) -> Any:
    """With every number as text."""
    try:
        return json.loads(decoded(data), parse_float=str, parse_int=str, parse_constant=str)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: not valid JSON; is it cut off?") from None
    except RecursionError:
        raise InputError("it is nested far deeper than the format") from None


def member(record: Any, key: str) -> Any:
    if not isinstance(record, dict) or key not in record:
        raise InputError(f"the key {key!r} is missing")
    return record[key]


def counted(text: Any, name: str, most: int, least: int = 1) -> int:
    count = parts.integer(text, name)
    if not least <= count <= most:
        raise InputError(f"{name} must be from {least} to {most}, not {count}")
    return count


def _json_layout(store: Store) -> ConvertedSDP:
    names = ["control.json", "objectives.json", *{"normalization.json"} & store.sizes.keys()]
    files, normalization = dict(store.read(names)), None
    with place(store.place("control.json")):
        # SDPB escapes the command badly, so this file need not be valid JSON.
        match = re.search(r'"num_blocks"\s*:\s*"?([^\s",}]+)"?\s*[,}]', decoded(files[names[0]]))
        count = counted(
            member(match and {"num_blocks": match[1]}, "num_blocks"), "num_blocks", MAX_BLOCKS
        )
    with place(store.place("objectives.json")):
        record = parse_json(files["objectives.json"])
        counted(str(len(parts.as_list(member(record, "b"), "b"))), "b's length", MAX_VARIABLES, 0)
        objective = (
            parts.number(member(record, "constant"), "constant"),
            *parts.numbers(record["b"], "b"),
        )
    if data := files.get("normalization.json"):
        with place(store.place("normalization.json")):
            normalization = parts.numbers(
                member(parse_json(data), "normalization"), "normalization"
            )
            check_normalization(normalization, len(objective))
    stem = "block" if "block_0.json" in store.sizes else "block_info"
    if f"{stem}_{count}.json" in store.sizes:
        raise InputError(f"{store.place('control.json')} counts {count} blocks, but there are more")
    infos, sizes = {f"{stem}_{j}.json": j for j in range(count)}, [(0, 0)] * count
    for name, data in store.read(infos):
        with place(store.place(name)):
            record = parse_json(data)
            sizes[infos[name]] = _size(member(record, "dim"), member(record, "num_points"))
    return ConvertedSDP(str(store.path), objective, normalization, tuple(sizes), store)


def _size(rows: Any, points: Any) -> Size:
    return counted(rows, "dim", MAX_SIZE), counted(points, "num_points", MAX_POINTS)


def _json_samples(data: bytes, shapes: Sequence[Shape], precision: int) -> Samples:
    record, matrices = parse_json(data), []
    for key, (rows, columns) in zip(KEYS, shapes, strict=True):
        given = parts.as_list(member(record, key), key)
        if key == KEYS[3] and not rows:  # A constant block's odd part adds nothing.
            given = []
        table = [[text] for text in given] if key == "c" else given
        if len(table) != rows or any(len(parts.as_list(row, key)) != columns for row in table):
            raise InputError(f"{key} must be {rows}×{columns}, to fit dim, num_points and b")
        with place(key):
            texts = list(chain.from_iterable(table))
            matrices.append(decimal_matrix(texts, (rows, columns), precision))
    if unknown := record.keys() - {*KEYS, "dim", "num_points"}:
        raise InputError(f"unknown key {parts.described(min(unknown))}")
    return Samples(*matrices)


def _text_layout(store: Store) -> ConvertedSDP:
    files = dict(store.read(["objectives", "blocks.0"]))
    with place(store.place("objectives")):
        words = Words(files["objectives"])
        objective = parts.numbers([words.next(), *words.listed(MAX_VARIABLES)], "the objective")
        words.end()
    with place(store.place("blocks.0")):
        count = Words(files["blocks.0"]).count("the number of processes", MAX_BLOCKS)
    names, sizes = {f"blocks.{r}": r for r in range(count)}, dict[int, Size]()
    writers: list[list[int]] = [[] for _ in names]
    for name, data in store.read(names):
        with place(store.place(name)):
            words = Words(data)
            words.expect(count, "the number of processes")
            own, rows, degrees, *_ = (words.listed(2 * MAX_BLOCKS) for _ in range(6))
            words.end()
            if not len(own) == len(rows) == len(degrees):
                raise InputError("its lists differ in length")
            for text, size, degree in zip(own, rows, degrees, strict=True):
                writers[names[name]].append(j := counted(text, "a block", MAX_BLOCKS, 0))
                if j in sizes:
                    raise InputError(f"block {j} is listed twice")
                sizes[j] = _size(size, str(parts.integer(degree, "a degree") + 1))
    if missing := set(range(max(len(sizes), 1))) - sizes.keys():
        raise InputError(f"{store.place('blocks.*')}: block {min(missing)} is not listed")
    ordered = tuple(sizes[j] for j in range(len(sizes)))
    return ConvertedSDP(str(store.path), objective, None, ordered, store, tuple(writers))
