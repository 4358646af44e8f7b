"""The four-point bootstrap of scalars in d ≥ 2. The names in `__all__` are the public API."""

from ..solver.continuation.context import Context
from .block_tables import BlockTable, block_derivatives, block_table
from .commands import gap, ising_island, ising_point, ope
from .crossing.statement import Above, At, Externals, Field, Statement, StressTensor
from .islands.search import Island, island
from .models import ising, one_scalar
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
    "gap",
    "gap_bound",
    "ising",
    "ising_island",
    "ising_point",
    "island",
    "one_scalar",
    "ope",
    "ope_bound",
    "program_of",
]
