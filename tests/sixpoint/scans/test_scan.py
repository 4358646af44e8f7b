"""Grids, the scan's file, and resuming. Processes and ranks are in test_scan_processes.py."""

import csv
import json
import random
import shutil
import threading
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path

import pandas
import pytest
from flint import fmpq
from places import SAMPLES

from sixpoint import ComputationError, InputError, gap_max
from sixpoint.scans import points
from sixpoint.scans.grid import grid
from sixpoint.scans.run import scan
from sixpoint.scans.table import read_scan

SAMPLE = SAMPLES / "scan_v1.csv"
FILE = Path("scan.csv")


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def calls(monkeypatch):
    """Stands in for gap_max, with the bound 2h, and lists the values of h it was given."""
    seen = []

    def twice(options, threads):
        seen.append(options["h"])
        if options["h"] == 7:
            raise ComputationError('=HYPERLINK("x");@SUM(1)\nΔ')
        return {"bound": points.decimal(2 * options["h"]), "note": "Δ, checked"}

    monkeypatch.setitem(points._COMPUTE, "gap-max", twice)
    return seen


def here(kind="gap-max", **options):
    with ThreadPoolExecutor(1) as executor:
        return scan(kind, FILE, executor=executor, **options)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0.1,1/3, 1e-2,0.10", ["1/10", "1/3", "1/100"]),
        ("0.1:1:4", ["1/10", "2/5", "7/10", "1"]),
        ("1:0:4,5", ["1", "2/3", "1/3", "0", "5"]),
        ("0.01:10:4:log", ["1/100", "1/10", "1", "10"]),
        ("2:2:1", ["2"]),
        ([0.1, Fraction(1, 3), "1:2:2"], ["1/10", "1/3", "1", "2"]),
        (0.1, ["1/10"]),
    ],
)
def test_lists_and_ranges_are_exact(text, values):
    assert [str(point.h) for point in grid({"h": text})] == values


def test_axes_may_use_those_before_them():
    found = grid({"h": "1/3", "Lambda": "2:3", "D1": "2h:2*h + 1:3", "triple": "3D1-3h+1e-1"})
    assert [point.Lambda for point in found] == [2, 2, 2, 3, 3, 3]
    assert [point.D1 for point in found[:3]] == [fmpq(2, 3), fmpq(7, 6), fmpq(5, 3)]
    assert [point.triple for point in found[:3]] == [fmpq(11, 10), fmpq(26, 10), fmpq(41, 10)]


def test_random_sums_have_their_value():
    chance = random.Random(4)
    for _ in range(200):
        a, b, c = (chance.randint(-30, 30) for _ in range(3))
        terms = [f"{a / 10:+}h", f"{b:+}*D1/7", f"{c:+}e-2"]
        chance.shuffle(terms)
        (point,) = grid({"h": "0.3", "D1": "0.9", "triple": chance.choice(["", " "]).join(terms)})
        assert point.triple == fmpq(3 * a + c, 100) + fmpq(9 * b, 70)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("gap-max --h 0.1:1", "start:end:count"),
        ("gap-max --h 0.1:1:0.1", "whole number for the count"),
        ("gap-max --h 0.1:1:1", "both ends"),
        ("gap-max --h 0:1:3:log", "must be positive"),
        ("gap-max --h 0.1,,1", "is not a number"),
        ("gap-max --h 1:2:999999999999", "at most 100000 points"),
        ("flow --h 1:2:400 --D1 2h:3h:400", "at most 100000 points"),
        ("gap-max --h 0.1 --Lambda 2:3:3", "whole numbers"),
        ("gap-max --h -1", "h must be positive"),
        ("gap-max --h 0.1,0.2 --level 1", "does not apply"),
        ("gap-max --h 0.1 --tol 5", "tol must be"),
        ("gap-max --h 0.1 -j 0", "workers must be"),
        ("flow --h 0.1 --D1 2D1", "it may use h"),
        ("flow --h 0.1 --D1 h/0", "divides by zero"),
        ("flow --h 0.1 --D1 5,6", "the flow runs from"),
        ("four-point-max --h 0.1 --D1 0.6 --triple 2 --nTrunc 0", "nTrunc must be"),
        ("four-point-max --h 0.1 --D1 0.6 --triple h", "9h/5"),
        ("triple-max --h 0.1 --D1 0.6 --Lambda 0", "Lambda must be"),
        ("perturbation --h 1000", "h must be between"),
    ],
)
def test_bad_input_is_refused_before_any_file(run, arguments, message):
    result = run("scan", *arguments.split(), "-o", FILE)
    assert (result.status, result.err.count("\n")) == (2, 1)
    assert message in result.err
    assert not list(Path().iterdir())


def test_options_of_another_kind_are_refused():
    with pytest.raises(InputError, match="method: this option does not apply to a flow scan"):
        scan("flow", FILE, h=1, D1=2, method="sos")
    with pytest.raises(InputError, match="triple: a four-point-max scan needs"):
        scan("four-point-max", FILE, h=1, D1=2)


