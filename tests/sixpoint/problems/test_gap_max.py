"""Gap maximisation, against the paper, Debian's sdpb, and the band matrix itself."""

import json
import shutil
import signal
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest
from flint import fmpq
from numpy.polynomial.laguerre import laggauss
from places import SAMPLES
from sdpb_peer import needs_sdpb

from sixpoint import InputError, SearchInterrupted, gap_max, gap_pmp, verify
from sixpoint.functionals.banded.decomposition import Decomposition
from sixpoint.functionals.banded.positivity import BlockChecker, band_pivots
from sixpoint.functionals.derivatives import Functional
from sixpoint.methods.banded.traces import block_trace
from sixpoint.solver import solve
from sixpoint.solver.continuation.bracket import Bracket
from sixpoint.solver.continuation.runner import Probe
from sixpoint.solver.exact import rational
from sixpoint.solver.parallel.team import Team

PAPER = ["gap-max", "--h", "0.1", "--Lambda", "2", "--nTrunc", "20", "--extra_eval", "100,-1"]
SAMPLE = SAMPLES / "gap_search_v1.ck"


def band_status(result, h, Lambda, Delta):
    theta = {pqr: rational(value) for pqr, value in result.functional.items()}
    return band_pivots(Functional(Lambda, rational(h), theta), rational(Delta), 150).status


def interrupter(messages):
    def progress(_):
        nonlocal messages
        messages -= 1
        if not messages:
            raise KeyboardInterrupt

    return progress


@pytest.fixture(scope="module")
def default():
    return gap_max("0.1")


def test_the_default_search_ends_on_a_bracket(default):
    assert default.verdict == "excluded"
    assert Fraction("0.18640") <= default.not_excluded < default.bound <= Fraction("0.18641")
    assert default.bound - default.not_excluded <= default.bound / 10**5
    assert default.evidence.endswith("at every level n")


def test_the_band_matrix_is_positive_above_the_bound_and_not_below(default):
    for Delta in (default.bound, "0.19", "0.5", 1, "2.2", 5, 40):
        assert band_status(default, "0.1", 2, Delta) == "positive"
    assert band_status(default, "0.1", 2, "0.18") == "negative"


@pytest.mark.parametrize(("gap", "verdict"), [("0.187", "excluded"), ("0.186", "not excluded")])
def test_the_papers_two_verdicts(run, gap, verdict):
    result = run(*PAPER, "--prec", 512, "--gap", gap, "--json")
    record = json.loads(result.out)
    assert (result.status, record["verdict"], record["precision"]) == (0, verdict, 512)
    assert bool(record["functional"]) == (verdict == "excluded")


@needs_sdpb
@pytest.mark.slow
@pytest.mark.parametrize(("gap", "excluded"), [("0.187", True), ("0.186", False)])
def test_sdpb_gives_the_same_verdicts(run, tmp_path, gap, excluded):
    run(*PAPER, "--prec", 512, "--gap", gap, "--export", tmp_path / "gap.xml")
    flags = ["--precision=448", "--dualityGapThreshold=1e-12", "--noFinalCheckpoint"]
    subprocess.run(["sdpb", "-s", tmp_path / "gap.xml", *flags], check=True, capture_output=True)
    lines = dict(line.split("=", 1) for line in (tmp_path / "gap.out").read_text().splitlines()[:3])
    reason, _, dual = (value.strip(' ";') for value in lines.values())
    assert reason == "found primal-dual optimal solution"
    assert (float(dual) > 0) == excluded


@pytest.mark.parametrize(("gap", "feasible"), [("0.187", True), ("0.186", False)])
def test_the_program_without_navigator_is_feasible_when_excluded(gap, feasible):
    pmp = gap_pmp("0.1", gap, n_trunc=8, extra_eval="-1", navigator=False)
    solution = solve(pmp, precision=256, find_dual_feasible=True, max_complementarity="1e30")
    assert (solution.dual_error < 1e-30) == feasible


def test_levels_that_fail_are_added(default):
    result = gap_max("0.1", n_trunc=3, extra_eval="")
    assert result.added_levels
    assert result.bound == default.bound


def test_the_bound_does_not_depend_on_the_trace(default, monkeypatch):
    monkeypatch.setattr("sixpoint.methods.banded.method._LARGE_LAMBDA", 2)
    assert gap_max("0.1", x_matrices="all").bound == default.bound


def test_the_trace_of_the_blocks_against_quadrature():
    decomposition, gap = Decomposition(3, fmpq(1, 10)), fmpq(1, 5)
    nodes = [(rational(x), weight) for x, weight in zip(*laggauss(6), strict=True)]

    def trace(index):
        values = [fmpq(i == index) for i in range(len(decomposition.variables))]
        checker, total = BlockChecker(decomposition, values, gap), 0
        for n, stretch in ((0, fmpq(1, 4)), (5, fmpq(6, 4)), (-1, fmpq(1, 4))):
            block = checker.block(n)
            total += sum(w * float(block[r, r](stretch * x)) for x, w in nodes for r in range(4))
        return total

    unit = trace(decomposition.unit_index)
    expected = [trace(i) / unit for i in range(len(decomposition.variables))]
    found = block_trace(decomposition, [0, 5, -1], gap, Team())
    assert list(map(float, found)) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("Lambda", [2, pytest.param(4, marks=[pytest.mark.slow, pytest.mark.long])])
