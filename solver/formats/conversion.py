"""From SDPB's input files to one JSON or XML file."""

import os
from collections.abc import Sequence

from ..files import PathLike
from ..pmp.program import PMP
from .reading import check_not_an_input, read_pmp
from .writing import DEFAULT_PRECISION, check_output, write_pmp


def convert_pmp(
    inputs: PathLike | Sequence[PathLike],
    output: PathLike,
    *,
    precision: int = DEFAULT_PRECISION,
    max_num_poles: int | None = None,
) -> PMP:
    """Write the program in `inputs` to `output`, and return it as it was read."""
    paths = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    check_output(output, precision)
    check_not_an_input(output, paths)
    pmp = read_pmp(*paths, max_num_poles=max_num_poles)
    write_pmp(pmp, output, precision=precision)
    return pmp
