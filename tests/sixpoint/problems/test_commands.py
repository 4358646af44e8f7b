"""Every feature of the three commands, by both methods, as a user meets it."""

import json
import pickle
import subprocess
import sys
from fractions import Fraction as F
from pathlib import Path

import pytest
from places import MPIEXEC, needs_mpi

from sixpoint import four_point_max, gap_max, triple_max, verify
from sixpoint.solver import solve

SLOW = pytest.mark.slow
SOS, BANDED = ["--method=sos"], []
QUESTIONS = {
    "gap": "gap-max --h 0.1 --isolated 2.1h --gap 2",
    "triple": "triple-max --h 0.1 --correlator fermion --gap 3h+5",
    "search": "triple-max --h 0.1 --D1 2h --isolated 3 --tol 0.1",
    "upper": "four-point-max --h 0.1 --correlator boson --triple 3h",
    "lower": "four-point-max --h 0.1 --D1 2h --triple 3h --gap 3h+2 --lower",
}


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def record(run, *arguments):
    done = run(*arguments, "--threads=1", "--json")
    assert done.status == 0, done.err
    return json.loads(done.out)


@pytest.mark.parametrize("method", [["--method=sos", "--head=3"], pytest.param(BANDED, marks=SLOW)])
@pytest.mark.parametrize("name", QUESTIONS)
def test_every_question_has_a_certificate(run, name, method):
    found = record(run, *QUESTIONS[name].split(), *method, "--certificate=proof.json")
    assert found["rigour"] == "proved"
    assert verify("proof.json").valid
    assert float(found["certified_bound"]) == pytest.approx(float(found["bound"]), rel=1e-7)


@SLOW
@pytest.mark.parametrize(("name", "method"), [("triple", BANDED), ("lower", SOS)])
def test_the_spectrum_and_its_plot(run, name, method):
    found = record(run, *QUESTIONS[name].split(), *method, "--plot=spectrum.svg")
    gap = {"triple": 5.3, "lower": 2.3}[name]
    assert 0.3 < float(found["spectrum"]["leading_zero"]) <= gap
    assert "<svg" in Path("spectrum.svg").read_text()


@SLOW
@pytest.mark.parametrize(("name", "sign"), [("gap", 0), ("triple", 0), ("upper", -1), ("lower", 1)])
def test_the_exported_program_has_the_same_answer(run, name, sign):
    found = record(run, *QUESTIONS[name].split(), "--export=program.json")
    best = float(solve("program.json", duality_gap_threshold="1e-9", threads=1).dual_objective)
    if sign:
        assert sign * best == pytest.approx(float(found["bound"]), rel=1e-6)
    else:
        assert (found["verdict"], best > 0) == ("excluded", True)


@needs_mpi
@SLOW
@pytest.mark.parametrize(
    ("name", "method", "ranks"),
    [("search", SOS, 2), ("lower", SOS, 3), ("triple", BANDED, 2), ("lower", BANDED, 2)],
)
def test_ranks_give_the_same_bound(run, name, method, ranks):
    arguments = [*QUESTIONS[name].split(), *method, "--checkpoint=run.ck", "--json", "--threads=1"]
    command = [MPIEXEC, "-n", str(ranks), sys.executable, "-m", "sixpoint", *arguments]
    shared = json.loads(
        subprocess.run(command, capture_output=True, check=True, timeout=300).stdout
    )
    alone = record(run, *QUESTIONS[name].split(), *method)
    assert float(shared["bound"]) == pytest.approx(float(alone["bound"]), rel=1e-7)
    assert record(run, *arguments)["bound"] == shared["bound"]  # one rank resumes


def test_the_gap_bound_says_what_it_is_about(run):
    out = run("gap-max", "--h=0.1", "--method=sos").out
    assert "without the identity in φ × φ" in out
    assert "Rigour: numerical." in out


def test_a_bound_on_f0_squared_comes_first(run):
    out = run("four-point-max", "--h=0.1", "--D1=2h", "--triple=3h", "--method=sos", "--head=2").out
    assert out.startswith("Bound: F₀(1/3)² ≤ 5.")


@SLOW
def test_a_gap_is_proved_for_every_level_when_three_divides_lambda(run):
    found = record(run, "gap-max", "--h=0.3", "--Lambda=3", "--gap=0.59")
    assert (found["verdict"], found["rigour"]) == ("excluded", "proved")
    assert found["evidence"].endswith("at every level n")


@pytest.mark.parametrize("question", ["triple-max --gap 9", "four-point-max --triple 3"])
def test_a_result_past_the_fermion_says_that_it_is_a_continuation(run, question):
    flags = [*question.split(), "--h=0.1", "--method=sos", "--head=2", "--operators=10"]
    beyond = record(run, *flags, "--D1=2h+1.01")
    assert (beyond["rigour"], "continuation" in beyond["caveat"]) == ("conditional", True)
    assert "continuation" in run(*flags, "--D1=2h+1.01").out
    assert "continuation" not in run(*flags, "--D1=2h+1").out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("triple-max", "either as D1, or as correlator"),
        ("triple-max --D1 2h --correlator boson", "either as D1, or as correlator"),
        ("triple-max --D1 2h --isolated x", "isolated"),
        ("triple-max --D1 2h --method sos --export p.json", "does not apply"),
        ("triple-max --D1 2h --Lambda 16 --nTrunc 5000", "memory"),
        ("four-point-max --D1 2h --triple 3h --Lambda 16 --nTrunc 5000", "memory"),
        ("gap-max --method sos --Lambda 16 --head 100" + " --isolated 1" * 32, "memory"),
        ("four-point-max --D1 2h --triple 3h --lower", "needs a gap above"),
        ("four-point-max --D1 2h --triple 3h --gap 2h", "cannot start at 0.2"),
        ("four-point-max --D1 2h --triple 3h --checkpoint a --certificate a", "two outputs"),
    ],
)
def test_bad_input_gets_one_line(run, arguments, message):
    done = run(*arguments.split(), "--h=0.1")
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert message in done.err


@pytest.mark.parametrize(
    ("ask", "printed"),
    [
        (lambda: gap_max("0.1", method="sos"), "0.2000"),
        (lambda: triple_max("0.1", "2h+1", method="sos", tol="1e-2"), "4.7030"),
        (lambda: four_point_max("0.1", "2h", "3h", method="sos"), "5.6490"),
    ],
)
def test_results_are_pleasant_to_hold(ask, printed):
    result = ask()
    assert f"{result.bound:.4f}" == printed
    assert len(repr(result)) < 300
    assert result.verdict in result._repr_html_()
    copy = pickle.loads(pickle.dumps(result))
    assert (copy, f"{copy.bound:.4f}") == (result, printed)
    assert isinstance(result.bound, F) != hasattr(result, "f_squared_bound")
