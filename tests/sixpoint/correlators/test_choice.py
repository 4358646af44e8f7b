"""The user's own four-point function: formulas and tables."""

import json
from fractions import Fraction as F

import mpmath
import numpy
import pytest
import sympy
from flint import arb, ctx, fmpq

from sixpoint import InputError, flow, four_point_max
from sixpoint.correlators.choice import along_the_flow, correlator_of
from sixpoint.correlators.free import free_tower
from sixpoint.text.formula import parse
from sixpoint.verification import enclosed_exchange

H = fmpq(1, 10)
FREE = "1 + (chi/(1-chi))^(2h) + {} chi^(2h)"


def boson_rows(count, digits=20):
    """C² = 2 (2h)_n² / (n! (4h + n − 1)_n) at the dimension 2h + n, for even n."""
    with mpmath.workdps(40):
        h, rf = mpmath.mpf(1) / 10, mpmath.rf
        ope = (
            (2 * h + n, 2 * rf(2 * h, n) ** 2 / (mpmath.factorial(n) * rf(4 * h + n - 1, n)))
            for n in range(0, 2 * count, 2)
        )
        return [[mpmath.nstr(x, digits) for x in row] for row in ope]


def table(folder, rows, header="dimension,ope_squared"):
    (folder / "g.csv").write_text("\n".join([header, *map(",".join, rows)]) + "\n")
    return folder / "g.csv"


@pytest.mark.parametrize("h", [fmpq(1, 100), fmpq(7, 10), fmpq(12)])
def test_the_balls_hold_a_much_longer_sum(h):
    ball = enclosed_exchange(parse(FREE.format(-1), ["chi", "h"], "g"), h, 1, False, 5)[0, 2, 3]
    with ctx.workprec(3000):
        tower, weight, total = free_tower(h, -1, 6003), arb(1), arb(0)
        for n in range(6000):
            total += weight * (h + n) ** 2 * tower[n] * tower[n + 3]
            weight /= 3 * (n + 1) * (2 * h + n)
    assert ball.contains(total)
    assert ball.rel_accuracy_bits() > 230


def test_a_name_a_formula_and_a_sympy_expression_agree():
    z, h = sympy.symbols("z h")
    boson = correlator_of("Boson", H).exchange(3)
    for given in FREE.format(1), 1 + z ** (2 * h) * (1 + (1 - z) ** -0.2):
        pairs = zip(correlator_of(given, H).exchange(3).values, boson.values, strict=True)
        assert all(abs(x - y) < fmpq(1, 10**65) for x, y in pairs)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("1 + chi^(2h)", r"fails by 0\.13 at χ = 1/3; check the dimension of φ, and [^;]*$"),
        ("1 + (chi/(1-chi))^0.2001 + chi^0.2", r"fails by 0\.00013 .* write it exactly"),
        ("(1-chi)^(-2h)/(1-2chi)^2", "singular or not real at χ = 0.5$"),
        ("(1-chi)^(-2h)/(1 - 4chi + 4chi^2)", "singular or not real at χ = 0.5$"),
        (FREE.format(1) + " + 1e-60 chi^(2+2h)(1-chi)^2/(chi(1-chi) - 1e-7)", "singular or not"),
        (FREE.format(1) + " + 1e-60 chi^(1+2h)(1-chi) abs(2chi - 1)^3", "real at χ = 0.5$"),
        (FREE.format("tan(7 chi (1 - chi))"), "singular or not real at χ = 0.[36]"),
        (FREE.format("gamma(1 - 5 chi (1 - chi))"), "singular or not real at χ = 0.[27]"),
        ("hyp2f1(1, chi, 2, 1/2)", "only x may have a cross-ratio"),
        ("hyp2f1(1, 2, chi)", r"expected ',', not '\)'"),
        ([(0.2, 2), (2.2,), (4.2, 0.1)], r"correlator\[1\]: give a pair"),
        ([(0.2, 2), (2.2, -1)], r"correlator\[1\], ope_squared: unitarity needs"),
        ([(0.2, 2), ("x", 1)], r"correlator\[1\], dimension: 'x' is not a number"),
        ([], "needs 3 operators"),
        (((n, 1) for n in range(1, 10**12)), "at most 2000 rows"),
        ("2 + 2(chi/(1-chi))^(2h)", r"g\(0\) must be 1.* by 1$"),
        ("chi^(2h) / (chi (1-chi))", r"g\(0\) must be 1"),
        (FREE.format(-1.5), "coefficient is negative"),
        (FREE.format(1.001), "coefficient is negative"),  # Its powers of χ are all positive.
        ("log(chi - 1)", "not real"),
        ("1/0", "not real"),
        ("bosun", "give boson, fermion, .* not 'bosun'"),
        ("absent.csv", "cannot read absent.csv"),
        (3, "give boson"),
        (sympy.zeta(sympy.Symbol("chi")), "zeta is not one of"),
    ],
)
def test_what_is_no_four_point_function_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        correlator_of(given, H)


