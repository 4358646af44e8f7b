import random
import shutil
from functools import cache

import mpmath
import pytest
from flint import arb, ctx, fmpq
from places import SAMPLES

from sixpoint import Context, find_edge
from sixpoint.functionals.banded.positivity import band_pivots
from sixpoint.functionals.derivatives import Functional, basis, combine
from sixpoint.functionals.frames import PAPER
from sixpoint.methods.certificates import write_certificate
from sixpoint.methods.squares.method import Squares
from sixpoint.problems.four_point import four_point_max
from sixpoint.solver.errors import InputError
from sixpoint.solver.exact import rational
from sixpoint.solver.linalg.kernel import Matrices
from sixpoint.solver.parallel.team import Team
from sixpoint.solver.sdp.interior_point import Reason, optimise
from sixpoint.solver.sdp.settings import Settings
from sixpoint.statement import Above, Statement
from sixpoint.verification import verify

H = fmpq(1, 10)
SETTINGS = Settings(threads=1, max_iterations=120, duality_gap_threshold="1e-9")


@cache
class navigator:
    """The program of the plain gap, as a function of that gap."""

    def __init__(self, h, Lambda, level, rational=False):
        method = Squares(Lambda, level).for_proof() if rational else Squares(Lambda, level)
        self.like = Statement(h, [Above(2 * h)])
        self.basis = basis(Lambda, h, method.frame(self.like, None))
        self.program = method.program(self.like, None, method.bits(self.like, None), Team())

    def sdp(self, gap):
        return self.program.sdp(self.like.with_gap(gap))

    def start(self, gap):
        return self.program.start(self.like.with_gap(gap))

    def functional(self, gap, point):
        return combine(self.basis, self.program.check(self.like.with_gap(gap), point).coefficients)

    def certificate(self, gap, point):
        return self.program.certificate(self.like.with_gap(gap), point)


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@cache
def solved(program, gap):
    outcome = optimise(program.sdp(gap), SETTINGS, program.start(gap))
    assert outcome.reason is Reason.OPTIMAL
    return outcome


def margin(program, gap):
    return solved(program, gap).state.dual_objective


def newton_step(program, gap):
    point, step = solved(program, gap).state.point, fmpq(1, 10**20)
    slope = (program.sdp(gap + step).lagrangian(point) - program.sdp(gap).lagrangian(point)) / step
    return gap - margin(program, gap) / slope


def least_eigenvalue(functional, delta, rows=24, corner=0):
    """Of the band matrix less corner·F₀², scaled to a unit diagonal; no sum of squares enters."""
    with mpmath.workdps(40):
        matrix = mpmath.zeros(rows)
        for n in range(rows):
            weight = 1 / (3**n * mpmath.rf(2 * real(delta), n) * mpmath.factorial(n))
            for k, band in enumerate(functional.bands[: rows - n]):
                entry = weight * real(band(delta, fmpq(n))) / (2 if k else 1)
                matrix[n, n + k] = matrix[n + k, n] = entry
        scale = mpmath.diag([abs(matrix[n, n]) ** -0.5 for n in range(rows)])
        matrix[0, 0] -= corner
        return min(mpmath.eigsy(scale * matrix * scale, eigvals_only=True))


def real(value):
    return mpmath.mpf(int(value.p)) / int(value.q)


@pytest.mark.parametrize(
    ("Lambda", "level", "bound"),
    [
        (1, 0, "0.2"),
        (2, 0, "0.2"),
        (3, 0, "0.189236"),
        (4, 0, "0.186113"),
        (2, 1, "0.186302"),
        slow(5, 0, "0.183215"),
        slow(4, 1, "0.185115"),
    ],
)
def test_the_navigator_changes_sign_at_the_known_bound(Lambda, level, bound):
    program, edge = navigator(H, Lambda, level), rational(bound)
    assert margin(program, edge * (1 - fmpq(1, 10**5))) < 0
    assert margin(program, edge * (1 + fmpq(1, 10**5))) > 0


def test_one_newton_step_from_far_away_lands_near_the_bound():
    distance = newton_step(navigator(H, 4, 0), rational("0.188")) - rational("0.186113")
    assert abs(distance) < rational("0.00005")


