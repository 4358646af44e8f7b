"""From a numerical sum of squares to a certificate with as few digits as it can have."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from flint import fmpq, fmpq_mat

from ...functionals.derivatives import basis, combine
from ...functionals.squares.repair import Decomposition, Repair
from ...solver.exact import decimal, digits_for, log2, rational
from ...solver.linalg.kernel import Matrices
from ...statement import F0Squared, Statement
from ...verification import Certificate, Cone, Isolated, Region, SymmetricCertificate
from ..certificates import claim, with_input
from .identity import Shape

_DIGIT_STEP = 2


def exact_identities(
    repairs: Sequence[Repair], solutions: Sequence[Decomposition], bits: int
) -> Iterator[list[Decomposition]]:
    """The roundings that stay positive after repair, shortest first. The first region fixes α."""
    least = max(_least_digits(solution, bits) for solution in solutions)
    for digits in range(least, digits_for(bits), _DIGIT_STEP):
        exact: list[Decomposition] = []
        for repair, solution in zip(repairs, solutions, strict=True):
            rounded = _rounded(solution, digits)
            if exact:
                rounded = replace(rounded, coefficients=exact[0].coefficients)
            part = repair(rounded)
            if any(_matrices(part, bits).cholesky().skipped):  # The checker has the last word.
                break
            exact.append(part)
        else:
            yield exact


def proof_of(
    shape: Shape,
    statement: Statement,
    objective: F0Squared | None,
    repairs: Sequence[Repair],
    exact: Sequence[Decomposition],
) -> Certificate | SymmetricCertificate:
    """The exact identities in the checker's terms."""
    coefficients, t = exact[0].coefficients, exact[0].t
    if not shape.frame.symmetric:
        above, *others = map(Repair.gram_matrices, repairs, exact)
        plain = shape.degree + 1  # matrices without a factor
        return replace(
            claim(statement, objective, shape.Lambda, coefficients, t),
            level=shape.level,
            isolated=[
                Isolated(Delta, shape.head, own[:plain], own[plain:])
                for Delta, own in zip(statement.isolated, others, strict=True)
            ],
            squares=above[:plain],
            gap_squares=above[plain:],
        )
    alpha = combine(basis(shape.Lambda, statement.h, shape.frame), coefficients)
    moved = statement.gaps[-1]  # Another assumption may lie above it.
    gap = statement.twist if moved.twist else statement.common_gap
    gap = statement.threshold(moved.spin) if isinstance(moved.spin, int) else gap
    regions = list(map(_region, repairs, exact))
    proof = SymmetricCertificate(
        statement.d, statement.h, shape.Lambda, gap, t, alpha.theta, regions
    )
    return with_input(proof, statement.correlator, objective, coefficients)


def _region(repair: Repair, exact: Decomposition) -> Region:
    cones = [
        Cone(square.charges, square.factor, [sum(row, ()) for row in square.rows], Z, U)
        for square, U, Z in zip(repair.squares, repair.faces, exact.matrices, strict=True)
        if Z.nrows()
    ]
    own = repair.region
    return Region(own.kind, own.spin, own.Delta, cones, own.twist, own.head)


def _least_digits(solution: Decomposition, bits: int) -> int:
    """Fewer would hardly keep the matrices positive, as Z_ee·(Z⁻¹)_ee shows."""
    matrices = _matrices(solution, bits)
    own, inverse = (
        Z.diagonals().logarithms() for Z in (matrices, matrices.cholesky().inverse.gram())
    )
    lost = max(x + y for pair in zip(own, inverse, strict=True) for x, y in zip(*pair, strict=True))
    return math.ceil(lost * math.log10(2)) + _DIGIT_STEP


def _rounded(solution: Decomposition, digits: int) -> Decomposition:
    # The terms of α cancel heavily, and they are few, so they keep more digits.
    coefficients = [_to_digits(c, 2 * digits) for c in solution.coefficients]
    matrices = [_rounded_matrix(matrix, digits) for matrix in solution.matrices]
    return Decomposition(coefficients, _to_digits(solution.t, digits), matrices)


def _rounded_matrix(matrix: fmpq_mat, digits: int) -> fmpq_mat:
    """Entry (e, f) is rounded where √(Z_ee Z_ff) has that many digits."""
    size, half = matrix.nrows(), fmpq(1, 2)
    places = [log2(matrix[e, e]) * math.log10(2) / 2 for e in range(size)]
    rounded, units = fmpq_mat(size, size), dict[int, fmpq]()
    for e, row in enumerate(matrix.tolist()):
        for f in range(e + 1):
            last = math.floor(places[e] + places[f]) + 1 - digits
            unit = units.get(last) or units.setdefault(last, fmpq(10) ** last)
            rounded[e, f] = rounded[f, e] = (row[f] / unit + half).floor() * unit
    return rounded


def _to_digits(value: fmpq, digits: int) -> fmpq:
    return rational(decimal(value, digits))


def _matrices(decomposition: Decomposition, bits: int) -> Matrices:
    return Matrices.from_rows([Z.tolist() for Z in decomposition.matrices if Z.nrows()], bits)
