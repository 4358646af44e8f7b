"""One program on several ranks."""

import importlib.util
import json
import os
import random
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from places import MPIEXEC
from planted import all_close, close, planted
from programs import linear_program, planted_constant, rescaled

from sixpoint.solver.driver.checkpoints import read_checkpoint
from sixpoint.solver.driver.job import solve
from sixpoint.solver.formats import write_pmp
from sixpoint.solver.formats.build import build_pmp
from sixpoint.solver.formats.matrix_text import read_matrix
from sixpoint.solver.parallel.launcher import Launch, launch
from sixpoint.solver.parallel.team import Team
from sixpoint.solver.pmp.distribution import assign_blocks, distributed_sdp

needs_mpi = pytest.mark.skipif(
    not (MPIEXEC and importlib.util.find_spec("mpi4py")), reason="mpi4py or mpiexec is absent"
)
PLANT = planted(1, [3, 1, 2], 4, uneven=True)
SOLVE = ["-m", "sixpoint", "solve", "p.json"]
slow = pytest.mark.slow


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_pmp(PLANT.pmp, "p.json")


def on_ranks(ranks, *arguments):
    command = [MPIEXEC, "-n", str(ranks), sys.executable, *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)


def with_patch(patch):
    """The arguments for `sixpoint solve p.json` after some Python, which knows its `rank`."""
    start = "import os; from sixpoint.solver.parallel.launcher import launch; rank = launch().rank"
    end = "from sixpoint.cli import main; main()"
    return "-c", "\n".join([start, patch, end]), "solve", "p.json"


def at_step(number, rank, action):
    return with_patch(f"""
from sixpoint.solver.driver.supervisor import Supervisor
usual = Supervisor._at_step
def at_step(run, iteration):
    if (run.steps + 1, rank) == ({number}, {rank}):
        {action}
    usual(run, iteration)
Supervisor._at_step = at_step""")


def test_launchers(monkeypatch):
    step = {"SLURM_STEP_NUM_TASKS": "8", "SLURM_PROCID": "3"}
    for variables, expected in [
        ({"SLURM_NTASKS": "8", "SLURM_PROCID": "0"}, None),
        (step, None),
        (step | {"SLURM_TASK_PID": str(os.getppid())}, None),
        (step | {"SLURM_TASK_PID": str(os.getpid())}, Launch(3, 8)),
        (step | {"SIXPOINT_MPI": "1"}, Launch(3, 8)),
        (step | {"PMIX_RANK": "3"}, Launch(3, 8)),
        ({"OMPI_COMM_WORLD_SIZE": "2", "OMPI_COMM_WORLD_RANK": "1"}, Launch(1, 2)),
        (
            {"PMI_SIZE": "1", "PMI_RANK": "0", "SLURM_STEP_NUM_TASKS": "2", "SLURM_PROCID": "0"},
            None,
        ),
        ({"PMI_SIZE": "2", "PMI_RANK": "0", "SIXPOINT_MPI": "0"}, None),
    ]:
        monkeypatch.setattr(os, "environ", variables)
        assert launch() == expected
        monkeypatch.undo()


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_wrappers_pass_a_rank_on_and_drivers_and_prompts_do_not():
    Path("ask.py").write_text("from sixpoint.solver.parallel.launcher import *; print(launch())")
    ask = f"{sys.executable} ask.py; true"
    Path("wrapper").write_text(ask)
    driver = [sys.executable, "-c", f"import os; os.system({ask!r})"]
    variables = os.environ | {"PMI_SIZE": "4", "PMI_RANK": "1"}
    for command, expected in [
        (["timeout", "60", "sh", "wrapper"], Launch(1, 4)),
        (driver, None),
        (["env", "SIXPOINT_MPI=1", *driver], Launch(1, 4)),
        (["sh"], None),
        (["sh", "-c", f"sh -c 'MPI_LOCALRANKID=1 {ask}'; true"], Launch(1, 4)),
    ]:
        done = subprocess.run(command, input=ask, env=variables, capture_output=True, text=True)
        assert done.stdout == f"{expected}\n", command