def test_rows_are_the_results_of_single_calls(run):
    result = run("scan", "gap-max", "--h", "0.1,1/3", "--Lambda", 3, "--method", "sos",
                 "-o", FILE, "-j", 1, "--threads", 1, "--json")  # fmt: skip
    assert result.status == 0
    assert json.loads(result.out)["computed"] == 2
    single = gap_max("1/3", Lambda=3, method="sos", threads=1)
    row = read_scan(FILE).rows[1]
    assert (row["h"], row["bound"]) == (Fraction(1, 3), single.bound)
    assert row["iterations"] == single.iterations
    frame = pandas.read_csv(FILE)
    assert frame["bound"][0] == pytest.approx(0.189236, rel=2e-5)
    assert frame["h"].dtype == frame["seconds"].dtype == float


def test_flow_columns_hold_the_free_spectra():
    boson, fermion = here("flow", h="0.1", D1="2h,2h+1", operators=12).rows
    for row, exact in (boson, "2.2"), (fermion, "3.2"):
        assert abs(row["dimension_2"] - Fraction(exact)) <= row["dimension_error_2"] < 0.1
    assert abs(boson["ope_squared_1"] - 2) <= boson["ope_squared_error_1"]


def test_four_point_rows_and_one_flow_for_all(monkeypatch):
    events = []
    real_flow, real_compute = points.cache_flow, points.compute
    monkeypatch.setattr(points, "cache_flow", lambda *a: (real_flow(*a), events.append("flow")))
    monkeypatch.setattr(points, "compute", lambda *a: (events.append("point"), real_compute(*a))[1])
    with ThreadPoolExecutor(2) as executor:
        allowed, excluded = scan(
            "four-point-max",
            FILE,
            h="0.1",
            D1="0.6",
            triple="2.1,9",
            operators=12,
            executor=executor,
        ).rows
    assert events == ["flow", "point", "point"]
    assert 0.108 < allowed["bound"] < 0.112
    assert (excluded["status"], excluded["verdict"], excluded["bound"]) == (
        "done",
        "excluded",
        None,
    )


def test_perturbation_without_lambda_has_only_predictions():
    (row,) = here("perturbation", h="0.01").rows
    assert float(row["phi6_slope"]) == pytest.approx(-100.8802555, rel=1e-9)
    assert row["Lambda"] is row["bound_phi6_slope"] is None
    assert here("perturbation", h="0.01").computed == 0


@pytest.mark.slow
def test_triple_max_stays_above_the_fermion():
    (row,) = here("triple-max", h="0.1", D1="2h+1", tol="1e-2").rows
    assert Fraction("3.3") <= row["not_excluded"] < row["bound"] < 5


def test_only_missing_points_are_computed(calls):
    here(h="1,1/3")
    result = here(h="2,1/3,1.0", tol="0.00001")
    assert calls == [1, fmpq(1, 3), 2]
    assert (result.computed, [row["h"] for row in result.rows]) == (1, [2, Fraction(1, 3), 1])
    assert [row["h"] for row in read_scan(FILE).rows] == [Fraction(1, 3), 1, 2]


def test_a_file_cut_at_any_byte_of_a_row_resumes(calls):
    here(h="1,2")
    whole = FILE.read_bytes()
    for size in range(whole.rindex(b"\n", 0, -1), len(whole)):
        FILE.write_bytes(whole[:size])
        here(h="1,2,3")
        rows = read_scan(FILE).rows
        assert [(row["bound"], row["note"]) for row in rows] == [
            (b, "Δ, checked") for b in (2, 4, 6)
        ]
    assert calls.count(1) == 1


def test_each_point_is_on_disk_when_it_is_reported(calls):
    on_disk = []
    here(h="1:4:4", progress=lambda _, done, __: done and on_disk.append(len(read_scan(FILE).rows)))
    assert on_disk == [1, 2, 3, 4]


@pytest.mark.parametrize(
    "other", [{"method": "sos"}, {"tol": "1e-3"}, {"n_trunc": 20}, {"extra_eval": "100,-1"}]
)
def test_other_settings_are_not_mixed(calls, other):
    here(h=1)
    before = FILE.read_bytes()
    with pytest.raises(InputError, match=f"was made with {next(iter(other))} = "):
        here(h=2, **other)
    assert FILE.read_bytes() == before


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: "a,b\n1,2\n", "is not a scan"),
        (lambda text: "My scan\n" + text, "would lose the text"),
        (lambda text: text.replace("\n", ",mine\n"), "would lose the column mine"),
        (lambda text: text.replace("\n2,", "\n3,"), "line 2, column scan_version"),
        (lambda text: text.replace("done,2", "done,x"), "line 2, column bound"),
        (lambda text: text.replace("done,2", "done,"), "has no result"),
    ],
)
def test_other_files_are_left_alone(calls, change, message):
    here(h=1)
    FILE.write_text(text := change(FILE.read_text()))
    with pytest.raises(InputError, match=message):
        here(h=2)
    assert FILE.read_text() == text