def test_a_complex_pole_is_refused_by_the_terms_that_are_summed(run):
    g = FREE.format(1) + " + 1e-80 chi^(1+2h)(1-chi)/((1-2chi)^2 + 0.01)"
    for method in "banded", "sos":
        done = run("triple-max", "--h=0.1", "--gap=0.3", "--method", method, "--correlator", g)
        assert (done.status, done.out) == (2, "")
        assert "exceeds the bound that holds for every sum of powers" in done.err


@pytest.mark.parametrize(
    "given",
    [
        "1 + chi^(2h) (hyp2f1(2h, 3/7, 3/7, chi) + gamma(1 + h)/(h gamma(h)))",
        "1 + abs(chi/(chi - 1))^(2h) + exp(2h (chi - 1) hyp2f1(1, 1, 2, 1 - chi))",
        FREE.format("(1 - 25 chi^2)/((1 - 5chi)(1 + 5chi))*"),  # 0/0 at χ = 1/5
        FREE.format("(1 - 2chi)^2/(1 - 4chi + 4chi^2)*"),
    ],
)
def test_other_ways_to_write_the_boson(given):
    found, boson = (
        correlator_of(g, H).symmetric_exchange(3, [{(0, 1, 2): fmpq(1)}]) for g in (given, "boson")
    )
    assert abs(found.values[0] - boson.values[0]) <= found.radii[0] + boson.radii[0] < H**70


@pytest.mark.parametrize("h", ["1/1000", "1/2", "5"])
@pytest.mark.parametrize("share", ["0", "1/3", "1", "-1"])
def test_mixtures_of_the_free_theories_pass(h, share):
    assert correlator_of(FREE.format(f"({share})"), fmpq(h)).closed_form


@pytest.mark.parametrize(("count", "digits"), [(3, 20), (5, 20), (12, 20), (12, 5)])
def test_a_table_bounds_its_own_error(tmp_path, count, digits):
    options = {"triple": "3h", "method": "sos", "head": 3, "threads": 1}
    exact = four_point_max("0.1", correlator="boson", **options).bound
    found = four_point_max("0.1", correlator=table(tmp_path, boson_rows(count, digits)), **options)
    assert exact <= found.bound <= exact + 2 * found.error + 1e-10
    assert (found.rigour, "last two rows" in found.caveat) == ("conditional", True)
    assert count < 12 or found.error < 10 ** (4 - min(digits, 10))


def test_a_table_may_be_typed_in_other_ways(tmp_path):
    rows = boson_rows(6)
    clean = correlator_of(table(tmp_path, rows), H)
    mixed = [["0", "1"], *rows[:0:-1], ["1/5", "1.5"], ["0.2", "1/2"], ["1.2", "0"], ["# end"]]
    assert correlator_of(table(tmp_path, mixed, "Dimension, OPE squared"), H) == clean
    lines = [f"{c};{a};x".replace(".", ",") for a, c in rows]
    text = "\r\n".join(["Free boson", "ope_squared;dimension;note", *lines])
    (tmp_path / "g.csv").write_text(text, encoding="utf-16", newline="")
    assert correlator_of(str(tmp_path / "g.csv"), H) == clean


