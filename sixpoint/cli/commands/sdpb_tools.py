"""`sixpoint sdpb-tools`."""

import os
import shlex

import click

from ..options import json_option, print_json


@click.command("sdpb-tools")
@click.argument("directory", metavar="DIR")
@json_option
def command(directory: str, as_json: bool) -> None:
    """Put stand-ins for SDPB's executables in a directory.

    They are sdpb, pmp2sdp, sdp2input, pvm2sdp, spectrum and approx_objective. With DIR first on
    the PATH, scripts and drivers that were written for SDPB run sixpoint. No file is overwritten
    that this command did not write.

    \b
    Example:
      sixpoint sdpb-tools ~/sixpoint-sdpb
      export PATH=~/sixpoint-sdpb:$PATH
    """
    from ..sdpb.scripts import sdpb_tools

    paths = sdpb_tools(directory)
    if as_json:
        print_json({"directory": directory}, {"tools": list(map(str, paths))})
        return
    click.echo(f"wrote {', '.join(path.name for path in paths)}. To use them:")
    click.echo(f'  export PATH={shlex.quote(os.path.abspath(directory))}:"$PATH"')
