"""The scripts in ancillary/, and the results in data/ that they draw."""

import json
import runpy
import shutil
import sys
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import pytest
from places import CHECKOUT

import sixpoint
from sixpoint.scans.table import read_scan

GAP_CALL = (
    "generate_JSON_no1.py --fundir=functionals --Lambda=2 --nTrunc=20 "
    "--gap=0.187 --h=0.1 --prec=512 --extra_eval=100,-1"
)
FLOW_CALL = (
    "generate_JSON_GFF_to_GFB.py --h=0.1 --Lambda=2 --nTrunc=30 --prec=512 "
    "--share=input_data --triple=2.1 --D1=0.6 --extra_eval=100,-1"
)


@pytest.fixture
def script(tmp_path, monkeypatch):
    """Runs a script in an empty folder, and gives its exit status."""
    monkeypatch.chdir(tmp_path)

    def run_script(line):
        monkeypatch.setattr(sys, "argv", line.split())
        try:
            runpy.run_path(str(CHECKOUT / "ancillary" / sys.argv[0]), run_name="__main__")
        except SystemExit as stop:
            return stop.code
        return 0

    return run_script


@pytest.fixture
def solve(run, capsys):
    def solve_pmp(*flags):
        capsys.readouterr()
        return json.loads(run("solve", "pmp.json", "--json", "--threads", 1, *flags).out)

    return solve_pmp


def rows(name):
    return read_scan(CHECKOUT / "data" / name).rows


@pytest.mark.parametrize(
    ("gap", "excluded"), [("0.187", True), pytest.param("0.186", False, marks=pytest.mark.slow)]
)
def test_the_papers_gap_call(script, solve, gap, excluded):
    assert script(GAP_CALL.replace("0.187", gap)) == 0
    reason = solve("--findDualFeasible")["terminateReason"]
    assert (reason == "found dual feasible solution") == excluded


@pytest.mark.slow
def test_the_papers_four_point_call(script, solve):
    assert script(FLOW_CALL) == 0
    assert 0.108 < -float(solve()["dualObjective"]) < 0.112


def test_functionals_and_blocks(script, capsys):
    assert script("generate_functionals.py --format=json") == 0
    assert sixpoint.load_functionals("Functionals_Λ2.txt").Lambda == 2
    capsys.readouterr()
    assert script("arbitrary_precision_blocks.py --order=1 --digits=20") == 0
    printed = [line.split() for line in capsys.readouterr().out.splitlines()]
    block = sixpoint.comb_block("0.1", ("0.6", "0.1", "0.6"), order=1)
    found = {tuple(map(int, line[:3])): float(line[3]) for line in printed}
    assert found == pytest.approx({key: float(x) for key, x in block.derivatives.items()})


def test_flow_script(script):
    assert script("GFF_to_GFB_flow.py --D1=2h,2h+1 --operators=10") == 0
    assert [row["D1"] for row in read_scan("flow.csv").rows] == [Fraction(n, 5) for n in (1, 6)]
    assert Path("flow.png").exists()


@pytest.mark.parametrize("line", [GAP_CALL + " --h=x", FLOW_CALL + " --D1=9", "figures.py 5"])
def test_bad_input_gets_one_message(script, capsys, line):
    assert script(line) == 2
    assert capsys.readouterr().err.count("\n") == 1
    assert not list(Path().iterdir())


@pytest.mark.slow
def test_the_data_hold_every_point_of_every_figure(script, monkeypatch):
    shutil.copytree(CHECKOUT / "data", "data")
    monkeypatch.setattr("sixpoint.scans.run.Pool", lambda _: pytest.fail("a point is missing"))
    assert script("figures.py --recompute --data data -o images") == 0
    assert {path.name for path in Path("images").iterdir()} >= {f"figure{n}.png" for n in "23468"}


@pytest.mark.parametrize("name", ["gap_sos.csv", "gap_banded.csv"])
def test_gap_bounds_lie_between_the_exact_limits_and_fall_with_lambda(name):
    found = sorted(rows(name), key=lambda row: (row["h"], row["Lambda"]))
    assert all(
        9 * row["h"] / 5 < row["bound"] and row["not_excluded"] <= 2 * row["h"] for row in found
    )
    assert all(b["not_excluded"] < a["bound"] for a, b in pairwise(found) if a["h"] == b["h"])


@pytest.mark.parametrize("name", ["four_point_h0.1.csv", "four_point_h0.01.csv"])
def test_four_point_bounds_stay_above_the_free_theories(name):
    bounds = {(row["D1"], row["triple"]): row["bound"] for row in rows(name)}
    h = rows(name)[0]["h"]
    assert bounds[2 * h, 3 * h] > 6 * 2 ** (-4 * h)
    assert bounds[2 * h + 1, 3 * h + 3] > 18 * h**2 * (2 * h + 1) * 2 ** (-4 * h - 4)
    for (below, bound), (above, next_bound) in pairwise(sorted(bounds.items())):
        assert below[0] != above[0] or bound is not None or next_bound is None
