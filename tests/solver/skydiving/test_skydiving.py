"""Dives through families whose navigators are known in closed form."""

import csv
import dataclasses
import itertools
import math
import random
import re
from fractions import Fraction as F

import pytest
from dive_families import (
    CASES,
    ONE_THREAD,
    cold_bfgs,
    cold_bisection,
    coupled,
    coupled_navigator,
    eigenvalue,
    lowest,
    mp,
    quartic,
)
from flint import fmpq, fmpq_mat
from places import CHECKOUT, SAMPLES

from sixpoint.solver.errors import ComputationError, InputError
from sixpoint.solver.exact import rational
from sixpoint.solver.formats.build import Constraint, DampedRational, build_pmp
from sixpoint.solver.formats.point_file import read_points, write_points
from sixpoint.solver.sdp.newton import PrecisionLost
from sixpoint.solver.sdp.settings import Settings
from sixpoint.solver.skydiving import (
    DiveOptions,
    DiveStatus,
    approx_objective,
    model,
    navigator,
    skydive,
)
from sixpoint.solver.skydiving.centring import Tally

MANUAL = CHECKOUT / "docs" / "reference" / "skydiving.md"
TOLERANCE = F(1, 10**13)


def dive(family, start, direction=None, box=None, **keywords):
    own = {k: keywords.pop(k) for k in list(keywords) if k in DiveOptions.__dataclass_fields__}
    keywords.setdefault("settings", ONE_THREAD)
    options = DiveOptions(**own)
    return skydive(family, start, direction=direction, box=box, options=options, **keywords)


def distance(values, expected):
    pairs = zip(values, expected, strict=True)
    return max(abs(float(rational(a) - rational(b))) for a, b in pairs)


def formula(function):
    """The family whose navigator is `function`."""
    return lambda p: lowest([1, -2, 1], offset=function(*p))


