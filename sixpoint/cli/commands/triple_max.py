"""`sixpoint triple-max`."""

from functools import partial
from typing import Any

import click

from .. import options as shared


@click.command("triple-max")
@shared.h_option
@shared.D1_option
@shared.lambda_option
@shared.program_options
@shared.search_options
@shared.operators_option
@shared.threads_option
@shared.json_option
def command(as_json: bool, **inputs: Any) -> int:
    """Bound the dimension of φ³ along the flow from the free boson to the free fermion."""
    from ...problems.triple import triple_max
    from ..records import describe_edge, run_bound

    return run_bound(triple_max, inputs, as_json, partial(describe_edge, "Δφ³", inputs))
