"""The three bounds in two dimensions, as a user meets them. Figures are a separate prototype's."""

import json
from fractions import Fraction as F

import pytest

from sixpoint import InputError, four_point_max, gap_max, read_scan, scan, triple_max, verify

SLOW = pytest.mark.slow
ISING = "--d 2 --dimension 1/8 --correlator ising"
FREE = "--d 2 --dimension 0.1 --correlator free"


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def record(run, line):
    done = run(*line.split(), "--threads=1", "--json")
    assert done.status == 0, done.err
    return json.loads(done.out)


@pytest.mark.parametrize(
    ("line", "expected", "unit"),
    [
        ("gap-max --d 2 --dimension 0.1", 0.2, 1e-4),
        (f"triple-max {ISING} --tol 1e-2", 5.47, 0.01),
        pytest.param("gap-max --d 2 --dimension 0.1 --Lambda 3", 0.1869, 1e-4, marks=SLOW),
        pytest.param(f"triple-max {FREE} --twist --Lambda 3 --tol 1e-2", 1.36, 0.01, marks=SLOW),
        pytest.param(f"triple-max {FREE} --spin all --Lambda 3 --tol 1e-2", 1.42, 0.01, marks=SLOW),
    ],
)
def test_gaps(run, line, expected, unit):
    found = record(run, line)
    assert (found["verdict"], found["rigour"]) == ("excluded", "numerical")
    assert float(found["bound"]) == pytest.approx(expected, abs=1.01 * unit)
    assert found["inputs"]["method"] == "sos"
    assert {len(term["orders"]) for term in found["functional"]} == {6}


@SLOW
def test_the_free_field_lies_between_both_bounds_on_its_coefficient(run):
    line = f"four-point-max {FREE} --triple 3Delta --gap 3Delta+2 --head 8"
    upper, lower = record(run, line), record(run, f"{line} --lower")
    assert float(upper["bound"]) == pytest.approx(7.133, abs=2e-3)
    assert float(lower["bound"]) == pytest.approx(1.033, abs=2e-3)
    assert upper["f_squared_bound"] is None


def test_a_bound_on_a_coefficient_is_called_v_squared(run):
    out = run(*f"four-point-max {FREE} --triple 0.3 --Lambda 1 --head 2".split()).out
    assert out.startswith("Bound: V² ≤ ") and "f(1/3)" not in out
    assert float(out.split()[3]) > 6


def test_a_verdict_names_what_was_assumed_and_is_proved(run):
    line = f"triple-max {ISING} --spin 1 --gap 7 --certificate proof.json --isolated 2=9"
    out = run(*line.split(), *(f"--assume={spin}=7" for spin in (0, 2, 3, 4, 5, 6))).out
    assert out.startswith("excluded\n")
    assert "least dimension at spin 1 in two dimensions." in out
    assert "Δ = 9 at spin 2" in out and "of spin 6 start at Δ = 7" in out
    assert "Rigour: proved." in out and verify("proof.json").valid


@SLOW
def test_a_gap_among_the_scalars_alone_has_no_bound_at_a_low_order(run):
    done = run(*f"triple-max {ISING} --spin 0".split())
    assert (done.status, done.out.startswith("undecided: no bound at this order")) == (1, True)


