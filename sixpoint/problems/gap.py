"""`gap_max`: from h to the bound on the gap, or to the verdict on one gap."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

from flint import fmpq

from ..figures import check_figure
from ..functionals.derivatives import Orders
from ..methods.squares.certificate_file import write_certificate
from ..methods.squares.navigator import Squares
from ..reals import one_at_a_time
from ..search.checkpoint import Checkpoint, as_begun, read_checkpoint
from ..search.edge import Search
from ..search.probe import Prober, Verdict
from ..solver.errors import ComputationError, InputError
from ..solver.exact import Real, decimal, fraction
from ..solver.files import PathLike, check_writable
from ..solver.formats.point_file import PointFile
from ..solver.formats.writing import DEFAULT_PRECISION, check_output, write_pmp
from ..solver.kernel import using_threads
from ..solver.parallel.team import Team
from ..solver.pmp.program import PMP
from .band_spectrum import ExtremalSpectrum, extremal_spectrum
from .options import (
    GapProblem,
    check_search,
    checked_gap,
    checked_tolerance,
    gap_problem,
    refuse_unused,
)
from .spectrum_plot import plot_spectrum


@dataclass(frozen=True)
class GapBound:
    """The outcome of gap maximisation.

    `bound` is the lowest gap that was excluded, by `functional`. A search that is `undecided` may
    still have one: it holds, but is not within the tolerance of the edge.
    """

    verdict: Verdict
    bound: Fraction | None
    not_excluded: Fraction | None  # the highest gap that was found not to be
    functional: Mapping[Orders, Fraction] | None  # f_pqr of α = Σ f_pqr θ₁^p θ₂^q θ₃^r
    evidence: str  # how the functional was checked
    cause: str  # why the verdict is `undecided`
    iterations: int
    precision: int
    added_levels: tuple[int, ...] = ()  # imposed because a check failed there; −1 is n = ∞
    certified_bound: Fraction | None = None  # what the certificate proves
    spectrum: ExtremalSpectrum | None = None  # of `functional`, if it was asked for


class SearchInterrupted(KeyboardInterrupt):
    """Ctrl-C, with the `result` so far."""

    def __init__(self, result: GapBound) -> None:
        super().__init__(result)
        self.result = result


@one_at_a_time
def gap_max(
    h: Real,
    *,
    Lambda: int = 2,
    method: str = "banded",
    level: int = 0,
    gap: Real | None = None,
    tol: Real = "1e-5",
    search: str = "newton",
    n_trunc: int | None = None,
    extra_eval: str | Iterable[int] | None = None,
    x_matrices: str | None = None,
    prec: int | None = None,
    export: PathLike | None = None,
    certificate: PathLike | None = None,
    checkpoint: PathLike | None = None,
    spectrum: bool = False,
    plot: PathLike | None = None,
    threads: int | None = None,
    team: Team | None = None,
    progress: Callable[[str], None] | None = None,
) -> GapBound:
    """Bound the lowest dimension in φ × φ × φ, for a field φ of dimension h; or decide one `gap`.

    `tol` is relative. `export` writes the banded program at the gap or the bound, `certificate` a
    proof by sums of squares. `checkpoint` is a file to save to and resume from. A `team` of MPI
    ranks shares the blocks of the banded method. `spectrum` finds the zeros and dips of the
    functional's band matrix, and `plot` also draws them. `x_matrices` is `all`, or `fewer`, which
    is the default from Λ = 5 on.
    """
    team = team or Team()
    problem = gap_problem(
        h, Lambda, method, level, n_trunc, extra_eval, prec, team.size, x_matrices
    )
    only, tolerance = None if gap is None else checked_gap(gap), checked_tolerance(tol)
    check_search(method, search)
    if method == "sos":
        refuse_unused(method, export=export)
        if team.size > 1:
            raise InputError("the sos method runs on one rank; start it without mpiexec or srun")
    else:
        refuse_unused(method, certificate=certificate)
    if team.rank == 0:
        _check_outputs(export, certificate, checkpoint, plot, prec)

    stored = None if checkpoint is None else read_checkpoint(checkpoint, team)
    if stored is not None:
        problem = as_begun(problem, stored, x_matrices, default_levels=extra_eval is None)

    with using_threads(team.threads if threads is None else threads):
        run = _Run(problem, only, tolerance, team, progress or (lambda _: None))
        run.prober.threads = threads
        try:
            if checkpoint is not None:
                run.keep_in(checkpoint, stored)
                del stored
            result = run.solve(search, export, prec or DEFAULT_PRECISION)
            if certificate is not None and result.bound is not None:
                result = run.certify(result, certificate)
        except KeyboardInterrupt:
            raise SearchInterrupted(run.result("interrupted")) from None
    return run.add_spectrum(result, plot) if spectrum or plot is not None else result


@one_at_a_time
def gap_pmp(
    h: Real,
    gap: Real,
    *,
    Lambda: int = 2,
    n_trunc: int | None = None,
    extra_eval: str | Iterable[int] | None = None,
    x_matrices: str = "all",
    navigator: bool = True,
) -> PMP:
    """The banded program, unsolved. Its optimum is positive if the gap is excluded.

    Without `navigator` it has no objective, as in the paper, and is feasible if the gap is.
    """
    exact = checked_gap(gap)
    problem = gap_problem(h, Lambda, "banded", 0, n_trunc, extra_eval, x_matrices=x_matrices)
    return problem.pmp(exact, navigator=navigator)


def _check_outputs(
    export: PathLike | None,
    certificate: PathLike | None,
    checkpoint: PathLike | None,
    plot: PathLike | None,
    prec: int | None,
) -> None:
    if export is not None:
        check_output(export, prec or DEFAULT_PRECISION)
    if plot is not None:
        check_figure(plot)
    paths = [path for path in (export, certificate, plot, checkpoint) if path is not None]
    if checkpoint is not None and certificate is not None:
        paths.insert(0, _second_checkpoint(checkpoint))
    places = [os.path.realpath(path) for path in paths]
    for path, place in zip(paths, places, strict=True):
        check_writable(path)
        if places.count(place) > 1:
            raise InputError(f"{path} is given for two outputs; choose two files")


def _second_checkpoint(first: PathLike) -> str:
    return f"{os.fspath(first)}.rational"


class _Run:
    """One call's search, or its one probe if `only` is a gap."""

    def __init__(
        self,
        problem: GapProblem,
        only: fmpq | None,
        tol: fmpq,
        team: Team,
        report: Callable[[str], None],
    ) -> None:
        self.problem, self.only, self.team = problem, only, team
        self.navigator = problem.navigator(only, team)
        self.prober = Prober(self.navigator, report)
        # The correlator Π |x_ij|^(−2h/5) has the gap 9h/5, and Λ = 1 excludes all above 2h.
        h = problem.h
        self.search = Search(floor=9 * h / 5, first=2 * h, tol=tol, avoid=2 * h)
        self._save: Callable[[], None] = lambda: None
        self._checkpoint: PathLike | None = None

    def keep_in(self, path: PathLike, stored: PointFile | None) -> None:
        self._checkpoint = path
        self._save = self._kept(path, stored, self.prober, self.search)

    def _kept(
        self, path: PathLike, stored: PointFile | None, prober: Prober, search: Search, **other: str
    ) -> Callable[[], None]:
        """Resume a search and have it saved from time to time. The result saves it at once."""
        only = None if self.only is None else str(self.only)
        identity = {**self.problem.identity, "gap": only, **other}
        checkpoint = Checkpoint(path, identity, prober, search.probes, self.team)
        if stored is not None:
            checkpoint.resume(stored)
        prober.after_step = checkpoint.save_if_due
        return checkpoint.save

    def solve(self, how: str, export: PathLike | None, export_bits: int) -> GapBound:
        if self.only is None:
            if how == "skydive" and not self.search.probes:
                from ..search.skydive import dive_to_edge

                self.search.hint = dive_to_edge(self.prober, self.search)
            result = self.result(self.search.run(self.prober, self._save))
            if self.prober.best:
                self._export(self.prober.best.gap, export, export_bits)
            return result
        # Written first, for those who only want the file, and again if levels were added.
        self._export(self.only, export, export_bits)
        added = len(self.navigator.added)
        if not self.search.probes:
            probe = self.prober.probe(self.only, with_distance=False)
            if probe.verdict == "undecided":
                return self.result(probe.cause)
            self.search.probes.append(probe)
            self._save()
        if len(self.navigator.added) > added:
            self._export(self.only, export, export_bits)
        return self.result(None)

    def result(self, cause: str | None) -> GapBound:
        best = self.prober.best
        allowed = [p.gap for p in self.search.probes if p.verdict == "not excluded"]
        return GapBound(
            "undecided" if cause else "excluded" if best else "not excluded",
            fraction(best.gap) if best else None,
            fraction(max(allowed)) if allowed else None,
            {pqr: fraction(f) for pqr, f in best.functional.theta.items()} if best else None,
            best.evidence if best else "",
            cause or "",
            self.prober.iterations,
            self.navigator.precision,
            tuple(sorted(self.navigator.added)),
        )

    def certify(self, result: GapBound, path: PathLike) -> GapBound:
        """Write a proof of the bound, or of the nearest one that has a proof in rationals."""
        assert isinstance(self.navigator, Squares)
        prober = self.prober if self.navigator.program.can_certify else self._rational_search()
        squares = prober.navigator
        assert isinstance(squares, Squares)
        prober.report("rounding the solution to a certificate")
        best = prober.best
        proof = squares.program.certificate(best.gap, best.point) if best else None
        if proof is None:
            raise ComputationError(
                f"the gap {decimal(result.bound)} is excluded numerically, but with too little "
                "slack for a certificate; raise prec or tol"
            )
        write_certificate(proof, path)
        proved = fraction(proof.gap)
        if result.bound is not None and proved <= result.bound:
            result = replace(result, evidence="proved by an exact certificate")
        return replace(result, certified_bound=proved, iterations=prober.iterations)

    def _rational_search(self) -> Prober:
        """Search again, upwards from the bound, among the squares with rational coefficients."""
        problem, first = self.problem, self.prober
        assert first.best is not None
        bits = self.navigator.precision
        squares = Squares(problem.h, problem.Lambda, problem.level, bits, rational=True)
        prober = Prober(squares, first.report)
        prober.threads, prober.iterations = first.threads, first.iterations
        prober.report("searching again, among the squares with rational coefficients")
        search = replace(self.search, probes=[], hint=first.best.gap)
        search.floor = search.below(first.best.gap)
        if self._checkpoint is None:
            search.run(prober)
        else:
            path = _second_checkpoint(self._checkpoint)
            stored = read_checkpoint(path, self.team)
            search.run(prober, self._kept(path, stored, prober, search, method="rational sos"))
        return prober

    def add_spectrum(self, result: GapBound, plot: PathLike | None) -> GapBound:
        if (best := self.prober.best) is None:
            return result
        try:
            self.prober.report("looking for the zeros of the band matrix")
            spectrum = extremal_spectrum(best.functional, best.gap)
            if plot is not None and self.team.rank == 0:
                plot_spectrum(spectrum, plot)
        except KeyboardInterrupt:
            raise SearchInterrupted(result) from None
        return replace(result, spectrum=spectrum)

    def _export(self, gap: fmpq, path: PathLike | None, bits: int) -> None:
        if path is not None and self.team.rank == 0:
            write_pmp(self.problem.pmp(gap), path, precision=bits)
