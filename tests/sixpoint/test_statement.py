import pickle
from fractions import Fraction

import pytest
from flint import fmpq

from sixpoint import Above, At, Banded, F0Squared, InputError, Squares, Statement, optimum


def test_a_statement_is_exact_and_does_not_depend_on_how_it_is_written():
    statement = Statement(0.1, [Above("2h+1"), At("3h"), At(Fraction(1, 2))])
    assert (statement.gap, statement.isolated) == (fmpq(6, 5), (fmpq(3, 10), fmpq(1, 2)))
    same = Statement("1/10", (At(0.3), At("0.5"), Above(1.2)))
    assert {statement} == {same} == {pickle.loads(pickle.dumps(statement))}
    assert repr(statement) == "Statement(0.1, [At(0.3), At(0.5), Above(1.2)])"


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Statement(0, [Above(1)]), "h must be positive"),
        (lambda: Statement(1, []), "one Above"),
        (lambda: Statement(1, [Above(1), Above(2)]), "one Above"),
        (lambda: Statement(1, [Above(1), 0.5]), "one Above"),
        (lambda: Statement(1, [Above("2h-3")]), "gap must be positive"),
        (lambda: Statement(1, [At(0), Above(3)]), "isolated must be positive"),
        (lambda: Statement(1, [*map(At, range(1, 99)), Above(99)]), "at most 32"),
        (lambda: Banded(2.5), "whole number"),
        (lambda: Banded(None), "Lambda"),
        (lambda: Banded(2, x_matrices="some"), "all or fewer"),
        (lambda: Squares(2, head=0), "head"),
        (lambda: Squares(2, prec=1), "precision"),
    ],
)
def test_what_makes_no_sense_is_refused_when_it_is_made(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize(
    ("spectrum", "correlator", "objective", "message"),
    [
        ([Above(3)], None, F0Squared(3), "needs a correlator"),
        ([Above(3)], "boson", F0Squared(2), "no operator of dimension 2"),
        ([At(3), Above(3)], "boson", F0Squared(3, lower=True), "needs a gap above"),
    ],
)
def test_an_objective_must_fit_its_statement(spectrum, correlator, objective, message):
    with pytest.raises(InputError, match=message):
        optimum(Statement(1, spectrum, correlator), objective, Squares())
