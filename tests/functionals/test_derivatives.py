"""The generator against mathematics that shares no code with it."""

from functools import cache
from itertools import combinations, product
from math import comb, factorial, prod

import mpmath as mp
import pytest
from flint import fmpq, fmpq_mat

from sixpoint.functionals.derivatives import bands_of, basis, combine, derivatives, orders

H = fmpq(1, 10)


@pytest.fixture(autouse=True)
def precision():
    with mp.workdps(120):
        yield


def real(x):
    return mp.mpf(int(x.p)) / int(x.q)


def partials(function):
    """Mixed derivatives at 0 by central differences: good to 20 digits up to order 7."""
    step = mp.mpf(10) ** -12
    value = cache(lambda point: function(*(step * i / 2 for i in point)))

    @cache
    def derivative(order):
        return mp.fsum(
            prod((-1) ** i * comb(a, i) for a, i in zip(order, offsets, strict=True))
            * value(tuple(a - 2 * i for a, i in zip(order, offsets, strict=True)))
            for offsets in product(*(range(a + 1) for a in order))
        ) / step ** sum(order)

    return derivative


def points(*chis):
    """Six ordered points with the cross-ratios (2.1)."""
    x = [mp.mpf(0), mp.mpf(1), mp.mpf(11) / 10]
    for chi in chis:
        a, b, c = x[-3:]
        ratio = chi * (c - a) / (b - a)  # (d − c)/(d − b)
        x.append((c - ratio * b) / (1 - ratio))
    assert x == sorted(x)
    return x


def cross_ratio(x, i):
    a, b, c, d = (x[(i + m) % 6] for m in range(4))
    return (a - b) * (c - d) / ((a - c) * (b - d))


def prefactor(x, h):
    return (((x[0] - x[1]) * (x[2] - x[3]) * (x[4] - x[5])) ** 2 * cross_ratio(x, 1)) ** -h


def wick(x, h, sign):
    if not x:
        return 1
    return sum(
        sign ** (i - 1) * abs(x[0] - x[i]) ** (-2 * h) * wick(x[1:i] + x[i + 1 :], h, sign)
        for i in range(1, len(x))
    )


CORRELATORS = {
    "boson": lambda x, h: wick(x, h, 1),
    "fermion": lambda x, h: wick(x, h, -1),
    "product": lambda x, h: prod(abs(a - b) for a, b in combinations(x, 2)) ** (-2 * h / 5),
}


def relative_actions(correlator, Lambda, h):
    """|α[G]| over the size of its terms, for each functional of the basis."""

    def reduced(*logs):
        x = points(*(mp.exp(t) / 3 for t in logs))
        return correlator(x, real(h)) / prefactor(x, real(h))

    theta = partials(reduced)
    for functional in basis(Lambda, h):
        terms = [real(f) * theta(pqr) for pqr, f in functional.theta.items()]
        yield abs(mp.fsum(terms)) / mp.fsum(terms, absolute=True)


@pytest.mark.parametrize("name", CORRELATORS)
@pytest.mark.parametrize(("Lambda", "h"), [(7, H), (4, fmpq(7, 3))])
def test_functionals_kill_crossing_symmetric_correlators(name, Lambda, h):
    assert max(relative_actions(CORRELATORS[name], Lambda, h)) < 1e-18


def test_functionals_do_not_kill_a_single_wick_contraction():
    def contraction(x, h):
        return abs((x[0] - x[5]) * (x[1] - x[4]) * (x[2] - x[3])) ** (-2 * h)

    assert max(relative_actions(contraction, 2, H)) > 0.01


