"""The checker of gap certificates. docs/certificates.md has the format and the argument.

This file is all that a referee has to trust, beside FLINT's rational arithmetic. It imports
nothing from the rest of the package, and so repeats a few of its formulas on purpose.
"""

import json
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement, product
from math import factorial, prod
from pathlib import Path
from typing import Any

from flint import fmpq, fmpq_mat, fmpq_mpoly, fmpq_mpoly_ctx, fmpz

FORMAT, VERSION = "sixpoint gap certificate", 1
MAX_DEGREE = 20

Triple = tuple[int, int, int]

# A banded form Σ_n w_n Σ_k c_k(Δ, n) F_n F_{n+k} is held as the polynomial Σ_k c_k(Δ, n) z^k.
_FORMS = fmpq_mpoly_ctx.get(("z", "Delta", "n"), "lex")
_Z, _DELTA, _N = _FORMS.gens()


class CertificateError(ValueError):
    """The file cannot be read as a certificate, so it is neither valid nor invalid."""


@dataclass(frozen=True)
class Certificate:
    """The claim α − t·1 = Σ_q σ(squares[q]) + (Δ − gap) Σ_q σ(gap_squares[q]), at a level."""

    h: fmpq
    Lambda: int
    level: int
    gap: fmpq
    t: fmpq
    functional: Mapping[Triple, fmpq]
    squares: Sequence[fmpq_mat]
    gap_squares: Sequence[fmpq_mat]


@dataclass(frozen=True)
class Verification:
    """If `valid`, the `statement` that is proved; if not, the `reason` why the proof fails."""

    valid: bool
    statement: str | None
    reason: str | None
    certificate: Certificate


def verify(certificate: Certificate | str | os.PathLike[str]) -> Verification:
    """Check a certificate, or the file that holds one, in exact arithmetic."""
    if not isinstance(certificate, Certificate):
        certificate = read_certificate(certificate)
    if reason := _flaw(certificate):
        return Verification(False, None, reason, certificate)
    statement = (
        f"In every unitary solution of six-point crossing with h = {spell(certificate.h)}, "
        f"φ × φ × φ contains an operator of dimension Δ < {spell(certificate.gap)}."
    )
    return Verification(True, statement, None, certificate)


def _flaw(c: Certificate) -> str | None:
    """The first step of the proof that fails."""
    for name, value in (("h", c.h), ("the gap", c.gap), ("t", c.t)):
        if value <= 0:
            return f"{name} is not positive"
    if not _is_crossing(c.functional, c.h, c.Lambda):
        return "the functional is not a combination of derivatives of the crossing equation"

    degree = c.Lambda + 2 * c.level
    sides = (
        ("squares", c.squares, degree, _FORMS.constant(1)),
        ("gap_squares", c.gap_squares, degree - 1, _DELTA - c.gap),
    )
    residual = _at_level(_functional_form(c.functional, c.h) - c.t, c.level)
    for _, matrices, d, multiplier in sides:
        for q, Y in enumerate(matrices):
            residual -= multiplier * _square_form(Y, q, d)
    if not residual.is_zero():
        return f"the sum of squares differs from the functional in band {residual.degrees()[0]}"

    for name, matrices, _, _ in sides:
        for q, Y in enumerate(matrices):
            # det(x + Y) has real roots, and none of them is positive if no coefficient is negative.
            if Y.transpose() != Y or any(a < 0 for a in (-Y).charpoly().coeffs()):
                return f"the matrix {name}[{q}] is not positive semidefinite"
    return None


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
    zero = _FORMS.constant(0)
    theta = [[zero + 1]]
    for _ in range(max((r for _, _, r in functional), default=0)):
        # θF_m = F_{m+1} − (Δ + m − h) F_m
        pairs = enumerate(zip([zero, *theta[-1]], [*theta[-1], zero], strict=True))
        theta.append([below - (_DELTA + _N + i - h) * same for i, (below, same) in pairs])
    form = zero
    for (p, q, r), f in functional.items():
        for (i, left), (j, right) in product(enumerate(theta[p]), enumerate(theta[r])):
            low = min(i, j)  # F_{m+i} F_{m+j} lies at level n = m + low
            term = ((_DELTA + _N) ** q * left * right).compose(_Z, _DELTA, _N - low)
            weight = 3**low * _falling(_N, low) * _falling(_N + 2 * _DELTA - 1, low)  # w_m/w_n
            form += f * weight * term * _Z ** abs(i - j)
    return form


def _at_level(form: fmpq_mpoly, level: int) -> fmpq_mpoly:
    """The form after F_n → (n + 2Δ)^level F_n. The operator z ∂/∂z multiplies band k by k."""
    base = _N + 2 * _DELTA
    for _ in range(level):
        form = base * (base * form + _Z * form.derivative("z"))
    return form


