"""How a program is cut down to finite size, and the defaults that follow Λ."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from ...solver.errors import InputError
from ...solver.sdp.settings import Settings
from ..crossing.statement import MAX_SPIN

MAX_LAMBDA, MAX_KAPPA = 99, 200
_KAPPAS = (15, 12), (19, 14), (27, 20), (35, 30)  # up to this Λ, this κ


@dataclass(frozen=True, init=False)
class Truncation:
    """Derivatives up to the odd order `Lambda`, poles up to the level `kappa`, and these `spins`.

    `spins` is a list, or text such as "0:26,49,50". `prec` is the number of bits to begin with.
    The defaults follow Λ, and from Λ = 19 on are those of SDPB's paper (arXiv:1502.02033).
    """

    Lambda: int
    kappa: int
    spins: tuple[int, ...]
    prec: int

    def __init__(
        self,
        Lambda: int = 11,
        kappa: int | None = None,
        spins: str | Iterable[int] | None = None,
        prec: int | None = None,
    ) -> None:
        if _whole(Lambda, "Lambda", 1, MAX_LAMBDA) % 2 == 0:
            raise InputError(f"Lambda must be odd, as {Lambda - 1} or {Lambda + 1}")
        if kappa is None:
            kappa = next((k for most, k in _KAPPAS if Lambda <= most), Lambda - 3)
        bits = (
            64 * -(-(140 + 12 * Lambda) // 64)
            if prec is None
            else Settings(precision=prec).precision
        )
        values = {
            "Lambda": int(Lambda),
            "kappa": _whole(kappa, "kappa", 2, MAX_KAPPA),
            "spins": _default_spins(Lambda) if spins is None else _spins(spins),
            "prec": -(-bits // 64) * 64,
        }
        for name, value in values.items():
            object.__setattr__(self, name, value)

    def with_spins(self, more: Iterable[int]) -> "Truncation":
        spins = (*self.spins, *(spin for spin in more if spin <= MAX_SPIN))
        return Truncation(self.Lambda, self.kappa, spins, self.prec)

    def __repr__(self) -> str:
        return f"Truncation({self.Lambda}, {self.kappa}, {spelt(self.spins)!r}, {self.prec})"

    def __str__(self) -> str:
        return f"Λ = {self.Lambda}, κ = {self.kappa}, spins {spelt(self.spins)}"


def spelt(spins: Iterable[int]) -> str:
    """As `spins` takes them."""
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


def _spins(given: str | Iterable[int]) -> tuple[int, ...]:
    spins: set[int] = set()
    for item in re.findall(r"[^,\s]+", given) if isinstance(given, str) else map(str, given):
        match = re.fullmatch("([0-9]{1,9})(?::([0-9]{1,9}))?", item)
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (1, 0)
        if not first <= last <= MAX_SPIN:
            raise InputError(
                f"spins: {item[:40]!r} is not a spin up to {MAX_SPIN}, nor a range such as 0:26"
            )
        spins.update(range(first, last + 1))
    if not spins:
        raise InputError("spins: the list is empty; give some, as in 0:26,49,50")
    return tuple(sorted(spins))


def _whole(value: object, name: str, least: int, most: int) -> int:
    if (
        isinstance(value, bool)
        or not hasattr(value, "__index__")
        or not least <= value.__index__() <= most
    ):
        raise InputError(f"{name} must be a whole number from {least} to {most}, not {value!r}")
    return int(value.__index__())