def test_every_form_of_an_assumption_gives_the_same_statement():
    def statement(**options):
        return gap_max(dimension="0.1", d=2, Lambda=1, gap=1, threads=1, **options).statement

    forms = {2: "3Delta+2"}, "2=2.3", [" 2 = 23/10 "]
    (found,) = {statement(assume=form, isolated=form) for form in forms}
    assert (found.threshold(2), found.threshold(0)) == (found.isolated[0], 1)
    assert found.isolated_spins == (2,)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("gap-max --d 2 --h 0.1", "give Δφ as dimension"),
        ("gap-max --d 2", "--dimension 0.1"),
        ("gap-max --d 3 --dimension 0.6", "must be 1 or 2"),
        ("gap-max --h 0.1 --dimension 0.1", "give one of them"),
        ("gap-max --d 2 --dimension -1", "dimension must be positive"),
        ("gap-max --d 2 --dimension 0.1,0.2", "sixpoint scan"),
        ("gap-max --d 2 --dimension 0.1 --method banded", "only the sums of squares"),
        ("gap-max --d 2 --dimension 0.1 --nTrunc 20", "nTrunc: this option does not apply"),
        ("gap-max --d 2 --dimension 0.1 --level 1", "level: this option does not apply"),
        ("gap-max --d 2 --dimension 0.1 --spectrum", "spectrum: this option does not apply"),
        ("gap-max --d 2 --dimension 0.1 --Lambda 16", "memory"),
        ("gap-max --h 0.1 --spin 0", "needs d = 2"),
        ("gap-max --h 0.1 --assume 0=2", "needs d = 2"),
        ("gap-max --h 0.1 --isolated 2=3", "only with d = 2"),
        (f"triple-max {ISING} --spin -1", "spin must be a whole number from 0"),
        (f"triple-max {ISING} --spin 1/2", "a whole number or all"),
        (f"triple-max {ISING} --spin 2 --twist", "holds at all spins"),
        (f"triple-max {ISING} --spin 3 --gap 2.5", "below the unitarity bound"),
        (f"triple-max {ISING} --assume 3=2", "below the unitarity bound"),
        (f"triple-max {ISING} --assume -1=2", "spin must be a whole number from 0"),
        (f"triple-max {ISING} --assume 2", "give a spin and its gap"),
        (f"triple-max {ISING} --assume 0=2,1=3", "give one spin and one dimension"),
        (f"triple-max {ISING} --discrete-spins 0", "discrete_spins"),
        (f"triple-max {ISING} --gap 3h", "Delta"),
        ("triple-max --d 2 --dimension 0.1", "give free, cosine, ising"),
        ("triple-max --d 2 --dimension 0.1 --D1 0.5", "D1: this option does not apply"),
        ("triple-max --d 2 --dimension 0.1 --correlator ising", "1/8"),
        (f"four-point-max {ISING} --triple 2.5 --spin 3", "triple: the dimension 2.5 is below"),
        (f"four-point-max {ISING} --triple 3.125 --spin 3 --lower", "needs a gap above"),
        ("scan gap-max --d 2 --h 0.1 -o s.csv", "give Δφ as dimension"),
        ("scan gap-max --d 2 --dimension 0.1 --method banded -o s.csv", "only the sums"),
        ("scan gap-max --h 0.1 --twist -o s.csv", "twist: this option does not apply"),
        ("scan gap-max --d 2 -o s.csv", "dimension: a gap-max-2d scan needs"),
    ],
)
def test_bad_input_gets_one_line(run, line, message):
    done = run(*line.split())
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert message in done.err


@pytest.mark.parametrize("bound", [gap_max, triple_max, four_point_max])
def test_python_refuses_h_too(bound):
    with pytest.raises(InputError, match="could mean"):
        bound("0.1", d=2)


def test_a_scan_resumes_keeps_its_assumptions_apart_and_is_drawn(run):
    line = "scan gap-max --d 2 --Lambda 1 --tol 1e-3 -j 1 -o s.csv --dimension"
    assert run(*line.split(), "0.1").status == 0
    assert "1 of 2 computed" in run(*line.split(), "0.1,1/3", "--spin=0", "--method=sos").out
    found = read_scan("s.csv")
    assert found.kind == "gap-max-2d"
    assert [row["dimension"] for row in found.rows] == [F(1, 10), F(1, 3)]
    assert all(1 < row["bound"] / (2 * row["dimension"]) < 1.002 for row in found.rows)
    for other in "--spin=all", "--twist", "--assume=1=2":
        assert "results are not mixed" in run(*line.split(), "0.1", other).err
    assert run("plot", "s.csv", "-o", "s.svg").out == "s.svg: 2 points of gap-max-2d.\n"


@SLOW
def test_scans_with_a_correlator_agree_with_single_runs(run):
    shared = {"d": 2, "dimension": "0.1", "correlator": "free", "threads": 1}
    edge = {"twist": True, "tol": "0.01", "assume": {0: "0.3"}, **shared}
    assert scan("triple-max", "t.csv", **edge).rows[0]["bound"] == triple_max(**edge).bound
    best = {"triple": "3Delta", "gap": "3Delta+2", "head": 2, **shared}
    (row,) = scan("four-point-max", "f.csv", **best).rows
    assert float(row["bound"]) == pytest.approx(float(four_point_max(**best).bound), rel=1e-10)
    assert [run("plot", f"{name}.csv", "-o", "s.png").status for name in "tf"] == [0, 0]
