"""SDPB's iteration table and iterations.json."""

import json
import time
from collections.abc import Callable, Sequence
from decimal import Decimal
from pathlib import Path

from flint import fmpq

from ..exact import decimal, digits_for, log2
from ..sdp.constant import ConstantSDP
from ..sdp.interior_point import Iteration
from ..sdp.newton import NewtonSystem

# Name, width and format.
_COLUMNS = (
    ("mu", 8, ".1e"),
    ("P-obj", 11, "+.2e"),
    ("D-obj", 11, "+.2e"),
    ("gap", 10, ".2e"),
    ("P-err", 11, "+.2e"),
    ("p-err", 11, "+.2e"),
    ("D-err", 11, "+.2e"),
    ("P-step", 8, "#.3g"),
    ("D-step", 8, "#.3g"),
    ("beta", 5, "#.3g"),
)
_HEADING = "          time  " + " ".join(f"{name:<{width}}" for name, width, _ in _COLUMNS)
_END = b"\n]\n"
_ESTIMATE_DIGITS = 6


class IterationLog:
    """Every rank of a team calls `record`; only the first prints or writes."""

    def __init__(
        self,
        directory: Path | None,
        indices: Sequence[int],
        began: float,
        log: Callable[[str], None] | None,
        note: Callable[[str], None],
    ) -> None:
        self._path = directory and directory / "iterations.json"
        self._indices, self._log, self._note = indices, log, note
        self._began, self._last = began, time.monotonic()
        self._length, self._failed = 1, False

    def open(self) -> None:
        if self._log:
            self._log(f"{_HEADING.rstrip()}\n{'-' * len(_HEADING)}")
        if self._path:
            self._path.write_bytes(b"[" + _END)

    def record(self, number: int, iteration: Iteration) -> None:
        system, step, state = iteration.system, iteration.step, iteration.system.state
        values = {
            "mu": state.mu,
            "P-obj": state.primal_objective,
            "D-obj": state.dual_objective,
            "gap": state.duality_gap,
            "P-err": state.P_error,
            "p-err": state.rho_error,
            "D-err": state.dual_error,
        }
        steps = {"P-step": step.primal, "D-step": step.dual, "beta": step.beta}
        centring = {"R-err": _centring_error(system)} if self._path else {}
        conditions = _conditions(system, self._indices) if self._path else {}
        if system.sdp.team.rank:
            return
        now, last = time.monotonic(), self._last
        self._last = now
        if self._path:
            digits = digits_for(system.sdp.precision)
            reals = {name: decimal(value, digits) for name, value in values.items()}
            lengths = {name: decimal(value, 17) for name, value in steps.items()}
            times = {"total_time": round(now - self._began, 3), "iter_time": round(now - last, 3)}
            record = {"iteration": number, **times, **reals, **centring, **lengths, **conditions}
            self._append(self._path, json.dumps(record))
        if self._log:
            row = values | steps
            cells = (f"{_formatted(row[name], form):<{width}}" for name, width, form in _COLUMNS)
            self._log(f"{number:<4}{int(now - self._began):>10}  {' '.join(cells)}".rstrip())

    def _append(self, path: Path, record: str) -> None:
        """Overwrite the closing bracket, so that the file is valid JSON after every step."""
        data = (b"\n" if self._length == 1 else b",\n") + record.encode()
        try:
            with open(path, "r+b", buffering=0) as stream:
                stream.seek(self._length)
                if stream.write(data + _END) == len(data + _END):
                    self._length += len(data)
                    return
                stream.seek(self._length)
                stream.write(_END)
                stream.truncate()
        except OSError:
            pass
        if not self._failed:
            self._note(f"cannot add to {path}; is the disk full? The run goes on")
        self._failed = True


def _formatted(value: fmpq, form: str) -> str:
    if not value or abs(log2(value)) < 1000:
        return format(float(value), form)
    return format(Decimal(decimal(value, 5)), form.lstrip("#"))


def _centring_error(system: NewtonSystem) -> str:
    """The largest entry of μ·1 − XY, in just the bits that the product cancels, and 32 more."""
    sdp, point, mu = system.sdp, system.state.point, system.state.mu
    cancelled = log2(sdp.max_abs(point.X) * sdp.max_abs(point.Y) / mu) if mu else 0
    bits = min(sdp.precision, max(32 + int(max(cancelled, 0)), 64))
    product = point.X.with_precision(bits) @ point.Y.with_precision(bits)
    return decimal(sdp.max_abs(sdp.identity.with_precision(bits) * mu - product), _ESTIMATE_DIGITS)


def _conditions(system: NewtonSystem, indices: Sequence[int]) -> dict[str, str]:
    """From log₂ of the largest over the smallest pivot of each factor, or −1 if it is empty."""
    worst = [(0.0, "")]
    spreads = {
        name: [max(own) - min(own) if own else -1.0 for own in part]
        for name, part in _pivots(system).items()
    }
    of_Q = spreads.pop("Q")
    for name, own in spreads.items():
        for k, spread in enumerate(own):
            if spread >= worst[0][0]:
                place = f"{indices[k // 2]}_{k % 2}" if name in ("X", "Y") else indices[k]
                worst = [(spread, f"{name}_cholesky.block_{place}")]
    spread, name = max(system.sdp.team.gather(worst[0]))
    return {
        "Q_cond_number": _squared(max([0.0, *of_Q])),
        "max_block_cond_number": _squared(spread),
        "block_name": name,
    }


def _pivots(system: NewtonSystem) -> dict[str, list[list[float]]]:
    """log₂ of the diagonal of each Cholesky factor."""
    if not system.scaled:
        plain = {"schur_complement": system.S, "X": system.X, "Y": system.Y, "Q": system.Q}
        return {name: part.factor.diagonals().logarithms() for name, part in plain.items()}
    factors = system.scaled.factors
    cones, of_Q = factors.scaling.pivots, factors.Q.pivots
    if isinstance(system.sdp, ConstantSDP):  # Its scaling factorises the first cones of Y.
        return {"Y": [part for own in cones for part in (own, [])], "Q": of_Q}
    return {"schur_complement": factors.S.pivots, "X": cones, "Q": of_Q}


def _squared(bits: float) -> str:
    return decimal(Decimal(4) ** int(bits) * Decimal(4 ** (bits % 1)), _ESTIMATE_DIGITS)
