"""The checker of certificates. docs/theory/certificates.md has the argument.

This folder is all that a referee has to trust, beside FLINT's arithmetic. It imports nothing from
the rest of the package, and so repeats a few of its formulas on purpose. A copy of it works
wherever python-flint is installed. Begin with `proof`.
"""

from .claims import MAX_DEGREE, MAX_HEAD, Certificate, Estimate, Isolated, Move, Objective, Triple
from .exchange import exchange_moments
from .formulas import (
    ARITHMETIC,
    FUNCTIONS,
    MAX_DEPTH,
    Formula,
    evaluate,
    series_precision,
    spell_formula,
)
from .numbers import CertificateError, spell
from .proof import Verification, exchange_value, verify
from .reading import FORMAT, MAX_BYTES, VERSION, read_certificate

__all__ = [
    "ARITHMETIC",
    "FORMAT",
    "FUNCTIONS",
    "MAX_BYTES",
    "MAX_DEGREE",
    "MAX_DEPTH",
    "MAX_HEAD",
    "VERSION",
    "Certificate",
    "CertificateError",
    "Estimate",
    "Formula",
    "Isolated",
    "Move",
    "Objective",
    "Triple",
    "Verification",
    "evaluate",
    "exchange_moments",
    "exchange_value",
    "read_certificate",
    "series_precision",
    "spell",
    "spell_formula",
    "verify",
]
