"""The stand-ins for SDPB's executables, called as scripts and drivers call them."""

import ast
import json
import os
import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest
from flint import fmpq
from old_layouts import as_text, as_version_2_5
from places import MPIEXEC, needs_mpi
from planted import X, all_close, close, planted, quartic
from sdpb_peer import CASES, needs_cases, needs_sdpb

from sixpoint import InputError, sdpb_tools
from sixpoint.cli.sdpb import main
from sixpoint.solver import build_pmp, write_pmp
from sixpoint.solver.exact import rational
from sixpoint.solver.formats.matrix_text import read_matrix

FIND = "--findPrimalFeasible --findDualFeasible"
PLANT, SLOW = planted(1, [2, 1, 2], 3, uneven=True), pytest.mark.slow


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_pmp(quartic(4), "p.xml")
    write_pmp(quartic(4), "p.json")


@pytest.fixture
def tool(capsys):
    """Runs a command line in this process."""

    def call(line, status=0):
        name, *arguments = line.split() if isinstance(line, str) else map(str, line)
        with pytest.raises(SystemExit) as stop:
            main(name, arguments)
        out, err = capsys.readouterr()
        assert stop.value.code == status, err
        return SimpleNamespace(out=out, err=err)

    return call


def shell(script, **variables):
    """Runs a script as a user would, with the stand-ins first on the PATH."""
    path = f"{sdpb_tools('my tools')[0].parent.absolute()}:{Path(MPIEXEC or '.').parent}"
    environment = os.environ | {"PATH": f"{path}:{os.environ['PATH']}"} | variables
    done = subprocess.run(["sh", "-ec", script], capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stderr
    return done


def as_python(path):
    """Each line is split at ` = ` and must be Python, with no exponent on a large number."""
    results = {}
    for line in Path(path).read_text().splitlines():
        key, value = line.split(" = ")
        assert "e+" not in value
        tree = ast.parse(value.rstrip(";").replace("{", "[").replace("}", "]"), mode="eval")
        results[key.strip()] = ast.literal_eval(tree)
    return results


def y_as_python(path):
    return [ast.literal_eval(line) for line in Path(path).read_text().splitlines()[1:]]


def point(c):
    """Some y has c + x⁴ − y·x² ≥ 0 and y ≥ 3 just if c ≥ 9/4."""
    return build_pmp([0, 0], [[X**4 + rational(c), -(X**2)], [-3, 1]])


def test_the_command_writes_only_its_own_files(run):
    assert run("sdpb-tools", "bin").status == run("sdpb-tools", "bin").status == 0
    Path("bin/spectrum").write_text("#!/bin/sh\necho mine\n")
    Path("bin/sdpb").unlink()
    with pytest.raises(InputError, match="spectrum exists, and sixpoint did not write it"):
        sdpb_tools("bin")
    assert ("mine" in Path("bin/spectrum").read_text(), Path("bin/sdpb").exists()) == (True, False)


def test_a_job_script_of_three_stages():
    Path("json.py").write_text("raise SystemExit('a module of the user was imported')")
    shell("""
        pmp2sdp --precision=768 --input=p.json --output=a/sdp
        sdpb --precision=768 --procsPerNode=4 -s a/sdp/
        spectrum --precision=768 -i a/sdp/pmp_info.json --solution a/sdp_out \
            --threshold=1e-10 -o b/s.json
    """)
    ((zero,),) = (block["zeros"] for block in json.loads(Path("b/s.json").read_text()))
    assert close(rational(zero["zero"]) ** 2, 2, "1e-25")
    assert sorted(os.listdir("a")) == ["sdp", "sdp.ck", "sdp_out"]


def test_pycftboot_finds_the_version():
    first, second = shell("sdpb --version").stdout.splitlines()
    assert re.search(r"SDPB (\d)\.(\d)", first).groups() == ("3", "1")
    assert "sixpoint" in second


def test_pycftboot_with_version_1(tool):
    write_pmp(quartic("6.103515625e39"), "big.xml")
    tool("sdpb -s big.xml --precision=660 --noFinalCheckpoint --dualityGapThreshold=1e-40")
    results = as_python("big.out")
    assert results["terminateReason"] == "found primal-dual optimal solution"
    assert results["y"] == [results["primalObjective"]] == [1.5625e20]
    assert not Path("big.ck").exists()


@pytest.mark.parametrize(
    ("convert", "more"),
    [
        ("pvm2sdp json 660 NAME.xml NAME", "--procsPerNode=1"),
        ("pmp2sdp -f json -i NAME.xml -o NAME -p 660", ""),
    ],
)
def test_a_whole_bisection_of_pycftboot(tool, convert, more):
    low, high, met = fmpq(1), fmpq(17, 3), 0
    while high - low > fmpq(1, 100):
        middle = (low + high) / 2
        write_pmp(point(middle), "NAME.xml")
        tool(convert)
        met += "another problem" in tool(f"sdpb -s NAME --precision=660 {more} {FIND}").err
        reason, y = as_python("NAME_out/out.txt")["terminateReason"], y_as_python("NAME_out/y.txt")
        if reason == "found primal feasible solution":
            low = middle
        else:
            assert (reason, 3 <= y[0] <= 2 * float(middle) ** 0.5) == (
                "found dual feasible solution",
                True,
            )
            high = middle
    assert (low < fmpq(9, 4) < high, met) == (True, 8)


def test_pycftboots_auxiliary_solve(tool):
    shutil.copy("p.xml", "tmp.xml")
    tool("sdpb -s tmp.xml --noFinalCheckpoint")
    assert as_python("tmp.out")["y"] == y_as_python("tmp_out/y.txt") == [4]


def test_cboot_reads_standard_output(tool):
    for c, word in (2, "primal"), (3, "dual"):
        write_pmp(point(c), "P.xml")
        out = tool(f"sdpb -s P.xml --noFinalCheckpoint {FIND} --maxThreads 12").out
        assert re.search(r"found (\w+) feasible", out)[1] == word
    out = tool("sdpb -s p.xml --noFinalCheckpoint").out
    assert close(re.search(r"primalObjective = (\S+)\n", out)[1], 4)


@pytest.mark.parametrize("layout", [as_text, as_version_2_5], ids=["qboot", "write_zip"])
def test_a_directory_that_a_driver_wrote(tool, layout):
    tool("pmp2sdp 700 p.json new -fjson")
    layout(Path("new"), Path("own"))
    tool("sdpb -s own --precision 700 --procsPerNode 2 -o out")
    assert y_as_python("out/y.txt") == [4]


def test_the_checkpoint_of_version_1_is_a_file(tool):
    Path("p.ck").write_text("1 2 3 of another solver")
    tool("sdpb -s p.xml --maxIterations 4")
    assert Path("p.ck.bk").read_text() == "1 2 3 of another solver"
    assert "after 4 steps" in tool("sdpb --sdpFile p.xml --outF other").err
    assert as_python("other")["y"] == [4]


@needs_sdpb
@pytest.mark.parametrize(
    ("strategy", "flags"),
    [
        ("adaptive", "--prec=512"),
        ("adaptive", "-p parameters --maxThreads 1"),
        ("sdpb", "--maxIterations 20 --choleskyStabilizeThreshold 1e-200"),
        ("sdpb", f"{FIND} --primalErrorThreshold 1e30 --dualErrorThreshold 1e30"),
        ("sdpb", "--detectPrimalFeasibleJump --detectDualFeasibleJump"),
    ],
)
def test_debians_sdpb_takes_the_same_command_lines(tool, monkeypatch, strategy, flags):
    monkeypatch.setenv("SIXPOINT_STRATEGY", strategy)
    Path("parameters").write_text("precision = 448 # bits\nnoFinalCheckpoint=true\n")
    write_pmp(planted(3, [2, 1], 3).pmp, "q.xml")
    subprocess.run(f"sdpb -s q.xml -c a.ck {flags}".split(), check=True, capture_output=True)
    theirs = dict(re.findall(r"(\w+) *= (.*);", Path("q.out").read_text()))
    tool(f"sdpb -s q.xml -c b.ck {flags}")
    ours = dict(re.findall(r"(\w+) *= (.*);", Path("q.out").read_text()))
    assert (list(ours), ours["terminateReason"]) == (list(theirs), theirs["terminateReason"])
    for key in "primalObjective", "dualObjective", "y", "x":
        mine, other = (side[key].strip("{}").split(",") for side in (ours, theirs))
        assert len(mine) == len(other)
        # Only the same steps give the same x where the optimum does not determine it.
        assert (key, strategy) == ("x", "adaptive") or all_close(mine, other, "1e-12")


@pytest.mark.parametrize(
    "line",
    [
        "pmp2sdp 128 p.json out -zfjson -n -1",
        "pmp2sdp --prec=128 --inp p.json -oout --zip=true --outputF json -v 0",
        'pmp2sdp -p128 -i "p.json" --output=out -f json -z',
    ],
)
def test_boosts_syntax(tool, line):
    assert ("Processed 1 SDP blocks in " in tool(line).out) == ("-v" not in line)
    assert b"block_data_0.json" in Path("out").read_bytes()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("pmp2sdp -p 128 p.json out", "whole number|more than once"),
        ("pmp2sdp 2e2 p.json out", "needs a whole number"),
        ("pmp2sdp 128 p.json", "--output is required"),
        ("pmp2sdp 128 p.json out more", "one argument too many"),
        ("pmp2sdp 128 p.json p.xml", "not a converted program"),
        ("pmp2sdp 128 p.json out -f text", "bin or json"),
        ("sdp2input -p 128 -i p.json -o out", "no option -p"),
        ("sdp2input --precision 128 -i p.json -o out --debug", "--debug needs a value"),
        ("pvm2sdp 128 p.xml", "the arguments are"),
        ("sdpb", "--sdpDir is required"),
        ("sdpb -s=p.xml", "cannot read =p.xml"),
        ("sdpb -s p.xml --find", "ambiguous"),
        ("sdpb -s p.xml --Precision 9", "no option --Precision"),
        ("sdpb -s p.xml --precision 128 --precision 128", "more than once"),
        ("sdpb -s p.xml --dualityGapThreshold x", "--dualityGapThreshold: 'x' is not a number"),
        ("sdpb -s p.xml -p p.json", "p.json, line 1: there is no option"),
        ("sdpb -s p.xml --precision 64 --dualityGapThreshold 1e-90", "too few bits"),
        ("spectrum 128 p.json absent s.json 1e-10", "absent"),
        ("spectrum -i p.json -o s.json --precision 128 --threshold 1e-9", "--solution is required"),
        ("approx_objective --sdp p.json --precision 128", "not an SDP directory"),
    ],
)
def test_every_error_has_status_1_and_one_line(tool, line, message):
    (error,) = tool(line, status=1).err.splitlines()
    assert re.search(message, error)


