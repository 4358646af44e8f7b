from collections import Counter

import pytest

from sixpoint.solver import InputError, build_pmp, machine, read_pmp, solve, write_pmp
from sixpoint.solver.machine import available_cores, available_memory

JOB = "slurm/uid_7/job_12"


def machine_with(root, groups, files):
    for name, text in {"proc/self/cgroup": groups, **files}.items():
        path = root / (name if name.startswith("proc") else f"sys/fs/cgroup/{name}")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"{text}\n")
    return root


@pytest.mark.parametrize(
    ("groups", "files"),
    [
        (
            f"0::/{JOB}/step_0/task_0",
            {
                f"{JOB}/step_0/task_0/memory.max": "max",
                f"{JOB}/memory.max": 5000,
                f"{JOB}/step_0/cpu.max": "50000 100000",
                "slurm/uid_7/job_13/memory.max": 1,
            },
        ),
        (
            f"9:memory:/{JOB}/step_0\n4:cpu,cpuacct:/{JOB}\n3:pids:/other",
            {
                "memory/memory.limit_in_bytes": 2**63,
                f"memory/{JOB}/memory.limit_in_bytes": 5000,
                "memory/other/memory.limit_in_bytes": 1,
                f"cpu,cpuacct/{JOB}/cpu.cfs_quota_us": 100000,
                f"cpu,cpuacct/{JOB}/cpu.cfs_period_us": 100000,
            },
        ),
        ("0::/outside/the/container", {"memory.max": 5000, "cpu.max": "100000 100000"}),
    ],
    ids=["version 2", "version 1", "container"],
)
def test_the_limits_of_the_own_group_and_its_parents(tmp_path, groups, files):
    root = machine_with(tmp_path, groups, files)
    assert (available_memory(root), available_cores(root)) == (5000, 1)


def test_a_limit_is_divided_among_the_ranks_that_it_holds(tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "_sharers", Counter())
    files = {f"{JOB}/memory.max": 9000} | {f"{JOB}/task_{r}/memory.max": 4000 for r in range(3)}
    limits = [
        machine.memory_limits(machine_with(tmp_path, f"0::/{JOB}/task_{r}", files))
        for r in range(3)
    ]
    for ranks, share in (2, 4000), (3, 3000):
        machine.share_memory(limits[-ranks:])
        assert available_memory(tmp_path) == share


def test_without_limits_the_whole_machine_is_available(tmp_path):
    bare = available_memory(tmp_path), available_cores(tmp_path)
    files = {"cpu.max": "max 100000", "cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000}
    root = machine_with(tmp_path, "0::/\n1:cpu:/", files)
    assert (available_memory(root), available_cores(root)) == bare
    assert bare[0] > 10**8


def test_reading_and_solving_refuse_what_would_not_fit(tmp_path, monkeypatch):
    pmp = build_pmp([0, -1], [[[1, 0, 0, 0, 1], [0, 0, 1]]])
    write_pmp(pmp, tmp_path / "p.json")
    monkeypatch.setattr(machine, "available_memory", lambda: 100)
    for call in lambda: solve(pmp), lambda: read_pmp(tmp_path / "p.json"):
        with pytest.raises(InputError, match="GB of memory"):
            call()
