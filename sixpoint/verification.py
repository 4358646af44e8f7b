"""The checker of certificates. docs/theory/certificates.md has the argument.

This one file is all that a referee has to trust, beside FLINT's arithmetic. It imports nothing
from the rest of the package, and so repeats a few of its formulas on purpose.
"""

import gzip
import json
import operator
import os
import re
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import reduce
from itertools import combinations_with_replacement, pairwise, product
from math import factorial, prod
from pathlib import Path
from typing import Any, NamedTuple

from flint import (
    arb,
    arb_mat,
    arb_series,
    ctx,
    fmpq,
    fmpq_mat,
    fmpq_mpoly,
    fmpq_mpoly_ctx,
    fmpq_poly,
    fmpz,
    fmpz_poly,
)

FORMAT, VERSION = "sixpoint gap certificate", 2
MAX_DEGREE, MAX_HEAD, MAX_DEPTH, MAX_BYTES = 20, 100, 100, 10**9
_MAX_SPLITS, _MAX_TERMS = 20_000, 2**15

Triple = tuple[int, int, int]
Formula = Any  # a number, "chi", "h", "pi", or a tuple (operation, argument, …)
FUNCTIONS = ("sqrt", "exp", "log", "sin", "cos", "tan", "asin", "acos", "atan")
ARITHMETIC: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
}

# A banded form Σ_n w_n Σ_k c_k(Δ, n) F_n F_{n+k} is held as the polynomial Σ_k c_k(Δ, n) z^k.
_FORMS = fmpq_mpoly_ctx.get(("z", "Delta", "n"), "lex")
_Z, _DELTA, _N = _FORMS.gens()
_ZERO = _FORMS.constant(0)


class CertificateError(ValueError):
    """The file cannot be read as a certificate, so it is neither valid nor invalid."""


class Move(NamedTuple):
    """Moves Δ^a m^b·w_m F_m F_{m+k−j} from block m to block m − j, at one `level` m or at all."""

    j: int
    k: int
    a: int
    b: int
    level: int | None = None


@dataclass(frozen=True)
class Isolated:
    """Why α is positive at one dimension: `moves`, or squares whose factor is m − `head`."""

    Delta: fmpq
    head: int = 0
    squares: Sequence[fmpq_mat] = ()
    gap_squares: Sequence[fmpq_mat] = ()
    moves: Mapping[Move, fmpq] | None = None


class Estimate(NamedTuple):
    """An approximate four-point function, for which α(h)[F^φ] ≥ `least` is taken on trust."""

    name: str
    least: fmpq


class Objective(NamedTuple):
    """The sum of F₀(1/3)² at the dimension `Delta` is at most, or if `lower` at least, `bound`."""

    Delta: fmpq
    lower: bool
    bound: fmpq


@dataclass(frozen=True)
class Certificate:
    """The claim α − t·1 = Σ_q σ(squares[q]) + (Δ − gap) Σ_q σ(gap_squares[q]), at a level.

    With `moves`, the claim is instead that they make α − t·1 a sum of positive blocks.
    """

    h: fmpq
    Lambda: int
    level: int
    gap: fmpq
    t: fmpq
    functional: Mapping[Triple, fmpq] = field(repr=False)
    squares: Sequence[fmpq_mat] = field(default=(), repr=False)
    gap_squares: Sequence[fmpq_mat] = field(default=(), repr=False)
    moves: Mapping[Move, fmpq] | None = field(default=None, repr=False)
    isolated: Sequence[Isolated] = field(default=(), repr=False)
    correlator: Formula | Estimate | None = field(default=None, repr=False)
    objective: Objective | None = field(default=None, repr=False)


@dataclass(frozen=True)
class Verification:
    """If `valid`, the `statement` that is proved; if not, the `reason` why the proof fails."""

    valid: bool
    statement: str | None
    reason: str | None
    certificate: Certificate = field(repr=False)


def verify(certificate: Certificate | str | os.PathLike[str]) -> Verification:
    """Check a certificate, or the file that holds one, in exact and ball arithmetic."""
    if not isinstance(certificate, Certificate):
        certificate = read_certificate(certificate)
    if reason := next(_flaws(certificate), None):
        return Verification(False, None, reason, certificate)
    return Verification(True, _theorem(certificate), None, certificate)