@pytest.mark.parametrize("name", ["sdpb", "pmp2sdp", "sdp2input", "spectrum", "approx_objective"])
def test_help(tool, name):
    assert tool(f"{name} -h").out.startswith("SDPB v3.1.0\nThis is sixpoint")


def test_empty_values_stray_words_and_the_old_converters(tool):
    write_pmp(replace(quartic(4), blocks=quartic(1).blocks), "q.xml")
    assert "deprecated" in tool("pvm2sdp 256 p.xml q.xml sdp.zip").out
    done = tool(["sdpb", "-ssdp.zip", "-c", '""', "--writeSolution", "", "--noFinal", "false"])
    assert close(as_python("sdp.zip_out/out.txt")["dualObjective"], 2)
    assert ("stray word" in done.err, Path("sdp.zip_out/y.txt").exists()) == (True, False)
    assert "Processed 1" in tool("sdp2input --precision 256 -i p.json -o sdp.zip --debug OFF").out


def zeros(path):
    return [block["zeros"] for block in json.loads(Path(path).read_text())]


def test_both_generations_of_spectrum(tool):
    """The measure at the zero √2 has the weight 1/2, and the default prefactor is e^−x."""
    tool("pmp2sdp 512 p.json sdp.zip -z")
    tool("sdpb -s sdp.zip --precision 512 -o out")
    tool("spectrum 512 sdp.zip/pmp_info.json out new.json 1e-10")
    tool(
        "spectrum -i p.xml --solution out --threshold 1e-10 -o old.json "
        "--precision 512 --format PVM"
    )
    slack = "--cMinusBy out/c_minus_By/c_minus_By.json --lambda=No"
    tool(
        f"spectrum -i sdp.zip/pmp_info.json {slack} --threshold 1e-10 -o bare.json --precision 512"
    )
    (new,), (old,), (bare,) = (zeros(f"{name}.json")[0] for name in ("new", "old", "bare"))
    assert float(old["lambda"][0]) ** 2 == pytest.approx(0.5, rel=1e-12)
    assert float(new["lambda"][0]) ** 2 == pytest.approx(0.5 * 2.718281828459045**2**0.5, rel=1e-12)
    assert bare == {"zero": new["zero"], "lambda": []}


