"""Programs of constant blocks, whose steps come from one equation for each variable."""

from dataclasses import replace

import pytest
from flint import fmpq
from planted import all_close, close
from programs import linear_program, planted_constant, rescaled
from sdpb_peer import needs_sdpb, solve_with_sdpb

from sixpoint.solver import Constraint, build_pmp, check, solve, write_sdp
from sixpoint.solver.driver.sources import source_of
from sixpoint.solver.exact import rational
from sixpoint.solver.parallel.team import Team
from sixpoint.solver.pmp.sampled import sampled_sdp
from sixpoint.solver.sdp.constant import ConstantSDP
from sixpoint.solver.sdp.factors import Plan
from sixpoint.solver.sdp.interior_point import optimise
from sixpoint.solver.sdp.problem import State
from sixpoint.solver.sdp.settings import Settings
from sixpoint.solver.sdp.transposed import newton_system

PMP, OPTIMUM = planted_constant(0, [6, 1, 3, 1], 7)
SEEDS = [1, 2, 3, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 24))]


def sdp_of(pmp, trim=True):
    return source_of(pmp).share(448, trim, Team()).sdp


def early_state(sdp):
    return optimise(sdp, Settings(max_iterations=2)).state


def assert_same(first, second, tolerance):
    for name in "xXyY":
        a, b = getattr(first, name), getattr(second, name)
        assert (a - b).max_abs() < rational(tolerance) * a.max_abs()


def test_the_form_with_fewer_equations_is_chosen():
    assert isinstance(sdp_of(PMP), ConstantSDP)
    assert not isinstance(sdp_of(PMP, "zero rows"), ConstantSDP)
    assert not isinstance(sdp_of(build_pmp([0, 1], [[1, -1]])), ConstantSDP)
    weighted = Constraint([2, -1], sample_points=[0], sample_scalings=[7])
    assert close(solve(build_pmp([0, 1], [weighted, [3, -1], [1, 1]])).objective, 2)


def test_both_forms_have_the_same_residuals_and_the_same_direction():
    plain, transposed = sampled_sdp(PMP, 448, trim=True)[0], sdp_of(PMP)
    point, directions = early_state(plain).point, []
    for sdp in plain, transposed:
        system = newton_system(sdp, State.of(sdp, point), Plan(100))
        trial = system.scaled.trial(system.scaled.uniform(0.3), system.solve)
        directions.append(system.scaled.direction(trial))
    assert_same(*directions, "1e-10")


@pytest.mark.parametrize("plan", [None, Plan(200)], ids=["plain", "scaled"])
def test_directions_and_repairs_remove_the_residuals(plan):
    sdp = sdp_of(PMP)
    start = sdp.start(50, 70)
    system = newton_system(sdp, state := State.of(sdp, start), plan)
    if plan:
        step = system.scaled.direction(system.scaled.trial(system.scaled.uniform(1), system.solve))
    else:
        step = system.direction(state.mu, start.X @ start.Y)
    dx, dX = system.primal_repair(state)
    repair = replace(step, x=dx, X=dX, y=step.y * 0, Y=system.dual_repair(state))
    for change in step, repair:
        end = State.of(sdp, start.moved(change, 1, 1))
        assert max(end.primal_error, end.dual_error) < fmpq(1, 10**50)


@pytest.mark.parametrize("seed", SEEDS)
def test_planted_optima_at_any_scale(seed):
    pmp, optimum = planted_constant(seed, [4 + seed % 7, 1, 2, 1], 3 + seed % 5)
    pmp, gain = rescaled(pmp, seed, 30 * (seed % 2))
    solution = solve(pmp, threads=1)
    assert solution.status == "optimal"
    assert close(rational(solution.objective) / gain, optimum, "1e-26")


@needs_sdpb
def test_a_linear_program_agrees_with_sdpb(tmp_path):
    pmp = linear_program(3, 5, 20)
    peer, ours = solve_with_sdpb(pmp, tmp_path), solve(pmp)
    assert all_close(ours.y, peer.y, "1e-24")
    assert all_close([x for (x,) in ours.x], [x for (x,) in peer.x], "1e-24")


def test_a_normalization_a_zero_row_and_a_repeated_variable():
    block = [{(0, 0): 1, (2, 2): 1}, {(0, 2): 1}, {(0, 2): 2}]
    solution = solve(build_pmp([0, 1, 2], [block, [1, 0, 0]], normalization=[2, 0, 0]))
    assert close(solution.objective, "1/2")
    assert [len(x) for x in solution.x] == [6, 1]


def test_checkpoints_and_results_pass_between_the_forms(tmp_path):
    solve(PMP, checkpoint_dir=tmp_path / "ck", max_iterations=8)
    other = solve(PMP, checkpoint_dir=tmp_path / "ck", strategy="sdpb", max_iterations=3)
    assert "resuming" in other.notes[0]
    end = solve(PMP, checkpoint_dir=tmp_path / "ck", out_dir=tmp_path, write_solution="x,y,X,Y")
    assert close(end.objective, OPTIMUM)
    assert check(PMP, tmp_path)
    write_sdp(PMP, tmp_path / "sdp")
    assert solve(tmp_path / "sdp", initial_checkpoint_dir=tmp_path).iterations == 0


def test_threads_change_no_bit():
    pmp = planted_constant(5, [20, 1, 1], 12, 0.2)[0]
    one, many = (solve(pmp, threads=threads, max_iterations=6) for threads in (1, 3))
    assert (one.y, one.x) == (many.y, many.x)
