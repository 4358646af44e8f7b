"""Zeros are told from minima that only look deep, at any distance, scale and duality gap."""

import json
import math

import numpy as np
import pytest
from flint import fmpq
from planted import X

from sixpoint.solver import (
    Constraint,
    DampedRational,
    build_pmp,
    extract_spectrum,
    solve,
    write_pmp,
)
from sixpoint.solver.exact import rational

BITS = 448
PLACES = [fmpq(1, 100), fmpq(3), fmpq(60), fmpq(10**4)]


def near(expected):
    return pytest.approx(np.array(expected, dtype=float).tolist())


def positions(block):
    return [float(zero.position) for zero in block.zeros]


def zeros_of(matrix):
    (block,) = extract_spectrum(build_pmp([0], [[matrix]]), None, [], precision=BITS)
    return positions(block)


def spectrum_of(pmp, gap="1e-30"):
    solution = solve(pmp, precision=BITS, duality_gap_threshold=gap, threads=1)
    assert solution.status == "optimal"
    return extract_spectrum(pmp, solution.x, solution.y, precision=BITS)


def dip(t, depth):
    return (X - t) ** 2 + rational(depth) * t * t


@pytest.mark.parametrize("t", PLACES, ids=str)
@pytest.mark.parametrize("scale", ["1e-40", 1, "1e40"])
@pytest.mark.parametrize("growth", [0, 40])
def test_depth_is_judged_by_the_polynomial_alone(t, scale, growth):
    rest = rational(scale) * (1 + X) ** growth
    for miss in (1, "1e-4", "1e-9"):
        assert zeros_of(rest * dip(t, miss)) == []
        assert zeros_of(rest * dip(t, miss) * dip(fmpq(2), "1e-30")) == near([2])
    for depth in (0, "1e-30", "1e-14"):
        assert zeros_of(rest * dip(t, depth)) == near([t])
        assert zeros_of(rest * dip(t, depth) * (X + rational(depth))) == near([0, t])


def test_a_near_miss_beside_a_zero():
    t = fmpq(1001, 10)
    assert zeros_of(dip(fmpq(100), "1e-30") * dip(t, "1e-9")) == near([100])
    assert zeros_of(dip(fmpq(100), "1e-30") * dip(t, "1e-30")) == near([100, t])


def test_many_shallow_eigenvalues_make_no_zero():
    entry = dip(fmpq(50), "1e-5")
    assert zeros_of([[entry * (1 + (r == c)) for c in range(4)] for r in range(4)]) == []


@pytest.mark.parametrize("t", PLACES, ids=str)
@pytest.mark.parametrize(
    ("gap", "miss", "scale"),
    [("1e-20", "1e-6", 1), ("1e-30", "1e-13", "1e-20"), ("1e-60", "1e-24", "1e20")],
)
def test_a_solved_program_with_a_zero_and_near_misses(t, gap, miss, scale):
    """y ≤ 1, by a zero at t. One near miss shares its block, and one has a block to itself."""
    other = dip(t * 3, miss) * rational(scale)
    prefactor = DampedRational(base=1 / (1 + 1 / t))
    touching = Constraint([(dip(t, 0) + t * t) * other, -t * t * other], prefactor=prefactor)
    blocks = spectrum_of(build_pmp([0, 1], [touching, [other, 0]]), gap)
    assert [positions(block) for block in blocks] == [near([t]), []]
    deep = [3 * t] if rational(miss) < fmpq(1, 10**12) else []
    assert [float(x) for x in blocks[1].near_misses] == near(deep)


def test_a_distant_zero_under_the_default_prefactor():
    t = fmpq(10**4)
    (block,) = spectrum_of(build_pmp([0, 1], [[dip(t, 1), -t * t]]))
    assert positions(block) == near([t])
    ((ope,),) = block.zeros[0].ope_vectors  # λ²·e^−t·t² = 1
    assert math.log(ope.numerator) - math.log(ope.denominator) == near(5000 - math.log(1e4))


@pytest.mark.parametrize("scale", ["1e-20", 1, "1e20"])
def test_constant_blocks_of_any_scale(scale):
    """Maximise u − v with u ≤ 1, v ≥ 0, and three bounds that are not reached."""
    rows = [[1, -1, 0], [0, 0, 1], [2, -1, 0], [1, 0, 0], [1 + fmpq(1, 10**12), -1, 0]]
    pmp = build_pmp([0, 1, -1], [[rational(scale) * v for v in row] for row in rows])
    assert [len(block.zeros) for block in spectrum_of(pmp)] == [1, 1, 0, 0, 0]


def eft_bound(spins):
    """The least g₃/g₂ of a scalar in d = 4, from the first null constraint (arXiv:2011.02957).

    With m² = 1 + x and J² = ℓ(ℓ + 1): g₂ = ⟨1/m⁴⟩, g₃ = ⟨(3 − 2J²)/m⁶⟩, 0 = ⟨J²(J² − 8)/m⁸⟩.
    """
    squares = [spin * (spin + 1) for spin in spins]
    blocks = [[(3 - 2 * J2) * (1 + X), -((1 + X) ** 2), J2 * (J2 - 8)] for J2 in squares]
    return build_pmp([0, 1, 0], blocks)


def test_an_eft_bound_has_two_states():
    spins = range(0, 42, 2)
    blocks = spectrum_of(eft_bound(spins))
    states = [
        (spin, x) for spin, block in zip(spins, blocks, strict=True) for x in positions(block)
    ]
    # With A = g₃/g₂ and the multiplier c, spin 2 gives −9 − A − 12c = 0 at m² = 1, and spin 4
    # has a double root: 37² + 960·A·c = 0, at m² = −37/(2A).
    A = -(9 + math.sqrt(81 + 37**2 / 20)) / 2
    assert states == [(2, 0), (4, near(-37 / (2 * A) - 1))]


def test_the_command_reads_an_out_file_and_reports_near_misses(run, tmp_path):
    pmp = build_pmp([0, 1], [[dip(fmpq(1), 1), -1], [dip(fmpq(60), "1e-13"), 0]])
    write_pmp(pmp, tmp_path / "pmp.json")
    solve(pmp, out_file=tmp_path / "pmp.out", threads=1)
    result = run("spectrum", tmp_path / "pmp.json", "--solution", tmp_path / "pmp.out")
    assert [len(block["zeros"]) for block in json.loads(result.out)] == [1, 0]
    assert "block 1 nearly vanishes at x = 60," in result.err
