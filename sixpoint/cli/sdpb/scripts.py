"""The scripts that let SDPB's users switch to sixpoint by changing their PATH."""

import os
import shlex
import sys
from pathlib import Path

from ...solver.errors import InputError
from ...solver.files import PathLike, check_writable, write_text
from . import TOOLS

_START = "#!/bin/sh\n# Written by `sixpoint sdpb-tools`, which may replace this file.\n"


def sdpb_tools(directory: PathLike) -> list[Path]:
    """Put stand-ins for SDPB's six executables in `directory`. No other file is overwritten."""
    paths = [Path(directory, name) for name in TOOLS]
    for path in filter(os.path.lexists, paths):
        if path.is_symlink() or not path.is_file() or not _is_ours(path):
            raise InputError(
                f"{path} exists, and sixpoint did not write it; choose another directory"
            )
    try:
        Path(directory).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the directory {directory}: {error.strerror}") from None
    for path in paths:
        check_writable(path)
    for path in paths:
        # -P keeps the user's own modules, in the working directory, from hiding ours.
        command = f"{shlex.quote(sys.executable)} -P -m sixpoint.cli.sdpb {path.name}"
        write_text(path, f'{_START}exec {command} "$@"\n')
        path.chmod(0o755)
    return paths


def _is_ours(path: Path) -> bool:
    with open(path, "rb") as stream:
        return stream.read(len(_START)) == _START.encode()
