"""Steps that a set of searches takes with each of the search's rules turned off in turn.

    python benchmarks/search_rules.py

It prints the table of docs/theory/search.md, in about three minutes on one core.
"""

from contextlib import nullcontext
from functools import partial
from unittest.mock import patch

from sixpoint import gap_max, triple_max
from sixpoint.methods.banded.program import BandedProgram
from sixpoint.search import calls
from sixpoint.solver.continuation import bracket, runner, sign

SQUARES = [("0.02", 3), ("0.1", 4), ("0.1", 6), ("0.3", 3), ("0.3", 5), ("0.6", 4), (1, 3), (3, 4)]
BANDED = [("0.02", 2), ("0.1", 2), ("0.15", 3), ("0.2", 2), ("0.4", 2)]
BOSONS = [("0.03", 2), ("0.1", 3), ("0.2", 5), ("0.5", 4), (3, 3)]
SEARCHES = [
    *(partial(gap_max, h, Lambda=order, method="sos") for h, order in SQUARES),
    *(partial(gap_max, h, Lambda=order) for h, order in BANDED),
    *(partial(triple_max, h, Lambda=n, method="sos", correlator="boson") for h, n in BOSONS),
    *(partial(triple_max, h, Lambda=4, method="sos", correlator="fermion") for h in ("0.1", 1)),
    partial(triple_max, "0.1", correlator="boson"),
    partial(triple_max, "0.5", correlator="fermion"),
    partial(gap_max, "0.1", Lambda=3, method="sos", isolated="0.15"),
]
DISTANCE = sign._Sign._distance


def only_from_above(attempt, state):
    return DISTANCE(attempt, state) if state.dual_objective > 0 else None


def always_checked(run, value, *, for_newton=True, strict=True):
    return sign.probe(run, value, for_newton=for_newton)


WITHOUT = {
    "nothing": nullcontext(),
    "warm starts": patch.object(runner, "usable", lambda *_: []),
    "stretched steps": patch.object(bracket, "_STRETCH", 0),
    "tangents from below": patch.object(sign._Sign, "_distance", only_from_above),
    "signs near the edge": patch.object(bracket, "_NEAR", -1),
    "late checks": patch.object(calls, "probe", always_checked),
    "holding μ": patch.object(sign, "_MAX_HOLDING", -1),
    "patience": patch.object(sign, "_PATIENCE", 0),
    "primal repair": patch.object(sign, "has_interior_x", lambda *_: False),
    "carrying over": patch.object(BandedProgram, "added_blocks", lambda *_: None),
}

if __name__ == "__main__":
    bounds = set()
    for name, change in WITHOUT.items():
        with change:
            results = [search(threads=1) for search in SEARCHES]
        bounds.add(tuple(result.bound for result in results))
        steps = [result.iterations for result in results]
        print(f"| {name} | {sum(steps)} |", steps, flush=True)
    print("The bounds are the same." if len(bounds) == 1 else "THE BOUNDS DIFFER.")
