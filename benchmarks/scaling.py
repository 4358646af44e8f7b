"""The work and the critical path of each phase of a command, and the speed-up that they project.

    python benchmarks/scaling.py [--calls] [--check] solve FILE --precision 768
    python benchmarks/scaling.py gap-max --h 0.1 --Lambda 5

The command runs in this process on one thread, and all times are that thread's CPU time, so other
jobs on the machine matter little. The kernel notes the work W and the critical path C of each
parallel loop. On P cores the loop then takes at most (W − C)/P + C (Brent's bound), and a few
microseconds to start. All else, Python included, is serial. Memory bandwidth is not modelled.

--calls divides the phases by the calls that they make of the kernel. --check also runs the command
on one and on two threads, which needs two idle cores, and a command that does not resume.
"""

import argparse
import inspect
import io
import pkgutil
import time
from collections import defaultdict
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass, field
from functools import wraps

from whole_process import SIXPOINT, timed

from sixpoint.cli import main as command_line
from sixpoint.solver.linalg import _native, doubles, fixed, kernel
from sixpoint.solver.sdp import constraints

CORES = 2, 8, 64, 512
LOOP_SECONDS = 5e-6  # to start and join a loop, for each doubling of the threads
PHASES = {
    "equilibration": ["sdp.equilibration:Equilibration.__init__"],
    "scaling X and Y": ["linalg.fixed:Scaling.of"],
    "S and its factors": ["sdp.factors:_schur"],
    "C = L⁻¹B": ["sdp.factors:_coupling"],
    "Q and its factor": ["linalg.columns:Columns.factorised_gram"],
    "directions": ["sdp.adaptive:Adaptive.step", "sdp.strategies:Sdpb.step"],
    "residuals": ["sdp.bits:Bits.after"],
    "factors in floating point": ["sdp.newton:NewtonSystem.__init__"],
    "evidence": ["sdp.interior_point:_support"],
    "log": ["driver.log:IterationLog.record"],
}
KERNEL = (
    *(kernel.Matrices, doubles.Doubles, fixed.Fixed, fixed.InverseCholesky, fixed.Scaling),
    *(constraints.LowRankConstraints, constraints.ScaledLowRank),
)


@dataclass
class Account:
    serial: float = 0
    loops: list[tuple[float, float]] = field(default_factory=list)

    @property
    def work(self):
        return self.serial + sum(work for work, _ in self.loops)

    @property
    def path(self):
        return self.serial + sum(path for _, path in self.loops)

    def seconds(self, cores):
        start = LOOP_SECONDS * (cores - 1).bit_length()
        return self.serial + sum((work - path) / cores + path + start for work, path in self.loops)


class Clock:
    """Charges the time to the innermost phase that is running."""

    def __init__(self):
        self.accounts, self.phase, self._since = defaultdict(Account), ("before the first step",), 0
        self.switch(self.phase)

    def switch(self, phase):
        now, loops, account = time.thread_time(), _native.record_loops(True), self.current
        account.serial += now - self._since - sum(work for work, _ in loops)
        account.loops += loops
        previous, self.phase, self._since = self.phase, phase, time.thread_time()
        return previous

    @property
    def current(self):
        return self.accounts[self.phase]

    def charge(self, owner, name, phase):
        """`phase` gives the new phase from the present one."""
        function = getattr(owner, name)

        @wraps(function)
        def charged(*arguments, **keywords):
            previous = self.switch(phase(self.phase))
            if self.phase[0] == "directions" and previous[0] == "before the first step":
                previous = ("between and after the steps",)
            try:
                return function(*arguments, **keywords)
            finally:
                self.switch(previous)

        is_static = isinstance(inspect.getattr_static(owner, name), staticmethod)
        setattr(owner, name, staticmethod(charged) if is_static else charged)


def recorded(arguments, by_calls):
    clock = Clock()
    for owner in KERNEL * by_calls:
        for name, member in list(vars(owner).items()):
            if isinstance(member, staticmethod) or inspect.isfunction(member):
                call = f"{owner.__name__}.{name}"
                clock.charge(owner, name, lambda phase, call=call: (*phase, call)[:2])
    for phase, places in PHASES.items():
        for place in places:
            module, _, path = place.partition(":")
            owner, _, name = path.rpartition(".")
            owner = pkgutil.resolve_name(f"sixpoint.solver.{module}:{owner}")
            clock.charge(owner, name, lambda _, phase=phase: (phase,))
    with suppress(SystemExit), redirect_stdout(io.StringIO()):
        command_line([*arguments, "--threads=1"])
    clock.switch(clock.phase)
    return clock.accounts


def report(accounts):
    whole = Account()
    for account in accounts.values():
        whole.serial += account.serial
        whole.loops += account.loops
    heads = "".join(f"{f'on {cores}':>8}" for cores in CORES)
    print(f"{'seconds':56}{'work':>8}{'serial':>8}{'path':>8}{heads}")
    for phase, account in [*sorted(accounts.items()), (("all",), whole)]:
        if account.work > whole.work / 200 or account.path > whole.path / 100:
            cells = account.work, account.serial, account.path, *map(account.seconds, CORES)
            print(f"{': '.join(phase)[:55]:56}{''.join(f'{cell:8.2f}' for cell in cells)}")
    gains = "".join(f"{whole.work / whole.seconds(cores):8.2f}" for cores in CORES)
    print(f"{'projected speed-up':80}{gains}")
    print(f"projected serial share: {2 * whole.seconds(2) / whole.work - 1:.1%}")


def main():
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False, add_help=False)
    parser.add_argument("--calls", action="store_true")
    parser.add_argument("--check", action="store_true")
    options, arguments = parser.parse_known_args()
    if not arguments:
        parser.exit(message=__doc__)
    report(recorded(arguments, options.calls))
    if options.check:
        one, two = (timed([*SIXPOINT, *arguments, f"--threads={n}"], ".") for n in (1, 2))
        print(
            f"measured on 2: {two.seconds:.2f} s, a speed-up of {one.seconds / two.seconds:.2f}; "
            f"serial share {2 * two.seconds / two.cpu_seconds - 1:.1%}"
        )


if __name__ == "__main__":
    main()
