"""From SDPB's input files to one JSON or XML file, or to a converted program."""

import os
from collections.abc import Sequence
from pathlib import Path

from ..errors import InputError
from ..exports import with_synonyms
from ..files import PathLike
from ..pmp.program import PMP
from .reading import check_not_an_input, read_files, read_pmp
from .sdp.converted import ConvertedSDP, read_sdp
from .sdp.store import is_converted
from .sdp.writing import check_sdp_output, write_sdp
from .writing import DEFAULT_PRECISION, check_output, write_pmp


@with_synonyms
def convert_pmp(
    inputs: PathLike | Sequence[PathLike],
    output: PathLike,
    *,
    precision: int = DEFAULT_PRECISION,
    max_num_poles: int | None = None,
) -> PMP:
    """Write the program in `inputs` to a .json or .xml file, and return it as it was read."""
    paths = _listed(inputs)
    check_output(output, precision)
    check_not_an_input(output, paths)
    pmp = read_pmp(*paths, max_num_poles=max_num_poles)
    write_pmp(pmp, output, precision=precision)
    return pmp


@with_synonyms
def convert_to_sdp(
    inputs: PathLike | Sequence[PathLike],
    output: PathLike,
    *,
    precision: int = DEFAULT_PRECISION,
    max_num_poles: int | None = None,
    output_format: str = "bin",
    zip: bool = False,
) -> PMP | ConvertedSDP:
    """As `convert_pmp`, to what `write_sdp` writes. The input may be a converted program too."""
    paths = _listed(inputs)
    check_sdp_output(output, precision, output_format, zip)
    check_not_an_input(output, paths)
    program = read_program(paths, max_num_poles)
    write_sdp(program, output, precision=precision, output_format=output_format, zip=zip)
    return program


def read_program(paths: Sequence[PathLike], max_num_poles: int | None) -> PMP | ConvertedSDP:
    """One converted program, or the polynomials in any number of files."""
    if len(paths) != 1 or not is_converted(paths[0]):
        return read_files(paths, max_num_poles, lazily=True)
    if max_num_poles is not None and max_num_poles >= 0:
        raise InputError(f"maxNumPoles: {paths[0]} is already sampled; give it to the converter")
    return read_sdp(paths[0])


def names_an_sdp(output: PathLike) -> bool:
    return Path(output).suffix.lower() in ("", ".sdp", ".zip")


def _listed(inputs: PathLike | Sequence[PathLike]) -> Sequence[PathLike]:
    return [inputs] if isinstance(inputs, str | os.PathLike) else inputs
