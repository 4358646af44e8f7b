"""`sixpoint blocks`."""

import click

from ..options import h_option, json_option, option, print_json


@click.command("blocks")
@h_option
@option("--exchanged", required=True, metavar="A,DELTA,B", help="The three exchanged dimensions.")
@option("--chi", default="1/3,1/3,1/3", metavar="X1,X2,X3", help="The three cross-ratios.")
@option("--order", type=int, default=0, help="Give all derivatives up to this total order.")
@option("--digits", type=int, default=30, help="Significant digits of each result.")
@json_option
def command(h: str, exchanged: str, chi: str, order: int, digits: int, as_json: bool) -> None:
    """Evaluate the six-point comb block and its derivatives, with proved errors.

    \b
    Example:
      sixpoint blocks --h 0.1 --exchanged 2h,3h,2h --order 1
    """
    from ...comb import comb_block
    from ...text.reals import with_error

    dimensions, ratios = exchanged.split(","), chi.split(",")
    block = comb_block(h, dimensions, ratios, order=order, digits=digits)
    printed = {
        orders: with_error(value, block.errors[orders], digits)
        for orders, value in block.derivatives.items()
    }
    if as_json:
        inputs = {"h": h, "exchanged": dimensions, "chi": ratios, "order": order, "digits": digits}
        value, error = printed[0, 0, 0]
        derivatives = [
            {"order": orders, "value": value, "error": error}
            for orders, (value, error) in printed.items()
        ]
        print_json(inputs, {"value": value, "error": error, "derivatives": derivatives})
        return
    for (p, q, r), (value, error) in printed.items():
        click.echo(f"G^({p},{q},{r}) = {value} ± {error}")
