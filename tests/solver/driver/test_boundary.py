"""Programs on the edge between two verdicts: none may get the wrong one."""

import random
import re
from dataclasses import replace
from fractions import Fraction

import pytest
from flint import fmpq
from planted import X, close
from programs import lattice, repeated_squares

import sixpoint
from sixpoint.solver import Constraint, DampedRational, Reason, build_pmp, check, solve, write_pmp
from sixpoint.solver.pmp.check import negative_eigenvalue

FIND = {"find_primal_feasible": True, "find_dual_feasible": True}
JUMP = {"detect_primal_feasible_jump": True, "detect_dual_feasible_jump": True}
both = pytest.mark.parametrize("strategy", ["adaptive", "sdpb"])


def matrix(top, side, bottom):
    """The 2 × 2 block with these entries, each given by its coefficients of (1, y)."""
    return [[[a, b], [b, c]] for a, b, c in zip(top, side, bottom, strict=True)]


def hyperbola(seed, room=0, objective=0):
    """u·v ≥ 1 and v ≤ room, where u and v are random affine functions of y."""
    rng = random.Random(seed)
    u, v = ([rng.randint(-3, 3), rng.randint(1, 3), sign * rng.randint(1, 3)] for sign in (1, -1))
    # A change of basis, so that no entry is small where the block is nearly singular.
    top, side = [u[0] + v[0] + 2, u[1] + v[1], u[2] + v[2]], [u[0] - v[0], u[1] - v[1], u[2] - v[2]]
    block = matrix(top, side, [top[0] - 4, *top[1:]])
    return build_pmp([0, objective * v[1], objective * v[2]], [block, [room - v[0], -v[1], -v[2]]])


@pytest.mark.parametrize(
    ("seed", "settings"),
    [(0, FIND), (1, JUMP), (2, {})],
)
def test_a_program_that_is_infeasible_only_in_the_limit_is_undecided(seed, settings):
    solution = solve(hyperbola(seed), threads=1, **settings)
    assert (solution.reason, solution.status) == (Reason.UNCONFIRMED, "undecided")
    assert solution.iterations < 120
    assert re.search(r"eigenvalue of -\de-\d+ .* y grows without end", solution.diagnosis)


def test_so_it_is_with_sdpbs_steps():
    solution = solve(hyperbola(3), strategy="sdpb", find_dual_feasible=True)
    assert solution.failed


def test_nor_does_it_have_an_optimum():
    assert solve(hyperbola(0, objective=1), threads=1, max_iterations=160).status == "undecided"


def test_the_command_then_fails_and_names_no_verdict(run, tmp_path):
    write_pmp(hyperbola(4), tmp_path / "pmp.json")
    result = run("solve", tmp_path / "pmp.json", "--findDualFeasible", "--findPrimalFeasible")
    assert result.status == 1
    assert "feasible" not in (tmp_path / "pmp.json_out" / "out.txt").read_text()


@pytest.mark.parametrize("digits", [20, 60])
def test_with_a_little_room_it_is_feasible_far_away(digits):
    assert solve(hyperbola(0, room=fmpq(1, 10**digits)), threads=1, **FIND).proved


def test_a_feasible_point_beyond_a_start_that_was_too_small_is_found():
    pmp = repeated_squares(9)
    assert solve(replace(pmp, objective=(fmpq(0),) * 10), threads=1, **FIND).proved


LONG = [fmpq(7**90, 10**76), fmpq(3**160, 10**76), fmpq(-(11**73), 10**76)]
FACES = {
    "an equation in thirds": [[-1, 3, 0], [1, -3, 0], [1, 1, -1], [0, 0, 1]],
    "an equation with long numbers": [LONG, [-a for a in LONG], [9, 0, -1], [0, 0, 1]],
    "an equation between polynomials": [["1 + x", "3*x", "7"], ["-1 - x", "-3*x", "-7"]],
    "a slanted double zero": [["(x-1)^2 + 2*(x-1)", "7*(x-1)", "-3*(x-1)"], [0, 1, 0], [1, -1, 0]],
    "a hidden null vector": [matrix([2, 2, -6], [1, 0, 0], [0, -2, 6]), [0, 1, 0], [5, -1, 0]],
}


@both
@pytest.mark.parametrize("name", FACES)
def test_y_is_rounded_onto_its_face(tmp_path, strategy, name):
    pmp = build_pmp([0, 0, 0], FACES[name])
    solution = solve(pmp, strategy=strategy, out_dir=tmp_path, find_dual_feasible=True)
    assert (solution.status, solution.proved) in (("feasible", True), ("optimal", True))
    assert check(pmp, solution)
    assert check(pmp, tmp_path)


def test_the_exact_y_is_not_taken_for_another_y(tmp_path):
    pmp = build_pmp([0, 0, 0], FACES["an equation in thirds"])
    assert solve(pmp, out_dir=tmp_path, **FIND).y[0] == Fraction(1, 3)
    (tmp_path / "y.txt").write_text("2 1\n0.3\n1\n")
    assert not check(pmp, tmp_path)


