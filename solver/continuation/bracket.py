"""The search for the edge between allowed and excluded values, on a decimal grid.

It is Newton's method for the zero of the optimum t, kept inside a bracket of an allowed and an
excluded value. Where Newton's estimate is missing or leaves the bracket, it bisects. The
constants below are all that it adds to that; docs/theory/search.md has what each of them saves.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from flint import fmpq

from ..exact import decimal, log2, rational
from .family import NO_BOUND
from .runner import Probe

_MAX_PROBES = 100
# Where t flattens like distance^p, Newton's step is 1/p of the distance. It is stretched by this
# share of what is missing, and no more, since a probe on the flat allowed side tells little.
_STRETCH, _HIGHEST_POWER = 0.6, 4
# If this many allowed probes in a row have not cut the distance as many times, t is so flat that
# its tangents would only creep.
_CREEPING = 4
# Within this many grid points of a probe, Newton's estimate is good to one, so a sign will do.
_NEAR = 20
# From a value that was hoped to be excluded, the distance to the next probe grows by this factor.
_GROWTH = 3


def grid_spacing(most: fmpq) -> fmpq:
    """The largest power of ten that is at most this."""
    spacing = fmpq(10) ** round(log2(most) * math.log10(2))
    return spacing if spacing <= most else spacing / 10


@dataclass
class Bracket:
    """Finds the lowest excluded multiple of `spacing`, so the result depends on no iterate.

    It ends on a true bracket: the grid point below is shown not to be excluded, or is at most
    `floor`, which is known to be allowed. `avoid` is a point where t may be exactly 0, and is
    stepped over. `hint` is an estimate of the edge, and `seed` a value somewhat above it; either
    is tried before `first`. Nothing above `ceiling` is tried. `probes` is the whole state.
    """

    floor: fmpq
    first: fmpq
    spacing: fmpq
    ceiling: fmpq | None = None
    avoid: fmpq | None = None
    hint: fmpq | None = None
    seed: fmpq | None = None
    probes: list[Probe] = field(default_factory=list)

    @property
    def excluded(self) -> fmpq | None:
        return self._lowest("excluded")

    @property
    def allowed(self) -> fmpq:
        return max([self.floor, *(p.value for p in self.probes if p.verdict == "not excluded")])

    def run(self, probe_at: Callable[..., Probe]) -> str | None:
        """Probe until the bracket closes, or give the cause. `probe_at` adds to `probes`.

        Refining the family is costly, so it waits until the edge is roughly known.
        """
        while not self._closes(self.excluded):
            if len(self.probes) >= _MAX_PROBES:
                return f"no bracket after {_MAX_PROBES} solves"
            rough = self._lowest("excluded", "unconfirmed")
            hint = rough if self._closes(rough) else self.hint
            value, is_near = self._next(hint)
            if self.ceiling is not None and value > self.ceiling:
                return f"{NO_BOUND}: nothing up to {decimal(self.allowed)} is excluded"
            closes = self._closes(value)
            strict = closes or hint is not None or (rough is None and value >= self.first)
            probe = probe_at(value, strict=strict, for_newton=not (closes or is_near))
            if probe.verdict == "undecided":
                return f"{decimal(probe.value)} is undecided: {probe.cause}"
        return None

    def _lowest(self, *verdicts: str) -> fmpq | None:
        return min((p.value for p in self.probes if p.verdict in verdicts), default=None)

    def _closes(self, high: fmpq | None) -> bool:
        return high is not None and self.below(high) <= self.allowed

    def _next(self, hint: fmpq | None) -> tuple[fmpq, bool]:
        """The value to probe, and whether it is within a grid point or so of the edge."""
        if self.seed and not self.probes:
            return self.at_or_above(self.seed), False
        verdicts = ("excluded",) if hint else ("excluded", "unconfirmed")
        low, high = self.allowed, self._lowest(*verdicts)
        guesses = self._newton([probe for probe in self.probes if probe.verdict in verdicts])
        if hint:
            guesses.insert(0, hint if hint > low else self._beyond(hint))
        if high is None:
            unaided = self.first if self.first > low else self._beyond(self.floor)
            return self.at_or_above([*guesses, unaided][0]), False
        guess = next((guess for guess in guesses if low < guess < high), None)
        value = min(self.at_or_above(guess or (low + high) / 2), self.below(high))
        if hint or guess is None or min(high - guess, guess - low) > _NEAR * self.spacing:
            return value, False
        # Settle the allowed side first. The last solve is then the one whose functional counts.
        return self.below(value) if value > guess and self.below(value) > low else value, True

    def _beyond(self, origin: fmpq) -> fmpq:
        return origin + _GROWTH * (self.allowed - origin) + self.spacing

    def _newton(self, excluded: list[Probe]) -> list[fmpq]:
        """Estimates of the edge, the boldest first."""
        if not excluded or (distance := excluded[-1].distance) is None:
            return []
        value, last = excluded[-1].value, self.probes[-1]
        if last.value == self.allowed and last.distance:
            recent = self.probes[-_CREEPING:]
            is_slow = abs(recent[0].distance or fmpq(0)) < _CREEPING * abs(last.distance)
            if is_slow and all(probe.verdict == "not excluded" for probe in recent):
                return []
            if -last.distance < distance:  # The shorter tangent is the better.
                return [last.value - last.distance]
        power = 1.0
        if len(excluded) > 1 and (before := excluded[-2]).distance is not None:
            fall = before.distance - distance
            power = float((before.value - value) / fall) if fall > 0 else _HIGHEST_POWER
        stretch = 1 + _STRETCH * (min(max(power, 1), _HIGHEST_POWER) - 1)
        return [value - rational(round(stretch, 3)) * distance, value - distance]

    def at_or_above(self, value: fmpq) -> fmpq:
        point = (value / self.spacing).ceil() * self.spacing
        return point + self.spacing if point == self.avoid else point

    def below(self, point: fmpq) -> fmpq:
        lower = ((point / self.spacing).ceil() - 1) * self.spacing
        return lower - self.spacing if lower == self.avoid else lower
