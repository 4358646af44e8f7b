"""What the rest of the package asks of a four-point function."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from flint import fmpq

from ..functionals.derivatives import RING, Functional, basis
from ..functionals.frames import PAPER, Frame
from ..text.reals import one_at_a_time
from ..verification import Formula, Orders
from .exchange import PhiExchange, Towers
from .limit import Progress


@dataclass(frozen=True, repr=False)
class Correlator(ABC):
    """⟨φφφφ⟩ in `d` dimensions, where φ has the dimension `h`. It was checked when it was made."""

    h: fmpq
    d: int = field(default=1, kw_only=True)

    @property
    @abstractmethod
    def name(self) -> str:
        """For use in a sentence."""

    @property
    @abstractmethod
    def identity(self) -> str:
        """What a checkpoint must agree on."""

    @abstractmethod
    def towers(self, Lambda: int, symmetric: bool) -> Towers:
        """φ's own tower, in the symmetric frame or in the paper's."""

    def prepare(self, progress: Progress | None) -> None:
        """Do now what takes long enough to report on."""
        return None

    def exchange(self, Lambda: int, frame: Frame = PAPER) -> PhiExchange:
        """On `basis(Lambda, h, frame)`."""
        return _on_the_basis(self, Lambda, frame)

    def on_tower(self, alpha: Functional) -> dict[Orders, fmpq]:
        """α of the paper's frame at Δ = h. (h + n)^q in band k is the sum of orders (0, q, k)."""
        at_h = (c.compose(RING.constant(self.h), RING.gen(1) - self.h) for c in alpha.bands)
        return {(0, int(q), k): x for k, c in enumerate(at_h) for (_, q), x in c.terms()}

    def symmetric_exchange(
        self, Lambda: int, functionals: Sequence[Mapping[Orders, fmpq]]
    ) -> PhiExchange:
        """On sums of derivatives ∂_a^p ∂_b^q ∂_c^r in each copy of sl(2), of order up to Λ."""
        return _towers(self, Lambda, True).on(functionals)

    @property
    def closed_form(self) -> Formula | None:
        """Without one, every result is conditional."""
        return None

    @property
    def caveat(self) -> str:
        return ""

    def __repr__(self) -> str:
        return f"<{self.name}>"


@one_at_a_time
@lru_cache(maxsize=4)
def _towers(correlator: Correlator, Lambda: int, symmetric: bool) -> Towers:
    return correlator.towers(Lambda, symmetric)


@lru_cache(maxsize=64)
def _on_the_basis(correlator: Correlator, Lambda: int, frame: Frame) -> PhiExchange:
    if frame.symmetric:
        thetas = [alpha.theta for alpha in basis(Lambda, correlator.h, frame)]
        return correlator.symmetric_exchange(Lambda, thetas)
    functionals = [correlator.on_tower(alpha) for alpha in basis(Lambda, correlator.h)]
    return _towers(correlator, Lambda, False).on(functionals)
