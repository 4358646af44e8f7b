"""Nothing is lost, and nothing foreign is taken for one's own."""

import errno
import os
import shutil
import signal
import subprocess
import sys
from dataclasses import replace

import pytest
from places import SAMPLES
from planted import all_close, close, planted, quartic

from sixpoint.solver.driver import job as solving
from sixpoint.solver.driver.checkpoints import read_checkpoint
from sixpoint.solver.errors import InputError
from sixpoint.solver.formats import write_pmp
from sixpoint.solver.formats.matrix_text import write_matrix
from sixpoint.solver.pmp.fingerprint import fingerprint
from sixpoint.solver.sdp.interior_point import Reason

SAMPLE = SAMPLES / "solve_checkpoint_v1"
PLANT = planted(1, [2, 1], 2, uneven=True)  # so that the strategies have different layouts
both = pytest.mark.parametrize("strategy", ["adaptive", "sdpb"])


def solve(problem, **options):
    # With SDPB's layout, PLANT has no interior, and needs more bits than the default.
    return solving.solve(problem, **{"precision": 576, "threads": 1} | options)


def assert_optimal(solution, optimum=PLANT.objective):
    assert solution.reason is Reason.OPTIMAL
    assert close(solution.dual_objective, optimum)


def test_resuming_takes_the_very_same_steps(tmp_path):
    whole = solve(quartic(), strategy="sdpb")
    solve(quartic(), strategy="sdpb", checkpoint_dir=tmp_path, max_iterations=70)
    rest = solve(quartic(), strategy="sdpb", checkpoint_dir=tmp_path)
    assert (rest.iterations + 70, rest.y) == (whole.iterations, whole.y)
    assert read_checkpoint(tmp_path / "checkpoint").steps == whole.iterations
    assert read_checkpoint(tmp_path / "checkpoint.previous").steps == 70


@pytest.mark.parametrize("change", [{"precision": 320}, {"precision": 640}, {"threads": 2}])
def test_resuming_with_other_settings(tmp_path, change):
    cold = solve(PLANT.pmp, threads=1)
    solve(PLANT.pmp, checkpoint_dir=tmp_path, max_iterations=12, threads=1)
    rest = solve(PLANT.pmp, checkpoint_dir=tmp_path, **change)
    assert_optimal(rest)
    assert rest.iterations < cold.iterations - 6


@pytest.mark.parametrize(
    ("first", "steps", "second"), [("adaptive", 12, "sdpb"), ("sdpb", 120, "adaptive")]
)
def test_resuming_under_the_other_strategy(tmp_path, first, steps, second):
    before = solve(PLANT.pmp, checkpoint_dir=tmp_path, strategy=first, max_iterations=steps)
    assert (0 in before.x[0]) == (first == "adaptive")
    same = solve(PLANT.pmp, initial_checkpoint_dir=tmp_path, strategy=second, max_iterations=0)
    assert same.y == before.y
    assert close(same.primal_objective, before.primal_objective, "1e-10")
    assert_optimal(solve(PLANT.pmp, checkpoint_dir=tmp_path, strategy=second))


@both
def test_more_bits_finish_what_too_few_began(tmp_path, strategy):
    options = {"checkpoint_dir": tmp_path, "strategy": strategy}
    assert solve(quartic(), precision=64, **options).reason is Reason.PRECISION_LOST
    assert_optimal(solve(quartic(), precision=448, **options), 2)


@pytest.mark.parametrize("version", [1, 2])
def test_every_version_still_resumes(tmp_path, version):
    shutil.copy(SAMPLE, tmp_path / "checkpoint")
    if version == 2:  # Two ranks wrote it.
        shutil.copytree(SAMPLES / "solve_checkpoint_v2", tmp_path, dirs_exist_ok=True)
    solution = solve(quartic(), checkpoint_dir=tmp_path)
    assert "after 10 steps" in solution.notes[0]
    assert_optimal(solution, 2)


