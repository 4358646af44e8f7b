"""No method excludes a solution of crossing, and the figures of a separate prototype come out."""

from fractions import Fraction as F

import pytest

from sixpoint import (
    Above,
    At,
    Banded,
    F0Squared,
    Squares,
    Statement,
    decide,
    four_point_max,
    gap_max,
    optimum,
    triple_max,
)
from sixpoint.solver.exact import fraction

COSINE = "(chi^(4h) * (1-chi)^(-2h) + (1-chi)^(2h) + (1-chi)^(-2h)) / 2"
SLOW, LONG = pytest.mark.slow, [pytest.mark.slow, pytest.mark.long]


def solution(name, h):
    """Its statement with the lightest operator isolated, and that operator's Δ and F₀(1/3)²."""
    correlator, light, gap, f0_squared = {
        "9h/5": (None, 9 * h / 5, 9 * h / 5 + 2, None),
        "boson": ("boson", 3 * h, 3 * h + 2, 6 * 2 ** (-4 * h)),
        "fermion": ("fermion", 3 * h + 3, 3 * h + 4, 18 * h**2 * (2 * h + 1) * 2 ** (-4 * h - 4)),
        # φ³ is the lightest only for h < 1/4; otherwise it lies in the continuum.
        "cosine": (COSINE, 9 * h, h + 2, 3 ** (4 * h) * 2 ** (-12 * h - 2)),
    }[name]
    return Statement(h, [At(light), Above(gap)], correlator), light, f0_squared


def cases(quick):
    """Both methods at h from 0.01 to 2. Those in `quick` run by default."""
    every = ("0.01", "0.1", "0.7", "2")
    for method, values, marks in (
        (Squares(2, head=4), every, SLOW),
        (Squares(3, head=4), ("0.01", "2"), SLOW),
        (Banded(2), ("0.01", "2"), SLOW),
        (Squares(4), every, LONG),
        (Squares(2, 1), every, LONG),
        (Banded(2), ("0.1", "0.7"), LONG),
        (Banded(3), ("0.01", "2"), LONG),
    ):
        for h in values:
            name = f"{type(method).__name__}{method.Lambda}{'+' * getattr(method, 'level', 0)}-{h}"
            yield pytest.param(method, F(h), marks=() if name in quick else marks, id=name)


@pytest.mark.parametrize(("method", "h"), [*cases({"Squares2-0.01", "Squares2-2"})])
@pytest.mark.parametrize("name", ["9h/5", "boson", "fermion", "cosine"])
def test_a_solution_is_not_excluded(name, method, h):
    statement, light, _ = solution(name, h)
    continuum = Statement(h, [Above(min(light, fraction(statement.gap)))], statement.correlator)
    assert decide(statement, method).verdict == "not excluded"
    assert decide(continuum, method).verdict == "not excluded"


@pytest.mark.parametrize(("method", "h"), [*cases({"Squares2-0.1"})])
@pytest.mark.parametrize("name", ["boson", "fermion", "cosine"])
def test_a_solution_lies_between_the_bounds(name, method, h):
    statement, light, exact = solution(name, h)
    upper = optimum(statement, F0Squared(light), method)
    if statement.gap <= 2 * statement.h and "no bound at this order" in upper.cause:
        return  # At low orders, no functional is positive from 2h on.
    assert upper.verdict == "not excluded"
    assert upper.bound > exact
    if light < fraction(statement.gap):
        lower = optimum(statement, F0Squared(light, lower=True), method)
        assert lower.verdict == "not excluded"
        assert 0 <= lower.bound < exact


PROTOTYPE = {"Lambda": 4, "method": "sos", "head": 12, "threads": 1}


@SLOW
@pytest.mark.parametrize(
    ("question", "expected"),
    [
        ({"correlator": COSINE, "triple": "9h"}, "0.216857"),
        ({"correlator": "boson", "triple": "3h", "gap": "3h+2"}, "5.34475"),
        ({"correlator": "boson", "triple": "3h", "gap": "3h+2", "lower": True}, "2.23316"),
    ],
)
def test_the_prototypes_bounds_on_f0_squared(question, expected):
    assert f"{four_point_max('0.1', **question, **PROTOTYPE).bound:.6g}" == expected


@SLOW
def test_the_prototypes_edge_for_the_cosine():
    result = triple_max("0.1", correlator=COSINE, **PROTOTYPE)
    assert F("1.6338") <= result.not_excluded < result.bound <= F("1.6348")


@SLOW
@pytest.mark.parametrize(("light", "verdict"), [("0.185", "not excluded"), ("0.186", "excluded")])
def test_the_prototypes_verdicts_on_one_light_operator(light, verdict):
    assert gap_max("0.1", isolated=light, gap=2, **PROTOTYPE).verdict == verdict


@SLOW
def test_isolating_phi_excludes_no_gap():
    result = gap_max("0.1", isolated="h", **PROTOTYPE)
    assert (result.verdict, result.bound) == ("undecided", None)
    assert result.cause.startswith("no bound at this order")
    assert result.not_excluded > 20


@pytest.mark.slow
@pytest.mark.long
@pytest.mark.parametrize(("Lambda", "expected"), [(6, "5.10"), (7, "4.84")])
def test_the_prototypes_bounds_at_the_boson_for_higher_orders(Lambda, expected):
    result = four_point_max("0.1", "2h", "3h", Lambda=Lambda, method="sos")
    assert f"{result.bound:.2f}" == expected