def test_the_spectrum_from_samples_is_that_from_the_polynomials(run):
    bounds = build_pmp([0] * 4, [[40, 1, 0, 0]]).blocks
    write_pmp(replace(PLANT.pmp, blocks=PLANT.pmp.blocks + bounds), "q.json")
    assert run("convert", "q.json", "sdp", "-p", 768).status == 0
    assert run("solve", "sdp", "--precision=768").status == 0
    for source, name in ("sdp", "a.json"), ("q.json", "b.json"):
        assert run("spectrum", source, "--solution=sdp_out", "-o", name).status == 0
    assert list(map(len, zeros("a.json"))) == list(map(len, zeros("b.json"))) == [1, 1, 1, 0]
    for (a,), (b,) in zip(zeros("a.json")[:3], zeros("b.json"), strict=False):
        assert all_close([a["zero"], *a["lambda"]], [b["zero"], *b["lambda"]], "1e-12")


def test_approx_objective_gives_the_taylor_series(tool):
    """The optimum is 2√c, so from c = 4 its terms are dc/2 and −dc²/32."""
    for name, c in ("sdp", 4), ("lists/near", "4.01"), ("far", 5):
        write_pmp(quartic(c), "c.json")
        tool(f"pmp2sdp 512 c.json {name}")
    Path("lists/all.nsv").write_bytes(b"near\0../far\0")
    tool("sdpb -s sdp --precision 512 --writeSolution=x,y,X,Y")
    common = "approx_objective --sdp sdp --precision 512"
    assert json.loads(tool(f"{common} --writeSolverState").out) == []
    direct = json.loads(tool(f"{common} --newSdp lists/all.nsv").out)
    for path in Path("sdp_out").glob("[XY]_matrix*"):
        path.unlink()
    stored = json.loads(tool(f"{common} --newSdp lists/all.nsv").out)
    for found, dc in zip(direct + stored, [fmpq(1, 100), fmpq(1)] * 2, strict=True):
        terms = [found[key] for key in ("objective", "d_objective", "dd_objective")]
        assert all_close(terms, [4 + dc / 2 - dc**2 / 32, dc / 2, -(dc**2) / 32], "1e-12")
    assert direct[0]["path"] == "lists/near"
    (linear,) = json.loads(tool(f"{common} --newSdp far --linear").out)
    assert list(linear) == ["path", "objective", "d_objective"]