def test_the_fingerprint_sees_the_data_and_not_their_file():
    pmp = quartic()
    (block,) = pmp.blocks
    others = [
        quartic("1." + "0" * 300 + "1"),
        replace(pmp, objective=pmp.objective[::-1]),
        replace(pmp, normalization=pmp.objective),
        replace(pmp, blocks=(block, block)),
        replace(pmp, blocks=(replace(block, degree=5),)),
        replace(pmp, blocks=(replace(block, sample_points=(1, 2, 3, 4, 5)),)),
    ]
    assert len({fingerprint(program) for program in (pmp, *others)}) == 7
    assert fingerprint(replace(pmp, blocks=(replace(block, source="a"),))) == fingerprint(pmp)


def test_another_problems_checkpoint_is_kept_and_used_only_when_asked(tmp_path):
    solve(quartic(), checkpoint_dir=tmp_path)
    asked = solve(quartic(4), initial_checkpoint_dir=tmp_path, max_iterations=0)
    assert close(asked.y[0], 2)
    assert "from another problem" in asked.notes[0]
    with pytest.raises(InputError, match="another shape"):
        solve(PLANT.pmp, initial_checkpoint_dir=tmp_path)

    other = solve(quartic(4), checkpoint_dir=tmp_path, checkpoint_interval=0)
    assert "from another problem and is not used" in other.notes[0]
    assert other.y == solve(quartic(4)).y
    assert solve(quartic(), checkpoint_dir=tmp_path).iterations == 0


def test_a_cut_off_checkpoint_gives_way_to_the_previous_one(tmp_path):
    newest, previous = tmp_path / "checkpoint", tmp_path / "checkpoint.previous"
    solve(
        quartic(),
        checkpoint_dir=tmp_path,
        checkpoint_interval=0,
        max_iterations=9,
        no_final_checkpoint=True,
    )
    newest.write_bytes(newest.read_bytes()[:-100])
    solution = solve(quartic(), checkpoint_dir=tmp_path)
    assert "cut off" in solution.notes[0]
    assert "after 8 steps" in solution.notes[1]
    assert_optimal(solution, 2)
    assert read_checkpoint(previous).steps == 8

    newest.write_bytes(b"")
    previous.write_bytes(b"something else")
    with pytest.raises(InputError, match="no sound checkpoint"):
        solve(quartic(), initial_checkpoint_dir=tmp_path)
    assert solve(quartic(), checkpoint_dir=tmp_path).y == solve(quartic()).y


def test_the_same_command_resumes_rather_than_return_to_its_initial_checkpoint(tmp_path):
    solve(quartic(), checkpoint_dir=tmp_path / "start", max_iterations=3)
    options = {"initial_checkpoint_dir": tmp_path / "start", "checkpoint_dir": tmp_path / "own"}
    notes = [solve(quartic(), max_iterations=4, **options).notes[0] for _ in range(2)]
    assert [note.split(", ")[-1] for note in notes] == ["after 3 steps", "after 7 steps"]


@pytest.mark.parametrize("strategy", ["adaptive", pytest.param("sdpb", marks=pytest.mark.slow)])
def test_text_checkpoints(tmp_path, strategy):
    options = {"strategy": strategy, "write_solution": "x,y,X,Y", "out_dir": tmp_path}
    first = solve(PLANT.pmp, duality_gap_threshold="1e-15", **options)
    again = solve(PLANT.pmp, initial_checkpoint_dir=tmp_path, max_iterations=0, **options)
    assert all_close(again.x[0] + again.y, first.x[0] + first.y, "1e-100")
    rest = solve(PLANT.pmp, initial_checkpoint_dir=tmp_path, precision=512, **options)
    assert_optimal(rest)
    assert rest.iterations < first.iterations
    assert len(rest.notes) == 1

    other = "sdpb" if strategy == "adaptive" else "adaptive"
    assert_optimal(solve(PLANT.pmp, initial_checkpoint_dir=tmp_path, strategy=other))
    (tmp_path / "Y_matrix_1.txt").write_text((tmp_path / "Y_matrix_1.txt").read_text()[:-9])
    with pytest.raises(InputError, match=r"Y_matrix_1\.txt.*cut off"):
        solve(PLANT.pmp, initial_checkpoint_dir=tmp_path)


