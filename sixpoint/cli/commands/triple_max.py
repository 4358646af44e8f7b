"""`sixpoint triple-max`."""

from typing import Any

import click

from .. import options, shared_among_ranks


@click.command("triple-max")
@options.field_options
@options.four_point_options
@options.assumption_options
@options.search_options
@options.program_options
@options.output_options
@shared_among_ranks
def command(as_json: bool, **inputs: Any) -> int:
    """Bound the dimension of φ³, given the four-point function.

    φ³ is the lightest operator after φ in φ × φ × φ.
    Dimensions may be written in h, or with --d 2 in Delta.

    \b
    Examples:
      sixpoint triple-max --h 0.1 --D1 2h+1/2 --method sos --Lambda 4
      sixpoint triple-max --h 0.1 --correlator fermion --method sos --certificate proof.json
      sixpoint triple-max --h 0.1 --correlator "1 + (chi/(1-chi))^(2h) + chi^(2h)" --gap 3
      sixpoint triple-max --d 2 --dimension 1/8 --correlator ising --Lambda 4
    """
    from ...problems.triple import triple_max
    from ..records import describe_edge, run_bound

    return run_bound(triple_max, inputs, as_json, describe_edge)