@needs_mpi
@pytest.mark.parametrize(
    ("failure", "message"),
    [
        ("with team.together():\n    1 / (1 - team.rank)\n    team.sum(1)", "ZeroDivisionError"),
        ("team.rank and exit()\nwith team.together():\n    team.sum(1)", "1 ended before the"),
    ],
    ids=["error", "exit"],
)
def test_from_python_too_one_rank_ends_all_with_one_message(failure, message):
    start = "from sixpoint.solver import current_team; team = current_team()"
    result = on_ranks(3, "-c", f"{start}\n{failure}")
    assert result.returncode == 1
    assert message in result.stderr
    assert result.stderr.count('File "<string>"') - result.stderr.count("on rank 1:") == 1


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


def test_without_mpi4py_there_is_one_message():
    program = "import sys; sys.modules['mpi4py'] = None; from sixpoint.cli import main; main()"
    command = [sys.executable, "-c", program, "solve", "p.json"]
    for rank, lines in ((0, 1), (1, 0)):
        variables = os.environ | {"PMI_SIZE": "2", "PMI_RANK": str(rank)}
        result = subprocess.run(command, env=variables, capture_output=True, text=True, check=False)
        assert (result.returncode, result.stderr.count("\n")) == (2, lines)
        assert result.stderr.count("pip install 'sixpoint[mpi]'") == lines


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
def test_a_solve_with_q_by_panels():
    write_pmp(linear_program(2, 20, 100), "p.json")
    patch = "from sixpoint.solver.sdp import factors; factors.PANEL_VARIABLES = 0"
    answer, alone = json.loads(on_ranks(2, *with_patch(patch), "--json").stdout), solve("p.json")
    assert answer["iterations"] == alone.iterations
    assert close(answer["dualObjective"], alone.dual_objective, "1e-29")


@needs_mpi
@pytest.mark.parametrize("ranks", [2, *(pytest.param(n, marks=slow) for n in (1, 3, 4))])
def test_the_same_answer_on_any_number_of_ranks(ranks):
    serial = solve("p.json", out_dir="serial", write_solution="x,y,X,Y")
    result = on_ranks(ranks, *SOLVE, "--json", "-o", "spread", "--writeSolution=x,y,X,Y")
    answer = json.loads(result.stdout)
    assert (result.returncode, answer["iterations"]) == (0, serial.iterations)
    assert result.stderr.count("optimal solution") == 1
    assert close(answer["dualObjective"], PLANT.objective)
    assert sorted(os.listdir("spread")) == sorted(os.listdir("serial"))
    for path in Path("serial").glob("[xyXY]*.txt"):
        for ours, theirs in zip(read_matrix(path), read_matrix(f"spread/{path.name}"), strict=True):
            assert all_close(ours, theirs)
    ours, theirs = (
        json.loads(Path(folder, "c_minus_By/c_minus_By.json").read_text())["c_minus_By"]
        for folder in ("serial", "spread")
    )
    assert all(map(all_close, ours, theirs))


@needs_mpi
@pytest.mark.parametrize(
    ("ranks", "task"),
    [(2, "--gap=0.18641"), *(pytest.param(n, "--tol=1e-5", marks=slow) for n in (1, 2, 3))],
)
def test_the_same_gap_bound_on_any_number_of_ranks(ranks, task):
    program = """
import sixpoint.methods.banded.method
from sixpoint.cli import main
sixpoint.methods.banded.method._LARGE_LAMBDA = 2  # so that the ranks sum the trace of their blocks
main()"""
    result = on_ranks(
        ranks, "-c", program, "gap-max", "--h=0.1", "--x-matrices=all", task, "--json"
    )
    assert 0.18640 < float(json.loads(result.stdout)["bound"]) <= 0.18641


@needs_mpi
@pytest.mark.parametrize(
    ("ranks", "task"),
    [
        (3, "gap-max --h=0.1 --Lambda=4"),
        pytest.param(7, "gap-max --h=0.1 --Lambda=2", marks=slow),
        pytest.param(2, "gap-max --h=0.1 --Lambda=3", marks=slow),
        pytest.param(3, "gap-max --d=2 --dimension=0.1 --Lambda=3 --tol=1e-2", marks=slow),
        pytest.param(
            2,
            "four-point-max --d=2 --dimension=0.1 --correlator=free --triple=0.3 --gap=2.3",
            marks=slow,
        ),
        pytest.param(2, "four-point-max --h=0.4 --D1=1.8 --triple=4.2 --Lambda=3", marks=slow),
    ],
)
def test_ranks_share_the_cones_of_the_squares(ranks, task, run):
    arguments = [*task.split(), "--method=sos", "--json"]
    done = on_ranks(ranks, "-m", "sixpoint", *arguments, "--checkpoint=ck", "--certificate=c.json")
    assert done.returncode == 0, done.stderr
    alone = json.loads(run(*arguments, "--certificate=alone.json").out)
    assert close(json.loads(done.stdout)["bound"], alone["bound"], "1e-5")
    assert run("verify", "c.json").status == 0
    resumed = run(*arguments, "--checkpoint=ck", "--certificate=again.json")
    assert close(json.loads(resumed.out)["bound"], alone["bound"], "1e-5")


