"""The steps that the battery takes without each rule of the adaptive strategy.

Run: python benchmarks/step_rules.py
"""

import sys
from pathlib import Path
from unittest.mock import patch

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests" / "support"))
from comparison import BATTERY

from sixpoint.solver import solve
from sixpoint.solver.sdp import correctors, heuristics
from sixpoint.solver.sdp.problem import State

SLOWEST = "six-point gap", "0.1, 0.19, 3"
MOST_STEPS = 250
WITHOUT = {
    "nothing": (heuristics, "MARGIN", heuristics.MARGIN),
    "a moving target": (heuristics, "next_beta", lambda *_: heuristics.FIRST_BETA),
    "a smaller margin for full steps": (heuristics, "margin", lambda *_: heuristics.MARGIN),
    "repeated correctors": (correctors, "CORRECTORS", 1),
    "Gondzio's correctors": (correctors, "RECENTRINGS", 0),
    "equal steps near the optimum": (State, "is_near_optimum", False),
    "enlarging after a stall": (heuristics, "STALL_LENGTH", 0),
}


def main():
    programs = [make() for key, make in BATTERY.items() if key != SLOWEST]
    for name, change in WITHOUT.items():
        solutions = []
        with patch.object(*change):
            for pmp in programs:
                find = dict.fromkeys(
                    ["find_primal_feasible", "find_dual_feasible"], not any(pmp.objective)
                )
                solutions.append(solve(pmp, threads=1, max_iterations=MOST_STEPS, **find))
        steps = sum(solution.iterations for solution in solutions)
        undecided = sum(solution.status == "undecided" for solution in solutions)
        print(f"without {name}: {steps} steps, {undecided} undecided", flush=True)


if __name__ == "__main__":
    main()
