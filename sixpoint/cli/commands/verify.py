"""`sixpoint verify`."""

import click

from ...solver.errors import InputError
from .. import FAILED
from ..options import json_option, print_json


@click.command("verify")
@click.argument("file")
@json_option
def command(file: str, as_json: bool) -> int:
    """Check a certificate exactly, and print the theorem that it proves.

    The exit status is 0 for a proof, 1 for a certificate that proves nothing, and 2 for a file
    that is not a certificate.

    \b
    Examples:
      sixpoint gap-max --h 0.1 --certificate proof.json
      sixpoint verify proof.json
    """
    from ...verification import CertificateError, Estimate, spell, verify

    try:
        result = verify(file)
    except CertificateError as error:
        raise InputError(str(error)) from None
    claim = result.certificate
    conditional = isinstance(claim.correlator, Estimate)
    if as_json:
        record = {
            "valid": result.valid,
            "statement": result.statement,
            "reason": result.reason,
            "rigour": ("conditional" if conditional else "proved") if result.valid else None,
            "d": claim.d,
            "dimension": spell(claim.dimension),
            **({"h": spell(claim.dimension)} if claim.d == 1 else {}),
            "gap": spell(claim.gap),
            "bound": spell(claim.objective.bound if claim.objective else claim.gap),
            "Lambda": claim.Lambda,
            "level": claim.level,
        }
        print_json({"file": file}, record)
    elif result.valid:
        how = "banded" if getattr(claim, "moves", None) is not None else "sums of squares"
        how += f", multiplier level {claim.level}" * bool(claim.level)
        given = ", conditional on its four-point input" * conditional
        click.echo(f"valid (Λ = {claim.Lambda}, {how}){given}\n{result.statement}")
    else:
        click.echo(f"invalid: {result.reason}")
    return 0 if result.valid else FAILED
