from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp
from flint import fmpq, fmpq_poly

from sixpoint.solver.errors import InputError
from sixpoint.solver.formats.build import Constraint, DampedRational, build_pmp

x, y, w = sp.symbols("x y w")
QUARTIC = {(0, 0): {0: fmpq_poly([1, 0, 0, 0, 1]), 1: fmpq_poly([0, 0, 12, 0, 1], 12)}}


@pytest.mark.parametrize(
    "terms",
    [
        [1 + x**4, x**4 / 12 + x**2],
        ["1 + x^4", "x**2 (1 + x^2/12)"],
        [[1, 0, 0, 0, mpmath.mpf(1)], ["0", 0, 1.0, 0, Fraction(1, 12)]],
        [np.array([1, 0, 0, 0, 1]), sp.Matrix([[x**2 * (x**2 + 12.0) / 12]])],
        [sp.Poly(1 + x**4), [[fmpq_poly([0, 0, 12, 0, 1], 12)]]],
    ],
)
def test_every_spelling_gives_the_same_block(terms):
    pmp = build_pmp([0, "-1"], [terms])
    assert (pmp.objective, pmp.blocks[0].entries, pmp.blocks[0].degree) == ((0, -1), QUARTIC, 4)


def test_expressions_in_named_variables():
    t = sp.Symbol("t", positive=True)
    pmp = build_pmp(2 - y, [1 + t**4 + y * (t**4 / 12 + t**2)], variables=[y], x=t)
    assert (pmp.objective, pmp.normalization, pmp.blocks[0].entries) == ((2, -1), None, QUARTIC)


def test_a_normalization_makes_the_variables_z():
    matrix = sp.Matrix([[w, 0.1 * x * y + y / 3], [y / 3 + x * y / 10, 0]])
    pmp = build_pmp(y, [matrix], variables=[w, y], normalization=w + 2 * y)
    assert (pmp.objective, pmp.normalization) == ((0, 1), (1, 2))
    assert pmp.blocks[0].entries == {(0, 0): {0: 1}, (0, 1): {1: fmpq_poly([10, 3], 30)}}


def test_matrices_of_any_library_and_zero_for_a_zero_matrix():
    terms = [mpmath.matrix([[1, 0.5], [0.5, 0]]), 0, np.eye(2), [["x", 0], [0, [0, 0, 1]]]]
    (block,) = build_pmp(sp.Matrix([0, 1, 2, 3]), [terms]).blocks
    assert block.entries == {
        (0, 0): {0: 1, 2: 1, 3: fmpq_poly([0, 1])},
        (0, 1): {0: fmpq_poly([1], 2)},
        (1, 1): {2: 1, 3: fmpq_poly([0, 0, 1])},
    }


def test_irrational_constants_and_prefactors():
    prefactor = DampedRational(base=3 - 2 * sp.sqrt(2), poles=[0, "-1/2"])
    constraint = Constraint(sp.sqrt(2) * x + y, prefactor=prefactor, label="spin 0")
    (block,) = build_pmp(y, [constraint], variables=[y], precision=300).blocks
    assert abs(block.entries[0, 0][0][1] ** 2 - 2) < fmpq(1, 2**298)
    assert abs((3 - block.prefactor.base) ** 2 - 8) < fmpq(1, 2**298)
    assert (block.prefactor.poles, block.source) == ((0, fmpq(-1, 2)), "spin 0")


@pytest.mark.parametrize(
    ("constraint", "message"),
    [
        (y**2, "linear"),
        (y / x, "polynomial in x"),
        (sp.exp(x), "polynomial in x"),
        (sp.sqrt(x), "polynomial in x"),
        (w + y, "w is neither"),
        (sp.I * y, "not a finite real"),
        (sp.nan, "not a finite real"),
        (y >= 1, "give a - b"),
        (x**5000, "limit"),
        ([1, y], "flat list"),
        ([[1, y], [0, 1]], "symmetric"),
        ([[1, y]], "row 0 has 2 entries"),
        (Constraint(x, prefactor=DampedRational(base=2)), "base below 1"),
        (Constraint(x, prefactor=sp.exp(-x)), "DampedRational"),
    ],
    ids=str,
)
def test_bad_expressions_are_named(constraint, message):
    with pytest.raises(InputError, match=f"constraint 1: .*{message}"):
        build_pmp(y, [1 - y, constraint], variables=[y])


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (([0, 1], [[1]]), {}, "1 terms"),
        (([0, 1], [[1, y]]), {}, "y is not x"),
        (([0, 1], [[1, np.eye(2)]]), {}, "term 0 is not a 2×2"),
        (([0, 1], [[1, float("nan")]]), {}, "term 1"),
        (([0, 1], [[1, 2j]]), {}, "not a finite real"),
        (([0, 1], []), {}, "no constraint"),
        (([0, 1], [[1, 1]]), {"normalization": [1]}, "normalization has 1"),
        ((y, [y]), {}, "objective must be a list"),
        ((x * y, [y]), {"variables": [y]}, "must not depend on x"),
        ((y, [y]), {"variables": [y, x]}, "must differ"),
        ((y, sp.Matrix([[y, 1], [1, y]])), {"variables": [y]}, "not a matrix"),
        ((y, [1 + y]), {"variables": [y, w], "normalization": w}, "must contain a variable"),
    ],
)
def test_bad_programs_are_named(arguments, options, message):
    with pytest.raises(InputError, match=message):
        build_pmp(*arguments, **options)
