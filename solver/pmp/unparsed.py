"""The entries of a large block while they are still text, and the normalization for either kind.

Sampling needs only their rounded coefficients, which the kernel reads from the text directly. So
a rank converts just the blocks that it owns, and exact polynomials are made only if something
asks for them, as the exact check does.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import copy
from functools import cache

from flint import fmpq, fmpq_poly

from ..linalg.decimals import eliminated, json_tables
from ..linalg.kernel import Matrices

PRIME, POINT = 2**62 - 57, 2_718_281_828_459_045_235  # of a program's fingerprint
_LOST_BITS = 24  # that the normalization may cancel before it is applied exactly

Position = tuple[int, int]
Entry = Mapping[int, fmpq_poly]


class Unparsed(Mapping[Position, Entry]):
    """`lengths` gives the number of coefficients of each polynomial that is not zero.

    `bits` is that of the longest number. `text` fetches the JSON, and `exact` parses it.
    """

    def __init__(
        self,
        lengths: Mapping[Position, Mapping[int, int]],
        bits: int,
        checksum: int,
        text: Callable[[], bytes],
        exact: Callable[[], Mapping[Position, Entry]],
    ) -> None:
        self.lengths, self.bits, self.checksum = lengths, bits, checksum
        self._text, self._exact, self._residues = text, cache(exact), list[tuple[int, int]]()
        self._elimination: Elimination | None = None

    def __getitem__(self, position: Position) -> Entry:
        return self._exact()[position]

    def __iter__(self) -> Iterator[Position]:
        return iter(self.lengths)

    def __len__(self) -> int:
        return len(self.lengths)

    def after(self, elimination: "Elimination") -> "Unparsed":
        """In the variables (1, y), although `lengths` still go by the z."""
        new = copy(self)
        new._elimination = elimination
        new._exact = cache(lambda: elimination.applied(self._exact()))
        return new

    def residues(self) -> list[tuple[int, int]]:
        """Of each polynomial in the order of `lengths`, as in `json_tables`."""
        if not self._residues:
            self._read(64)
        return self._residues

    def tables(self, precision: int) -> tuple[list[list[int]], Matrices] | None:
        """Each entry's variables and their coefficients; None if only exact ones will do."""
        tables, variables = self._read(precision), [list(own) for own in self.lengths.values()]
        if self._elimination is None:
            return variables, tables
        return self._elimination.applied_to_tables(variables, tables)

    def _read(self, precision: int) -> Matrices:
        tables, self._residues[:] = json_tables(self._text(), precision, PRIME, POINT)
        return tables


class Elimination:
    """Puts z_k = (1 − Σ_{i≠k} n_i z_i)/n_k into blocks. The other z_i become y, in their order."""

    def __init__(self, n: Sequence[fmpq], k: int) -> None:
        self._k, self._n_k = k, n[k]
        self._shares = {i + (i < k): n_i for i, n_i in enumerate(n) if n_i and i != k}
        self._weights = cache(
            lambda bits: Matrices.vectors([[1 / n[k], *n[:k], *n[k + 1 :]]], bits)
        )

    def applied(self, entries: Mapping[Position, Entry]) -> Mapping[Position, Entry]:
        if isinstance(entries, Unparsed):
            return entries.after(self)
        return {position: self._substituted(entry) for position, entry in entries.items()}

    def applied_to_tables(
        self, variables: Sequence[Sequence[int]], tables: Matrices
    ) -> tuple[list[list[int]], Matrices] | None:
        """The same for rounded coefficients, unless it cancels so much that they will not do."""
        k, columns, parts = self._k, [], [tables.select([])]
        for e, old in enumerate(variables):
            table: Matrices | None = tables.select([e])
            renamed = [i + (i < k) if i != k else 0 for i in old]
            columns.append(new := sorted({*renamed, *self._shares}) if k in old else renamed)
            if table and k in old:
                rows, place = table.shapes[0][0], {i: c for c, i in enumerate(new)}
                table = table.scatter(
                    (rows, len(new)), [range(rows)], [[place[i] for i in renamed]]
                )
                table = eliminated(table, self._weights(tables.precision).take([new]), _LOST_BITS)
            if table is None:
                return None
            parts.append(table)
        return columns, Matrices.join(parts)

    def _substituted(self, entry: Entry) -> Entry:
        k = self._k
        result = {i + (i < k): polynomial for i, polynomial in entry.items() if i != k}
        if k in entry:
            result[0] = constant = entry[k] / self._n_k
            for i, n_i in self._shares.items():
                result[i] = result.get(i, 0) - constant * n_i
        return {i: result[i] for i in sorted(result) if result[i]}
