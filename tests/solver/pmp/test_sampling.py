import random
from itertools import pairwise

import mpmath as mp
import pytest
from flint import ctx, fmpq, fmpq_poly

from sixpoint.solver.errors import InputError
from sixpoint.solver.exact import rational
from sixpoint.solver.pmp.program import PolynomialBlock, Prefactor, row_degrees
from sixpoint.solver.pmp.sampling import is_interpolated, sampling

BITS = 256


def block(degree, poles=None, base="0.17", **fields):
    if poles is not None:
        fields["prefactor"] = Prefactor(fmpq(3), rational(base), tuple(map(rational, poles)))
    return PolynomialBlock(1, degree, {}, **fields)


def real(value):
    return mp.mpf(int(value.p)) / int(value.q)


def test_points_and_bases_for_the_exponential_are_sdpbs():
    result = sampling(block(4), BITS)
    expected = [0.061812439384, 0.565880549368, 1.631939854084, 3.423858036556, 6.486428019744]
    assert [float(x) for x in result.points] == pytest.approx(expected, abs=1e-12)
    assert float(result.even_basis[0][0]) == pytest.approx(0.75862590621744, abs=1e-13)
    assert float(result.odd_basis[0][0]) == pytest.approx(1.10429471976884, abs=1e-13)


POLES = [
    [],
    [-1, -1, -1],
    ["-2", "-2.0000000000000000000000000000001"],
    [0, -3],
    [0, 0, "-1e-30", "-0.5"],
    ["-2e-10", "-1e400"],
    [-k for k in range(1, 41)],
]


@pytest.mark.parametrize("poles", POLES)
@pytest.mark.parametrize("degree", [4, 11])
def test_points_are_quantiles_of_the_arccosine_form_of_the_counting_function(poles, degree):
    points = sampling(block(degree, poles), BITS).points
    with mp.workprec(2 * BITS):
        p_all, rate = [real(rational(p)) for p in poles], -mp.log("0.17")

        def excess(e):
            return sum(1 - mp.sqrt(-p / (e - p)) for p in p_all) + rate * e / 2 - degree - 1

        e = mp.findroot(excess, (0.01, 100), solver="anderson", maxsteps=200)
        crowded = sum(abs(p) <= 1e-10 for p in p_all)
        for k in range(crowded, degree + 1):
            t = real(points[k])
            angle = mp.acos(1 - 2 * t / e)
            count = rate * (mp.sqrt(t * (e - t)) + e * angle / 2)
            for p in p_all:
                count += mp.acos(max(-1, 1 - 2 * t * (e - p) / (e * (t - p))))
                count -= mp.sqrt(-p / (e - p)) * angle
            assert abs(count / mp.pi - k - 0.5) < mp.mpf(2) ** (12 - BITS)
        for k in range(crowded):
            assert abs(real(points[k] - points[crowded] * k / crowded)) < mp.mpf(2) ** (4 - BITS)


@pytest.mark.parametrize("poles", [*POLES, [0] * 7, [0] * 12, ["-1e-12"] * 7])
@pytest.mark.parametrize("base", ["0.17", "1e-500", "0.999999999999"])
def test_bases_are_orthonormal(poles, base):
    result = sampling(block(6, poles, base), 1024)
    assert all(a < b for a, b in pairwise(result.points))
    for parity, basis in enumerate((result.even_basis, result.odd_basis)):
        assert [q.degree() for q in basis] == list(range(4 - parity))
        for i, p in enumerate(basis):
            assert p[i] > 0
            for j, q in enumerate(basis):
                pairs = zip(result.points, result.reduced_scalings, strict=True)
                product = sum(w * x**parity * p(x) * q(x) for x, w in pairs)
                assert abs(product - int(i == j)) < fmpq(1, 2**600)


def test_a_constant_block_has_one_point_and_a_pole_there_is_regulated():
    plain = sampling(block(0), BITS)
    assert (plain.points, plain.scalings) == ((0,), (1,))
    assert (plain.even_basis, plain.odd_basis) == ((fmpq_poly([1]),), ())
    assert float(sampling(block(0, [0, -2]), BITS).scalings[0]) == 1.5e16


def test_the_pole_limit_keeps_the_rightmost_poles():
    limited = block(6, [-5, -1, -9, -2], max_num_poles=2)
    cut, kept = sampling(limited, BITS), sampling(block(4, [-1, -2]), BITS)
    assert (cut.points, cut.even_basis) == (kept.points, kept.even_basis)
    for x, s, w in zip(cut.points, cut.scalings, cut.reduced_scalings, strict=True):
        assert abs(s * (x + 5) * (x + 9) / w - 1) < fmpq(1, 2**250)
    assert is_interpolated(limited, cut)
    assert not is_interpolated(block(4, [-1, -2]), kept)


def test_given_fields_are_kept_and_the_global_precision_is_left_alone():
    before = ctx.prec
    points, scalings = (fmpq(1, 3), fmpq(0), fmpq(2)), (fmpq(1), fmpq(1), fmpq(2))
    basis = tuple(fmpq_poly([1, 1]) ** k for k in range(4))
    result = sampling(
        block(2, sample_points=points, sample_scalings=scalings, even_basis=basis), BITS
    )
    assert (result.points, result.reduced_scalings) == (points, scalings)
    assert result.even_basis == basis[:2]
    assert float(result.odd_basis[0][0]) == pytest.approx((3 / 13) ** 0.5)
    assert ctx.prec == before


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (block(2, [1]), "pole at x = 1"),
        (block(2, [], base=1), "base below 1"),
        (block(2, [], base=0), "must be positive"),
        (block(1, [-1, -2], max_num_poles=0), "no sample point"),
        (block(1, sample_points=(fmpq(1),)), "needs 2"),
        (block(1, sample_points=(fmpq(1), fmpq(1))), "twice"),
        (block(1, sample_points=(fmpq(1), fmpq(-1))), "negative"),
        (block(1, sample_scalings=(fmpq(1), fmpq(0))), "positive"),
        (block(2, even_basis=(fmpq_poly([1]),)), "needs 2"),
        (block(2, even_basis=(fmpq_poly([1, 1]), fmpq_poly([2, 2]))), "independent"),
        (block(2, odd_basis=(fmpq_poly([0, 1]),)), "degree below 1"),
        (block(5000), "limit"),
        (block(1, sample_points=(fmpq(1), fmpq(10**30))), "out of range"),
    ],
)
def test_unusable_sampling_is_refused(bad, message):
    with pytest.raises(InputError, match=message):
        sampling(bad, BITS)


def with_degrees(size, degree, degrees):
    entries = {rc: {1: fmpq_poly([0] * d + [1])} for rc, d in degrees.items()}
    return PolynomialBlock(size, degree, entries)


def test_row_degrees():
    assert row_degrees(with_degrees(3, 6, {(0, 0): 4, (0, 2): 2, (2, 2): 1})) == (4, -1, 1)
    assert row_degrees(with_degrees(2, 6, {(0, 0): 4, (0, 1): 3, (1, 1): 0})) == (4, 2)
    assert row_degrees(with_degrees(2, 6, {(0, 0): 4, (0, 1): 0})) == (4, 6)
    generator = random.Random(1)
    for _ in range(200):
        positions = [(r, c) for c in range(4) for r in range(c + 1) if generator.random() < 0.6]
        degrees = {rc: generator.randrange(7) for rc in positions}
        rows = row_degrees(with_degrees(4, 6, degrees))
        assert max(rows) <= 6
        assert all(d <= (rows[r] + rows[c]) // 2 for (r, c), d in degrees.items())
