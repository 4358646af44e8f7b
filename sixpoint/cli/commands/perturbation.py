"""`sixpoint perturbation`."""

from dataclasses import fields
from typing import Any

import click

from ..options import h_option, json_option, option, print_json, threads_option

_DIGITS, _BOUND_DIGITS = 20, 5
_SECTIONS = {
    "Φ⁴, per unit of λ₄N⁴": {
        "phi4_gamma_phi2": "γ of φ²",
        "phi4_gamma_phi3": "γ of φ³",
        "phi4_ope_correction": "change of C_φφφ²",
    },
    "Φ⁴, per unit of Δ_φ²": {
        "phi4_ope_slope": "slope of C_φφφ²",
        "phi4_slope": "slope of F₀(1/3)",
        "phi4_f_slope": "slope of f(1/3)",
    },
    "Φ⁶, per unit of λ₆N⁶": {
        "phi6_gamma_phi3": "γ of φ³",
        "phi6_ope_correction": "change of C_φφ²φ³",
    },
    "Φ⁶, per unit of Δ_φ³": {
        "phi6_ope_slope": "slope of C_φφ²φ³",
        "phi6_slope": "slope of F₀(1/3)",
        "phi6_f_slope": "slope of f(1/3)",
    },
}


@click.command("perturbation")
@h_option
@option("--bound", is_flag=True, help="Also take the slopes of the four-point-max bound.")
@option("--Lambda", "Lambda", type=int, default=4, help="Derivative order Λ of the bound.")
@option("--method", type=click.Choice(["banded", "sos"]), default="sos", help="Of the bound.")
@option("--level", type=int, default=0, help="sos: the multiplier level of the bound.")
@threads_option
@json_option
def command(as_json: bool, **inputs: Any) -> None:
    """Compute the Φ⁴ and Φ⁶ deformations of the free boson in AdS₂, to first order.

    Any of --Lambda, --method and --level implies --bound.

    \b
    Example:
      sixpoint perturbation --h 0.1
    """
    from ...ads.deformations import perturbation
    from ...solver.exact import decimal
    from ..progress import progress

    source = click.get_current_context().get_parameter_source
    given = (source(name) for name in ("Lambda", "method", "level"))
    inputs["bound"] |= click.core.ParameterSource.COMMANDLINE in given
    with progress() as report:
        result = perturbation(**inputs, progress=report)
    record = {}
    for field in fields(result):
        value = getattr(result, field.name)
        digits = _BOUND_DIGITS if field.name.startswith("bound") else _DIGITS
        record[field.name] = None if value is None else decimal(value, digits)
    if as_json:
        print_json(inputs, record)
        return
    for title, rows in _SECTIONS.items():
        click.echo(title)
        for key, label in rows.items():
            line = f"  {label:<20}{record[key] or 'infinite: a pole of the Gamma function':<28}"
            if measured := record.get(f"bound_{key}"):
                line += f"the bound at Λ = {inputs['Lambda']}: {measured}"
            click.echo(line.rstrip())
