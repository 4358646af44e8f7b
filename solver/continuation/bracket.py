"""The search for the edge between allowed and excluded values, on a decimal grid.

It is Newton's method for the zero of the optimum t, kept inside a bracket of an allowed and an
excluded value. Where Newton's estimate is missing or leaves the bracket, it bisects.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from flint import fmpq

from ..exact import decimal, log2, rational
from .family import NO_BOUND
from .runner import Probe

_MAX_PROBES = 100
_NEAR = 20  # grid points, over which Newton's estimate is good to one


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
        verdicts = ("excluded",) if hint else ("excluded", "unconfirmed")
        low, high = self.allowed, self._lowest(*verdicts)
        guesses = self._newton([p for p in self.probes if p.verdict in verdicts])
        misses = sum(p.verdict == "not excluded" for p in self.probes[-2:])
        if guesses and (last := self.probes[-1]).value == low and last.distance:
            if not self._is_progress():
                guesses = []
            elif high and -last.distance < high - guesses[-1]:  # The shorter tangent is the better.
                guesses = [low - last.distance]
        if hint:
            guesses.insert(0, hint if hint > low else low + self.spacing + 3 * (low - hint))
        if self.seed and not self.probes:
            guesses = [self.seed]
        if high is None:
            beyond = self.first if self.first > low else low + 2 * (low - self.floor) + self.spacing
            return self.at_or_above(guesses[0] if guesses else beyond), False
        # Newton overshoots only by a little, so look just above an allowed point first.
        fallback = low + (high - low) / (8 if misses == 1 else 2)
        guess = next(guess for guess in [*guesses, fallback] if low < guess < high)
        value = min(self.at_or_above(guess), self.below(high))
        if hint or guess is fallback or min(high - guess, guess - low) > _NEAR * self.spacing:
            return value, False
        # Settle the allowed side first. The last solve is then the one whose functional counts.
        return self.below(value) if value > guess and self.below(value) > low else value, True

    def _is_progress(self) -> bool:
        """Where t is flat, tangents on the allowed side would only creep."""
        return any(probe.verdict != "not excluded" for probe in self.probes[-4:])

    def _newton(self, excluded: list[Probe]) -> list[fmpq]:
        """Estimates of the edge from the last excluded points, the boldest first.

        Where t flattens like distance^p, t/t′ is 1/p of the distance, and two probes give p.
        """
        if not excluded:
            return []
        before, last = excluded[-2:][0], excluded[-1]
        if last.distance is None:
            return []
        power = fmpq(1)
        if before.distance is not None and before is not last:
            fall = before.distance - last.distance
            power = min((before.value - last.value) / fall, fmpq(4)) if fall > 0 else fmpq(4)
        stretch = rational(round(1 + 0.6 * max(float(power) - 1, 0), 3))
        return [last.value - stretch * last.distance, last.value - last.distance]

    def at_or_above(self, value: fmpq) -> fmpq:
        point = (value / self.spacing).ceil() * self.spacing
        return point + self.spacing if point == self.avoid else point

    def below(self, point: fmpq) -> fmpq:
        lower = ((point / self.spacing).ceil() - 1) * self.spacing
        return lower - self.spacing if lower == self.avoid else lower
