"""The spectrum without the polynomials: from pmp_info.json and c − By, as SDPB 3.1 finds it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from flint import arb, arb_poly, fmpq, fmpq_poly

from ..errors import InputError, place
from ..exact import working_precision
from ..files import PathLike, read_bytes
from ..formats import parts
from ..formats.json_reader import parse_prefactor
from ..formats.sdp.converted import counted, member, parse_json, read_sdp
from ..formats.sdp.store import is_converted
from ..pmp.program import MAX_SIZE, PMP, PolynomialBlock
from ..pmp.sampled import Layout
from ..pmp.sampling import check_sampling, rounded


def read_block_info(path: PathLike) -> list[Any]:
    """pmp_info.json, given as a file, as a file inside an archive, or by its converted program."""
    path = Path(path)
    if path.parent.is_file():
        path = path.parent
    if not is_converted(path):
        content = read_bytes(path)
        with place(str(path)):
            return parts.as_list(parse_json(content), "the file")
    if (info := read_sdp(path).block_info()) is None:
        raise InputError(
            f"{path} has no pmp_info.json, so its sample points are unknown; give the files that "
            "it was converted from"
        )
    return info


def at_solution(
    info_path: PathLike, slack_path: PathLike, precision: int
) -> tuple[PMP, list[fmpq]]:
    """A program and a y at which each block is the interpolant G of (c − By)/w."""
    info, content = read_block_info(info_path), read_bytes(slack_path)
    with place(str(slack_path)):
        slack = parts.as_list(member(parse_json(content), "c_minus_By"), "c_minus_By")
        if len(slack) != len(info):
            raise InputError(f"it has {len(slack)} blocks, but {info_path} has {len(info)}")
    blocks = []
    for j, (record, values) in enumerate(zip(info, slack, strict=True)):
        with place(f"{info_path} with {slack_path}: block {j}"):
            blocks.append(_block(record, parts.as_list(values, "c_minus_By"), precision))
    return PMP((fmpq(0), fmpq(0)), tuple(blocks)), [fmpq(1)]


def _block(record: Any, texts: Sequence[Any], precision: int) -> PolynomialBlock:
    size = counted(member(record, "dim"), "dim", MAX_SIZE)
    points, weights = (
        parts.numbers(member(record, key), key) for key in ("samplePoints", "reducedSampleScalings")
    )
    K, values = len(points), parts.numbers(texts, "c_minus_By")
    if len(values) != K * size * (size + 1) // 2:
        raise InputError(f"c − By has {len(values)} values, not {K * size * (size + 1) // 2}")
    entries: dict[tuple[int, int], dict[int, fmpq_poly]] = {}
    block = PolynomialBlock(
        size,
        K - 1,
        entries,
        parse_prefactor(member(record, "reducedPrefactor")),
        sample_points=points,
        sample_scalings=weights,
        source=str(record.get("path", "")),
    )
    check_sampling(block)
    # The solver may have had fewer bits than are asked for here.
    bits = min(precision, max(64, 3 * max(map(len, texts))))
    for index, (r, c) in enumerate(Layout(K, (0,) * size).samples):
        G = _interpolant(points, weights, values[index * K : (index + 1) * K], bits)
        # A constant has no scale of its own. Adding and taking away 1/w gives it SDPB's.
        unit = fmpq_poly([1 / weights[0] if K == 1 and r == c and G else 0])
        entries[r, c] = {i: p for i, p in enumerate((G + unit, -unit)) if p}
    return block


def _interpolant(
    points: Sequence[fmpq], weights: Sequence[fmpq], values: Sequence[fmpq], bits: int
) -> fmpq_poly:
    """Leading coefficients that are only rounding error are dropped: they decide large x."""
    with working_precision(2 * bits + 16 * len(points)):
        nodes = [arb(x) for x in points]
        samples = [arb(value) / w for value, w in zip(values, weights, strict=True)]
        coefficients = arb_poly.interpolate(nodes, samples, "newton").coeffs()
        sizes = [abs(c.mid()) * arb(max(*points, fmpq(1))) ** n for n, c in enumerate(coefficients)]
        noise = max((size.mid() for size in sizes), default=arb(0)) / arb(2) ** (bits // 2)
        degree = max((n for n, size in enumerate(sizes) if size > noise), default=-1)
    return fmpq_poly([rounded(c, 2 * bits) for c in coefficients[: degree + 1]])
