import json
import math
import random
from collections import deque
from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from flint import fmpq, fmpq_poly, fmpz_poly
from sdpb_peer import CASES, needs_cases, needs_sdpb, solve_with_sdpb

from sixpoint.solver.errors import ComputationError, InputError
from sixpoint.solver.exact import rational
from sixpoint.solver.formats import read_pmp, write_pmp
from sixpoint.solver.formats.build import Constraint, DampedRational, build_pmp
from sixpoint.solver.formats.matrix_text import write_vector
from sixpoint.solver.pmp.program import row_degrees
from sixpoint.solver.pmp.sampled import sampled_sdp
from sixpoint.solver.pmp.sampling import sampling
from sixpoint.solver.sdp.interior_point import Reason, optimise
from sixpoint.solver.sdp.polish import needs_polish, polished
from sixpoint.solver.sdp.settings import Settings
from sixpoint.solver.spectrum.algebra import positive_minima
from sixpoint.solver.spectrum.extraction import extract_spectrum

x, y = sp.symbols("x y")
BITS = 448
MIXING = sp.Matrix([[1, 2, 0], [-1, 1, 1], [3, 0, 2]])


def program(*matrices):
    return build_pmp(y, matrices, variables=[y])


def planted_x(block, atoms):
    """The x that acts as Σ vᵀ·p(t)·v over the atoms (t, v), on as few points as the rows allow."""
    sampled, degrees, result = sampling(block, BITS), row_degrees(block), []
    for c in range(block.size):
        for r in range(c + 1):
            count = (degrees[r] + degrees[c]) // 2 + 1 if min(degrees[r], degrees[c]) >= 0 else 0
            nodes = sampled.points[:count]
            for node, w in zip(nodes, sampled.reduced_scalings, strict=False):
                total = sum(
                    math.prod((t - other) / (node - other) for other in nodes if other != node)
                    * (v[r] * v[c] * (1 + (r != c)))
                    for t, v in atoms
                )
                result.append(total / w)
            result += [0] * (len(sampled.points) - count)
    return result


def assert_spectrum(spectrum, atoms, damping=lambda t: math.exp(-t), tolerance=1e-12):
    """Compare Σ λ·λᵀ at each zero, since the vectors of one zero are defined up to rotation."""
    positions = sorted({t for t, _ in atoms})
    assert [float(z.position) for z in spectrum.zeros] == pytest.approx(positions, abs=tolerance)
    for zero, t in zip(spectrum.zeros, positions, strict=True):
        found = np.array(zero.ope_vectors, dtype=float)
        planted = np.array([v for u, v in atoms if u == t], dtype=float)
        assert len(found) == len(planted)
        assert found.T @ found * damping(t) == pytest.approx(planted.T @ planted, abs=tolerance)
    assert spectrum.unexplained < tolerance


def mixed(*diagonal):
    return MIXING.T * sp.diag(*diagonal) * MIXING


def direction(k, length=1):
    return [int(v) * length for v in MIXING.adjugate().col(k)]


def squares(*roots):
    return sp.prod((x - root) ** 2 for root in roots)


PLANTS = {
    "scalar": (x * squares(1, 3), [(0, [2]), (1, [3]), (3, [1])]),
    "double zero at the origin": (squares(0, 2), [(0, [1]), (2, [5])]),
    "no zero": (squares(1) + 1, []),
    "more zeros than points": (
        mixed(squares(1, 4), squares(2, 5), squares(3, 6)),
        [(t, direction((t - 1) % 3, t)) for t in range(1, 7)],
    ),
    "rank 2": (
        mixed(squares(2), squares(2), squares(1)),
        [(2, direction(0)), (2, direction(1, 2)), (1, direction(2))],
    ),
    "rank 2 and more zeros than points": (
        mixed(squares(1, 4), squares(1, 5), squares(3, 6)),
        [(t, direction(k)) for k, pair in enumerate([(1, 4), (1, 5), (3, 6)]) for t in pair],
    ),
    "rank 2 with unequal rows": (sp.diag(1, 10**40) * squares(1), [(1, [1, 0]), (1, [0, 1])]),
    "zero row": (sp.diag(squares(1), 0, 1 + x**2), [(1, [3, 0, 0])]),
    "rows of different degrees": (
        sp.Matrix([[x**2 + squares(1, 2), x], [x, 1]]),
        [(1, [1, -1]), (2, [3, -6])],
    ),
    "constant": (mixed(0, 1, 0), [(0, direction(0)), (0, direction(2))]),
    "positive constant": (mixed(1, 2, 3), []),
    "all zero": (sp.zeros(2), []),
}


