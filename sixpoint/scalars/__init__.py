"""The four-point bootstrap of scalars in d ≥ 2. The names in `__all__` are the public API."""

from .block_tables import BlockTable, block_derivatives, block_table
from .crossing.statement import Above, At, Externals, Field, Statement, StressTensor
from .islands.search import Island, island
from .models import ising, ising_island, one_scalar
from .program.context import Context
from .program.extremal import ExtremalOperator
from .program.other_spins import SpinTest
from .program.truncation import Truncation
from .questions import Result, decide, gap_bound, ope_bound, program_of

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
