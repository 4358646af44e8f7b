import json
from functools import cache

import mpmath
import pytest
from flint import arb, arb_mat, ctx, fmpq
from sdpb_peer import needs_sdpb, solve_with_sdpb

from sixpoint.correlators.choice import correlator_of
from sixpoint.correlators.exchange import PhiExchange
from sixpoint.functionals.derivatives import Functional
from sixpoint.methods.banded.blocks import Blocks
from sixpoint.problems.four_point import four_point_max, four_point_pmp
from sixpoint.solver.errors import InputError
from sixpoint.solver.exact import rational
from sixpoint.solver.formats import read_pmp
from sixpoint.verification import verify

H = fmpq(1, 10)
BOSON, FERMION = ("0.2", "0.3"), ("1.2", "3.3")
EXACT = {BOSON: 6 * 2**-0.4, FERMION: 18 * 0.1**2 * 1.2 * 2**-4.4}


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def long(*values):
    return pytest.param(*values, marks=[pytest.mark.slow, pytest.mark.long])


@cache
def solved(point, Lambda, method="banded", **options):
    return four_point_max(H, *point, Lambda=Lambda, method=method, threads=1, **options)


def largest_multiple_of_f0_squared(result, Lambda, Delta, rows=40):
    """The largest t with α(Δ) ⪰ t·F₀² on the first rows, from the reported functional alone."""
    theta = {pqr: rational(value) for pqr, value in result.functional.items()}
    bands = Functional(Lambda, H, theta).bands
    with ctx.workprec(2000):
        matrix, weight = arb_mat(rows, rows), fmpq(1)
        for n in range(rows):
            for k, band in enumerate(bands[: rows - n]):
                value = weight * band(Delta, fmpq(n)) / (2 if k else 1)
                matrix[n, n + k] = matrix[n + k, n] = arb(value)
            weight /= 3 * (n + 1) * (2 * Delta + n)
        return float(1 / matrix.inv()[0, 0])


def test_the_example_of_the_paper(run):
    point = "--h", "0.1", "--D1", "0.6", "--triple", "2.1", "--Lambda", 2
    done = run("four-point-max", *point, "--threads", 1, "--json")
    record = json.loads(done.out)
    assert (done.status, record["verdict"]) == (0, "not excluded")
    assert abs(float(record["bound"]) - 0.1104) < 1e-4
    assert 0 < float(record["error"]) < 1e-8
    assert abs(float(record["f_squared_bound"]) / float(record["bound"]) - (2 / 3) ** 4) < 1e-7
    assert "proved positive for every Δ and n," in record["evidence"]
    assert len(record["functional"]) > 3


@pytest.mark.parametrize(
    "point, Lambda, method, expected",
    [
        slow(BOSON, 2, "banded", "5.656"),
        slow(FERMION, 2, "banded", "0.03065"),
        long(BOSON, 4, "banded", "5.341"),
        slow(BOSON, 4, "sos", "5.36"),
        slow(BOSON, 5, "sos", "5.13"),
        slow(FERMION, 4, "sos", "0.01063"),
    ],
)
def test_free_theories_match_an_independent_solver(point, Lambda, method, expected):
    result = solved(point, Lambda, method)
    assert mpmath.nstr(result.bound, len(expected.lstrip("0.").replace(".", ""))) == expected
    assert result.error == 0


@pytest.mark.parametrize(
    "point, method, orders",
    [
        (BOSON, "sos", (1, 2)),
        (FERMION, "sos", (1, 2)),
        slow(BOSON, "banded", (1, 2, 3)),
        long(BOSON, "banded", (3, 4)),
        slow(BOSON, "sos", (2, 3, 4, 5)),
        slow(FERMION, "sos", (2, 3, 4)),
    ],
)
def test_the_bound_falls_towards_the_free_theory(point, method, orders):
    bounds = [solved(point, Lambda, method).bound for Lambda in orders]
    assert bounds == sorted(bounds, reverse=True)
    assert bounds[0] > bounds[-1] > EXACT[point]


@pytest.mark.parametrize("point, method", [slow(BOSON, "banded"), (FERMION, "sos")])
def test_the_functional_dominates_f0_squared(point, method):
    multiple = largest_multiple_of_f0_squared(solved(point, 2, method), 2, rational(point[1]))
    assert 1 <= multiple < 1.2


@pytest.mark.parametrize("method", ["banded", "sos"])
def test_a_boson_without_light_triple_traces_is_excluded(method):
    result = solved(("0.2", "4"), 2, method)
    assert (result.verdict, result.bound, result.error) == ("excluded", None, None)
    assert largest_multiple_of_f0_squared(result, 2, fmpq(4)) >= 1


@pytest.mark.slow
def test_higher_order_excludes_the_example():
    assert solved(("0.6", "2.1"), 4, "sos").verdict == "excluded"


@pytest.mark.slow
def test_a_longer_head_tightens_the_bound():
    assert abs(solved(("0.6", "2.1"), 2, head=16).bound - 0.1091) < 2e-4


@pytest.mark.slow
def test_a_run_of_failing_levels_far_out_is_closed():
    banded, sos = (four_point_max(20, 40, 60, method=m, threads=1) for m in ("banded", "sos"))
    assert abs(banded.bound / sos.bound - 1) < 0.02


