"""One call of `check`: a program and a solution in, an exact verdict out."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

from flint import fmpq

from ..display import brief
from ..errors import InputError
from ..exact import Real, decimal, fraction, rational
from ..files import PathLike
from ..formats.solution_files import read_y
from ..pmp.check import first_failure
from ..pmp.program import PMP, z_from_y
from .results import Solution
from .sources import Problem, source_of


@brief("valid", "objective", "block", "x")
@dataclass(frozen=True, kw_only=True)
class Check:
    """The exact verdict on one y. As a condition it is true if the y is `valid`.

    If `valid`, every block is positive semidefinite for all x ≥ 0, so the program's maximum is at
    least `objective`. If not, `block` is the first one that fails, counted from 0, `source` is
    its file, and it has a negative eigenvalue at `x`. For SDPA's problems, which `minimises` marks,
    `objective` is c·x, and the minimum is at most that.
    """

    valid: bool
    blocks: int
    objective: Fraction
    block: int | None = None
    source: str = ""
    x: Fraction | None = None
    minimises: bool = False

    @property
    def bound(self) -> str:
        """`objective` as a decimal, rounded outwards."""
        return decimal(self.objective, 30, "up" if self.minimises else "down")

    def __bool__(self) -> bool:
        return self.valid

    def __str__(self) -> str:
        if self.x is None:
            subject = "The block is" if self.blocks == 1 else f"All {self.blocks} blocks are"
            where, claim = "for all x ≥ 0 at this y", "maximum is at least"
            if self.minimises:
                where, claim = "at this point", "minimum of c·x is at most"
            return (
                f"valid\n{subject} positive semidefinite {where}, proved in exact arithmetic.\n"
                f"The {claim} {self.bound}."
            )
        source = f" ({self.source})" if self.source else ""
        where = "" if self.minimises else f" at x = {in_full(self.x)}"
        return (
            f"not valid\nBlock {self.block}{source} has a negative eigenvalue{where}.\n"
            "This y proves nothing; another y may still be feasible."
        )


def check(problem: Problem, solution: Solution | PathLike | Iterable[Real]) -> Check:
    """Decide in exact arithmetic whether each block is positive semidefinite for all x ≥ 0.

    `problem` is a PMP, or SDPB's files. `solution` is a `Solution`, an output directory of `solve`
    or SDPB, the .out file of SDPB 1.0, or the values of y.

    Every decimal is taken exactly as written. The entry of z that y leaves out is computed from
    the normalization, so n·z = 1 holds exactly. The verdict is about the program's polynomials:
    prefactors, sample points and limits on poles play no part.
    """
    if (pmp := source_of(problem).pmp) is None:
        raise InputError(
            "a converted program has samples and no polynomials, so it cannot be checked; give "
            "the files that it was converted from"
        )
    y = _exact_y(pmp, solution)
    value = sum((a * z for a, z in zip(pmp.objective, z_from_y(pmp, y), strict=True)), fmpq(0))
    j, x = first_failure(pmp, y) or (None, None)
    return Check(
        valid=j is None,
        blocks=len(pmp.blocks),
        objective=fraction(-value if pmp.minimises else value),
        minimises=pmp.minimises,
        block=j,
        source="" if j is None else pmp.blocks[j].source,
        x=None if x is None else fraction(x),
    )


def in_full(x: Fraction) -> str:
    """A terminating decimal with all its digits, since a rounded x may miss a narrow dip."""
    digits = x.numerator.bit_length() + x.denominator.bit_length()
    return decimal(x, digits)


def _exact_y(pmp: PMP, solution: Solution | PathLike | Iterable[Real]) -> list[fmpq]:
    if isinstance(solution, str | os.PathLike):
        return read_y(pmp, solution)
    values = solution.y if isinstance(solution, Solution) else solution
    if not isinstance(values, Iterable):
        raise InputError("the solution must be a Solution, a path, or a list of the values of y")
    y = [rational(value, f"y[{i}]") for i, value in enumerate(values)]
    if len(y) != len(pmp.objective) - 1:
        raise InputError(f"y has {len(y)} values, but the program needs {len(pmp.objective) - 1}")
    return y
