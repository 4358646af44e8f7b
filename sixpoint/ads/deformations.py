"""`perturbation`: the Φ⁴ and Φ⁶ deformations of the free boson, and the bound's slopes there."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from flint import arb, ctx, fmpq

from ..correlators.limit import Progress
from ..problems.four_point import four_point_max
from ..solver.display import brief
from ..solver.errors import ComputationError
from ..solver.exact import Real, decimal, rational
from ..solver.exports import with_synonyms
from ..text.reals import Mpf, between, mpf, one_at_a_time
from . import witten

MIN_H, MAX_H = fmpq(1, 10**9), fmpq(100)
_PRECISIONS, _GOOD_BITS = (512, 2048, 8192), 110
_STEP = fmpq(1, 1000)  # of the central differences, in units of min(h, 1)


@brief("phi4_slope", "phi6_slope", "bound_phi4_slope", "bound_phi6_slope")
@dataclass(frozen=True)
class Perturbation:
    """First-order data at the free boson, as mpmath numbers with 30 digits.

    Anomalous dimensions and corrections are per unit of λ₄N⁴ or λ₆N⁶. They have a pole, and are
    None, at h = 1/4 for Φ⁴ and at h = 1/6 for Φ⁶. The slopes are their ratios, finite for every h:
    per unit of Δ_φ² along Φ⁴, and of Δ_φ³ along Φ⁶.
    """

    phi4_gamma_phi2: Mpf | None  # (4.25)
    phi4_gamma_phi3: Mpf | None  # (4.27)
    phi4_ope_correction: Mpf | None  # of C_φφφ², (4.26)
    phi4_ope_slope: Mpf
    phi4_slope: Mpf  # of F₀(1/3)
    phi4_f_slope: Mpf  # of f(1/3), (4.30)
    phi6_gamma_phi3: Mpf | None  # (4.16)
    phi6_ope_correction: Mpf | None  # of C_φφ²φ³, (4.17)
    phi6_ope_slope: Mpf
    phi6_slope: Mpf  # of F₀(1/3)
    phi6_f_slope: Mpf  # of f(1/3), (4.22)
    # The same four slopes of the bound, to about 3 digits, if they were asked for.
    bound_phi4_slope: Mpf | None = None
    bound_phi4_f_slope: Mpf | None = None
    bound_phi6_slope: Mpf | None = None
    bound_phi6_f_slope: Mpf | None = None


@with_synonyms
@one_at_a_time
def perturbation(
    h: Real,
    *,
    bound: bool = False,
    Lambda: int = 4,
    method: str = "sos",
    level: int = 0,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Perturbation:
    """The predictions of AdS₂ perturbation theory for ⟨φφφφ³⟩.

    With `bound`, also the slopes of `four_point_max`, which gets the remaining options.
    """
    h = between(h, "h", MIN_H, MAX_H)

    def largest(D1: fmpq, triple: fmpq) -> tuple[arb, arb]:
        result = four_point_max(
            h, D1, triple, Lambda=Lambda, method=method, level=level, threads=threads,
            progress=progress,
        )  # fmt: skip
        if result.bound is None:
            raise ComputationError(
                f"the bound has no slope: D1 = {decimal(D1)}, triple = {decimal(triple)} is "
                f"{result.verdict} ({result.evidence})"
            )
        f0_squared = rational(result.bound) - rational(result.error)
        f_squared = rational(result.f_squared_bound) - rational(result.f_squared_error)
        return arb(f0_squared).sqrt(), arb(f_squared).sqrt()

    numbers = _predictions(h)
    if bound:
        with ctx.workprec(_PRECISIONS[0]):
            numbers |= _bound_slopes(h, largest)
    return Perturbation(**{name: None if x is None else mpf(x) for name, x in numbers.items()})


def _predictions(h: fmpq) -> dict[str, arb | None]:
    for bits in _PRECISIONS:
        with ctx.workprec(bits):
            z = arb(1) / 3
            gamma4, gamma6 = witten.anomalous_dimension(h, 2), witten.anomalous_dimension(h, 3)
            ope4, ope6 = witten.phi4_ope_slope(h), witten.phi6_ope_slope(h)
            slope4, slope6 = witten.phi4_slope(h, z), witten.phi6_slope(h, z)
            if slope6.rel_accuracy_bits() < _GOOD_BITS:
                continue
            return {
                "phi4_gamma_phi2": gamma4,
                "phi4_gamma_phi3": None if gamma4 is None else 3 * gamma4,
                "phi4_ope_correction": None if gamma4 is None else ope4 * gamma4,
                "phi4_ope_slope": ope4,
                "phi4_slope": witten.slope_of_f0(h, slope4, triple_rate=3),
                "phi4_f_slope": slope4,
                "phi6_gamma_phi3": gamma6,
                "phi6_ope_correction": None if gamma6 is None else ope6 * gamma6,
                "phi6_ope_slope": ope6,
                "phi6_slope": witten.slope_of_f0(h, slope6, triple_rate=1),
                "phi6_f_slope": slope6,
            }
    raise ComputationError(f"the Φ⁶ diagram lost all its precision at h = {decimal(h)}")


def _bound_slopes(h: fmpq, largest: Callable[[fmpq, fmpq], tuple[arb, arb]]) -> dict[str, arb]:
    """Central differences of the largest F₀ and f, along each deformation."""
    step, slopes = _STEP * min(h, fmpq(1)), {}
    for name, (d1_rate, triple_rate) in {"phi4": (1, 3), "phi6": (0, 1)}.items():
        ahead, behind = (
            largest(2 * h + d1_rate * s, 3 * h + triple_rate * s) for s in (step, -step)
        )
        slopes[f"bound_{name}_slope"] = (ahead[0] - behind[0]) / (2 * step)
        slopes[f"bound_{name}_f_slope"] = (ahead[1] - behind[1]) / (2 * step)
    return slopes
