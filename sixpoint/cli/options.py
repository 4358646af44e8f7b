"""Options and output that the commands share."""

import json
import re
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any, TypeVar

import click

from .. import __version__

F = TypeVar("F", bound=Callable[..., Any])
_PRECISION = "--prec", "--precision"


def option(flag: str, *declarations: str, **settings: Any) -> Callable[[F], F]:
    """A click option under the papers' spelling and in kebab-case: --nTrunc and --n-trunc.

    --prec and --precision are one option. The parameter is the snake_case name, unless
    `declarations` gives another.
    """
    kebab = re.sub(r"(?<=[a-z])(?=[A-Z])|_", "-", flag).lower()
    named = any(not declaration.startswith("-") for declaration in declarations)
    name = () if named else (kebab.lstrip("-").replace("-", "_"),)
    others = _PRECISION if flag in _PRECISION else ()
    return click.option(*dict.fromkeys((flag, kebab, *declarations, *others)), *name, **settings)


h_option = option(
    "--h", "--dimension", required=True, metavar="H", help="The dimension of the field φ."
)
lambda_option = option("--Lambda", "Lambda", type=int, default=2, help="Derivative order Λ.")
json_option = option("--json", "as_json", is_flag=True, help="Print one JSON object.")
threads_option = option("--threads", type=int, help="Threads to use.  [default: all cores]")


def _spin(text: str) -> int | str:
    if not re.fullmatch(r"all|[+-]?[0-9]{1,9}", str(text)):
        raise click.BadParameter(f"give a whole number or all, not {text[:40]!r}")
    return text if text == "all" else int(text)


def together(*options: Callable[[F], F]) -> Callable[[F], F]:
    """One decorator for these options, which the help lists in this order."""
    return lambda command: reduce(lambda so_far, add: add(so_far), reversed(options), command)


field_options = together(
    option("--dimension", metavar="X", help="The dimension Δφ of the field φ."),
    option("--h", metavar="H", help="The same, in one dimension only."),
    option("--d", "d", type=int, default=1, help="The dimension of space, 1 or 2."),
)
four_point_options = together(
    option(
        "--D1",
        "D1",
        metavar="D",
        help="Take ⟨φφφφ⟩ from the extremal flow, at this gap in φ × φ. It runs from the free "
        "boson at 2h to the free fermion at 2h+1.",
    ),
    option(
        "--correlator",
        metavar="G",
        help="Or give ⟨φφφφ⟩: boson, fermion, a formula in chi and h, or a CSV file with the "
        "columns dimension and ope_squared. With --d 2: free, cosine, ising, or a formula in z, "
        "zbar and Delta.",
    ),
    option(
        "--operators", type=int, default=25, help="The most operators that the flow solves for."
    ),
)
assumption_options = together(
    option(
        "--isolated",
        metavar="D",
        multiple=True,
        help="Allow operators of this dimension below the gap; J=D gives them the spin J. It may "
        "be given several times.",
    ),
    option(
        "--assume",
        metavar="J=GAP",
        multiple=True,
        help="d = 2: operators of spin J start at this dimension. It may be given several times.",
    ),
    option(
        "--discrete-spins",
        type=int,
        metavar="J0",
        help="d = 2: the spins below this are whole numbers, which is stronger and slower.  "
        "[default: 4 with a correlator, else 1]",
    ),
)
program_options = together(
    lambda_option,
    option(
        "--method",
        type=click.Choice(["banded", "sos"]),
        help="Impose positivity level by level, as the paper does, or by sums of squares, which "
        "is much faster at large Λ.  [default: banded, or sos with --d 2]",
    ),
    option("--level", type=int, default=0, help="sos: the multiplier level; more tightens."),
    option("--nTrunc", type=int, help="banded: impose every level n up to this.  [default: 5Λ]"),
    option("--extra_eval", metavar="N,N,…", help="banded: further levels to impose; -1 is n = ∞."),
    option(
        "--x-matrices",
        type=click.Choice(["all", "fewer"]),
        help="banded: which X matrices to use.  [default: fewer in searches from Λ = 5 on]",
    ),
    option(
        "--head",
        type=int,
        help="Give this many levels freedom of their own at an isolated dimension.  "
        "[default: Λ for banded, 12 for sos]",
    ),
    option("--prec", type=int, help="Bits to begin with.  [default: what the problem needs]"),
)
search_options = together(
    option(
        "--spin",
        type=_spin,
        metavar="J|all",
        help="d = 2: whose gap to bound.  [default: 0 in gap-max, all in triple-max]",
    ),
    option("--twist", is_flag=True, help="d = 2: bound the gap in twist, Δ − J, at all spins."),
    option("--gap", metavar="G", help="Decide this one gap, in place of a search."),
    option("--tol", metavar="T", default="1e-5", help="Accuracy, relative to the bound."),
    option(
        "--search",
        type=click.Choice(["newton", "skydive"]),
        default="newton",
        help="Approach the edge by Newton's steps, or (banded) estimate it first by one dive.",
    ),
)
output_options = together(
    option(
        "--export", metavar="FILE", help="banded: write the program for SDPB, as .json or .xml."
    ),
    option("--certificate", metavar="FILE", help="Write a proof for `sixpoint verify`."),
    option("--checkpoint", metavar="FILE", help="Save progress here, and resume from it."),
    option("--spectrum", is_flag=True, help="Report where the band matrix is singular, or nearly."),
    option("--plot", metavar="FILE", help="Also draw that spectrum, as .png, .pdf or .svg."),
    option("--max-steps", type=int, default=3000, help="Give up after this many solver steps."),
    threads_option,
    json_option,
)


def print_json(inputs: Mapping[str, Any], results: Mapping[str, Any]) -> None:
    """Print a command's one JSON object. Reals must already be decimal strings."""
    click.echo(json.dumps({"version": __version__, "inputs": inputs, **results}, indent=2))
