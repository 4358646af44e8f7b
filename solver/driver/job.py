"""`solve`: from a polynomial matrix program, or its files, to a solution."""

import os
import signal
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from flint import fmpq

from ..errors import InputError
from ..exact import Real, fraction, rational
from ..files import PathLike, check_writable
from ..formats.reading import check_not_an_input, read_pmp
from ..kernel import using_threads
from ..parallel.team import Team
from ..pmp.distribution import block_cost, distributed_sdp
from ..pmp.iterates import Iterate, collected, dealt, interior, slack
from ..pmp.presolve import dependences, listed, nearly_dependent, restricted
from ..pmp.program import PMP, row_degrees, z_from_y
from ..pmp.sampled import Trim, block_name, trimmed_layout
from ..sdp.interior_point import Outcome, Reason
from ..sdp.problem import Point, State
from ..sdp.settings import Settings
from . import results
from .checkpoints import Checkpoint, Checkpoints, Identity, fingerprint
from .diagnosis import Diagnosis, Verdict, unbounded_along
from .log import IterationLog
from .results import Solution
from .supervisor import Hooks, Run

Problem = PMP | PathLike | Sequence[PathLike]


def solve(
    problem: Problem,
    *,
    out_dir: PathLike | None = None,
    out_file: PathLike | None = None,
    write_solution: str | Iterable[str] = "x,y",
    checkpoint_dir: PathLike | None = None,
    initial_checkpoint_dir: PathLike | None = None,
    checkpoint_interval: Real = 3600,
    no_final_checkpoint: bool = False,
    max_num_poles: int | None = None,
    team: Team | None = None,
    log: Callable[[str], None] | None = None,
    on_note: Callable[[str], None] | None = None,
    return_on_signal: bool = False,
    **settings: Any,
) -> Solution:
    """Solve a PMP, or the one in SDPB's files. The other keywords are the fields of `Settings`.

    Nothing is written without `out_dir` (SDPB 3's directory), `out_file` (SDPB 1.0's file) or
    `checkpoint_dir`. `log` gets the lines of SDPB's standard output, and `on_note` each of
    `Solution.notes` as it arises. With `team=current_team()`, the MPI ranks share the blocks.

    Bad input raises InputError; every other end of the run is a `Solution`. SIGTERM and Ctrl-C
    save first and then take their usual effect, unless `return_on_signal` is set.
    """
    if unknown := settings.keys() - {setting.name for setting in fields(Settings)}:
        raise InputError(f"there is no setting called {min(unknown)}")
    interval = rational(checkpoint_interval, "checkpointInterval")
    if interval < 0:
        raise InputError(f"checkpointInterval must be at least 0, not {checkpoint_interval}")
    job = _Job(Settings(**settings), team or Team(), log, on_note)
    job.out_dir, job.out_file = (Path(path) if path else None for path in (out_dir, out_file))
    job.checkpoint_dir = Path(checkpoint_dir) if checkpoint_dir else None
    job.initial_dir = Path(initial_checkpoint_dir) if initial_checkpoint_dir else None
    job.parts = results.solution_parts(write_solution)
    with job.team.together(), using_threads(job.settings.threads or job.team.threads):
        job.clear_outputs(problem)
        job.prepare(_loaded(problem, max_num_poles))
        solution = job.run(interval, final_checkpoint=not no_final_checkpoint)
    if solution.signal and not return_on_signal:
        signal.raise_signal(solution.signal)
    return solution


