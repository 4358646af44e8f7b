"""Scalar blocks against closed forms, the double series, and a separate prototype."""

import shutil
from fractions import Fraction as F

import mpmath
import pytest
from flint import fmpq
from mpmath import mpf
from places import SAMPLES

from sixpoint import InputError
from sixpoint.scalars import block_derivatives, block_table
from sixpoint.scalars.blocks import cache
from sixpoint.scalars.blocks.diagonal import Order
from sixpoint.scalars.blocks.interpolation import interpolated
from sixpoint.scalars.blocks.poles import numerators
from sixpoint.scalars.blocks.radius import numerators_with_radius
from sixpoint.scalars.blocks.tables import large_spin_table, polynomial_tables, powers, value_table
from sixpoint.solver.exact import rational
from sixpoint.solver.linalg.kernel import Matrices

S, ROOT_T = F(1, 400), F(1, 300)


@pytest.fixture(autouse=True)
def many_digits():
    with mpmath.workdps(60):
        yield


def real(x):
    return mpf(F(x).numerator) / F(x).denominator


def summed(terms):
    """The Taylor series at a point so near that order 19 has 35 digits."""
    return real(sum(x * S**m * ROOT_T ** (2 * n) for (m, n), x in terms.items()))


def closed_form(d, Delta, spin, a, b):
    z, w = real(F(1, 2) + S + ROOT_T), real(F(1, 2) + S - ROOT_T)

    def k(beta, x):
        return x ** (beta / 2) * mpmath.hyp2f1(beta / 2 + a, beta / 2 + b, beta, x)

    high, low = Delta + spin, Delta - spin - (d - 2)
    if d == 2:
        return (k(high, z) * k(low, w) + k(high, w) * k(low, z)) / 2
    return z * w / ((spin + 1) * (z - w)) * (k(high, z) * k(low, w) - k(high, w) * k(low, z))


@pytest.mark.parametrize("d", [2, 4])
@pytest.mark.parametrize(("Delta", "spin"), [("2.3", 0), ("3.7", 1), ("9.1", 6)])
@pytest.mark.parametrize(("first", "second"), [("0", "0"), ("0.6", "-0.3")])
def test_the_closed_forms_in_even_dimensions(d, Delta, spin, first, second):
    differences = {"Delta12": first, "Delta34": second}
    exact = closed_form(d, real(Delta), spin, -real(first) / 2, real(second) / 2)
    assert (
        abs(summed(block_derivatives(d, Delta, spin, Lambda=19, **differences)) / exact - 1) < 1e-33
    )
    table = block_table(d, spin, Lambda=19, kappa=20, **differences)
    assert abs(summed(table(Delta)) / exact - 1) < 1e-13


@pytest.mark.parametrize(("d", "Delta"), [("3", "1"), ("2.5", "0.4"), ("7", "6.25")])
def test_the_double_series_of_a_scalar(d, Delta):
    z, w = real(F(1, 2) + S + ROOT_T), real(F(1, 2) + S - ROOT_T)
    u, v, x, a, b, rf = (
        z * w,
        (1 - z) * (1 - w),
        real(Delta) / 2,
        mpf("-0.2"),
        mpf("0.1"),
        mpmath.rf,
    )
    terms = (
        rf(x - a, m) * rf(x - b, m) * rf(x + a, m) * rf(x + b, m) * u**m
        / (mpmath.factorial(m) * rf(2 * x - real(d) / 2 + 1, m) * rf(2 * x, 2 * m))
        * mpmath.hyp2f1(x + a + m, x + b + m, 2 * x + 2 * m, 1 - v)
        for m in range(40)
    )  # fmt: skip
    ours = block_derivatives(d, Delta, 0, Lambda=19, Delta12="0.4", Delta34="0.2")
    assert abs(summed(ours) / (u**x * sum(terms)) - 1) < 1e-28


@pytest.mark.parametrize(
    ("spin", "difference", "Delta", "expected"),
    [
        (2, 0, 3, [0.3330444827409266, 2.883117545685782, 2.719046282867005, 154531.6694318027]),
        (
            1,
            -0.9,
            2.5,
            [0.3169123991642988, 2.079885201311522, 0.5257979131435741, 37646.27478313795],
        ),
    ],
)
def test_the_prototypes_entries(spin, difference, Delta, expected):
    terms = block_derivatives(3, Delta, spin, Delta12=difference, Delta34=difference)
    found = [float(terms[key]) for key in ((0, 0), (1, 0), (0, 1), (3, 4))]
    assert found == pytest.approx(expected, rel=1e-15)