def _monomials(q: int, d: int) -> list[Triple]:
    """The (i, u, v) that label the rows of a matrix of charge q and degree d, in order."""
    candidates = product(range(-d, d + 1), range(d + 1), range(d + 1))
    return [(i, u, v) for i, u, v in candidates if abs(i) + abs(i - q) + 2 * (u + v) <= d]


def _square_form(Y: fmpq_mat, q: int, d: int) -> fmpq_mpoly:
    """σ(Y) = Σ_m Σ_ef Y_ef (S_e F)_m (S_f F)_m / (3^m m! (2Δ)_{m+q}), where for e = (i, u, v)

    (S_e F)_m = Δ^u m^v m^[−i] (m + 2Δ + q − 1)^[q − i] F_{m+i}.
    """
    sums: dict[tuple[int, int], fmpq_mpoly] = {}
    for (e, (i, u, v)), (f, (j, u2, v2)) in product(enumerate(_monomials(q, d)), repeat=2):
        i, j = sorted((i, j))  # F_{m+i} F_{m+j} lies at level n = m + i
        sums[i, j] = sums.get((i, j), 0) + Y[e, f] * _DELTA ** (u + u2) * (_N - i) ** (v + v2)
    form = _FORMS.constant(0)
    for (i, j), total in sums.items():
        left = fmpq(3) ** i * _falling(_N, i) * _falling(_N + 2 * _DELTA - 1, i - q)
        right = _falling(_N - i, -j) * _falling(_N - i + 2 * _DELTA + q - 1, q - j)
        form += total * left * right * _Z ** (j - i)
    return form


def _falling(x: fmpq_mpoly, k: int) -> fmpq_mpoly:
    """x^[k] = x (x − 1) … (x − k + 1), and 1 for k ≤ 0."""
    return prod((x - a for a in range(k)), start=_FORMS.constant(1))


# The proof ends here. What follows reads the file and spells numbers.


def read_certificate(path: str | os.PathLike[str]) -> Certificate:
    """The certificate in a file, not yet verified."""
    try:
        # Numbers with a point stay text, so that none passes through a double.
        data = json.loads(Path(path).read_bytes(), parse_float=str, object_pairs_hook=_unique)
        return _certificate(data)
    except OSError as error:
        raise CertificateError(f"cannot read {path}: {error.strerror}") from None
    except CertificateError as error:
        raise CertificateError(f"{path}: {error}") from None
    except (ValueError, RecursionError) as error:
        raise CertificateError(f"{path}: not a JSON file in UTF-8 or UTF-16: {error}") from None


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
    if _integer(data.get("version"), "version", 1, 10**9) != VERSION:
        raise CertificateError(f"format version {data['version']} needs a newer sixpoint")
    Lambda = _integer(data.get("Lambda"), "Lambda", 1, MAX_DEGREE)
    level = _integer(data.get("level"), "level", 0, (MAX_DEGREE - Lambda) // 2)
    h, gap, t = (_number(data.get(key), key) for key in ("h", "gap", "t"))
    functional: dict[Triple, fmpq] = {}
    for index, term in enumerate(_list(data.get("functional"), "functional")):
        place = f"functional[{index}]"
        orders = _list(term.get("theta") if isinstance(term, dict) else None, f"{place}.theta", 3)
        p, q, r = (_integer(order, f"{place}.theta", 0, Lambda) for order in orders)
        if p > r or p + q + r > Lambda or (p, q, r) in functional:
            raise CertificateError(f"{place}.theta must be new, with p ≤ r and p + q + r ≤ Lambda")
        functional[p, q, r] = _number(term.get("coefficient"), f"{place}.coefficient")
    squares = _matrices(data, "squares", Lambda + 2 * level)
    gap_squares = _matrices(data, "gap_squares", Lambda + 2 * level - 1)
    return Certificate(h, Lambda, level, gap, t, functional, squares, gap_squares)


def _matrices(data: dict[str, Any], key: str, d: int) -> list[fmpq_mat]:
    """One symmetric matrix for each charge, from the rows of its lower triangle."""
    matrices = []
    for q, triangle in enumerate(_list(data.get(key), key, d + 1)):
        size = len(_monomials(q, d))
        rows = _list(triangle, f"{key}[{q}]", size)
        Y = fmpq_mat(size, size)
        for f, e in combinations_with_replacement(range(size), 2):
            place = f"{key}[{q}][{e}]"
            Y[e, f] = Y[f, e] = _number(_list(rows[e], place, e + 1)[f], f"{place}[{f}]")
        matrices.append(Y)
    return matrices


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
