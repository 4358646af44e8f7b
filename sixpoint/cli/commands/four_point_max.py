"""`sixpoint four-point-max`."""

from functools import partial
from typing import Any

import click

from .. import options, shared_among_ranks
from ..options import option


@click.command("four-point-max")
@options.h_option
@options.four_point_options
@option("--triple", required=True, metavar="T", help="Dimension of φ³, which follows φ.")
@option("--gap", metavar="G", help="The operators after φ³ start here.  [default: triple]")
@options.isolated_option
@option("--lower", is_flag=True, help="Give the lower bound, which needs a gap above triple.")
@options.program_options
@options.output_options
@shared_among_ranks
def command(as_json: bool, **inputs: Any) -> int:
    """Bound ⟨φφφφ³⟩², given the four-point function.

    The bound is on F₀(1/3)², summed over the operators of dimension triple in φ × φ × φ.
    Dimensions may be written in h.

    \b
    Examples:
      sixpoint four-point-max --h 0.1 --D1 0.6 --triple 2.1
      sixpoint four-point-max --h 0.1 --correlator boson --triple 3h --gap 3h+2 --lower
    """
    from ...problems.four_point import four_point_max
    from ..records import describe_optimum, run_bound

    return run_bound(four_point_max, inputs, as_json, partial(describe_optimum, inputs))
