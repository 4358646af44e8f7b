"""Options and output that the commands share."""

import json
import re
from collections.abc import Callable, Mapping
from functools import reduce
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


def together(*options: Callable[[F], F]) -> Callable[[F], F]:
    """One decorator for these options, which the help lists in this order."""
    return lambda command: reduce(lambda so_far, add: add(so_far), reversed(options), command)


D1_option = option(
    "--D1", "D1", required=True, metavar="D", help="The gap in φ × φ, from 2h to 2h + 1."
)
operators_option = option(
    "--operators", type=int, default=25, help="Highest truncation order of the flow."
)
program_options = together(
    option(
        "--method", type=click.Choice(["banded", "sos"]), default="banded", help="See the docs."
    ),
    option("--level", type=int, default=0, help="sos: level of the hierarchy."),
    option("--nTrunc", type=int, help="banded: impose every level n up to this one."),
    option("--extra_eval", metavar="N,N,…", help="banded: further levels to impose; -1 is n = ∞."),
    option("--prec", type=int, help="Bits of precision.  [default: what the problem needs]"),
)
search_options = together(
    option("--tol", metavar="T", default="1e-5", help="Relative accuracy of the search."),
    option(
        "--search", type=click.Choice(["newton", "skydive"]), default="newton", help="See the docs."
    ),
)


def print_json(inputs: Mapping[str, Any], results: Mapping[str, Any]) -> None:
    """Print a command's one JSON object. Reals must already be decimal strings."""
    click.echo(json.dumps({"version": __version__, "inputs": inputs, **results}, indent=2))