@pytest.mark.parametrize("name", PLANTS)
@pytest.mark.parametrize("noise", [0, sp.Rational(1, 10**30)])
def test_planted_spectra(name, noise):
    matrix, atoms = PLANTS[name]
    matrix = sp.Matrix([matrix]) if not hasattr(matrix, "rows") else matrix
    # As an interior point would: lift each zero, and move the rows apart by the root of that.
    size = matrix.rows
    if name.startswith("rank 2 with"):
        matrix[0, 0] = matrix[0, 0].subs(x, x + 30 * sp.sqrt(noise))
    pmp = program(matrix + noise * sp.diag(*[int(any(matrix.row(r))) for r in range(size)]))
    (spectrum,) = extract_spectrum(pmp, [planted_x(pmp.blocks[0], atoms)], [0], precision=BITS)
    assert_spectrum(spectrum, atoms, tolerance=1e-10)


def test_poles_at_the_origin_do_not_hide_a_zero_there():
    prefactor = DampedRational(base="1/2", poles=[0, 0, -1])
    pmp = program(Constraint(x * squares(2) + sp.Rational(1, 10**30), prefactor=prefactor))
    atoms = [(0, [3]), (2, [1])]
    (spectrum,) = extract_spectrum(pmp, [planted_x(pmp.blocks[0], atoms)], [0], precision=BITS)
    assert_spectrum(spectrum, atoms, lambda t: 0.5**t / max(t, 1e-16) ** 2 / (t + 1))


def test_a_reduced_prefactor_rescales_the_vectors():
    prefactor = DampedRational(base="1/2", poles=[-1, -3])
    pmp = program(Constraint((x + 3) * squares(2), prefactor=prefactor, max_num_poles=1))
    atoms = [(2, [7])]
    weights = planted_x(replace(pmp.blocks[0], entries={(0, 0): {0: fmpq_poly([0, 0, 1])}}), atoms)
    (spectrum,) = extract_spectrum(pmp, [weights], [0], precision=BITS)
    assert_spectrum(spectrum, atoms, lambda t: 0.5**t / (t + 1))


def test_max_zero_and_no_x():
    (spectrum,) = extract_spectrum(program(squares(1, 3, 9)), None, [0], max_zero=5)
    assert [(zero.position, zero.ope_vectors) for zero in spectrum.zeros] == [(1, ()), (3, ())]


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (squares(1) - sp.Rational(1, 100), "not positive"),
        (2 - x**2, "not positive"),
        (sp.diag(1, -1), "not positive"),
        (-sp.eye(2) * (1 + x), "not positive"),
        (sp.ones(2) * (1 + x), "singular for every x"),
        (y * (1 + x), "singular for every x"),
    ],
    ids=str,
)
def test_a_block_that_fails_is_an_error(matrix, message):
    with pytest.raises(ComputationError, match=f"block 1: .*{message}"):
        extract_spectrum(program(1 + x, matrix), None, [0])


def test_weight_without_a_zero_is_an_error():
    pmp = program(squares(1) + sp.Rational(1, 1000))
    with pytest.raises(ComputationError, match="no isolated zero"):
        extract_spectrum(pmp, [planted_x(pmp.blocks[0], [(1, [1])])], [0])


def test_bad_arguments():
    pmp = program(1 + x)
    with pytest.raises(InputError, match="y has 2"):
        extract_spectrum(pmp, None, [0, 0])
    with pytest.raises(InputError, match="block 0: x has 1"):
        extract_spectrum(pmp, [[0]], [0])
    with pytest.raises(InputError, match="threshold"):
        extract_spectrum(pmp, None, [0], threshold=2)


def test_minima_of_random_polynomials_with_known_critical_points():
    generator = random.Random(5)
    for _ in range(60):
        pool = [fmpq(n, 4) for n in range(-4, 12)] + [1 + fmpq(1, 10**30), fmpq(10**25, 3)]
        roots = generator.choices(pool, k=generator.randrange(9))
        slope = math.prod((fmpq_poly([-r, 1]) for r in roots), start=fmpq_poly([1, 0, 1]))
        slope *= generator.choice([1, -1])
        step = fmpq(1, 10**40)
        expected = [
            r for r in sorted(set(roots)) if r > 0 and slope(r - step) < 0 < slope(r + step)
        ]
        found = positive_minima(fmpz_poly(slope.integral().numer()), 256)
        assert len(found) == len(expected)
        assert all(abs(a / b - 1) < fmpq(1, 2**250) for a, b in zip(found, expected, strict=True))


@needs_sdpb
def test_a_zero_of_rank_two_in_a_solution_by_sdpb(tmp_path):
    # Each variable is bounded by one diagonal entry, whose weight is its objective coefficient.
    u, v, w = sp.symbols("u v w")
    matrix = mixed(squares(2) + 1 - u, squares(2) + 2 - v, squares(1) - w)
    scale = int(MIXING.det()) ** 2
    pmp = build_pmp(scale * (u + 4 * v + w), [matrix], variables=[u, v, w])
    solution = solve_with_sdpb(pmp, tmp_path)
    (spectrum,) = extract_spectrum(pmp, solution.x, solution.y, precision=BITS)
    assert_spectrum(spectrum, PLANTS["rank 2"][1], tolerance=1e-10)


