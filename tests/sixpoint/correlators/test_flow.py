import json
import os
import subprocess
import sys

import mpmath
import pytest
from flint import arb, ctx, fmpq
from mpmath import gamma, mpf
from places import SAMPLES

from sixpoint.comb import comb_block
from sixpoint.correlators import cache
from sixpoint.correlators.choice import along_the_flow
from sixpoint.correlators.exchange import tower
from sixpoint.correlators.extrapolation import fits
from sixpoint.correlators.flow import flow
from sixpoint.correlators.truncated import grow
from sixpoint.functionals.derivatives import basis
from sixpoint.solver.errors import InputError
from sixpoint.solver.exact import rational

SAMPLE = SAMPLES / "flow_cache_v1.json"
H = fmpq(1, 10)


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.fixture(autouse=True)
def digits():
    with mpmath.workdps(50):
        yield


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("SIXPOINT_CACHE", str(tmp_path))
    return tmp_path / "flow"


def free_ope_squared(h, a):
    if a == 2 * h:
        return 2
    top = 2 * gamma(a) ** 2 * gamma(a + 2 * h - 1)
    return top / (gamma(2 * a - 1) * gamma(2 * h) ** 2 * gamma(a - 2 * h + 1))


def correlator(result, z):
    pairs = zip(result.truncated_dimensions, result.truncated_ope_squared, strict=True)
    return 1 + sum(ope * z**a * mpmath.hyp2f1(a, a, 2 * a, z) for a, ope in pairs)


def test_ten_operators_match_an_independent_solution():
    result = flow("0.1", "0.6", operators=10)
    assert abs(result.truncated_dimensions[1] - mpf("2.159306518")) < 1e-9
    assert abs(result.truncated_ope_squared[0] - mpf("0.305237999890")) < 1e-12


def test_the_default_order_solves_crossing_away_from_the_centre():
    result = flow("0.1", "0.6")
    assert len(result.truncated_dimensions) == 25
    assert all(ope > 0 for ope in result.truncated_ope_squared)
    third = mpf(1) / 3
    assert abs(correlator(result, third) - correlator(result, 1 - third) / 2 ** mpf("0.2")) < 1e-35
    assert abs(result.g - 1.1800) < 5e-5
    assert abs(result.dimensions[1] - 2.110) < 5e-4
    assert abs(result.ope_squared[0] - 0.3020) < 5e-5


@pytest.mark.parametrize("fermion", [0, 1])
@pytest.mark.parametrize(
    "h, operators",
    [
        ("0.1", 25),
        ("0.01", 10),
        ("0.25", 12),
        ("2", 12),
        *(slow(h, 25) for h in ("0.001", "0.01", "0.25", "0.5", "1", "2", "4")),
        slow("0.7", 40),
    ],
)
def test_the_errors_are_honest_at_the_free_theories(h, operators, fermion):
    result = flow(h, 2 * rational(h) + fermion, operators=operators)
    h = mpf(h)
    exact = 1 + 2 ** (-2 * h) + (-1) ** fermion * 3 ** (-2 * h)
    assert abs(result.free_g - exact) < 1e-45
    assert 1e-4 * result.error < abs(result.g - exact) <= result.error
    assert result.error < (1e-6 if operators >= 25 else 1e-3)
    for n, (a, ope) in enumerate(zip(result.dimensions, result.ope_squared, strict=True)):
        free = 2 * h + fermion + 2 * n
        assert abs(a - free) <= result.dimension_errors[n] + 1e-45
        assert abs(ope - free_ope_squared(h, free)) <= result.ope_squared_errors[n]


@pytest.mark.parametrize(
    "h, D1, low, high",
    [("0.1", "0.6", 12, 25), slow("0.1", "1.199", 25, 36), slow("2", "4.5", 25, 36)],
)
def test_the_errors_cover_the_change_at_a_higher_order(h, D1, low, high):
    rough, fine = flow(h, D1, operators=low), flow(h, D1, operators=high)
    assert abs(rough.g - fine.g) + fine.error <= rough.error
    for a, b, error in zip(rough.dimensions, fine.dimensions, rough.dimension_errors, strict=False):
        assert abs(a - b) <= error


@pytest.mark.parametrize("h", ["0.01", slow("2"), slow("0.25"), slow("0.5"), slow("1")])
def test_the_whole_range_is_solved(h):
    h = rational(h)
    gaps = [2 * h - min(h, fmpq(1)) / 4, *(2 * h + fmpq(k, 100) for k in (48, 98))]
    values = [flow(h, D1, operators=10).g for D1 in gaps]
    assert values[0] > values[1] > values[2] > 1


@pytest.mark.slow
def test_the_continuation_past_the_fermion_is_smooth():
    before, at, past = (flow("0.1", D1, operators=10) for D1 in ("1.1999", "1.2", "1.2001"))
    assert abs((past.g - at.g) / (at.g - before.g) - 1) < 1e-3
    assert past.error > at.error / 2
    assert past.truncated_dimensions == ()


def test_a_fit_is_exact_on_its_own_form():
    with ctx.workprec(300):
        sequence = {K: 7 + arb(3) / K + arb(K).log() / K**2 for K in range(1, 26)}
        for weights in fits(25):
            assert abs(sum(w * sequence[K] for K, w in weights.items()) - 7) < 1e-40


