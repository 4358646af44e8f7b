"""SDPB's `approx_objective` on stored solutions: nearby optima, without iterating."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from ..errors import InputError
from ..files import PathLike
from ..formats.matrix_text import read_matrix, read_vector, rows_of, write_matrix
from ..formats.sdp.converted import read_sdp
from ..formats.solution_files import read_x
from ..linalg.kernel import Cholesky, Matrices, Shape
from ..parallel.team import Team
from ..pmp.distribution import Share
from ..pmp.iterates import scattered
from ..sdp.newton import NewtonSystem, PrecisionLost, solve_schur
from ..sdp.problem import SDP, Point, State
from ..skydiving.centring import Tally, centre
from ..skydiving.estimates import ObjectiveEstimate, estimates
from .results import is_text_checkpoint, read_text_checkpoint
from .sources import Converted

_CENTRED, _CENTRING_STEPS = 1e-10, 8


_Factors = tuple[Cholesky, Cholesky]  # of S and Q


def stored_estimates(
    program: PathLike,
    solution: PathLike,
    nearby: Sequence[PathLike],
    precision: int,
    *,
    linear: bool,
    write_state: bool,
) -> Iterator[ObjectiveEstimate]:
    """One for each converted program in `nearby`. The state lets later calls do without X and Y."""
    source, directory = Converted(read_sdp(program)), Path(solution)
    share = source.share(precision, False, Team())
    sdp = share.sdp
    x = read_x(directory, [sum(layout.samples.values()) for layout in source.layouts])
    kept = Matrices.vectors(x, precision).take([own.constraint_positions for own in share.layouts])
    y = Matrices.vectors([read_vector(directory / "y.txt", sdp.variables)], precision)
    point = Point(kept, sdp.identity, y, sdp.identity)
    factors = None if linear else _factors(source, share, directory)
    if factors and write_state:
        _write(directory, sdp, *factors)

    def alike(path: PathLike) -> SDP:
        other = Converted(read_sdp(path)).share(precision, False, Team())
        if (other.layouts, other.sdp.variables) != (share.layouts, sdp.variables):
            raise InputError(f"{path} has other blocks or variables than {program}")
        return other.sdp

    solve = partial(solve_schur, sdp, *factors) if factors else None
    yield from estimates(sdp, point, map(alike, nearby), solve)


def _factors(source: Converted, share: Share, directory: Path) -> _Factors:
    sdp = share.sdp
    if is_text_checkpoint(directory):
        stored = read_text_checkpoint(directory, source.layouts, sdp.variables, sdp.precision)
        point, centred = scattered(share, stored)[0], None
        with suppress(PrecisionLost):  # Off the central path, the second order is poor.
            centred = centre(sdp, point, _CENTRED, Tally(), steps=_CENTRING_STEPS)
        system = centred.system if centred else NewtonSystem(sdp, State.of(sdp, point))
        return system.S, system.Q
    if not (directory / "Q_cholesky.txt").exists():
        raise InputError(
            f"{directory} has no X and Y, nor a solver state; solve with --writeSolution=x,y,X,Y, "
            "or give --linear"
        )

    def read(name: str, shape: Shape) -> Matrices:
        return Matrices.from_rows([read_matrix(directory / f"{name}.txt", shape)], sdp.precision)

    sizes = enumerate(rows for rows, _ in sdp.c.shapes)
    L = Matrices.join([read(f"schur_complement_cholesky_{j}", (n, n)) for j, n in sizes])
    upper = read("Q_cholesky", (sdp.variables, sdp.variables))
    return L.T.gram().cholesky(), upper.gram().cholesky()


def _write(directory: Path, sdp: SDP, S: Cholesky, Q: Cholesky) -> None:
    def write(name: str, matrix: Matrices) -> None:
        write_matrix(directory / f"{name}.txt", rows_of(matrix), sdp.precision)

    transformed = S.inverse @ sdp.B
    for j, (rows, _) in enumerate(sdp.c.shapes):
        write(f"schur_complement_cholesky_{j}", S.factor.select([j]))
        whole = transformed.select([j]).scatter(
            (rows, sdp.variables), [range(rows)], [sdp.columns[j]]
        )
        write(f"schur_off_diagonal_{j}", whole)
    write("Q_cholesky", Q.factor.T)