def _theorem(c: Certificate) -> str:
    given = "without the identity in φ × φ"
    if isinstance(c.correlator, Estimate):
        given = (
            f"with a four-point function for which α(h)[F^φ] ≥ {spell(c.correlator.least)} "
            f"(estimated from {c.correlator.name!r}, and not checked here)"
        )
    elif c.correlator is not None:
        given = f"with the four-point function g = {spell_formula(c.correlator)}"
    setting = f"In every unitary solution of six-point crossing with h = {spell(c.h)}, and {given}"
    others = ["φ"] * (c.correlator is not None)
    if dimensions := ", ".join(dict.fromkeys(spell(part.Delta) for part in c.isolated)):
        others.append(f"any operators of dimension {dimensions}")
    besides, gap = " and ".join(others), spell(c.gap)
    if c.objective is None or (c.objective.bound < 0 and not c.objective.lower):
        aside = f", besides {besides}," if besides else ""
        return (
            f"{setting}, the product φ × φ × φ contains{aside} an operator of dimension Δ < {gap}."
        )
    Delta, lower, bound = c.objective
    return (
        f"{setting}, if φ × φ × φ contains only Δ ≥ {gap} besides {besides}, then the operators "
        f"of dimension {spell(Delta)} have Σ F₀(1/3)² {'≥' if lower else '≤'} {spell(bound)}."
    )


def _flaws(c: Certificate) -> Iterator[str]:
    """The steps of the proof that fail. Only the first is asked for."""
    dimensions = [part.Delta for part in c.isolated]
    for name, value in ("h", c.h), ("the gap", c.gap), *(("a dimension", x) for x in dimensions):
        if value <= 0:
            yield f"{name} is not positive"
    if c.t < 0 or (c.t == 0 and c.correlator is None):
        yield "t is not positive"
    if c.objective and (c.correlator is None or c.objective.Delta not in dimensions):
        yield "a bound on F₀² needs a four-point function, and an isolated dimension"
    if not _is_crossing(c.functional, c.h, c.Lambda):
        yield "the functional is not a combination of derivatives of the crossing equation"

    form = _functional_form(c.functional, c.h) - c.t
    sign = -1 if c.objective and c.objective.lower else 1
    parts: list[Certificate | Isolated] = [c, *c.isolated]
    for part in parts:
        at = part.Delta if isinstance(part, Isolated) else None
        corner = sign if c.objective and c.objective.Delta == at else 0
        check = _square_flaws if part.moves is None else _block_flaws
        for flaw in check(c, part, form, corner):
            yield flaw if at is None else f"at Δ = {spell(at)}, {flaw}"

    if c.correlator is None:
        return
    with ctx.workprec(512):
        exchange = exchange_value(c)
        if c.objective is None and not exchange > 0:
            yield "the functional is not positive on φ exchange"
        if c.objective and not sign * c.objective.bound >= -exchange * arb(3) ** (
            c.objective.Delta - c.h
        ):
            yield "the bound is stronger than φ exchange allows"


def _is_crossing(functional: Mapping[Triple, fmpq], h: fmpq, Lambda: int) -> bool:
    """Whether Σ f_pqr θ₁^p θ₂^q θ₃^r G is a sum of Taylor coefficients of the crossing equation.

    With χ_i = exp(x_i)/3, θ_i is ∂/∂x_i, and crossing is G(x₁, x₂, x₃) = ratio · G(x₂, x₃, x₄).
    """
    ring = fmpq_mpoly_ctx.get(("order", "x1", "x2", "x3"), "lex")
    order, *variables = ring.gens()
    x1, x2, x3 = (order * x for x in variables)

    def times(*factors: fmpq_mpoly) -> fmpq_mpoly:
        result = ring.constant(1)
        for factor in factors:
            result = result * factor % order ** (Lambda + 1)
        return result

    def exp(x: fmpq_mpoly) -> fmpq_mpoly:
        return sum((times(*[x] * k) / factorial(k) for k in range(Lambda + 1)), 0 * x)

    def log(x: fmpq_mpoly) -> fmpq_mpoly:
        return sum((-times(*[1 - x] * k) / k for k in range(1, Lambda + 1)), 0 * x)

    # χ₄ = S/(χ₁ + χ₂ − 1), ratio = (χ₁²χ₂χ₃/S²)^h, S = χ₁ + χ₂ + χ₃ − χ₁χ₃ − 1, −1/9 at x = 0.
    chi1, chi2, chi3 = exp(x1) / 3, exp(x2) / 3, exp(x3) / 3
    log_s = log(-9 * (chi1 + chi2 + chi3 - chi1 * chi3 - 1))
    x4 = log_s - log(-3 * (chi1 + chi2 - 1))
    ratio = exp(h * (2 * x1 + x2 + x3 - 2 * log_s))
    crossed = [times(ratio, *[x4] * r) for r in range(Lambda + 1)]

    triples = [t for t in product(range(Lambda + 1), repeat=3) if sum(t) <= Lambda]
    # The series that multiplies θ₁^p θ₂^q θ₃^r G, which is the same number with p and r swapped.
    series = {(p, q, r): 0 * order for p, q, r in triples if p <= r}
    for p, q, r in triples:
        term = x1**p * x2**q * x3**r - times(x2**p * x3**q, crossed[r])
        series[min(p, r), q, max(p, r)] += term / prod(map(factorial, (p, q, r)))
    rows = [[s[(sum(abc), *abc)] for s in series.values()] for abc in triples]
    claimed = [functional.get(pqr, fmpq(0)) for pqr in series]
    in_range = functional.keys() <= series.keys()
    return in_range and fmpq_mat([*rows, claimed]).rank() == fmpq_mat(rows).rank()


