import contextlib
import random

import mpmath
import pytest
import sympy
from flint import arb, arb_series, fmpq

from sixpoint import InputError
from sixpoint.scans.grid import grid
from sixpoint.text.formula import from_sympy, parse, written_in_h
from sixpoint.verification import evaluate, series_precision, spell_formula

NAMES = "chi", "h", "pi"
H, CHI = fmpq(3, 7), fmpq(2, 9)


def value(tree):
    with series_precision(200, 1):
        return evaluate(tree, H, arb_series([CHI]))[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2h+1", "13/7"),
        ("9h/5", "27/35"),
        ("3 H − 1/7", "8/7"),
        ("2(h+1)", "20/7"),
        ("1e1h", "30/7"),
        ("1/2h", "3/14"),
        ("1 - 1 / 2\xa0h/3", "13/14"),
    ],
)
def test_dimensions_in_h(text, expected):
    """Commands and scans read the same language."""
    assert written_in_h(text, "gap", H) == fmpq(expected)
    assert [point.D1 for point in grid({"h": H, "D1": text})] == [fmpq(expected)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-chi^2", -4 / 81),
        ("2^3^2", 512),
        ("(-2)**-3", -1 / 8),
        ("1 - 2 - 3", -4),
        ("8/2/2", 2),
        ("χ^2 (1 − χ)", 28 / 729),
        ("Sqrt[4] ln(exp(h)) sin(π/2)", 6 / 7),
        ("2.5*^-1 abs(chi - 1) Gamma[4]", 7 / 6),
        ("Hypergeometric2F1[1, 1, 1, chi]", 9 / 7),
    ],
)
def test_precedence_and_spellings(text, expected):
    assert float(value(parse(text, NAMES, "g"))) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1/2chi", "ambiguous"),
        ("1/2pi", "ambiguous"),
        ("h/2h", "ambiguous"),
        ("chi^2h", "ambiguous"),
        ("(1 + chi", "expected ')'"),
        ("1 +", "too soon"),
        ("1 2", "did not expect '2'"),
        ("0,5", "did not expect ','"),
        ("z^2", "may use chi, h"),
        ("__import__('os')", "did not expect"),
        ("log chi", "needs brackets"),
        ("(" * 500 + "1" + ")" * 500, "nested"),
        ("1+" * 500 + "1", "nested"),
        ("1" * 20_000, "at most"),
    ],
    ids=lambda text: text[:12],
)
def test_what_cannot_be_read_gets_its_cause(text, message):
    with pytest.raises(InputError) as refusal:
        parse(text, NAMES, "g")
    assert message in str(refusal.value)


def test_random_formulas_agree_with_sympy_and_survive_spelling():
    rng, (chi, h) = random.Random(0), sympy.symbols("chi h")

    def positive(depth):
        if not depth:
            return rng.choice([chi, h, sympy.pi, sympy.Rational(rng.randint(1, 9), 4)])
        a, b = positive(depth - 1), positive(rng.randrange(min(depth, 2)))
        return rng.choice([a + b, a * b, a / b, a ** (b - 1), sympy.log(1 + a), sympy.atan(a)])

    for _ in range(60):
        expression = positive(3) - positive(2)
        expected = arb(str(expression.evalf(30, {chi: sympy.S(2) / 9, h: sympy.S(3) / 7})))
        tree = from_sympy(expression, "g")
        for same in (
            tree,
            parse(spell_formula(tree), NAMES, "g"),
            parse(str(expression), NAMES, "g"),
        ):
            assert abs(value(same) - expected) < 1e-12 * (1 + abs(expected))


@pytest.mark.parametrize(
    ("text", "function"),
    [
        ("hyp2f1(h, h, 2h, 1 - chi)", lambda h, x: mpmath.hyp2f1(h, h, 2 * h, 1 - x)),
        ("hyp2f1(h, pi, 1, -9 chi^2)", lambda h, x: mpmath.hyp2f1(h, mpmath.pi, 1, -9 * x**2)),
        ("hyp2f1(h, 2, 3, 9chi - 2)", lambda h, x: mpmath.hyp2f1(h, 2, 3, 9 * x - 2)),
        ("gamma(h + chi) abs(chi - h)", lambda h, x: mpmath.gamma(h + x) * (h - x)),
    ],
)
def test_special_functions_have_the_series_that_mpmath_finds(text, function):
    """Also on a ball, which must hold the series at each of its points."""
    with mpmath.workdps(50), series_precision(200, 6):
        tree = parse(text, NAMES, "g")
        series = evaluate(tree, H, arb_series([CHI, 1]))
        wide = evaluate(tree, H, arb_series([arb(CHI + fmpq(1, 101), fmpq(1, 100)), 1]))
        expected = mpmath.taylor(lambda x: function(mpmath.mpf(3) / 7, x), mpmath.mpf(2) / 9, 5)
        for n, coefficient in enumerate(expected):
            assert abs(series[n] / arb(str(coefficient)) - 1) < 1e-40
            assert wide[n].is_finite() and wide[n].contains(series[n])


def test_sympy_has_the_special_functions_too():
    chi, h = sympy.symbols("chi h")
    expression = sympy.hyper([h, h], [2 * h], chi) * sympy.gamma(h) * abs(chi - 1)
    typed = parse("hyp2f1(h, h, 2h, chi) gamma(h) (1 - chi)", NAMES, "g")
    assert abs(value(from_sympy(expression, "g")) - value(typed)) < 1e-50


def test_random_text_is_read_or_refused():
    rng, read = random.Random(1), 0
    for _ in range(5000):
        with contextlib.suppress(InputError):
            written_in_h("".join(rng.choices("h201.e+-*/^() ,²٣", k=rng.randint(1, 7))), "gap", H)
            read += 1
    assert read > 100
