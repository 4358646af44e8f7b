"""What a program leaves out, poles and spins, is measured before anything is claimed."""

import json
from fractions import Fraction as F

import pytest

from sixpoint import scalars
from sixpoint.scalars import At, Context, Truncation, decide, one_scalar, ope_bound
from sixpoint.scalars.program import family, truncation

ONE = Context(threads=1)
ISING = one_scalar(3, "0.5181489", gap="1.412625")


@pytest.fixture
def poor_default(monkeypatch):
    monkeypatch.setattr(truncation, "_KAPPAS", [(99, 2)])


def test_the_stated_error_covers_what_more_poles_change():
    statement = one_scalar(3, "0.5181489", gap="1.5")
    rough, fine = (decide(statement, Truncation(7, kappa, "0:10"), ONE) for kappa in (2, 10))
    assert 1e-10 < abs(rough.navigator - fine.navigator) < rough.pole_error < 1e-3
    assert fine.pole_error < 1e-12


@pytest.mark.slow
def test_a_bound_is_moved_outwards_by_its_error():
    rough, fine = (ope_bound(ISING, At(3, spin=2), Truncation(9, k, "0:8"), ONE) for k in (4, 12))
    assert fine.bound + F(1, 10**11) < rough.bound < fine.bound + 2 * rough.pole_error


def test_the_error_of_a_gap_is_that_of_the_navigator_over_its_slope():
    own, step = Truncation(7, 4, "0:10"), F(1, 1000)
    edge = scalars.gap_bound(one_scalar(3, "0.5181489"), own, ONE, tol="1e-4")
    at, above = (
        decide(one_scalar(3, "0.5181489", gap=edge.bound + x), own, ONE) for x in (0, step)
    )
    expected = at.pole_error * step / (above.navigator - at.navigator)
    assert 1 / 2 < edge.pole_error / expected < 2


def test_a_given_kappa_that_matters_leaves_it_undecided(run):
    options = "--gap=1.412625", "--operator=3", "--spin=2", "--spins=0:8", "--threads=1"
    done = run(
        "scalars", "ope", "--d=3", "--dimension=0.5181489", *options, "--kappa=2", "--Lambda=9"
    )
    assert done.status == 1
    assert done.out.startswith("undecided: at κ = 2, the poles that were left out may move")
    assert "Bound" not in done.out


@pytest.mark.slow
def test_a_default_kappa_that_matters_is_raised(poor_default):
    result = ope_bound(ISING, At(3, spin=2), Truncation(11, spins="0:20"), ONE)
    assert result.truncation.kappa > 2
    assert 0 <= result.bound - F("0.28388466632835") < 1e-6


@pytest.mark.slow
def test_poor_tables_exclude_no_theory(poor_default):
    """At κ = 2, the optimum for the tricritical Ising model is all error."""
    statement, operator = one_scalar(2, "3/40", gap="1/5"), At(2, spin=2)
    fixed = ope_bound(statement, operator, Truncation(15, 2, "0:16"), ONE)
    assert (fixed.verdict, fixed.cause.startswith("at κ = 2, ")) == ("undecided", True)
    assert ope_bound(statement, operator, Truncation(15, spins="0:16"), ONE).central_charge < 0.7


@pytest.mark.slow
def test_an_exclusion_of_generalised_free_fields_is_withdrawn():
    statement, few = one_scalar(3, 2, gap=4), Truncation(7, 4, "0:2")
    wrong = decide(statement, few, ONE)
    assert wrong.verdict == "undecided"
    assert "withdrawn; the functional is negative at the spins 4," in wrong.cause
    assert decide(statement, few, ONE, add_spins=True).verdict == "not excluded"


@pytest.mark.parametrize(
    ("spectrum", "expected"),
    [
        ([], True),
        ([scalars.Above(2)], True),
        ([scalars.Above("2.001")], False),
        ([scalars.Above(4), At(2)], True),
        ([scalars.Above("4.1"), At(2)], False),
        ([scalars.Above(4, spin=2)], True),
        ([scalars.Above("4.1", spin=2), At(3, spin=2)], False),
    ],
)
def test_which_statements_free_fields_obey(spectrum, expected):
    statement = scalars.Statement(3, [scalars.Field("φ", 1)], spectrum)
    assert family.allows_free_fields(statement) is expected


def test_given_spins_are_obeyed_and_tested(run):
    arguments = "scalars", "gap", "--d=3", "--dimension=0.6", "--Lambda=5", "--kappa=4"
    arguments += "--spins=0:2", "--tol=0.1", "--threads=1"
    assert "To add them, give --spins 0:2,4" in run(*arguments).out
    added = json.loads(run(*arguments, "--add-spins", "--json").out)
    assert (4 in added["spins"], added["spin_test"]["failing"]) == (True, [])


def test_when_the_rounds_are_spent_the_last_move_is_told(monkeypatch):
    monkeypatch.setattr(family, "_SPIN_ROUNDS", 1)
    monkeypatch.setattr(family, "_SPINS_IN_A_ROUND", 1)

    def bound(**options):
        own = Truncation(7, 6, "0:6")
        return ope_bound(one_scalar(3, "0.505", gap="1.2"), At("1.2"), own, ONE, **options)

    result = bound(add_spins=True)
    assert (result.truncation.spin_list, bool(result.spin_test.failures)) == ("0:6,8", True)
    assert float(result.spin_test.moved) == pytest.approx(result.bound - bound().bound, rel=1e-4)
    assert "the last round of added spins moved the answer by" in str(result.spin_test)


@pytest.mark.parametrize(
    ("sigma", "Lambda"),
    [
        pytest.param("0.53", 7, marks=pytest.mark.slow),
        pytest.param("0.52", 11, marks=[pytest.mark.slow, pytest.mark.long]),
    ],
)
def test_the_default_functional_is_positive_at_large_spin(sigma, Lambda):
    """Without the limit of large spin, these are negative at every spin above 50."""
    result = scalars.ising_point(sigma, "1.41", Lambda=Lambda)
    assert (result.verdict, result.spin_test.failures) == ("excluded", ())
    assert max(result.spin_test.tested) >= 1000


def test_the_limit_of_large_spin_is_spelt_inf():
    own = Truncation(7, spins=[0, 1, 2, float("inf")])
    assert own == Truncation(7, spins="0:2, INF") == eval(repr(own)) != Truncation(7, spins="0:2")


@pytest.mark.parametrize("dimension", [3, 10])
def test_a_heavy_field_has_no_bound_at_a_low_order(dimension):
    lines = []
    result = scalars.gap(3, dimension, Lambda=5, spins="0:8", threads=1, progress=lines.append)
    assert (result.verdict, result.bound) == ("undecided", None)
    assert result.cause.startswith("no bound at this order")
    intervals = [line.split(" in [")[1][:-1].split(", ") for line in lines if " in [" in line]
    assert all(F(low) <= F(high) for low, high in intervals)
