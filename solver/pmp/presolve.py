"""Variables that the constraints do not determine. They would make Q singular."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from operator import add
from typing import Any

from flint import fmpq, fmpq_mat, nmod_mat

from ..linalg.kernel import Matrices
from ..sdp.equilibration import sizes
from ..sdp.problem import SDP
from .program import PMP, PolynomialBlock, without_normalization

_PRIME = 2**62 - 57
_GRAM_ENTRIES = 1_000_000  # that are held at once


@dataclass(frozen=True)
class Dependence:
    """In every block, exactly, the matrix of y_variable is a combination of those of `others`.

    So y can move along a line without changing any block. `pays` if the objective changes on it.
    """

    variable: int
    others: tuple[int, ...]
    pays: bool

    def __str__(self) -> str:
        if not self.others:
            return f"y[{self.variable}] appears in no block"
        kind = "multiple" if len(self.others) == 1 else "combination"
        return f"y[{self.variable}] enters every block as a {kind} of {listed(self.others)}"


def listed(variables: Sequence[int]) -> str:
    more = f" and {len(variables) - 5} more" if len(variables) > 5 else ""
    return ", ".join(f"y[{i}]" for i in variables[:5]) + more


def nearly_dependent(sdp: SDP) -> list[int]:
    """The columns of B that earlier ones reproduce to a quarter of the bits. This is cheap."""
    shape = (sdp.variables, sdp.variables)
    gram = Matrices.zeros([shape], sdp.precision)
    step = max(1, _GRAM_ENTRIES // max([1, *map(len, sdp.columns)]) ** 2)
    for first in range(0, len(sdp.B), step):
        columns = sdp.columns[first : first + step]
        blocks = sdp.B.select(range(first, first + len(columns)))
        gram += blocks.gram().scatter(shape, columns, columns)
    return sdp.team.total(gram).cholesky(sdp.precision // 2).skipped[0]


def dependences(pmp: PMP) -> list[Dependence]:
    """The y_i that depend on earlier ones: located modulo a prime, and confirmed in rationals."""
    pmp = without_normalization(pmp)
    b = pmp.objective[1:]
    variables = list(range(len(b)))
    try:
        suspects = _relations(pmp, variables, lambda rows: nmod_mat(rows, _PRIME))
        variables = sorted({i for variable, others in suspects for i in (variable, *others)})
    except ZeroDivisionError:  # The prime divides a denominator.
        pass
    return [
        Dependence(i, tuple(others), b[i] != sum(w * b[k] for k, w in others.items()))
        for i, others in _relations(pmp, variables, fmpq_mat)
    ]


def unused(sdp: SDP) -> list[Dependence]:
    """The y_i that appear in no block. Rounded samples show no other dependence exactly."""
    used = set[int]().union(*sdp.team.gather({i for columns in sdp.columns for i in columns}))
    return [Dependence(i, (), bool(b)) for i, b in enumerate(sdp.b.entries()[0]) if i not in used]


def impossible_entry(block: PolynomialBlock) -> tuple[int, int] | None:
    """An entry that is not 0 and has no variable, in a row whose diagonal entry is 0.

    No y makes such a block positive, yet it has no ray to show this.
    """

    def terms(position: tuple[int, int]) -> list[int]:
        return [i for i, polynomial in block.entries.get(position, {}).items() if polynomial]

    fixed = (position for position in sorted(block.entries) if terms(position) == [0])
    return next(((r, c) for r, c in fixed if not (terms((r, r)) and terms((c, c)))), None)


def restricted(sdp: SDP, kept: Sequence[int]) -> SDP:
    """The SDP in the variables `kept`, with the others fixed at 0."""
    if len(kept) == sdp.variables:
        return sdp
    place = {i: new for new, i in enumerate(kept)}
    own = [[n for n, i in enumerate(columns) if i in place] for columns in sdp.columns]
    columns = [[place[i] for i in columns if i in place] for columns in sdp.columns]
    return replace(sdp, B=sdp.B.take(cols=own), columns=columns, b=sdp.b.take([kept]))


def ray_program(sdp: SDP) -> SDP:
    """Its feasible points are the dual rays with b·y = 1, which eliminates the weightiest y_k."""
    (b,), bits = sdp.b.entries(), sdp.precision
    weights = list(map(add, sizes(sdp.b), sdp.equilibration.z[1:]))
    k = weights.index(max(weights))
    paying = {i for i, b_i in enumerate(b) if b_i}
    columns = [sorted({*own, *(paying if k in own else ())} - {k}) for own in sdp.columns]

    def change(old: Sequence[int], new: Sequence[int]) -> Matrices:
        """Its row for y_i gives that in terms of 1 and the new variables."""
        width, place = len(new) + 1, {i: n + 1 for n, i in enumerate(new)}
        entries = {r * width + place[i]: fmpq(1) for r, i in enumerate(old) if i != k}
        if k in old:
            first = old.index(k) * width
            entries |= {first: 1 / b[k]} | {first + n: -b[i] / b[k] for i, n in place.items()}
        return Matrices.sparse([(len(old), width)], list(entries), entries.values(), bits)

    changes = Matrices.join([Matrices.zeros([], bits), *map(change, sdp.columns, columns)])
    table = sdp.B.times(changes, entrywise=True)
    return replace(
        sdp,
        c=table.take(cols=[[0]] * len(table)).reshaped(sdp.c.shapes) * -1,
        B=table.take(cols=[range(1, len(own) + 1) for own in columns]),
        columns=[[i - (i > k) for i in own] for own in columns],
        b=Matrices.zeros([(len(b) - 1, 1)], bits),
    )


def _relations(
    pmp: PMP, variables: Sequence[int], matrix: Callable[[Any], Any]
) -> Iterator[tuple[int, dict[int, Any]]]:
    """Each dependent variable with its weights on the others, from the Gram matrix's kernel."""
    if not variables:
        return
    gram = [[0] * len(variables) for _ in variables]
    for columns, rows in _coefficients(pmp, variables):
        coefficients = matrix(rows)
        for i, row in zip(columns, (coefficients.transpose() * coefficients).tolist(), strict=True):
            for k, value in zip(columns, row, strict=True):
                gram[i][k] += value
    reduced, rank = matrix(gram).rref()
    rows = reduced.tolist()[:rank]
    pivots = {next(k for k, value in enumerate(row) if value != 0): row for row in rows}
    for k, variable in enumerate(variables):
        if k not in pivots:
            yield variable, {variables[p]: row[k] for p, row in pivots.items() if row[k] != 0}


def _coefficients(
    pmp: PMP, variables: Sequence[int]
) -> Iterator[tuple[list[int], list[list[fmpq]]]]:
    """For each block, its columns among `variables`, and a row for each entry and power of x."""
    place = {i + 1: k for k, i in enumerate(variables)}
    for block in pmp.blocks:
        present = sorted({i for entry in block.entries.values() for i in entry if i in place})
        column = {i: n for n, i in enumerate(present)}
        zeros = [fmpq(0)] * len(present)
        rows: dict[object, list[fmpq]] = defaultdict(zeros.copy)
        for position, entry in block.entries.items():
            for i in entry.keys() & column.keys():
                for power, coefficient in enumerate(entry[i].coeffs()):
                    rows[position, power][column[i]] = coefficient
        if rows:
            yield [place[i] for i in present], list(rows.values())