def solved(pmp, strategy, precision):
    """x, in SDPB's order, and y at the optimum, centred where `solve` would centre it."""
    sdp, layouts = sampled_sdp(pmp, precision, trim=strategy == "adaptive")
    settings, last = Settings(strategy=strategy, precision=precision, threads=1), deque(maxlen=1)
    outcome = optimise(sdp, settings, on_step=last.append)
    assert outcome.reason == Reason.OPTIMAL
    if strategy == "adaptive" and needs_polish(last[0]):
        outcome = replace(outcome, state=polished(sdp, settings, outcome.state, 100, last.append))
    blocks = []
    for layout, values in zip(layouts, outcome.state.point.x.entries(), strict=True):
        known, size = (
            dict(zip(layout.constraint_positions, values, strict=True)),
            len(layout.degrees),
        )
        blocks.append([known.get(p, 0) for p in range(layout.points * size * (size + 1) // 2)])
    return blocks, outcome.state.point.y.entries()[0]


def test_a_solution_with_a_zero_row_and_rows_of_different_degrees():
    matrix = sp.Matrix([[x**2 + squares(2) * (1 + x**2) - y, 0, x], [0, 0, 0], [x, 0, 1]])
    pmp = program(matrix)
    (spectrum,) = extract_spectrum(pmp, *solved(pmp, "adaptive", BITS), precision=BITS)
    assert_spectrum(spectrum, [(2, [1, 0, -2])])


@needs_cases
@pytest.mark.parametrize("strategy", ["adaptive", pytest.param("sdpb", marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    "case",
    [
        "toy",
        "toy-explicit-sampling",
        "isolated-zeros",
        pytest.param("singlet-optimum", marks=pytest.mark.slow),
    ],
)
def test_sdpbs_published_spectra(case, strategy):
    pmp = read_pmp(min((CASES / case / "input").glob("pmp.[jn]s*")))
    spectrum = extract_spectrum(pmp, *solved(pmp, strategy, 768))
    expected = json.loads((CASES / case / "expected/spectrum.json").read_text())
    in_position, in_ope = 1e-28, 1e-20
    if (case, strategy) == ("singlet-optimum", "adaptive"):
        # The errors are the reference's, and only SDPB's own steps repeat them. Beside a solution
        # with a gap of 1e-60, its zeros are off by 6e-22, and the λ of its faintest zero by 8e-10:
        # at either gap, that λ is uncertain by about 1e21 times the gap.
        in_position, in_ope = 1e-21, 2e-9
    elif strategy == "adaptive":
        # Long steps end off the central path, and the last centring goes by y alone. So x, and
        # with it λ, is only as near as √gap: measured from 1e-20 to 1e-60 on the toy problems.
        in_ope = 1e-15
    for block, reference in zip(spectrum, expected, strict=True):
        for zero, known in zip(block.zeros, reference["zeros"], strict=True):
            assert abs(float(rational(zero.position) - rational(known["zero"]))) < in_position
            ((ope,),) = zero.ope_vectors
            assert abs(float(rational(ope) / abs(rational(known["lambda"][0])) - 1)) < in_ope
        assert block.unexplained < 1e-10
        if strategy == "sdpb":
            assert float(block.error) == pytest.approx(float(reference["error"]), 1e-3, 1e-100)


def test_weight_at_infinity_is_reported_as_unexplained():
    pmp = program(1 + x + (1 - y) * x**2)
    (spectrum,) = extract_spectrum(pmp, *solved(pmp, "adaptive", BITS), precision=BITS)
    assert spectrum.zeros == ()
    assert spectrum.unexplained == pytest.approx(1)


def test_spectrum_command(run, tmp_path):
    matrix, atoms = PLANTS["rank 2"]
    pmp, source, target = program(matrix), tmp_path / "pmp.json", tmp_path / "spectrum.json"
    write_pmp(pmp, source)
    write_vector(tmp_path / "y.txt", [0], BITS)
    command = ("spectrum", source, "--solution", tmp_path)
    assert "no x_0.txt" in run(*command).err
    zeros = json.loads(run(*command, "--lambda=false").out)[0]["zeros"]
    assert zeros == [{"zero": "1", "lambda": []}, {"zero": "2", "lambda": []}]
    write_vector(tmp_path / "x_0.txt", planted_x(pmp.blocks[0], atoms), BITS)
    result = run(*command, "-o", target, "--json")
    assert (result.status, result.err) == (0, "")
    (block,) = json.loads(target.read_text())
    assert [block] == json.loads(result.out)["spectrum"]
    assert [zero["zero"] for zero in block["zeros"]] == ["1", "2", "2"]
    assert (block["block_path"], float(block["error"]) < 1e-100) == (str(source), True)
    assert "unexplained" in run(*command, "--maxZero", "1.5").err
    assert run(*command, "-o", source).status == 2
