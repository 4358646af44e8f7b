"""No verdict may depend on the scale of the start, of the data, or on the user's thresholds."""

from itertools import product

import pytest
from flint import fmpq
from planted import X, close, planted
from programs import lattice, planted_verdict, redundant_ansatz, repeated_squares, rescaled

from sixpoint.solver import Constraint, DampedRational, Reason, build_pmp, solve

slow = pytest.mark.slow
FIND = {"find_primal_feasible": True, "find_dual_feasible": True}
JUMP = {"detect_primal_feasible_jump": True, "detect_dual_feasible_jump": True}
REASONS = {
    True: (Reason.DUAL_FEASIBLE, Reason.DUAL_JUMP),
    False: (Reason.PRIMAL_FEASIBLE, Reason.PRIMAL_JUMP),
}


def thresholds(value):
    names = "primal_error_threshold", "dual_error_threshold", "duality_gap_threshold"
    return dict.fromkeys(names, value)


def assert_verdict(solution, feasible):
    assert solution.status in (("feasible", "optimal") if feasible else ("infeasible",))
    assert solution.reason not in REASONS[not feasible]


# E₈ and the Leech lattice exist, so nothing below 2 and 4 is feasible. In 1000 dimensions a
# self-dual lattice has a minimum above 1000/(2πe) = 58.5 (Conway and Thompson).
LATTICES = [
    (24, 16, "3.99", False),
    (8, 10, "1.999", False),
    (24, 10, "4.1", True),
    (1000, 12, 142, True),
]
MORE_LATTICES = [
    (8, 20, "2.001", True),
    (8, 40, "1.999", False),
    (24, 30, "4.01", True),
    (24, 40, "3.99", False),
    (1000, 10, 58, False),
    (1000, 24, 58, False),
    (1000, 24, 142, True),
]
LARGEST_LATTICES = [
    (8, 40, "2.001", True),
    (24, 40, "4.01", True),
    (1000, 40, 58, False),
    (1000, 40, 142, True),
]
SETTINGS = list(product(["find", "jump"], ["1e-10", "1e-15", "1e-30"]))


@pytest.mark.parametrize(
    ("case", "flags", "threshold"),
    [
        *((case, *setting) for case in LATTICES for setting in (SETTINGS[1], SETTINGS[3])),
        *(
            pytest.param(case, *s, marks=slow)
            for case in LATTICES
            for s in SETTINGS[::2] + SETTINGS[5:]
        ),
        *(
            pytest.param(case, *s, marks=slow)
            for case in MORE_LATTICES
            for s in (SETTINGS[0], SETTINGS[5])
        ),
        *(
            pytest.param(case, *s, marks=[slow, pytest.mark.long])
            for case in LARGEST_LATTICES
            for s in (SETTINGS[0], SETTINGS[5])
        ),
    ],
    ids=str,
)
def test_self_dual_lattices(case, flags, threshold):
    *shape, feasible = case
    stops = FIND if flags == "find" else JUMP
    solution = solve(lattice(*shape), threads=1, **stops, **thresholds(threshold))
    assert_verdict(solution, feasible)
    assert solution.reason in REASONS[feasible]


def test_an_infeasible_program_without_flags_is_not_optimal():
    assert_verdict(solve(lattice(24, 12, "3.99"), threads=1, **thresholds("1e-3")), False)


SEEDS = [0, 1, *(pytest.param(seed, marks=slow) for seed in range(2, 16))]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("feasible", [True, False])
@pytest.mark.parametrize("stops", [FIND, JUMP, {}], ids=["find", "jump", "none"])
def test_planted_verdicts_survive_rescaling(seed, feasible, stops):
    pmp, _ = rescaled(planted_verdict(seed, feasible, f"1e-{6 + 2 * seed}"), seed, 40)
    assert_verdict(solve(pmp, threads=1, **stops, **thresholds("1e-15")), feasible)


@pytest.mark.parametrize("seed", SEEDS)
def test_planted_optima_survive_rescaling(seed):
    plant = planted(seed, [2, 1, 2], 3, uneven=seed % 2)
    pmp, gain = rescaled(plant.pmp, seed, 40)
    solution = solve(pmp, threads=1)
    assert solution.status == "optimal"
    assert close(fmpq(*solution.dual_objective.as_integer_ratio()) / gain, plant.objective, "1e-26")


def test_a_tiny_objective_is_still_optimised():
    solution = solve(build_pmp([0, "1e-60"], [[1 + X**4, -(X**2)]]))
    assert close(solution.y[0], 2)


