"""The three calls on questions that the package does not define, and on stored solutions."""

import shutil
from dataclasses import replace
from fractions import Fraction as F

import pytest
from flint import fmpq
from places import SAMPLES

from sixpoint import (
    Above,
    At,
    Banded,
    Context,
    F0Squared,
    InputError,
    Rigour,
    SearchInterrupted,
    Squares,
    Statement,
    decide,
    find_edge,
    gap_max,
    optimum,
    scalars,
    spectrum_of,
)
from sixpoint.functionals.banded.positivity import band_pivots
from sixpoint.functionals.derivatives import Functional
from sixpoint.solver.exact import rational
from sixpoint.solver.formats.point_file import read_points, write_points
from sixpoint.solver.linalg.kernel import Matrices

SLOW = pytest.mark.slow
SQUARES, BANDED = Squares(2, head=4), Banded(2)
BOSON = Statement("0.1", [At("3h"), Above("3h+2")], "boson")


def lightest_alone(h, method):
    """A fourth question: how heavy can the lightest operator be, if the others start at 2?"""
    return find_edge(lambda x: Statement(h, [At(x), Above(2)]), method, start="2.1h", tol="1e-2")


@pytest.mark.parametrize("method", [Squares(3, head=4), pytest.param(BANDED, marks=SLOW)])
def test_a_fourth_question_takes_a_few_lines(method):
    answer = lightest_alone("0.1", method)
    assert F("0.18") <= answer.not_excluded < answer.bound <= F("0.19")
    theta = {pqr: rational(f) for pqr, f in answer.functional.items()}
    alpha = Functional(method.Lambda, fmpq(1, 10), theta)
    signs = [band_pivots(alpha, rational(x), 100).status for x in ("0.18", answer.bound, 2, 7)]
    assert signs == ["negative", "positive", "positive", "positive"]
    assert spectrum_of(answer).gap == 2


def test_a_family_may_move_h():
    # At h = 1/x the gap 1 is x·h, and the squares of Λ = 2 exclude exactly the gaps above 2h.
    answer = find_edge(
        lambda x: Statement(1 / x, [Above(1)]), SQUARES, floor=1, start=3, tol="0.07"
    )
    assert answer.not_excluded <= 2 <= answer.bound < F("2.1")


@pytest.mark.parametrize("method", [SQUARES, pytest.param(BANDED, marks=SLOW)])
def test_a_lower_bound_may_be_trivial_or_find_an_exclusion(method):
    trivial = optimum(BOSON.with_gap("0.31"), F0Squared("3h", lower=True), method)
    assert (trivial.verdict, trivial.bound) == ("not excluded", 0)
    assert "no bound at this order" in trivial.caveat
    heavy = Statement("0.1", [At(4), Above(5)], "boson")
    excluded = optimum(heavy, F0Squared(4, lower=True), method)
    assert (excluded.verdict, excluded.bound) == ("excluded", None)


def stop_after(messages):
    counter = iter(range(messages, -1, -1))

    def progress(_):
        if not next(counter):
            raise KeyboardInterrupt

    return progress


CALLS = {
    "decide": lambda *how: decide(Statement("0.1", [At(1), Above("0.2000001")]), *how),
    "edge": lambda *how: find_edge(Statement("0.1", [Above(1)], "boson"), *how, start=1, tol=0.1),
    "upper": lambda *how: optimum(BOSON, F0Squared("3h"), *how),
    "lower": lambda *how: optimum(BOSON, F0Squared("3h", lower=True), *how),
}


@pytest.mark.parametrize("method", [SQUARES, pytest.param(BANDED, marks=SLOW)])
@pytest.mark.parametrize("name", CALLS)
def test_every_call_resumes_from_its_checkpoint(name, method, tmp_path, monkeypatch):
    monkeypatch.setattr("sixpoint.solver.continuation.checkpoint._SECONDS_BETWEEN_SAVES", 0)
    call, path = CALLS[name], tmp_path / "run.ck"
    whole = call(method)
    with pytest.raises(SearchInterrupted) as interruption:
        call(method, Context(checkpoint=path, progress=stop_after(whole.iterations - 3)))
    assert interruption.value.result.verdict == "undecided"
    steps = []
    resumed = call(method, Context(checkpoint=path, progress=steps.append))
    assert resumed.verdict == whole.verdict
    assert abs(resumed.bound / whole.bound - 1) < 1e-8
    assert sum(", step " in step for step in steps) < whole.iterations / 2 + 1
    steps.clear()
    assert call(method, Context(checkpoint=path, progress=steps.append)).bound == resumed.bound
    assert not any(", step " in step for step in steps)


