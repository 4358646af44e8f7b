"""Bounds in two dimensions, against a separate prototype in doubles and against exact theories."""

from decimal import Decimal
from fractions import Fraction

import pytest
from places import CHECKOUT

from sixpoint import (
    Above,
    At,
    Banded,
    Context,
    F0Squared,
    InputError,
    SearchInterrupted,
    Squares,
    Statement,
    decide,
    find_edge,
    optimum,
    verify,
)

ONE_THREAD = Context(threads=1)
SLOW, LONG = [pytest.mark.slow], [pytest.mark.slow, pytest.mark.long]
ALL, SCALARS, TWIST = Above(1), Above(1, spin=0), Above(1, twist=True)


def plane(correlator, *spectrum, dimension=None, **options):
    dimension = dimension or ("1/8" if correlator == "ising" else "0.1")
    return Statement(dimension, spectrum, correlator, d=2, **options)


def by_order(table):
    """A case for each figure. Those at Λ = 2 are quick, and those at Λ = 5 take a minute each."""
    return [
        pytest.param(
            name, Lambda, figure, marks=[[], SLOW, SLOW, LONG][Lambda - 2], id=f"{name}-{Lambda}"
        )
        for name, (*_, figures) in table.items()
        for Lambda, figure in enumerate(figures, 2)
        if figure
    ]


# The least excluded gaps at Λ = 2, 3, 4, 5. ">" is a gap that is not excluded, "<" one that is.
GAPS = {
    "scalars": (plane(None, SCALARS), ["0.2000", "0.1869", "0.18419", "0.1818"]),
    "ising": (plane("ising", ALL), ["5.47", "4.79", "3.238", "3.138"]),
    "ising spin 3": (plane("ising", Above(2, spin=0), Above(4, spin=3)), ["", "", ">8", "3.15"]),
    "ising twist": (plane("ising", TWIST), [">4", ">4", "0.519", "<0.23"]),
    "ising scalars": (plane("ising", SCALARS), [">20", ">20", ">20", ">20"]),
    "free": (plane("free", ALL), ["1.53", "1.42", "0.658", "0.56"]),
    "free scalars": (plane("free", SCALARS), [">20", ">20", "0.658"]),
    "free twist": (plane("free", TWIST), ["1.53", "1.36", "0.563", "0.43"]),
    "cosine": (plane("cosine", ALL), ["2.25", "1.92", "1.304", "1.19"]),
    "cosine scalars": (plane("cosine", SCALARS), [">20", ">20", "1.326"]),
    "cosine twist": (plane("cosine", TWIST), ["2.25", "1.90", "0.851"]),
    "ising, real spins from 3": (plane("ising", ALL, discrete_spins=3), ["", "", "3.480"]),
    "ising, real spins from 1": (plane("ising", ALL, discrete_spins=1), ["", "", "3.504"]),
}


def last_place(figure):
    return Fraction(10) ** Decimal(figure).as_tuple().exponent


@pytest.mark.parametrize(("name", "Lambda", "figure"), by_order(GAPS))
def test_the_gaps_agree_with_the_prototype(name, Lambda, figure):
    statement, method = GAPS[name][0], Squares(Lambda)
    if figure[0] in "<>":
        verdict = decide(statement.with_gap(figure[1:]), method, ONE_THREAD).verdict
        assert verdict == ("excluded" if figure[0] == "<" else "not excluded")
        return
    edge, unit = Fraction(figure), last_place(figure)
    near = {"floor": edge - 3 * unit, "start": edge + unit, "tol": 2 * unit / edge}
    answer = find_edge(statement, method, ONE_THREAD, **near)
    assert answer.verdict == "excluded"
    assert answer.bound - answer.not_excluded == unit
    assert abs(answer.bound - edge) <= unit


# The operator, the exact V², and its ranges at Λ = 2, 3, 4, 5. For the free field at Λ = 5 the
# prototype has 5.529 to 6.501. No functional reaches that: the primal objective passes those values
# and ends at 5.526899 and 6.501986, with residuals below 1e-14. α is 1e7 times the objective there.
RANGES = {
    "ising": (
        plane("ising", At("3.125", spin=3), Above("5.125"), discrete_spins=6),
        0.084922,
        [("0", "0.2246"), (), ("0.07488", "0.09036"), ("0.08261", "0.08691")],
    ),
    "free": (
        plane("free", At("0.3"), Above("2.3")),
        6,
        [("1.033", "7.133"), (), ("4.494", "6.853"), ("5.527", "6.502")],
    ),
    "cosine": (
        plane("cosine", At("0.9"), Above("2.1")),
        0.32988,
        [("0", "0.4145"), (), ("0.2476", "0.3786")],
    ),
}