def _functional_form(functional: Mapping[Triple, fmpq], h: fmpq) -> fmpq_mpoly:
    """The form Σ f_pqr Σ_m w_m (Δ + m)^q (θ^p F_m)(θ^r F_m)."""
    # theta[p][i] is the coefficient of F_{m+i} in θ^p F_m, with m written as n.
    theta = [[_ZERO + 1]]
    for _ in range(max((r for _, _, r in functional), default=0)):
        # θF_m = F_{m+1} − (Δ + m − h) F_m
        pairs = enumerate(zip([_ZERO, *theta[-1]], [*theta[-1], _ZERO], strict=True))
        theta.append([below - (_DELTA + _N + i - h) * same for i, (below, same) in pairs])
    form = _ZERO
    for (p, q, r), f in functional.items():
        for (i, left), (j, right) in product(enumerate(theta[p]), enumerate(theta[r])):
            low = min(i, j)  # F_{m+i} F_{m+j} lies at level n = m + low
            term = ((_DELTA + _N) ** q * left * right).compose(_Z, _DELTA, _N - low)
            weight = 3**low * _falling(_N, low) * _falling(_N + 2 * _DELTA - 1, low)  # w_m/w_n
            form += f * weight * term * _Z ** abs(i - j)
    return form


def _falling(x: fmpq_mpoly, k: int) -> fmpq_mpoly:
    """x^[k] = x (x − 1) … (x − k + 1), and 1 for k ≤ 0."""
    return prod((x - a for a in range(k)), start=_FORMS.constant(1))


# Positivity by sums of squares.


def _square_flaws(
    c: Certificate, part: Certificate | Isolated, form: fmpq_mpoly, corner: int
) -> Iterator[str]:
    """Why `form` is not at least `corner`·F₀² on this part of the spectrum."""
    fixed = part if isinstance(part, Isolated) else None
    degree, base = c.Lambda + 2 * c.level, _N + 2 * _DELTA
    for _ in range(c.level):  # F_n → (n + 2Δ) F_n. The operator z ∂/∂z multiplies band k by k.
        form = base * (base * form + _Z * form.derivative("z"))
    sides = (
        ("squares", part.squares, degree, _ZERO + 1),
        ("gap_squares", part.gap_squares, degree - 1, _N - fixed.head if fixed else _DELTA - c.gap),
    )
    squares = [
        (f"{name}[{q}]", Y, q, _monomials(q, d, bool(fixed)), factor)
        for name, matrices, d, factor in sides
        for q, Y in enumerate(matrices)
    ]
    residual = form - sum(_square_form(*square[1:]) for square in squares)
    if fixed:
        residual = residual.subs({"Delta": fixed.Delta})
    if not residual.is_zero():
        yield f"the sum of squares differs from the functional in band {residual.degrees()[0]}"
    for name, Y, *_ in squares:
        if not _is_semidefinite(Y):
            yield f"the matrix {name} is not positive semidefinite"
    if fixed:  # The factor m − head is negative in the first terms, so they count as a whole.
        head = fmpq_mat(fixed.head + degree + 1, fixed.head + degree + 1)
        head[0, 0] = -corner * (2 * fixed.Delta) ** (2 * c.level)
        for (_, Y, q, monomials, factor), m in product(squares, range(fixed.head)):
            S, point = fmpq_mat(len(monomials), head.ncols()), (fmpq(0), fixed.Delta, fmpq(m))
            for e, (i, _, v) in enumerate(monomials):
                if m + i >= 0:
                    S[e, m + i] = (_N**v * _ladder(q, i))(*point)
            weight = 3**m * factorial(m) * _falling(_N + 2 * _DELTA + q - 1, m + q)(*point)
            head += S.transpose() * Y * S * (factor(*point) / weight)
        if not _is_semidefinite(head):
            yield "the first terms of the sum of squares are not positive semidefinite"


