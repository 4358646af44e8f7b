"""Scans with a correlator, isolated operators, a second gap or a lower bound, and their plots."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction as F
from pathlib import Path

import pytest
from places import SAMPLES

from sixpoint import InputError, four_point_max, plot, read_scan, scan
from sixpoint.plots.series import curves

SMALL = {"method": "sos", "head": 2}
BOSON = {"h": "0.1", "correlator": "boson", "triple": "3h", **SMALL}
PLANE = {"d": 2, "dimension": "0.1", "Lambda": 1}
STORED = {
    "scan_gap_2d_v1.csv": ("gap-max", {**PLANE, "spin": "all", "tol": "0.1"}),
    "scan_triple_2d_v1.csv": (
        "triple-max",
        {**PLANE, "Lambda": 2, "correlator": "free", "twist": True, "assume": "0=1", "tol": "0.1"},
    ),
    "scan_four_point_2d_v1.csv": (
        "four-point-max",
        {**PLANE, "correlator": "free", "triple": "3Delta", "head": 2, "discrete_spins": 1},
    ),
    "scan_v2.csv": ("gap-max", {"h": "0.1", "isolated": ["2.5h"], "tol": "0.1", **SMALL}),
    "scan_triple_v3.csv": (
        "triple-max",
        {"h": "0.1", "correlator": "fermion", "tol": "0.1", **SMALL},
    ),
    "scan_four_point_v2.csv": ("four-point-max", {"gap": "3h+1,3h+2", "lower": True, **BOSON}),
    "scan_four_point_v1.csv": ("four-point-max", {"h": "0.1", "D1": "2h", "triple": "3h", **SMALL}),
}


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def here(kind, path, **options):
    with ThreadPoolExecutor(1) as executor:
        return scan(kind, path, executor=executor, **options)


@pytest.mark.parametrize("sample", STORED)
def test_a_stored_scan_is_resumed_and_drawn(sample):
    (kind, options), path = STORED[sample], shutil.copy(SAMPLES / sample, ".")
    stored = read_scan(path).rows
    assert here(kind, path, **options).computed == 0
    other = {"dimension" if "d" in options else "h": "0.2"}
    assert here(kind, path, **options | other).computed == len(stored)
    assert read_scan(path).rows[: len(stored)] == stored
    assert plot(path, "picture.svg").points == 2 * len(stored)


def test_a_lower_bound_is_rounded_down_and_keeps_its_own_curve():
    (lower,) = here("four-point-max", "lower.csv", gap="3h+2", lower=True, **BOSON).rows
    (upper,) = here("four-point-max", "upper.csv", gap="3h+2", **BOSON).rows
    single = four_point_max(gap="3h+2", lower=True, **BOSON).bound
    assert 0 <= single - float(lower["bound"]) < 1e-10
    assert (lower["gap"], lower["D1"], lower["rigour"]) == (F("2.3"), None, "numerical")
    assert lower["bound"] < 6 * 2**-0.4 < upper["bound"]
    assert set(curves([lower, upper], "Lambda", ["h"])[0]) == {"lower bound", "upper bound"}


@pytest.mark.parametrize(
    "change", [{"lower": False}, {"correlator": "fermion"}, {"isolated": "h"}], ids=str
)
def test_other_assumptions_are_not_mixed_in(change):
    kind, options = STORED["scan_four_point_v2.csv"]
    path = shutil.copy(SAMPLES / "scan_four_point_v2.csv", ".")
    with pytest.raises(InputError, match=f"was made with {next(iter(change))} = "):
        here(kind, path, **options | change)
    assert Path(path).read_bytes() == (SAMPLES / "scan_four_point_v2.csv").read_bytes()


@pytest.mark.slow
def test_the_command_takes_them_too(run):
    flags = "--h 0.1 --correlator boson --triple 3h --gap 3h+2 --isolated 1 --isolated 2h+1 --lower"
    done = run("scan", "four-point-max", *flags.split(), "--method=sos", "--head=2", "-o", "s.csv")
    (row,) = read_scan("s.csv").rows
    assert (done.status, row["isolated"], row["lower"]) == (0, "[1 2h+1]", "yes")
