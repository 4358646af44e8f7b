"""`solve` against exact optima, SDPB's own cases and Debian's sdpb."""

import re
from dataclasses import replace

import mpmath
import pytest
from flint import fmpq
from planted import X, all_close, close, planted, quartic
from sdpb_peer import CASES, needs_cases, needs_sdpb, solve_with_sdpb

from sixpoint.solver.driver.job import solve
from sixpoint.solver.errors import InputError
from sixpoint.solver.formats.build import Constraint, DampedRational, build_pmp
from sixpoint.solver.formats.matrix_text import read_matrix
from sixpoint.solver.pmp.presolve import dependences
from sixpoint.solver.sdp.interior_point import Reason
from sixpoint.solver.spectrum.extraction import extract_spectrum

both = pytest.mark.parametrize("strategy", ["adaptive", "sdpb"])
slow = pytest.mark.slow
# SDPB's steps from a smaller start than 1e20, which saves most of them.
NEAR = {"initial_matrix_scale_primal": 100, "initial_matrix_scale_dual": 100}


def solved(objective, constraints, **settings):
    return solve(build_pmp(objective, constraints), threads=1, **settings)


def expected(case, name):
    if name == "out":
        text = (CASES / case / "expected" / "out.txt").read_text()
        return dict(re.findall(r"(\w+) *= *([^;]*);", text))
    return [row[0] for row in read_matrix(CASES / case / "expected" / f"{name}.txt")]


@needs_cases
@pytest.mark.parametrize(
    ("case", "file", "bits", "steps", "optimum"),
    [
        ("toy", "pmp.json", 664, 160, "1.84026576313204924668804017173"),
        ("toy-explicit-sampling", "pmp.xml", 768, 160, "1.84026576313204924668804017173"),
        ("isolated-zeros", "pmp.json", 768, 153, "2.03830645161290322580645161290"),
        pytest.param(
            "singlet-optimum", "pmp.nsv", 768, 178, "-0.283884666328349913107791200043", marks=slow
        ),
    ],
)
def test_sdpb_cases(case, file, bits, steps, optimum):
    ours, theirs = (
        solve(CASES / case / "input" / file, precision=bits, strategy=strategy, threads=1)
        for strategy in ("adaptive", "sdpb")
    )
    # The error is the reference's. Beside a solution with a gap of 1e-60, SDPB's published y for
    # the singlet is off by 9.1e-23, since it ends off the central path, and adaptive's by 7e-29.
    accuracy = "1e-22" if case == "singlet-optimum" else "1e-28"
    assert all_close(theirs.y, expected(case, "y"))
    assert theirs.iterations == steps
    assert ours.iterations <= steps // 2
    for solution in (ours, theirs):
        assert solution.reason is Reason.OPTIMAL
        assert close(solution.dual_objective, optimum, "1e-29")
        assert close(solution.primal_objective, optimum, "1e-29")
        assert all_close(solution.y, expected(case, "y"), accuracy)
        if case == "singlet-optimum":
            assert all_close(solution.z, expected(case, "z"), accuracy)


@needs_cases
@slow
def test_sdpb_jump_case():
    case = "singlet-primal-jump"
    solution = solve(
        CASES / case / "input" / "pmp.nsv",
        precision=768,
        strategy="sdpb",
        threads=1,
        detect_primal_feasible_jump=True,
        detect_dual_feasible_jump=True,
        primal_error_threshold="1e-200",
        dual_error_threshold="1e-200",
    )
    reference = expected(case, "out")
    assert (solution.reason, solution.iterations) == (Reason.PRIMAL_JUMP, 19)
    assert solution.status == "infeasible"
    # Step lengths are doubles, and these depend on every one of them.
    assert close(solution.primal_objective, reference["primalObjective"], "1e-13")
    assert close(solution.dual_error, reference["dualError"], "1e-13")
    assert all_close(solution.y, expected(case, "y"), "1e-13")
    assert all_close(solution.z, expected(case, "z"), "1e-13")


