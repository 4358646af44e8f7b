"""`scan`: find what the file lacks, hand it to the workers, and record what they return."""

from __future__ import annotations

import queue
from collections import defaultdict
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import ExitStack
from itertools import chain
from typing import Any

from ..methods.banded.levels import level_list
from ..problems.options import Dimensions, listed
from ..scalars.crossing.groups import Group
from ..scalars.program.truncation import Truncation
from ..solver.errors import ComputationError, InputError
from ..solver.exact import Real
from ..solver.exports import with_synonyms
from ..solver.files import PathLike
from ..solver.linalg.kernel import using_threads
from ..solver.machine import available_cores, available_memory, check_memory
from . import points, scalar_points
from .grid import GridPoint, Values, grid
from .kinds import KINDS, Kind
from .table import Cells, Scan, Table, locked
from .workers import Pool, Process

MAX_WORKERS = 1024
_WHOLE_SETTINGS = ("level", "n_trunc", "head", "prec", "operators", "kappa", "spin")


@with_synonyms
def scan(
    kind: str,
    output: PathLike,
    *,
    h: Values | None = None,
    Lambda: Values | None = None,
    D1: Values | None = None,
    triple: Values | None = None,
    gap: Values | None = None,
    correlator: Any = None,
    isolated: Dimensions = (),
    lower: bool = False,
    method: str | None = None,
    level: int | None = None,
    tol: Real | None = None,
    search: str | None = None,
    n_trunc: int | None = None,
    extra_eval: str | Iterable[int] | None = None,
    x_matrices: str | None = None,
    head: int | None = None,
    prec: int | None = None,
    operators: int | None = None,
    d: Values | None = None,
    dimension: Values | None = None,
    operator: Values | None = None,
    sigma: Values | None = None,
    epsilon: Values | None = None,
    group: str | None = None,
    rep: str | None = None,
    spin: int | None = None,
    ope: Real | None = None,
    kappa: int | None = None,
    spins: str | Iterable[int] | None = None,
    retry: bool = False,
    workers: int | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: Callable[[str, int, int], None] | None = None,
) -> Scan:
    """Run the command `kind` at each point that the CSV file `output` lacks, and return all rows.

    The `scalars` commands are the kinds scalars-gap, scalars-ope and scalars-ising.

    An axis is a number, a list, or a range "start:end:count". D1, triple and gap may be written as
    in "2h+1" and "3D1-3h". The other options go to every point; None is the command's default.
    `retry` repeats the points that failed or were undecided. Results of scalars from release 0.3.0
    are always computed again, and `changed` lists those that differ.

    `workers` processes share `threads` cores; both default to all cores. With an `executor`, the
    points go to it instead, and each uses `threads`, by default 1. `progress` is called with a
    message, the points finished, and their total.
    """
    if kind not in KINDS:
        raise InputError(f"kind: give one of {', '.join(KINDS)}, not {kind!r}")
    wanted = _points(
        KINDS[kind], h=h, Lambda=Lambda, D1=D1, triple=triple, gap=gap, d=d, dimension=dimension,
        operator=operator, sigma=sigma, epsilon=epsilon,
    )  # fmt: skip
    settings = _settings(
        KINDS[kind], method=method, level=level, tol=tol, search=search, n_trunc=n_trunc,
        extra_eval=extra_eval, head=head, prec=prec, operators=operators, x_matrices=x_matrices,
        correlator=correlator, isolated=listed(isolated) or None, lower=lower or None,
        group=group, rep=rep, spin=spin, ope=ope, kappa=kappa, spins=spins,
    )  # fmt: skip
    _check_workers(workers, threads, executor)
    refused = _refusals(kind, wanted, settings)
    report = progress or (lambda *_: None)

    with locked(output), ExitStack() as stack:
        table = Table(output, KINDS[kind], settings)
        kept = ("done",) if retry else ("done", "undecided", "failed")
        old = {p: row for p, row in table.rows.items() if scalar_points.is_unchecked(row)}
        missing = [p for p in wanted if p in old or table.rows.get(p, {}).get("status") not in kept]
        done = len(wanted) - len(missing)
        report(f"{len(missing)} to compute", done, len(wanted))
        if not missing:
            return table.result(wanted, 0)
        valid = [point for point in missing if point not in refused]
        if executor is None:
            cores = threads or available_cores()
            largest = max((points.check(kind, point, settings) for point in valid), default=0)
            count = max(
                1, min(workers or min(cores, int(available_memory() / (largest + 1))), len(valid))
            )
            check_memory(count * largest, f"a scan with {count} workers", "use fewer")
            executor = stack.enter_context(Pool(Process() for _ in range(count)))
            threads = max(1, cores // count)
        table.rewrite()
        outcomes = _outcomes(executor, kind, valid, settings, threads or 1)
        stack.callback(outcomes.close)
        failures = [(p, points.failure(refused[p])) for p in missing if p in refused]
        changed = []
        for point, cells in chain(failures, outcomes):
            if point in old and (change := scalar_points.change(old[point], cells)):
                changed.append(f"{point}: {change}")
                cells["note"] += f"; {change}"
            table.add(point, cells)
            done += 1
            report(f"{point}: {_summary(cells)}", done, len(wanted))
        table.rewrite()
    return table.result(wanted, len(missing), sorted(changed))


def _points(kind: Kind, **axes: Values | None) -> list[GridPoint]:
    given = {name: values for name, values in axes.items() if values is not None}
    for name in kind.defaults.keys() & {*kind.axes} - {*kind.optional}:
        given.setdefault(name, kind.defaults[name])
    for name in axes:
        if name in given and name not in kind.axes:
            raise InputError(f"{name}: this option does not apply to a {kind.name} scan")
        if name not in given and name in kind.axes and name not in kind.optional:
            raise InputError(f"{name}: a {kind.name} scan needs a value, a list or a range")
    return grid(given)


def _settings(kind: Kind, **options: Any) -> dict[str, Any]:
    given = {name: value for name, value in options.items() if value is not None}
    for name, value in given.items():
        if name not in kind.settings:
            raise InputError(f"{name}: this option does not apply to a {kind.name} scan")
        if name in _WHOLE_SETTINGS and not isinstance(value, int):
            raise InputError(f"{name}: give one whole number, not {value!r}")
    if given.get("method", "sos") not in ("banded", "sos"):
        raise InputError(f"method: give banded or sos, not {given['method']!r}")
    if "extra_eval" in given:
        given["extra_eval"] = list(level_list(given["extra_eval"]))
    if "spins" in given:
        given["spins"] = Truncation(spins=given["spins"]).spin_list
    if "group" in given:
        given["group"] = Group.named(given["group"]).name
    return {**kind.settings, **given}


def _check_workers(workers: int | None, threads: int | None, executor: Executor | None) -> None:
    with using_threads(threads):
        pass
    if workers is not None and executor is not None:
        raise InputError("workers: this option does not apply under MPI or with an executor")
    if workers is not None and not 1 <= workers <= MAX_WORKERS:
        raise InputError(f"workers must be between 1 and {MAX_WORKERS}, not {workers}")


def _refusals(
    kind: str, wanted: Sequence[GridPoint], settings: Mapping[str, Any]
) -> dict[GridPoint, InputError]:
    """The points that are out of range. If all are, the request is at fault."""
    refused = {}
    for point in wanted:
        try:
            points.check(kind, point, settings)
        except InputError as error:
            refused[point] = error
    if len(refused) == len(wanted):
        raise refused[wanted[0]]
    return refused


def _outcomes(
    executor: Executor,
    kind: str,
    missing: Sequence[GridPoint],
    settings: Mapping[str, Any],
    threads: int,
) -> Generator[tuple[GridPoint, Cells], None, None]:
    """Each point as it finishes. Those that share a flow wait until one task has cached it."""
    finished: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
    running: dict[Future[Any], GridPoint | list[GridPoint]] = {}

    def submit(
        purpose: GridPoint | list[GridPoint], task: Callable[..., Any], *arguments: Any
    ) -> None:
        future = executor.submit(task, *arguments)
        running[future] = purpose
        future.add_done_callback(finished.put)

    def start(group: list[GridPoint]) -> None:
        for point in group:
            submit(point, points.compute, kind, point, settings, threads)

    groups = defaultdict(list)
    for point in missing:
        groups[points.flow_needed(point)].append(point)
    try:
        for flow, group in groups.items():
            if flow is None or len(group) == 1:
                start(group)
            else:
                submit(group, points.cache_flow, *flow, settings["operators"])
        while running:
            future = finished.get()
            purpose, error = running.pop(future), future.exception()
            if error and (isinstance(error, BrokenExecutor) or not isinstance(error, Exception)):
                raise error
            if isinstance(purpose, list):
                start(purpose)  # If the flow failed, each of them will say why.
            else:
                yield purpose, points.failure(error) if error else future.result()
    except BrokenExecutor as error:
        raise ComputationError(f"the executor broke ({error}); scan again to resume") from None
    finally:
        for future in running:
            future.cancel()


def _summary(cells: Cells) -> str:
    if cells["status"] != "done":
        return f"{cells['status']} ({cells['note']})"
    return f"bound {cells['bound']}" if cells.get("bound") else cells.get("verdict", "done")
