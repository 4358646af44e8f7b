"""First-order Φ⁴ and Φ⁶ deformations of the free boson in AdS₂ (§4.4), in ball arithmetic.

Corrections are per unit of λ₄N⁴ or λ₆N⁶. Each shares the Gamma function of its anomalous
dimension, so the ratios here are finite even where that has a pole.
"""

from itertools import count

from flint import arb, ctx, fmpq


def anomalous_dimension(h: fmpq, fields: int) -> arb | None:
    """γ of φ² under Φ⁴ (4.25) for 2 `fields`, of φ³ under Φ⁶ (4.16) for 3; None at the pole."""
    if fields * h == fmpq(1, 2):
        return None
    ratio = arb.gamma_fmpq(fields * h - fmpq(1, 2)) / arb.gamma_fmpq(fields * h)
    return arb.pi().sqrt() * ratio / {2: 2, 3: 6}[fields]


def phi4_ope_slope(h: fmpq) -> arb:
    """dC_φφφ²/dΔ_φ²: (4.26) over (4.25), with its poles cancelled by ψ's duplication formula."""
    return (2 * _harmonic(h - 1) - _harmonic(2 * h - 1)) / arb(2).sqrt()


def phi6_ope_slope(h: fmpq) -> arb:
    """dC_φφ²φ³/dΔ_φ³: (4.17) over (4.16), likewise. The H_{3h+3/2} printed there is H_{3h−3/2}."""
    return (_harmonic(h - 1) + _harmonic(2 * h - 1) - _harmonic(3 * h - 1)) * arb(3).sqrt() / 2


def phi4_slope(h: fmpq, z: arb) -> arb:
    """df/dΔ_φ² along Φ⁴, from (4.29)."""
    bracket = 3 * phi4_ope_slope(h) + arb(2).sqrt() * (z * (1 - z)).log()
    return arb(3).sqrt() * z ** arb(2 * h) * bracket


def phi6_slope(h: fmpq, z: arb) -> arb:
    """df/dΔ_φ³ along Φ⁶, from (4.20)."""
    # At a whole h the two towers collide, and their poles cancel. The sum is smooth there.
    offset = fmpq(1, 2 ** (ctx.prec // 3))
    whole = (h + fmpq(1, 2)).floor()
    if whole > 0 and abs(h - whole) < offset / 2:
        h += offset
    # −∂_b ₂F₁(2h, b; 4h; z) at b = 0 is the change of the φ² block with Δ_φ³.
    block_slope = -z / 2 * z.hypgeom([1, 1, arb(2 * h + 1)], [2, arb(4 * h + 1)])
    leading = z ** arb(2 * h) * (arb(2).sqrt() * phi6_ope_slope(h) + arb(6).sqrt() * block_slope)
    towers = _tower(h, (h, h, h, 3 * h), z, first=1) + _tower(h, (h, 3 * h, h, h), z, first=0)
    return leading - towers / arb(6).sqrt()


def slope_of_f0(h: fmpq, slope_of_f: arb, triple_rate: int) -> arb:
    """From f = (1 − χ)^(Δ₃ − h) F₀ at χ = 1/3, along a path with dΔ₃ = `triple_rate`."""
    free_f = arb(6).sqrt() * arb(3) ** arb(-2 * h)
    three_halves = arb(3) / 2
    return three_halves ** arb(2 * h) * (slope_of_f + triple_rate * three_halves.log() * free_f)


def _tower(h: fmpq, external: tuple[fmpq, fmpq, fmpq, fmpq], z: arb, first: int) -> arb:
    """Σ_n a_n G_{Δ₁+Δ₂+2n} of the contact diagram (4.12), over the γ of φ³."""
    total = arb(0)
    for n in count(first):
        a = external[0] + external[1] + 2 * n
        block = z ** arb(a) * z.hypgeom([arb(a), arb(a - 2 * h)], [arb(2 * a)])
        term = _contact_coefficient(external, n) * block
        total += term
        if not total.is_finite() or (
            n > h + 1 and term.abs_upper() <= total.abs_upper() * arb(2) ** -ctx.prec
        ):
            break
    return 6 * arb.gamma_fmpq(3 * h) * total


def _contact_coefficient(external: tuple[fmpq, fmpq, fmpq, fmpq], n: int) -> arb:
    """a_n of (4.13), over √π Γ(ΣΔ/2 − ½)."""
    d1, d2, d3, d4 = external
    half, gamma = fmpq(1, 2), arb.gamma_fmpq
    mean, difference = (d1 + d2) / 2, (d3 - d4) / 2
    top = gamma(n + d1) * gamma(n + d2) * gamma((d3 + d4) / 2 - mean - n)
    top *= gamma(n + mean + difference) * gamma(n + mean - difference)
    top *= arb(mean + (d3 + d4) / 2 - half).rising(n)
    bottom = 2 * arb.fac_ui(n) * gamma(d1) * gamma(d2) * gamma(d3) * gamma(d4)
    bottom *= arb(n + d1 + d2 - half).rising(n) * gamma(2 * n + d1 + d2)
    return (-top if n % 2 else top) / bottom


def _harmonic(x: fmpq) -> arb:
    return arb(x + 1).digamma() + arb.const_euler()
