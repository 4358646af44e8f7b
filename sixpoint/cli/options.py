"""Options and output that the commands share."""

import json
import re
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import click

from .. import __version__

F = TypeVar("F", bound=Callable[..., Any])


def option(flag: str, *declarations: str, **settings: Any) -> Callable[[F], F]:
    """A click option under the papers' spelling and in kebab-case: --nTrunc and --n-trunc.

    The parameter is the snake_case name, unless `declarations` gives another.
    """
    kebab = re.sub(r"(?<=[a-z])(?=[A-Z])|_", "-", flag).lower()
    named = any(not declaration.startswith("-") for declaration in declarations)
    name = () if named else (kebab.lstrip("-").replace("-", "_"),)
    return click.option(*dict.fromkeys((flag, kebab, *declarations)), *name, **settings)


h_option = option("--h", required=True, metavar="H", help="Dimension of the external field.")
lambda_option = option("--Lambda", "Lambda", type=int, default=2, help="Derivative order Λ.")
json_option = option("--json", "as_json", is_flag=True, help="Print one JSON object.")
threads_option = option("--threads", type=int, help="Threads to use.  [default: all cores]")


def print_json(inputs: Mapping[str, Any], results: Mapping[str, Any]) -> None:
    """Print a command's one JSON object. Reals must already be decimal strings."""
    click.echo(json.dumps({"version": __version__, "inputs": inputs, **results}, indent=2))
