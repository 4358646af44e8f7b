"""What the ranks compute together."""

import pytest
from places import needs_mpi
from ranks import on_ranks

slow = pytest.mark.slow


@needs_mpi
def test_ranks_on_one_machine_share_its_memory():
    program = """
from sixpoint.solver import InputError, current_team, machine
whole, team = machine.available_memory(), current_team()
machine.check_memory(0.49 * whole, "this", "")
try:
    machine.check_memory(0.51 * whole, "that", "")
except InputError as error:
    print(error)"""
    assert on_ranks(2, "-c", program).stdout.count("each of the 2 ranks on this machine") == 2


@needs_mpi
def test_sums_are_exact_and_the_same_on_every_rank():
    program = """
from sixpoint.solver.linalg.kernel import Matrices
from sixpoint.solver.parallel.mpi import current_team
team = current_team()
for n in (0, 2, 71):
    def scaled(factor):
        return Matrices.of([(n, n), (1, 1)], [factor * i for i in range(n * n + 1)], 128)
    assert team.total(scaled(team.rank + 1)).entries() == scaled(6).entries()
    square = scaled(team.rank + 1).select([0])
    found, = team.total(square, lower_only=True).entries()
    assert all(found[i * n + j] == 6 * (i * n + j) for i in range(n) for j in range(i + 1))
from flint import fmpq
terms = [[2**190, -1, 0, fmpq(-3, 2**200)], [5, 1, 0, fmpq(1, 2**201)], [-(2**190), 0, 0, 0]]
found = team.total(Matrices.vectors([terms[team.rank]], 192)).entries()
assert found == [[5, 0, 0, fmpq(-5, 2**201)]]
assert team.maxima([team.rank, -team.rank]) == [2, 0]
assert team.gather("x" * 900 * team.rank) == ["", "x" * 900, "x" * 1800]
assert team.scatter("abc") == "abc"[team.rank]
print(*team.collect(team.rank), end="")"""
    result = on_ranks(3, "-c", program)
    assert (result.returncode, result.stdout, result.stderr) == (0, "0 1 2", "")


@needs_mpi
@pytest.mark.parametrize("ranks", [3, pytest.param(2, marks=slow), pytest.param(8, marks=slow)])
def test_q_by_panels_has_the_same_factor_and_fails_on_all_ranks_alike(ranks):
    program = """
import random
from sixpoint.solver.linalg.columns import Columns
from sixpoint.solver.linalg.fixed import InverseCholesky
from sixpoint.solver.linalg.kernel import Matrices
from sixpoint.solver.parallel.mpi import current_team
team, rng, N = current_team(), random.Random(0), 43
def factor(blocks, *shared):
    B = Matrices.join([Matrices.zeros([], 256), *(block for block, _ in blocks)])
    one = Matrices.identity([rows for rows, _ in B.shapes], 256)
    C = InverseCholesky.of(one, [0] * len(B), 80).T.cross(B, [90] * len(B), 70)
    return Columns([own for _, own in blocks], N).factorised_gram(C, 30, 50, *shared)
def block(rows, width):
    entries = [rng.randint(-99, 99) << rng.randint(0, 9) for _ in range(rows * width)]
    return Matrices.of([(rows, width)], entries, 256), rng.sample(range(N), width)
shared = team.maxima, team.add_up, (team.rank, team.size)
blocks = [block(9, N), block(40, 35), block(3, 2), block(30, N), block(20, 17)]
whole, own = factor(blocks), factor(blocks[team.rank :: team.size], *shared)
v = Matrices.vectors([range(N)], 256)
assert own.pivots == whole.pivots and max(team.gather(own.log_conditions)) == whole.log_conditions
expected = [x for i, x in enumerate(whole.times(v).entries()[0]) if i // 8 % team.size == team.rank]
assert own.times(v).entries() == [expected]
assert (team.total(own.solve(v)) - whole.solve(v)).max_abs() < whole.solve(v).max_abs() / 2**50
for rows in 5, 30, 42:
    singular = [block(rows, N)][team.rank :]
    assert [-1] in team.gather(factor(singular, *shared).log_conditions)
print("agreed")"""
    done = on_ranks(ranks, "-c", program)
    assert (done.returncode, done.stdout.count("agreed")) == (0, ranks), done.stderr


@needs_mpi
def test_long_messages_go_in_pieces():
    script = """
import random
from sixpoint.solver.parallel import mpi
mpi.MAX_MESSAGE_BYTES = 3000
team = mpi.current_team()
texts = [random.Random(r).randbytes(size) for r, size in enumerate((20_001, 0, 3000))]
assert team.gather(texts[team.rank]) == texts
assert team.collect(texts[team.rank]) == ([] if team.rank else texts)
assert team.scatter(texts[::-1]) == texts[2 - team.rank]
print("agreed")"""
    done = on_ranks(3, "-c", script)
    assert (done.returncode, done.stdout.count("agreed")) == (0, 3), done.stderr
