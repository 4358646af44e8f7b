import json
import math
import random
from dataclasses import replace
from fractions import Fraction
from itertools import product
from types import SimpleNamespace

import mpmath
import pytest
from flint import fmpq, fmpq_mat, fmpq_poly
from matplotlib.figure import Figure

from sixpoint.functionals.banded.positivity import band_pivots
from sixpoint.functionals.derivatives import RING, Functional, basis, in_frame
from sixpoint.functionals.frames import PAPER, SYMMETRIC
from sixpoint.plots.gap_spectrum import draw_candidate, plot_spectrum
from sixpoint.problems.band_matrix import BandMatrix
from sixpoint.problems.band_spectrum import extremal_spectrum
from sixpoint.problems.gap import gap_max
from sixpoint.solver.errors import InputError
from sixpoint.solver.exact import rational

H, GAP = fmpq(1, 10), fmpq(1, 5)
DELTA, N = RING.gens()
S = fmpq_poly([0, 1])


def diagonal(polynomial):
    """P(θ₂), whose eigenvalues are P(Δ + n)."""
    theta = {(0, q, 0): c for q, c in enumerate(polynomial.coeffs())}
    return Functional(polynomial.degree(), H, theta)


def with_bands(*bands):
    return SimpleNamespace(h=H, Lambda=len(bands) - 1, bands=bands, frame=PAPER)


def planted(least, slope=1, weight=1):
    """least(Δ)·1 + weight·Σ w_n (F_{n+1} − slope·(n + 1) F_n)².

    The square vanishes on a vector of finite norm if slope² < 3, so λ = least(Δ).
    """
    square = (slope * (N + 1)) ** 2 + 3 * N * (N + 2 * DELTA - 1)
    return with_bands(least + weight * square, -2 * weight * slope * (N + 1), 0 * N)


def dense_eigenvalues(functional, delta, rows):
    """From θF_n = F_{n+1} − (Δ + n − h) F_n, with no use of the bands."""

    def real(x):
        return mpmath.mpf(int(x.p)) / int(x.q)

    theta, one = fmpq_mat(rows, rows), fmpq_mat(rows, rows)
    weights = [fmpq(1)]
    for n in range(rows):
        theta[n, n], one[n, n] = functional.h - delta - n, 1
        weights.append(weights[n] / (3 * (2 * delta + n) * (n + 1)))
        if n:
            theta[n - 1, n] = 1
    powers = [one]
    for _ in range(functional.Lambda):
        powers.append(powers[-1] * theta)
    form = fmpq_mat(rows, rows)
    for (p, q, r), value in functional.theta.items():
        middle = fmpq_mat(rows, rows)
        for n in range(rows):
            middle[n, n] = value * weights[n] * (delta + n) ** q
        form += powers[p].transpose() * middle * powers[r]
    matrix = mpmath.matrix(rows)
    for i, j in product(range(rows), repeat=2):
        entry = real(form[i, j] + form[j, i]) / 2
        matrix[i, j] = entry / mpmath.sqrt(real(weights[i] * weights[j]))
    return sorted(mpmath.eigsy(matrix, eigvals_only=True))


@pytest.fixture
def few_rows(monkeypatch):
    """For diagonal matrices whose least entry is among the first, which no cut changes."""
    monkeypatch.setattr("sixpoint.problems.band_spectrum._LEAST_ROWS", 8)
    monkeypatch.setattr("sixpoint.problems.band_spectrum._ROWS_PER_ORDER", 0)


@pytest.fixture(scope="module")
def extremal():
    result = gap_max(H, Lambda=4, method="sos", threads=1)
    theta = {pqr: rational(value) for pqr, value in result.functional.items()}
    return Functional(4, H, theta), rational(result.bound)


@pytest.fixture(scope="module")
def mixed():
    """A sign change at 0.19, a zero at 2.3 and a dip near 5."""
    least = (DELTA - fmpq(19, 100)) * (DELTA - fmpq(23, 10)) ** 2 * ((DELTA - 5) ** 2 + H**2)
    return extremal_spectrum(planted(least, slope=fmpq(1, 2)), GAP)


@pytest.mark.parametrize("delta", [fmpq(19, 100), fmpq(3), fmpq(20)])
def test_band_matrix_agrees_with_a_dense_computation(extremal, delta):
    sample = BandMatrix(extremal[0], 20).sample(delta)
    with mpmath.workdps(40):
        logs = [float(mpmath.log(value)) for value in dense_eigenvalues(extremal[0], delta, 20)]
    assert sample.log_least == pytest.approx(logs[0], abs=1e-11)
    assert sample.log_determinant == pytest.approx(sum(logs), abs=1e-10)


@pytest.mark.parametrize("scale", [-1000, 0, 1000])
def test_an_eigenvalue_far_below_the_entries_is_resolved_at_any_scale(scale):
    unit = fmpq(10) ** scale
    functional = planted(RING.constant(unit / 10**18), weight=unit)
    least = BandMatrix(functional, 128).sample(fmpq(1)).log_least
    assert least == pytest.approx((scale - 18) * math.log(10), abs=1e-5)