@pytest.mark.parametrize(("name", "Lambda", "figures"), by_order(RANGES))
def test_the_ranges_of_coefficients_agree_with_the_prototype(name, Lambda, figures):
    statement, exact, _ = RANGES[name]
    operator = statement.spectrum[0]
    lower, upper = (
        optimum(
            statement, F0Squared(operator.Delta, side, operator.spin), Squares(Lambda), ONE_THREAD
        ).bound
        for side in (True, False)
    )
    assert lower < exact < upper
    for bound, figure in zip((lower, upper), figures, strict=True):
        assert abs(bound - Fraction(figure)) <= (last_place(figure) if figure != "0" else 0)


def known_theories(x):
    """The strongest statements of each kind that they obey, for φ of the dimension x."""
    yield plane(None, Above(9 * x / 5, spin=0), dimension=x)
    yield plane(None, Above(9 * x / 5, twist=True), dimension=x)
    yield plane(None, At(9 * x / 5), Above(9 * x / 5 + 2), dimension=x)
    yield plane("free", Above(3 * x, twist=True), dimension=x)
    yield plane("free", At(3 * x), Above(3 * x + 2), dimension=x)
    yield plane("cosine", Above(min(9 * x, x + 2)), dimension=x)
    yield plane("cosine", Above(x, twist=True), Above(min(9 * x, x + 4), spin=0), dimension=x)


@pytest.mark.parametrize(
    ("Lambda", "dimension"),
    [
        (2, "0.02"),
        (2, "2"),
        *(pytest.param(2, x, marks=SLOW) for x in ("0.1", "0.25", "0.5", "1")),
        *(pytest.param(3, x, marks=SLOW) for x in ("0.02", "2")),
        *(pytest.param(3, x, marks=LONG) for x in ("0.25", "1")),
        *(pytest.param(4, x, marks=LONG) for x in ("0.02", "0.25", "1", "2")),
    ],
)
def test_known_theories_are_not_excluded(Lambda, dimension):
    for statement in known_theories(Fraction(dimension)):
        answer = decide(statement, Squares(Lambda, head=4), ONE_THREAD)
        assert answer.verdict == "not excluded", statement


@pytest.mark.parametrize(
    "Lambda",
    [2, pytest.param(3, marks=SLOW), pytest.param(4, marks=SLOW), pytest.param(5, marks=LONG)],
)
def test_the_ising_model_is_not_excluded(Lambda):
    spectrum = Above("1/8", twist=True), Above("6.125", spin=0), Above("3.125")
    assert decide(plane("ising", *spectrum), Squares(Lambda), ONE_THREAD).verdict == "not excluded"


@pytest.mark.parametrize(
    ("statement", "Lambda"),
    [
        (plane(None, Above("0.19", spin=0)), 3),
        (plane("free", Above("1.6", twist=True)), 2),
        (plane("free", Above(5), Above(2, twist=True)), 2),
        (plane(None, Above("4.1"), dimension=2), 2),
        (plane("ising", At(7, spin=1), Above(6, spin=2), Above("5.5")), 2),
        pytest.param(plane("free", At(2), Above("1.5")), 3, marks=SLOW),
    ],
)
def test_an_exclusion_has_a_certificate(statement, Lambda, tmp_path):
    path = tmp_path / "proof.json"
    answer = decide(statement, Squares(Lambda, head=3), Context(threads=1, certificate=path))
    proof = verify(path)
    assert (answer.verdict, answer.rigour, proof.valid) == ("excluded", "proved", True)
    assert (proof.certificate.d, proof.certificate.gap) == (2, statement.gap)
    assert {len(orders) for orders in answer.functional} == {6}


@pytest.mark.parametrize(("name", "lower"), [("ising", False), ("free", True)])
def test_a_bound_on_a_coefficient_has_a_certificate(name, lower, tmp_path):
    (statement, exact, _), path = RANGES[name], tmp_path / "proof.json"
    objective = F0Squared(statement.isolated[0], lower, statement.isolated_spins[0])
    answer = optimum(statement, objective, Squares(2), Context(threads=1, certificate=path))
    assert (answer.rigour, verify(path).valid) == ("proved", True)
    assert 0 < answer.certified_bound == answer.bound
    assert (answer.bound < exact) == lower