def test_a_face_without_rational_points_is_feasible_but_not_proved():
    # The determinant of the first is 2 − y², and that of the second 2y² − 4.
    pmp = build_pmp([0, 0], [matrix([2, 0], [0, 1], [1, 0]), matrix([0, 2], [2, 0], [0, 1])])
    solution = solve(pmp, **FIND)
    assert (solution.reason, solution.proved) == (Reason.DUAL_FEASIBLE, False)
    assert close(solution.y[0] ** 2, 2, "1e-50")
    assert re.search(r"no interior .* not proved: .* eigenvalue of -\de-", solution.diagnosis)


@pytest.mark.slow
def test_the_banded_method_without_an_interior_is_feasible():
    pmp = sixpoint.gap_pmp("0.1", "0.19", Lambda=3)
    solution = solve(replace(pmp, objective=(fmpq(0),) * len(pmp.objective)), **FIND)
    assert (solution.reason, solution.status) == (Reason.DUAL_FEASIBLE, "feasible")


def test_a_y_that_is_feasible_only_with_poles_cut_is_no_verdict():
    # Two sample points see a line where the polynomial dips below 0, whatever y is.
    prefactor = DampedRational(base="0.5", poles=[-1])
    dip = Constraint([(X - 2) ** 2 - fmpq(1, 100), 0], prefactor=prefactor, max_num_poles=0)
    dip = replace(dip, sample_points=[0, 9])
    solution = solve(build_pmp([0, 0], [dip, [1, 1], [1, -1]]), **FIND)
    assert (solution.reason, solution.status) == (Reason.UNCONFIRMED, "undecided")
    assert "fewer poles" in solution.diagnosis


def test_the_size_of_a_violation():
    tiny = fmpq(1, 10**90)
    (block,) = build_pmp([0], [[[[1, 1 + tiny], [1 + tiny, 1]]]]).blocks
    assert abs(negative_eigenvalue(block, [fmpq(1)], fmpq(0), 448) / tiny + 1) < fmpq(1, 20)


@pytest.mark.parametrize("digits", [66, 100, pytest.param(200, marks=pytest.mark.slow)])
def test_a_near_miss_of_a_primal_ray_is_not_infeasible(digits):
    """(x + 1)(x − 2)² + ε, times y, is to exceed 1 + x. So y is about 3/ε."""
    tiny = fmpq(1, 10**digits)
    block = [-1 - X, (X + 1) * (X - 2) ** 2 + tiny]
    best = solve(build_pmp([0, -1], [block]), threads=1, max_iterations=2000)
    assert best.status == "optimal"
    assert close(best.dual_objective, -3 / tiny)
    assert solve(build_pmp([0, 0], [block]), threads=1, max_iterations=2000, **FIND).proved
    assert solve(build_pmp([0, -1], [block]), threads=1, precision=448).status != "infeasible"


def test_a_primal_ray_on_the_boundary_is_confirmed_with_more_bits():
    solution = solve(build_pmp([0, 0], [[-1 - X, (X + 1) * (X - 2) ** 2]]), threads=1, **FIND)
    assert solution.status == "infeasible"
    assert any("on the boundary" in note for note in solution.notes)


@pytest.mark.parametrize(("digits", "precision"), [(35, None), (35, 1024), (70, None)])
def test_a_near_miss_of_a_dual_ray_is_not_unbounded(digits, precision):
    wedge = [[1, -1 - fmpq(1, 10**digits), 1], [0, 1, -1], [0, 1, 0]]
    solution = solve(build_pmp([0, 1, 0], wedge), threads=1, precision=precision)
    assert solution.status == "optimal"
    assert close(solution.dual_objective, 10**digits)


def test_a_dual_ray_on_the_boundary_is_confirmed_with_more_bits():
    solution = solve(build_pmp([0, 1, 0], [[1, -1, 1], [0, 1, -1], [0, 1, 0]]), threads=1)
    assert solution.status == "unbounded"


@pytest.mark.parametrize(
    ("length", "found", "jumped"),
    [
        ("1.9", Reason.PRIMAL_FEASIBLE, Reason.PRIMAL_JUMP),
        ("2.5", Reason.DUAL_FEASIBLE, Reason.DUAL_JUMP),
    ],
)
@pytest.mark.parametrize("count", [4, 6, 10])
def test_finding_comes_before_jumping(count, length, found, jumped):
    pmp = lattice(8, count, length)
    assert solve(pmp, precision=768, **FIND, **JUMP).reason is found
    # Thresholds that cannot be met leave the jump as the reason.
    off = {"primal_error_threshold": "1e-300", "dual_error_threshold": "1e-300"}
    assert solve(pmp, precision=448, **FIND, **JUMP, **off).reason is jumped
