"""What `solve` needs of a program, whether it has polynomials or only samples.

Either kind of `Source` has the `layouts` of all blocks, in SDPB's form. Its `fingerprint` is known
once `share` has been called, and all ranks must ask for it. Its `outline` is what the ranks
compare, to see that they have the same program.
"""

import hashlib
import os
from collections.abc import Iterable, Sequence
from math import comb

from flint import fmpq

from ..errors import InputError
from ..files import PathLike
from ..formats.conversion import read_program
from ..formats.sdp.converted import ConvertedSDP
from ..machine import check_memory
from ..parallel.team import Team
from ..pmp.constant import constant_memory, constant_share, is_plain_constant
from ..pmp.distribution import (
    Share,
    assign_blocks,
    distributed_sdp,
    layout_cost,
    share_of,
    solver_memory,
)
from ..pmp.fingerprint import fingerprint
from ..pmp.program import PMP, lengths, z_from_y
from ..pmp.sampled import Layout, Trim, from_samples, trimmed_layout
from ..pmp.unparsed import Unparsed

Problem = PMP | ConvertedSDP | PathLike | Sequence[PathLike]


class Polynomials:
    def __init__(self, pmp: PMP) -> None:
        self.pmp, self.layouts = pmp, [trimmed_layout(block, False) for block in pmp.blocks]
        entries = enumerate(block.entries for block in pmp.blocks)
        self._unparsed = {j: own for j, own in entries if isinstance(own, Unparsed)}
        self._own, self._team = list[int](), Team()

    def share(self, precision: int, trim: Trim, team: Team) -> Share:
        share = self._share(precision, trim, team)
        self._own, self._team = share.indices, team
        return share

    def _share(self, precision: int, trim: Trim, team: Team) -> Share:
        pmp, variables = self.pmp, len(self.pmp.objective) - 1
        layouts = [trimmed_layout(block, trim) for block in pmp.blocks]
        # Only the adaptive strategy trims, and only it may leave SDPB's direction.
        is_constant = trim is True and all(map(is_plain_constant, pmp.blocks))
        if is_constant and variables < sum(comb(block.size + 1, 2) for block in pmp.blocks):
            _check_memory(constant_memory(layouts, variables, precision, team.size), precision)
            return constant_share(pmp, layouts, precision, team)
        widths = (len(set().union(*lengths(block).values())) for block in pmp.blocks)
        costs = _costs(list(zip(layouts, widths, strict=True)), variables, precision, team)
        block, large = pmp.blocks.__getitem__, 2 * len(self._unparsed) > len(pmp.blocks)
        return distributed_sdp(pmp, block, costs, precision, trim=trim, team=team, overlap=large)

    def fingerprint(self) -> str:
        own = {j: self._unparsed[j].residues() for j in self._own if j in self._unparsed}
        return fingerprint(
            self.pmp, {j: x for part in self._team.gather(own) for j, x in part.items()}
        )

    def outline(self) -> object:
        return fingerprint(self.pmp, {j: [own.checksum] for j, own in self._unparsed.items()})

    def z(self, y: Sequence[fmpq]) -> tuple[fmpq, ...]:
        return z_from_y(self.pmp, y)


class Converted:
    pmp = None

    def __init__(self, program: ConvertedSDP) -> None:
        self._program, self._digests = program, dict[int, str]()
        self.layouts = [Layout(K, (K - 1,) * size) for size, K in program.sizes]

    def share(self, precision: int, trim: Trim, team: Team) -> Share:
        program, count = self._program, len(self._program.objective)
        costs = _costs([(layout, count) for layout in self.layouts], count, precision, team)
        indices, blocks, digests = assign_blocks(costs, team.size)[team.rank], {}, {}
        for j, samples, digests[j] in program.blocks(indices, precision):
            blocks[j] = from_samples(program.sizes[j][0], samples)
        self._digests = self._digests or {
            j: x for own in team.gather(digests) for j, x in own.items()
        }
        own, names = [blocks[j] for j in indices], [f"block {j}" for j in indices]
        return share_of(indices, own, names, program.objective, precision, team)

    def fingerprint(self) -> str:
        content = list(map(str, self._program.objective)), sorted(self._digests.items())
        return hashlib.sha256(repr(content).encode()).hexdigest()

    def outline(self) -> object:
        return self._program.sizes

    def z(self, y: Sequence[fmpq]) -> tuple[fmpq, ...]:
        return z_from_y(PMP(self._program.objective, (), self._program.normalization), y)


Source = Polynomials | Converted


def source_of(problem: Problem, max_num_poles: int | None = None) -> Source:
    if not isinstance(problem, PMP | ConvertedSDP):
        problem = read_program(paths_of(problem), max_num_poles)
    elif max_num_poles is not None:
        raise InputError("max_num_poles is for files; in a PMP, each constraint has its own")
    if isinstance(problem, ConvertedSDP):
        return Converted(problem)
    if not problem.blocks:
        raise InputError("there is no block to keep positive")
    return Polynomials(problem)


def paths_of(problem: Problem) -> list[PathLike]:
    """None for a program that is in memory."""
    if isinstance(problem, PMP | ConvertedSDP):
        return []
    paths = (
        list(problem)
        if isinstance(problem, Iterable) and not isinstance(problem, str)
        else [problem]
    )
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        raise InputError("the problem must be a PMP, a path, or a list of paths")
    return paths


def _costs(
    sizes: Sequence[tuple[Layout, int]], variables: int, precision: int, team: Team
) -> list[float]:
    _check_memory(solver_memory(sizes, variables, precision, team.size), precision)
    return [layout_cost(*size) for size in sizes]


def _check_memory(needed: float, precision: int) -> None:
    check_memory(needed, f"at {precision} bits, the program", "use more ranks or fewer bits")