def _monomials(q: int, d: int, isolated: bool) -> list[Triple]:
    """The (i, u, v) that label the rows of a matrix of charge q and degree d, in order."""
    candidates = product(range(-d, d + 1), range(1 if isolated else d + 1), range(d + 1))
    return [(i, u, v) for i, u, v in candidates if abs(i) + abs(i - q) + 2 * (u + v) <= d]


def _ladder(q: int, i: int) -> fmpq_mpoly:
    """m^[−i] (m + 2Δ + q − 1)^[q − i], with m written as n."""
    return _falling(_N, -i) * _falling(_N + 2 * _DELTA + q - 1, q - i)


def _square_form(Y: fmpq_mat, q: int, monomials: list[Triple], factor: fmpq_mpoly) -> fmpq_mpoly:
    """Σ_m factor(Δ, m) Σ_ef Y_ef (S_e F)_m (S_f F)_m / (3^m m! (2Δ)_{m+q}), where for e = (i, u, v)

    (S_e F)_m = Δ^u m^v m^[−i] (m + 2Δ + q − 1)^[q − i] F_{m+i}.
    """
    sums: dict[tuple[int, int], fmpq_mpoly] = {}
    for (e, (i, u, v)), (f, (j, u2, v2)) in product(enumerate(monomials), repeat=2):
        i, j = sorted((i, j))  # F_{m+i} F_{m+j} lies at level n = m + i
        sums[i, j] = sums.get((i, j), 0) + Y[e, f] * _DELTA ** (u + u2) * _N ** (v + v2)
    form = _ZERO
    for (i, j), total in sums.items():
        left = fmpq(3) ** i * _falling(_N, i) * _falling(_N + 2 * _DELTA - 1, i - q)
        right = (total * factor * _ladder(q, j)).compose(_Z, _DELTA, _N - i)
        form += left * right * _Z ** (j - i)
    return form


def _is_semidefinite(Y: fmpq_mat) -> bool:
    """det(x + Y) has real roots, and none of them is positive if no coefficient is negative."""
    return Y.transpose() == Y and all(a >= 0 for a in (-Y).charpoly().coeffs())


# Positivity by blocks.