@pytest.mark.parametrize(
    ("statement", "objective", "key"),
    [
        (BOSON.with_gap(2), F0Squared("3h"), "gap"),
        (Statement("0.1", BOSON.spectrum, "fermion"), F0Squared("3h"), "correlator"),
        (Statement("0.1", [At(1), *BOSON.spectrum], "boson"), F0Squared("3h"), "isolated"),
        (BOSON, F0Squared("3h", lower=True), "objective"),
    ],
)
def test_a_checkpoint_of_version_3_is_for_one_question(statement, objective, key, tmp_path):
    path = shutil.copy(SAMPLES / "gap_search_v3.ck", tmp_path)
    method, steps = Squares(1, head=2), []
    with pytest.raises(InputError, match=f"is a checkpoint for {key} = "):
        optimum(statement, objective, method, Context(checkpoint=path))
    stored = optimum(
        BOSON, F0Squared("3h"), method, Context(checkpoint=path, progress=steps.append)
    )
    assert abs(stored.bound / optimum(BOSON, F0Squared("3h"), method).bound - 1) < 1e-10
    assert len(steps) == 1


def zeros(matrices):
    return Matrices.zeros(matrices.shapes, matrices.precision)


DAMAGE = {
    "the zero functional": lambda point: replace(point, y=zeros(point.y), Y=zeros(point.Y)),
    "a true solution, for a higher gap": lambda point: point,
    "the opposite functional": lambda point: replace(point, y=point.y * -1),
}


@pytest.mark.parametrize("method", ["banded", "sos"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_stored_solution_is_not_believed(method, damage, tmp_path):
    path, options = tmp_path / "search.ck", {"Lambda": 1, "method": method, "tol": "0.1"}
    honest = gap_max("0.1", checkpoint=path, **options)
    stored = read_points(path)
    claim = {"probes": [["1/100", "excluded", None]], "best": "1/100", "trail": []}
    write_points(path, stored.header | claim, [DAMAGE[damage](stored.points[-1])])
    assert gap_max("0.1", checkpoint=path, **options).bound == honest.bound > F("0.2")


@pytest.mark.parametrize(
    ("method", "correlator", "rigour"),
    [
        (Banded(1), None, Rigour.PROVED),
        (SQUARES, None, Rigour.NUMERICAL),
        (SQUARES, "boson", Rigour.NUMERICAL),
        (BANDED, "boson", Rigour.PROVED),
    ],
)
def test_the_rigour_of_an_exclusion(method, correlator, rigour):
    answer = decide(Statement("0.1", [Above(5)], correlator), method)
    assert (answer.verdict, answer.rigour) == ("excluded", rigour)


def test_a_context_can_be_used_again():
    context, statement = Context(threads=1), Statement(1, [Above(3)])
    assert decide(statement, SQUARES, context) == decide(statement, SQUARES, context)


FOUR_POINTS = scalars.Statement(3, [scalars.Field("phi", "0.52")], [])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: decide(BOSON, "sos"), r"method: give sixpoint.Banded\(Lambda\) or .*, not 'sos'"),
        (lambda: decide(BOSON, Squares), "not the class Squares itself"),
        (lambda: decide(FOUR_POINTS, SQUARES), "goes to sixpoint.scalars.decide"),
        (lambda: decide("0.1", SQUARES), "statement: give a sixpoint.Statement"),
        (lambda: decide(BOSON, SQUARES, {"threads": 1}), "context: give a sixpoint.Context"),
        (lambda: find_edge(FOUR_POINTS, SQUARES), "family: give a sixpoint.Statement"),
        (lambda: find_edge(lambda x: None, SQUARES), "the result of family: give"),
        (lambda: optimum(BOSON, "3h", SQUARES), "objective: give sixpoint.F0Squared"),
    ],
)
def test_an_argument_of_the_wrong_kind_names_the_right_one(call, message):
    with pytest.raises(InputError, match=message):
        call()
