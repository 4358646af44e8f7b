"""`sixpoint verify`."""

import click

from ...solver.errors import InputError
from .. import FAILED
from ..options import json_option, print_json


@click.command("verify")
@click.argument("file")
@json_option
def command(file: str, as_json: bool) -> int:
    """Check a gap certificate exactly, and print the statement that it proves.

    The exit status is 0 for a proof, 1 for a certificate that proves nothing, and 2 for a file
    that is not a certificate.
    """
    from ...verification import CertificateError, spell, verify

    try:
        result = verify(file)
    except CertificateError as error:
        raise InputError(str(error)) from None
    claim = result.certificate
    if as_json:
        verdict = {"valid": result.valid, "statement": result.statement, "reason": result.reason}
        sizes = {"Lambda": claim.Lambda, "level": claim.level}
        print_json(
            {"file": file}, {**verdict, "h": spell(claim.h), "gap": spell(claim.gap), **sizes}
        )
    elif result.valid:
        click.echo(f"valid (Λ = {claim.Lambda}, level {claim.level})\n{result.statement}")
    else:
        click.echo(f"invalid: {result.reason}")
    return 0 if result.valid else FAILED