def test_fewer_x_matrices_cost_less_than_1e_4_of_the_bound(Lambda):
    fewer = gap_max("0.1", Lambda=Lambda, x_matrices="fewer")
    assert band_status(fewer, "0.1", Lambda, fewer.bound) == "positive"
    lower = fewer.bound * (1 - Fraction(1, 10**4))
    assert gap_max("0.1", Lambda=Lambda, gap=lower, x_matrices="all").verdict == "not excluded"


@pytest.mark.slow
@pytest.mark.long
def test_a_large_program_agrees_with_the_sums_of_squares():
    result = gap_max("0.1", Lambda=5, gap="0.184")  # which they exclude, too
    assert result.evidence.endswith("at every level n")
    assert band_status(result, "0.1", 5, "0.184") == "positive"


def test_too_few_bits_are_raised(default):
    result = gap_max("0.1", prec=64, tol="1e-12")
    assert result.precision > 64
    assert default.not_excluded < result.bound <= default.bound


@pytest.mark.parametrize("h", ["0.001", "1", pytest.param("20", marks=pytest.mark.slow)])
def test_bounds_lie_between_the_known_ones_and_fall_with_lambda(h):
    first, second = (gap_max(h, Lambda=Lambda).bound / Fraction(h) for Lambda in (1, 2))
    assert Fraction(9, 5) < second <= first
    assert 2 < first <= 2 * Fraction("1.00001")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("Lambda", "low", "high"),
    [(3, "0.184", "0.18641"), pytest.param(4, "0.184", "0.1855", marks=pytest.mark.long)],
)
def test_higher_orders(Lambda, low, high):
    result = gap_max("0.1", Lambda=Lambda)
    assert Fraction(low) < result.bound <= Fraction(high)
    assert band_status(result, "0.1", Lambda, result.bound) == "positive"


@pytest.mark.parametrize(
    ("gap", "verdict"), [("0.01", "not excluded"), ("0.18", "not excluded"), ("50", "excluded")]
)
@pytest.mark.parametrize("method", ["banded", "sos"])
def test_gaps_far_from_the_edge(method, gap, verdict):
    assert gap_max("0.1", gap=gap, method=method).verdict == verdict


@pytest.mark.parametrize(
    ("Lambda", "level", "expected"),
    [
        (2, 0, "0.2"),
        (3, 0, "0.189236"),
        (4, 0, "0.186113"),
        pytest.param(5, 0, "0.183215", marks=pytest.mark.slow),
        (2, 1, "0.186302"),
    ],
)
def test_sums_of_squares_with_certificates(tmp_path, Lambda, level, expected):
    path = tmp_path / "proof.json"
    result = gap_max("0.1", Lambda=Lambda, method="sos", level=level, certificate=path)
    assert abs(result.bound / Fraction(expected) - 1) <= Fraction(1, 10**5)
    checked = verify(path)
    assert checked.valid
    assert checked.certificate.gap == rational(result.bound) == rational(result.certified_bound)


@pytest.mark.slow
def test_a_weaker_certificate_says_so(run, tmp_path):
    path = tmp_path / "proof.json"
    flags = ["--h=0.1", "--Lambda=6", "--method=sos", f"--certificate={path}"]
    result = run("gap-max", *flags, "--checkpoint", tmp_path / "search.ck")
    assert "which is weaker" in result.out
    proved = verify(path)
    assert proved.valid

    steps, again = [], {"certificate": path, "checkpoint": tmp_path / "search.ck"}
    resumed = gap_max("0.1", Lambda=6, method="sos", progress=steps.append, **again)
    assert rational(resumed.certified_bound) == proved.certificate.gap
    assert not any(", step " in step for step in steps)  # neither search is repeated


def test_an_interrupted_search_resumes(tmp_path, default):
    path = tmp_path / "search.ck"
    with pytest.raises(SearchInterrupted) as interruption:
        gap_max("0.1", checkpoint=path, progress=interrupter(default.iterations - 4))
    partial = interruption.value.result
    assert partial.verdict == "undecided"
    assert partial.bound > default.bound
    steps = []
    assert gap_max("0.1", checkpoint=path, progress=steps.append).bound == default.bound
    assert len(steps) < default.iterations / 2


