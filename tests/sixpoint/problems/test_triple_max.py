"""The bound on Δφ³, and the searches that start with a dive."""

import json
from fractions import Fraction as F
from functools import partial

import pytest
from flint import fmpq
from places import CHECKOUT

from sixpoint.correlators.choice import correlator_of
from sixpoint.correlators.exchange import PhiExchange
from sixpoint.functionals.banded.positivity import band_pivots
from sixpoint.functionals.derivatives import Functional
from sixpoint.functionals.frames import PAPER, SYMMETRIC
from sixpoint.methods.banded.method import Banded
from sixpoint.problems.four_point import four_point_max
from sixpoint.problems.gap import gap_max
from sixpoint.problems.triple import triple_max
from sixpoint.scans.table import read_scan
from sixpoint.search import skydive
from sixpoint.search.run import Run
from sixpoint.solver.continuation.bracket import Bracket
from sixpoint.solver.continuation.context import Context
from sixpoint.solver.exact import rational
from sixpoint.statement import Above, Statement

H = F(1, 10)
FERMION = 2 * H + 1


@pytest.fixture(scope="module")
def at_fermion():
    return triple_max(H, FERMION, tol="1e-1", threads=1)


def test_the_fermion_is_allowed_and_the_bracket_is_closed(at_fermion):
    assert at_fermion.verdict == "excluded"
    assert 3 * H + 3 <= at_fermion.not_excluded < at_fermion.bound
    assert at_fermion.bound <= at_fermion.not_excluded * F(11, 10)
    assert "exact free correlator" in at_fermion.evidence


@pytest.mark.slow
def test_four_point_maximisation_has_the_same_edge(at_fermion):
    edge = at_fermion.not_excluded, at_fermion.bound
    below, above = (four_point_max(H, FERMION, triple, threads=1).verdict for triple in edge)
    assert (below, above) == ("not excluded", "excluded")


@pytest.mark.slow
@pytest.mark.parametrize(("D1", "free"), [(2 * H, 3 * H), (F(3, 5), 0), (FERMION, 3 * H + 3)])
def test_both_searches_agree(D1, free):
    newton, dive = (triple_max(H, D1, search=s, threads=1) for s in ("newton", "skydive"))
    assert newton.verdict == dive.verdict == "excluded"
    assert newton.bound == dive.bound > free
    assert ("estimated error" in newton.evidence) == (not free)


def by_squares(D1, Lambda, tol="1e-2"):
    return triple_max(H, D1, Lambda=Lambda, method="sos", tol=tol, threads=1)


@pytest.mark.parametrize(
    "highest", [4, pytest.param(6, marks=[pytest.mark.slow, pytest.mark.long])]
)
def test_the_bound_falls_towards_the_fermion(highest):
    excess = [by_squares(FERMION, Lambda).bound - 3 * H - 3 for Lambda in range(2, highest + 1)]
    assert excess == sorted(set(excess), reverse=True)
    assert 0 < excess[-1] < excess[0] / highest


@pytest.mark.parametrize(("D1", "free"), [(2 * H, 3 * H), (FERMION, 3 * H + 3)])
def test_a_sum_of_squares_excludes_the_triple_it_says(D1, free):
    result = by_squares(D1, 3)
    assert free < result.not_excluded < result.bound
    h, theta = rational(H), {pqr: rational(f) for pqr, f in result.functional.items()}
    alpha = Functional(3, h, theta)
    for height in (0, F(1, 10), 1, 3, 20):
        assert band_pivots(alpha, rational(result.bound + height), 150).status == "positive"
    assert band_pivots(alpha, rational(free), 150).status == "negative"


@pytest.mark.slow
@pytest.mark.parametrize("D1", [F(3, 5), FERMION])
def test_four_point_maximisation_by_squares_has_the_same_edge(D1):
    result = by_squares(D1, 2)
    edge = result.not_excluded - F(1, 100), result.bound + F(1, 100)
    verdicts = [four_point_max(H, D1, triple, method="sos").verdict for triple in edge]
    assert verdicts == ["not excluded", "excluded"]


