"""Whether a polynomial with integer coefficients is ≥ 0 for all x ≥ 0, decided exactly.

On an interval (a, b), the polynomial p of degree n has the signs of

    q(t) = (1 + t)^n · p((b + a·t)/(1 + t)),    t > 0,

so it is not negative there if no coefficient of q is. Intervals are split until that holds or a
negative value turns up. Without multiple roots this ends (Vincent's theorem). Floating point only
proposes where to split.
"""

from itertools import count, pairwise

from flint import arb, arb_poly, fmpq, fmpq_poly, fmpz, fmpz_poly

from ..exact import decimal, dyadic, log2, rational, working_precision

_SHORT_BITS = 320
_NEWTON_STEPS = 30
_SHIFT = fmpz_poly([1, 1])


def negative_point(polynomial: fmpz_poly) -> fmpq | None:
    """An x ≥ 0 with a short decimal expansion at which the polynomial is negative, if any."""
    if _has_no_negative_coefficient(polynomial):
        return None
    if polynomial[0] < 0:
        return fmpq(0)
    if polynomial.height_bits() > 2 * _SHORT_BITS:
        x = _search(_rounded_down(polynomial))
        if x is None:
            return None
        if polynomial(x) < 0:
            return _shortened(polynomial, x)
    x = _search(polynomial)
    return None if x is None else _shortened(polynomial, x)


def _has_no_negative_coefficient(polynomial: fmpz_poly) -> bool:
    return all(c >= 0 for c in polynomial.coeffs())


def _rounded_down(polynomial: fmpz_poly) -> fmpz_poly:
    """A positive multiple of a polynomial with shorter coefficients, none of them larger."""
    coefficients = polynomial.coeffs()
    drop = max(0, min(c.bit_length() for c in coefficients if c) - _SHORT_BITS)
    return fmpz_poly([c >> drop for c in coefficients])


def odd_part(polynomial: fmpz_poly) -> fmpz_poly:
    """The factors of odd multiplicity other than x. For x > 0 they have the sign of the whole."""
    content, factors = polynomial.factor_squarefree()
    simple = fmpz_poly([1 if content > 0 else -1])
    for factor, multiplicity in factors:
        if multiplicity % 2:
            simple *= factor if factor[0] else factor.right_shift(1)
    return simple


def _search(polynomial: fmpz_poly) -> fmpq | None:
    """An x > 0 at which the polynomial is negative, if any."""
    x = _search_without_multiple_roots(odd_part(polynomial))
    if x is None:
        return None
    nearby = (x + x * dyadic(1, -bits) for bits in count(1))  # x may be a root of an even factor
    return x if polynomial(x) else next(near for near in nearby if polynomial(near) < 0)


def _search_without_multiple_roots(p: fmpz_poly) -> fmpq | None:
    coefficients = p.coeffs()
    if _has_no_negative_coefficient(p):
        return None
    if p.degree() == 0:
        return fmpq(1)
    # Every root lies strictly between these, so the signs at the ends are those beyond them.
    low, high = dyadic(1, -root_bound(coefficients[::-1])), dyadic(1, root_bound(coefficients))
    for end in (low, high):
        if p(end) < 0:
            return end
    pending = [(low, high)]
    while pending:
        low, high = pending.pop()
        q = _on_interval(p, low, high)
        signs = [c > 0 for c in q.coeffs() if c]
        if all(signs):
            continue
        if high > 4 * low:
            middle = dyadic(1, round(log2(low * high) / 2))
        else:
            middle = (low + high) / 2
            changes = sum(a != b for a, b in pairwise(signs))
            if changes == 2 and (dip := _dip(q, low, high)) is not None:
                if p(dip) < 0:
                    return dip
                sides = (_on_interval(p, *side) for side in ((low, dip), (dip, high)))
                if all(map(_has_no_negative_coefficient, sides)):
                    continue
        if p(middle) < 0:
            return middle
        pending += [(middle, high), (low, middle)]
    return None


def root_bound(coefficients: list[fmpz]) -> int:
    """A b ≥ 1 with |root| < 2^b for every root, by Fujiwara's bound. The constant comes first."""
    top, degree = coefficients[-1].bit_length(), len(coefficients) - 1
    sizes = (-((top - 1 - c.bit_length()) // (degree - k)) for k, c in enumerate(coefficients[:-1]))
    return int(max(0, *sizes)) + 1


def _on_interval(p: fmpz_poly, low: fmpq, high: fmpq) -> fmpz_poly:
    """A positive multiple of q."""
    local = fmpq_poly(p)(fmpq_poly([low, high - low])).numer()
    return fmpz_poly(local.coeffs()[::-1])(_SHIFT)


def _dip(q: fmpz_poly, low: fmpq, high: fmpq) -> fmpq | None:
    """The x at the one minimum of q(t)/t^k, where q has the signs + − + and q_k is negative.

    One cut there separates a pair of nearly real roots, where halving takes a step for each bit.
    """
    coefficients = q.coeffs()
    k = next(i for i, c in enumerate(coefficients) if c < 0)
    slope = [(i - k) * c for i, c in enumerate(coefficients)]  # t·q′ − k·q, of signs − +
    with working_precision(q.height_bits() + 64):
        rise = arb_poly([c if c > 0 else 0 for c in slope])
        fall = arb_poly([-c if c < 0 else 0 for c in slope])
        function, d_rise, d_fall = arb_poly(q), rise.derivative(), fall.derivative()
        t = arb(1)
        for _ in range(_NEWTON_STEPS):
            up, down, value = rise(t), fall(t), function(t)
            if value < 0 or 4 * abs(up - down) < value:
                bits = max(0, int(log2(rational(up) / abs(rational(value))))) + 24
                share = rational(dyadic(1, bits) / (1 + t)).floor() * dyadic(1, -bits)
                return low + (high - low) * share if 0 < share < 1 else None
            # Newton's method for log(rise/fall) in log t, with rational forms for log and exp.
            step = (up - down) / (up + down) / (t * (d_rise(t) / up - d_fall(t) / down))
            t = (t * (1 - step) / (1 + step)).mid()
            if not (t.is_finite() and t > 0):
                break
    return None


def _shortened(polynomial: fmpz_poly, x: fmpq) -> fmpq:
    """x with few digits, and the polynomial still negative there."""
    digits = 1
    while polynomial(short := rational(decimal(x, digits))) >= 0:
        digits += 1 + digits // 8
    return short
