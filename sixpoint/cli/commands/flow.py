"""`sixpoint flow`."""

import click

from ..options import h_option, json_option, option, print_json


@click.command("flow")
@h_option
@option("--D1", "D1", required=True, metavar="D", help="The gap in φ × φ, from 2h to 2h+1.")
@option("--operators", type=int, default=25, help="The most operators to solve for, from 10 to 40.")
@json_option
def command(h: str, D1: str, operators: int, as_json: bool) -> None:
    """Find the extremal four-point solution between the free boson and fermion.

    Results are cached in the user's cache directory, or in $SIXPOINT_CACHE.

    \b
    Example:
      sixpoint flow --h 0.1 --D1 2h+1/2
    """
    from ...correlators.flow import flow
    from ...solver.exact import decimal
    from ...text.reals import with_error
    from ..progress import progress

    with progress() as report:
        result = flow(h, D1, operators=operators, progress=report)
    g, error = with_error(result.g, result.error)
    dimensions = list(map(with_error, result.dimensions, result.dimension_errors))
    ope_squared = list(map(with_error, result.ope_squared, result.ope_squared_errors))
    free_g = None if result.free_g is None else decimal(result.free_g)
    if as_json:
        results = {
            "g": g,
            "error": error,
            "free_g": free_g,
            "caveat": result.caveat,
            "dimensions": [value for value, _ in dimensions],
            "dimension_errors": [error for _, error in dimensions],
            "ope_squared": [value for value, _ in ope_squared],
            "ope_squared_errors": [error for _, error in ope_squared],
            "truncated_dimensions": list(map(decimal, result.truncated_dimensions)),
            "truncated_ope_squared": list(map(decimal, result.truncated_ope_squared)),
        }
        print_json({"h": h, "D1": D1, "operators": operators}, results)
        return
    click.echo(f"g(1/3) = {g} ± {error}")
    if free_g:
        click.echo(f"         {free_g} in the free theory")
    click.echo("\nExtrapolated to infinitely many operators, with estimated errors:")
    rows = [(" ± ".join(a), " ± ".join(c)) for a, c in zip(dimensions, ope_squared, strict=True)]
    _table([(dimensions[0][0], rows[0][1]), *rows[1:]])
    if result.truncated_dimensions:
        click.echo(f"\nTruncated to {operators} operators:")
        pairs = zip(result.truncated_dimensions, result.truncated_ope_squared, strict=True)
        _table([(decimal(a, 12), decimal(c, 12)) for a, c in pairs])
    else:
        click.echo(f"\nNote: {result.caveat}.")


def _table(rows: list[tuple[str, str]]) -> None:
    for dimension, ope in [("dimension", "squared OPE coefficient"), *rows]:
        click.echo(f"  {dimension:<30}{ope}")