@pytest.mark.parametrize(
    "line",
    ["{},{}", "{}, {}", "  {}\t\t{} ", "{} {}", '"{}";"{}"', ",{},{}", "{}`20,{}"],
)
@pytest.mark.parametrize("exponent", ["e", "*^", "`20.*^", "*10^"])
def test_a_table_may_lack_its_header_and_come_from_mathematica(tmp_path, line, exponent):
    rows = boson_rows(8)
    clean = correlator_of(table(tmp_path, rows), H)
    assert "e-" in rows[-1][1]
    lines = [line.format(a, c.replace("e", exponent)) for a, c in rows]
    for title in (
        [],
        ["2 columns", "Delta,C2"],
        ["The boson at h = 0.1"],
        ["# dimension ope_squared"],
    ):
        (tmp_path / "g.csv").write_text("\n".join([*title, *lines]))
        assert correlator_of(tmp_path / "g.csv", H) == clean


@pytest.mark.parametrize(
    ("first", "message"),
    [
        ("1,0.2,2.0", "line 1: there are more cells than columns"),
        ("about 0.2,2.0", "line 1, column dimension: 'about 0.2' is not a number"),
        (",2.0", "line 1, column dimension: there is no number"),
        ("0.2,#DIV/0!", "line 1, column ope_squared: '#DIV/0!' is not a"),
    ],
)
def test_a_damaged_first_row_is_not_taken_for_a_title(tmp_path, first, message):
    with pytest.raises(InputError, match=message):
        correlator_of(table(tmp_path, boson_rows(8)[1:], first), H)


def test_a_list_of_pairs_is_a_table(tmp_path):
    rows = boson_rows(6, 12)
    clean, floats = correlator_of(table(tmp_path, rows), H), numpy.array(rows, dtype=float)
    for given in rows, floats, dict(floats.tolist()), zip(*floats.T, strict=True):
        found = correlator_of(given, H)
        assert (found.rows, found.digits, found.identity) == (clean.rows, 12, clean.identity)
    result = four_point_max("0.1", correlator=rows, triple="3h", method="sos", head=3, threads=1)
    assert (result.rigour, "a list of 6 operators" in result.evidence) == ("conditional", True)


def test_a_flow_is_a_correlator():
    point = flow("0.1", "2h+0.4", operators=12)
    assert correlator_of(point, H) == along_the_flow(H, fmpq(3, 5), 12)
    with pytest.raises(InputError, match=r"it has h = 0\.1, not 0\.2"):
        correlator_of(point, 2 * H)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (["1.2", "-0.01"], "line 10, column ope_squared: unitarity needs at least 0, not -0.01"),
        (["-1", "0.1"], "line 10, column dimension: must be from 0"),
        (["0", "2"], "the identity has 1"),
        (["1.2"], "line 10, column ope_squared: there is no number"),
        (["1.2", "abc"], "line 10, column ope_squared: 'abc' is not a number"),
        (["#DIV/0!", "0.1"], "line 10, column dimension: '#DIV/0!' is not a number"),
        (["#DIV/0!", "0.1"], "line 10, column dimension: '#DIV/0!' is not a"),
        (["1.2", "0.1"], "crossing fails by 0.0"),
    ],
)
def test_a_bad_table_gets_its_cause_and_place(run, tmp_path, row, message):
    done = run("triple-max", "--h=0.1", "--correlator", table(tmp_path, [*boson_rows(8), row]))
    assert (done.status, done.err.count("\n")) == (2, 1)
    assert message in done.err


def test_a_table_gives_a_conditional_certificate(run, tmp_path):
    given = ["--h=0.1", "--correlator", table(tmp_path, boson_rows(8)), "--method=sos", "--gap=5"]
    found = json.loads(
        run("triple-max", *given, "--certificate", tmp_path / "c.json", "--json").out
    )
    checked = json.loads(run("verify", tmp_path / "c.json", "--json").out)
    assert (found["rigour"], checked["rigour"], F(checked["gap"])) == (*["conditional"] * 2, 5)
    assert "'the table g.csv', and not checked here" in checked["statement"]