@pytest.mark.slow
@pytest.mark.long
def test_the_face_of_order_six_keeps_what_order_five_excludes(tmp_path):
    context = Context(threads=1, certificate=tmp_path / "proof.json")
    above, known = (plane(None, Above(gap, spin=0)) for gap in ("0.1819", "0.18"))
    answer = decide(above, Squares(6), context)
    assert (answer.verdict, answer.rigour) == ("excluded", "proved")
    assert verify(context.certificate).valid
    assert decide(known, Squares(6), ONE_THREAD).verdict == "not excluded"


def test_a_gap_at_one_spin_alone_has_no_bound():
    statement = plane("free", Above(3, spin=2), discrete_spins=1)
    answer = find_edge(statement, Squares(2), ONE_THREAD)
    assert (answer.verdict, answer.bound, statement.discrete_spins) == ("undecided", None, 3)
    assert "no bound at this order" in answer.cause


def test_a_search_resumes_and_refuses_the_checkpoint_of_another_question(tmp_path, monkeypatch):
    monkeypatch.setattr("sixpoint.solver.continuation.checkpoint._SECONDS_BETWEEN_SAVES", 0)
    path, steps = tmp_path / "run.ck", []

    def search(statement, progress=None):
        context = Context(threads=1, checkpoint=path, progress=progress)
        return find_edge(statement, Squares(2), context, tol="1e-2")

    def interrupt(message):
        steps.append(message)
        if len(steps) == 12:
            raise KeyboardInterrupt

    with pytest.raises(SearchInterrupted):
        search(plane("free", ALL), interrupt)
    steps.clear()
    assert abs(search(plane("free", ALL), lambda line: steps.append(line)).bound - 1.525) < 0.01
    assert "resuming" in steps[0]
    for other in (
        plane("free", TWIST),
        plane("free", ALL, discrete_spins=2),
        plane("free", SCALARS, ALL),
    ):
        with pytest.raises(InputError, match="is a checkpoint for"):
            search(other)


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda: plane(None, Above(1, spin=-1)), "spin must be a whole number from 0"),
        (lambda: plane(None, At(2, spin=0.5), ALL), "spin must be a whole number"),
        (lambda: plane(None, Above(2, spin=3)), "below the unitarity bound, which is 3"),
        (lambda: plane(None, At(1, spin=2), ALL), "below the unitarity bound, which is 2"),
        (lambda: plane(None, At(2, spin=2), ALL), "conserved current"),
        (lambda: plane(None, Above(3, spin=2, twist=True)), "holds at all spins"),
        (lambda: plane(None, At(1)), "at least one Above"),
        (lambda: plane(None, ALL, discrete_spins=0), "discrete_spins must be"),
        (lambda: Statement(1, [Above(3, spin=2)]), "only with d = 2"),
        (lambda: Statement(1, [TWIST]), "only with d = 2"),
        (lambda: Statement(1, [ALL], d=3), "d must be 1 or 2"),
        (lambda: decide(plane(None, ALL), Banded(2)), "banded method is for one dimension"),
        (lambda: decide(plane(None, ALL), Squares(2, level=1)), "level: .* d = 2"),
        (lambda: decide(plane(None, ALL), Squares(20)), "memory"),
        (lambda: optimum(plane("free", Above(3)), F0Squared(2, spin=1), Squares()), "no operator"),
    ],
)
def test_what_cannot_be_asked_is_refused(ask, words):
    with pytest.raises(InputError, match=words):
        ask()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("gap_Lambda7", ["Δ < 3.12546."]),
        ("gap_Lambda5", ["Δ < 3.138"]),
        ("spin3_Lambda5", ["spin 3", "3.147"]),
        ("upper_Lambda5", ["≤ 0.08690976227"]),
        ("lower_Lambda5", ["≥ 0.082612623"]),
    ],
)
def test_the_published_theorems_about_the_ising_model_hold(name, words):
    proof = verify(CHECKOUT / "data" / "certificates" / f"ising_{name}.json.gz")
    assert proof.valid
    assert all(word in proof.statement for word in words)
