"""The exchange of φ itself, enclosed in balls from the formula of the four-point function.

φ has the weight h = Δφ/d in each of the d copies of sl(2). Its tower is given by

    Σ F_n s^n/n!             = g(1/(3 − 3s))                                     (the paper's frame)
    Σ V_n s^n/n!             = (1 − s)^(−2h) g((1 − s)/2)                        (symmetric, d = 1)
    Σ V_nn̄ s^n s̄^n̄/(n! n̄!) = [(1 − s)(1 − s̄)]^(−2h) g((1 − s)/2, (1 − s̄)/2)    (symmetric, d = 2).

A unitary g is a sum of powers with positive coefficients. So on a circle |s| = ρ these are largest
at s = ρ in the paper's frame, and at most (1 − ρ)^(−2Δφ) g((1 + ρ)/2) in the symmetric one.
Cauchy's estimate then bounds every coefficient, and with them the terms that are not summed.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import accumulate
from operator import mul

from flint import arb, arb_mat, arb_series, ctx, fmpq

from .claims import Orders
from .formulas import Formula, coefficients, evaluate, series_precision
from .singularities import singular_point

_MAX_LEVELS = {1: 2**15, 2: 400}
_SHARES_OF_THE_RADIUS = tuple(fmpq(n, 100) for n in (99, 97, 95, 92, 88, 80, 70))
_SPARE_TERMS = 4  # for a division of 0 by 0 to lose


class NotUnitary(ValueError):
    """The formula cannot be the four-point function of a unitary theory."""


class NoEnclosure(ArithmeticError):
    """The sum over the tower is beyond the limits of this code."""


class TowerSums:
    """Σ_m w_m (h + m)^q V_{m+p} V_{m+r} for the orders (p, q, r), and likewise for two copies.

    `tower[n̄][n]` is V_nn̄, and one dimension has one row. The sums stop before m + m̄ = `levels`,
    and are widened by `tail`. They keep the precision at which this object is made.
    """

    def __init__(
        self, tower: Sequence[Sequence[arb]], h: fmpq, Lambda: int, levels: int, tail: arb | int = 0
    ) -> None:
        self._tower, self._levels, self._tail, self.bits = tower, levels, arb(0, tail), ctx.prec
        self._weights = _weights(h, Lambda, levels, self.bits)
        self._sums: dict[tuple[int, int, int, int], arb_mat] = {}

    def __getitem__(self, orders: Orders) -> arb:
        p, q, r, pbar, qbar, rbar = (*orders, 0, 0, 0)[:6]
        shifts = min((p, r, pbar, rbar), (r, p, rbar, pbar))
        with ctx.workprec(self.bits):
            if shifts not in self._sums:
                self._sums[shifts] = self._summed(*shifts)
            total: arb = self._sums[shifts][qbar, q] + self._tail
        return total

    def _summed(self, p: int, r: int, pbar: int, rbar: int) -> arb_mat:
        V, L = self._tower, self._levels
        products = [
            [*map(mul, V[m + pbar][p : p + L - m], V[m + rbar][r : r + L - m]), *[0] * m]
            for m in range(L if len(V) > 1 else 1)
        ]
        sums = arb_mat(products) * self._weights
        return self._weights.transpose() * sums if len(V) > 1 else sums


@lru_cache(maxsize=16)
def enclosed_exchange(
    g: Formula, dimension: fmpq, d: int, symmetric: bool, Lambda: int
) -> TowerSums:
    """Balls around the infinite sums of total order at most Λ, for a unitary g."""
    check_regular(g, dimension, d)
    # φ exchange falls exponentially with the dimension. Two copies cost far more for each bit.
    goal = (240 if d == 1 else 64 + 8 * Lambda) + 6 * int(dimension.floor())
    with series_precision(goal, 1):
        levels, rho, largest, tail = _truncation(g, dimension, d, symmetric, Lambda, goal)
    count = levels + Lambda
    bits = goal + 64 + 2 * count * (d - 1)
    while bits <= 16 * goal + 16 * count:
        with series_precision(bits, count + _SPARE_TERMS):
            rows = _generating_series(g, dimension, d, symmetric, count)
            terms = [(n + nbar, c) for nbar, row in enumerate(rows) for n, c in enumerate(row)]
            limits = list(accumulate([1 / arb(rho)] * count, mul, initial=largest))
            if excess := [n for n, c in terms if abs(c) > limits[n]]:
                raise NotUnitary(
                    f"its Taylor coefficient of order {min(excess)} at the centre exceeds the "
                    "bound that holds for every sum of powers with positive coefficients"
                )
            # In the sums, a coefficient of order n has about the weight 3^(−n/2) < (7/12)^n.
            units = list(accumulate([arb(12) / 7] * count, mul, initial=arb(1)))
            if all(c.rad() < (units[n] + abs(c.mid())) / 2 ** (goal + 16) for n, c in terms):
                factorials = [arb.fac_ui(n) for n in range(count)]
                tower = [
                    [c * factorials[n] * factorials[nbar] for n, c in enumerate(row)]
                    for nbar, row in enumerate(rows)
                ]
                return TowerSums(tower, dimension / d, Lambda, levels, tail)
        bits *= 2
    centre = "χ = 1/3" if not symmetric else "χ = 1/2" if d == 1 else "z = z̄ = 1/2"
    raise NoEnclosure(f"the formula cannot be expanded at {centre}; it may be 0/0 there")


def check_regular(g: Formula, dimension: fmpq, d: int) -> None:
    if (x := singular_point(g, dimension, d)) is not None:
        place = f"{float(x):.6g}" if x < fmpq(999, 1000) else f"1 − {float(1 - x):.6g}"
        raise NotUnitary(f"it is singular or not real at {'χ' if d == 1 else 'z = z̄'} = {place}")


def taylor_rows(
    g: Formula, dimension: fmpq, centre: Sequence[fmpq], step: fmpq, count: int
) -> list[list[arb]]:
    """The coefficient of s^n s̄^n̄ in g(z + step·s, z̄ + step·s̄), at [n̄][n], for n + n̄ < count.

    On the ray s̄ = xs, the coefficient of s^k is a polynomial in x, which `count` rays determine.
    """
    z = arb_series([centre[0], step])
    if len(centre) == 1:
        return [coefficients(evaluate(g, dimension, z), count)]
    slopes = [arb.cos_pi_fmpq(fmpq(2 * j + 1, 2 * count)).mid() for j in range(count)]
    rays = (evaluate(g, dimension, z, arb_series([centre[1], step * x])) for x in slopes)
    values = arb_mat([coefficients(ray, count) for ray in rays])
    powers = arb_mat([list(accumulate([x] * (count - 1), mul, initial=arb(1))) for x in slopes])
    solved = powers.solve(values, nonstop=True).tolist()
    return [row[nbar:] for nbar, row in enumerate(solved)]


def _generating_series(
    g: Formula, dimension: fmpq, d: int, symmetric: bool, count: int
) -> list[list[arb]]:
    if not symmetric:
        return [coefficients(evaluate(g, dimension, 1 / arb_series([3, -3])), count)]
    ratios = "chi" if d == 1 else ("*", "z", "zbar")  # 1 − s is twice the cross-ratio
    prefactor = "^", ("*", fmpq(2**d), ratios), -2 * dimension / d
    return taylor_rows(("*", prefactor, g), dimension, [fmpq(1, 2)] * d, fmpq(-1, 2), count)


def _truncation(
    g: Formula, dimension: fmpq, d: int, symmetric: bool, Lambda: int, goal: int
) -> tuple[int, fmpq, arb, arb]:
    """L, ρ, M with |V_nn̄| ≤ M n! n̄! ρ^(−n−n̄), and a bound on the terms with m + m̄ ≥ L.

    With γ_m = m!/(2h)_m, each of the (k + 1)^(d−1) terms with m + m̄ = k is at most

        M² ((k + Λ + h)/ρ)^Λ (3ρ²)^(−k) max γ_m γ_m̄.

    From k to k + 1, the count, the power and the maximum grow by ((k + 1)/(k − 1))^(Λ+2) at most.
    """
    h, circles = dimension / d, []
    for share in _SHARES_OF_THE_RADIUS:
        rho = share if symmetric else 2 * share / 3
        furthest = arb_series([(1 + rho) / 2 if symmetric else 1 / (3 - 3 * rho)])
        largest = evaluate(g, dimension, *[furthest] * d)[0]
        circles.append((rho, largest * (arb(1 - rho) ** arb(-2 * dimension) if symmetric else 1)))
    L, gamma = 32, [arb(1)]
    while _MAX_LEVELS[d] >= L:
        for m in range(len(gamma), L + 1):
            gamma.append(gamma[-1] * m / (2 * h + m - 1))
        most = gamma[L] if d == 1 else max(x.upper() for x in map(mul, gamma, gamma[::-1]))
        for rho, largest in circles:
            first = largest**2 * arb((L + Lambda + h) / rho) ** Lambda / arb(3 * rho**2) ** L
            ratio = fmpq(L + 1, L - 1) ** (Lambda + 2) / (3 * rho**2)
            if ratio < 1 and (tail := first * (L + 1) ** (d - 1) * most / (1 - ratio)) < (
                fmpq(1, 2**goal)
            ):
                return L, rho, largest, tail.upper()
        L += L // 16
    raise NoEnclosure(
        f"the dimension of φ is too large: its exchange needs over {_MAX_LEVELS[d]} levels"
    )


@lru_cache(maxsize=4)
def _weights(h: fmpq, Lambda: int, levels: int, bits: int) -> arb_mat:
    """w_m (h + m)^q in row m and column q, with w_m = 1/(3^m m! (2h)_m)."""
    rows, weight = [], arb(1)
    for m in range(levels):
        rows.append(list(accumulate([arb(h + m)] * Lambda, mul, initial=weight)))
        weight /= 3 * (m + 1) * (2 * h + m)
    return arb_mat(rows)