@needs_mpi
@pytest.mark.parametrize("has_mpi", [True, False])
def test_the_copies_under_mpirun_act_as_one(has_mpi):
    write_pmp(PLANT.pmp, "q.json")
    hidden = {}
    if not has_mpi:
        Path("hide/mpi4py").mkdir(parents=True)
        Path("hide/mpi4py/__init__.py").write_text("raise ImportError('absent')")
        hidden = {"PYTHONPATH": f"{Path('hide').absolute()}:{os.environ.get('PYTHONPATH', '')}"}
    done = shell("mpiexec -n 2 pmp2sdp 512 q.json sdp; mpiexec -n 2 sdpb -s sdp", **hidden)
    assert done.stdout.count("Processed") == done.stdout.count("optimal solution") == 1
    assert ("one copy does the work" in done.stderr) != has_mpi
    assert close(as_python("sdp_out/out.txt")["dualObjective"], PLANT.objective, "1e-15")


@pytest.mark.parametrize(
    "variables",
    [{"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "1"}, {"PMIX_RANK": "1"}],
    ids=["slurm", "pmix"],
)
def test_a_script_finds_the_output_whatever_rank_it_has(variables):
    Path("hide/mpi4py").mkdir(parents=True)
    Path("hide/mpi4py/__init__.py").write_text("raise ImportError('absent')")
    path = f"{Path('hide').absolute()}:{os.environ.get('PYTHONPATH', '')}"
    done = shell(
        "pmp2sdp 512 p.json sdp; sdpb -s sdp; cat sdp_out/out.txt", PYTHONPATH=path, **variables
    )
    assert done.stdout.count("Processed") == done.stdout.count("terminateReason") == 1


@needs_mpi
def test_wrapped_copies_of_a_converter_take_turns():
    shell("mpiexec -n 3 sh -c 'pmp2sdp 512 p.json sdp && true'; sdpb -s sdp")
    assert "optimal" in as_python("sdp_out/out.txt")["terminateReason"]


@needs_cases
@needs_mpi
@SLOW
@pytest.mark.long
@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize("form", ["-f json", "-f bin", "-f json -z", "-f bin -z"])
@pytest.mark.parametrize(
    "case",
    ["toy", "toy-explicit-sampling", "isolated-zeros", "singlet-optimum", "singlet-primal-jump"],
)
def test_sdpbs_own_cases(case, form, ranks):
    source, expected = next((CASES / case).glob("input/pmp.[jn]*")), CASES / case / "expected"
    jumps = (
        "--detectPrimalFeasibleJump --detectDualFeasibleJump "
        "--primalErrorThreshold 1e-200 --dualErrorThreshold 1e-200"
    )
    start = f"mpiexec -n {ranks}"
    shell(f"{start} pmp2sdp 768 {source} sdp {form}")
    shell(f"{start} sdpb -s sdp --precision 768 {jumps * ('jump' in case)}")
    ours = dict(re.findall(r"(\w+) *= (.*);", Path("sdp_out/out.txt").read_text()))
    if "jump" in case:
        assert ours["terminateReason"] == '"primal feasible jump detected"'
        return
    optimum = "1.84026576313204924668804017173"
    if case != "toy":
        optimum = re.search(r"dualObjective *= (.*);", (expected / "out.txt").read_text())[1]
    assert close(ours["dualObjective"], optimum, "1e-29")
    y, their_y = ([row[0] for row in read_matrix(f"{p}/y.txt")] for p in ("sdp_out", expected))
    assert all_close(y, their_y, "1e-14")
    shell(f"{start} spectrum 768 sdp/pmp_info.json sdp_out s.json 1e-10")
    for mine, theirs in zip(zeros("s.json"), zeros(expected / "spectrum.json"), strict=True):
        for a, b in zip(mine, theirs, strict=True):
            sizes = ([abs(rational(v)) for v in (z["zero"], *z["lambda"])] for z in (a, b))
            assert all_close(*sizes, "1e-12")
