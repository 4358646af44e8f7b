"""Theories that exist, at the default truncation. None may be excluded, nor lie beyond a bound."""

from fractions import Fraction as F

import pytest

from sixpoint import scalars
from sixpoint.scalars import Above, At, Context, Field, Statement, Truncation, ope_bound

SLOW, LONG = [pytest.mark.slow], [pytest.mark.slow, pytest.mark.long]


def case(*values, marks):
    return pytest.param(*values, marks=marks, id="-".join(map(str, values)))


def central_charge(d, dimension, gap, Lambda, group="none"):
    options = {"gap": gap, "group": group, "Lambda": Lambda, "threads": 1}
    result = scalars.ope(d, dimension, operator=d, spin=2, **options)
    assert (result.verdict, result.cause) == ("not excluded", "")
    return result.central_charge


@pytest.mark.parametrize(
    ("m", "Lambda"),
    [
        case(3, 5, marks=SLOW),
        case(6, 11, marks=SLOW),
        case(12, 7, marks=SLOW),
        case(4, 15, marks=SLOW),
        *(case(m, 11, marks=LONG) for m in (3, 5, 7, 8, 9, 10, 11, 12)),
        case(4, 19, marks=LONG),
        case(12, 19, marks=LONG),
    ],
)
def test_a_minimal_model(m, Lambda):
    """In M(m, m + 1), the lightest scalar in φ₂₂ × φ₂₂ is φ₃₃, or φ₁₃ in the Ising model."""
    order = m * (m + 1)
    gap = F(4, order) if m > 3 else 1
    assert 0 < central_charge(2, F(3, 2 * order), gap, Lambda) < 1 - F(6, order)


@pytest.mark.parametrize(
    ("d", "above", "Lambda", "least"),
    [
        case(3, "1e-4", 11, "0.999", marks=SLOW),
        case(4, "1e-6", 5, "0", marks=SLOW),
        *(case(d, "1e-6", 7, "0", marks=LONG) for d in (3, 5, 6)),
    ],
)
def test_next_to_a_free_field(d, above, Lambda, least):
    """The free field has c_T = 1, and the bound is continuous."""
    assert F(least) < central_charge(d, F(d, 2) - 1 + F(above), None, Lambda) < F("1.001")


@pytest.mark.parametrize(
    ("dimension", "Lambda"),
    [
        case("0.01", 11, marks=SLOW),
        case("1e-6", 5, marks=SLOW),
        case("0.005", 7, marks=LONG),
        case("1", 7, marks=LONG),
    ],
)
def test_the_cosine_of_a_free_boson(dimension, Lambda):
    """cos aX × cos aX holds cos 2aX at 4Δφ, and ∂X·∂̄X at 2."""
    Delta = F(dimension)
    result = scalars.gap(2, Delta, tol=Delta / 100, Lambda=Lambda, threads=1)
    assert (result.verdict, result.bound > min(4 * Delta, 2)) == ("excluded", True)


@pytest.mark.parametrize(
    ("d", "above", "Lambda"),
    [
        case(2, "1e-6", 5, marks=[]),
        case(3, "1e-6", 7, marks=SLOW),
        case(6, "10", 5, marks=SLOW),
        *(case(d, x, 7, marks=LONG) for d in (2, "2.5", 4, 6) for x in ("1e-6", "0.3", "8")),
    ],
)
def test_generalised_free_fields(d, above, Lambda):
    """Their lightest scalar lies at 2Δφ, and has λ² = 2."""
    Delta = F(d) / 2 - 1 + F(above)
    statement = scalars.one_scalar(d, Delta, gap=2 * Delta)
    result = ope_bound(statement, At(2 * Delta), Truncation(Lambda), Context(threads=1))
    if result.cause != "no bound at this order":
        assert (result.verdict, result.bound >= 2) == ("not excluded", True)
    assert result.bound or F(above) > 1


@pytest.mark.parametrize(
    ("N", "dimension", "singlet", "charge", "Lambda"),
    [
        case(1, "0.5181489", "1.412625", "0.94654", 7, marks=SLOW),
        case(100, "0.50134", "1.9", "1", 11, marks=SLOW),
        case(2, "0.519088", "1.511", "0.9441", 7, marks=LONG),
        case(3, "0.518942", "1.594", "0.9446", 11, marks=LONG),
        case(20, "0.50639", "1.92", "1", 7, marks=LONG),
        case(1000, "0.500135", "1.99", "1", 7, marks=LONG),
        case(1, "0.5181489", "1.412625", "0.94654", 19, marks=LONG),
    ],
)
def test_a_model_in_three_dimensions(N, dimension, singlet, charge, Lambda):
    """At large N, Δφ = 1/2 + 4/(3π²N), Δs = 2 − 32/(3π²N), and c_T is just below N."""
    found = central_charge(3, dimension, singlet, Lambda, f"O{N}" if N > 1 else "none")
    assert 0 < found < N * F(charge)


@pytest.mark.parametrize(
    ("d", "sigma", "epsilon", "Lambda"),
    [
        case(2, "1/8", "1", 7, marks=SLOW),
        case(2, "1/8", "1", 11, marks=LONG),
        case(3, "0.5181489", "1.412625", 11, marks=LONG),
    ],
)
def test_the_ising_model_with_sigma_and_epsilon(d, sigma, epsilon, Lambda):
    assert scalars.ising_point(sigma, epsilon, d=d, Lambda=Lambda).verdict == "not excluded"


@pytest.mark.slow
def test_two_generalised_free_fields():
    """The lightest operator in σ × ε has λ² = 1."""
    fields = [Field("σ", "0.51", "odd"), Field("ε", "0.8")]
    statement = Statement(3, fields, [Above("1.02"), Above("1.31", "odd")], "Z2")
    result = ope_bound(statement, At("1.31", "odd"), Truncation(5), Context(threads=1))
    assert (result.verdict, result.bound >= 1) == ("not excluded", True)