def test_the_tower_is_the_sum_of_the_ends_of_comb_blocks():
    *_, solution = grow(H, fmpq(3, 5), 10)
    with ctx.workprec(200):
        F = tower(H, solution, 4)
    z = mpf(1) / 3
    pairs = [
        (mpf(a), mpf(c)) for a, c in zip(solution.dimensions, solution.ope_squared, strict=True)
    ]
    for n in range(4):
        ends = (c * z**a * mpmath.rf(a, n) * mpmath.hyp2f1(a, a + n, 2 * a, z) for a, c in pairs)
        assert abs(mpf(F[n].mid()) - (n == 0) - sum(ends)) < 1e-18


def test_phi_exchange_is_the_double_sum_of_comb_blocks():
    # The boson's operators, and the identity. At Λ = 1, θ is χ∂.
    dimensions = [fmpq(0), *(2 * H + 2 * n for n in range(6))]
    weights = [1, *(free_ope_squared(mpf(1) / 10, mpf(1) / 5 + 2 * n) for n in range(6))]
    sums = dict.fromkeys([(0, 0, 0), (0, 1, 0), (0, 0, 1)], 0)
    for a, left in zip(dimensions, weights, strict=True):
        for b, right in zip(dimensions, weights, strict=True):
            block = comb_block(H, (a, H, b), order=1, digits=8)
            for orders in sums:
                sums[orders] += left * right * block.derivatives[orders] / 3 ** sum(orders)
    for functional, value in zip(
        basis(1, H), along_the_flow(H, 2 * H, 25).exchange(1).values, strict=True
    ):
        direct = sum(float(f) * sums[orders] for orders, f in functional.theta.items())
        assert abs(direct * 3**0.1 / float(value) - 1) < 1e-3


def test_phi_exchange_from_the_flow_meets_the_exact_one():
    exact, near = (along_the_flow(H, 2 * H + shift, 12).exchange(2) for shift in (0, H**30))
    assert not exact.rivals
    for coefficients in [1, 0, 0, 0], [0, 0, 0, 1], [3, -1, 2, -1]:
        miss = abs(near.value(coefficients) - exact.value(coefficients))
        assert near.error(coefficients) / 10**4 < miss <= near.error(coefficients)


def test_the_cache_changes_no_result_and_survives_damage(empty_cache):
    steps = []
    fresh = flow("0.1", "0.7", operators=10, progress=steps.append)
    assert flow("1/10", "7e-1", operators=10, progress=steps.append) == fresh
    assert len(steps) == 10
    (path,) = empty_cache.iterdir()
    good = path.read_text()
    for damaged in good[:100], "[]", good.replace('"0.7"', '"0.8"'), SAMPLE.read_text():
        assert damaged != good
        path.write_text(damaged)
        assert flow("0.1", "0.7", operators=10) == fresh
        assert path.read_text() == good


def test_opens_the_first_version_of_the_cache(empty_cache, monkeypatch):
    fresh = flow("0.1", "0.6", operators=10)
    (path,) = empty_cache.iterdir()
    path.write_bytes(SAMPLE.read_bytes())
    monkeypatch.setattr(cache, "grow", None)
    assert abs(flow("0.1", "0.6", operators=10).g - fresh.g) < 1e-30


def test_an_unwritable_cache_only_warns(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("SIXPOINT_CACHE", str(tmp_path / "file"))
    with pytest.warns(UserWarning, match="SIXPOINT_CACHE"):
        assert abs(flow("0.1", "0.6", operators=10).g - 1.18) < 1e-4


@pytest.mark.slow
def test_parallel_processes_share_the_cache(empty_cache):
    command = [sys.executable, "-m", "sixpoint", "flow", "--h=0.1", "--D1=0.6", "--operators=10"]
    options = {"stdout": subprocess.PIPE, "cwd": empty_cache.parent, "env": os.environ}
    running = [subprocess.Popen(command, **options) for _ in range(2)]
    first, second = (process.communicate()[0] for process in running)
    assert first == second and first.startswith(b"g(1/3) = 1.18")
    assert len(list(empty_cache.iterdir())) == 1


@pytest.mark.parametrize(
    "h, D1, operators, message",
    [
        ("0", "0.5", 25, "h:"),
        ("5", "10.5", 25, "h:"),
        ("0.1", "0.17", 25, "from 0.175 to 1.25"),
        ("0.1", "1.26", 25, "from 0.175 to 1.25"),
        ("0.1", "0,6", 25, "use a point"),
        ("0.1", "0.6", 9, "operators"),
        ("0.1", "0.6", 41, "operators"),
    ],
)
def test_refuses(h, D1, operators, message):
    with pytest.raises(InputError, match=message):
        flow(h, D1, operators=operators)


def test_the_command_prints_one_json_object(run):
    record = json.loads(run("flow", "--h", "0.1", "--D1", "0.2", "--json").out)
    assert abs(mpf(record["g"]) - mpf(record["free_g"])) <= mpf(record["error"]) < 1e-8
    assert record["dimensions"][0] == "0.2"
    assert abs(float(record["ope_squared"][0]) - 2) <= float(record["ope_squared_errors"][0])
    assert len(record["truncated_dimensions"]) == record["inputs"]["operators"] == 25
