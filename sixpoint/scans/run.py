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
from ..problems.options import BySpin, Dimensions, Options, Spin, by_spin
from ..scalars.crossing.groups import Group
from ..scalars.program.truncation import Truncation
from ..solver.errors import ComputationError, InputError
from ..solver.exact import Real
from ..solver.exports import with_synonyms
from ..solver.files import PathLike
from ..solver.linalg.kernel import using_threads
from ..solver.machine import available_cores, available_memory, check_memory
from ..text.reals import between
from . import points, scalar_points
from .grid import AXES, GridPoint, Values, grid
from .kinds import IN_TWO_DIMENSIONS, KINDS, Kind
from .table import WHOLE_COLUMNS, Cells, Scan, Table, locked
from .workers import Pool, Process

MAX_WORKERS = 1024
_SETTINGS = {name for kind in KINDS.values() for name in kind.settings}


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
    isolated: Dimensions | BySpin = (),
    assume: BySpin = (),
    twist: bool = False,
    discrete_spins: int | None = None,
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
    spin: Spin | None = None,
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

    The `scalars` commands are the kinds scalars-gap, scalars-ope and scalars-ising. With `d=2`,
    the three six-point bounds write the kinds gap-max-2d, triple-max-2d and four-point-max-2d.

    An axis is a number, a list, or a range "start:end:count". D1, triple and gap may be written as
    in "2h+1" and "3D1-3h". The other options go to every point; None is the command's default.
    `retry` repeats the points that failed or were undecided. Results of scalars from release 0.3.0
    are always computed again, and `changed` lists those that differ.

    `workers` processes share `threads` cores; both default to all cores. With an `executor`, the
    points go to it instead, and each uses `threads`, by default 1. `progress` is called with a
    message, the points finished, and their total.
    """
    given = {name: value for name, value in locals().items() if value is not None}
    if kind not in KINDS:
        raise InputError(f"kind: give one of {', '.join(KINDS)}, not {kind!r}")
    axes = {name: value for name, value in given.items() if name in AXES}
    options = {name: value for name, value in given.items() if name in _SETTINGS}
    chosen = _chosen(KINDS[kind], axes, options)
    kind, wanted, settings = chosen.name, _points(chosen, axes), _settings(chosen, options)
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
            fitting = min(cores, int(available_memory() / (largest + 1)))
            count = max(1, min(workers or fitting, len(valid)))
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


def _chosen(kind: Kind, axes: dict[str, Any], options: dict[str, Any]) -> Kind:
    """The kind for this dimension of space. What only served to choose it is taken out."""
    if kind.is_of_scalars:
        return kind
    plane = KINDS.get(kind.command + IN_TWO_DIMENSIONS, kind)
    d = axes.pop("d", 2 if kind.name != kind.command else 1) if "dimension" in plane.axes else 1
    # This refuses another d, and what two dimensions lack.
    Options(d=int(d) if d in ("1", "2") else d, h=axes.get("h"), method=options.get("method"))
    if d in (2, "2"):
        options.pop("method", None)
        return plane
    if "dimension" in axes and axes.setdefault("h", axes["dimension"]) is not axes.pop("dimension"):
        raise InputError("h and dimension are the same option; give one of them")
    return KINDS[kind.command]


def _points(kind: Kind, axes: Mapping[str, Values]) -> list[GridPoint]:
    given = {**{n: x for n, x in kind.defaults.items() if n in kind.axes}, **axes}
    for name in AXES:
        if name in axes and name not in kind.axes:
            raise InputError(f"{name}: this option does not apply to a {kind.name} scan")
        if name not in given and name in kind.axes and name not in kind.optional:
            raise InputError(f"{name}: a {kind.name} scan needs a value, a list or a range")
    return grid({n: x for n, x in given.items() if n in axes or n not in kind.optional})


def _settings(kind: Kind, options: dict[str, Any]) -> dict[str, Any]:
    for name in ("isolated", "assume"):
        pairs = by_spin(options.get(name), name)
        options[name] = [x if spin is None else f"{spin}={x}" for spin, x in pairs] or False
    given = {name: value for name, value in options.items() if value is not False}
    if "twist" in kind.settings and given.get("spin", "all" if "twist" in given else 0) == "all":
        given["spin"] = None
    for name, value in given.items():
        if name not in kind.settings:
            raise InputError(f"{name}: this option does not apply to a {kind.name} scan")
        if name in WHOLE_COLUMNS and not isinstance(value, int | None):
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
    if workers is not None:
        between(workers, "workers", 1, MAX_WORKERS)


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