def _block_flaws(
    c: Certificate, part: Certificate | Isolated, form: fmpq_mpoly, corner: int
) -> Iterator[str]:
    """As `_square_flaws`. Block n is a form in F_n … F_{n+Λ}, and the blocks sum to `form`."""
    size, r, bands = c.Lambda + 1, (c.Lambda + 1) // 2, _by_power_of_z(form)
    lowest, x = (part.Delta, _ZERO) if isinstance(part, Isolated) else (c.gap, _DELTA)
    moves: dict[tuple[int, int, int | None], fmpq_mpoly] = defaultdict(lambda: _ZERO)
    for (j, k, a, b, level), amount in (part.moves or {}).items():
        moves[j, k, level] += amount * _DELTA**a * _N**b
    regular = max([c.Lambda, *(level + 1 for _, _, level in moves if level is not None)])

    def entry(j: int, k: int, n: int | None) -> fmpq_mpoly:
        """Of block n, or of every regular block, with row i times Π_{l < max(i, r)} steps[l]."""

        def moved(j: int, k: int, up: int) -> fmpq_mpoly:
            own = _ZERO if n is None else moves[j, k, n + up]
            return (moves[j, k, None] + own).compose(_Z, _DELTA, _N + up)

        rows = range(1, size - k if n is None else min(size - k, n + 1))
        amount = moved(j, k, j) if j else bands[k] - sum(moved(i, i + k, 0) for i in rows)
        amount -= corner if (j, k, n) == (0, 0, 0) else 0
        steps = [(2 * _DELTA + _N + i) * (_N + 1 + i) for i in range(min(j, r), max(k, r))]
        scaled: fmpq_mpoly = prod(steps, start=amount) / (3**j * (1 if j == k else 2))
        return scaled

    # With u = 1/n and y = (Δ − lowest)/n, a power of u for each row leaves a polynomial.
    upper, family = list(combinations_with_replacement(range(size), 2)), {}
    for j, k in upper:
        degree, terms = c.Lambda + abs(j - r) + abs(k - r), entry(j, k, None).terms()
        in_u = _FORMS.from_dict({(0, a, degree - a - b): v for (_, a, b), v in terms})
        family[j, k] = in_u.compose(_Z, lowest * _N + x, _N)
    top = max(0, *(int(p.degrees()[2]) for p in family.values()))

    def holds_between(first: int, last: int | None) -> bool:
        """Put u = (low + z/first)/(1 + z). It is enough that each power of z has a good block."""
        u, powers = (fmpq(1, last) if last else 0) + _Z / first, {}
        for place, p in family.items():
            homogeneous = _FORMS.from_dict({(top - i, a, i): v for (_, a, i), v in p.terms()})
            powers[place] = _by_power_of_z(homogeneous.compose(1 + _Z, _DELTA, u))
        order = sorted(range(top + 1), key=lambda i: abs(2 * i - top))
        return all(_holds_for_all_x({jk: p[i] for jk, p in powers.items()}) for i in order)

    pending: list[tuple[int, int | None]] = [(regular, None), (0, regular - 1)]
    for _ in range(_MAX_SPLITS):
        first, last = pending.pop()
        if last is not None and (first < regular or last - first <= top):
            for n in range(first, last + 1):
                point = _Z, lowest + x, _ZERO + n
                if not _holds_for_all_x({jk: entry(*jk, n).compose(*point) for jk in upper}):
                    yield f"block {n} is not positive semidefinite"
        elif not holds_between(first, last):
            middle = 2 * first + top if last is None else (first + last) // 2
            pending += [(middle + 1, last), (first, middle)]
        if not pending:
            return
    yield f"the blocks from n = {first} on could not be proved positive"


def _by_power_of_z(form: fmpq_mpoly) -> dict[int, fmpq_mpoly]:
    terms: dict[int, dict[tuple[int, ...], fmpq]] = defaultdict(dict)
    for (k, a, b), value in form.terms():
        terms[int(k)][0, a, b] = value
    return defaultdict(lambda: _ZERO, {k: _FORMS.from_dict(own) for k, own in terms.items()})


def _holds_for_all_x(upper: Mapping[tuple[int, int], fmpq_mpoly]) -> bool:
    """Whether a matrix is positive semidefinite wherever its one variable is ≥ 0.

    Bareiss's elimination gives the leading principal minors. If none is negative, they are all
    positive on a dense set, where Sylvester's criterion applies. A zero pivot needs a zero row.
    """
    exact = {
        jk: fmpq_poly([p[0, a, 0] for a in range(p.degrees()[1] + 1)]) for jk, p in upper.items()
    }
    common = reduce(fmpz.lcm, (p.denom() for p in exact.values()))
    A, previous = {jk: (p * common).numer() for jk, p in exact.items()}, fmpz_poly([1])
    size = max(A)[0] + 1
    for i in range(size):
        if not _is_never_negative(A[i, i]) or (
            not A[i, i] and any(A[i, k] for k in range(i, size))
        ):
            return False
        if A[i, i]:
            for j, k in combinations_with_replacement(range(i + 1, size), 2):
                A[j, k] = (A[i, i] * A[j, k] - A[i, j] * A[i, k]) // previous
            previous = A[i, i]
    return True


def _is_never_negative(p: fmpz_poly) -> bool:
    """On x ≥ 0. Its factors of odd multiplicity must have no root there (Descartes' rule)."""
    if all(a >= 0 for a in p.coeffs()):
        return True
    content, factors = p.factor_squarefree()
    pending = [f if f[0] else f.right_shift(1) for f, power in factors if power % 2]
    for _ in range(_MAX_SPLITS):
        if not pending:
            return bool(content > 0 and p.leading_coefficient() > 0)
        a = pending.pop().coeffs()
        if a[0] * a[-1] <= 0:
            return False
        if any(left != right for left, right in pairwise(x > 0 for x in a if x)):
            # Bring the mean of the roots to 1, and look on either side of it.
            d = len(a) - 1
            k = round((a[0].bit_length() - a[-1].bit_length()) / d)
            a = [x << (k * i if k > 0 else k * (i - d)) for i, x in enumerate(a)]
            pending += [fmpz_poly(half)(fmpz_poly([1, 1])) for half in (a, a[::-1])]
    return False


