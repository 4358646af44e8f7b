"""SDPB's output directory, which is also its text checkpoint, and the out file of SDPB 1.0."""

import json
import os
import re
import tempfile
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import count
from pathlib import Path
from typing import Literal

from flint import fmpq

from ..display import brief
from ..errors import InputError
from ..exact import decimal, digits_for, fraction, rational
from ..files import PathLike, write_text
from ..formats.matrix_text import read_matrix, read_vector, rows_of, write_matrix, write_vector
from ..formats.solution_files import read_x, write_exact_y
from ..linalg.kernel import Matrices
from ..pmp.iterates import Iterate, cone_sizes
from ..pmp.sampled import Layout
from ..sdp.interior_point import Reason
from ..sdp.problem import Point

Status = Literal["optimal", "feasible", "infeasible", "unbounded", "undecided"]

_PARTS = ("x", "y", "z", "X", "Y")
_RESULT = re.compile(r"(out|y|y_exact|z|x_\d+|[XY]_matrix_\d+)\.txt")


@brief("status", "reason", "dual_objective", "iterations")
@dataclass(frozen=True, kw_only=True)
class Solution:
    """The last point of a run. The numbers are the solver's own, as exact rationals.

    `reason` is SDPB's. `status` is what the run shows, numerically, about the program, which is
    the dual problem; `diagnosis` gives the evidence for a status, or what to try.
    """

    reason: Reason
    status: Status
    diagnosis: str
    primal_objective: Fraction
    dual_objective: Fraction
    duality_gap: Fraction
    primal_error: Fraction
    dual_error: Fraction
    y: tuple[Fraction, ...]
    z: tuple[Fraction, ...]
    x: tuple[tuple[Fraction, ...], ...] = field(repr=False)  # for each block, in SDPB's order
    iterations: int  # factorisations in this call
    seconds: float
    precision: int
    proved: bool = False  # whether `status` was confirmed in exact arithmetic
    notes: tuple[str, ...] = ()
    signal: int | None = None  # the one that stopped the run
    minimises: bool = field(default=False, repr=False)  # as in `PMP`

    @property
    def objective(self) -> Fraction:
        """At y, as the program was posed: `dual_objective`, or c·x for SDPA's problems."""
        return fraction(rational(self.dual_objective) * (-1 if self.minimises else 1))

    @property
    def failed(self) -> bool:
        """Whether the run gave up without a verdict, and not at a limit that the caller set."""
        gave_up = self.reason in (Reason.PRECISION_LOST, Reason.UNCONFIRMED)
        return gave_up and self.status == "undecided"

    def figures(self) -> dict[str, str]:
        """The five reals of out.txt, under their names there."""
        values = {
            "primalObjective": self.primal_objective,
            "dualObjective": self.dual_objective,
            "dualityGap": self.duality_gap,
            "primalError": self.primal_error,
            "dualError": self.dual_error,
        }
        return {name: decimal(value, digits_for(self.precision)) for name, value in values.items()}

    def summary(self) -> str:
        """The end of SDPB's standard output."""
        figures = (f"{name:<15} = {value}" for name, value in self.figures().items())
        return "\n".join([f"-----{self.reason}-----", "", *figures])


def solution_parts(given: str | Iterable[str]) -> frozenset[str]:
    """The value of writeSolution, such as "x,y"."""
    parts = given.replace(",", " ").split() if isinstance(given, str) else list(given)
    for part in parts:
        if part not in _PARTS:
            raise InputError(f"writeSolution takes x, y, z, X and Y, not {part!r}")
    return frozenset(parts)


def check_directory(path: PathLike) -> None:
    """Refuse a directory that cannot be made or written, without making it."""
    nearest = next(p for p in (Path(path), *Path(path).absolute().parents) if os.path.lexists(p))
    if not nearest.is_dir():
        raise InputError(f"cannot write in {path}: {nearest} is not a directory")
    try:
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise InputError(f"cannot write in {path}: {error.strerror}") from None