class _Job:
    """The stages of one call. All members of the team take them; the first has the files."""

    out_dir: Path | None
    out_file: Path | None
    checkpoint_dir: Path | None
    initial_dir: Path | None
    parts: frozenset[str]

    def __init__(
        self,
        settings: Settings,
        team: Team,
        log: Callable[[str], None] | None,
        on_note: Callable[[str], None] | None,
    ) -> None:
        self.settings, self.team, self.began = settings, team, time.monotonic()
        self.first = team.rank == 0
        self.log, self.on_note = (log, on_note) if self.first else (None, None)
        self.notes: list[str] = []
        self.earlier_steps, self.origin = 0, ""

    def note(self, text: str) -> None:
        self.notes.append(text)
        if self.on_note:
            self.on_note(text)

    def clear_outputs(self, problem: Problem) -> None:
        """Before reading, so that bad input leaves no result of an earlier run in view."""
        if not self.first:
            return
        for directory in filter(None, (self.out_dir, self.checkpoint_dir)):
            results.check_directory(directory)
        if self.initial_dir and not self.initial_dir.is_dir():
            raise InputError(f"initialCheckpointDir: {self.initial_dir} is not a directory")
        if self.out_file:
            check_writable(self.out_file)
            if not isinstance(problem, PMP):
                check_not_an_input(self.out_file, _paths(problem))
            if self.out_file.is_file() and not self.out_file.is_symlink():
                self.out_file.replace(f"{self.out_file}.previous")
        if self.out_dir and self.out_dir.is_dir():
            start = self.initial_dir or self.checkpoint_dir
            is_start = start is not None and start.exists() and start.samefile(self.out_dir)
            results.retire_results(self.out_dir, keep_checkpoint=is_start)
            results.retire_logs(self.out_dir)

    def prepare(self, pmp: PMP) -> None:
        """Sample this member's blocks, and presolve. The program itself is not kept."""
        team, precision = self.team, -(-self.settings.precision // 64) * 64
        digest = (
            fingerprint(pmp) if self.checkpoint_dir or self.initial_dir or team.size > 1 else ""
        )
        if len(set(team.gather(digest))) > 1:
            raise InputError(
                "the ranks have different programs; to solve one each, set SIXPOINT_MPI=0"
            )
        trim: Trim = self.settings.strategy == "adaptive" or "zero rows"
        costs = [block_cost(block, trim=trim) for block in pmp.blocks]
        self.header = replace(pmp, blocks=())
        self.share = distributed_sdp(
            pmp, pmp.blocks.__getitem__, costs, precision, trim=trim, team=team
        )
        layouts = [trimmed_layout(block, False) for block in pmp.blocks]
        identity = Identity(digest, layouts, self.share.sdp.variables)
        self.checkpoints = Checkpoints(self.checkpoint_dir, identity, self.note)
        if padded := [j for j, block in enumerate(pmp.blocks) if -1 in row_degrees(block)]:
            more = f" and of {len(padded) - 1} more" if padded[1:] else ""
            name = block_name(padded[0], pmp.blocks[padded[0]])
            self.note(f"the zero rows of {name}{more} are left out")
        self._presolve(pmp)

    def _presolve(self, pmp: PMP) -> None:
        sdp = self.share.sdp
        suspects = nearly_dependent(sdp)
        found = dependences(pmp) if suspects else []
        fixed = [dependence.variable for dependence in found]
        self.kept = sorted(set(range(sdp.variables)) - set(fixed))
        self.suspects = sorted(set(suspects) - set(fixed))
        self.sdp = restricted(sdp, self.kept)
        rows = sum(self.team.gather(sum(length for length, _ in sdp.c.shapes)))
        if sdp.variables > rows:
            self.note(f"there are more variables ({sdp.variables}) than constraints ({rows})")
        if found:
            self.note(f"{found[0]}; fixing {listed(fixed)} at 0")
        self.free_line = next((dependence for dependence in found if dependence.pays), None)
        if self.free_line:  # No x solves Bᵀx = b, so all that is left to ask for is a feasible y.
            self.note("no block bounds the objective; looking for a feasible point")
            self.sdp = replace(self.sdp, b=self.sdp.b * 0)
            self.settings = replace(
                self.settings,
                find_dual_feasible=True,
                primal_error_threshold=0,
                detect_primal_feasible_jump=False,
                detect_dual_feasible_jump=False,
            )

    def run(self, interval: fmpq, final_checkpoint: bool) -> Solution:
        start, doubtful = self._start()
        table = IterationLog(self.out_dir, self.share.indices, self.began, self.log, self.note)
        hooks = Hooks(
            self.note,
            table.record,
            self._timed_checkpoint,
            interval if self.checkpoint_dir else None,
        )
        run = Run(self.sdp, self.settings, hooks, self.began)
        with run.catching_signals():
            if self.first:
                if self.out_dir:
                    self.out_dir.mkdir(parents=True, exist_ok=True)
                table.open()
            outcome = run.optimise(start, doubtful)
            failure = None
            if final_checkpoint or run.signal:
                run.doubtful |= outcome.reason is Reason.PRECISION_LOST
                failure = self._save(outcome.state.point, run)
            solution = self._finish(outcome, run)
        if failure:
            raise failure
        return replace(solution, signal=run.signal)

    def _start(self) -> tuple[Point | None, bool]:
        found = self.checkpoints.find(self.initial_dir, self.sdp.precision) if self.first else None
        if found:
            self.earlier_steps, self.origin = found.steps, found.origin
        doubtful = self.team.gather(found and found.doubtful)[0]
        if doubtful is None:
            return None, False
        point, converted = dealt(self.share, found.iterate if found else None)
        point = replace(point, y=point.y.take([self.kept]))
        start = interior(self.sdp, point)
        return start, doubtful or converted or start is not point

    def _with_all_variables(self, point: Point) -> Point:
        return replace(point, y=point.y.scatter((self.share.sdp.variables, 1), [self.kept], [[0]]))

    def _save(self, point: Point, run: Run) -> OSError | None:
        """A failure is returned, not raised: the run has results to save before it ends."""
        iterate = (
            collected(self.share, self._with_all_variables(point)) if self.checkpoint_dir else None
        )
        steps = self.earlier_steps + run.steps
        try:
            if iterate and (steps or run.doubtful):  # The strategy's own start needs no saving.
                self.checkpoints.save(Checkpoint(iterate, "", steps, self.origin, run.doubtful))
        except OSError as error:
            return error
        return None

    def _timed_checkpoint(self, point: Point, run: Run) -> None:
        failure = self._save(point, run)
        try:
            self._write_slack(self._with_all_variables(point), run.steps)
        except OSError as error:
            failure = failure or error
        if failure:
            self.note(f"cannot write {failure.filename}: {failure.strerror}; the run goes on")

    def _write_slack(self, point: Point, iteration: int | None = None) -> None:
        if self.out_dir and (values := slack(self.share, point.y)):
            results.write_slack(self.out_dir, values, self.sdp.precision, iteration)

    def _finish(self, outcome: Outcome, run: Run) -> Solution:
        diagnosis = Diagnosis(self.sdp, self.settings, run.interruption, self.note)
        verdict = diagnosis.verdict(outcome, run.history, self.suspects)
        point, state = self._with_all_variables(outcome.state.point), outcome.state
        if self.free_line:
            state = State.of(self.share.sdp, point)
            if verdict.status == "feasible":
                verdict = unbounded_along(self.free_line)
        whole = collected(self.share, point)
        whole = whole and whole.untrimmed()
        outcome = Outcome(outcome.reason, state, outcome.iterations + diagnosis.iterations)
        solution = self._solution(outcome, verdict, point, whole)
        if self.log:
            self.log(solution.summary())
        self._write_slack(point)
        if whole and self.out_dir:
            results.write_results(self.out_dir, solution, whole, self.parts)
        if whole and self.out_file:
            results.write_out_file(self.out_file, solution)
        return solution

    def _solution(
        self, outcome: Outcome, verdict: Verdict, point: Point, whole: Iterate | None
    ) -> Solution:
        state, (y,) = outcome.state, point.y.entries()
        x, notes = self.team.gather((whole.point.x.entries() if whole else [], self.notes))[0]
        return Solution(
            reason=outcome.reason,
            status=verdict.status,
            diagnosis=verdict.diagnosis,
            primal_objective=fraction(state.primal_objective),
            dual_objective=fraction(state.dual_objective),
            duality_gap=fraction(state.duality_gap),
            primal_error=fraction(state.primal_error),
            dual_error=fraction(state.dual_error),
            y=tuple(map(fraction, y)),
            z=tuple(map(fraction, z_from_y(self.header, y))),
            x=tuple(tuple(map(fraction, block)) for block in x),
            iterations=outcome.iterations,
            seconds=time.monotonic() - self.began,
            precision=self.sdp.precision,
            notes=tuple(notes),
        )


def _paths(problem: PathLike | Sequence[PathLike]) -> list[PathLike]:
    paths = (
        [problem]
        if isinstance(problem, str) or not isinstance(problem, Iterable)
        else list(problem)
    )
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        raise InputError("the problem must be a PMP, a path, or a list of paths")
    return paths


def _loaded(problem: Problem, max_num_poles: int | None) -> PMP:
    if not isinstance(problem, PMP):
        return read_pmp(*_paths(problem), max_num_poles=max_num_poles)
    if max_num_poles is not None:
        raise InputError("max_num_poles is for files; in a PMP, each constraint has its own")
    if not problem.blocks:
        raise InputError("there is no block to keep positive")
    return problem
