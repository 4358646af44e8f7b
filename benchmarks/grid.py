"""The three bounds, by both methods, on a grid of h and Λ. Every search must end, and soon.

Run: python benchmarks/grid.py run RECORD.csv [--quick] [--Lambda 2 3] [--h 0.1] [--method sos] …
     python benchmarks/grid.py table RECORD.csv > TABLE.md
     python benchmarks/grid.py compare BEFORE.csv AFTER.csv

`run` adds each case to the record as it ends, and skips those that the record already has. At the
last order it also keeps checkpoints beside the record. It uses only the public functions, so the
Python of another installation measures that one. `--quick` leaves out the cases that take more than
a few seconds. `table` and `compare` exit with status 1 if they find a fault, which they name.
"""

import argparse
import csv
import itertools
import statistics
import sys
import time
from functools import partial
from pathlib import Path
from typing import NamedTuple

import sixpoint

BOUNDS = {
    "gap": sixpoint.gap_max,
    "triple": partial(sixpoint.triple_max, correlator="fermion"),
    "four-point": partial(sixpoint.four_point_max, correlator="fermion", triple="3h+3"),
}
METHODS = ("banded", "sos")
H = ("0.01", "0.1", "1", "10")
ORDERS = (2, 3, 4, 5, 6)
H_AT_THE_LAST_ORDER = "0.1"
LAST_QUICK_ORDER = {"banded": 3, "sos": 4}
OUT_OF_TIME = "out of time"
NO_BOUND = "no bound at this order"
OUTLIER = 5  # times the steps of a case's neighbours
MORE_STEPS = 0.05  # in all, that `compare` accepts
SAME_BOUND = 2e-5  # relative; twice the default tolerance

HEADING = f"""\
# The three bounds on a grid

Written by `python benchmarks/grid.py table benchmarks/grid.csv`, from a run with one thread and
the default options. Each cell gives the bound and, in brackets, the solver's steps. `triple` bounds
Δφ³, and `four-point` bounds F₀² at Δφ³ = 3h + 3, both given the free fermion's four-point function.
A case is a fault if it is undecided, or if it takes over {OUTLIER} times the median of the steps
of its neighbours in h and Λ. The last order is run at one h only. An empty cell has not been run.
"""


class Case(NamedTuple):
    question: str
    method: str
    h: str
    Lambda: int

    def __str__(self):
        return f"{self.question} {self.method} h = {self.h} Λ = {self.Lambda}"


class Outcome(NamedTuple):
    verdict: str
    bound: str
    steps: int
    cpu_seconds: float


def solved(case, seconds, checkpoint):
    def watch(_message):
        if time.process_time() - began > seconds:
            raise KeyboardInterrupt

    began, options = time.process_time(), {"Lambda": case.Lambda, "method": case.method}
    options["checkpoint"] = checkpoint
    try:
        result = BOUNDS[case.question](case.h, **options, threads=1, progress=watch)
    except sixpoint.SearchInterrupted as interruption:
        if time.process_time() - began <= seconds:
            raise
        return Outcome(OUT_OF_TIME, "", interruption.result.iterations, seconds)
    verdict = result.verdict
    if verdict == "undecided" and NO_BOUND in getattr(result, "cause", result.evidence):
        verdict = NO_BOUND
    bound = "" if result.bound is None else f"{float(result.bound):.9g}"
    return Outcome(verdict, bound, result.iterations, round(time.process_time() - began, 1))


def read(record):
    with record.open(newline="", encoding="utf-8") as file:
        _, *rows = csv.reader(file)
    return {
        Case(question, method, h, int(Lambda)): Outcome(verdict, bound, int(steps), float(seconds))
        for question, method, h, Lambda, verdict, bound, steps, seconds in rows
    }


