"""Checkpoints and scans, of this release and of 0.3.0, and what stops a run."""

import shutil
import signal
import subprocess
import sys

import pytest
from places import MPIEXEC, SAMPLES, needs_mpi

from sixpoint import InputError, read_scan, scan
from sixpoint.scalars import Context, Truncation, decide, gap_bound, island, one_scalar
from sixpoint.solver.formats.point_file import read_points, write_points

TINY, FIELD = Truncation(3, 2, "0:2"), one_scalar(3, "0.6")


@pytest.fixture(autouse=True)
def sigterm_interrupts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    usual = signal.signal(signal.SIGTERM, signal.default_int_handler)
    yield
    signal.signal(signal.SIGTERM, usual)


def context(progress=None, **options):
    return Context(threads=1, checkpoint="run.ck", progress=progress, **options)


def signal_at(words, number=signal.SIGTERM):
    return lambda line: words in line and signal.raise_signal(number)


def gaps(gap):
    return one_scalar(3, "0.6", gap=gap)


@pytest.mark.parametrize("version", [1, 3])
def test_a_search_goes_on_from_a_stored_checkpoint(version):
    shutil.copy(SAMPLES / f"scalars_v{version}.ck", "run.ck")
    steps, fresh = [], gap_bound(FIELD, TINY, Context(threads=1))
    resumed = gap_bound(FIELD, TINY, context(steps.append))
    assert resumed.bound == fresh.bound
    if version == 1:
        assert "between 2.0613982 and 2.0613983; checked again, this has changed" in resumed.note
    else:
        assert (resumed.note, sum(", step " in line for line in steps) < 10) == ("", True)
    others = (one_scalar(3, "0.7"), TINY), (FIELD, Truncation(5, 2, "0:2"))
    for other, words in zip(others, ("another statement", "truncation = Λ = 3"), strict=True):
        with pytest.raises(InputError, match=f"is a checkpoint for {words}"):
            gap_bound(*other, context())


@pytest.mark.slow
def test_an_old_checkpoint_with_the_old_defaults_opens_and_its_result_may_stand():
    fresh = gap_bound(FIELD, Truncation(3), Context(threads=1), tol="1e-3")
    stored = read_points(SAMPLES / "scalars_v1.ck")
    stored.header["truncation"] = "Λ = 3, κ = 12, spins 0:26,49,50"
    stored.header["facts"]["own"] = {"low": str(fresh.not_excluded), "high": str(fresh.bound)}
    write_points("run.ck", stored.header, stored.points)
    resumed = gap_bound(FIELD, Truncation(3), context(), tol="1e-3")
    assert (resumed.bound, resumed.note.endswith("this stands")) == (fresh.bound, True)
    with pytest.raises(InputError, match="choice of kappa and spins"):
        gap_bound(FIELD, Truncation(3, spins="0:26,49,50"), context())


def test_an_old_scan_is_checked_again_and_its_changes_are_told():
    def again():
        options = {"Lambda": 3, "kappa": 2, "spins": "0:4", "workers": 1}
        return scan("scalars-gap", "s.csv", d=2, dimension="0.2", **options)

    shutil.copy(SAMPLES / "scan_scalars_gap_v1.csv", "s.csv")
    (change,) = again().changed
    assert change.endswith("the bound is 1.3273713, where release 0.3.0 had 1.327045")
    assert [row["pole_error"] is None for row in read_scan("s.csv").rows] == [True, False]
    assert again().computed == 0


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_saves_a_verdict(number):
    whole = decide(gaps(3), TINY, Context(threads=1))
    with pytest.raises(KeyboardInterrupt):
        decide(gaps(3), TINY, context(signal_at("step 6:", number)))
    assert read_points("run.ck").header["iterations"] == 6
    resumed = decide(gaps(3), TINY, context())
    assert abs(resumed.navigator - whole.navigator) < 1e-10
    assert resumed.iterations <= whole.iterations + 3


def test_added_spins_are_saved():
    def ask(progress=None):
        return gap_bound(FIELD, Truncation(5, 4, "0:2"), context(progress), tol=0.1, add_spins=True)

    with pytest.raises(KeyboardInterrupt):
        ask(signal_at("gap 2.8"))
    assert 4 in read_points("run.ck").header["refinement"][1]
    assert ask().spin_test.failures == ()


@pytest.mark.parametrize("words", ["solving at the start", "to the tip: at"])
def test_a_signal_saves_a_dive_and_its_cold_start(words):
    def tip(progress):
        return island(gaps, [3], TINY, context(progress), direction=[1], tol="1e-5")

    with pytest.raises(KeyboardInterrupt):
        tip(signal_at(words))
    lines = []
    assert float(tip(lines.append).parameters[0]) == pytest.approx(2.0611088, abs=1e-4)
    assert lines[0].startswith("resuming from the checkpoint, after")
    assert read_points("run.ck").header["facts"]["positions"].keys() == {"last", "restart"}


def test_a_budget_is_kept_and_named():
    few = Context(threads=1, max_steps=5)
    spent = "the budget of 5 steps is spent"
    assert decide(gaps(3), TINY, few).cause == spent
    assert gap_bound(FIELD, TINY, few).cause.endswith(spent)
    assert island(gaps, [3], TINY, few, direction=[1]).status == spent


RANKS = """
from sixpoint.scalars import *
from sixpoint.solver.parallel.mpi import current_team
team = current_team()
def progress(line):
    if {fails} and team.rank == 1 and "step 3" in line:
        raise ValueError("rank 1 broke")
context = Context(team=team, threads=1, progress=progress)
few = Truncation(5, 4, "0:2")
try:
    result = gap_bound(one_scalar(3, "0.6"), few, context, tol=0.01, add_spins=True)
    print(float(result.bound), flush=True)
except Exception as error:
    print(error, flush=True)
"""


@needs_mpi
@pytest.mark.slow
@pytest.mark.parametrize("fails", [False, True])
def test_ranks_add_spins_together_and_fail_together(fails):
    command = [MPIEXEC, "-n", "2", sys.executable, "-c", RANKS.format(fails=fails)]
    out = subprocess.run(command, capture_output=True, text=True, timeout=200).stdout
    alone = gap_bound(FIELD, Truncation(5, 4, "0:2"), Context(threads=1), tol=0.01, add_spins=True)
    assert out.count("rank 1 broke" if fails else str(float(alone.bound))) == 2