@needs_mpi
def test_a_killed_rank_loses_nothing_and_any_team_resumes():
    killed = on_ranks(2, *at_step(6, 1, "os.kill(os.getpid(), 9)"), "--checkpointInterval=0")
    assert killed.returncode != 0
    assert read_checkpoint("p.json.ck/checkpoint").steps == 5
    assert not Path("p.json_out/out.txt").exists()
    assert "after 5 steps" in on_ranks(3, *SOLVE, "--maxIterations=4").stderr
    solution = solve("p.json", checkpoint_dir="p.json.ck")
    assert "after 9 steps" in solution.notes[0]
    assert close(solution.dual_objective, PLANT.objective)


@needs_mpi
@slow
def test_a_signal_to_one_rank_saves_and_stops_all():
    result = on_ranks(2, *at_step(3, 1, "os.kill(os.getpid(), 15)"), "--noFinalCheckpoint")
    assert result.returncode == signal.SIGTERM
    assert read_checkpoint("p.json.ck/checkpoint").steps == 3


@needs_mpi
@pytest.mark.parametrize("rank", [pytest.param(0, marks=slow), 1])
def test_an_error_on_one_rank_ends_all_with_one_message(rank):
    result = on_ranks(2, *at_step(3, rank, "raise MemoryError"))
    assert (result.returncode, result.stderr) == (1, "sixpoint: out of memory\n")


@needs_mpi
@slow
@pytest.mark.parametrize(
    ("text", "message"),
    [(None, "cannot read p.json"), ("other", "different programs")],
)
def test_a_file_that_differs_on_one_rank(text, message):
    os.mkdir("elsewhere")
    if text:
        write_pmp(planted(2, [1], 1).pmp, "elsewhere/p.json")
    result = on_ranks(2, *with_patch("if rank: os.chdir('elsewhere')"))
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert message in result.stderr


@needs_mpi
@slow
def test_an_error_ends_ranks_that_do_not_listen():
    program = """
import time
from sixpoint.solver.parallel.mpi import current_team
team = current_team()
with team.together():
    if team.rank:
        raise OSError("it broke")
    time.sleep(600)"""
    result = on_ranks(2, "-c", program)
    assert (result.returncode, result.stderr) == (1, "sixpoint: rank 1: it broke\n")


@needs_mpi
@slow
@pytest.mark.parametrize(
    ("objective", "constraints", "status"),
    [
        ([0, 1, 1], [["1 + x^4", "-x^2", "-x^2"], [5, -1, -1]], "optimal"),
        ([0, 1, 1], [["1 + x^2", "1 + x", "-x"], [1, 0, 1]], "unbounded"),
        ([0, 1, 1], [[-1, 1, 0], [-1, -1, 0], [0, 0, 1]], "infeasible"),
    ],
)
def test_presolve_and_diagnosis_on_ranks(objective, constraints, status):
    write_pmp(build_pmp(objective, constraints), "p.json")
    assert json.loads(on_ranks(3, *SOLVE, "--json").stdout)["status"] == status


@needs_mpi
@slow
def test_text_checkpoint_and_other_strategy_on_ranks():
    options = {"write_solution": "x,y,X,Y", "max_iterations": 120, "strategy": "sdpb"}
    solve("p.json", out_dir="start", **options)
    answer = json.loads(on_ranks(4, *SOLVE, "--json", "-i", "start").stdout)
    assert close(answer["dualObjective"], PLANT.objective)
    assert answer["iterations"] == solve("p.json", initial_checkpoint_dir="start").iterations


def with_variables(variables, *arguments, hide_mpi=False):
    start = "import sys; sys.modules['mpi4py'] = None; " * hide_mpi
    command = [sys.executable, "-c", f"{start}from sixpoint.cli import main; main()", *arguments]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | variables)


