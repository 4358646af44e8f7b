"""The four-point bootstrap of scalars in d ≥ 2. The names in `__all__` are the public API."""

from .blocks import BlockTable, block_derivatives, block_table
from .context import Context
from .extremal import ExtremalOperator
from .islands import Island, island
from .models import ising, ising_island, one_scalar
from .other_spins import SpinTest
from .questions import Result, decide, gap_bound, ope_bound, program_of
from .statement import Above, At, Externals, Field, Statement, StressTensor
from .truncation import Truncation

__all__ = [
    "Above",
    "At",
    "BlockTable",
    "Context",
    "Externals",
    "ExtremalOperator",
    "Field",
    "Island",
    "Result",
    "SpinTest",
    "Statement",
    "StressTensor",
    "Truncation",
    "block_derivatives",
    "block_table",
    "decide",
    "gap_bound",
    "ising",
    "ising_island",
    "island",
    "one_scalar",
    "ope_bound",
    "program_of",
]
