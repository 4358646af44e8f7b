"""`solve`: from a polynomial matrix program, or its files, to a solution."""

from __future__ import annotations

import signal
import time
from collections.abc import Callable, Iterable
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from flint import fmpq

from ..continuation.rules import raised_precision
from ..errors import InputError
from ..exact import Real, fraction, rational
from ..files import PathLike, check_writable
from ..formats.reading import check_not_an_input
from ..linalg.kernel import using_threads
from ..parallel.team import Team
from ..pmp.iterates import Iterate, collected, interior, scattered, slack
from ..pmp.sampled import Trim
from ..sdp.interior_point import Outcome, Reason
from ..sdp.problem import Point, State
from ..sdp.settings import PrimalFirst, Settings
from . import results
from .checkpoints import CheckpointFile, Checkpoints, Signature
from .diagnosis import Diagnosis, Verdict, unbounded_along
from .log import IterationLog
from .preparation import Prepared
from .results import Solution
from .sources import Problem, Source, paths_of, source_of
from .supervisor import Hooks, Supervisor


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
    _like_version_1: bool = False,
    **settings: Any,
) -> Solution:
    """Solve a PMP, or the one in SDPB's files. The other keywords are the fields of `Settings`.

    The problem may also be an SDP directory or archive, as `read_sdp` takes it.

    Nothing is written without `out_dir` (SDPB 3's directory), `out_file` (SDPB 1.0's file) or
    `checkpoint_dir`. `log` gets the lines of SDPB's standard output, and `on_note` each of
    `Solution.notes` as it arises. With `team=current_team()`, the MPI ranks share the blocks.

    Unless `precision` is given, the adaptive strategy raises it when the bits run out.

    Bad input raises InputError; every other end of the run is a `Solution`. SIGTERM and Ctrl-C
    save first and then take their usual effect, unless `return_on_signal` is set.
    """
    if "prec" in settings and settings.get("precision") is None:
        settings["precision"] = settings.pop("prec")
    if unknown := settings.keys() - {"prec"} - {setting.name for setting in fields(Settings)}:
        raise InputError(f"there is no setting called {min(unknown)}")
    interval = rational(checkpoint_interval, "checkpointInterval")
    if interval < 0:
        raise InputError(f"checkpointInterval must be at least 0, not {checkpoint_interval}")
    if settings.get("precision") is None:
        settings.pop("precision", None)
    # SDPB 1.0 tests the primal side first, and its checkpoint is one file.
    job = _Job(
        (PrimalFirst if _like_version_1 else Settings)(**settings), team or Team(), log, on_note
    )
    job.free_precision = "precision" not in settings and job.settings.strategy == "adaptive"
    job.out_dir, job.out_file = (Path(path) if path else None for path in (out_dir, out_file))
    job.checkpoint_dir = Path(checkpoint_dir) if checkpoint_dir else None
    job.initial_dir = Path(initial_checkpoint_dir) if initial_checkpoint_dir else None
    job.like_version_1, job.parts = _like_version_1, results.solution_parts(write_solution)
    with job.team.together(), using_threads(job.settings.threads or job.team.threads):
        job.clear_outputs(problem)
        job.prepare(source_of(problem, max_num_poles))
        solution = job.run(interval, final_checkpoint=not no_final_checkpoint)
    if solution.signal and not return_on_signal:
        signal.raise_signal(solution.signal)
    return solution


