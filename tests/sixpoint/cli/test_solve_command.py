"""`sixpoint solve`: SDPB's flags, table and output directory."""

import json
import os
import re
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import mpmath
import pytest
from planted import all_close, close, planted, quartic
from sdpb_peer import needs_sdpb

from sixpoint.solver.driver.job import solve
from sixpoint.solver.exact import rational
from sixpoint.solver.formats import write_pmp
from sixpoint.solver.formats.build import build_pmp
from sixpoint.solver.formats.matrix_text import read_matrix
from sixpoint.solver.pmp.sampling import sampling
from sixpoint.solver.sdp.settings import Settings


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_pmp(quartic(), "a 0.1.json")


@pytest.fixture
def solve_file(run):
    return lambda *flags: run("solve", "a 0.1.json", *flags)


def test_standard_output_and_output_directory(solve_file):
    result = solve_file("--strategy", "sdpb", "--writeSolution=x,y z,X,Y")
    assert (result.status, result.err) == (0, "")
    lines = result.out.splitlines()
    assert (
        " ".join(lines[0].split()) == "time mu P-obj D-obj gap P-err p-err D-err P-step D-step beta"
    )
    assert lines[2].split()[2:7] == ["1.0e+40", "+0.00e+00", "+0.00e+00", "0.00e+00", "+1.00e+20"]
    assert lines[-7] == "-----found primal-dual optimal solution-----"

    folder = Path("a 0.1.json_out")
    out = (folder / "out.txt").read_text().splitlines()
    assert out[0] == 'terminateReason = "found primal-dual optimal solution";'
    assert out[1:6] == [f"{line};" for line in lines[-5:]]
    assert re.fullmatch(r"dualObjective   = 1\.9{29}\d{100,};", out[2])
    assert re.fullmatch(r"Solver runtime  = \d+;", out[6])
    cones = [f"{name}_matrix_{k}.txt" for name in "XY" for k in (0, 1)]
    others = ["c_minus_By", "iterations.json", "out.txt", "x_0.txt", "y.txt", "z.txt"]
    assert sorted(os.listdir(folder)) == cones + others
    assert all_close([z for (z,) in read_matrix(folder / "z.txt")], [1, 2])

    steps = json.loads((folder / "iterations.json").read_text())
    assert [step["iteration"] for step in steps] == list(range(1, len(lines) - 8))
    assert " ".join(steps[0]) == (
        "iteration total_time iter_time mu P-obj D-obj gap P-err p-err D-err R-err "
        "P-step D-step beta Q_cond_number max_block_cond_number block_name"
    )


def test_centring_error_and_condition_number(solve_file):
    solve_file("--maxIterations=12", "--writeSolution=X,Y", "-o", "point")
    solve_file("--maxIterations=1", "-o", "next")
    (step,) = json.loads(Path("next/iterations.json").read_text())
    errors, conditions = [], {}
    with mpmath.workdps(140):
        for k in (0, 1):
            rows = {n: read_matrix(f"point/{n}_matrix_{k}.txt") for n in "XY"}
            Z = {n: mpmath.matrix([[str(v) for v in row] for row in rows[n]]) for n in "XY"}
            errors += map(abs, mpmath.mpf(step["mu"]) * mpmath.eye(3 - k) - Z["X"] * Z["Y"])
            for name in "XY":
                diagonal = [mpmath.cholesky(Z[name])[i, i] for i in range(3 - k)]
                conditions[name, k] = (max(diagonal) / min(diagonal)) ** 2
    assert float(step["R-err"]) == pytest.approx(float(max(errors)), rel=1e-5, abs=0)
    assert float(step["max_block_cond_number"]) > 0.99999 * max(conditions.values()) > 1e6
    assert step["Q_cond_number"] == "1"


def test_c_minus_By_is_the_sampled_block_also_where_rows_are_trimmed():
    pmp = planted(1, [3, 2], 4, uneven=True).pmp
    solution = solve(
        pmp, out_dir="out", max_iterations=5, checkpoint_dir="ck", checkpoint_interval=0
    )
    written = json.loads(Path("out/c_minus_By/c_minus_By.json").read_text())["c_minus_By"]
    for block, values in zip(pmp.blocks, written, strict=True):
        samples = sampling(block, 448)
        expected = [
            s * sum(rational(solution.z[i]) * p(x) for i, p in block.entries[r, c].items())
            for c in range(block.size)
            for r in range(c + 1)
            for x, s in zip(samples.points, samples.scalings, strict=True)
        ]
        assert all_close(values, expected, "1e-120")
    assert 0 in solution.x[0]
    assert Path("out/c_minus_By/c_minus_By.4.json").exists()


def test_json(solve_file):
    result = solve_file("--json", "--max-iterations", 40, "-c", "")
    answer = json.loads(result.out)
    assert (answer["terminateReason"], answer["status"]) == (
        "found primal-dual optimal solution",
        "optimal",
    )
    assert all_close([answer["primalObjective"], answer["dualObjective"], *answer["y"]], [2] * 3)
    assert answer["iterations"] == solve(quartic()).iterations
    assert answer["inputs"]["max_iterations"] == 40
    assert sorted(os.listdir()) == ["a 0.1.json", "a 0.1.json_out"]


def test_no_steps_at_all(solve_file):
    result = solve_file("--maxIterations", 0, "--verbosity", "none", "-o", "out")
    assert result.status == 0
    assert result.out.startswith("-----maxIterations exceeded-----")
    assert json.loads(Path("out/iterations.json").read_text()) == []