@pytest.mark.parametrize(("Lambda", "gap"), [(3, "0.188"), slow(6, "0.184")])
def test_a_face_costs_no_more_iterations_than_the_next_order(Lambda, gap):
    on_face, after = (solved(navigator(H, L, 0), rational(gap)) for L in (Lambda, Lambda + 1))
    assert on_face.iterations <= after.iterations


@pytest.mark.parametrize("h", ["0.001", "1", "10", "11", "1000"])
def test_twice_h_is_excluded_and_the_known_solution_is_not(h):
    h = rational(h)
    program = navigator(h, 3, 0)
    assert margin(program, 2 * h) > 0 > margin(program, 9 * h / 5)


@pytest.mark.parametrize(("Lambda", "level"), [(3, 0), (2, 1)])
def test_the_functional_is_positive_above_the_gap_only(Lambda, level):
    program, gap = navigator(H, Lambda, level), rational("0.19")
    functional = program.functional(gap, solved(program, gap).state.point)
    assert all(least_eigenvalue(functional, rational(x)) > 0 for x in ("0.19", "2.2", "30"))
    assert least_eigenvalue(functional, 9 * H / 5) < 0


def test_the_schur_matrix_agrees_with_apply_and_adjoint():
    sdp, rng = navigator(H, 3, 0).sdp(rational("0.19")), random.Random(1)

    def noise(shapes):
        entries = [rng.randint(-9, 9) for rows, columns in shapes for _ in range(rows * columns)]
        return Matrices.of(shapes, entries, sdp.precision)

    A, x = sdp.constraints, noise(sdp.c.shapes)
    left, right = (noise(sdp.identity.shapes).gram() for _ in range(2))
    direct = A.apply((left @ A.adjoint(x) @ right).symmetrised())
    assert (A.schur(left, right) @ x - direct).max_abs() < direct.max_abs() / 10**40


@pytest.mark.parametrize(
    ("h", "Lambda", "level", "gap"),
    [
        ("0.1", 1, 0, "0.2001"),
        ("0.1", 3, 0, "0.19"),
        ("0.1", 2, 1, "0.19"),
        ("1/3", 3, 0, "2/3"),
        ("11", 2, 0, "22.5"),
        slow("0.1", 3, 1, "0.1865"),
        slow("0.1", 6, 0, "0.18309"),
        slow("0.1", 7, 0, "0.181694"),
    ],
)
def test_an_excluded_gap_has_a_certificate(h, Lambda, level, gap, tmp_path):
    program = navigator(rational(h), Lambda, level, rational=True)
    certificate = program.certificate(rational(gap), solved(program, rational(gap)).state.point)
    write_certificate(certificate, tmp_path / "proof.json")
    result = verify(tmp_path / "proof.json")
    assert result.certificate == certificate
    assert f"h = {h}," in result.statement
    assert result.statement.endswith(f"Δ < {gap}.")


def test_a_gap_that_is_not_excluded_has_no_certificate():
    program, allowed, excluded = navigator(H, 3, 0), rational("0.188"), rational("0.19")
    assert program.certificate(allowed, solved(program, allowed).state.point) is None
    assert program.certificate(allowed, solved(program, excluded).state.point) is None


def test_a_gap_above_the_ceiling_gets_a_stronger_certificate():
    program, gap = navigator(H, 2, 0), fmpq(50)
    certificate = program.certificate(gap, solved(program, gap).state.point)
    assert verify(certificate).valid
    assert 2 * H < certificate.gap < gap


@pytest.mark.parametrize(("Lambda", "level"), [(0, 0), (2, -1), (21, 0), (4, 9)])
def test_impossible_sizes_are_refused(Lambda, level):
    with pytest.raises(InputError, match=r"Lambda|level"):
        Squares(Lambda, level)