def retire_results(directory: Path, *, keep_checkpoint: bool = False) -> None:
    """Move an earlier run's results to previous/, where nothing takes them for this run's."""
    previous = directory / "previous"
    if (directory / "out.txt").exists():
        for path in _results(previous):
            path.unlink()
    # out.txt goes first and comes last, so the files beside it are always complete and its own.
    for path in sorted(_results(directory), key=lambda path: path.name != "out.txt"):
        if path.name == "out.txt" or not keep_checkpoint:
            previous.mkdir(exist_ok=True)
            path.replace(previous / path.name)
    for path in directory.glob(".*.txt.*.tmp"):
        path.unlink()


def retire_logs(directory: Path) -> None:
    """Number an earlier run's iterations.json and c_minus_By, as SDPB does."""
    for name, pattern in (
        ("iterations.json", "iterations.{}.json"),
        ("c_minus_By", "c_minus_By.{}"),
    ):
        if (directory / name).exists():
            names = (directory / pattern.format(i) for i in count())
            (directory / name).rename(next(path for path in names if not path.exists()))


def write_results(
    directory: Path, solution: Solution, iterate: Iterate, parts: Collection[str]
) -> None:
    """Write the chosen parts of the solution, whose `iterate` is in SDPB's layout, and out.txt."""
    precision = solution.precision
    retire_results(directory)
    for name, vector in (("y", solution.y), ("z", solution.z)):
        if name in parts:
            write_vector(directory / f"{name}.txt", vector, precision)
    if "y" in parts and solution.proved and solution.status != "infeasible":
        write_exact_y(directory, solution.y, precision)
    for j, vector in enumerate(solution.x if "x" in parts else ()):
        write_vector(directory / f"x_{j}.txt", vector, precision)
    for name, cones in (("X", iterate.point.X), ("Y", iterate.point.Y)):
        for k, (size, _) in enumerate(cones.shapes):
            if size and name in parts:
                write_matrix(directory / f"{name}_matrix_{k}.txt", rows_of(cones, k), precision)
    write_text(directory / "out.txt", _summary(solution, {"Solver runtime": int(solution.seconds)}))


def write_slack(
    directory: Path, slack: Sequence[Sequence[fmpq]], precision: int, iteration: int | None = None
) -> None:
    name = "c_minus_By.json" if iteration is None else f"c_minus_By.{iteration}.json"
    texts = [[decimal(value, digits_for(precision)) for value in block] for block in slack]
    (directory / "c_minus_By").mkdir(exist_ok=True)
    write_text(directory / "c_minus_By" / name, json.dumps({"c_minus_By": texts}) + "\n")


def write_out_file(path: PathLike, solution: Solution) -> None:
    """The single file of SDPB 1.0."""

    def braced(values: Iterable[Fraction]) -> str:
        return "{" + ", ".join(decimal(v, digits_for(solution.precision)) for v in values) + "}"

    x = braced(value for block in solution.x for value in block)
    text = _summary(solution, {"runtime": f"{solution.seconds:.3f}"})
    write_text(path, f"{text}y = {braced(solution.y)};\nx = {x};\n")


def is_text_checkpoint(directory: Path) -> bool:
    return (directory / "x_0.txt").exists() and (directory / "X_matrix_0.txt").exists()


def read_text_checkpoint(
    directory: Path, layouts: Sequence[Layout], variables: int, precision: int
) -> Iterate:
    """x, X, y and Y from an output directory. `layouts` are SDPB's."""
    if (directory / f"x_{len(layouts)}.txt").exists():
        raise InputError(
            f"{directory} has more than {len(layouts)} blocks; is it from another problem?"
        )

    def cones(name: str) -> Matrices:
        matrices = [
            read_matrix(directory / f"{name}_matrix_{k}.txt", (size, size)) if size else []
            for k, size in enumerate(cone_sizes(layouts))
        ]
        return Matrices.from_rows(matrices, precision).symmetrised()

    x = read_x(directory, [sum(layout.samples.values()) for layout in layouts])
    y = Matrices.vectors([read_vector(directory / "y.txt", variables)], precision)
    return Iterate(Point(Matrices.vectors(x, precision), cones("X"), y, cones("Y")), layouts)


def _results(directory: Path) -> list[Path]:
    return [path for path in directory.glob("*.txt") if _RESULT.fullmatch(path.name)]


def _summary(solution: Solution, last: dict[str, object]) -> str:
    lines = {"terminateReason": f'"{solution.reason}"', **solution.figures(), **last}
    return "".join(f"{name:<15} = {value};\n" for name, value in lines.items())