def test_an_earlier_result_is_never_left_in_view(solve_file):
    solve_file("-o", "out", "--writeSolution=x,y,z")
    solve_file("-o", "out", "--writeSolution", "y")
    logs = ["c_minus_By", "c_minus_By.0", "iterations.0.json", "iterations.json"]
    assert sorted(os.listdir("out")) == [*logs, "out.txt", "previous", "y.txt"]
    Path("a 0.1.json").write_text(Path("a 0.1.json").read_text()[:-20])
    for _ in range(2):
        result = solve_file("-o", "out")
        assert (result.status, result.out) == (2, "")
        assert not list(Path("out").glob("*.txt"))
        assert sorted(os.listdir("out/previous")) == ["out.txt", "y.txt"]


def test_diagnoses(run, solve_file):
    write_pmp(build_pmp([0, 1], [[1, 1]]), "b.json")
    result = run("solve", "b.json")
    assert result.status == 0
    assert re.search("-maxComplementarity exceeded-.*is unbounded", result.out, re.DOTALL)
    result = solve_file("--precision", 64)
    assert result.status == 1
    assert re.fullmatch(r"sixpoint: too few bits: .*block 0 \(a 0.1.json\).*128.*\n", result.err)


def test_flags_of_sdpb_1_and_flags_without_meaning(run):
    flags = ["--maxThreads=2", "--checkpointFile=saved", "--outFile=a.out", "--procsPerNode=4"]
    more = ["--choleskyStabilizeThreshold=1e-80", "--maxSharedMemory=1.5G", "--procGranularity=2"]
    result = run("solve", "--sdpFile", "a 0.1.json", f"--maxRuntime={2**63 - 1}", *flags, *more)
    assert result.status == 0
    assert result.err.count("is ignored") == 4
    values = dict(re.findall(r"(\w+) *= *([^;]*);", Path("a.out").read_text()))
    assert list(values)[-3:] == ["runtime", "y", "x"]
    assert close(values["y"].strip("{}"), 2)
    assert sorted(os.listdir()) == ["a 0.1.json", "a.out", "saved"]


@needs_sdpb
def test_every_flag_of_debians_sdpb_is_taken(run):
    text = subprocess.run(["sdpb", "--help"], capture_output=True, text=True, check=False).stdout
    flags = re.findall(r"^  (?:-\w \[ )?(--\w+)(?: \])?( arg)?", text, re.MULTILINE)
    assert len(flags) > 20
    for flag, takes_value in flags:
        assert run("solve", flag + "=1" * bool(takes_value), "--help").status == 0, flag


def test_every_setting_is_a_flag(run):
    text = run("solve", "-h").out
    for setting in fields(Settings):
        flag = "--" + re.sub(r"_(\w)", lambda letter: letter[1].upper(), setting.name)
        assert flag in text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_parameter_file(run, encoding):
    lines = [
        "# SDPB",
        'sdpDir = "a 0.1.json"',
        "maxIterations=2  # loses to the command line",
        "",
        "precision=200",
        "dualityGapThreshold = 1e-10",
        "noFinalCheckpoint=true",
        "findDualFeasible=false",
        "detectPrimalFeasibleJump",
    ]
    Path("flags").write_bytes("\r\n".join(lines).encode(encoding))
    answer = json.loads(run("solve", "-p", "flags", "--maxIterations=500", "--json").out)
    assert answer["terminateReason"] == "primal feasible jump detected"
    inputs = answer["inputs"]
    assert (inputs["precision"], inputs["max_iterations"]) == (200, 500)
    assert rational(inputs["duality_gap_threshold"]) == rational("1e-10")
    assert (inputs["no_final_checkpoint"], inputs["find_dual_feasible"]) == (True, False)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("maxIteration=3", "line 1: 'maxIteration' is not a flag; did you mean maxIterations"),
        ("\nprecision=many", "line 2: 'many' is not a valid integer"),
        ("dualityGapThreshold=0,1", "line 1: --dualityGapThreshold: '0,1' is not a number"),
        ("precision=256\nprec=512", "line 2: prec already has another value"),
        ("paramFile=flags", "line 1: 'paramFile' is not a flag"),
    ],
)
def test_bad_parameter_files(solve_file, text, message):
    Path("flags").write_text(text)
    result = solve_file("--paramFile=flags")
    assert result.status == 2
    assert result.err.startswith(f"sixpoint: flags, {message}")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--stepLengthReduction=1.5"], "--stepLengthReduction must be above 0 and below 1"),
        (["--strategy=fast"], "--strategy must be adaptive or sdpb"),
        (["-o", "a 0.1.json/out"], "a 0.1.json is not a directory"),
        (["--outFile", "a 0.1.json"], "it is also an input"),
        (["-i", "nowhere"], "nowhere is not a directory"),
        (["-i", "."], "holds no sound checkpoint"),
    ],
)
def test_bad_flags_are_refused_before_anything_is_written(solve_file, flags, message):
    result = solve_file(*flags)
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert message in result.err
    assert os.listdir() == ["a 0.1.json"]


@pytest.mark.parametrize(
    ("arguments", "spared"),
    [
        (["--help"], {"flint"}),
        (["solve", "a 0.1.json"], {"numpy", "mpmath", "sympy", "rich", "mpi4py"}),
    ],
)
def test_slow_libraries_are_not_loaded(arguments, spared):
    command = [sys.executable, "-X", "importtime", "-m", "sixpoint", *arguments]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = set(re.findall(r"\| +(\w+)", imports))
    assert "click" in loaded
    assert not loaded & spared
