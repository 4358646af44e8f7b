"""Errors, signals and checkpoints on several ranks."""

import json
import os
import shutil
import signal
from pathlib import Path

import pytest
from places import needs_mpi
from planted import all_close, close, planted
from ranks import PLANT, SOLVE, at_step, on_ranks, with_patch

from sixpoint.solver.driver.checkpoints import read_checkpoint
from sixpoint.solver.driver.job import solve
from sixpoint.solver.formats import write_pmp

slow = pytest.mark.slow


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
def test_text_checkpoint_and_other_strategy_on_ranks():
    options = {"write_solution": "x,y,X,Y", "max_iterations": 120, "strategy": "sdpb"}
    solve("p.json", out_dir="start", **options)
    answer = json.loads(on_ranks(4, *SOLVE, "--json", "-i", "start").stdout)
    assert close(answer["dualObjective"], PLANT.objective)
    assert answer["iterations"] == solve("p.json", initial_checkpoint_dir="start").iterations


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
