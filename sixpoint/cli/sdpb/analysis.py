"""`spectrum`, of versions 2.5.1 to 3.0 and of 3.1, and `approx_objective`."""

import json
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from ...solver.driver.nearby import stored_estimates
from ...solver.errors import InputError
from ...solver.exact import decimal, digits_for
from ...solver.files import check_writable, read_bytes
from ...solver.formats.reading import read_pmp
from ...solver.formats.sdp.store import is_converted
from ...solver.linalg.kernel import using_threads
from ...solver.sdp.settings import Settings
from ...solver.spectrum import extraction
from ...solver.spectrum.from_samples import at_solution
from .options import PARAM_FILE, VERBOSITY, WITHOUT_EFFECT, Option, is_quiet, parse

_PRECISION = Option("precision", "Bits.", "integer", required=True)
_SPECTRUM = [
    Option(
        "pmpInfo input i",
        "pmp_info.json; or, as up to SDPB 3.0, the PMP, and then lambda has the prefactor's root.",
        required=True,
    ),
    Option("solution", "The output directory of sdpb."),
    Option("cMinusBy", "By default c_minus_By/c_minus_By.json in the solution."),
    Option("threshold", "A zero is this much lower than the block close by.", required=True),
    Option("output o", "The JSON file to write.", required=True),
    _PRECISION,
    Option("maxZero m", "Ignore zeros above this; 0 is no limit.", default="0"),
    Option("lambda", "Whether to compute the OPE vectors.", "truth", True),
    VERBOSITY,
    *(Option(name, "Accepted, and without effect.") for name in ("meshThreshold", "format")),
]
_APPROX = [
    Option("sdp", "The converted program that was solved.", required=True),
    Option("newSdp", "A nearby converted program, or a .nsv list of them."),
    Option("solutionDir", "By default sdp_out."),
    _PRECISION,
    Option("linear", "Leave out the second order.", "switch", False),
    Option("writeSolverState", "Save the factors in the solution.", "switch", False),
    PARAM_FILE,
    VERBOSITY,
    *WITHOUT_EFFECT,
]


def spectrum(arguments: Sequence[str]) -> int:
    positionals = "precision", "pmpInfo", "solution", "output", "threshold", "maxZero"
    given = parse("spectrum", _SPECTRUM, arguments, positionals)
    source, solution, precision = given["pmpInfo"], given["solution"], given["precision"]
    quiet, output, is_old = is_quiet(given["verbosity"]), Path(given["output"]), _is_pmp(source)
    if solution is None and (is_old or given["lambda"] or not given["cMinusBy"]):
        raise InputError("--solution is required, unless there are --cMinusBy and --lambda=false")
    if output.exists() and os.path.exists(source) and output.samefile(source):
        raise InputError(f"cannot write {output}: it is also an input")
    output.parent.mkdir(parents=True, exist_ok=True)
    check_writable(output)
    if is_old:
        pmp = read_pmp(source)
        x, y = extraction.read_solution(pmp, solution, with_x=given["lambda"])
    else:
        slack = given["cMinusBy"] or f"{solution}/c_minus_By/c_minus_By.json"
        pmp, y = at_solution(source, slack, precision)
        x = extraction.read_weights(pmp, solution) if given["lambda"] else None
    found = extraction.extract_spectrum(
        pmp, x, y, threshold=given["threshold"], max_zero=given["maxZero"], precision=precision
    )
    if not quiet:
        sys.stderr.writelines(f"{line}\n" for line in extraction.caveats(found, given["threshold"]))
    written = extraction.with_prefactors(found, pmp, precision) if is_old else found
    extraction.write_spectrum(written, output, precision=precision)
    return 0


def _is_pmp(path: str) -> bool:
    """Of the files that -i takes, only pmp_info.json is a JSON list."""
    if Path(path).parent.is_file() or is_converted(path):
        return False
    if Path(path).suffix.lower() in (".m", ".xml", ".nsv"):
        return True
    return not read_bytes(path)[:4096].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"[")


def approx_objective(arguments: Sequence[str]) -> int:
    given = parse("approx_objective", _APPROX, arguments)
    is_quiet(given["verbosity"])
    precision = Settings(precision=given["precision"]).precision
    paths = _listed(given["newSdp"]) if given["newSdp"] else []
    solution = given["solutionDir"] or f"{given['sdp'].rstrip('/')}_out"
    options = {"linear": given["linear"], "write_state": given["writeSolverState"]}
    with using_threads(None):
        estimates = list(stored_estimates(given["sdp"], solution, paths, precision, **options))
    records, digits = [], digits_for(precision)
    for path, found in zip(paths, estimates, strict=True):
        figures = {key: decimal(x, digits) for key, x in vars(found).items() if x is not None}
        records.append({"path": path, **figures})
    print(json.dumps(records, indent=2))
    return 0


def _listed(path: str, within: tuple[str, ...] = ()) -> list[str]:
    if not path.endswith(".nsv"):
        return [path]
    if os.path.realpath(path) in within:
        raise InputError(f"{path} lists itself")
    names = filter(None, (os.fsdecode(name).strip("\n") for name in read_bytes(path).split(b"\0")))
    inside = (*within, os.path.realpath(path))
    return [
        one for name in names for one in _listed(os.path.join(os.path.dirname(path), name), inside)
    ]
