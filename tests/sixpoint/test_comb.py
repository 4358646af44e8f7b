import json
import math
import random
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import mpmath
import pytest
from flint import arb, ctx, fmpq
from mpmath import mpf, rf

from sixpoint import comb
from sixpoint.comb import comb_block
from sixpoint.solver.errors import InputError


@pytest.fixture(autouse=True)
def digits():
    with mpmath.workdps(130):
        yield


def real(text):
    value = Fraction(text)
    return mpf(value.numerator) / value.denominator


def triple_series(h, a, Delta, b, chi, orders, terms):
    """The block as a power series in all three cross-ratios, differentiated term by term."""
    p, q, r = orders

    def end(a, x, n, order):
        total, term = 0, rf(a + Delta - h, n) * x ** (a - order)
        for m in range(terms):
            total += term * math.prod(a + m - i for i in range(order))
            term *= x * (a + m) * (a + Delta - h + n + m) / ((2 * a + m) * (m + 1))
        return total

    return sum(
        end(a, chi[0], n, p)
        * end(b, chi[2], n, r)
        * mpmath.ff(Delta + n, q)
        * chi[1] ** (Delta + n - q)
        / (rf(2 * Delta, n) * math.factorial(n))
        for n in range(terms)
    )


@pytest.mark.parametrize("exchanged", [("0.6", "2.1", "3.7"), ("-0.3", "-0.7", "1")])
def test_agrees_with_the_triple_series(exchanged):
    chi = ("1/50", "1/40", "1/30")
    block = comb_block("0.1", exchanged, chi, order=4, digits=25)
    for orders in (0, 0, 0), (1, 2, 1), (0, 0, 4):
        series = triple_series(real("0.1"), *map(real, exchanged), [*map(real, chi)], orders, 24)
        assert abs(block.derivatives[orders] / series - 1) < 1e-25


@pytest.mark.parametrize("seed", range(6))
def test_solves_the_three_casimir_equations(seed):
    draw = random.Random(seed)
    h, a, Delta, b = (Fraction(draw.randint(1, 80), 10) for _ in range(4))
    x, z = (Fraction(draw.randint(1, 8), 10) for _ in range(2))
    y = (1 - x) * (1 - z) * Fraction(draw.randint(1, 8), 10)
    G = comb_block(h, (a, Delta, b), (x, y, z), order=2, digits=50).derivatives
    h, a, Delta, b, x, y, z = map(real, (h, a, Delta, b, x, y, z))
    g = {(p, q, r): x**p * y**q * z**r * value for (p, q, r), value in G.items()}
    t1, t2, t3 = g[1, 0, 0], g[0, 1, 0], g[0, 0, 1]
    # θ₂ = Δ + n on each term, so the series' recursions become these operators.
    first = g[2, 0, 0] - x * (g[2, 0, 0] + (1 - h) * t1 + g[1, 1, 0])
    last = g[0, 0, 2] - z * (g[0, 0, 2] + (1 - h) * t3 + g[0, 1, 1])
    raised = g[1, 0, 1] + g[1, 1, 0] + g[0, 1, 1] + g[0, 2, 0] + t2
    raised += h * h * g[0, 0, 0] - h * (t1 + 2 * t2 + t3)
    middle = g[0, 2, 0] - y * raised
    scale = max(map(abs, g.values()))
    for casimir, dimension in (first, a), (middle, Delta), (last, b):
        assert abs(casimir - dimension * (dimension - 1) * g[0, 0, 0]) < 1e-47 * scale


@pytest.mark.parametrize("chi", [("1/3", "1/3", "1/3"), ("0.02", "0.93", "0.02")])
def test_identities_at_both_ends_leave_a_four_point_block(chi):
    block = comb_block("0.25", (0, "1.5", 0), chi, order=1, digits=100 if "1/3" in chi else 20)
    y = real(chi[1])
    exact = y ** real("1.5") * mpmath.hyp2f1(1.25, 1.25, 3, y)
    assert abs(block.value - exact) <= block.error < 1e-20 * exact
    assert block.derivatives[1, 0, 0] == block.errors[1, 0, 0] == 0


def test_a_sum_that_ends_gives_exact_zeros():
    block = comb_block(1, (0, 1, 0), order=2)
    assert abs(block.value - mpf(1) / 3) <= block.error < 1e-30
    assert block.derivatives[0, 2, 0] == 0


@pytest.mark.parametrize(
    "exchanged, chi",
    [
        (("0.6", "2.1", "2.2"), ("1/3", "1/3", "1/3")),
        (("40", "0.1", "-1.3"), ("1e-9", "0.4", "0.5")),
        (("1", "60.1", "2"), ("0.9", "0.005", "0.9")),
    ],
)
def test_the_bound_on_the_tail_holds_when_the_tail_dominates(monkeypatch, exchanged, chi):
    fine = comb_block("0.1", exchanged, chi, order=3, digits=40)
    monkeypatch.setattr(comb, "_TERMS_AT_ONCE", 1)
    coarse = comb_block("0.1", exchanged, chi, order=3, digits=3)
    shares = [
        abs(x - fine.derivatives[k]) / coarse.errors[k] for k, x in coarse.derivatives.items()
    ]
    assert 1e-3 < max(shares) <= 1


def test_every_derivative_to_order_seven_has_a_hundred_digits():
    block = comb_block("0.1", ("0.6", "2.1", "2.2"), order=7, digits=100)
    assert len(block.derivatives) == 120
    assert all(block.errors[k] < 1e-100 * abs(x) for k, x in block.derivatives.items())


def test_threads_do_not_share_a_precision():
    def block(digits):
        return comb_block("0.1", (1, 2, 3), order=2, digits=digits).value

    before, wanted = ctx.prec, [5, 90] * 6
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(block, wanted)) == [block(5), block(90)] * 6
    assert ctx.prec == before


def test_takes_exact_numbers_of_any_type():
    assert comb_block(0.1, [fmpq(3, 5), Fraction(2), arb(1)]) == comb_block("1/10", ["0.6", 2, 1])


@pytest.mark.parametrize(
    "change, message",
    [
        ({"chi": ("1/3", "4/9", "1/3")}, "outside the region of convergence"),
        ({"chi": (2, "0.1", 2)}, "outside the region of convergence"),
        ({"chi": ("1/3", 0, "1/3")}, "outside the region of convergence"),
        ({"chi": ("1/3", "0.444444", "1/3")}, "more than 200000 terms"),
        ({"exchanged": (1, 0, 1)}, "pole where the middle"),
        ({"exchanged": (1, 1, "-1.5")}, "pole where the last"),
        ({"exchanged": "123"}, "three numbers"),
        ({"order": -1}, "order"),
        ({"digits": 10**6}, "digits"),
        ({"h": 0}, "^h must be positive"),
    ],
)
def test_refuses(change, message):
    with pytest.raises(InputError, match=message):
        comb_block(**{"h": "0.1", "exchanged": (1, 2, 3), **change})


def test_the_printed_error_covers_the_rounding(run):
    done = run("blocks", "--h", "0.1", "--exchanged", "0.6, 2.1, 2.2", "--order", 1, "--json")
    exact = comb_block("0.1", ("0.6", "2.1", "2.2"), order=1, digits=60).derivatives
    printed = json.loads(done.out)["derivatives"]
    assert len(printed) == 4
    for entry in printed:
        assert (
            abs(mpf(entry["value"]) - exact[tuple(entry["order"])]) <= mpf(entry["error"]) < 1e-28
        )
    assert run("blocks", "--h", "0.1", "--exchanged", "0,6,2,1,2,2").status == 2