@pytest.mark.parametrize("exact", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", CASES)
def test_known_goals_to_12_digits(name, exact):
    case = CASES[name]
    result = dive(case.family, case.start, case.direction, use_exact_hessian=exact)
    assert result.status is DiveStatus.CONVERGED
    assert case.error(result.parameters) < 5e-13
    if case.direction:
        assert abs(result.navigator) < 1e-11


def test_the_exact_hessian_saves_steps_in_a_curved_valley():
    case = CASES["banana minimum"]
    exact, updated = (dive(case.family, case.start, use_exact_hessian=e) for e in (True, False))
    assert case.error(exact.parameters) < 5e-13
    assert len(exact.path) < len(updated.path)


def test_five_times_fewer_factorisations_than_bfgs_over_cold_solves():
    case = CASES["3 minimum"]
    result = dive(case.family, case.start)
    parameters, count = cold_bfgs(case.family, case.start, TOLERANCE)
    assert max(case.error(parameters), case.error(result.parameters)) < 5e-13
    assert 5 * result.factorisations <= count


def test_five_times_fewer_factorisations_than_cold_bisection():
    case = CASES["1 edge"]
    result = dive(case.family, case.start, case.direction)
    edge, count = cold_bisection(case.family, case.start[0], 7, TOLERANCE)
    assert max(case.error([edge]), case.error(result.parameters)) < 5e-13
    assert 5 * result.factorisations <= count


def test_every_factorisation_is_counted(monkeypatch):
    from sixpoint.solver.sdp.newton import NewtonSystem

    made, original = [], NewtonSystem.__init__
    monkeypatch.setattr(NewtonSystem, "__init__", lambda *a, **k: made.append(original(*a, **k)))
    assert dive(quartic, [1]).factorisations == len(made)


def test_value_and_gradient_from_one_solve():
    p = [F(3, 2), F(2, 3), F(5, 4)]
    found, at = navigator(coupled, p, settings=ONE_THREAD), [mp.convert(x) for x in p]
    slope = [mp.diff(coupled_navigator, at, order) for order in ([1, 0, 0], [0, 1, 0], [0, 0, 1])]
    assert distance([found.value], [coupled_navigator(*at)]) < 1e-28
    assert distance(found.gradient, slope) < 1e-27


def test_estimates_are_the_taylor_terms():
    def program(p):  # The data are linear in p, and N = p − 3p^(4/3).
        return lowest([p, -4 * p, 0, 0, 1])

    dp = F(1, 100)
    (second,) = approx_objective(program(8), [program(8 + dp)], settings=ONE_THREAD)
    (first,) = approx_objective(program(8), [program(8 + dp)], linear=True, settings=ONE_THREAD)
    expected = [-7 * dp, -(dp**2) / 6, -40 - 7 * dp - dp**2 / 6]
    assert distance([second.d_objective, second.dd_objective, second.objective], expected) < 1e-18
    assert first.dd_objective is None
    assert distance([first.objective], [-40 - 7 * dp]) < 1e-27


def test_estimates_follow_changes_of_b_and_B():
    def program(p):  # N = (1 + p)·(−3)/(1 + 2p) = −3 + 3p − 6p² + …
        return build_pmp([0, 1 + p], [[[0, -4, 0, 0, 1], -1 - 2 * p]])

    (estimate,) = approx_objective(program(0), [program(F(1, 10))], settings=ONE_THREAD)
    assert distance([estimate.d_objective, estimate.dd_objective], ["0.3", "-0.06"]) < 1e-13


def test_estimates_need_an_optimum_and_one_shape():
    with pytest.raises(InputError, match=r"nearby\[0\].*degrees"):
        approx_objective(lowest([1, -2, 1]), [lowest([1, -2, 1, 1])])
    with pytest.raises(ComputationError, match="maxIterations"):
        navigator(quartic, [1], settings=Settings(max_iterations=2))


def test_prefactor_and_normalization_may_move():
    def family(p):  # The poles follow p, and the largest entry of n changes place at p = 2.
        (q,) = p
        polynomial = [1 + q**2, -4 * q, 0, 0, 1]
        terms = [polynomial, [c * q / 2 - (k == 0) for k, c in enumerate(polynomial)]]
        constraint = Constraint(terms, prefactor=DampedRational(base="0.3", poles=[-q]))
        return build_pmp([0, 1], [constraint], normalization=[1, q / 2])

    assert distance(dive(family, [1]).parameters, [mp.sqrt(8)]) < 5e-13


@pytest.mark.parametrize(
    ("direction", "box", "expected"),
    [
        (None, [(0, 1), (0, 3)], [1, F(3, 2)]),
        (None, [(0, 1), (0, 1)], [1, 1]),
        ([0, 1], [(None, 1), (None, None)], [1, F(3, 2) + mp.sqrt(3)]),
        ([1, 1], [(0, 2), (0, 2)], [2, 2]),
    ],
)
def test_the_box_holds_and_is_never_left(direction, box, expected):
    seen = []

    def bowl(a, b):
        seen.append((a, b))
        return (a - 2) ** 2 + (b - 1 - a / 2) ** 2 - 4

    result = dive(formula(bowl), [F(1, 2), F(1, 2)], direction, box)
    assert result.status is DiveStatus.ON_BOX
    assert distance(result.parameters, expected) < 5e-13
    assert max(a for a, _ in seen) <= box[0][1]


@pytest.mark.parametrize("direction", [None, [1]])
def test_running_away_is_reported(direction):
    result = dive(formula(lambda p: -p), [1], direction)
    assert result.status is DiveStatus.RAN_AWAY
    assert "parameter 0" in result.detail
    assert 1000 < result.parameters[0] < 2000


def test_an_edge_that_does_not_exist():
    result = dive(formula(lambda p: (p - 1) ** 2 + 1), [3], [1])
    assert result.status is DiveStatus.NO_ZERO
    assert distance([*result.parameters, result.navigator], [1, 1]) < 1e-12


def test_a_hump_is_not_called_a_minimum():
    result = dive(formula(lambda a, b: (a - 1) ** 2 + b**4 - b**2), [0, 0])
    at_a_minimum = abs(result.navigator + F(1, 4)) < 1e-12
    assert result.status is (DiveStatus.CONVERGED if at_a_minimum else DiveStatus.SADDLE)


def test_a_huge_first_hessian_does_not_end_the_dive():
    result = dive(formula(lambda p: (p - 1) ** 2), [2], initial_hessian=[["1e40"]])
    assert distance(result.parameters, [1]) < 5e-13


def test_an_infeasible_start_is_a_status():
    result = dive(lambda p: lowest([p[0], 0, -1]), [1])
    assert result.status in (DiveStatus.CENTRING_FAILED, DiveStatus.PRECISION_LOST)
    assert "infeasible" in result.detail
    assert result.navigator is None


def test_a_dive_that_the_barrier_lures_to_a_wall_ends_with_advice_that_works():
    def walled(p):
        """0 ≤ y₂ ≤ 1 − p leaves no interior at p = 1. N = (p − 1/2)²/100."""
        constraints = [[0, -1, 0], [0, 0, 1], [1 - p[0], 0, -1]]
        return build_pmp([(p[0] - F(1, 2)) ** 2 / 100, 1, 0], constraints)

    lured = dive(walled, ["0.99"], beta_scan_min="0.9")
    assert lured.status is DiveStatus.CENTRING_FAILED
    assert "try gradient_with_log_det_x=False" in lured.detail
    assert len(lured.path) < 100
    result = dive(walled, ["0.99"], beta_scan_min="0.9", gradient_with_log_det_x=False)
    assert distance(result.parameters, [F(1, 2)]) < 1e-12


def test_a_dive_whose_bits_run_out_goes_on_with_more(monkeypatch):
    factorise, tried = Tally.factorise, set()

    def short_of_bits(tally, sdp, point):
        tried.add(sdp.precision)
        if sdp.precision < 600 and tally.count > 25:
            raise PrecisionLost("a test")
        return factorise(tally, sdp, point)

    monkeypatch.setattr(Tally, "factorise", short_of_bits)
    result = dive(quartic, [1])
    assert tried == {448, 704}
    assert distance(result.parameters, [mp.sqrt(8)]) < 5e-13
    assert [at.step for at in result.path] == list(range(len(result.path)))


def test_stop_at_the_first_allowed_point():
    result = dive(eigenvalue, [5, 5], find_boundary_obj_threshold=0)
    a, b = map(float, result.parameters)
    assert result.status is DiveStatus.BELOW_THRESHOLD
    assert (a - 1) ** 2 + (b - 2) ** 2 < math.hypot(a, b)


@pytest.mark.parametrize("log_det", [False, True])
@pytest.mark.parametrize("weight", [0, F(1, 5), 1])
def test_the_shifted_navigator_at_finite_mu(weight, log_det):
    # max y with p − 2y ≥ 0 has x = X = 1/2, so the objectives are p/2 and p/2 − μ.
    mu = F(1, 100)
    result = dive(
        lambda p: build_pmp([0, 1], [[p[0], -2]]),
        [F(1, 4)],
        [1],
        finite_duality_gap_target=mu,
        primal_dual_obj_weight=weight,
        navigator_with_log_det_x=log_det,
    )
    assert result.status is DiveStatus.CONVERGED
    assert distance(result.parameters, [2 * mu * (weight - log_det * F(math.log(2)))]) < 5e-13


@pytest.mark.parametrize("log_det", [False, True])
def test_the_gradient_at_finite_mu(log_det):
    # Here X = 1/p, so c·x = (p − 1)²/10 and N_μ = (p − 1)²/10 + μ log p.
    mu = F(1, 100)
    result = dive(
        lambda p: build_pmp([(p[0] - 1) ** 2 / 10, 1], [[0, -p[0]]]),
        [F(3, 2)],
        finite_duality_gap_target=mu,
        gradient_with_log_det_x=log_det,
    )
    assert distance(result.parameters, [(1 + mp.sqrt(1 - 20 * mu * log_det)) / 2]) < 5e-13


def test_a_dive_that_starts_too_low_climbs():
    options = {"duality_gap_upper_limit": "1e-5", "max_steps": 12}
    free, capped = (dive(eigenvalue, [2, 1], keep_gap_limit=k, **options) for k in (False, True))
    assert free.status is capped.status is DiveStatus.MAX_STEPS
    assert max(at.duality_gap for at in capped.path) < 1.2e-5 < free.path[-1].duality_gap / 4


def test_centring_can_be_skipped():
    result = dive(quartic, [F(5, 2)], centering_r_threshold="1e9")
    assert distance(result.parameters, [mp.sqrt(8)]) < 5e-13
    assert {b.factorisations - a.factorisations for a, b in itertools.pairwise(result.path)} == {1}


def test_the_move_is_the_best_in_its_room():
    generator = random.Random(6)

    def draw(count):
        return tuple(fmpq(generator.randint(-20, 20), 10) for _ in range(count))

    for _ in range(60):
        root = fmpq_mat(3, 3, draw(9))
        hessian = root * root.transpose() + model.scalar_matrix(3, fmpq(1, 10))
        quadratic = model.Model(draw(1)[0], draw(3), hessian)
        room, v = [(-abs(a), abs(b)) for a, b in zip(draw(3), draw(3), strict=True)], draw(3)
        low, far = quadratic.move(None, room).change, quadratic.move(v, room).change
        assert all(a <= x <= b for dp in (low, far) for x, (a, b) in zip(dp, room, strict=True))
        assert float(quadratic(far)) < 1e-50 or far == low
        for _ in range(40):
            other = tuple(a + (b - a) * generator.randint(0, 4) / 4 for a, b in room)
            assert quadratic(low) <= quadratic(other)
            assert quadratic(other) > 0 or float(model.dot(v, other) - model.dot(v, far)) < 1e-50


def test_a_resumed_dive_takes_the_same_steps(tmp_path):
    files = {"checkpoint": tmp_path / "dive.ck", "path_file": tmp_path / "dive.csv"}

    def interrupt(waypoint):
        if waypoint.step == 4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        dive(eigenvalue, [2, 1], [1, 0], on_step=interrupt, **files)
    assert len(files["path_file"].read_text().splitlines()) == 6
    steps = []
    resumed = dive(eigenvalue, [2, 1], [1, 0], on_step=lambda at: steps.append(at.step), **files)
    assert steps[0] == 4
    assert resumed == dive(eigenvalue, [2, 1], [1, 0])
    assert len(files["path_file"].read_text().splitlines()) == len(resumed.path) + 1


@pytest.fixture
def stored(tmp_path):
    """A checkpoint of version 1: three steps of dive(quartic, [1]) at 256 bits."""
    file = tmp_path / "dive.ck"
    file.write_bytes((SAMPLES / "dive_v1.ck").read_bytes())
    return file


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_dive_resumes_at_another_precision(stored, version):
    stored.write_bytes((SAMPLES / f"dive_v{version}.ck").read_bytes())
    steps = []
    result = dive(quartic, [1], checkpoint=stored, on_step=steps.append)
    assert steps[0].step == 3
    assert distance(result.parameters, [mp.sqrt(8)]) < 5e-13


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((quartic, [2]), r"start = \(1\), not \(2\)"),
        ((quartic, [1], [1]), "direction = None, not"),
        ((quartic, [1], None, [(0, 1)]), "outside the box"),
        ((lambda p: quartic([p[0] + 1]), [1]), "its family was another"),
        ((formula(lambda p: p**2), [1]), "its family was another"),
    ],
)
def test_another_dives_checkpoint_is_refused_and_kept(stored, arguments, message):
    before = stored.read_bytes()
    with pytest.raises(InputError, match=message):
        dive(*arguments, checkpoint=stored)
    assert stored.read_bytes() == before


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"dive_version": 3}, "upgrade"),
        ({"dive_version": None}, "not a checkpoint of a dive"),
        ({"reach": "far"}, "damaged"),
    ],
)
def test_unreadable_checkpoints(stored, change, message):
    old = read_points(stored)
    write_points(stored, old.header | change, old.points)
    with pytest.raises(InputError, match=message):
        dive(quartic, [1], checkpoint=stored)