# The exchange of φ.


def exchange_value(c: Certificate) -> arb:
    """A ball around α(h)[F^φ], or the least value that an `Estimate` gives it."""
    if isinstance(c.correlator, Estimate):
        return arb(c.correlator.least)
    moments = exchange_moments(c.correlator, c.h, c.Lambda)
    terms = _functional_form(c.functional, c.h).subs({"Delta": c.h}).terms()
    with ctx.workprec(_bits(c.h) * 2):
        return sum((value * moments[int(k), int(b)] for (k, _, b), value in terms), arb(0))


def exchange_moments(g: Formula, h: fmpq, Lambda: int) -> arb_mat:
    """Balls around Σ_n w_n n^b F_n F_{n+k} at Δ = h, in row k and column b; infinite on failure.

    Here Σ F_n s^n/n! = g(1/(3 − 3s)). Unitarity gives F_n ≥ 0, so F_n ≤ n! s^−n g(1/(3 − 3s)).
    """
    goal, s, size = _bits(h), fmpq(33, 50), Lambda + 1
    levels, bits = 3 * goal, 2 * goal
    while levels <= _MAX_TERMS and bits <= 16 * goal + 4 * levels:
        with series_precision(bits, levels + size):
            series = evaluate(g, h, 1 / arb_series([3, -3]))
            F = [series[n] * arb.fac_ui(n) for n in range(levels + size)]
            rows, weight = [], arb(1)
            for n in range(levels):
                rows.append([weight * n**b for b in range(size)])
                weight /= 3 * (n + 1) * (2 * h + n)
            sums = arb_mat([[F[n] * F[n + k] for n in range(levels)] for k in range(size)])
            sums *= arb_mat(rows)
            # A bound on every later term, and on the ratio of one such bound to the one before.
            first = weight * levels**Lambda * arb.fac_ui(levels) * arb.fac_ui(levels + Lambda)
            first *= evaluate(g, h, arb_series([1 / (3 - 3 * s)]))[0] ** 2
            first /= arb(s) ** (2 * levels + Lambda)
            ratio = fmpq(levels + 1, levels) ** Lambda / (3 * s**2)
            ratio *= max(fmpq(levels + size) / (levels + 2 * h), fmpq(1))
            allowed = abs(sums[0, 0]).upper() / 2**goal
            if not first.is_finite():
                break
            if not all(x.rad() < max(allowed, abs(x.mid()) / 2**goal) for x in sums.entries()):
                bits *= 2
            elif ratio < 1 and first / (1 - ratio) < allowed:
                tail = arb(0, (first / (1 - ratio)).upper())
                return sums + arb_mat(size, size, [tail] * size**2)
            else:
                levels += levels // 2
    return arb_mat(size, size, [arb("nan")] * size**2)


def _bits(h: fmpq) -> int:
    """φ exchange falls exponentially with h."""
    return 240 + 6 * int(h.floor())


def evaluate(g: Formula, h: fmpq, chi: arb_series) -> arb_series:
    """The formula on a power series in balls. It is not finite where the formula is undefined."""

    def value(node: Formula) -> arb_series:
        if not isinstance(node, tuple):
            leaf: Any = {"h": h, "pi": arb.pi()}.get(node, node)
            return chi if node == "chi" else arb_series([leaf])
        operation, first, *rest = node
        if not rest:
            return getattr(value(first), operation)()  # type: ignore[no-any-return]
        left, right = value(first), value(rest[0])
        whole = right[0].unique_fmpz() if right[0].is_exact() and len(right) <= 1 else None
        if operation == "^" and (whole is None or abs(whole) > 1000):
            return (left.log() * right).exp()
        if operation == "^":
            power = prod([left] * abs(int(whole or 0)), start=chi * 0 + 1)
            return power if right[0] >= 0 else 1 / power
        return ARITHMETIC[operation](left, right)  # type: ignore[no-any-return]

    try:
        return value(g)
    except (ValueError, ZeroDivisionError):
        return arb_series([arb("nan")] * chi.prec)


@contextmanager
def series_precision(bits: int, terms: int) -> Iterator[None]:
    before, ctx.cap = ctx.cap, terms
    try:
        with ctx.workprec(bits):
            yield
    finally:
        ctx.cap = before


# The proof ends here. What follows reads the file and spells numbers.


