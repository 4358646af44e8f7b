import json
from dataclasses import asdict

import mpmath
import pytest
from flint import arb, ctx, fmpq
from mpmath import gamma, harmonic, log, mpf, pi, sqrt

from sixpoint.ads import witten
from sixpoint.ads.deformations import perturbation
from sixpoint.correlators.flow import flow
from sixpoint.solver.errors import InputError
from sixpoint.solver.exact import rational


@pytest.fixture(autouse=True)
def digits():
    with mpmath.workdps(60):
        yield


@pytest.mark.parametrize(
    "h, phi6, phi4", [("0.01", -100.8802555, -544.2416757), ("0.1", -8.970903962, -48.53259973)]
)
def test_slopes_match_an_independent_computation(h, phi6, phi4):
    result = perturbation(h)
    assert abs(result.phi6_slope / phi6 - 1) < 1e-9
    assert abs(result.phi4_slope / phi4 - 1) < 1e-9


@pytest.mark.parametrize("h", ["0.1", "0.7", "3"])
def test_matches_the_formulas_before_their_poles_are_cancelled(h):
    result, h = perturbation(h), mpf(h)
    four, six = gamma(2 * h - 0.5) / gamma(2 * h), gamma(3 * h - 0.5) / gamma(3 * h)
    sum4 = 2 * harmonic(h - 1) + harmonic(2 * h - 1.5) - 2 * harmonic(4 * h - 2) + log(4)
    sum6 = harmonic(h - 1) + harmonic(2 * h - 1) + harmonic(3 * h - 1.5) - 2 * harmonic(6 * h - 2)
    expected = {
        "phi4_gamma_phi2": sqrt(pi) * four / 2,
        "phi4_gamma_phi3": 3 * sqrt(pi) * four / 2,
        "phi4_ope_correction": sqrt(pi / 2) * four * sum4 / 2,
        "phi6_gamma_phi3": sqrt(pi) * six / 6,
        "phi6_ope_correction": sqrt(pi / 3) * six * (sum6 + log(4)) / 4,
    }
    for name, value in expected.items():
        assert abs(getattr(result, name) / value - 1) < 1e-30


@pytest.mark.parametrize("h", ["0.03", "1/6", "0.25", "0.5", "1"])
def test_the_phi6_correlator_is_crossing_symmetric(h):
    # This ties the φ² block's coefficient, from (4.16) and (4.17), to the two towers.
    h = rational(h)
    with ctx.workprec(360):
        left, right = (witten.phi6_slope(h, z) / z ** arb(2 * h) for z in (arb(2) / 5, arb(3) / 5))
        assert abs(left - right) < 1e-30


@pytest.mark.parametrize("h", ["1/6", "1/4", "1/2", "1", "2"])
def test_slopes_are_continuous_through_the_poles(h):
    at, near = (asdict(perturbation(rational(h) + shift)) for shift in (0, fmpq(1, 10**20)))
    for name in "phi4_slope", "phi6_slope", "phi4_ope_slope", "phi6_ope_slope":
        assert abs(at[name] - near[name]) < 1e-17
    assert (at["phi4_gamma_phi2"] is None) == (at["phi4_ope_correction"] is None) == (h == "1/4")
    assert (at["phi6_gamma_phi3"] is None) == (at["phi6_ope_correction"] is None) == (h == "1/6")


@pytest.mark.slow
def test_the_flow_leaves_the_boson_along_phi4():
    ahead, behind = (flow(1, D1, operators=12).ope_squared[0] for D1 in ("2.001", "1.999"))
    slope = (sqrt(ahead) - sqrt(behind)) / mpf("0.002")
    assert abs(slope / perturbation(1).phi4_ope_slope - 1) < 1e-3


@pytest.mark.slow
def test_the_bound_has_the_predicted_slopes():
    result = perturbation("0.01", bound=True, Lambda=4)
    for name in "phi4_slope", "phi6_slope", "phi4_f_slope", "phi6_f_slope":
        assert abs(getattr(result, f"bound_{name}") / getattr(result, name) - 1) < 0.03
    assert abs(result.bound_phi6_slope + 102.3) < 0.05


@pytest.mark.parametrize("h", ["0", "-1", "101", "nan"])
def test_refuses(h):
    with pytest.raises(InputError, match=r"^h(:| must)"):
        perturbation(h)


def test_the_command_names_a_pole(run):
    record = json.loads(run("perturbation", "--h", "1/4", "--json").out)
    assert record["phi4_gamma_phi2"] is None and record["bound_phi6_slope"] is None
    assert abs(mpf(record["phi6_slope"]) - perturbation("1/4").phi6_slope) < 1e-18
    assert "pole of the Gamma function" in run("perturbation", "--h", "1/4").out


@pytest.mark.slow
def test_giving_lambda_asks_for_the_bound(run):
    record = json.loads(run("perturbation", "--h", "0.01", "--Lambda", 2, "--json").out)
    assert abs(float(record["bound_phi6_slope"]) / float(record["phi6_slope"]) - 1) < 0.1
