"""The search for the edge between allowed and excluded values, on a decimal grid."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from flint import fmpq

from ..solver.exact import decimal, log2, rational
from .probe import Probe, Prober

_MAX_PROBES = 100


@dataclass
class Search:
    """Finds the lowest excluded multiple of `spacing`, so the result depends on no iterate.

    It ends on a true bracket: the grid point below is shown not to be excluded, or is at most
    `floor`, which is known to be allowed. `avoid` is a point where t may be exactly 0, and is
    stepped over. `hint` is an estimate of the edge, tried before `first`. `probes` is
    the whole state.
    """

    floor: fmpq
    first: fmpq
    tol: fmpq
    avoid: fmpq | None = None
    hint: fmpq | None = None
    probes: list[Probe] = field(default_factory=list)

    @property
    def spacing(self) -> fmpq:
        """A power of ten within the tolerance; near `first`, so are two of them."""
        most = self.tol * min(self.floor, self.first / 2)
        spacing = fmpq(10) ** round(log2(most) * math.log10(2))
        return spacing if spacing <= most else spacing / 10

    @property
    def excluded(self) -> fmpq | None:
        return min((p.gap for p in self.probes if p.verdict == "excluded"), default=None)

    @property
    def allowed(self) -> fmpq:
        return max([self.floor, *(p.gap for p in self.probes if p.verdict == "not excluded")])

    @property
    def is_finished(self) -> bool:
        return self.excluded is not None and self.below(self.excluded) <= self.allowed

    def run(self, prober: Prober, after_probe: Callable[[], None] = lambda: None) -> str | None:
        """Probe until the bracket closes. If it cannot, give the cause."""
        while not self.is_finished:
            if len(self.probes) >= _MAX_PROBES:
                return f"no bracket after {_MAX_PROBES} solves"
            probe = prober.probe(self._next())
            if probe.verdict == "undecided":
                return f"{decimal(probe.gap)} is undecided: {probe.cause}"
            self.probes.append(probe)
            after_probe()
        return None

    def _next(self) -> fmpq:
        if not self.probes:
            return self._at_or_above(max(self.hint or self.first, self.floor + self.spacing))
        low, high = self.allowed, self.excluded
        if high is None:
            stride = self.spacing if self.hint else max(self.first - self.floor, self.spacing)
            stride *= (8 if self.hint else 2) ** (len(self.probes) - 1)
            return self._at_or_above(low + stride)
        guess = next((high - step for step in self._steps() if high - step > low), None)
        if guess is None:
            # Newton overshoots only by a little, so look just above the allowed point first.
            recent = sum(p.verdict != "excluded" for p in self.probes[-2:])
            guess = low + (high - low) / (8 if recent == 1 and low > self.floor else 2)
        return min(self._at_or_above(guess), self.below(high))

    def _steps(self) -> list[fmpq]:
        """Steps down from the lowest excluded point, the boldest first.

        Where t flattens like distance^p, t/t′ is 1/p of the distance, and two probes give p.
        """
        excluded = [p for p in self.probes if p.verdict == "excluded"][-2:]
        before, last = excluded[0], excluded[-1]
        if last.distance is None:
            return []
        if before.distance is None or before is last:
            return [last.distance]
        power = fmpq(4)
        if before.distance > last.distance:
            power = min((before.gap - last.gap) / (before.distance - last.distance), power)
        stretch = rational(round(1 + 0.6 * max(float(power) - 1, 0), 3))
        return [stretch * last.distance, last.distance]

    def _at_or_above(self, value: fmpq) -> fmpq:
        point = (value / self.spacing).ceil() * self.spacing
        return point + self.spacing if point == self.avoid else point

    def below(self, point: fmpq) -> fmpq:
        lower = ((point / self.spacing).ceil() - 1) * self.spacing
        return lower - self.spacing if lower == self.avoid else lower
