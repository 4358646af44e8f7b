"""The steps of the proof, in their order."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from flint import arb, ctx, fmpq

from . import paper_frame, symmetric_frame
from .bands import WEIGHTS, add_band
from .blocks import block_flaws
from .claims import Certificate, Estimate, Isolated, Region, SymmetricCertificate
from .crossing import is_crossing
from .exchange import NoEnclosure, NotUnitary, enclosed_exchange
from .numbers import spell
from .reading import read_certificate
from .squares import square_flaws
from .theorem import Claim, theorem


@dataclass(frozen=True)
class Verification:
    """If `valid`, the `statement` that is proved; if not, the `reason` why the proof fails."""

    valid: bool
    statement: str | None
    reason: str | None
    certificate: Claim = field(repr=False)


def verify(certificate: Claim | str | os.PathLike[str]) -> Verification:
    """Check a certificate, or the file that holds one, in exact and ball arithmetic."""
    if not isinstance(certificate, Claim):
        certificate = read_certificate(certificate)
    if reason := next(_flaws(certificate), None):
        return Verification(False, None, reason, certificate)
    return Verification(True, theorem(certificate), None, certificate)


def _flaws(c: Claim) -> Iterator[str]:
    """The steps of the proof that fail. Only the first is asked for."""
    yield from _setting_flaws(c)
    if c.d == 2:  # α is then the same on H < K as on H > K, so the spins J ≥ 0 are enough.
        c = replace(c, functional=symmetric_frame.with_parity_image(c.functional))
    if not is_crossing(c.functional, c.dimension, c.d, c.symmetric, c.Lambda):
        yield "the functional is not a combination of derivatives of the crossing equation"
    yield from _paper_flaws(c) if isinstance(c, Certificate) else _symmetric_flaws(c)
    if c.correlator is not None:
        yield from _exchange_flaws(c)


def _setting_flaws(c: Claim) -> Iterator[str]:
    isolated = [(r.Delta, r.spin) for r in c.regions if r.kind == "isolated"]
    continua = [r for r in c.regions if r.kind != "isolated"]
    if c.dimension <= 0:
        yield "the dimension of φ is not positive"
    if c.d == 1 and c.gap <= 0:
        yield "the gap is not positive"
    for Delta, spin in isolated:
        if Delta <= spin:
            yield "a dimension is not " + (f"above its spin, {spin}" if spin else "positive")
    if c.t < 0 or (c.t == 0 and c.correlator is None):
        yield "t is not positive"
    if c.objective and (c.correlator is None or _asked(c) not in isolated):
        yield "a bound on a coefficient needs a four-point function, and an isolated dimension"
    if c.d == 1 and c.symmetric and c.objective:
        yield "in one dimension, a bound on a coefficient needs the paper's frame"

    kinds = sorted((r.spin, r.kind) for r in continua)
    if c.d == 1 and (kinds != [(0, "line")] or any(spin for _, spin in isolated)):
        yield "one dimension has one line, and no spin"
    lines = len(kinds) - 1
    if c.d == 2 and kinds != [*((J, "line") for J in range(lines)), (lines, "wedge")]:
        yield "the regions do not cover every spin: each below the wedge needs one line"
    if not any(c.gap == r.Delta or (r.kind == "wedge" and c.gap == r.twist) for r in continua):
        yield "the gap is not that of any region"


def _paper_flaws(c: Certificate) -> Iterator[str]:
    form = paper_frame.functional_form(c.functional, c.h) - c.t
    parts: list[Certificate | Isolated] = [c, *c.isolated]
    for part, region in zip(parts, c.regions, strict=True):
        corner = _corner(c, region)
        if part.moves is None:
            names = [f"squares[{q}]" for q in range(len(part.squares))]
            names += [f"gap_squares[{q}]" for q in range(len(part.gap_squares))]
            scaled = corner * (2 * region.Delta) ** (2 * c.level)
            flaws = square_flaws(paper_frame.bands(form, c.level), region, 1, scaled, names)
        else:
            flaws = block_flaws(c, part, form, corner)
        yield from (_place(c, region) + flaw for flaw in flaws)


def _symmetric_flaws(c: SymmetricCertificate) -> Iterator[str]:
    form = symmetric_frame.functional_form(c.functional, c.d)
    add_band(form, (0,) * c.d, WEIGHTS.constant(-c.t))
    for region in c.regions:
        names = [f"cones[{index}]" for index in range(len(region.cones))]
        for flaw in square_flaws(form, region, c.d, _corner(c, region), names):
            yield _place(c, region) + flaw


def _exchange_flaws(c: Claim) -> Iterator[str]:
    try:
        exchange = _exchange_value(c)
    except NotUnitary as error:
        yield f"the four-point function is not unitary: {error}"
    except NoEnclosure as error:
        yield str(error)
    if c.objective is None:
        if not exchange > 0:
            yield "the functional is not positive on φ exchange"
        return
    with ctx.workprec(512):
        most = -exchange * arb(3) ** (c.objective.Delta - c.dimension)
        holds = (-c.objective.bound if c.objective.lower else c.objective.bound) >= most
    if not holds:
        yield "the bound is stronger than φ exchange allows"


def _exchange_value(c: Claim) -> arb:
    """A ball around α on φ exchange, or around the least value that an `Estimate` gives it."""
    if isinstance(c.correlator, Estimate):
        with ctx.workprec(512):
            return arb(c.correlator.least)
    if c.symmetric:
        terms = list(c.functional.items())
    else:
        terms = paper_frame.on_exchange(c.functional, c.dimension)
    sums = enclosed_exchange(c.correlator, c.dimension, c.d, c.symmetric, c.Lambda)
    with ctx.workprec(sums.bits):
        return sum((f * sums[orders] for orders, f in terms), arb(0))


def _asked(c: Claim) -> tuple[fmpq, int] | None:
    return c.objective and (c.objective.Delta, c.objective.spin)


def _corner(c: Claim, region: Region) -> int:
    """The multiple of the squared coefficient that α must dominate on the region."""
    if not c.objective or region.kind != "isolated" or _asked(c) != (region.Delta, region.spin):
        return 0
    return -1 if c.objective.lower else 1


def _place(c: Claim, region: Region) -> str:
    spin = f"spin {region.spin}" + " and above" * (region.kind == "wedge")
    if region.kind == "isolated":
        return f"at Δ = {spell(region.Delta)}" + f" and {spin}" * (c.d == 2) + ", "
    return f"at {spin}, " * (c.d == 2)
