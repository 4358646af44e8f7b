"""`find_spectrum`: from the files of a solved program to its spectrum."""

from __future__ import annotations

import os
from collections.abc import Sequence

from ..exact import Real
from ..exports import with_synonyms
from ..files import PathLike, check_writable
from ..formats.reading import check_not_an_input, read_pmp
from ..formats.sdp.store import is_converted
from .block import BlockSpectrum
from .extraction import extract_spectrum, read_solution, read_weights, write_spectrum
from .from_samples import at_solution


@with_synonyms
def find_spectrum(
    files: PathLike | Sequence[PathLike],
    solution: PathLike,
    *,
    output: PathLike | None = None,
    threshold: Real = "1e-10",
    max_zero: Real | None = None,
    with_x: bool = True,
    precision: int = 768,
    max_num_poles: int | None = None,
) -> tuple[BlockSpectrum, ...]:
    """The command `spectrum`: `extract_spectrum` for the `files` that were solved.

    `solution` is the solver's output. Its x is used only `with_x`. `output` gets SDPB's format.
    """
    paths = [files] if isinstance(files, str | os.PathLike) else list(files)
    if output is not None:
        check_writable(output)
        check_not_an_input(output, paths)
    if len(paths) == 1 and is_converted(paths[0]):
        pmp, y = at_solution(paths[0], f"{solution}/c_minus_By/c_minus_By.json", precision)
        x = read_weights(pmp, solution) if with_x else None
    else:
        pmp = read_pmp(*paths, max_num_poles=max_num_poles)
        x, y = read_solution(pmp, solution, with_x=with_x)
    spectrum = extract_spectrum(
        pmp, x, y, threshold=threshold, max_zero=max_zero, precision=precision
    )
    if output is not None:
        write_spectrum(spectrum, output, precision=precision)
    return spectrum