def test_the_path_file_has_the_columns_of_version_1(tmp_path):
    file = tmp_path / "path.csv"
    result = dive(eigenvalue, [2, 1], path_file=file, names=["a", "b"], max_steps=2)
    rows, sample = (
        list(csv.DictReader(f.read_text().splitlines())) for f in (file, SAMPLES / "dive_v1.csv")
    )
    assert list(rows[0]) == list(sample[0])
    assert [row["step"] for row in rows] == ["0", "1", "2"]
    assert distance([rows[-1]["p_a"], rows[-1]["p_b"]], result.parameters) < 1e-28
    assert CASES["2 minimum"].error([sample[-1]["p_a"], sample[-1]["p_b"]]) < 5e-13


@pytest.mark.parametrize(
    ("family", "message"),
    [
        (lambda p: quartic([float(p[0])]), "not smooth in parameter 0"),
        (lambda p: lowest([p[0], -2, 1], offset=math.sin(p[0])), "not smooth in parameter 0"),
        (lambda p: lowest([1, -2, 1, p[0] - 1]), "degrees of block 0 change"),
        (lambda p: None, "must return a PMP"),
        ("quartic", "must be a function"),
    ],
)
def test_bad_families(family, message):
    with pytest.raises(InputError, match=message):
        dive(family, [1])


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"start": 1}, "must be a list"),
        ({"start": []}, "1 to 100 parameters"),
        ({"start": [math.nan]}, "not a number"),
        ({"direction": [0]}, "direction is zero"),
        ({"direction": [1, 1]}, "must have 1 entries"),
        ({"box": [(2, 3)]}, "does not contain the start"),
        ({"box": [(1, 1)]}, "not below"),
        ({"box": (0, 3)}, "box must have"),
        ({"names": ["a\nb"]}, "printable"),
        ({"initial_hessian": [[-1]]}, "positive definite"),
        ({"beta_scan_step": "1e-9"}, "values of β"),
        ({"beta_climbing": 1}, "above 1"),
        ({"tolerance": 0}, "positive"),
        ({"max_steps": 1.5}, "whole number"),
        ({"use_exact_hessian": "no"}, "True or False"),
        ({"primal_dual_obj_weight": 2}, "between 0 and 1"),
        ({"settings": Settings(precision=64)}, "bits"),
        ({"checkpoint": "same", "path_file": "same"}, "two outputs"),
        ({"path_file": "no/such/folder.csv"}, "cannot write"),
    ],
)
def test_bad_input(keywords, message):
    with pytest.raises(InputError, match=message):
        dive(quartic, **{"start": [1], **keywords})


def test_the_example_in_the_manual(tmp_path, monkeypatch, capsys):
    code, output = re.search(
        r"```python\n(.*?)```\s*```text\n(.*?)```", MANUAL.read_text(), re.S
    ).groups()
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    assert capsys.readouterr().out == output


def test_the_manual_gives_every_default():
    for option in dataclasses.fields(DiveOptions):
        assert f"| `{option.name}` | {option.default} |" in MANUAL.read_text()
