"""One program's blocks, spread over a team so that each rank builds and keeps only its own."""

import heapq
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from flint import fmpq

from ..linalg.kernel import Matrices, entry_bytes, overlapped
from ..parallel.team import Team
from ..sdp.problem import SDP
from .program import PMP, PolynomialBlock, block_eliminator, without_normalization
from .sampled import Layout, SampledBlock, Trim, assemble, block_name, sample_block

_MANY_BLOCKS = 50  # with this many each, the ranks are even without trades


@dataclass(frozen=True)
class Share:
    """A rank's part of an SDP: its block i is the program's block `indices[i]`."""

    sdp: SDP
    indices: list[int]
    layouts: list[Layout]
    omitted: list[Matrices]  # as in `SampledBlock`


def distributed_sdp(
    header: PMP,
    block: Callable[[int], PolynomialBlock],
    costs: Sequence[float],
    precision: int,
    *,
    trim: Trim,
    team: Team,
    eliminated: int | None = None,
    overlap: bool = False,
) -> Share:
    """This rank's share of the program with the blocks `block(0)` … `block(len(costs) − 1)`.

    `header` gives the objective and the normalization; its blocks are ignored. `block` is called
    for this rank's blocks alone. All ranks must give the same costs, in any unit.
    `eliminated` is the variable that the normalization is solved for. `overlap` samples two blocks
    at a time, which pays if they are large.
    """
    indices = assign_blocks(costs, team.size)[team.rank]
    eliminate, names = block_eliminator(header, eliminated), {}

    def sample(j: int) -> SampledBlock:
        own = eliminate(block(j))
        names[j] = block_name(j, own)
        return sample_block(own, precision, trim=trim)

    sampled = overlapped(sample, indices) if overlap else list(map(sample, indices))
    objective = without_normalization(replace(header, blocks=()), eliminated).objective
    return share_of(indices, sampled, [names[j] for j in indices], objective, precision, team)


def share_of(
    indices: list[int],
    blocks: Sequence[SampledBlock],
    names: Sequence[str],
    objective: Sequence[fmpq],
    precision: int,
    team: Team,
) -> Share:
    sdp = replace(assemble(blocks, names, objective, precision), team=team)
    return Share(sdp, indices, [part.layout for part in blocks], [part.omitted for part in blocks])


def assign_blocks(costs: Sequence[float], ranks: int) -> list[list[int]]:
    """The blocks of each rank: the costliest first, each to the rank with the least so far.

    Trades then even out what is left.
    """
    shares: list[list[int]] = [[] for _ in range(ranks)]
    loads = [(0.0, rank) for rank in range(ranks)]
    for j in sorted(range(len(costs)), key=lambda j: -costs[j]):
        load, rank = loads[0]
        heapq.heapreplace(loads, (load + costs[j], rank))
        shares[rank].append(j)
    if len(costs) < _MANY_BLOCKS * ranks:
        _even_out(shares, costs)
    return [sorted(share) for share in shares]


def _even_out(shares: list[list[int]], costs: Sequence[float]) -> None:
    """The busiest rank gives a block to the idlest, or trades one, while that helps."""
    loads = [sum(costs[j] for j in share) for share in shares]
    while True:
        busy, idle = loads.index(max(loads)), loads.index(min(loads))
        excess = loads[busy] - loads[idle]
        returns = [(0.0, []), *((costs[k], [k]) for k in shares[idle])]
        trades = [(costs[j] - cost, j, back) for j in shares[busy] for cost, back in returns]
        useful = [
            trade for trade in trades if abs(excess - 2 * trade[0]) < excess - 1e-14 * loads[busy]
        ]
        if not useful:
            return
        moved, j, back = min(useful, key=lambda trade: abs(excess - 2 * trade[0]))
        shares[busy] = [k for k in shares[busy] if k != j] + back
        shares[idle] = [k for k in shares[idle] if k not in back] + [j]
        loads[busy], loads[idle] = loads[busy] - moved, loads[idle] + moved


def layout_cost(layout: Layout, columns: int) -> float:
    """About the multiply-adds that one iteration spends on a block."""
    rows = sum(layout.samples.values())
    cones = sum(sum(layout.basis_sizes(parity)) ** 3 for parity in (0, 1))
    factors = rows * (rows**2 + rows * columns + columns**2) / 2  # of S, L⁻¹B and Q
    # Assembling S, and its products with vectors, cost hundreds of fast multiply-adds an entry.
    return float(factors + 300 * rows * (rows + columns) + 60 * cones)


def solver_memory(
    blocks: Iterable[tuple[Layout, int]], variables: int, precision: int, ranks: int
) -> float:
    """A lower estimate of the bytes that one rank holds, for blocks with this many columns."""
    numbers = 0.0
    for layout, columns in blocks:
        rows = sum(layout.samples.values())
        cones = sum(sum(layout.basis_sizes(parity)) ** 2 for parity in (0, 1))
        numbers += rows * (2 * rows + columns) + 15 * cones
    return (numbers / ranks + 4 * variables**2) * entry_bytes(precision)
