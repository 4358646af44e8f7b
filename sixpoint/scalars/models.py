"""The statements of one scalar, and of σ and ε."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from ..solver.errors import InputError
from ..solver.exact import Real, rational
from .crossing.groups import Group
from .crossing.statement import Above, Assumption, At, Externals, Field, Statement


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
