"""A program of constant blocks as a `ConstantSDP`, where that leaves fewer equations to solve."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from flint import fmpq

from ..linalg.kernel import Matrices, entry_bytes
from ..parallel.team import Team
from ..sdp.constant import ConstantSDP, Entries
from .distribution import Share, assign_blocks
from .program import PMP, PolynomialBlock, lengths, without_normalization
from .sampled import Layout, block_name
from .sampling import point_count, sampling

# A run of equations: how many, their variables, and the entries of B row by row.
_Run = tuple[int, tuple[int, ...], list[fmpq]]


def is_plain_constant(block: PolynomialBlock) -> bool:
    """Whether sampling would leave the block's entries as they are, and its Y the block itself."""
    if block.degree or point_count(block) != 1:
        return False
    own = sampling(block, 64)
    return own.scalings == own.reduced_scalings == (fmpq(1),) and own.even_basis[0].is_one()


def constant_memory(layouts: Sequence[Layout], variables: int, precision: int, ranks: int) -> float:
    """A lower estimate of the bytes that one rank holds."""
    squares = [len(layout.degrees) ** 2 for layout in layouts]
    return (30 * max(sum(squares) / ranks, *squares) + 2 * variables**2) * entry_bytes(precision)


def constant_share(pmp: PMP, layouts: Sequence[Layout], precision: int, team: Team) -> Share:
    """This rank's blocks, without the zero rows that their `layouts` leave out."""
    costs = [
        300.0 + 60 * block.size**3 + 100 * sum(map(len, lengths(block).values()))
        for block in pmp.blocks
    ]
    indices = assign_blocks(costs, team.size)[team.rank]
    own = without_normalization(replace(pmp, blocks=tuple(pmp.blocks[j] for j in indices)))
    sizes, equations, count = [], {}, 0
    for j, block in zip(indices, own.blocks, strict=True):
        place = {r: k for k, r in enumerate(r for r, D in enumerate(layouts[j].degrees) if D >= 0)}
        for (r, c), entry in block.entries.items():
            if values := {i: entry[i][0] for i in sorted(entry) if entry[i]}:
                equations[count + place[c] * (place[c] + 1) // 2 + place[r]] = values
        sizes.append(len(place))
        count += len(place) * (len(place) + 1) // 2
    constants = {p: values.pop(0) for p, values in equations.items() if 0 in values}
    shapes = [(n * (n + 1) // 2, 1) for n in sizes]
    runs = list(_runs(equations, count))
    numbers = (a for _, _, entries in runs for a in entries)
    sdp = ConstantSDP(
        Entries(sizes),
        c=Matrices.sparse(shapes, list(constants), constants.values(), precision),
        B=Matrices.of([(rows, len(names)) for rows, names, _ in runs], numbers, precision) * -1,
        columns=[[i - 1 for i in names] for _, names, _ in runs],
        b=Matrices.vectors([own.objective[1:]], precision),
        b0=own.objective[0],
        block_names=[block_name(j, pmp.blocks[j]) for j in indices],
        team=team,
        sampled=True,
    )
    return Share(sdp, indices, [layouts[j] for j in indices], [])


def _runs(equations: dict[int, dict[int, fmpq]], count: int) -> Iterator[_Run]:
    rows = (equations.get(p, {}) for p in range(count))
    for names, run in groupby(rows, key=tuple):
        own = list(run)
        yield len(own), names, [a for values in own for a in values.values()]
