"""Scans in worker processes and on MPI ranks, and what signals leave behind."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from signal import SIGINT, SIGKILL, SIGTERM

import pytest
from places import MPIEXEC, needs_mpi

from sixpoint import ComputationError
from sixpoint.scans.table import read_scan
from sixpoint.scans.workers import Pool, Process

needs_proc = pytest.mark.skipif(not Path("/proc/self/stat").exists(), reason="there is no /proc")
SCAN = [sys.executable, "-m", "sixpoint", "scan", "gap-max", "--method", "sos", "-o", "s.csv"]
# Two quick points, and then two that take many minutes.
ENDLESS = [*SCAN, "--h", "0.1,0.2", "--Lambda", "1,10"]


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def finish(*command):
    return subprocess.run(command, capture_output=True, text=True, timeout=120)


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def descendants(pid):
    lists = (path.read_text().split() for path in Path(f"/proc/{pid}/task").glob("*/children"))
    children = [int(child) for found in lists for child in found]
    return children + [pid for child in children for pid in descendants(child)]


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@contextmanager
def after_two_points(*command):
    process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True)
    try:
        wait_for(lambda: Path("s.csv").exists() and Path("s.csv").read_text().count("\n") == 3)
        family = descendants(process.pid)
        yield process
        assert family
        wait_for(lambda: not any(map(alive, family)))
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, SIGKILL)
        process.communicate()


def test_a_dead_worker_costs_one_task():
    with Pool([Process()]) as pool:
        first, dying, second = (
            pool.submit(os.getpid),
            pool.submit(os._exit, 3),
            pool.submit(os.getpid),
        )
        with pytest.raises(ComputationError, match="exit status 3"):
            dying.result()
        assert len({first.result(), second.result(), os.getpid()}) == 3


@needs_proc
@pytest.mark.parametrize(("how", "status"), [(SIGINT, 130), (SIGTERM, 143), (SIGKILL, -9)])
def test_no_worker_outlives_the_scan(how, status):
    with after_two_points(*ENDLESS, "-j", "2") as process:
        # A terminal and a scheduler signal the workers too.
        (os.kill if how == SIGKILL else os.killpg)(process.pid, how)
        errors = process.communicate(timeout=60)[1]
    assert "Traceback" not in errors
    assert process.returncode == status
    assert [row["status"] for row in read_scan("s.csv").rows] == ["done", "done"]
    assert "2 done; 0 of 2 computed" in finish(*SCAN, "--h", "0.1,0.2", "--Lambda", "1").stdout


@needs_mpi
def test_one_two_and_three_ranks_fill_the_same_file():
    for ranks, count in (1, 1), (2, 3), (3, 6):
        h = ",".join(f"0.{i + 1}" for i in range(count))
        result = finish(MPIEXEC, "-n", str(ranks), *SCAN, "--h", h, "--Lambda", "1")
        assert result.returncode == 0
        assert result.stdout == f"s.csv: {count} done; {ranks} of {count} computed now.\n"
    rows = read_scan("s.csv").rows
    assert len(rows) == 6
    assert all(
        row["not_excluded"] <= 2 * row["h"] <= row["bound"] < 2.0001 * row["h"] for row in rows
    )


@needs_mpi
def test_bad_input_ends_all_ranks_with_one_message():
    result = finish(MPIEXEC, "-n", "2", *SCAN, "--h", "-1")
    assert (result.returncode, result.stderr) == (2, "sixpoint: h must be positive, not -1\n")


@pytest.mark.slow
@needs_mpi
@needs_proc
@pytest.mark.parametrize("how", [SIGINT, SIGTERM])
def test_a_signal_ends_all_ranks(how):
    with after_two_points(MPIEXEC, "-n", "3", *ENDLESS) as process:
        process.send_signal(how)
        errors = process.communicate(timeout=60)[1]
    assert process.returncode != 0 and "Traceback" not in errors
    assert errors.count("interrupted") == 1
    assert [row["status"] for row in read_scan("s.csv").rows] == ["done", "done"]


@needs_mpi
def test_an_error_on_the_writing_rank_ends_ranks_that_are_busy():
    script = """
import time
from sixpoint.scans.ranks import all_ranks
with all_ranks() as executor:
    if executor:
        busy = [executor.submit(time.sleep, 1000) for _ in range(2)]
        time.sleep(1)
        raise OSError("the disk is full")
"""
    result = finish(MPIEXEC, "-n", "2", sys.executable, "-c", script)
    assert result.returncode != 0
    assert result.stderr == "sixpoint: the disk is full; run the same command to resume\n"
