"""Verdicts and bounds, with the figures of a separate prototype."""

import json
import pickle
import runpy
import struct
import subprocess
import sys
from fractions import Fraction as F
from pathlib import Path

import pytest
from places import CHECKOUT, MPIEXEC, SAMPLES, needs_mpi
from planted import close
from sdpb_peer import needs_sdpb, solve_with_sdpb

import sixpoint
from sixpoint import InputError, plot, read_scan
from sixpoint.scalars import (
    Above,
    At,
    Context,
    Externals,
    Field,
    Statement,
    StressTensor,
    Truncation,
    decide,
    gap_bound,
    ising,
    one_scalar,
    ope_bound,
    program_of,
)
from sixpoint.solver import solve

SLOW, LONG = pytest.mark.slow, [pytest.mark.slow, pytest.mark.long]
SIGMA, EPSILON = "0.5181489", "1.412625"
SMALL, ONE = Truncation(5, 4, "0:6"), Context(threads=1)
FLAGS = "--Lambda=5", "--kappa=4", "--spins=0:6", "--threads=1"


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("d", "dimension", "group", "Lambda", "expected"),
    [
        pytest.param(2, "1/8", "none", 7, "1.002628", marks=SLOW),
        pytest.param(2, "1/8", "none", 11, "1.000448", marks=LONG),
        pytest.param(3, SIGMA, "none", 7, "1.428827", marks=SLOW),
        pytest.param(3, SIGMA, "none", 11, "1.417844", marks=LONG),
        pytest.param(3, "0.5189", "O(3)", 7, "1.638237", marks=LONG),
    ],
)
def test_the_prototypes_gap_bounds(d, dimension, group, Lambda, expected):
    result = gap_bound(one_scalar(d, dimension, group), Truncation(Lambda, 12, "0:20"), ONE)
    assert (f"{result.bound:.6f}", result.bound - result.not_excluded) == (expected, F(1, 10**7))


def test_the_prototypes_navigator():
    result = decide(one_scalar(3, SIGMA, gap="1.44"), Truncation(7, 12, "0:20"), ONE)
    assert (result.verdict, f"{result.navigator:.9f}") == ("excluded", "0.102158121")
    assert pickle.loads(pickle.dumps(result)) == result


@SLOW
@pytest.mark.parametrize("kappa", [12, 20])
def test_sdpbs_bound_at_the_stress_tensor(kappa):
    statement = one_scalar(3, SIGMA, gap=EPSILON)
    result = ope_bound(statement, At(3, spin=2), Truncation(11, kappa, "0:20"), ONE)
    assert 0 <= result.bound - F("0.28388466632835") < 1e-11


@pytest.mark.parametrize(
    ("point", "Lambda", "spins", "expected"),
    [
        pytest.param((SIGMA, EPSILON), 7, None, "-0.02990199", marks=SLOW),
        pytest.param(("0.53", "1.41"), 7, None, "excluded", marks=LONG),
        pytest.param(("0.52", "1.41"), 11, None, "excluded", marks=LONG),
        pytest.param((SIGMA, EPSILON, "0.68639"), 11, None, "-0.00112297", marks=LONG),
        pytest.param(("0.5182861212", "1.41521640889"), 11, None, "-0.00289818", marks=LONG),
        pytest.param(("0.5182861212", "1.41521640889"), 11, "0:27", "-0.00267253", marks=LONG),
    ],
)
def test_the_prototypes_mixed_points(point, Lambda, spins, expected):
    """The first two figures at Λ = 11 are from tables that simply cut the poles, at κ = 20."""
    result = decide(ising(*point), Truncation(Lambda, 12, spins or "0:26,49,50"))
    assert expected in (result.verdict, f"{result.navigator:.8f}")
    assert result.verdict == ("excluded" if result.navigator > 0 else "not excluded")


def test_the_two_dimensional_ising_model_lies_inside_its_bounds():
    """It has λ_σσε = 1/2 and c = 1/2, which is half that of a free boson."""
    truncation, field = Truncation(7, 8, "0:10"), [Field("σ", "1/8")]
    charge = ope_bound(
        Statement(2, field, [Above(1)]), StressTensor(), truncation, ONE
    ).central_charge
    assert F(49, 100) < charge < F(1, 2)
    isolated = Statement(2, field, [Above(4)])
    low, high = (
        ope_bound(isolated, At(1), truncation, ONE, lower=side).bound for side in (True, False)
    )
    assert F(249, 1000) < low < F(1, 4) < high < F(251, 1000)


@pytest.mark.parametrize("lower", [False, True])
def test_a_bound_on_an_excluded_spectrum_is_an_exclusion(lower):
    result = ope_bound(one_scalar(3, "0.52", gap=9), At(8), SMALL, ONE, lower=lower)
    assert (result.verdict, result.bound, bool(result.spin_test)) == ("excluded", None, True)


