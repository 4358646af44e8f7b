"""Families of programs whose navigators are known in closed form, and searches by cold solves."""

from dataclasses import dataclass
from fractions import Fraction as F

import mpmath

from sixpoint.solver.exact import fraction, rational
from sixpoint.solver.formats.build import build_pmp
from sixpoint.solver.pmp.sampled import sampled_sdp
from sixpoint.solver.sdp.interior_point import Reason, optimise
from sixpoint.solver.sdp.settings import Settings
from sixpoint.solver.skydiving import navigator

mp = mpmath.mp.clone()
mp.dps = 40
ONE_THREAD = Settings(threads=1)


def lowest(*polynomials, offset=0):
    """N = offset + Σ_j min over x ≥ 0 of polynomial j, as max Σ y_j with polynomial_j − y_j ≥ 0."""
    count = len(polynomials)
    constraints = [[p, *(-(i == j) for i in range(count))] for j, p in enumerate(polynomials)]
    return build_pmp([offset, *[1] * count], constraints)


def quartic(p):
    """min (x⁴ − 4px) = −3p^(4/3), so N = 1 + p² − 3p^(4/3)."""
    return lowest([1 + p[0] ** 2, -4 * p[0], 0, 0, 1])


def eigenvalue(p):
    """The least eigenvalue of [[a, b], [b, −a]] is −|p|, so N = |p − (1, 2)|² − |p|.

    The matrix is the minimum at x = 1 of a polynomial matrix. N is concave near p = 0.
    """
    a, b = p
    matrix = [[[1 + a, -2, 1], [b]], [[b], [1 - a, -2, 1]]]
    return build_pmp([(a - 1) ** 2 + (b - 2) ** 2, 1], [[matrix, [[-1, 0], [0, -1]]]])


def coupled(p):
    """The parameters enter b, c and B: N = `coupled_navigator`."""
    a, b, c = p
    constraints = [[[a**2, -2 * (a + b), 1], -1, 0], [[c**2, -4 * c, 0, 0, 1], 0, -1 - a**2]]
    return build_pmp([2 * (a - 1) ** 2 + 3 * (b - 1) ** 2 + (c - b) ** 2, F(1, 2), b], constraints)


def coupled_navigator(a, b, c):
    second = (c**2 - 3 * c ** (mp.mpf(4) / 3)) / (1 + a**2)
    bowl = 2 * (a - 1) ** 2 + 3 * (b - 1) ** 2 + (c - b) ** 2
    return bowl + (a**2 - (a + b) ** 2) / 2 + b * second


def two_wells(p):
    """min (x² − 2(p + 3)x) = −(p + 3)², so N = p⁴ − 2p² + p/4: two minima and a hump."""
    (q,) = p
    return lowest([0, -2 * (q + 3), 1], offset=q**4 - q**2 + F(25, 4) * q + 9)


def banana(p):
    """Rosenbrock's valley, N = (1 − a)² + 10(b − a²)² − 1/4, which is not convex."""
    a, b = p
    return lowest(
        [(a + 4) ** 2, -2 * (a + 4), 1], offset=(1 - a) ** 2 + 10 * (b - a**2) ** 2 - F(1, 4)
    )


def kink(p):
    """N = max(p², (p − 2)² + 1) − 3 has a corner at its minimum, p = 5/4."""
    (q,) = p
    return build_pmp([-3, q**2, (q - 2) ** 2 + 1], [[0, 1, 0], [0, 0, 1], [1, -1, -1]])


def stationary(function, guess, direction=None):
    """The goal of a dive, by mpmath's Newton method on the closed form."""

    def conditions(*p):
        slope = [mp.diff(function, p, [int(i == j) for j in range(len(p))]) for i in range(len(p))]
        if direction is None:
            return slope
        parallel = [s * direction[0] - slope[0] * v for s, v in zip(slope, direction, strict=True)]
        return [function(*p), *parallel[1:]]

    return list(mp.findroot(conditions, guess))


