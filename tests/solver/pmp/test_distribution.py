"""Which rank gets which blocks."""

import random

from ranks import PLANT

from sixpoint.solver.parallel.team import Team
from sixpoint.solver.pmp.distribution import assign_blocks, distributed_sdp


def test_blocks_are_balanced():
    rng = random.Random(0)
    for _ in range(100):
        costs, ranks = [rng.random() ** 3 for _ in range(rng.randint(1, 30))], rng.randint(1, 8)
        shares = assign_blocks(costs, ranks)
        assert sorted(j for share in shares for j in share) == list(range(len(costs)))
        loads = [sum(costs[j] for j in share) for share in shares]
        heaviest = shares[loads.index(max(loads))]
        assert max(loads) - min(loads) <= min(costs[j] for j in heaviest) + 1e-12


def test_trades_even_out_the_loads():
    assert sorted(assign_blocks([3, 3, 2, 2, 2], 2)) == [[0, 1], [2, 3, 4]]


def test_a_rank_builds_only_its_own_blocks():
    second, built = Team(), []
    second.rank, second.size = 1, 2

    def block(j):
        built.append(j)
        return PLANT.pmp.blocks[j]

    share = distributed_sdp(PLANT.pmp, block, [2, 9, 3], 128, trim=True, team=second)
    assert built == share.indices == [0, 2]
    assert share.sdp.block_names == ["block 0", "block 2"]