@pytest.mark.parametrize(
    "h, given, triple",
    [
        slow("0.4", {"D1": "1.8"}, "4.2"),
        slow("0.25", {"correlator": "fermion"}, "3h+3"),
        slow("0.7", {"correlator": "fermion"}, "3h+3"),
        slow("1.5", {"correlator": "fermion"}, "3h+3"),
        long("10", {"correlator": "fermion"}, "3h+3"),
    ],
)
def test_adding_levels_ends_where_the_limit_block_is_singular(h, given, triple):
    banded, squares = (
        four_point_max(h, triple=triple, **given, Lambda=3, method=method, threads=1)
        for method in ("banded", "sos")
    )
    assert (banded.verdict, banded.rigour) == ("not excluded", "proved")
    assert banded.iterations < 250
    x = float(h)
    assert 18 * x**2 * (2 * x + 1) * 2 ** (-4 * x - 4) < banded.bound < 1.001 * squares.bound
    assert h != "0.4" or abs(banded.bound - 0.2114) < 1e-4


@pytest.mark.slow
def test_a_mixed_functional_is_proved_and_says_what_it_cost(tmp_path):
    proof = tmp_path / "proof.json"
    few = "100,-1"
    result = four_point_max(10, 21, 33, extra_eval=few, certificate=proof, threads=1)
    assert "0.01% of the bound was given up" in result.caveat
    assert verify(proof).valid
    assert 1 < result.bound / 21680.15 < 1.0002  # the optimum with all failing levels imposed


@pytest.mark.slow
def test_levels_that_fail_are_added_and_exported(tmp_path):
    options = {"n_trunc": 6, "extra_eval": "100,-1"}
    result = solved(FERMION, 2, export=tmp_path / "pmp.json", **options)
    assert abs(result.bound / solved(FERMION, 2).bound - 1) < 1e-5
    asked = four_point_pmp(H, *FERMION, **options)
    assert len(read_pmp(tmp_path / "pmp.json").blocks) > len(asked.blocks)


@pytest.mark.slow
def test_the_flow_s_error_is_added_to_the_bound():
    rough, fine = (solved(("0.6", "1.1"), 1, operators=K) for K in (10, 25))
    assert 0 < fine.error < 1e-4 * rough.error
    assert fine.bound < rough.bound < fine.bound + 2 * rough.error


@pytest.mark.parametrize("method", [slow("banded"), "sos"])
def test_an_exclusion_within_the_flow_s_error_is_undecided(monkeypatch, method):
    values = correlator_of("boson", H).exchange(2).values
    vague = PhiExchange(values, (tuple(value / 2 for value in values),))
    monkeypatch.setattr("sixpoint.correlators.closed.ClosedForm.exchange", lambda *_, **__: vague)
    result = four_point_max(H, "0.2", "4", Lambda=2, method=method, threads=1)
    assert (result.verdict, result.bound) == ("undecided", None)
    assert "within the error" in result.evidence


def test_nothing_is_claimed_for_a_functional_that_fails_its_check(monkeypatch):
    checkers = Blocks.checkers
    monkeypatch.setattr(Blocks, "checkers", lambda self, z: checkers(self, [v / 2 for v in z]))
    monkeypatch.setattr("sixpoint.solver.continuation.runner.raised_precision", lambda *_: None)
    monkeypatch.setattr("sixpoint.solver.continuation.runner._MAX_STEPS_OF_AN_ATTEMPT", 30)
    result = four_point_max(H, *BOSON, Lambda=1, prec=192, threads=1)
    assert (result.verdict, result.bound, result.functional) == ("undecided", None, None)


def test_no_functional_below_the_gap_bound(run):
    point = "--h", "0.1", "--D1", "0.2", "--triple", "0.19"
    done = run("four-point-max", *point, "--method", "sos", "--threads", 1)
    assert done.status == 1
    assert done.out.startswith("undecided\nCause: no functional")


@needs_sdpb
@pytest.mark.slow
def test_sdpb_finds_the_same_bound(tmp_path):
    pmp = four_point_pmp(H, *BOSON, Lambda=1, n_trunc=20, extra_eval=[100, -1])
    assert abs(float(solve_with_sdpb(pmp, tmp_path).objective) / solved(BOSON, 1).bound + 1) < 1e-5


@pytest.mark.parametrize(
    "change, message",
    [
        ({"h": 0}, "^h must be positive"),
        ({"D1": 3}, "D1:"),
        ({"triple": "0.18"}, "9h/5"),
        ({"triple": "1e9"}, "triple must be at most"),
        ({"Lambda": 0}, "Lambda"),
        ({"Lambda": 99, "method": "sos"}, "Lambda"),
        ({"method": "other"}, "method"),
        ({"level": 1}, "level: this option does not apply"),
        ({"method": "sos", "export": "pmp.json"}, "export: this option does not apply"),
        ({"n_trunc": 1}, "nTrunc"),
        ({"extra_eval": "100,x"}, "extra_eval"),
        ({"head": -1}, "head"),
        ({"prec": 8}, "prec"),
        ({"threads": 0}, "threads"),
        ({"export": "pmp.txt"}, "json"),
    ],
)
def test_refuses_before_any_work(monkeypatch, change, message):
    monkeypatch.setattr("sixpoint.correlators.choice.Extremal.exchange", None)
    with pytest.raises(InputError, match=message):
        four_point_max(**{"h": "0.1", "D1": "0.6", "triple": "2.1", **change})
