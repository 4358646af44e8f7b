"""The same answers on any number of ranks."""

import json
import os
from pathlib import Path

import pytest
from places import needs_mpi
from planted import all_close, close
from programs import linear_program, planted_constant, rescaled
from ranks import PLANT, SOLVE, on_ranks, with_patch

from sixpoint.solver.driver.job import solve
from sixpoint.solver.formats import write_pmp
from sixpoint.solver.formats.build import build_pmp
from sixpoint.solver.formats.matrix_text import read_matrix

slow = pytest.mark.slow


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
@pytest.mark.parametrize("sizes", [[5, 1, 3, 1], [7]], ids=["shared", "an idle rank"])
def test_constant_blocks_on_two_ranks(sizes):
    pmp, optimum = planted_constant(2, sizes, 5)
    write_pmp(pmp, "p.dat-s")
    run = on_ranks(2, "-m", "sixpoint", "solve", "p.dat-s", "--json")
    assert close(json.loads(run.stdout)["objective"], -optimum), run.stderr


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