@both
@pytest.mark.parametrize(("sign", "end"), [(1, 4), (-1, 0)])
def test_the_papers_example_whole_and_decomposed(strategy, sign, end):
    whole = [[[1, 1, 0], [1, 1, 0], [0, 0, 1]], [[1, -1, 0], [-1, 1, -1], [0, -1, 1]]]
    upper = [[[1, 1], [1, 1]], [[1, -1], [-1, 1]], [[0, 0], [0, -1]]]
    lower = [[[0, 0], [0, 1]], [[0, -1], [-1, 1]], [[1, 0], [0, 0]]]
    one = solved([0, sign], [whole], strategy=strategy, **NEAR)
    two = solved([0, sign, 0], [upper, lower], strategy=strategy, **NEAR)
    assert one.status == two.status == "optimal"
    assert close(one.y[0], end)
    assert all_close(two.y, [end, fmpq(end**2, end + 1)])


PLANTS = [(0, [1, 2], 3, False), pytest.param(1, [2, 2], 4, True, marks=slow)]
MORE_PLANTS = [
    pytest.param(
        seed,
        [1 + (seed + k) % 6 for k in range(3)],
        2 + seed % 5,
        seed % 2,
        marks=[slow, pytest.mark.long] if seed in (3, 9, 11) else slow,
    )
    for seed in range(2, 14)
]
plants = pytest.mark.parametrize(("seed", "sizes", "variables", "uneven"), PLANTS + MORE_PLANTS)


@both
@plants
def test_planted_optimum(strategy, seed, sizes, variables, uneven):
    plant = planted(seed, sizes, variables, uneven)
    # In SDPB's layout, rows of uneven degree leave Y no interior, which costs bits.
    precision = 1024 if uneven and strategy == "sdpb" else 400
    # SDPB's steps end off the central path, where the error of y falls only as gap^0.8. It is up
    # to 1.7e-25 here, and for the first seed SDPB 1.0 has the same error as we do.
    accuracy = "1e-24" if strategy == "sdpb" else "1e-25"
    solution = solve(plant.pmp, strategy=strategy, precision=precision, threads=1)
    assert solution.status == "optimal"
    assert close(solution.dual_objective, plant.objective)
    assert all_close(solution.y, plant.y, accuracy)


def test_planted_optimum_with_a_block_of_six_rows():
    plant = planted(2, [6, 1], 5, uneven=True)
    assert all_close(solve(plant.pmp, threads=1).y, plant.y, "1e-25")


@needs_sdpb
@plants
def test_planted_optimum_agrees_with_sdpb(tmp_path, seed, sizes, variables, uneven):
    pmp = planted(seed, sizes, variables, uneven).pmp
    peer, ours = solve_with_sdpb(pmp, tmp_path), solve(pmp, threads=1)
    assert close(ours.dual_objective, peer.objective)
    assert all_close(ours.y, peer.y, "1e-24")


def test_x_of_a_trimmed_block_gives_the_spectrum():
    pmp = build_pmp([0, 1], [[[[1 + X**4, 0], [0, 1]], [[-(X**2), 0], [0, 0]]]])
    solution = solve(pmp)
    (block,) = extract_spectrum(pmp, solution.x, solution.y)
    (zero,) = block.zeros
    assert close(zero.position, 1, "1e-14")
    assert all_close(map(abs, zero.ope_vectors[0]), [mpmath.exp(0.5), 0], "1e-14")  # λ²e^−x = 1


def test_normalization():
    solution = solve(build_pmp([0, 1], [[1 + X**4, -(X**2)]], normalization=[1, 3]))
    assert all_close(solution.z, [fmpq(1, 7), fmpq(2, 7)])
    assert solution.y == solution.z[:1]


@both
@pytest.mark.parametrize(
    ("constraints", "optimum"),
    [
        ([[3, -1], [5, 1]], 3),
        ([[1 + X**4, -(X**2)], ["3/2", -1]], "3/2"),
        ([[1 + X**4, -(X**2)], [3, -1]], 2),
    ],
    ids=["alone", "active", "inactive"],
)
def test_constant_blocks(strategy, constraints, optimum):
    assert close(solved([0, 1], constraints, strategy=strategy, **NEAR).dual_objective, optimum)


