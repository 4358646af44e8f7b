"""The steps of the proof in their order, and the theorem that they give."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field

from flint import (
    arb,
    ctx,
)

from .blocks import block_flaws
from .claims import Certificate, Estimate, Isolated
from .exchange import exchange_bits, exchange_moments
from .forms import functional_form, is_crossing
from .formulas import spell_formula
from .numbers import spell
from .reading import read_certificate
from .squares import square_flaws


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
    if not is_crossing(c.functional, c.h, c.Lambda):
        yield "the functional is not a combination of derivatives of the crossing equation"

    form = functional_form(c.functional, c.h) - c.t
    sign = -1 if c.objective and c.objective.lower else 1
    parts: list[Certificate | Isolated] = [c, *c.isolated]
    for part in parts:
        at = part.Delta if isinstance(part, Isolated) else None
        corner = sign if c.objective and c.objective.Delta == at else 0
        check = square_flaws if part.moves is None else block_flaws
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


def exchange_value(c: Certificate) -> arb:
    """A ball around α(h)[F^φ], or the least value that an `Estimate` gives it."""
    if isinstance(c.correlator, Estimate):
        return arb(c.correlator.least)
    moments = exchange_moments(c.correlator, c.h, c.Lambda)
    terms = functional_form(c.functional, c.h).subs({"Delta": c.h}).terms()
    with ctx.workprec(exchange_bits(c.h) * 2):
        return sum((value * moments[int(k), int(b)] for (k, _, b), value in terms), arb(0))
