"""The checker of certificates. docs/theory/certificates.md has the argument.

This folder is all that a referee has to trust, beside FLINT's arithmetic. It imports nothing from
the rest of the package, and so repeats a few of its formulas on purpose. A copy of it works
wherever python-flint is installed. Begin with `proof`.
"""

from .claims import (
    MAX_DEGREE,
    MAX_HEAD,
    Certificate,
    Cone,
    Estimate,
    Isolated,
    Move,
    Objective,
    Orders,
    Region,
    SymmetricCertificate,
)
from .exchange import (
    NoEnclosure,
    NotUnitary,
    TowerSums,
    check_regular,
    enclosed_exchange,
    taylor_rows,
)
from .formulas import (
    ARITHMETIC,
    FUNCTIONS,
    MAX_DEPTH,
    NAMES,
    Formula,
    evaluate,
    series_precision,
    spell_formula,
)
from .numbers import CertificateError, spell
from .proof import Verification, verify
from .reading import FORMAT, MAX_BYTES, read_certificate

__all__ = [
    "ARITHMETIC",
    "FORMAT",
    "FUNCTIONS",
    "MAX_BYTES",
    "MAX_DEGREE",
    "MAX_DEPTH",
    "MAX_HEAD",
    "NAMES",
    "Certificate",
    "CertificateError",
    "Cone",
    "Estimate",
    "Formula",
    "Isolated",
    "Move",
    "NoEnclosure",
    "NotUnitary",
    "Objective",
    "Orders",
    "Region",
    "SymmetricCertificate",
    "TowerSums",
    "Verification",
    "check_regular",
    "enclosed_exchange",
    "evaluate",
    "read_certificate",
    "series_precision",
    "spell",
    "spell_formula",
    "taylor_rows",
    "verify",
]