@pytest.mark.parametrize("arguments", ["--version", "solve --help", "convert p.json p.xml"])
def test_mpi_is_not_started_where_ranks_share_nothing(arguments):
    step = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0"}
    done = with_variables(step, *arguments.split(), hide_mpi=True)
    assert (done.returncode, done.stderr, bool(done.stdout)) == (0, "", True)


@pytest.mark.parametrize(
    ("variables", "works"),
    [({"PMIX_RANK": "0"}, True), ({"PMIX_RANK": "1"}, False), ({"PMI_PORT": "node:1"}, False)],
)
def test_without_a_size_and_without_mpi_only_the_first_copy_writes(variables, works):
    done = with_variables(variables, "solve", "p.json", hide_mpi=True)
    assert (done.returncode, os.path.exists("p.json_out")) == (0 if works else 2, works)
    assert works or "several ranks" in done.stderr


@needs_mpi
def test_ranks_that_are_told_no_size_still_share_the_work():
    hide = "from sixpoint.solver.parallel import launcher; launcher._VARIABLES = ()"
    tell = "from sixpoint.solver import current_team; assert current_team().size == 2"
    done = on_ranks(2, *with_patch(f"{hide}; assert launch().size is None; {tell}"))
    assert (done.returncode, done.stdout.count("optimal solution")) == (0, 1), done.stderr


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


@needs_mpi
@slow
@pytest.mark.parametrize("sizes", [[5, 1, 3, 1], [7]], ids=["shared", "an idle rank"])
def test_constant_blocks_on_two_ranks(sizes):
    pmp, optimum = planted_constant(2, sizes, 5)
    write_pmp(pmp, "p.dat-s")
    run = on_ranks(2, "-m", "sixpoint", "solve", "p.dat-s", "--json")
    assert close(json.loads(run.stdout)["objective"], -optimum), run.stderr


@needs_mpi
@slow
def test_each_rank_writes_its_part_of_a_checkpoint():
    on_ranks(3, *SOLVE, "--maxIterations=4", "--checkpointInterval=0", "--noFinalCheckpoint")
    parts = sorted(Path("p.json.ck").glob("checkpoint.part.*"))
    assert len(parts) == 6  # of the newest and of the previous
    whole = solve("p.json", max_iterations=4)
    saved = solve("p.json", initial_checkpoint_dir="p.json.ck", max_iterations=0)
    assert all_close(saved.y + saved.x[0] + saved.x[2], whole.y + whole.x[0] + whole.x[2], "1e-6")

    shutil.copytree("p.json.ck", "copy")
    newest = json.loads(Path("copy/checkpoint").read_bytes().split(b"\n")[1])["header"]["parts"]
    Path("copy", newest[1][0]).unlink()
    notes = solve("p.json", checkpoint_dir="copy", max_iterations=0).notes
    assert "is incomplete" in notes[0]
    assert "after 3 steps" in notes[1]

    end = on_ranks(2, *SOLVE, "--json")
    assert "after 4 steps" in end.stderr
    assert close(json.loads(end.stdout)["objective"], PLANT.objective)
    assert len(list(Path("p.json.ck").glob("checkpoint.part.*"))) == 2 + 3


@needs_mpi
@slow
def test_ranks_without_a_common_disk_write_one_checkpoint():
    Path("node").mkdir()
    shutil.copy("p.json", "node")
    on_ranks(2, *with_patch("if rank: os.chdir('node')"), "--maxIterations=3")
    assert os.listdir("p.json.ck") == ["checkpoint"]
    assert read_checkpoint("p.json.ck/checkpoint").steps == 3


@needs_mpi
@slow
def test_each_rank_parses_only_its_own_blocks():
    write_pmp(rescaled(PLANT.pmp, 1, 3)[0], "p.json")
    patch = """
from sixpoint.solver.formats import json_scanner
from sixpoint.solver.pmp import unparsed
json_scanner._LEAST_BYTES, usual = 0, unparsed.json_tables
def counted(*arguments):
    open(f"parsed.{rank}", "a").write("x")
    return usual(*arguments)
unparsed.json_tables = counted"""
    on_ranks(2, *with_patch(patch), "--maxIterations=2")
    assert sorted(len(path.read_text()) for path in Path().glob("parsed.*")) == [1, 2]
    assert "after 2 steps" in solve("p.json", checkpoint_dir="p.json.ck").notes[0]