def run(options):
    def append(row):
        with options.record.open("a", newline="", encoding="utf-8") as file:
            csv.writer(file, lineterminator="\n").writerow(row)

    if not options.record.exists():
        append(Case._fields + Outcome._fields)
    done = read(options.record)
    axes = options.Lambda, options.method, options.bound, options.h or H
    for Lambda, method, question, h in itertools.product(*axes):
        case = Case(question, method, h, Lambda)
        if case in done or (Lambda == ORDERS[-1] and not options.h and h != H_AT_THE_LAST_ORDER):
            continue
        if options.quick and Lambda > LAST_QUICK_ORDER[method]:
            continue
        name = f"{options.record}.{'-'.join(map(str, case))}.ck"
        outcome = solved(case, options.seconds, name if Lambda == ORDERS[-1] else None)
        append(case + outcome)
        print(case, *outcome, sep=", ", flush=True)
    return []


def neighbours(case, outcomes):
    values = sorted({other.h for other in outcomes}, key=float)
    place = values.index(case.h)
    near = [case._replace(h=h) for h in values[max(place - 1, 0) : place + 2]]
    near += [case._replace(Lambda=case.Lambda + step) for step in (-1, 1)]
    return [outcomes[other] for other in near if other != case and other in outcomes]


def faults_of(outcomes):
    for case, outcome in outcomes.items():
        usual = statistics.median(other.steps for other in neighbours(case, outcomes) or [outcome])
        if outcome.verdict in ("undecided", OUT_OF_TIME):
            yield f"{case} is {outcome.verdict}"
        elif outcome.steps > OUTLIER * usual:
            yield f"{case} takes {outcome.steps} steps, and its neighbours {usual:g}"


def table(options):
    outcomes = read(options.record)
    orders = sorted({case.Lambda for case in outcomes})
    print(HEADING, end="")
    for question in BOUNDS:
        print(f"\n## {question}\n\n| method | h |", *(f"Λ = {Lambda} |" for Lambda in orders))
        print("|---" * (len(orders) + 2) + "|")
        for method, h in itertools.product(METHODS, sorted({c.h for c in outcomes}, key=float)):
            row = [outcomes.get(Case(question, method, h, Lambda)) for Lambda in orders]
            cells = [f"{o.bound or o.verdict} ({o.steps})" if o else "" for o in row]
            print("|", " | ".join([method, h, *cells]), "|")
    return list(faults_of(outcomes))


def compare(options):
    before, after = read(options.record), read(options.other)
    failed = [case for case in before if before[case].verdict in ("undecided", OUT_OF_TIME)]
    shared, faults = [case for case in before if case in after and case not in failed], []
    for case in failed:
        print(f"{case} is left out: it was {before[case].verdict}")
    if not shared:
        return ["the records share no case"]
    for case in shared:
        old, new = before[case], after[case]
        moved = abs(float(old.bound or 0) - float(new.bound or 0))
        if old.verdict != new.verdict or moved > SAME_BOUND * float(old.bound or 0):
            faults.append(f"{case}: {old.verdict} {old.bound} became {new.verdict} {new.bound}")
        if old.steps != new.steps:
            print(f"{case}: {old.steps} steps became {new.steps}")
    old, new = (sum(record[case].steps for case in shared) for record in (before, after))
    print(f"{len(shared)} cases: {old} steps became {new} ({new / old - 1:+.1%})")
    if new > (1 + MORE_STEPS) * old:
        faults.append(f"the steps grew by over {MORE_STEPS:.0%}")
    return faults


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    actions = parser.add_subparsers(required=True)
    parsers = {action: actions.add_parser(action.__name__) for action in (run, table, compare)}
    for action, own in parsers.items():
        own.add_argument("record", type=Path)
        own.set_defaults(action=action)
    parsers[compare].add_argument("other", type=Path)
    parsers[run].add_argument("--Lambda", nargs="+", type=int, default=ORDERS)
    parsers[run].add_argument("--quick", action="store_true")
    parsers[run].add_argument("--seconds", type=float, default=3600, help="of CPU, for one case")
    parsers[run].add_argument("--h", nargs="+")
    parsers[run].add_argument("--method", nargs="+", choices=METHODS, default=METHODS)
    parsers[run].add_argument("--bound", nargs="+", choices=BOUNDS, default=BOUNDS)
    options = parser.parse_args()
    sys.exit("\n".join(options.action(options)) or None)


if __name__ == "__main__":
    main()
