"""Writing the layout of SDPB 3.1, as a directory or a zip."""

import json
import os
import re
import shutil
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...exports import with_synonyms
from ...files import PathLike, atomic_open
from ...linalg.kernel import MAX_PRECISION
from ...pmp.program import PMP, PolynomialBlock, without_normalization
from ...pmp.sampled import Samples, plain_samples
from ...pmp.sampling import point_count, prefactors, sampling
from ..matrix_text import rows_of
from ..writing import DEFAULT_PRECISION, decimals, json_prefactor
from . import binary
from .converted import KEYS, ConvertedSDP
from .store import MARKS, Store, is_converted

_OWN_FILE = re.compile(
    r"(control|objectives|normalization|pmp_info|block(_info|_data)?_\d+)\.json|block_data_\d+\.bin"
    r"|objectives|(blocks|bilinear_bases|free_var_matrix|primal_objective_c)\.\d+"
)
Files = Iterator[tuple[str, bytes]]


@with_synonyms
def write_sdp(
    program: PMP | ConvertedSDP,
    path: PathLike,
    *,
    precision: int = DEFAULT_PRECISION,
    output_format: str = "bin",
    zip: bool = False,
) -> None:
    """Sample a program as `pmp2sdp` does, into a directory or a `zip`, as "bin" or "json".

    An earlier converted program at `path` is replaced. Nothing else is deleted.
    """
    check_sdp_output(path, precision, output_format, zip)
    target, files = Path(os.path.realpath(path)), _files(program, precision, output_format)
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{target.name}.{os.getpid()}.tmp")
    draft.mkdir()
    try:
        if zip:
            with (
                atomic_open(draft / "zip", binary=True) as stream,
                zipfile.ZipFile(stream, "w") as out,
            ):
                for name, content in files:
                    out.writestr(zipfile.ZipInfo(name), content)
        else:
            for name, content in files:
                (draft / name).write_bytes(content)
        _replace(target, draft / "zip" if zip else draft)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def check_sdp_output(path: PathLike, precision: int, output_format: str, zip: bool) -> None:
    """Refuse now what `write_sdp` would refuse later."""
    if output_format not in ("bin", "json"):
        raise InputError(f"outputFormat: give bin or json, not {output_format!r}")
    if not 64 <= precision <= MAX_PRECISION:
        raise InputError(f"precision must be from 64 to {MAX_PRECISION} bits, not {precision}")
    if os.path.isdir(path):
        names = set(os.listdir(path))
        own = set(filter(_OWN_FILE.fullmatch, names))
        if zip and names - own:
            raise InputError(
                f"cannot write the zip {path}: a directory there holds {min(names - own)}"
            )
        if own and not any(name.startswith("block") for name in own):
            raise InputError(f"cannot write in {path}: its {min(own)} is not part of a program")
    elif os.path.exists(path) and not _is_replaceable(path):
        raise InputError(f"cannot write {path}: it exists, and is not a converted program")


def _is_replaceable(path: PathLike) -> bool:
    is_program = is_converted(path) and bool(Store(path).sizes)
    return is_program or (os.path.isfile(path) and not os.path.getsize(path))


def _replace(target: Path, new: Path) -> None:
    """The file that marks a program goes first and comes last, so no mixture is ever read."""
    if target.is_dir():
        for name in sorted(os.listdir(target), key=lambda name: name not in MARKS):
            if _OWN_FILE.fullmatch(name):
                (target / name).unlink()
        if new.is_dir():
            for name in sorted(os.listdir(new), key=MARKS.__contains__):
                (new / name).replace(target / name)
            return
        target.rmdir()
    elif new.is_dir():
        target.unlink(missing_ok=True)
    new.replace(target)


def _files(program: PMP | ConvertedSDP, precision: int, output_format: str) -> Files:
    blocks: Iterator[tuple[int, Samples]]
    if isinstance(program, PMP):
        plain = without_normalization(program)
        objective, count = plain.objective, len(plain.objective) - 1
        sizes = [(block.size, point_count(block)) for block in plain.blocks]
        info: Any = [_info(j, block, precision) for j, block in enumerate(plain.blocks)]
        blocks = enumerate(plain_samples(block, count, precision) for block in plain.blocks)
    else:
        objective, sizes, info = program.objective, list(program.sizes), program.block_info()
        info = info and [_with_counts(block) for block in info]
        blocks = ((j, samples) for j, samples, _ in program.blocks(range(len(sizes)), precision))
    yield "control.json", _json({"num_blocks": len(sizes), "command": "sixpoint"})
    constant, *b = decimals(objective, precision)
    yield "objectives.json", _json({"constant": constant, "b": b})
    if info:
        yield "pmp_info.json", _json(info)
    if program.normalization:
        yield (
            "normalization.json",
            _json({"normalization": decimals(program.normalization, precision)}),
        )
    for j, (size, points) in enumerate(sizes):
        yield f"block_info_{j}.json", _json({"dim": size, "num_points": points})
    for j, samples in blocks:
        content = binary.encode(samples) if output_format == "bin" else _json_samples(samples)
        yield f"block_data_{j}.{output_format}", content


def _info(index: int, block: PolynomialBlock, precision: int) -> dict[str, Any]:
    sampled, (full, reduced) = sampling(block, precision), prefactors(block, precision)
    path = os.path.realpath(block.source) if os.path.isfile(block.source) else block.source
    return {
        "index": index,
        "path": path or f"block_{index}",  # SDPB's `spectrum` refuses an empty one.
        "dim": block.size,
        "prefactor": json_prefactor(full, precision),
        "reducedPrefactor": json_prefactor(reduced, precision),
        "samplePoints": decimals(sampled.points, precision),
        "sampleScalings": decimals(sampled.scalings, precision),
        "reducedSampleScalings": decimals(sampled.reduced_scalings, precision),
    }


def _with_counts(block: Any) -> Any:
    """The reader keeps all numbers as text, but these two must be bare."""
    if not isinstance(block, dict):
        return block
    return block | {k: int(block[k]) for k in ("index", "dim") if str(block.get(k)).isdecimal()}


def _json_samples(samples: Samples) -> bytes:
    tables = ([decimals(row, part.precision) for row in rows_of(part)] for part in samples)
    record: dict[str, Any] = dict(zip(KEYS, tables, strict=True))
    record["c"] = [text for (text,) in record["c"]]
    return _json({key: record[key] for key in (KEYS[2], KEYS[3], "c", "B")})


def _json(record: Any) -> bytes:
    return f"{json.dumps(record, indent=1)}\n".encode()
