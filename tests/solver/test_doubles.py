"""Matrices of doubles against LAPACK."""

from fractions import Fraction

import numpy as np
import pytest

from sixpoint.solver.doubles import Doubles
from sixpoint.solver.exact import rational
from sixpoint.solver.kernel import Matrices


def doubles(a):
    return Doubles.of(Matrices.of([a.shape], (rational(Fraction(x)) for x in a.flat), 128))


def array(matrices):
    exact = matrices.exact(128)
    return np.array([float(x) for x in exact.entries()[0]]).reshape(exact.shapes[0])


@pytest.mark.parametrize("size", [1, 2, 3, 9, 40])
def test_every_operation(size):
    a, b = (x + x.T for x in np.random.default_rng(size).normal(size=(2, size, size)))
    positive = b @ b + np.eye(size)
    assert (array(doubles(a)) == a).all()
    assert np.allclose(array(doubles(a) @ doubles(b)), (a @ b + b @ a) / 2)
    assert np.allclose(
        array(doubles(a).plus(doubles(b), 3).affine(2, 1)), 2 * a + 6 * b + np.eye(size)
    )
    w = np.linalg.inv(np.linalg.cholesky(positive))
    least = doubles(a).least_eigenvalue(doubles(positive).whitener(1e-9))
    assert least == pytest.approx(np.linalg.eigvalsh(w @ a @ w.T)[0], abs=1e-12)
    values, vectors = np.linalg.eigh(a)
    changes = np.maximum(np.clip(values, 0.5, 2) - values, -2)
    assert np.allclose(
        array(doubles(a).shortfall(0.5, 2)), vectors * changes @ vectors.T, atol=1e-3
    )


def test_what_doubles_cannot_hold():
    a = doubles(np.diag([1, 1e-12]))
    assert (a.whitener(1e-9), a.affine(-1).whitener(0)) == (None, None)
    huge = Doubles.of(a.exact(128, 5000))
    assert huge.least_eigenvalue() == -np.inf
    with pytest.raises(OverflowError):
        huge.exact(128)
