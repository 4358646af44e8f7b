"""The statements that the commands make."""

from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from typing import Any

from flint import fmpq

from ..solver.errors import InputError
from ..solver.exact import Real, rational
from ..solver.skydiving.space import numbers
from .crossing.groups import Group
from .crossing.statement import Above, Assumption, At, Externals, Field, Statement
from .islands.presolve import SCOUTED_ORDER, scouted
from .islands.search import Island, island
from .program.context import Context
from .program.truncation import Truncation


def one_scalar(d: Real, dimension: Real, group: str = "none", gap: Real | None = None) -> Statement:
    """One scalar, which is a vector under O(N). `gap` is that of the singlet scalars."""
    field = Field("dimension", dimension, "V" if Group.named(group).N > 1 else None)
    return Statement(d, [field], [] if gap is None else [Above(gap)], group)


def ising(
    sigma: Real, epsilon: Real, ope: Real = "symmetric", *, group: str = "Z2", d: Real = 3
) -> Statement:
    """σ is the only relevant odd scalar, or vector of O(N), and ε the only relevant singlet.

    `ope` is "free", "symmetric", which uses λ_σσε = λ_σεσ, or the ratio λ_σσε/λ_εεε.
    """
    symmetry = Group.named(group)
    if symmetry.name == "none":
        raise InputError("group: σ and ε need Z2 or O(N)")
    odd = "odd" if symmetry.name == "Z2" else "V"
    exchanged: Sequence[Assumption] = [Externals()]
    if ope == "free":
        exchanged = [At(epsilon), At(sigma, odd)]
    elif ope != "symmetric":
        try:
            ratio = rational(ope, "ope")
        except InputError:
            raise InputError(
                f"ope: give free, symmetric or a number, not {str(ope)[:40]!r}"
            ) from None
        exchanged = [
            Externals({("sigma", "sigma", "epsilon"): ratio, ("epsilon",) * 3: Fraction(1)})
        ]
    fields = [Field("sigma", sigma, odd), Field("epsilon", epsilon)]
    return Statement(d, fields, [Above(d), Above(d, odd), *exchanged], group)


def ising_island(
    truncation: Truncation | None = None,
    context: Context | None = None,
    *,
    ope: Real = "symmetric",
    group: str = "Z2",
    d: Real = 3,
    start: Sequence[Real] | None = None,
    **options: Any,
) -> Island:
    """`island` for the statements of `ising`, in (Δσ, Δε). The other options are its own.

    With ope="angle", the ratio λ_σσε/λ_εεε is a third parameter. The box lets each dimension's
    distance from unitarity change by a factor of three. With the angle or above Λ = 11, a start
    that is excluded at Λ = 11 is first moved to a point that is not; `approach=None` keeps it.
    """
    exact_d, N = rational(d, "d"), Group.named(group).N
    names, bound = ["sigma", "epsilon", *["ratio"] * (ope == "angle")], exact_d / 2 - 1
    if start is None and exact_d != 3:
        raise InputError("start: give a rough point, since there is a default only for d = 3")
    if start is None:  # Between the Ising model and N = ∞, where the dimensions are 1/2 and 2.
        start = [bound + fmpq(3, 2 * (90 + 10 * N)), 2 - fmpq(3, N + 4), fmpq(1, 2)][: len(names)]
    first = numbers(start, f"start ({', '.join(names)})", len(names))
    fixed = "symmetric" if ope == "angle" else ope

    def family(sigma: Real, epsilon: Real, ratio: Real = fixed) -> Statement:
        return ising(sigma, epsilon, ratio, group=group, d=d)

    family(*first)  # refuses a start below unitarity
    box = [
        (bound + (x - bound) / 3, min(bound + 3 * (x - bound), max(x, exact_d))) for x in first[:2]
    ]
    box += [(x - 1 - abs(x), x + 1 + abs(x)) for x in first[2:]]
    options.setdefault("box", box)
    truncation, context = truncation or Truncation(), context or Context()
    if ope == "angle" or truncation.Lambda > SCOUTED_ORDER:
        approach = partial(scouted, family, first, options["box"], truncation, context)
        options.setdefault("approach", approach)
    return island(family, first, truncation, context, names=names, **options)