def test_a_stored_search_of_version_1_opens(run, tmp_path):
    path = shutil.copy(SAMPLE, tmp_path)
    other = run("gap-max", "--h", "0.2", "--Lambda", 1, "--checkpoint", path)
    assert other.status == 2
    assert "h = 1/10, not 1/5" in other.err
    assert Path(path).read_bytes() == SAMPLE.read_bytes()
    steps = []
    result = gap_max("0.1", Lambda=1, checkpoint=path, progress=steps.append)
    assert result.bound == Fraction("0.200001")
    assert len(steps) == 1


@pytest.mark.parametrize(
    ("sample", "x_matrices", "other"),
    [("gap_search_v1_unfinished.ck", "all", "fewer"), ("gap_search_v2.ck", "fewer", "all")],
)
def test_an_unfinished_search_goes_on_with_its_own_program(
    tmp_path, monkeypatch, sample, x_matrices, other
):
    small = {"n_trunc": 3, "extra_eval": "-1", "prec": 128, "tol": "1e-1"}
    fresh = gap_max("0.1", x_matrices=x_matrices, **small)
    monkeypatch.setattr("sixpoint.methods.banded.method._LARGE_LAMBDA", 2)  # changes the defaults
    path = shutil.copy(SAMPLE.with_name(sample), tmp_path)
    with pytest.raises(InputError, match=f"x_matrices = {x_matrices}, not {other}"):
        gap_max("0.1", checkpoint=path, x_matrices=other, **small)
    with pytest.raises(SearchInterrupted) as interruption:
        gap_max("0.1", checkpoint=path, progress=interrupter(1), **small)
    stored = interruption.value.result
    assert stored.bound is not None
    monkeypatch.setattr("sixpoint.solver.sdp.adaptive.Adaptive.start", None)  # no cold start
    resumed = gap_max("0.1", checkpoint=path, **{**small, "extra_eval": None})
    assert resumed.bound == fresh.bound


def test_ctrl_c_prints_the_best_bound_so_far(tmp_path):
    path = tmp_path / "search.ck"
    command = [sys.executable, "-m", "sixpoint", *PAPER, "--tol", "1e-20", "--checkpoint", path]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as process:
        while not path.exists():
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.02)
        process.send_signal(signal.SIGINT)
        out = process.communicate()[0]
    assert process.returncode == 130
    assert "Best bound so far: Δ* < 0." in out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--h 0", "h must be positive"),
        ("--h -1", "h must be positive"),
        ("--h abc", "not a number"),
        ("--h 0,1", "not a comma"),
        ("--h 1e9", "h must be between"),
        ("--h 0.1 --Lambda 0", "Lambda must be between"),
        ("--h 0.1 --Lambda 16 --nTrunc 5000", "GB of memory"),
        ("--h 0.1 --Lambda 999", "Lambda must be between"),
        ("--h 0.1 --nTrunc 1", "nTrunc must be between 3"),
        ("--h 0.1 --extra_eval 100,x", "'x' is not a level"),
        ("--h 0.1 --gap 0", "gap must be positive"),
        ("--h 0.1 --tol 0", "tol must be between"),
        ("--h 0.1 --prec 3", "precision must be between"),
        ("--h 0.1 --threads 0", "threads must be between"),
        ("--h 0.1 --export /no/such/folder/gap.xml", "cannot write"),
        ("--h 0.1 --method sos --x-matrices all", "does not apply to the sos"),
        ("--h 0.1 --method sos --nTrunc 9", "does not apply to the sos"),
    ],
)
def test_bad_input_gets_one_line(run, arguments, cause):
    result = run("gap-max", *arguments.split())
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert cause in result.err


class PowerLaw:
    """Stands in for the solver: t = (gap − edge)^power above the edge.

    Just below it, t is positive until more levels are imposed.
    """

    def __init__(self, edge, power, probes):
        self.edge, self.power, self.probes = rational(edge), rational(power), probes

    def __call__(self, gap, strict, for_newton):
        self.probes.append(self.probe(gap, strict))
        return self.probes[-1]

    def probe(self, gap, strict):
        if self.edge - rational("0.00002") < gap <= self.edge and not strict:
            return Probe(gap, "unconfirmed", gap - self.edge + rational("0.00002"))
        if gap <= self.edge:
            return Probe(gap, "not excluded")
        return Probe(gap, "excluded", (gap - self.edge) / self.power)


@pytest.mark.parametrize("hint", [None, "0.1801", "0.18765"])
@pytest.mark.parametrize("power", ["1/3", 1, 2, 4])
@pytest.mark.parametrize("edge", ["0.1800004", "0.1876543", "0.1999991", "0.7000001"])
def test_the_search_finds_the_first_grid_point_above_the_edge(edge, power, hint):
    search = Bracket(fmpq(18, 100), fmpq(2, 10), fmpq(1, 10**6), hint=hint and rational(hint))
    assert search.run(PowerLaw(edge, power, search.probes)) is None
    assert search.excluded == (rational(edge) * 10**6).ceil() / fmpq(10**6)
