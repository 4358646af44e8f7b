"""What operators add to the crossing equations, as vectors that a functional acts on."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate, pairwise, product
from math import factorial, prod

from flint import fmpq

from ...solver.exact import rational
from ...solver.linalg.kernel import Matrices
from ..blocks.diagonal import Order, unitarity
from ..blocks.tables import crossing_matrix, identity_table, powers, value_table
from .groups import Representation, free_share
from .statement import Operator, Statement
from .system import Channel, Four, Function, Pair

Vector = dict[int, fmpq]


class Equations:
    """The crossing equations of one statement. `columns` has the components of each."""

    def __init__(self, statement: Statement, order: Order) -> None:
        self.statement, self.order, self.system = statement, order, statement.system
        self._dimensions = statement.dimensions
        counts = (sum(m % 2 != plus for m, _ in powers(order.Lambda)) for plus in self.system.signs)
        self.columns = [range(*ends) for ends in pairwise(accumulate(counts, initial=0))]
        self.size = self.columns[-1].stop

    def differences(self, fields: Four) -> tuple[fmpq, fmpq]:
        """(a, b) of a block, in either order."""
        first, second, third, fourth = (self._dimensions[i] for i in fields)
        a, b = sorted([(second - first) / 2, (third - fourth) / 2])
        return a, b

    def crossing(self, function: Function) -> Matrices:
        q = (self._dimensions[function.fields[1]] + self._dimensions[function.fields[2]]) / 2
        return crossing_matrix(self.order, q, function.plus)

    def identity(self) -> Vector:
        channel = Channel(Representation(), 0)
        couplings = [[fmpq(int(i == j))] for i, j in self.system.pairs[channel]]
        terms = self._terms(channel, couplings, lambda _: identity_table(self.order))
        return _summed(terms)[0, 0]

    def matrix(self, operators: Sequence[Operator]) -> dict[Pair, Vector]:
        """The upper triangle of the form in the operators' unknown OPE coefficients."""

        def terms(operator: Operator) -> Iterator[tuple[Pair, int, fmpq]]:
            place = operator.spin, operator.Delta
            return self._terms(
                operator.channel,
                operator.couplings,
                lambda fields: value_table(self.order, *self.differences(fields), *place),
            )

        return _summed(term for operator in operators for term in terms(operator))

    def free_operators(self, labels: Sequence[tuple[Channel, Pair, int, int]]) -> Vector:
        """Those of generalised free fields with these channels, pairs, spins and n, summed."""
        total: Vector = defaultdict(fmpq)
        statement, group = self.statement, self.statement.symmetry
        for channel, pair, spin, n in labels:
            first, second = (self._dimensions[i] for i in pair)
            left, right = (statement.representations[i].first for i in pair)
            weight = free_share(group.N, left, right, channel.representation)
            weight *= free_coefficient(self.order.d, first, second, spin, n)
            weight *= 1 + (pair[0] == pair[1])
            couplings = [[fmpq(int(other == pair))] for other in self.system.pairs[channel]]
            operator = Operator(channel, spin, first + second + 2 * n + spin, couplings)
            for i, value in self.matrix([operator]).get((0, 0), {}).items():
                total[i] += weight * value
        return total

    def _terms(
        self, channel: Channel, couplings: list[list[fmpq]], table: Callable[[Four], Matrices]
    ) -> Iterator[tuple[Pair, int, fmpq]]:
        unknowns = range(len(couplings[0]))
        for (r, c), functions in self.system.matrices[channel].items():
            left, right = couplings[r], couplings[c]
            weights = {
                (u, v): weight
                for u, v in product(unknowns, repeat=2)
                if u <= v and (weight := left[u] * right[v] + right[u] * left[v] * (r != c))
            }
            for function, equations in functions.items() if weights else ():
                (values,) = (table(function.fields) @ self.crossing(function)).entries()
                for (entry, weight), (equation, x) in product(weights.items(), equations.items()):
                    factor, places = weight * x, self.columns[equation]
                    yield from ((entry, i, factor * v) for i, v in zip(places, values, strict=True))


def forbidden_free_operators(statement: Statement) -> list[tuple[Channel, Pair, int, int]]:
    """The operators of generalised free fields that the gaps forbid, and the lowest in any case.

    Then the same list serves for nearby dimensions.
    """
    labels = []
    for (channel, spin), gap in statement.gaps.items():
        if gap <= unitarity(rational(statement.d), spin):
            continue
        for pair in statement.system.pairs[channel]:
            lowest = sum(statement.dimensions[i] for i in pair) + spin
            count = max(1, int(((gap - lowest) / 2).ceil()))
            labels += [(channel, pair, spin, n) for n in range(count)]
    return labels


def allows_free_fields(statement: Statement) -> bool:
    """Whether generalised free fields of its dimensions obey the statement."""
    isolated = {
        (own.channel, own.spin, own.Delta, pair)
        for own, *others in statement.isolated
        for pair, row in zip(statement.system.pairs[own.channel], own.couplings, strict=True)
        # The operator can couple to this pair alone.
        if not others and any(x and _column_count(own, u) == 1 for u, x in enumerate(row))
    }
    for channel, pair, spin, n in forbidden_free_operators(statement):
        Delta = sum(statement.dimensions[i] for i in pair) + 2 * n + spin
        if Delta < statement.gaps[channel, spin] and (channel, spin, Delta, pair) not in isolated:
            return False
    return True


def _column_count(operator: Operator, unknown: int) -> int:
    return sum(bool(row[unknown]) for row in operator.couplings)


def free_coefficient(d: fmpq, first: fmpq, second: fmpq, spin: int, n: int) -> fmpq:
    """λ² of [φ₁φ₂]_{n,ℓ} for distinct generalised free fields (arXiv:1112.4845)."""
    nu, total = d / 2 - 1, first + second
    # This is (2ν)_ℓ/(ν)_ℓ, also at ν = 0.
    normalisation = 2 * _rising(2 * nu + 1, spin - 1) / _rising(nu + 1, spin - 1) if spin else 1
    above = prod(_rising(x - nu, n) * _rising(x, spin + n) for x in (first, second))
    below = (
        factorial(n) * factorial(spin) * _rising(spin + d / 2, n) * _rising(total + n - d + 1, n)
    ) * (_rising(total + 2 * n + spin - 1, spin) * _rising(total + n + spin - d / 2, n))
    return normalisation * above / below


def _rising(x: fmpq, count: int) -> fmpq:
    return prod((x + k for k in range(count)), start=fmpq(1))


def _summed(terms: Iterator[tuple[Pair, int, fmpq]]) -> dict[Pair, Vector]:
    total: dict[Pair, Vector] = defaultdict(lambda: defaultdict(fmpq))
    for entry, i, value in terms:
        total[entry][i] += value
    return total
