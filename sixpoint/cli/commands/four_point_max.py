"""`sixpoint four-point-max`."""

from typing import Any

import click

from .. import options, shared_among_ranks
from ..options import option


@click.command("four-point-max")
@options.field_options
@options.four_point_options
@option("--triple", required=True, metavar="T", help="Dimension of φ³, which follows φ.")
@option("--spin", type=int, metavar="J", help="d = 2: its spin.  [default: 0]")
@option("--gap", metavar="G", help="The operators after φ³ start here.  [default: triple]")
@options.assumption_options
@option("--lower", is_flag=True, help="Give the lower bound, which needs a gap above triple.")
@options.program_options
@options.output_options
@shared_among_ranks
def command(as_json: bool, **inputs: Any) -> int:
    """Bound ⟨φφφφ³⟩², given the four-point function.

    The bound is on F₀(1/3)², summed over the operators of dimension triple in φ × φ × φ.
    With --d 2 it is on V², summed over those of this spin and their parity images.
    Dimensions may be written in h, or with --d 2 in Delta.

    \b
    Examples:
      sixpoint four-point-max --h 0.1 --D1 0.6 --triple 2.1
      sixpoint four-point-max --h 0.1 --correlator boson --triple 3h --gap 3h+2 --lower
      sixpoint four-point-max --d 2 --dimension 1/8 --correlator ising --triple 3.125 --spin 3
    """
    from ...problems.four_point import four_point_max
    from ..records import describe_optimum, run_bound

    return run_bound(four_point_max, inputs, as_json, describe_optimum)