@both
@pytest.mark.parametrize(
    "poles", [[-1, -1, -1], ["-1", "-1.00000000000000000000000001"], [0], [0, 0, -2]]
)
def test_awkward_poles(strategy, poles):
    block = Constraint([1 + X**4, -(X**2)], prefactor=DampedRational(base="0.2", poles=poles))
    # A pole at 0 scales the first sample by 1e16, and SDPB's start must exceed that.
    scales = dict.fromkeys(NEAR, "1e35") if poles.count(0) > 1 and strategy == "sdpb" else {}
    solution = solved([0, 1], [block], strategy=strategy, **scales)
    assert solution.status == "optimal"
    assert close(solution.dual_objective, 2)


@both
def test_zero_rows_and_zero_blocks(strategy):
    padded = [[[0, 0], [0, 1 + X**4]], [[0, 0], [0, -(X**2)]]]
    solution = solved([0, 1], [padded, [0, 0]], strategy=strategy, **NEAR)
    assert close(solution.dual_objective, 2)
    assert solution.notes == ("the zero rows of block 0 and of 1 more are left out",)
    assert [len(x) for x in solution.x] == [15, 1]
    assert not any(solution.x[0][:10])


@both
@pytest.mark.parametrize(
    ("objective", "block", "note", "y"),
    [
        ([0, 0, 1], [1 + X**4, 0, -(X**2)], "y[0] appears in no block", [0, 2]),
        ([0, 1, 1], [1 + X**4, -(X**2), -(X**2)], "y[1] enters every block as a multiple", [2, 0]),
        ([0, 1, 2, 3], [2, -1, -2, -3], "more variables (3) than constraints (1)", [2, 0, 0]),
    ],
)
def test_variables_that_change_nothing(strategy, objective, block, note, y):
    solution = solved(objective, [block], strategy=strategy, **NEAR)
    assert solution.status == "optimal"
    assert all_close(solution.y, y)
    assert note in solution.notes[0]

    objective = [0, objective[1] + 1, *objective[2:]]
    solution = solved(objective, [block], strategy=strategy, find_primal_feasible=True, **NEAR)
    assert (solution.reason, solution.status) == (Reason.DUAL_FEASIBLE, "unbounded")
    assert "unbounded" in solution.diagnosis
    assert solution.primal_error > 0.01


@pytest.mark.parametrize("weight", [fmpq(-7, 3), fmpq(1, 2**62 - 57)])
def test_dependence_is_exact(weight):
    pmp = planted(4, [2, 3], 4).pmp

    def extended(nudge):
        def widened(entry):
            return {**entry, 5: entry.get(2, 0 * X) * weight + entry.get(4, 0) + nudge}

        blocks = [
            replace(block, entries={rc: widened(entry) for rc, entry in block.entries.items()})
            for block in pmp.blocks
        ]
        b = pmp.objective
        return replace(pmp, objective=(*b, b[2] * weight + b[4]), blocks=tuple(blocks))

    (found,) = dependences(extended(0))
    assert (found.variable, found.others, found.pays) == (4, (1, 3), False)
    assert dependences(extended(fmpq(1, 10**300))) == []


def test_a_nearly_dependent_variable_is_named():
    solution = solved([0, 1, 1], [[1 + X**4, -(X**2), "1e-200*x - x^2"]], precision=400)
    assert (solution.reason, solution.status) == (Reason.PRECISION_LOST, "undecided")
    assert "y[1] nearly" in solution.diagnosis