@pytest.mark.parametrize("gap", ["0.9", "1.2"])
def test_generalised_free_fields_are_not_excluded(gap):
    assert decide(one_scalar(3, "0.6", gap=gap), SMALL, ONE).verdict == "not excluded"


def test_the_extremal_spectrum_is_near_the_ising_model():
    result = gap_bound(one_scalar(2, "1/8"), Truncation(7, 8, "0:10"), ONE, spectrum=True, tol=1e-5)
    lightest = {own.spin: own for own in result.spectrum[::-1]}
    assert lightest[0].Delta == result.bound
    assert [float(lightest[0].ope[0]), float(lightest[2].Delta)] == pytest.approx(
        [0.5, 2], rel=0.01
    )


@pytest.mark.parametrize("name", ["p.json", "p.xml", "p.zip", "sdp"])
def test_the_export_has_the_same_optimum(name):
    statement = one_scalar(3, "0.52", "O2", gap="1.7")
    result = decide(statement, Truncation(3, 4, "0:3"), Context(threads=1, export=name))
    assert close(
        solve(name, duality_gap_threshold="1e-12").dual_objective, result.navigator, "1e-10"
    )


@SLOW
@needs_sdpb
def test_sdpb_finds_the_same_navigator(tmp_path):
    statement = one_scalar(3, SIGMA, gap="1.6")
    theirs = solve_with_sdpb(program_of(statement, SMALL), tmp_path).objective
    assert close(decide(statement, SMALL, ONE).navigator, theirs, "1e-10")


@SLOW
def test_more_assumptions_only_raise_the_navigator():
    truncation = Truncation(7, 4, "0:8")
    values = [
        decide(ising(SIGMA, EPSILON, ope), truncation, ONE).navigator
        for ope in ("free", "symmetric", "0.6")
    ]
    assert values[0] < values[1] < values[2]


@needs_mpi
@SLOW
def test_ranks_give_the_same_bound(run):
    arguments = ["scalars", "gap", "--d=3", "--dimension=0.52", *FLAGS, "--spectrum", "--json"]
    command = [MPIEXEC, "-n", "2", sys.executable, "-m", "sixpoint", *arguments, "--checkpoint=c"]
    shared = json.loads(
        subprocess.run(command, capture_output=True, check=True, timeout=300).stdout
    )
    for alone in (json.loads(run(*arguments, *more).out) for more in ([], ["--checkpoint=c"])):
        assert (alone["bound"], alone["spin_test"]) == (shared["bound"], shared["spin_test"])
        assert len(alone["spectrum"]) == len(shared["spectrum"])


@pytest.mark.parametrize(
    "question",
    [
        "gap --d 2 --dimension 0.1,0.2 --tol 1e-3",
        "ope --d 3 --dimension 0.52,0.53 --group o(2) --operator 3 --spin 2",
        pytest.param("ising --sigma 0.52,0.7 --epsilon 1.4 --Lambda 7 --kappa 10", marks=SLOW),
    ],
)
def test_a_scan_resumes_and_is_drawn(run, question):
    kind, *options = question.split()
    arguments = ["scan", "scalars", kind, *FLAGS, *options, "-o", "s.csv"]
    assert "2 done; 2 of 2 computed" in run(*arguments).out
    assert "0 of 2 computed" in run(*arguments).out
    assert plot("s.csv", "s.svg").points == 2
    assert {row["rigour"] for row in read_scan("s.csv").rows} == {"numerical"}


@pytest.mark.parametrize("kind", ["gap", "ope", "ising"])
@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_scan_is_read(kind, version):
    assert plot(SAMPLES / f"scan_scalars_{kind}_v{version}.csv", "s.svg").kind == f"scalars-{kind}"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("gap --d 3 --dimension 0.4", "dimension 0.4 violates unitarity"),
        ("gap --d 3 --dimension 0.5", "is a free field, whose block is singular; it must be above"),
        ("gap --d 3 --dimension 1 --rep T", "symmetry group, an operator is in the singlet S"),
        ("gap --d 3 --dimension 1 --group O3 --rep A", "no spin 0 in A"),
        ("gap --d 1 --dimension 1", "d must be from 2"),
        ("gap --d 3 --dimension 1 --group SU3", "group: give none, Z2, or O(N)"),
        ("gap --d 3 --dimension 1 --spins ,", "the list is empty"),
        ("gap --d 3 --dimension 1 --spins 5:2", "'5:2' is not a spin"),
        ("gap --d 3 --dimension 1 --spins 2:8", "spins: they lack 0"),
        ("gap --d 3 --dimension 1 --Lambda 8", "must be odd"),
        ("gap --d 3 --dimension 1 --export a.txt", ".json or .xml"),
        ("ope --d 3 --dimension 1 --operator 2.5 --spin 2", "violates unitarity"),
        ("ope --d 3 --dimension 1 --operator 5 --spin 1", "no spin 1"),
        ("ising --sigma 0.52 --epsilon 1.4 --ope same", "free, symmetric or a number"),
        ("ising --sigma 0.52 --epsilon 1.4 --Lambda 99 --spins 0:1000", "GB of memory"),
        ("island --start 0.4,1.4", "violates unitarity"),
        ("island --start 0.52", "must have 2 entries"),
        ("island --direction 0,0", "direction is zero"),
        ("island --points 2", "points: give 3"),
        ("island --d 4", "start: give a rough point"),
        ("island -o a.csv --checkpoint a.csv", "two outputs"),
    ],
)
def test_bad_input_gets_one_line(run, arguments, message):
    done = run("scalars", *arguments.split())
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert message in done.err