def test_planted_sign_change_zero_and_dip(mixed):
    def least(x):
        return (x - 0.19) * (x - 2.3) ** 2 * ((x - 5) ** 2 + 0.01)

    summit, bottom = (mpmath.findroot(lambda x: mpmath.diff(least, x), x) for x in (3.8, 5))
    zero, dip = mixed.minima
    assert mixed.converged
    assert mixed.leading_zero == pytest.approx(0.19, abs=1e-12)
    assert (zero.kind, dip.kind) == ("zero", "dip")
    assert [zero.dimension, dip.dimension] == pytest.approx([2.3, float(bottom)], abs=2e-7)
    assert zero.depth < 1e-12
    assert dip.depth == pytest.approx(float(least(bottom) / least(summit)), rel=0.02)
    for delta, height in mixed.curve[1:]:
        assert 10**height == pytest.approx(least(delta), rel=1e-6)


def test_a_zero_at_one_level_is_found_at_every_dimension_that_reaches_it(few_rows):
    spectrum = extremal_spectrum(diagonal((S - GAP) * (S - fmpq(5, 2)) ** 2), GAP)
    assert spectrum.leading_zero == pytest.approx(0.2, abs=1e-12)
    assert [m.dimension for m in spectrum.minima] == pytest.approx([0.5, 1.5, 2.5], abs=2e-7)
    assert {m.kind for m in spectrum.minima} == {"zero"}


def test_narrow_zeros_behind_another_eigenvalue_are_found(few_rows):
    """Level 1 has the least eigenvalue, Δ, except within about 1e-3 of the zeros of level 0."""
    first = fmpq(random.Random(1).randrange(3000, 9000), 1000)
    zeros = [first, first + fmpq(3, 100)]
    narrow = 10**10 * ((DELTA - zeros[0]) * (DELTA - zeros[1])) ** 2
    spectrum = extremal_spectrum(with_bands(narrow * (1 - N) ** 2 + N * DELTA, 0 * N, 0 * N), GAP)
    assert [m.dimension for m in spectrum.minima] == pytest.approx(
        list(map(float, zeros)), abs=2e-7
    )
    assert {m.kind for m in spectrum.minima} == {"zero"}


def test_each_zero_gets_the_parity_of_its_level():
    """In the symmetric frame too, ∂_b acts as Δ + n."""
    polynomial = (S - GAP) * (S - fmpq(5, 2)) ** 2
    spectrum = extremal_spectrum(replace(diagonal(polynomial), frame=SYMMETRIC), GAP)
    assert [(round(m.dimension, 5), m.parity) for m in spectrum.minima] == [
        (0.5, "even"),
        (1.5, "odd"),
        (2.5, "even"),
    ]
    assert spectrum.leading_zero == pytest.approx(0.2, abs=1e-12)
    for delta, height in spectrum.curve[1:]:
        least = min(float(polynomial(rational(delta) + n)) for n in range(4))
        assert 10**height == pytest.approx(least, rel=1e-6)


def test_both_frames_have_the_same_least_eigenvalue(extremal):
    even = {
        pqr: f for pqr, f in in_frame(extremal[0], SYMMETRIC).theta.items() if SYMMETRIC.keeps(pqr)
    }
    symmetric = Functional(4, H, even, frame=SYMMETRIC)
    spectrum, paper = extremal_spectrum(symmetric, extremal[1]), in_frame(symmetric, PAPER)
    assert (spectrum.rows, spectrum.converged) == (48, True)
    for delta, height in spectrum.curve[5:60:18]:
        other = BandMatrix(paper, 200).sample(rational(delta)).log_least / math.log(10)
        assert height == pytest.approx(other, abs=1e-5)


def test_the_form_one_has_no_features(few_rows):
    spectrum = extremal_spectrum(Functional(1, H, {(0, 0, 0): fmpq(7)}), GAP)
    assert (spectrum.leading_zero, spectrum.minima, spectrum.converged) == (None, (), True)


def test_a_sign_change_far_below_the_gap(few_rows):
    assert extremal_spectrum(diagonal(S - 4 * H), 30).leading_zero == pytest.approx(0.4, abs=1e-12)


@pytest.mark.slow
def test_rows_are_added_for_a_null_vector_that_decays_slowly():
    """Its terms fall like 0.91^n. The first cut is too short."""
    least = (DELTA - fmpq(19, 100)) * (DELTA - fmpq(1, 2)) ** 2
    spectrum = extremal_spectrum(planted(least, slope=fmpq(33, 20)), GAP)
    (zero,) = spectrum.minima
    assert spectrum.rows > 144
    assert (zero.kind, zero.dimension) == ("zero", pytest.approx(0.5, abs=1e-6))


