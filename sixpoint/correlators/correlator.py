"""What the rest of the package asks of a four-point function."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from flint import fmpq

from ..verification import Formula
from .exchange import PhiExchange
from .limit import Progress


@dataclass(frozen=True, repr=False)
class Correlator(ABC):
    """⟨φφφφ⟩ for a field of dimension `h`. It was checked when it was made."""

    h: fmpq

    @property
    @abstractmethod
    def name(self) -> str:
        """For use in a sentence."""

    @property
    @abstractmethod
    def identity(self) -> str:
        """What a checkpoint must agree on."""

    @abstractmethod
    def exchange(self, Lambda: int, progress: Progress | None = None) -> PhiExchange: ...

    @property
    def closed_form(self) -> Formula | None:
        """Without one, every result is conditional."""
        return None

    @property
    def caveat(self) -> str:
        return ""

    def __repr__(self) -> str:
        return f"<{self.name}>"