def test_bands_are_the_derivatives_of_crossing_on_a_comb_block():
    Lambda, Delta, levels = 3, fmpq(7, 5), 260
    h, delta, a = real(H), real(Delta), mp.mpf(3) / 5
    weights = [1 / (mp.rf(2 * delta, n) * factorial(n)) for n in range(levels)]

    @cache
    def ends(chi):
        """χ^a (b)_n ₂F₁(a, b + n; 2a; χ), by Gauss's contiguous relation in b."""
        b = a + delta - h
        f = [chi**a * mp.rf(b, n) * mp.hyp2f1(a, b + n, 2 * a, chi) for n in range(2)]
        for n in range(1, levels + Lambda):
            s = b + n
            step = (2 * s - 2 * a + (a - s) * chi) * f[n] + (2 * a - s) * (s - 1) * f[n - 1]
            f.append(step / (1 - chi))
        return f

    def block(chi1, chi2, chi3):
        terms = zip(weights, ends(chi1), ends(chi3), strict=False)
        return chi2**delta * mp.polyval([w * f * g for w, f, g in terms][::-1], chi2)

    def crossing(*shifts):
        x = points(*(mp.mpf(1) / 3 + u for u in shifts))
        chi = [cross_ratio(x, i) for i in range(4)]
        return block(*chi[:3]) - prefactor(x[1:] + x[:1], h) / prefactor(x, h) * block(*chi[1:])

    numerical, f = partials(crossing), ends(mp.mpf(1) / 3)
    assert mp.almosteq(
        f[9], 3**-a * mp.rf(a + delta - h, 9) * mp.hyp2f1(a, 10.9, 2 * a, 1 / 3), 1e-12
    )
    for abc, functional in derivatives(Lambda, H).items():
        form = mp.fsum(
            weights[n] / 3 ** (n + delta) * real(band(Delta, fmpq(n))) * f[n] * f[n + k]
            for n in range(levels)
            for k, band in enumerate(functional.bands)
        )
        assert abs(form - numerical(abc)) < 1e-15 * (1 + abs(form))


def test_number_of_independent_functionals():
    counts = [len(basis(Lambda, H)) for Lambda in range(1, 11)]
    assert counts == [2, 4, 9, 15, 25, 36, 53, 71, 96, 123]


def rank(functionals, Lambda):
    return fmpq_mat([[f.theta.get(t, 0) for t in orders(Lambda)] for f in functionals]).rank()


@pytest.mark.parametrize("h", [fmpq(p, 12) for p in (-12, -6, 0, 2, 3, 4, 6, 8, 12, 18, 24, 36)])
def test_the_basis_is_independent_and_complete_at_special_h(h):
    assert rank(basis(6, h), 6) == rank(derivatives(6, h).values(), 6) == len(basis(6, h))


def test_the_first_order_span():
    first, second = basis(1, None)
    Delta, n, h = first.bands[0].context().gens()
    assert combine([first, second], [fmpq(-1, 12), fmpq(1, 4)]).bands == (Delta + n - 4 * h, 0)
    assert combine([first, second], [fmpq(1, 12), fmpq(1, 12)]).bands == (-Delta - n - 2 * h, 1)


def test_symbolic_h_specialises_to_a_given_h():
    h, point = fmpq(5, 7), (fmpq(3, 2), fmpq(11))
    for symbolic, given in zip(basis(5, None), basis(5, h), strict=True):
        assert symbolic.derivative == given.derivative
        assert {pqr: f(h) for pqr, f in symbolic.theta.items() if f(h)} == given.theta
        assert [c(*point, h) for c in symbolic.bands] == [c(*point) for c in given.bands]


def test_band_k_has_degree_at_most_lambda_minus_k():
    for functional in basis(6, H):
        for k, band in enumerate(functional.bands):
            assert band == 0 or band.total_degree() <= sum(functional.derivative) - k


def test_bad_combinations_are_refused():
    with pytest.raises(ValueError, match="different h"):
        combine([basis(1, H)[0], basis(1, 2 * H)[0]], [1, 1])
    with pytest.raises(ValueError, match="order at most 2"):
        bands_of({(1, 1, 1): fmpq(1)}, 2, H)