@pytest.mark.parametrize(
    ("spectrum", "message"),
    [
        ([Above(3, "odd"), Above(4, "odd")], "two gaps for spin 0 in odd"),
        ([Above(3, "V")], "is in one of even, odd"),
        ([Externals({("a", "b", "b"): 1})], "give each of"),
        ([At(3, ope={("a", "a"): 0})], "not all 0"),
        ([At(2, "odd", 1)], "couples to no pair"),
        ([3], "give a list"),
    ],
)
def test_a_statement_that_makes_no_sense_is_refused(spectrum, message):
    with pytest.raises(InputError, match=message):
        Statement(3, [Field("a", 1, "odd"), Field("b", 2)], spectrum, "Z2")


@pytest.mark.slow
@pytest.mark.long
@pytest.mark.parametrize(
    ("point", "verdict"),
    [(("0.518942", "1.59489", "1.20954"), "not excluded"), (("0.53", "1.4", "1.21"), "excluded")],
)
def test_the_o3_model_with_three_fields(point, verdict):
    """The first point is that of arXiv:2011.14647, and the ratios are (70) of arXiv:2307.13046."""
    o3_model = runpy.run_path(str(CHECKOUT / "docs" / "examples" / "largest_t4.py"))["o3_model"]
    # Its invariant tensors have norm 1. Ours have these squared norms, and that of φφs has 3.
    published = {3.04764: 5, 2.42518: 5, 3.99318: 35 / 12, 0.560976: 1}
    ratios = [f"{ratio * (3 / norm) ** 0.5:.5f}" for ratio, norm in published.items()]
    assert decide(o3_model(*point, "2.99", *ratios), Truncation(7)).verdict == verdict


def test_the_export_has_the_precision_that_was_given(run):
    question = "--d=3", "--dimension=0.6", "--operator=3", "--spin=2"
    done = run("scalars", "ope", *question, *FLAGS, "--prec=256", "--export=sdp")
    assert "SDPB reads sdp with --precision 256." in done.out
    # The precision follows the 40 bytes of Boost's header.
    assert struct.unpack_from("<Q", Path("sdp/block_data_0.bin").read_bytes(), 40) == (256,)


@SLOW
def test_another_representation_and_spin(run):
    """Generalised free fields have them at 2Δφ + ℓ, and the bounds lie somewhat above."""
    field = "--d=3", "--dimension=0.52", "--group=O3", *FLAGS, "--json"
    bounds = [
        F(json.loads(run("scalars", "gap", *field, "--tol=0.01", *which).out)["bound"])
        for which in (["--rep=T"], ["--rep=A", "--spin=1"])
    ]
    assert F("1.2") < bounds[0] < F("1.4") < F("2.04") < bounds[1] < 3
    ope = json.loads(run("scalars", "ope", *field, "--operator=2", "--rep=A", "--spin=1").out)
    same = ope_bound(one_scalar(3, "0.52", "O3"), At(2, "A", 1), SMALL, ONE)
    assert close(ope["bound"], same.bound, "1e-9")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: decide("ising"), "give a sixpoint.scalars.Statement, not str"),
        (lambda: decide(one_scalar(3, 1, gap=3), 7), "give a sixpoint.scalars.Truncation, not int"),
        (lambda: decide(one_scalar(3, 1, gap=3), SMALL, SMALL), "give a sixpoint.Context"),
        (lambda: gap_bound(one_scalar(3, 1), SMALL, Context(certificate="c")), "only six-point"),
        (lambda: sixpoint.scalars.ising_island(SMALL, Lambda=7), "either truncation or Lambda"),
    ],
)
def test_an_argument_of_the_wrong_kind_is_named(call, message):
    assert sixpoint.Context is Context
    with pytest.raises(InputError, match=message):
        call()