@pytest.mark.parametrize("spin", [0, 3, 50])
def test_more_poles_bring_the_table_nearer(spin):
    differences = {"Delta12": "0.9", "Delta34": "0.9"}
    exact = block_derivatives(3, spin + 4.3, spin, **differences)
    for kappa, most in (8, 4e-4), (14, 2e-9):
        terms = block_table(3, spin, kappa=kappa, **differences)(spin + 4.3)
        assert max(abs(terms[key] / x - 1) for key, x in exact.items()) < most


@pytest.mark.parametrize("d", ["2", "2.1", "3", "6"])
@pytest.mark.parametrize(("first", "second"), [("0", "0"), ("0.9", "-0.4")])
@pytest.mark.parametrize("spin", [0, 1])
def test_the_default_table_is_good_from_just_above_unitarity(d, first, second, spin):
    """Release 0.3.0 had entries that were wrong by a factor of 10⁵ at d = 2, Δ = 10⁻⁶."""
    options = {"Lambda": 7, "Delta12": first, "Delta34": second}
    table, bound = block_table(d, spin, **options), F(d) + spin - 2 if spin else F(d) / 2 - 1
    for above in ("1e-6", "0.002", "0.3", "7", "500"):
        exact, terms = (
            block_derivatives(d, bound + F(above), spin, **options),
            table(bound + F(above)),
        )
        assert max(abs(terms[key] / x - 1) for key, x in exact.items()) < (1e-10 if spin else 1e-14)


@pytest.mark.parametrize(("d", "a", "b"), [(2, "0", "0"), (3, "0.3", "0.2"), (4, "0.3", "-0.7")])
def test_the_limit_of_large_spin(d, a, b):
    """At Δ = 3ℓ/2, the terms of the highest order are as the limit's at x = 5/4."""
    order, spin, a, b = Order(fmpq(d), 7, 2, 320), 10**7, rational(a), rational(b)

    def highest(a, b):
        at_x = Matrices.from_rows([[[fmpq(5, 4) ** j for j in range(4)]]], order.bits)
        (limit,) = (at_x @ large_spin_table(order, a, b)).entries()
        (block,) = value_table(order, a, b, spin, fmpq(3 * spin, 2) + fmpq(1, 7)).entries()
        assert [bool(x) for x in limit] == [m + 2 * n == 7 for m, n in powers(7)]
        return [x / y for x, y in zip(block, limit, strict=True) if y]

    unit, *ratios = highest(fmpq(0), fmpq(0)) + highest(a, b)
    assert [float(x / unit) for x in ratios] == pytest.approx([1] * 7, rel=1e-4)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_interpolated_diagonal(sign):
    order, a = Order(fmpq(3), 7, 8, 256), fmpq(-4472, 10**4)
    (near,), (exact,) = (
        interpolated(order, a, sign * a, (3,)).entries(),
        numerators_with_radius(order, [3], numerators(order, a, sign * a, 3)).entries(),
    )
    assert all(abs(x - y) <= abs(y) / 10**17 for x, y in zip(near, exact, strict=True))


def test_a_stored_table_is_used_unless_it_is_damaged(tmp_path, monkeypatch):
    monkeypatch.setenv("SIXPOINT_CACHE", str(tmp_path))
    order, zero = Order(fmpq(3), 3, 2, 128), fmpq(0)
    fresh, path = polynomial_tables(order, zero, zero, [2]), cache.path_of(order, 2, "table")
    shutil.copy(SAMPLES / "scalar_block_v2", path)
    assert (cache.load(order, 2, "table") - fresh).max_abs() < fmpq(1, 10**30)
    damaged = path.read_bytes()[:-40] + bytes(40)
    # The tables of version 1 were poor near unitarity, so they are made again.
    for content in damaged, (SAMPLES / "scalar_block_v1").read_bytes():
        path.write_bytes(content)
        assert cache.load(order, 2, "table") is None
        assert polynomial_tables(order, zero, zero, [2]).to_bytes() == fresh.to_bytes()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: block_table(1, 0), "d must be from 2"),
        (lambda: block_table(3, -1), "spin must be"),
        (lambda: block_table(3, 0, Lambda=3)("1/2"), "has a pole"),
        (lambda: block_derivatives(3, 2.9, 2), "violates unitarity"),
        (lambda: block_derivatives(3, 2, 1, Delta12=1, Delta34=1), "pole at unitarity"),
    ],
)
def test_what_has_no_block_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
