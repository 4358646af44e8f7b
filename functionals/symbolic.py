"""The functionals and their decomposition as SymPy matrices. Importing this imports SymPy."""

from typing import Any

import sympy
from flint import fmpq, fmpq_mpoly, fmpq_poly

from .banded.decomposition import Decomposition, Entry

# Without assumptions, so that they equal the symbols that a user makes by these names.
DELTA, N, H, X = sympy.symbols("Delta n h x")


def weight(n: Any) -> Any:
    """w_n."""
    return 1 / (3**n * sympy.rf(2 * DELTA, n) * sympy.factorial(n))


def block(decomposition: Decomposition, index: int) -> Any:
    """What one variable adds to block n, in units of w_n and before conjugation."""
    variable, size = decomposition.variables[index], decomposition.Lambda + 1
    if variable.family == "unit":
        return _symmetric(size, {(0, 0): 1})
    if variable.family == "functional":
        bands = decomposition.functionals[index % len(decomposition.variables)].bands
        return _symmetric(size, {(0, k): _expression(c) for k, c in enumerate(bands)})
    j, k, (a, b) = variable.j, variable.k, variable.powers
    if variable.level is None:
        added, taken = (N + j) ** b, N**b * sympy.Heaviside(N - j, 1)
    else:
        added, taken = (sympy.KroneckerDelta(N, variable.level - i) for i in (j, 0))
    ratio = 1 / (3**j * _rising(N + 1, j) * _rising(2 * DELTA + N, j))  # w_{n+j}/w_n
    return _symmetric(size, {(j, k): DELTA**a * added * ratio, (0, k - j): -(DELTA**a) * taken})


def conjugation(Lambda: int) -> Any:
    """The diagonal matrix C for which C · block · C is what the solver sees."""
    r, b = (Lambda + 1) // 2, 2 * DELTA + N
    common = 1 / sympy.sqrt(_rising(b, r) * (N + 1) ** (Lambda - r))
    rows = (common * _rising(b, max(i, r)) / (N + 1) ** max(r - i, 0) for i in range(Lambda + 1))
    return sympy.diag(*rows)


def limit_block(decomposition: Decomposition, index: int) -> Any:
    """The limit of C · block · C as n → ∞ at fixed x = Δ/n."""
    matrix = sympy.zeros(decomposition.Lambda + 1)
    for (j, k), polynomial in decomposition.limits[index].items():
        matrix[j, k] = matrix[k, j] = _univariate(polynomial)
    return matrix


def band_matrix(decomposition: Decomposition, index: int, size: int) -> Any:
    """The first `size` rows and columns of a functional's infinite matrix, weights included."""
    bands = decomposition.functionals[index].bands
    amounts = {
        (n, n + k): weight(n) * _expression(band.subs({"n": n}))
        for n in range(size)
        for k, band in enumerate(bands[: size - n])
    }
    return _symmetric(size, amounts)


def _symmetric(size: int, amounts: dict[Entry, Any]) -> Any:
    """The matrix of the quadratic form Σ amount · F_j F_k."""
    matrix = sympy.zeros(size)
    for (j, k), amount in amounts.items():
        matrix[j, k] = matrix[k, j] = amount if j == k else amount / 2
    return matrix


def _rising(x: Any, k: int) -> Any:
    return sympy.Mul(*(x + i for i in range(k)))


def _number(value: fmpq) -> Any:
    return sympy.Rational(int(value.p), int(value.q))


def _univariate(polynomial: fmpq_poly) -> Any:
    return sympy.Add(*(_number(c) * X**i for i, c in enumerate(polynomial.coeffs())))


def _expression(polynomial: fmpq_mpoly) -> Any:
    terms = {tuple(map(int, powers)): _number(c) for powers, c in polynomial.terms()}
    symbols = (DELTA, N, H)[: polynomial.context().nvars()]
    return sympy.Poly.from_dict(terms, *symbols, domain="QQ").as_expr()