@both
@pytest.mark.parametrize(
    ("status", "objective", "constraints"),
    [
        ("unbounded", [0, 1], [[1, 1]]),
        ("unbounded", [0, 1], [["1 + x^2", "1 + x + x^2"]]),
        ("unbounded", [0, 1, 1], [["1 + x^2", "1 + x", "-x"], [1, 0, 1]]),
        ("infeasible", [0, 1], [["-1 - x^2", "x - 1"]]),
        ("infeasible", [0, 0], [["-1 - x^2", "x - 1"]]),
        ("infeasible", [0, 1], [["-1e-10", 1], [0, -1]]),
        # These three also have a direction in which the objective grows.
        ("infeasible", [0, 1, 1], [[-1, 1, 0], [-1, -1, 0], [0, 0, 1]]),
        ("infeasible", [0, 1, 5], [[-1, -1, -1], [-1, 1, 1]]),
        ("infeasible", [0, 1], [[[[0, 1], [1, 0]], [[1, 0], [0, 0]]]]),
    ],
)
def test_programs_without_an_optimum_are_named(strategy, status, objective, constraints):
    solution = solved(objective, constraints, strategy=strategy)
    assert solution.status == status
    assert solution.reason in (Reason.MAX_COMPLEMENTARITY, Reason.PRECISION_LOST)
    assert f"the program is {status}" in solution.diagnosis


badly_scaled = pytest.mark.parametrize(
    ("objective", "constraints", "optimum"),
    [
        ([0, 1], [["1e50*x^4 + 1e50", "-x^2"]], "2e50"),
        ([0, "1e50"], [["x^4 + 1", "-x^2"]], "2e50"),
        ([0, 1], [["1e-50*x^4 + 1e-50", "-1e-50*x^2"]], 2),
        ([0, 0, -1], [[-1, 1, 0], [0, "-1e50", 1]], "-1e50"),
    ],
)


@badly_scaled
def test_bad_scaling_is_not_taken_for_a_ray(objective, constraints, optimum):
    solution = solved(objective, constraints)
    assert solution.status == "optimal"
    assert close(solution.dual_objective, optimum)
    assert solved(objective, constraints, max_iterations=5).status == "undecided"


@slow
@badly_scaled
def test_bad_scaling_strands_sdpb_without_a_verdict(objective, constraints, optimum):
    stranded = solved(objective, constraints, strategy="sdpb")
    assert (stranded.reason, stranded.status) == (Reason.MAX_COMPLEMENTARITY, "undecided")
    assert "initialMatrixScalePrimal" in stranded.diagnosis


@both
def test_too_few_bits(strategy):
    solution = solve(quartic(), precision=64, strategy=strategy)
    assert (solution.reason, solution.status) == (Reason.PRECISION_LOST, "undecided")
    assert re.match("too few bits: .* block 0 .* higher precision", solution.diagnosis)


@both
def test_every_way_to_stop_early(strategy):
    def ended(**settings):
        solution = solve(quartic(), strategy=strategy, **NEAR, **settings)
        jumped = "detect_dual_feasible_jump" in settings and strategy == "adaptive"
        feasible = jumped or "find_dual_feasible" in settings
        assert solution.status == ("feasible" if feasible else "undecided")
        return solution

    assert ended(max_iterations=0).iterations == 0
    assert ended(max_iterations=3).iterations == 3
    assert ended(max_runtime=0).reason is Reason.MAX_RUNTIME
    assert ended(max_complementarity=10).reason is Reason.MAX_COMPLEMENTARITY
    assert ended(min_primal_step=2).reason is Reason.PRIMAL_STEP
    assert ended(min_dual_step=2).reason is Reason.DUAL_STEP
    assert ended(detect_primal_feasible_jump=True).reason is Reason.PRIMAL_JUMP
    assert ended(detect_dual_feasible_jump=True).reason is Reason.DUAL_JUMP
    assert ended(find_primal_feasible=True).primal_objective > 2
    assert ended(find_dual_feasible=True).dual_objective < 2


def test_more_threads_than_blocks_change_nothing():
    one, many = (solve(quartic(), threads=threads) for threads in (1, 16))
    assert (one.y, one.x) == (many.y, many.x)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"maxIterations": 3}, "no setting called maxIterations"),
        ({"write_solution": "x,q"}, "not 'q'"),
        ({"checkpoint_interval": -1}, "at least 0"),
        ({"step_length_reduction": 1}, "below 1"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        solve(quartic(), **options)