@dataclass(frozen=True)
class Case:
    family: object
    start: tuple
    direction: tuple | None
    answer: list

    def error(self, parameters):
        return max(
            abs(float(rational(p) - rational(x)))
            for p, x in zip(parameters, self.answer, strict=True)
        )


def _quartic(p):
    return 1 + p**2 - 3 * p ** (mp.mpf(4) / 3)


def _eigenvalue(a, b):
    return (a - 1) ** 2 + (b - 2) ** 2 - mp.hypot(a, b)


def _two_wells(p):
    return p**4 - 2 * p**2 + p / 4


def _case(family, start, function, guess, direction=None):
    return Case(family, start, direction, stationary(function, guess, direction))


CASES = {
    "1 minimum": Case(quartic, (1,), None, [mp.sqrt(8)]),
    "1 edge": _case(quartic, (3,), _quartic, [5], (1,)),
    "2 minimum": Case(eigenvalue, (2, 1), None, [k + k / mp.sqrt(20) for k in (1, 2)]),
    "2 edge": _case(eigenvalue, (2, 1), _eigenvalue, [3, 2.5], (1, 0)),
    "3 minimum": _case(coupled, (1, 1, 1), coupled_navigator, [1.2, 1.9, 2.2]),
    "3 edge": _case(coupled, (1, 1, 1), coupled_navigator, [2.4, 2.9, 3.9], (1, 1, 1)),
    "wells minimum": _case(two_wells, (F(1, 4),), _two_wells, [1]),
    "wells edge": _case(two_wells, (F(1, 4),), _two_wells, [1.4], (1,)),
    "banana minimum": Case(banana, (-1, 1), None, [1, 1]),
    "banana edge": Case(banana, (-1, 1), (1, 0), [F(3, 2), F(9, 4)]),
    "kink minimum": Case(kink, (3,), None, [F(5, 4)]),
}


def cold_bisection(family, inside, outside, tolerance):
    """The zero between two points, and the factorisations. A solve stops once its sign is known."""

    def sign_is_known(state):
        if ONE_THREAD.is_dual_feasible(state.dual_error) and state.dual_objective > 0:
            return Reason.DUAL_FEASIBLE
        if ONE_THREAD.is_primal_feasible(state.primal_error) and state.primal_objective < 0:
            return Reason.PRIMAL_FEASIBLE
        return None

    count, inside, outside = 0, F(inside), F(outside)
    while abs(outside - inside) > 2 * tolerance:
        middle = (inside + outside) / 2
        sdp, _ = sampled_sdp(family((middle,)), ONE_THREAD.precision, trim=True)
        outcome = optimise(sdp, ONE_THREAD, stop=sign_is_known)
        count += outcome.iterations
        if outcome.reason is Reason.DUAL_FEASIBLE:
            outside = middle
        else:
            inside = middle
    return (inside + outside) / 2, count


def cold_bfgs(family, start, tolerance):
    """The minimum by BFGS with Armijo's backtracking, and the factorisations.

    Each solve goes to a duality gap of `tolerance`, the same as a dive.
    """
    settings, count = Settings(threads=1, duality_gap_threshold=tolerance), 0

    def solve(p):
        nonlocal count
        found = navigator(family, [fraction(rational(x)) for x in p], settings=settings)
        count += found.factorisations
        return mp.convert(found.value), mp.matrix(found.gradient)

    p, one = mp.matrix(start), mp.eye(len(start))
    (value, gradient), inverse = solve(p), None
    while True:
        step = -gradient / (2 * mp.norm(gradient)) if inverse is None else -inverse * gradient
        if mp.norm(step, mp.inf) < float(tolerance):
            return list(p), count
        while (new := solve(p + step))[0] > value + mp.fdot(gradient, step) / 10**4 + 20 * float(
            tolerance
        ):
            step /= 2
        change = new[1] - gradient
        if (curvature := mp.fdot(change, step)) > 0:
            inverse = one * curvature / mp.fdot(change, change) if inverse is None else inverse
            shear = one - step * change.T / curvature
            inverse = shear * inverse * shear.T + step * step.T / curvature
        p, (value, gradient) = p + step, new