@pytest.mark.parametrize(
    ("h", "Lambda", "correlator"),
    [("0.7", 3, None), ("0.3", 4, "boson"), slow("0.02", 5, "fermion"), slow("3", 6, None)],
)
def test_both_frames_give_one_bound(h, Lambda, correlator, monkeypatch):
    def search():
        statement = Statement(h, [Above(1)], correlator)
        return find_edge(statement, Squares(Lambda), Context(threads=1), tol="1e-4")

    symmetric = search()
    monkeypatch.setattr(Squares, "frame", lambda *_: PAPER)
    assert symmetric.bound == search().bound
    theta = {pqr: rational(f) for pqr, f in symmetric.functional.items()}
    alpha, bound = Functional(Lambda, rational(h), theta), rational(symmetric.bound)
    lightest = {None: 9 * alpha.h / 5, "boson": 3 * alpha.h, "fermion": 3 * alpha.h + 3}[correlator]
    assert band_pivots(alpha, bound, 200).status == "positive"
    assert band_pivots(alpha, lightest, 200).status == "negative"


@pytest.mark.parametrize(
    ("name", "d", "Lambda", "bound"),
    [
        ("paper_frame", 1, 3, "0.189236"),
        ("symmetric_frame", 1, 3, "0.189236"),
        ("two_dimensions", 2, 1, "0.200001"),
    ],
)
def test_a_stored_search_goes_on_in_its_frame(name, d, Lambda, bound, tmp_path):
    """The first was written by release 0.3.0. Each has an excluded gap, and iterates."""
    path, lines = shutil.copy(SAMPLES / f"gap_search_v3_{name}.ck", tmp_path), []
    context = Context(
        threads=1, checkpoint=path, certificate=tmp_path / "proof.json", progress=lines.append
    )
    answer = find_edge(Statement(H, [Above(1)], d=d), Squares(Lambda), context)
    assert (rational(answer.bound), answer.rigour) == (rational(bound), "proved")
    assert not any("gap 0.200001" in line for line in lines)
    assert sum(", step " in line for line in lines) < 10
    assert ('"version": 2' in (tmp_path / "proof.json").read_text()) == (name == "paper_frame")


BOSON, FERMION = 1, -1


def on_phi(functional, sign):
    """α(h)[F] for F_n = (θ)_n g and g = 1 + (χ/(1 − χ))^2h ± χ^2h, at χ = 1/3."""
    with ctx.workprec(200):
        a = arb(2 * H)
        F = [a.rising(n) * (arb(1.5) ** n / 2**a + sign / 3**a) + (n == 0) for n in range(400)]
        weights = [1 / (3**n * a.rising(n) * arb.fac_ui(n)) for n in range(390)]
        return sum(
            weight * band(H, fmpq(n)) * F[n] * F[n + k]
            for k, band in enumerate(functional.bands)
            for n, weight in enumerate(weights)
        )


def four_point(Lambda, sign, triple, **options):
    """The result, and its functional."""
    D1 = 2 * H + (sign == FERMION)
    result = four_point_max(H, D1, triple, Lambda=Lambda, method="sos", threads=1, **options)
    theta = {pqr: rational(f) for pqr, f in (result.functional or {}).items()}
    return result, Functional(Lambda, H, theta)


@pytest.mark.parametrize(("Lambda", "level"), [(3, 0), (1, 1)])
def test_the_four_point_functional_just_dominates_the_corner(Lambda, level):
    (result, alpha), triple = four_point(Lambda, FERMION, "3.3", level=level), rational("3.3")
    assert result.bound > 18 * 0.01 * 1.2 * 2**-4.4
    assert abs(result.bound / float(on_phi(alpha, FERMION)) / -(3**3.2) - 1) < 1e-14
    assert least_eigenvalue(alpha, triple, corner=1) > 0
    assert least_eigenvalue(alpha, triple, corner=1.05) < 0
    assert least_eigenvalue(alpha, triple + 2) > 0


def test_a_heavy_triple_is_excluded():
    result, alpha = four_point(2, BOSON, "3")
    assert (result.verdict, on_phi(alpha, BOSON) > 0) == ("excluded", True)
    assert least_eigenvalue(alpha, fmpq(3)) > 0


@pytest.mark.parametrize("triple", ["0.19", "0.3"])
def test_a_limit_is_undecided(triple, monkeypatch):
    monkeypatch.setattr("sixpoint.solver.continuation.runner._MAX_STEPS_OF_AN_ATTEMPT", 2)
    result, _ = four_point(2, BOSON, triple)
    assert (result.verdict, result.functional) == ("undecided", None)
    assert "maxIterations" in result.evidence