def test_a_cut_that_matters_is_reported(monkeypatch):
    """The least eigenvalue belongs to the level n = 200."""
    monkeypatch.setattr("sixpoint.problems.band_spectrum._MAX_DOUBLINGS", 0)
    assert not extremal_spectrum(with_bands((N - 200) ** 2 + DELTA, 0 * N, 0 * N), GAP).converged


def test_the_sign_change_of_an_extremal_functional_is_confirmed_in_ball_arithmetic(extremal):
    functional, gap = extremal
    spectrum = extremal_spectrum(functional, gap)
    zero, step = rational(spectrum.leading_zero), fmpq(1, 10**8)
    assert 9 * H / 5 < zero < gap
    assert band_pivots(functional, zero - step).status == "negative"
    assert band_pivots(functional, zero + step).status == "positive"
    assert spectrum.converged
    assert [minimum.kind for minimum in spectrum.minima] == ["dip"]


@pytest.mark.parametrize(
    ("functional", "gap", "message"),
    [
        (diagonal(S - 1), GAP, "does not exclude the gap.* at Δ = 0.2"),
        (planted((DELTA - 3) ** 2 - fmpq(1, 10**8)), GAP, r"at Δ = (2\.9999|3\.0000)"),
        (Functional(1, H, {}), GAP, "does not exclude the gap"),
        (basis(1)[0], GAP, "symbolic"),
        (diagonal(S), 0, "gap must be between"),
        (diagonal(S), "1e400", "gap must be between"),
        (diagonal(S), "0,2", "use a point"),
    ],
)
def test_bad_input_is_refused(functional, gap, message):
    with pytest.raises(InputError, match=message):
        extremal_spectrum(functional, gap)


def test_the_guides_are_the_primaries_of_the_candidate():
    """The rank of Π (1 − e x_i y_j)^(−2h/5) at order e^k counts the states at level k."""
    order, generator = 7, random.Random(0)
    xs, ys = ([generator.sample(range(1, 99), 3) for _ in range(12)] for _ in range(2))
    binomials = [fmpq(1)]
    for k in range(order):
        binomials.append(binomials[k] * (2 * H / 5 + k) / (k + 1))
    kernel = [
        math.prod(fmpq_poly(binomials)(a * b * S) for a, b in product(x, y))
        for x, y in product(xs, ys)
    ]
    states = [fmpq_mat(12, 12, [series[k] for series in kernel]).rank() for k in range(order + 1)]
    primaries = [now - before for now, before in zip(states, [0, *states], strict=False)]
    assert primaries == [1, 0, 1, 1, 1, 1, 2, 1]
    axes = Figure().subplots()
    draw_candidate(axes, 0.1, 7.5)
    expected = [0.18 + k for k, count in enumerate(primaries) if count]
    assert [line.get_xdata()[0] for line in axes.lines] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("suffix", "mark"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"sign change at 0.19")]
)
def test_plot(mixed, tmp_path, suffix, mark):
    assert mixed.gap == Fraction(1, 5)
    plot_spectrum(mixed, tmp_path / f"spectrum.{suffix}")
    assert mark in (tmp_path / f"spectrum.{suffix}").read_bytes()


def test_command_reports_and_draws_the_spectrum(run, tmp_path):
    """Λ = 1 excludes everything above 2h, and nothing can exclude 9h/5."""
    arguments = ("gap-max", "--h", "0.1", "--Lambda", 1, "--method", "sos", "--threads", 1)
    assert json.loads(run(*arguments, "--json").out)["spectrum"] is None
    spectrum = json.loads(run(*arguments, "--spectrum", "--json").out)["spectrum"]
    assert 0.18 < float(spectrum["leading_zero"]) <= 0.200002
    assert (spectrum["minima"], spectrum["converged"]) == ([], True)
    drawn = run(*arguments, "--plot", tmp_path / "spectrum.svg")
    assert drawn.status == 0
    assert f"sign change at Δ = {spectrum['leading_zero']}" in drawn.out
    assert f"sign change at {spectrum['leading_zero']}" in (tmp_path / "spectrum.svg").read_text()


def test_an_allowed_gap_has_no_spectrum(run, tmp_path):
    plot = tmp_path / "spectrum.png"
    result = run("gap-max", "--h", "0.1", "--method", "sos", "--gap", "0.17", "--plot", plot)
    assert (result.status, plot.exists()) == (0, False)
    assert "no spectrum and no plot" in result.out


@pytest.mark.parametrize(
    ("name", "message"),
    [("a.jpg", ".png, .pdf or .svg"), ("absent/a.png", "cannot write"), ("a.png", "two outputs")],
)
def test_a_bad_plot_file_is_refused_before_the_search(run, tmp_path, monkeypatch, name, message):
    monkeypatch.delattr("sixpoint.search.task.Run")
    files = ("--plot", tmp_path / name, "--checkpoint", tmp_path / "a.png")
    result = run("gap-max", "--h", "0.1", *files)
    assert result.status == 2
    assert message in result.err
