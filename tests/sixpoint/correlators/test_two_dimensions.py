"""Four-point input in two dimensions, and φ exchange in the symmetric frame."""

import pytest
import sympy
from flint import arb, ctx, fmpq
from six_points import SixPoints, rounded

from sixpoint import InputError
from sixpoint.correlators.choice import along_the_flow, correlator_of
from sixpoint.functionals.derivatives import basis, in_frame
from sixpoint.functionals.frames import PAPER, SYMMETRIC, TWO_COPIES
from sixpoint.verification.crossing import is_crossing
from sixpoint.verification.symmetric_frame import with_parity_image

TENTH, EIGHTH = fmpq(1, 10), fmpq(1, 8)
FREE = "1 + abs(z/(1-z))^(2Delta) + {} abs(z)^(2Delta)"


@pytest.mark.parametrize("Lambda", [4, pytest.param(6, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("theory", "dimension"),
    [("free", TENTH), ("cosine", fmpq(7, 5)), ("ising", EIGHTH), ("without_identity", fmpq(1, 3))],
)
def test_the_functionals_annihilate_the_exact_six_point_functions(theory, dimension, Lambda):
    W = getattr(SixPoints(dimension, Lambda), theory)()
    functionals = basis(Lambda, dimension, TWO_COPIES)
    assert len(functionals) == {4: 21, 6: 86}[Lambda]
    for alpha in functionals:
        terms = [f * W.get(orders, 0) for orders, f in alpha.theta.items()]
        assert abs(sum(terms)) < sum(map(abs, terms)) / 10**50


def test_the_checker_accepts_the_functionals_and_no_others():
    for frame, Lambda in (PAPER, 5), (SYMMETRIC, 6), (TWO_COPIES, 3):
        setting = TENTH, frame.copies, frame.symmetric, Lambda
        for alpha in basis(Lambda, TENTH, frame):
            theta, constant = dict(alpha.theta), (0, 0, 0) * frame.copies
            if frame.copies == 2:  # The basis has one derivative for a pair that parity exchanges.
                theta = with_parity_image(theta)
            assert is_crossing(theta, *setting)
            theta[constant] = theta.get(constant, 0) + fmpq(1, 10**40)
            assert not is_crossing(theta, *setting)


@pytest.mark.parametrize("dimension", [fmpq(1, 50), pytest.param(fmpq(2), marks=pytest.mark.slow)])
def test_the_balls_hold_the_wick_contractions_that_exchange_phi(dimension):
    W = SixPoints(dimension, 3).free_exchange()
    orders = [x for x in W if TWO_COPIES.keeps(x)]
    found = correlator_of("free", dimension, 2).symmetric_exchange(3, [{x: 1} for x in orders])
    assert len(orders) > 30
    for x, value, radius in zip(orders, found.values, found.radii, strict=True):
        assert abs(W[x] * rounded(3, dimension) - value) <= radius < fmpq(1, 10**25)


def test_three_ways_to_write_the_ising_correlator_agree():
    z, zbar = sympy.symbols("z zbar")
    u, v = z * zbar, (1 - z) * (1 - zbar)
    bosonised = sympy.sqrt((1 + sympy.sqrt(u) + sympy.sqrt(v)) / 2) / v ** sympy.Rational(1, 8)
    blocks = (
        "abs(1-z)^(-1/4) (abs(hyp2f1(1/4, -1/4, 1/2, z))^2"
        " + abs(z) abs(hyp2f1(1/4, 3/4, 3/2, z))^2/4)"
    )
    functionals = [alpha.theta for alpha in basis(2, EIGHTH, TWO_COPIES)]
    named = correlator_of(" Ising", EIGHTH, 2).symmetric_exchange(2, functionals)
    for given in bosonised, blocks:
        other = correlator_of(given, EIGHTH, 2).symmetric_exchange(2, functionals)
        for x, y, r, s in zip(named.values, other.values, named.radii, other.radii, strict=True):
            assert abs(x - y) <= r + s < abs(x) / 10**20


@pytest.mark.parametrize(
    ("correlator", "digits"),
    [
        (lambda: correlator_of("fermion", TENTH), 60),
        (lambda: correlator_of("boson", fmpq(7)), 60),
        (lambda: along_the_flow(TENTH, fmpq(3, 5), 12), 22),
    ],
)
def test_both_frames_give_one_exchange(correlator, digits):
    """A functional has the same value in either frame, up to the constant (9/4)^h."""
    g = correlator()
    functionals = basis(4, g.h, SYMMETRIC)
    symmetric = g.symmetric_exchange(4, [alpha.theta for alpha in functionals])
    paper = g.towers(4, False).on([g.on_tower(in_frame(alpha, PAPER)) for alpha in functionals])
    assert len(symmetric.rivals) == len(paper.rivals) == (0 if g.closed_form else 4)
    with ctx.workprec(400):
        for left, right in zip(
            (symmetric.values, *symmetric.rivals), (paper.values, *paper.rivals), strict=True
        ):
            for x, y in zip(left, right, strict=True):
                assert abs(arb(fmpq(9, 4)) ** arb(g.h) * y / x - 1) < arb(10) ** -digits


@pytest.mark.parametrize("name", ["free", "cosine"])
@pytest.mark.parametrize("dimension", ["1/1000", "1/2", "1", "7"])
def test_the_named_theories_pass_every_check(name, dimension):
    assert correlator_of(name, fmpq(dimension), 2).d == 2


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("1 + abs(z)^(2Delta)", r"crossing, .* fails by 0\.\d+ at z = 1/3, z̄ = 9/20; check the"),
        (FREE.format(1) + " + (z - zbar) abs(z)^(2Delta)", r"g\(z, z̄\) = g\(z̄, z\) fails"),
        (FREE.format(0), "only even spins"),
        (f"2({FREE.format(1)})", r"g\(0\) must be 1"),
        (
            f"2({FREE.format(1)}) - (abs(z^2/(1-z))^(2Δ) + abs(1-z)^(2Δ) + abs(1-z)^(-2Δ))/2",
            "a squared OPE coefficient is negative",
        ),
        (FREE.format("1/(1 - z - zbar)^2*"), "singular or not real at z = z̄ = 0.5"),
        ("1 + chi^(2h)", "may use Delta, z, zbar"),
        ("1 + |z|^(2Delta)", r"write \|x\| as abs\(x\)"),
        ("ising", "ising has the dimension 1/8, not 0.1"),
        ("boson", "in two dimensions, give free, cosine, ising, or a formula"),
        ("table.csv", "in two dimensions, give"),
        ([(1, 1)], "in two dimensions, give"),
    ],
)
def test_what_is_no_four_point_function_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        correlator_of(given, TENTH, 2)


def test_a_correlator_stays_in_its_own_dimension():
    with pytest.raises(InputError, match="belongs to d = 1"):
        correlator_of(correlator_of("boson", TENTH), TENTH, 2)


def test_a_dimension_beyond_the_limit_is_refused_before_any_series():
    with pytest.raises(InputError, match="too large: its exchange needs over 400 levels"):
        correlator_of("free", fmpq(20), 2).symmetric_exchange(2, [{(0,) * 6: fmpq(1)}])
