"""The theorem that a valid certificate proves, in words."""

from flint import fmpq

from .claims import Certificate, Estimate, SymmetricCertificate
from .formulas import spell_formula
from .numbers import spell

Claim = Certificate | SymmetricCertificate


def theorem(c: Claim) -> str:
    others = ["φ"] * (c.correlator is not None)
    if points := dict.fromkeys((r.Delta, r.spin) for r in c.regions if r.kind == "isolated"):
        listed = (", " if c.d == 1 else " or ").join(_point(c, *point) for point in points)
        others.append(f"any operators of dimension {listed}")
    besides, gaps = " and ".join(others), _gaps(c)
    if c.objective is None or (c.objective.bound < 0 and not c.objective.lower):
        aside = f", besides {besides}," if besides else ""
        found = ", or ".join(f"{kind} < {spell(gap)}" for kind, gap in gaps)
        claim = f"the product φ × φ × φ contains{aside} {found or 'some other operator'}."
    else:
        Delta, lower, bound, spin = c.objective
        if c.d == 1:
            premise = f"if φ × φ × φ contains only Δ ≥ {spell(gaps[0][1])} besides {besides}"
        else:
            lacks = " or ".join(f"{kind} < {spell(gap)}" for kind, gap in gaps)
            premise = f"if, besides {besides}, φ × φ × φ does not contain {lacks}"
        square = "F₀(1/3)²" if c.d == 1 else "V₁₀²" if spin % 2 else "V₀₀²"
        claim = f"{premise}, then " * bool(gaps) + (
            f"the operators of dimension {_point(c, Delta, spin)} have Σ {square} "
            f"{'≥' if lower else '≤'} {spell(bound)}."
        )
    return " ".join([f"{_setting(c)}, {claim}", *_remarks(c)])


def _setting(c: Claim) -> str:
    given = "without the identity in φ × φ"
    if isinstance(c.correlator, Estimate):
        tower = "V" if c.symmetric else "F"
        given = (
            f"with a four-point function for which α(h)[{tower}^φ] ≥ {spell(c.correlator.least)} "
            f"(estimated from {c.correlator.name!r}, and not checked here)"
        )
    elif c.correlator is not None:
        given = f"with the four-point function g = {spell_formula(c.correlator)}"
    if c.d == 1:
        solution = f"unitary solution of six-point crossing with h = {spell(c.dimension)}"
    else:
        solution = (
            "unitary, parity-invariant solution of six-point crossing in two dimensions, for a "
            f"scalar φ of dimension Delta = {spell(c.dimension)}"
        )
    return f"In every {solution}, and {given}"


def _remarks(c: Claim) -> list[str]:
    remarks = []
    if c.correlator is not None and not isinstance(c.correlator, Estimate):
        remarks.append(
            f"This assumes that g is a sum of powers of {'χ' if c.d == 1 else 'z and z̄'} with "
            "positive coefficients, as unitarity demands; the bound that this puts on the terms "
            "of φ exchange was checked on all that were summed."
        )
    if c.d == 2:
        remarks.append(
            "Operators are primaries of the global conformal group. One with spin counts together "
            "with its parity image, and spin 0 includes pseudoscalars."
        )
    return remarks


def _point(c: Claim, Delta: fmpq, spin: int) -> str:
    return spell(Delta) + f" with spin {spin}" * (c.d == 2)


def _gaps(c: Claim) -> list[tuple[str, fmpq]]:
    """What the regions leave out of the unitary spectrum: each kind of operator, below a number."""
    lines = {r.spin: r.Delta for r in c.regions if r.kind == "line"}
    if c.d == 1:
        return [("an operator of dimension Δ", lines[0])]
    wedge = next(r for r in c.regions if r.kind == "wedge")
    # The largest gaps in twist and in dimension that all spins share are stated once.
    twist = max(fmpq(0), min([wedge.twist, *(gap - J for J, gap in lines.items())]))
    starts = {J: max(gap, J + twist) for J, gap in lines.items()}
    wedge_start = wedge.spin + max(twist, wedge.twist)
    shared = min([*starts.values(), max(wedge.Delta, wedge_start)])
    if shared <= 1 + twist and lines:  # it then says nothing about operators with spin
        shared = twist
    gaps = [("an operator of dimension Δ", shared)] * (shared > twist)
    gaps += [("an operator of twist Δ − J", twist)] * (twist > 0)
    for J in sorted(lines):
        if lines[J] > max(shared, J + twist):
            gaps.append((f"an operator of spin {J} and dimension Δ", lines[J]))
    if wedge.twist > twist:
        gaps.append((f"an operator of spin J ≥ {wedge.spin} and twist Δ − J", wedge.twist))
    if wedge.Delta > max(shared, wedge_start):
        gaps.append((f"an operator of spin J ≥ {wedge.spin} and dimension Δ", wedge.Delta))
    return gaps
