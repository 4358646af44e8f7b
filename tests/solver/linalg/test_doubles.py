"""Matrices of doubles against LAPACK."""

from fractions import Fraction

import numpy as np
import pytest

from sixpoint.solver.exact import rational
from sixpoint.solver.linalg.doubles import Doubles
from sixpoint.solver.linalg.fixed import Fixed
from sixpoint.solver.linalg.kernel import Matrices


def doubles(a):
    return Doubles.of(Matrices.of([a.shape], (rational(Fraction(x)) for x in a.flat), 128))


def array(matrices):
    exact = Fixed.of(matrices, 0, 120).exact(128)
    return np.array([float(x) for x in exact.entries()[0]]).reshape(exact.shapes[0])


@pytest.mark.parametrize("size", [1, 2, 3, 9, 40])
def test_every_operation(size):
    a, b = (x + x.T for x in np.random.default_rng(size).normal(size=(2, size, size)))
    diagonal = np.diag(np.diag(b @ b) + 1)
    assert (array(doubles(a)) == a).all()
    assert np.allclose(array(doubles(a) @ doubles(b)), (a @ b + b @ a) / 2)
    assert np.allclose(
        array(doubles(a).plus(doubles(b), 3).affine(2, 1)), 2 * a + 6 * b + np.eye(size)
    )
    quotient = array(doubles(a).divided(doubles(diagonal)))
    assert np.allclose(quotient @ diagonal + diagonal @ quotient, 2 * a)
    w = np.diag(np.diag(diagonal) ** -0.5)
    least = doubles(a).least_eigenvalue(doubles(diagonal))
    assert least == pytest.approx(np.linalg.eigvalsh(w @ a @ w.T)[0], abs=1e-12)
    values, vectors = np.linalg.eigh(a)
    changes = np.maximum(np.clip(values, 0.5, 2) - values, -2)
    assert np.allclose(
        array(doubles(a).shortfall(0.5, 2)), vectors * changes @ vectors.T, atol=1e-3
    )


def test_what_doubles_cannot_hold():
    huge = Doubles.of(Matrices.identity([2], 128), 5000)
    assert huge.least_eigenvalue() == -np.inf
    with pytest.raises(OverflowError):
        Fixed.of(huge, 0, 72)


def test_the_least_eigenvalue_of_many_matrices():
    parts = [x + x.T for x in np.random.default_rng(0).normal(size=(60, 5, 5))]
    entries = (rational(Fraction(x)) for a in parts for x in a.flat)
    least = Doubles.of(Matrices.of([(5, 5)] * 60, entries, 128)).least_eigenvalue()
    assert least == pytest.approx(min(np.linalg.eigvalsh(a)[0] for a in parts), abs=1e-12)
