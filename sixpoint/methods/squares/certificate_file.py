"""Writing certificates. The checker has its own reader, and docs/certificates.md the format."""

import json

from flint import fmpq_mat

from ...solver.files import PathLike, write_text
from ...verification import FORMAT, VERSION, Certificate, spell


def write_certificate(certificate: Certificate, path: PathLike) -> None:
    """Write the certificate as JSON, with one term or one row of a matrix on each line."""
    terms = [
        json.dumps({"theta": pqr, "coefficient": spell(value)})
        for pqr, value in certificate.functional.items()
    ]
    fields = {
        "format": json.dumps(FORMAT),
        "version": VERSION,
        "h": json.dumps(spell(certificate.h)),
        "Lambda": certificate.Lambda,
        "level": certificate.level,
        "gap": json.dumps(spell(certificate.gap)),
        "t": json.dumps(spell(certificate.t)),
        "functional": _lines(terms),
        "squares": _lines([_triangle(matrix) for matrix in certificate.squares]),
        "gap_squares": _lines([_triangle(matrix) for matrix in certificate.gap_squares]),
    }
    body = ",\n".join(f'"{key}": {value}' for key, value in fields.items())
    write_text(path, f"{{\n{body}\n}}\n")


def _triangle(matrix: fmpq_mat) -> str:
    rows = ([spell(x) for x in row[: index + 1]] for index, row in enumerate(matrix.tolist()))
    return _lines([json.dumps(row, separators=(",", ":")) for row in rows])


def _lines(items: list[str]) -> str:
    return "[\n" + ",\n".join(items) + "\n]"