@both
@pytest.mark.parametrize("indefinite", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_warm_start_that_stalls_recovers(tmp_path, strategy, indefinite):
    solve(planted(5, [2, 2], 3).pmp, out_dir=tmp_path, write_solution="x,y,X,Y")
    if indefinite:
        write_matrix(tmp_path / "X_matrix_1.txt", [[1, 2], [2, 1]], 64)
    plant = planted(6, [2, 2], 3)
    cold = solve(plant.pmp, strategy=strategy)
    warm = solve(plant.pmp, strategy=strategy, initial_checkpoint_dir=tmp_path)
    assert_optimal(warm, plant.objective)
    assert warm.iterations < cold.iterations + 30
    if strategy == "sdpb" and not indefinite:
        assert "the warm start stalled" in warm.notes[1]


def test_a_full_disk_loses_nothing(tmp_path, monkeypatch):
    options = {
        "checkpoint_dir": tmp_path / "ck",
        "out_dir": tmp_path / "out",
        "checkpoint_interval": 0,
    }
    notes = []

    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    def fill_at_step_6(line):
        if line.startswith("6 "):
            monkeypatch.setattr(os, "fsync", full)

    with pytest.raises(OSError, match="No space left"):
        solve(quartic(), log=fill_at_step_6, on_note=notes.append, **options)
    monkeypatch.undo()
    assert "No space left on device; the run goes on" in notes[0]
    assert not (tmp_path / "out" / "out.txt").exists()
    solution = solve(quartic(), **options)
    assert "after 5 steps" in solution.notes[0]
    assert_optimal(solution, 2)


def test_ctrl_c_in_python_saves_and_then_interrupts(tmp_path):
    def press_at_step_4(line):
        if line.startswith("4 "):
            signal.raise_signal(signal.SIGINT)

    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            solve(quartic(), checkpoint_dir=tmp_path, log=press_at_step_4)
    finally:
        signal.signal(signal.SIGINT, usual)
    assert read_checkpoint(tmp_path / "checkpoint").steps == 4


def interrupted(folder, number, step, *flags):
    """Send a signal to `sixpoint solve` once it has printed `step`; gives its exit status."""
    write_pmp(PLANT.pmp, folder / "p.json")
    # With a gap of 0 to reach, it cannot finish first.
    flags = ["--strategy=sdpb", "--dualityGapThreshold=0", "--precision=576", *flags]
    command = [sys.executable, "-m", "sixpoint", "solve", "p.json", *flags]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as process:
        next(line for line in process.stdout if line.startswith(f"{step} "))
        process.send_signal(number)
        process.communicate(timeout=60)
    return process.returncode


@pytest.mark.parametrize(("number", "status"), [(signal.SIGTERM, 15), (signal.SIGINT, 130)])
def test_signals_save_and_stop(tmp_path, number, status):
    assert interrupted(tmp_path, number, 3, "--noFinalCheckpoint") == status
    assert "SIGTERM signal received" in (tmp_path / "p.json_out" / "out.txt").read_text()
    assert read_checkpoint(tmp_path / "p.json.ck" / "checkpoint").steps >= 3


def test_kill_9_again_and_again(tmp_path):
    folder = tmp_path / "p.json.ck"
    for step in (4, 2, 3):
        assert interrupted(tmp_path, signal.SIGKILL, step, "--checkpointInterval=0") == -9
    # The two states that a kill can leave while a checkpoint is being published.
    (folder / ".checkpoint.1.tmp").write_bytes(b"half")
    if (folder / "checkpoint").exists():
        (folder / "checkpoint").replace(folder / "checkpoint.previous")
    assert read_checkpoint(folder / "checkpoint.previous").steps >= 6
    solution = solve(tmp_path / "p.json", checkpoint_dir=folder, strategy="sdpb")
    assert "resuming" in solution.notes[0]
    assert_optimal(solution)
    assert sorted(os.listdir(folder)) == ["checkpoint", "checkpoint.previous"]
