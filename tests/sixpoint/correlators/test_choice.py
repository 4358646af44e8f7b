"""The user's own four-point function: formulas and tables."""

import json
from fractions import Fraction as F

import mpmath
import pytest
import sympy
from flint import arb, ctx, fmpq

from sixpoint import InputError, four_point_max
from sixpoint.correlators.choice import correlator_of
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
        ("1 + chi^(2h)", r"fails by 0\.13 at χ = 1/3"),
        ("1 + (chi/(1-chi))^0.2001 + chi^0.2", r"fails by 0\.00013"),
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
