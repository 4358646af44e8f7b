"""How a program is cut down to finite size, and the defaults that follow Λ."""

from __future__ import annotations

import copy
import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from ...solver.errors import InputError
from ...solver.exports import with_synonyms
from ...solver.sdp.settings import Settings
from ...text.reals import whole_number
from ..crossing.statement import MAX_SPIN

MAX_LAMBDA, MAX_KAPPA = 99, 200
_KAPPAS = (15, 12), (19, 14), (27, 20), (35, 30)  # up to this Λ, this κ
_LIMIT = "inf"


@with_synonyms
@dataclass(frozen=True, init=False)
class Truncation:
    """Derivatives up to the odd order `Lambda`, poles up to the level `kappa`, and these `spins`.

    Scalars keep their poles for eight more levels. `spins` is a list, or text such as
    "0:26,49,50,inf", where inf is the limit of large spin. `prec` is the number of bits to begin
    with. The defaults follow Λ. From Λ = 19 on they are those of SDPB's paper (arXiv:1502.02033),
    with that limit.

    A `kappa` or a list of `spins` that is given is obeyed. One that is left to its default is
    enlarged when a result needs it, and the result has the truncation that it ended with.
    """

    Lambda: int
    kappa: int
    spins: tuple[int, ...]
    prec: int
    large_spin_limit: bool = field(init=False)
    may_add_poles: bool = field(init=False, compare=False)
    may_add_spins: bool = field(init=False, compare=False)

    def __init__(
        self,
        Lambda: int = 11,
        kappa: int | None = None,
        spins: str | Iterable[int | float] | None = None,
        prec: int | None = None,
    ) -> None:
        if whole_number(Lambda, "Lambda", 1, MAX_LAMBDA) % 2 == 0:
            raise InputError(f"Lambda must be odd, as {Lambda - 1} or {Lambda + 1}")
        usual = next((k for most, k in _KAPPAS if Lambda <= most), Lambda - 3)
        bits = 140 + 12 * Lambda if prec is None else Settings(precision=prec).precision
        listed, has_limit = (_default_spins(Lambda), True) if spins is None else _spins(spins)
        vars(self).update(
            Lambda=int(Lambda),
            kappa=whole_number(usual if kappa is None else kappa, "kappa", 2, MAX_KAPPA),
            spins=listed,
            prec=-(-bits // 64) * 64,
            large_spin_limit=has_limit,
            may_add_poles=kappa is None,
            may_add_spins=spins is None,
        )

    @property
    def spin_list(self) -> str:
        """As `spins` takes it."""
        return spelt(self.spins) + f",{_LIMIT}" * self.large_spin_limit

    def but(self, **changes: object) -> Truncation:
        """With other values of these attributes."""
        other = copy.copy(self)
        vars(other).update(changes)
        return other

    def with_spins(self, more: Iterable[int]) -> Truncation:
        return self.but(spins=tuple(sorted({*self.spins, *(x for x in more if x <= MAX_SPIN)})))

    def __repr__(self) -> str:
        return f"Truncation({self.Lambda}, {self.kappa}, {self.spin_list!r}, {self.prec})"

    def __str__(self) -> str:
        return f"Λ = {self.Lambda}, κ = {self.kappa}, spins {self.spin_list}"


def truncation_of(given: Truncation | None, add_spins: bool = False) -> Truncation:
    """The argument `truncation` of a public function."""
    if given is not None and not isinstance(given, Truncation):
        raise InputError(
            f"truncation: give a sixpoint.scalars.Truncation, not {type(given).__name__}"
        )
    own = given or Truncation()
    return own.but(may_add_spins=True) if add_spins else own


def spelt(spins: Iterable[int]) -> str:
    """With ranges, as in 0:26,49,50."""
    runs: list[list[int]] = []
    for spin in sorted(set(spins)):
        if runs and runs[-1][-1] == spin - 1:
            runs[-1].append(spin)
        else:
            runs.append([spin])
    return ",".join(f"{run[0]}:{run[-1]}" if run[2:] else ",".join(map(str, run)) for run in runs)


def _default_spins(Lambda: int) -> tuple[int, ...]:
    if Lambda <= 19:
        return (*range(27), 49, 50)
    dense = 26 if Lambda <= 27 else 4 * ((5 * Lambda + 1) // 8 - 11)
    return (*range(dense + 1), *(dense + 4 * k + i for k in range(1, 7) for i in (-1, 0)))


def _spins(given: str | Iterable[int | float]) -> tuple[tuple[int, ...], bool]:
    """The spins, and whether the limit is among them."""
    text = ",".join(map(str, given)) if isinstance(given, Iterable) else str(given)
    items = re.findall(r"[^,\s]+", (given if isinstance(given, str) else text).lower())
    spins: set[int] = set()
    for item in (item for item in items if item != _LIMIT):
        match = re.fullmatch("([0-9]{1,9})(?::([0-9]{1,9}))?", item)
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (1, 0)
        if not first <= last <= MAX_SPIN:
            raise InputError(
                f"spins: {item[:40]!r} is not a spin up to {MAX_SPIN}, a range such as 0:26, "
                f"or {_LIMIT}"
            )
        spins.update(range(first, last + 1))
    if not spins:
        raise InputError("spins: the list is empty; give some, as in 0:26,49,50")
    return tuple(sorted(spins)), _LIMIT in items