NO_INTERIOR = {
    "an equation as two inequalities": ([[-1, 1, 0], [1, -1, 0], [1, 1, -1], [0, 0, 1]], 2),
    "a variable held at 0": ([[0, 1, 0], [0, -1, 0], [2, 1, -1], [0, 0, 1]], 2),
    "a forced double zero": ([["(x-1)^2", "x - 1", "-(x-1)^2/2"], [0, 0, 1]], 2),
    "a forced zero row": (
        [[[[0, 0], [0, 2]], [[0, 1], [1, 0]], [[0, 0], [0, -1]]], [0, 0, 1]],
        2,
    ),
}


@pytest.mark.parametrize("name", NO_INTERIOR)
def test_programs_without_an_interior_end_and_say_so(name):
    blocks, optimum = NO_INTERIOR[name]
    best = solve(build_pmp([0, 0, 1], blocks))
    assert best.status == "optimal"
    assert close(best.dual_objective, optimum, "1e-25")
    assert "no interior" in best.diagnosis
    found = solve(build_pmp([0, 0, 0], blocks), **FIND)
    assert (found.reason, found.status) == (Reason.DUAL_FEASIBLE, "feasible")
    assert found.proved


@pytest.mark.parametrize("gap", ["1e-40", "1e-100"])
def test_a_small_contradiction_is_not_taken_for_a_boundary(gap):
    blocks = [[f"-{gap}", 1, 0], [0, -1, 0], [1, 1, 1], [1, 1, -1]]
    assert solve(build_pmp([0, 0, 0], blocks), **FIND).status == "infeasible"


@pytest.mark.parametrize("count", [6, 8, pytest.param(9, marks=slow), pytest.param(10, marks=slow)])
def test_a_huge_optimum_is_found(count):
    solution = solve(repeated_squares(count), threads=1)
    assert solution.status == "optimal"
    assert close(solution.dual_objective, -(2**2 ** (count - 1)))


def test_the_precision_rises_unless_it_is_given(tmp_path):
    pmp = redundant_ansatz(12, 30)
    free = solve(pmp, threads=1, checkpoint_dir=tmp_path)
    assert free.status == "optimal"
    assert free.precision > 448
    assert "raising the precision" in free.notes[0]
    assert close(free.dual_objective, solve(pmp, threads=1, precision=1536).dual_objective)
    assert solve(pmp, threads=1, precision=256).status == "undecided"
    again = solve(pmp, threads=1, checkpoint_dir=tmp_path)
    assert (again.status, again.iterations, again.precision) == ("optimal", 0, free.precision)


def test_the_precision_rises_in_the_middle_of_a_run():
    solution = solve(planted(0, [1, 2], 3).pmp, **thresholds("1e-120"))
    assert solution.status == "optimal"
    assert solution.precision > 448
    assert close(solution.dual_objective, planted(0, [1, 2], 3).objective, "1e-118")


def test_the_sampling_does_not_slow_the_start():
    def steps(**prefactor):
        block = Constraint([1 + X**4, -(X**2)], prefactor=DampedRational(base="0.2", **prefactor))
        return solve(build_pmp([0, 1], [block])).iterations

    assert max(steps(poles=[0, 0, -2]), steps(constant="1e-80")) <= steps() + 5


def test_sample_points_beyond_the_degree_are_ignored():
    points = range(1, 9)
    block = Constraint([1 + X**4, -(X**2)], sample_points=points, sample_scalings=[1] * 8)
    solution = solve(build_pmp([0, 1], [block]))
    assert close(solution.dual_objective, 2)
    assert len(solution.x[0]) == 5


def test_a_feasible_verdict_is_proved_where_that_is_cheap(monkeypatch):
    pmp = lattice(24, 10, "4.1")
    assert solve(pmp, **FIND).proved
    monkeypatch.setattr("sixpoint.solver.driver.confirmation.check_seconds", lambda *_: 1e6)
    unchecked = solve(pmp, **FIND)
    assert (unchecked.status, unchecked.proved) == ("feasible", False)
    assert "not proved" in unchecked.diagnosis


def test_a_run_goes_on_when_the_exact_check_refutes_its_thresholds():
    small = {"initial_matrix_scale_primal": 1, "initial_matrix_scale_dual": 1}
    settings = thresholds("1e-5") | small | {"duality_gap_threshold": 0, "strategy": "sdpb"}
    pmp = build_pmp([0, 0], [["-1e-20", 1], [0, -1]])
    solution = solve(pmp, find_dual_feasible=True, **settings)
    assert solution.status == "infeasible"
    assert solution.reason not in REASONS[True]
