"""`sixpoint gap-max`."""

from typing import Any

import click

from .. import options, shared_among_ranks


@click.command("gap-max")
@options.field_options
@options.assumption_options
@options.search_options
@options.program_options
@options.output_options
@shared_among_ranks
def command(as_json: bool, **inputs: Any) -> int:
    """Bound the gap in φ × φ × φ, if φ × φ lacks the identity.

    The bound is about six-point functions without the identity in φ × φ. In a theory that has it,
    φ itself lies in φ × φ × φ; triple-max is the question for those.
    Dimensions may be written in h, or with --d 2 in Delta.

    \b
    Examples:
      sixpoint gap-max --h 0.1
      sixpoint gap-max --h 0.1 --Lambda 4 --method sos --certificate proof.json
      sixpoint gap-max --h 0.1 --isolated 1.9h --gap 2
      sixpoint gap-max --d 2 --dimension 0.1 --Lambda 3
    """
    from ...problems.gap import gap_max
    from ..records import describe_edge, run_bound

    return run_bound(gap_max, inputs, as_json, describe_edge)