class _Job:
    """The stages of one call. All ranks of the team take them; the first has the files."""

    out_dir: Path | None
    out_file: Path | None
    checkpoint_dir: Path | None
    initial_dir: Path | None
    parts: frozenset[str]
    free_precision: bool
    like_version_1: bool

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
        if self.out_dir:
            results.check_directory(self.out_dir)
        if self.checkpoint_dir:
            (check_writable if self.like_version_1 else results.check_directory)(
                self.checkpoint_dir
            )
        if self.initial_dir and not self.initial_dir.is_dir():
            raise InputError(f"initialCheckpointDir: {self.initial_dir} is not a directory")
        if self.out_file:
            check_writable(self.out_file)
            if paths := paths_of(problem):
                check_not_an_input(self.out_file, paths)
            if self.out_file.is_file() and not self.out_file.is_symlink():
                self.out_file.replace(f"{self.out_file}.previous")
        if self.out_dir and self.out_dir.is_dir():
            start = self.initial_dir or self.checkpoint_dir
            is_start = start is not None and start.exists() and start.samefile(self.out_dir)
            results.retire_results(self.out_dir, keep_checkpoint=is_start)
            results.retire_logs(self.out_dir)

    def prepare(self, source: Source) -> None:
        team, precision = self.team, -(-self.settings.precision // 64) * 64
        if team.size > 1 and len(set(team.gather(source.outline()))) > 1:
            raise InputError(
                "the ranks have different programs; to solve one each, set SIXPOINT_MPI=0"
            )
        trim: Trim = self.settings.strategy == "adaptive" or "zero rows"
        self.program = Prepared(source, precision, trim, team, self.note)
        digest = (
            source.fingerprint()
            if any(team.gather(self.checkpoint_dir or self.initial_dir))
            else ""
        )
        identity = Signature(digest, source.layouts, self.program.share.sdp.variables)
        store = CheckpointFile if self.like_version_1 else Checkpoints
        self.checkpoints = store(self.checkpoint_dir, identity, self.note)
        if self.program.free_line:
            self.settings = replace(
                self.settings,
                find_dual_feasible=True,
                primal_error_threshold=0,
                detect_primal_feasible_jump=False,
                detect_dual_feasible_jump=False,
            )
        # Q squares the cancellation in B. With too few bits it can factorise and yet be noise.
        while (
            (bits := self._more_bits())
            and self.program.suspects
            and 3 * self.program.sdp.cancellation > self.program.sdp.precision
        ):
            self._raise_precision(bits, "some variables nearly repeat others")

    def run(self, interval: fmpq, final_checkpoint: bool) -> Solution:
        start, doubtful = self._start()
        indices = self.program.share.indices
        table = IterationLog(self.out_dir, indices, self.began, self.log, self.note)
        hooks = Hooks(
            self.note,
            table.record,
            self._timed_checkpoint,
            interval if self.checkpoint_dir else None,
        )
        run = Supervisor(self.team, self.settings, hooks, self.began)
        diagnosis = Diagnosis(self.program, self.settings, self.began, run.interruption, self.note)
        with run.signals.held_back():
            if self.first:
                if self.out_dir:
                    self.out_dir.mkdir(parents=True, exist_ok=True)
                table.open()
            while True:
                run.can_raise_precision = bool(bits := self._more_bits())
                outcome = run.optimise(self.program.sdp, start, doubtful, diagnosis)
                failure = None
                if final_checkpoint or run.signals.number:
                    run.doubtful |= outcome.reason is Reason.PRECISION_LOST
                    failure = self._save(outcome.state.point, run)
                verdict = diagnosis.verdict(outcome, run.history)
                is_open = verdict.status == "undecided" and not diagnosis.has_given_up
                if not (is_open and bits and self._needs_bits(outcome, run)):
                    break
                self._raise_precision(
                    bits, outcome.detail or run.history.noise or "the iterates grow"
                )
                start, doubtful = run.sound_point(), False
            outcome = replace(outcome, iterations=outcome.iterations + diagnosis.iterations)
            solution = self._finish(outcome, verdict)
        run.signals.is_pending()
        if failure:
            raise failure
        return replace(solution, signal=run.signals.number)

    def _more_bits(self) -> int | None:
        return raised_precision(self.program.sdp.precision) if self.free_precision else None

    def _needs_bits(self, outcome: Outcome, run: Supervisor) -> bool:
        own_limit = self.settings.max_complementarity is None
        outgrown = own_limit and outcome.reason is Reason.MAX_COMPLEMENTARITY
        return (outgrown or outcome.reason is Reason.PRECISION_LOST) and not run.interruption()

    def _raise_precision(self, bits: int, cause: str) -> None:
        self.program.resample(bits)
        self.note(f"{cause}; raising the precision to {bits} bits")

    def _start(self) -> tuple[Point | None, bool]:
        program = self.program
        bits = program.sdp.precision
        found = self.checkpoints.find(self.initial_dir, bits) if self.first else None
        if found:
            self.earlier_steps, self.origin = found.steps, found.origin
        stored = self.team.gather(
            (found.doubtful, found.iterate.point.y.precision) if found else None
        )[0]
        if stored is None:
            return None, False
        doubtful, stored_bits = stored
        if self.free_precision and stored_bits > bits:
            program.resample(stored_bits)
        point, converted = scattered(program.share, found.iterate if found else None)
        point = replace(point, y=point.y.take([program.kept]))
        start = interior(program.sdp, point)
        return start, doubtful or converted or start is not point

    def _save(self, point: Point, run: Supervisor) -> OSError | None:
        """A failure is returned, not raised: the run has results to save before it ends."""
        steps = self.earlier_steps + run.steps
        facts = {"steps": steps, "origin": self.origin, "doubtful": run.doubtful}
        try:
            # The strategy's own start needs no saving.
            if self.team.gather(self.checkpoint_dir and (steps or run.doubtful))[0]:
                program = self.program
                self.checkpoints.save(program.share, program.with_all_variables(point), facts)
        except OSError as error:
            return error
        return None

    def _timed_checkpoint(self, point: Point, run: Supervisor) -> None:
        failure = self._save(point, run)
        try:
            self._write_slack(self.program.with_all_variables(point), run.steps)
        except OSError as error:
            failure = failure or error
        if failure:
            self.note(f"cannot write {failure.filename}: {failure.strerror}; the run goes on")

    def _write_slack(self, point: Point, iteration: int | None = None) -> None:
        if self.out_dir and (values := slack(self.program.share, point.y)):
            results.write_slack(self.out_dir, values, self.program.sdp.precision, iteration)

    def _finish(self, outcome: Outcome, verdict: Verdict) -> Solution:
        program = self.program
        point = program.with_all_variables(outcome.state.point)
        if program.free_line:
            outcome = replace(outcome, state=State.of(program.share.sdp, point))
            if verdict.status == "feasible":
                verdict = unbounded_along(program.free_line)
        whole = collected(program.share, point)
        whole = whole and whole.untrimmed()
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
        state, y = outcome.state, verdict.y or point.y.entries()[0]
        x, notes = self.team.gather((whole.point.x.entries() if whole else [], self.notes))[0]
        return Solution(
            reason=outcome.reason,
            status=verdict.status,
            diagnosis=verdict.diagnosis,
            proved=verdict.proved,
            primal_objective=fraction(state.primal_objective),
            dual_objective=fraction(state.dual_objective),
            duality_gap=fraction(state.duality_gap),
            primal_error=fraction(state.primal_error),
            dual_error=fraction(state.dual_error),
            y=tuple(map(fraction, y)),
            z=tuple(map(fraction, self.program.source.z(y))),
            x=tuple(tuple(map(fraction, block)) for block in x),
            iterations=outcome.iterations,
            seconds=time.monotonic() - self.began,
            precision=self.program.sdp.precision,
            notes=tuple(notes),
            minimises=bool(self.program.pmp and self.program.pmp.minimises),
        )
