"""Signals, and errors on one rank, for the six-point calls and for skydiving."""

import json
import os
import signal
import subprocess
import sys
from fractions import Fraction

import pytest
from dive_families import ONE_THREAD, coupled, quartic
from places import CHECKOUT, MPIEXEC, needs_mpi

from sixpoint import Above, Banded, Context, SearchInterrupted, Squares, Statement, decide, gap_max
from sixpoint.solver.formats.point_file import read_points
from sixpoint.solver.skydiving import skydive
from sixpoint.solver.skydiving.centring import Tally

SIGNALS = pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])


@pytest.fixture(autouse=True)
def sigterm_interrupts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    usual = signal.signal(signal.SIGTERM, signal.default_int_handler)
    yield
    signal.signal(signal.SIGTERM, usual)


def signal_at(words, number=signal.SIGTERM):
    return lambda line: words in line and signal.raise_signal(number)


def python(code, ranks=1):
    launcher = [MPIEXEC, "-n", str(ranks)] if ranks > 1 else []
    paths = [str(CHECKOUT / "tests" / "support"), *filter(None, [os.environ.get("PYTHONPATH")])]
    return subprocess.run(
        [*launcher, sys.executable, "-c", code],
        capture_output=True,
        text=True,
        timeout=120,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(paths)},
    )


@SIGNALS
@pytest.mark.parametrize("step", [2, 6])
def test_a_signal_saves_a_cold_start(number, step):
    statement, method = Statement("0.1", [Above("0.19")]), Squares(3)
    whole, progress = decide(statement, method), signal_at(f"step {step}:", number)
    with pytest.raises(SearchInterrupted):
        decide(statement, method, Context(checkpoint="run.ck", progress=progress))
    assert read_points("run.ck").header["iterations"] == step
    resumed = decide(statement, method, Context(checkpoint="run.ck"))
    assert resumed.verdict == whole.verdict
    assert resumed.iterations <= whole.iterations + 2


def test_a_signal_saves_a_coarse_search(monkeypatch):
    monkeypatch.setattr(Banded, "coarse", lambda _: Squares(2))
    with pytest.raises(SearchInterrupted):
        gap_max("0.1", tol="0.01", checkpoint="run.ck", progress=signal_at("step 5:"))
    lines = []
    found = gap_max("0.1", tol="0.01", checkpoint="run.ck", progress=lines.append)
    assert lines[0] == "resuming from the checkpoint, after 5 steps"
    assert found.bound == Fraction("0.187")


def test_without_a_handler_sigterm_saves_and_ends_the_process():
    done = python("""
import signal, sixpoint
stop = lambda line: "step 4:" in line and signal.raise_signal(signal.SIGTERM)
sixpoint.gap_max("0.1", method="sos", checkpoint="run.ck", progress=stop)""")
    assert (done.returncode, done.stderr) == (-signal.SIGTERM, "")
    assert read_points("run.ck").header["iterations"] == 4


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
@pytest.mark.parametrize("checkpoint", [[], ["--checkpoint=run.ck"]])
def test_a_command_prints_what_it_knows(run, monkeypatch, number, status, checkpoint):
    monkeypatch.setattr(Context, "report", lambda _, line: signal_at("gap 0.18", number)(line))
    done = run("gap-max", "--h=0.1", "--method=sos", "--Lambda=3", "--json", *checkpoint)
    assert done.status == status
    assert json.loads(done.out)["verdict"] == "undecided"
    assert os.path.exists("run.ck") == bool(checkpoint)


@SIGNALS
def test_a_signal_saves_the_first_descent_of_a_dive(number, monkeypatch):
    whole, add = skydive(quartic, [1], settings=ONE_THREAD), Tally.add

    def signalling(tally, system):
        if tally.count == 3:
            signal.raise_signal(number)
        add(tally, system)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Tally, "add", signalling)
        skydive(quartic, [1], settings=ONE_THREAD, checkpoint="dive.ck")
    assert not read_points("dive.ck").header["centred"]
    resumed = skydive(quartic, [1], settings=ONE_THREAD, checkpoint="dive.ck")
    assert abs(resumed.parameters[0] - whole.parameters[0]) < 1e-12
    assert resumed.path[0].factorisations < whole.path[0].factorisations


TEAM = """
from dive_families import coupled
from sixpoint import gap_max
from sixpoint.solver.parallel.mpi import current_team
from sixpoint.solver.skydiving import DiveOptions, skydive
team = current_team()
def fail(_):
    if team.rank == 1:
        raise ValueError("one rank fails")
"""


@needs_mpi
@pytest.mark.slow
@pytest.mark.parametrize(
    "call",
    [
        "gap_max('0.1', team=team, progress=fail)",
        "skydive(coupled, [1] * 3, team=team, on_step=fail)",
    ],
)
def test_an_error_on_one_rank_ends_all_with_one_message(call):
    done = python(TEAM + call, ranks=2)
    assert done.returncode
    assert "ValueError: one rank fails" in done.stderr
    assert done.stderr.count(", in <module>") == 1  # A note adds the failing rank's frames.


@needs_mpi
@pytest.mark.slow
@pytest.mark.parametrize("ranks", [2, 3])
def test_a_team_begins_a_dive_that_one_process_ends(ranks):
    call = (
        "skydive(coupled, [1] * 3, team=team, checkpoint='d.ck', options=DiveOptions(max_steps=5))"
    )
    assert python(TEAM + call, ranks).returncode == 0
    steps, alone = [], skydive(coupled, [1] * 3, settings=ONE_THREAD)
    resumed = skydive(coupled, [1] * 3, checkpoint="d.ck", on_step=steps.append)
    assert steps[0].step == 5
    assert abs(steps[0].parameters[0] - alone.path[5].parameters[0]) < 1e-6
    assert abs(resumed.parameters[0] - alone.parameters[0]) < 1e-12
