"""The parts of a spectrum on which a functional must be positive.

In one dimension an operator has one weight, Δ. In two it has H ≥ K, with the dimension H + K, the
spin H − K and the twist 2K. A region is cut out by factors that are linear in the weights.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from flint import fmpq, fmpq_mpoly

from ..frames import Frame

Kind = Literal["line", "wedge", "isolated"]
Factor = Literal["one", "dimension", "twist", "spin", "level"]


@dataclass(frozen=True)
class Region:
    """A `line` has one `spin`, and the dimensions from `Delta` on.

    A `wedge` has all real spins from `spin` on, the twists from `twist` on, and the dimensions
    from `Delta` on if that `cuts` it. An `isolated` operator has one spin and one dimension; its
    factor is the total level less `head`.
    """

    frame: Frame
    kind: Kind
    Delta: fmpq
    spin: int = 0
    twist: fmpq = field(default_factory=fmpq)
    head: int = 0
    cuts: bool = False

    @property
    def free(self) -> int:
        """How many weights vary. They are the first ones."""
        return {"isolated": 0, "line": 1, "wedge": 2}[self.kind]

    @property
    def factors(self) -> tuple[Factor, ...]:
        if self.kind == "wedge":
            return ("twist", "spin", "dimension") if self.cuts else ("twist", "spin")
        return ("dimension",) if self.kind == "line" else ("level",)

    def factor(self, name: Factor, weights: Sequence[Any], levels: Sequence[Any] = ()) -> Any:
        """Its value, for numbers or polynomials."""
        if name == "one":
            return 1
        if name == "level":
            return sum(levels) - self.head
        if name == "dimension":
            return sum(weights) - self.Delta
        H, K = weights
        return 2 * K - self.twist if name == "twist" else H - K - self.spin

    def weights(self, twist: Any = 0, spin: Any = 0) -> tuple[Any, ...]:
        """Of an operator with this much more twist and spin than one on the lower edge."""
        if self.frame.copies == 1:
            return (self.Delta + twist,)
        twist, spin = twist + self.Delta - self.spin, spin + self.spin
        if self.kind == "wedge":
            cut = self.Delta - self.spin - self.twist
            share = max(cut, fmpq(0)) / 2  # The middle of the cut, if there is one.
            twist, spin = twist - cut + share, spin + share
        return twist / 2 + spin, twist / 2

    def restricted(self, polynomial: fmpq_mpoly) -> fmpq_mpoly:
        """With the weights that do not vary eliminated."""
        ring = self.frame.ring
        if self.free == self.frame.copies:
            return polynomial
        if self.kind == "isolated":
            fixed = zip(ring.names()[::2], self.weights(), strict=True)
            return polynomial.subs(dict(fixed))
        H, n, _, nbar = ring.gens()
        return polynomial.compose(H, n, H - self.spin, nbar)

    def allows(self, levels: Sequence[int]) -> bool:
        """The selection rule of an isolated operator in two dimensions: n + n̄ + J is even."""
        return self.frame.copies == 1 or (sum(levels) + self.spin) % 2 == 0