def read_certificate(path: str | os.PathLike[str]) -> Certificate:
    """The certificate in a file, which may be compressed by gzip. It is not yet verified."""
    try:
        content = Path(path).read_bytes()
        if content.startswith(b"\x1f\x8b"):
            with gzip.open(path) as stream:
                content = stream.read(MAX_BYTES + 1)
        if len(content) > MAX_BYTES:
            raise CertificateError(f"a certificate has at most {MAX_BYTES} bytes")
        # Numbers with a point stay text, so that none passes through a double.
        return _certificate(json.loads(content, parse_float=str, object_pairs_hook=_unique))
    except (OSError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise CertificateError(f"cannot read {path}: {cause}") from None
    except CertificateError as error:
        raise CertificateError(f"{path}: {error}") from None
    except (ValueError, RecursionError) as error:
        raise CertificateError(f"{path}: not a JSON file in UTF-8 or UTF-16: {error}") from None


def spell_formula(g: Formula, binding: int = 0) -> str:
    """The formula as it would be typed, in brackets if it binds less than `binding`."""
    if isinstance(g, str):
        return g
    if not isinstance(g, tuple):
        text = spell(g)
        return f"({text})" if binding and (g < 0 or "/" in text) else text
    if len(g) == 2:
        return f"{g[0]}({spell_formula(g[1])})"
    own = {"+": 1, "-": 1, "*": 2, "/": 2, "^": 3}[g[0]]
    sign = f" {g[0]} " if own == 1 else g[0]
    text = spell_formula(g[1], own + (own == 3)) + sign + spell_formula(g[2], own + 1)
    return f"({text})" if own < binding else text


def spell(value: fmpq) -> str:
    """The exact value, as a decimal if it has one, and otherwise as a fraction."""
    places = value.q.bit_length()
    scaled = value * fmpz(10) ** places
    if scaled.q != 1 or not value:
        return str(value)
    sign, padded = "-" * (value < 0), str(abs(scaled))
    digits = padded.rstrip("0")
    point = len(padded) - places  # the number of digits before the point
    if not -3 <= point <= 20:
        return f"{sign}{digits[0]}.{digits[1:]}".rstrip(".") + f"e{point - 1}"
    digits = "0" * (1 - point) + digits.ljust(point, "0")
    return f"{sign}{digits[: max(point, 1)]}.{digits[max(point, 1) :]}".rstrip(".")


def _certificate(data: Any) -> Certificate:
    if not isinstance(data, dict) or data.get("format") != FORMAT:
        raise CertificateError(f'not a certificate: "format" must be "{FORMAT}"')
    if _integer(data.get("version"), "version", 1, 10**9) > VERSION:
        raise CertificateError(f"format version {data['version']} needs a newer sixpoint")
    Lambda = _integer(data.get("Lambda"), "Lambda", 1, MAX_DEGREE)
    level = _integer(data.get("level"), "level", 0, (MAX_DEGREE - Lambda) // 2)
    h, gap, t = (_number(data.get(key), key) for key in ("h", "gap", "t"))
    functional: dict[Triple, fmpq] = {}
    for place, term in _objects(data.get("functional"), "functional"):
        orders = _list(term.get("theta"), f"{place}.theta", 3)
        p, q, r = (_integer(order, f"{place}.theta", 0, Lambda) for order in orders)
        if p > r or p + q + r > Lambda or (p, q, r) in functional:
            raise CertificateError(f"{place}.theta must be new, with p ≤ r and p + q + r ≤ Lambda")
        functional[p, q, r] = _number(term.get("coefficient"), f"{place}.coefficient")
    isolated = [
        Isolated(
            _number(part.get("Delta"), f"{place}.Delta"),
            _integer(part.get("head", 0), f"{place}.head", 0, MAX_HEAD),
            *_positivity(part, f"{place}.", Lambda, level),
        )
        for place, part in _objects(data.get("isolated", []), "isolated")
    ]
    correlator, objective = data.get("correlator"), data.get("objective")
    if isinstance(correlator, dict):
        least = _number(correlator.get("least"), "correlator.least")
        correlator = Estimate(str(correlator.get("name")), least)
    elif correlator is not None:
        correlator = _formula(correlator)
    if objective is not None:
        if not isinstance(objective, dict) or not isinstance(objective.get("lower"), bool):
            raise CertificateError("objective.lower must be true or false")
        Delta, bound = (
            _number(objective.get(key), f"objective.{key}") for key in ("Delta", "bound")
        )
        objective = Objective(Delta, objective["lower"], bound)
    above = _positivity(data, "", Lambda, level)
    return Certificate(
        h, Lambda, level, gap, t, functional, *above, isolated, correlator, objective
    )


def _positivity(
    data: dict[str, Any], prefix: str, Lambda: int, level: int
) -> tuple[Sequence[fmpq_mat], Sequence[fmpq_mat], dict[Move, fmpq] | None]:
    """The squares, the gap squares and the moves of the continuum, or of an isolated dimension."""
    if "moves" not in data:
        squares, gap_squares = (
            _matrices(data.get(key), prefix + key, Lambda + 2 * level - lower, bool(prefix))
            for lower, key in enumerate(("squares", "gap_squares"))
        )
        return squares, gap_squares, None
    moves: dict[Move, fmpq] = {}
    for place, term in _objects(data["moves"], f"{prefix}moves"):
        j, k, a, b = (
            _integer(number, f"{place}.{key}", 0, Lambda)
            for key in ("entry", "powers")
            for number in _list(term.get(key), f"{place}.{key}", 2)
        )
        at = None if term.get("level") is None else _integer(term["level"], place, j, MAX_HEAD)
        if not 1 <= j <= k or a + b > Lambda - k + j or (j, k, a, b, at) in moves:
            raise CertificateError(f"{place} must be new, with 1 ≤ j ≤ k and a + b ≤ Λ − k + j")
        moves[Move(j, k, a, b, at)] = _number(term.get("coefficient"), f"{place}.coefficient")
    return (), (), moves


def _matrices(data: Any, name: str, d: int, isolated: bool) -> list[fmpq_mat]:
    """One symmetric matrix for each charge, from the rows of its lower triangle."""
    matrices = []
    for q, triangle in enumerate(_list(data, name, d + 1)):
        size = len(_monomials(q, d, isolated))
        rows = _list(triangle, f"{name}[{q}]", size)
        Y = fmpq_mat(size, size)
        for f, e in combinations_with_replacement(range(size), 2):
            place = f"{name}[{q}][{e}]"
            Y[e, f] = Y[f, e] = _number(_list(rows[e], place, e + 1)[f], f"{place}[{f}]")
        matrices.append(Y)
    return matrices


def _formula(data: Any, depth: int = 0) -> Formula:
    if not isinstance(data, list):
        return data if data in ("chi", "h", "pi") else _number(data, "a term of the correlator")
    known = {2: FUNCTIONS, 3: tuple(ARITHMETIC)}.get(len(data), ())
    if not known or data[0] not in known or depth > MAX_DEPTH:
        raise CertificateError(f"correlator: {str(data)[:40]} is not an operation, or is too deep")
    return data[0], *(_formula(argument, depth + 1) for argument in data[1:])


def _objects(value: Any, name: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each item with its place. One that is no object is reported by its first missing key."""
    for index, item in enumerate(_list(value, name)):
        yield f"{name}[{index}]", item if isinstance(item, dict) else {}


def _number(value: Any, place: str) -> fmpq:
    text = str(value).strip() if isinstance(value, str | int) else ""
    if match := re.fullmatch(r"(-?\d+)/(0*[1-9]\d*)", text, re.ASCII):
        return fmpq(fmpz(match[1]), fmpz(match[2]))
    if match := re.fullmatch(r"(-?\d+)(?:\.(\d+))?(?:[eE]([+-]?\d{1,4}))?", text, re.ASCII):
        whole, decimals, exponent = match.groups("")
        return fmpz(whole + decimals) * fmpq(10) ** (int(exponent or 0) - len(decimals))
    raise CertificateError(f'{place} must be a number like "0.25", "25e-2" or "1/4"')


def _integer(value: Any, place: str, least: int, most: int) -> int:
    match = re.fullmatch(r"(\d{1,9})(\.0*)?", str(value).strip(), re.ASCII)
    if not match or not least <= int(match[1]) <= most:
        raise CertificateError(f"{place} must be an integer from {least} to {most}")
    return int(match[1])


def _list(value: Any, place: str, length: int | None = None) -> list[Any]:
    if not isinstance(value, list) or length not in (None, len(value)):
        raise CertificateError(f"{place} must be a list" + f" of length {length}" * bool(length))
    return value


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    # With a repeated key, a reader and the checker might each see a different claim.
    result: dict[str, Any] = {}
    for key, value in pairs:
        if key in result:
            raise CertificateError(f"the key {key[:40]!r} appears twice")
        result[key] = value
    return result
