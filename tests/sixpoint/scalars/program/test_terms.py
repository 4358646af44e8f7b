"""The terms that a dive differentiates, against those of the program that is built in full."""

import random
from fractions import Fraction

import pytest
from flint import fmpq
from places import needs_mpi
from ranks import on_ranks

from sixpoint.scalars import Above, Externals, Field, Statement, StressTensor, Truncation, ising
from sixpoint.scalars.program.assembly import navigator_of
from sixpoint.scalars.program.family import CrossingFamily
from sixpoint.solver.linalg.kernel import Matrices
from sixpoint.solver.parallel.mpi import current_team
from sixpoint.solver.sdp.problem import Point
from sixpoint.solver.sdp.terms import Terms


def three_fields(shift):
    fields = [Field("phi", 0.52 + shift, "V"), Field("s", "1.6", "S"), Field("t", "1.21", "T")]
    gaps = [Above(3, "S"), Above(3, "V"), Above(3, "T"), Above(3 - shift, "[4]")]
    ope = {("phi", "phi", "s"): 1, ("phi", "phi", "t"): 2 + shift, ("t", "t", "s"): 2}
    ope |= {("t", "t", "t"): 4, ("s", "s", "s"): 1}
    return Statement(3, fields, [*gaps, Externals(ope), StressTensor()], group="O3")


def one_field(shift):
    return Statement(2, [Field("phi", Fraction(1, 8) + shift)], [Above(1 + shift)])


@pytest.mark.parametrize(
    ("statements", "truncation"),
    [
        (one_field, Truncation(3, spins="0:4,inf")),
        (lambda shift: ising(0.52 + shift, 1.41 - shift), Truncation(5, spins="0:5,60")),
        (three_fields, Truncation(3, kappa=4, spins="0:3,inf")),
    ],
)
def test_the_terms_are_those_of_the_whole_program(statements, truncation):
    like, moved, rng = statements(0), statements(Fraction(1, 128)), random.Random(1)
    family = CrossingFamily(like, truncation, navigator_of(like), current_team())
    sdp = family.sdp(moved)

    def generic(shapes):
        entries = [fmpq(rng.randint(-99, 99), 37) for rows, _ in shapes for _ in range(rows)]
        return Matrices.of(shapes, entries, sdp.precision)

    y = generic(sdp.b.shapes)  # It comes first, so that all ranks have the same.
    point = Point(generic(sdp.c.shapes), sdp.identity, y, sdp.identity)
    found, expected = family.terms(moved, point), Terms.of(sdp, point)
    error, allowed = found.since(expected), fmpq(1, 2 ** (sdp.precision - 16))
    assert abs(error.value) < allowed * abs(expected.value)
    assert sdp.max_abs(error.by_x) < allowed * sdp.max_abs(expected.by_x)
    assert error.by_y.max_abs() < allowed * expected.by_y.max_abs()


@needs_mpi
@pytest.mark.slow
def test_so_they_are_on_ranks_that_lack_some_kinds_of_block():
    quietly = "-n0", "-q", "-p", "no:cacheprovider"
    done = on_ranks(6, "-m", "pytest", *quietly, __file__, "-k", "whole_program")
    assert (done.returncode, done.stdout.count("3 passed")) == (0, 6), done.stdout
