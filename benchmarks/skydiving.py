"""Schur factorisations and CPU time of skydiving, against searches by cold solves."""

import sys
import time
from fractions import Fraction
from pathlib import Path

from sixpoint.solver.skydiving import DiveOptions, skydive

sys.path.append(str(Path(__file__).resolve().parent.parent / "tests" / "support"))
from dive_families import CASES, ONE_THREAD, cold_bfgs, cold_bisection

TOLERANCE = Fraction(1, 10**13)


def dive(case, exact):
    options = DiveOptions(use_exact_hessian=exact, tolerance=TOLERANCE)
    result = skydive(
        case.family, case.start, direction=case.direction, options=options, settings=ONE_THREAD
    )
    return result.parameters, result.factorisations


def bfgs(case):
    return cold_bfgs(case.family, case.start, TOLERANCE)


def bisection(case):
    edge, count = cold_bisection(case.family, case.start[0], 7, TOLERANCE)
    return [edge], count


def measure(name, method, search, *arguments):
    began = time.process_time()
    parameters, count = search(CASES[name], *arguments)
    seconds, error = time.process_time() - began, CASES[name].error(parameters)
    print(f"{name:15} {method:20} {count:5} factorisations {seconds:6.2f} s  error {error:.0e}")


def main():
    for name in CASES:
        measure(name, "dive, BFGS", dive, False)
        measure(name, "dive, exact Hessian", dive, True)
        if name in ("1 minimum", "2 minimum", "3 minimum", "banana minimum"):
            measure(name, "cold BFGS", bfgs)
        if name in ("1 edge", "wells edge"):
            measure(name, "cold bisection", bisection)


if __name__ == "__main__":
    main()