@pytest.mark.parametrize("method", ["sos", pytest.param("banded", marks=pytest.mark.slow)])
def test_the_flows_error_is_part_of_the_bound(method, monkeypatch):
    search = partial(triple_max, H, FERMION, method=method, tol="1e-1", threads=1)
    certain = search()
    frame = SYMMETRIC if method == "sos" else PAPER
    exact, other = (
        correlator_of(name, fmpq(1, 10)).exchange(2, frame).values for name in ("fermion", "boson")
    )
    rival = tuple(x + (y - x) / 1000 for x, y in zip(exact, other, strict=True))
    uncertain_input = PhiExchange(exact, (rival,))
    monkeypatch.setattr(
        "sixpoint.correlators.closed.ClosedForm.exchange", lambda *_: uncertain_input
    )
    uncertain = search()
    assert uncertain.verdict == "excluded"
    assert uncertain.bound > certain.bound


@pytest.mark.parametrize("h", ["0.01", "0.1"])
def test_the_published_edges_divide_the_published_four_point_bounds(h):
    data = CHECKOUT / "data"
    edges = {row["D1"]: row["bound"] for row in read_scan(data / f"triple_h{h}.csv").rows}
    for row in read_scan(data / f"four_point_h{h}.csv").rows:
        assert (row["verdict"] == "excluded") == (row["triple"] >= edges[row["D1"]])


@pytest.mark.parametrize("method", ["banded", "sos"])
def test_no_bound_is_undecided(run, method):
    outcome = run("triple-max", "--h=0.1", "--D1=1.2", "--Lambda=1", f"--method={method}", "--json")
    record = json.loads(outcome.out)
    assert (outcome.status, record["verdict"], record["bound"]) == (1, "undecided", None)
    assert "raise Lambda" in record["cause"]


def test_the_command_prints_the_bound(run, at_fermion):
    outcome = run(
        "triple-max",
        "--h",
        "1/10",
        "--D1",
        "1.2",
        "--tol",
        "0.1",
        "--search",
        "skydive",
        "--threads",
        1,
    )
    assert outcome.status == 0
    assert f"Δφ³ < {float(at_fermion.bound)} " in outcome.out


@pytest.mark.parametrize(
    ("option", "value", "message"),
    [
        ("--D1", "1.3", "D1"),
        ("--D1", "0,6", "comma"),
        ("--h", "0", "h"),
        ("--Lambda", "0", "Lambda"),
        ("--tol", "0", "tol"),
        ("--threads", "0", "threads"),
        ("--nTrunc", "1", "nTrunc"),
        ("--level", "1", "does not apply"),
    ],
)
def test_bad_input(run, option, value, message):
    options = {"--h": "0.1", "--D1": "1.2", option: value}
    outcome = run("triple-max", *(word for pair in options.items() for word in pair))
    assert outcome.status == 2
    assert message in outcome.err


def test_the_dive_alone_finds_the_gap():
    h = fmpq(1, 10)
    run = Run(Statement(h, [Above(1)]).with_gap, 2 * h, Banded(2), Context(threads=1))
    edge = skydive.dive_to_edge(run, Bracket(9 * h / 5, 2 * h, fmpq(1, 10**6)))
    assert 0.18640 < float(edge) < 0.18641


@pytest.mark.slow
@pytest.mark.parametrize("Lambda", [2, pytest.param(4, marks=pytest.mark.long)])
def test_the_gap_equals_newtons(Lambda):
    messages = []
    newton = gap_max(H, Lambda=Lambda)
    dive = gap_max(H, Lambda=Lambda, search="skydive", progress=messages.append)
    assert not any("going on with Newton" in message for message in messages)
    assert (dive.verdict, dive.bound) == ("excluded", newton.bound)
