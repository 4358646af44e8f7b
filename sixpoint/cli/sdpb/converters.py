"""`pmp2sdp`, and the two converters that it replaced."""

import time
from collections.abc import Sequence
from typing import Any

from ...solver.errors import InputError
from ...solver.formats.conversion import convert_to_sdp
from ...solver.linalg.kernel import using_threads
from ...solver.pmp.program import PMP
from . import taking_turns
from .options import DISCLAIMER, Option, is_quiet, parse

_SHARED = [
    Option("input i", "A .json, .m, .xml or .nsv file.", required=True),
    Option("output o", "The SDP directory. An earlier one is replaced.", required=True),
    Option("outputFormat f", "bin or json.", default="bin"),
]
_PVM_USAGE = "pvm2sdp [bin|json] PRECISION INPUT... OUTPUT"


def pmp2sdp(arguments: Sequence[str]) -> int:
    options = [
        *_SHARED,
        Option("precision p", "Bits.", "integer", required=True),
        Option("maxNumPoles n", "Keep only this many poles of each prefactor.", "integer", -1),
        Option("zip z", "Write one zip file.", "switch", False),
        Option("verbosity v", "0 prints nothing.", default="1"),
    ]
    given = parse("pmp2sdp", options, arguments, ["precision", "input", "output"])
    quiet = is_quiet(given["verbosity"])
    report = _convert([given["input"]], given, max_num_poles=given["maxNumPoles"], zip=given["zip"])
    if not quiet:
        print(report)
    return 0


def sdp2input(arguments: Sequence[str]) -> int:
    options = [
        *_SHARED,
        Option("precision", "Bits.", "integer", required=True),
        Option("debug", "Accepted, and without effect.", "truth"),
    ]
    given = parse("sdp2input", options, arguments)
    print("sdp2input is deprecated; use pmp2sdp.")
    print(_convert([given["input"]], given))
    return 0


def pvm2sdp(arguments: Sequence[str]) -> int:
    if {"-h", "--help"} & set(arguments):
        print(f"{_PVM_USAGE}\n{DISCLAIMER}")
        return 0
    words = list(arguments)
    encoding = words.pop(0) if words[:1] in (["bin"], ["json"]) else "bin"
    if len(words) < 3:
        raise InputError(f"the arguments are: {_PVM_USAGE}")
    precision = Option("precision", "", "integer").value(words[0])
    print("pvm2sdp is deprecated; use pmp2sdp.")
    _convert(words[1:-1], {"output": words[-1], "precision": precision, "outputFormat": encoding})
    return 0


def _convert(inputs: Sequence[str], given: dict[str, Any], **options: Any) -> str:
    began, output = time.monotonic(), given["output"]
    with taking_turns(inputs[0]), using_threads(None):
        read = convert_to_sdp(
            inputs,
            output,
            precision=given["precision"],
            output_format=given["outputFormat"],
            **options,
        )
    count = len(read.blocks if isinstance(read, PMP) else read.sizes)
    return (
        f"Processed {count} SDP blocks in {time.monotonic() - began:.3f} seconds, output: {output}"
    )
