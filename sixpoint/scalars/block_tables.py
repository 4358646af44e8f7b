"""Conformal blocks of four scalars in any dimension d ≥ 2, as derivatives at z = z̄ = 1/2."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from flint import fmpq, fmpq_poly

from ..solver.display import brief
from ..solver.errors import InputError
from ..solver.exact import Real, decimal, fraction, rational, working_precision
from ..solver.exports import with_synonyms
from ..solver.pmp.sampling import rounded
from .blocks.diagonal import Order, crossing_radius
from .blocks.poles import poles
from .blocks.tables import polynomial_tables, powers, value_table
from .crossing.groups import Representation
from .crossing.statement import checked_d, checked_dimension, checked_spin
from .crossing.system import Channel
from .program.continua import Continuum, polynomial_reader
from .program.truncation import Truncation

Powers = tuple[int, int]


@brief("d", "spin", "poles", "polynomials")
@dataclass(frozen=True)
class BlockTable:
    """The term s^m t^n of a block is about (12 − 8√2)^Δ · polynomials[m, n] / Π(Δ − pole).

    A polynomial in Δ is its coefficients, the constant first.
    """

    d: Fraction
    spin: int
    poles: tuple[Fraction, ...]
    polynomials: Mapping[Powers, tuple[Fraction, ...]]
    prec: int

    def __call__(self, Delta: Real) -> dict[Powers, Fraction]:
        """The terms at one dimension."""
        exact = rational(Delta, "Delta")
        if fraction(exact) in self.poles:
            raise InputError(f"Delta: the table has a pole at {decimal(exact)}")
        with working_precision(self.prec):
            scale = (4 * crossing_radius()) ** exact
            for pole in self.poles:
                scale /= exact - rational(pole)
            values = {
                key: fmpq_poly(list(map(rational, p)))(exact) for key, p in self.polynomials.items()
            }
            return {key: fraction(rounded(scale * x, self.prec)) for key, x in values.items()}


@with_synonyms
def block_table(
    d: Real,
    spin: int,
    *,
    Lambda: int = 11,
    kappa: int | None = None,
    Delta12: Real = 0,
    Delta34: Real = 0,
    prec: int | None = None,
) -> BlockTable:
    """A block for all Δ, with its poles above the level `kappa` shifted onto the others.

    With z, z̄ = 1/2 + s ± √t, it has the terms s^m t^n with m + 2n ≤ Λ. For every spin, the block
    tends to z^Δ as z = z̄ → 0. `Delta12` and `Delta34` are differences of the external dimensions.
    A scalar keeps its poles for eight more levels.
    """
    order, a, b = _arguments(d, spin, Truncation(Lambda, kappa, None, prec), Delta12, Delta34)
    in_Delta = Continuum(Channel(Representation(), 0), spin, 1, bool(a * b), fmpq(0))
    (numbers,) = (
        polynomial_reader(order, in_Delta).rows @ polynomial_tables(order, a, b, [spin])
    ).entries()
    keys, roots = powers(Lambda), poles(order, spin, bool(a * b))
    polynomials = {
        (m, n): tuple(map(fraction, numbers[column :: len(keys)][: len(roots) + m + 2 * n + 1]))
        for column, (m, n) in enumerate(keys)
    }
    return BlockTable(fraction(order.d), spin, tuple(map(fraction, roots)), polynomials, order.bits)


@with_synonyms
def block_derivatives(
    d: Real,
    Delta: Real,
    spin: int,
    *,
    Lambda: int = 11,
    Delta12: Real = 0,
    Delta34: Real = 0,
    prec: int | None = None,
) -> dict[Powers, Fraction]:
    """The terms of `block_table` at one dimension, with no pole shifted. They have 30 digits."""
    order, a, b = _arguments(d, spin, Truncation(Lambda, None, None, prec), Delta12, Delta34)
    exact = checked_dimension(Delta, "Delta", order.d, spin, True)
    if a * b and spin and exact == order.origin(spin) - 1:
        raise InputError(
            "Delta: with unequal external dimensions, the block has a pole at unitarity"
        )
    (numbers,) = value_table(order, a, b, spin, exact).entries()
    return dict(zip(powers(Lambda), map(fraction, numbers), strict=True))


def _arguments(
    d: Real, spin: int, truncation: Truncation, Delta12: Real, Delta34: Real
) -> tuple[Order, fmpq, fmpq]:
    checked_spin(spin)
    order = Order(checked_d(d), truncation.Lambda, truncation.kappa, truncation.prec + 128)
    return order, -rational(Delta12, "Delta12") / 2, rational(Delta34, "Delta34") / 2
