"""Linear conditions on a program's variables, solved exactly for some of them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from flint import fmpq, fmpq_mat, fmpq_poly

from ...solver.pmp.program import PMP, PolynomialBlock

Value = TypeVar("Value", fmpq, fmpq_poly)


class Subspace:
    """The free variables keep their order, and `places` numbers them. The last are solved for."""

    def __init__(self, conditions: Sequence[Mapping[int, fmpq]], length: int) -> None:
        used = sorted({i for condition in conditions for i in condition}, reverse=True)
        self._solved: dict[int, dict[int, fmpq]] = {}
        if used:
            echelon, rank = fmpq_mat([[c.get(i, 0) for i in used] for c in conditions]).rref()
            for row in echelon.tolist()[:rank]:
                (first, _), *rest = ((i, x) for i, x in zip(used, row, strict=True) if x)
                self._solved[first] = {i: -x for i, x in rest}
        free = (i for i in range(length) if i not in self._solved)
        self.places = {i: place for place, i in enumerate(free)}

    def expanded(self, free: Sequence[fmpq]) -> list[fmpq]:
        """All variables, from the free ones."""
        z = dict(zip(self.places, free, strict=True))
        for i, weights in self._solved.items():
            z[i] = sum((weight * z[k] for k, weight in weights.items()), fmpq(0))
        return [z[i] for i in range(len(z))]

    def block(self, block: PolynomialBlock) -> PolynomialBlock:
        if not self._solved:
            return block
        return replace(
            block, entries={rc: self._form(terms) for rc, terms in block.entries.items()}
        )

    def header(self, pmp: PMP) -> PMP:
        def vector(values: Sequence[fmpq]) -> tuple[fmpq, ...]:
            form = self._form(dict(enumerate(values)))
            return tuple(form.get(place, fmpq(0)) for place in self.places.values())

        return PMP(vector(pmp.objective), (), pmp.normalization and vector(pmp.normalization))

    def _form(self, terms: Mapping[int, Value]) -> dict[int, Value]:
        """Σ z_i·terms[i], in the free variables."""
        result = {i: value for i, value in terms.items() if i in self.places}
        for i in self._solved.keys() & terms.keys():
            for k, weight in self._solved[i].items():
                result[k] = result.get(k, 0) + terms[i] * weight
        return {self.places[i]: result[i] for i in sorted(result) if result[i]}
