"""Matrices of three number types: floating point of any precision, fixed point, and doubles."""

import os
import sys

# A clone has the kernel's source, and only an installed copy has it compiled.
if os.path.isdir(os.path.join(os.path.dirname(__file__), "native")):
    _installed = (os.path.join(entry, "sixpoint", "solver", "linalg") for entry in sys.path)
    __path__ = [*__path__, *filter(os.path.isdir, _installed)]
