"""Power series in three variables over the fractions, cut after a total order."""

from math import factorial

from flint import fmpq_mpoly, fmpq_mpoly_ctx

_RING = fmpq_mpoly_ctx.get(("order", "x1", "x2", "x3"), "lex")
_ORDER = _RING.gen(0)


class Series:
    """The arithmetic to order Λ. Each variable carries one power of `order`, which counts them."""

    variables = tuple(_ORDER * x for x in _RING.gens()[1:])

    def __init__(self, Lambda: int) -> None:
        self._Lambda = Lambda

    def times(self, left: fmpq_mpoly, right: fmpq_mpoly) -> fmpq_mpoly:
        """The product. It is quickest if `left` begins at a high order."""
        lowest = left.monomial(len(left) - 1)[0] if left else 0
        return left * (right % _ORDER ** (self._Lambda + 1 - lowest)) % _ORDER ** (self._Lambda + 1)

    def powers(self, x: fmpq_mpoly, first: fmpq_mpoly | None = None) -> list[fmpq_mpoly]:
        """first·x^k for k = 0 … Λ."""
        result = [_RING.constant(1) if first is None else first]
        for _ in range(self._Lambda):
            result.append(self.times(result[-1], x))
        return result

    def exp(self, x: fmpq_mpoly) -> fmpq_mpoly:
        """Of a series that begins with 0."""
        return sum((power / factorial(k) for k, power in enumerate(self.powers(x))), 0 * x)

    def log(self, x: fmpq_mpoly) -> fmpq_mpoly:
        """Of a series that begins with 1."""
        return sum((-power / k for k, power in enumerate(self.powers(1 - x)) if k), 0 * x)