def test_another_kind_is_refused(calls):
    here(h=1)
    with pytest.raises(InputError, match="holds a gap-max scan"):
        here("flow", h=1, D1=2)


def test_failures_are_recorded_as_inert_text_and_retried_on_request(calls):
    assert [row["status"] for row in here(h="-1,7,8").rows] == ["failed", "failed", "done"]
    notes = [row["note"] for row in csv.DictReader(FILE.read_text().splitlines())]
    assert notes[:2] == ["h must be positive, not -1", "'=HYPERLINK(\"x\");'@SUM(1) Δ"]
    assert here(h="7,8").computed == 0
    assert here(h="7,8", retry=True).computed == 1
    assert calls == [7, 8, 7]
    assert len(read_scan(FILE).rows) == 3


def test_a_failed_point_gives_exit_status_1(run):
    result = run("scan", "perturbation", "--h", "0.1,1000", "-o", FILE, "-j", 1)
    assert result.status == 1
    assert "1 done, 1 failed" in result.out


def test_a_second_run_on_the_file_is_refused(calls):
    def second_run(*_):
        with pytest.raises(InputError, match="another scan is writing"):
            here(h=5)
        tried.set()

    tried = threading.Event()
    here(h=1, progress=second_run)
    assert tried.is_set() and calls == [1]
    assert [path.name for path in Path().iterdir()] == [FILE.name]


def test_a_broken_executor_marks_no_point_as_failed(calls):
    class Broken(ThreadPoolExecutor):
        def submit(self, *_):
            future = Future()
            future.set_exception(BrokenExecutor("gone"))
            return future

    with pytest.raises(ComputationError, match="the executor broke"):
        scan("gap-max", FILE, h="1,2", executor=Broken())
    assert here(h="1,2").computed == 2


@pytest.mark.parametrize(
    ("version", "method", "tol", "bound"),
    [(1, "banded", "0.1", "4.69"), (2, "sos", "0.01", "4.703")],
)
def test_a_stored_scan_of_triples_is_read_and_resumed(monkeypatch, version, method, tol, bound):
    shutil.copy(SAMPLE.with_name(f"scan_triple_v{version}.csv"), FILE)
    first = read_scan(FILE).rows[0]
    assert (first["method"], first["level"], first["bound"]) == (method, 0, Fraction(bound))
    monkeypatch.setitem(points._COMPUTE, "triple-max", lambda *_: {"bound": "5"})
    assert here("triple-max", h="0.1,0.2", D1="2h+1", method=method, tol=tol).computed == 1
    assert read_scan(FILE).rows[0] == first


def test_version_1_is_read_and_resumed(calls):
    shutil.copy(SAMPLE, FILE)
    rows = read_scan(FILE).rows
    assert [row["h"] for row in rows] == [-1, Fraction(1, 10), Fraction(1, 3), 2]
    assert float(rows[1]["bound"]) == pytest.approx(0.186113, rel=2e-5)
    assert here(h="0.1,1/3,3", Lambda=4, method="sos").computed == 1


def resaved(delimiter=",", cell=str, quoting=csv.QUOTE_MINIMAL):
    rows = [[cell(text) for text in row] for row in csv.reader(SAMPLE.read_text().splitlines())]
    with FILE.open("w", newline="") as stream:
        csv.writer(stream, delimiter=delimiter, quoting=quoting).writerows(rows)
    return FILE.read_text()


def comma(text):
    return text.replace(".", ",") if text.count(".") == 1 else text


RESAVES = {
    "semicolons": lambda: resaved(";", comma).encode("utf-8-sig"),
    "quoted commas": lambda: resaved(",", comma, csv.QUOTE_ALL).encode(),
    "unicode text": lambda: resaved("\t").replace("\n", "\r\n").encode("utf-16"),
    "code page": lambda: resaved().replace("Δ", "é").encode("cp1252", "replace"),
    "title": lambda: f"sep=;\nBounds;;\n\n{resaved(';')};;;\n".encode(),
    "padding": lambda: resaved(cell=lambda text: f" {text.upper()} ").rstrip().encode(),
    "half converted": lambda: resaved(";").replace(";0.1;", ";0,1;").encode(),
    "pandas": lambda: pandas.read_csv(SAMPLE).to_csv().encode(),
}


@pytest.mark.parametrize("name", RESAVES)
def test_resaved_files_give_the_same_numbers(name):
    FILE.write_bytes(RESAVES[name]())
    for row, expected in zip(read_scan(FILE).rows, read_scan(SAMPLE).rows, strict=True):
        assert {**row, "note": "", "exact": ""} == {**expected, "note": "", "exact": ""}


def test_ambiguous_numbers_and_stale_exact_values_are_refused():
    FILE.write_text(resaved(";").replace(";0.1;", ";0,1;").replace(";3.93022;", ";3,931;"))
    with pytest.raises(InputError, match="line 5, column bound: '3,931' is ambiguous"):
        read_scan(FILE)
    FILE.write_text(resaved().replace("0.333333333333333", "0.4"))
    with pytest.raises(InputError, match="line 4, column exact"):
        read_scan(FILE)
