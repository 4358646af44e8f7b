"""Programs of unlike kinds, solved by `solve` and by Debian's sdpb with their default settings."""

import re
import subprocess
from dataclasses import dataclass
from functools import partial

import programs
from flint import fmpq
from planted import planted

import sixpoint
from sixpoint import scalars
from sixpoint.solver import solve, write_pmp
from sixpoint.solver.exact import rational

FIND = "--findPrimalFeasible", "--findDualFeasible"
VERDICTS = {
    "found primal-dual optimal solution": "optimal",
    "found dual feasible solution": "feasible",
    "found primal feasible solution": "infeasible",
}


def _planted(*shape):
    return planted(*shape).pmp


def _rescaled(seed, decades):
    return programs.rescaled(_planted(seed, [2, 1, 2], 3), seed, decades)[0]


def _gap(h, gap, order):
    return sixpoint.gap_pmp(h, gap, Lambda=order)


def _four_point_max(h, D1, triple):
    return sixpoint.four_point_pmp(h, D1, triple)


def _one_scalar(d, dimension, gap, order):
    truncation = scalars.Truncation(order, 8, "0:12")
    return scalars.program_of(scalars.one_scalar(d, dimension, gap=gap), truncation)


def _mixed(sigma, epsilon, order):
    return scalars.program_of(scalars.ising(sigma, epsilon), scalars.Truncation(order, 2, "0:6"))


def _family(kind, make, *shapes):
    return {(kind, ", ".join(map(str, shape))): partial(make, *shape) for shape in shapes}


# The key is (kind, the arguments of its generator).
BATTERY = {
    **_family(
        "sphere packing",
        programs.sphere_packing,
        (3, 12, "1.3"),
        (8, 16, 2),
        (24, 24, 4),
        (24, 32, 4),
        (100, 24, 14),
    ),
    **_family(
        "self-dual lattice",
        programs.lattice,
        (8, 10, "1.999"),
        (8, 20, "2.001"),
        (24, 16, "3.99"),
        (24, 16, "4.1"),
        (1000, 12, 130),
        (1000, 12, 142),
    ),
    **_family("moment problem", programs.tail_probability, (4, 3), (8, 5), (14, 10), (20, 30)),
    **_family("EFT positivity", programs.eft, (10, -1, 1), (20, 1, 2), (20, -1, 2), (40, -1, 3)),
    **_family(
        "polynomial optimisation",
        programs.least_eigenvalue,
        (1, 1, 8),
        (2, 1, 20),
        (1, 3, 6),
        (3, 5, 4),
    ),
    **_family("linear program", programs.linear_program, (1, 10, 60), (2, 20, 100)),
    **_family("binary code", programs.binary_code, (16, 6), (24, 8), (40, 12)),
    **_family("repeated squares", programs.repeated_squares, (5,), (7,), (8,)),
    **_family("redundant ansatz", programs.redundant_ansatz, (4, 20), (8, 30), (12, 30)),
    **_family("planted optimum", _planted, (3, [2, 3], 4), (5, [4, 1], 5, True)),
    **_family("rescaled optimum", _rescaled, (1, 3), (2, 10)),
    **_family(
        "four-point", _one_scalar, (3, "0.518", "1.44", 7), (2, "0.125", "0.9", 5), (4, "1.1", 3, 5)
    ),
    **_family("four-point, mixed", _mixed, ("0.52", "1.41", 5)),
    **_family(
        "six-point gap",
        _gap,
        ("0.1", "0.187", 2),
        ("0.1", "0.18", 2),
        ("1", "1.9", 2),
        ("0.1", "0.19", 3),
    ),
    **_family("six-point OPE", _four_point_max, ("0.1", "0.2", "0.3")),
}


@dataclass
class Result:
    verdict: str
    objective: fmpq
    steps: int
    bits: int


def compare(pmp, folder):
    """Our result and sdpb's, from the same file. With no objective, both look for a verdict."""
    find = not any(pmp.objective)
    write_pmp(pmp, folder / "program.xml", precision=768)
    ours = solve(
        folder / "program.xml", threads=1, find_primal_feasible=find, find_dual_feasible=find
    )
    command = ["sdpb", "-s", folder / "program.xml", "--noFinalCheckpoint", "--maxThreads=1"]
    run = subprocess.run([*command, *FIND * find], capture_output=True, text=True, check=False)
    reason = re.search(r"^-----([^-].*?)-{3,}", run.stdout, re.MULTILINE)
    objective = re.search(r"dualObjective *= (\S+)", run.stdout)
    theirs = Result(
        VERDICTS.get(reason[1], "undecided") if reason else "undecided",
        rational(objective[1] if objective else 0),
        len(re.findall(r"^ *\d+ +\d\d:\d\d:\d\d", run.stdout, re.MULTILINE)),
        400,
    )
    return Result(
        ours.status, rational(ours.dual_objective), ours.iterations, ours.precision
    ), theirs


def shortfall(ours, theirs):
    """How our result is worse than sdpb's, or the empty string."""
    if theirs.verdict == "undecided":
        return ""
    if ours.verdict != theirs.verdict:
        return "another verdict"
    # Each objective is within its gap of the optimum, and 1e-30 of |primal| + |dual| bounds that.
    if abs(ours.objective - theirs.objective) > rational("1e-29") * max(1, abs(theirs.objective)):
        return "another optimum"
    return "no fewer steps" if ours.steps >= theirs.steps else ""
