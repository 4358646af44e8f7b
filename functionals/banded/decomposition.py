"""The banded form as a sum of coupled (Λ+1)×(Λ+1) blocks, one for each level n (§3.2).

Block n is a quadratic form in F_n … F_{n+Λ}, with rows counted from 0. It holds the band c_k in
entry (0, k). An X variable moves an amount p·w_m F_m F_{m+k−j} from entry (0, k − j) of block m to
entry (j, k) of block m − j, which leaves the sum of the blocks unchanged. So if every block is
positive semidefinite, the functional is. See docs/theory/banded-method.md.
"""

from collections.abc import Container, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement
from math import prod
from typing import Any, Literal

from flint import fmpq, fmpq_mpoly, fmpq_poly

from ..derivatives import RING, Functional, Orders, basis

INFINITY = -1  # the level that stands for the limit n → ∞

Entry = tuple[int, int]
Block = dict[Entry, dict[int, fmpq_poly]]


@dataclass(frozen=True)
class Variable:
    """One unknown of the semidefinite program.

    - `functional`: the coefficient of M^derivative.
    - `unit`: the coefficient of the form c₀ = 1.
    - `polynomial` (3.46): moves p = Δ^a m^b into entry (j, k) at every level m ≥ j.
    - `head` (3.47): moves p = Δ^a into entry (j, k) at the level m = `level` alone.

    `powers` is (a, b).
    """

    family: Literal["functional", "unit", "polynomial", "head"]
    j: int = 0
    k: int = 0
    powers: tuple[int, int] = (0, 0)
    level: int | None = None
    derivative: Orders | None = None


class _Variables:
    """The functionals, then the unit form, then the X variables."""

    def __init__(
        self, Lambda: int, h: fmpq | None, head: int | None, varying: Container[str]
    ) -> None:
        head = Lambda if head is None else head
        if Lambda < 1 or head < 0:
            raise ValueError(f"need Lambda ≥ 1 and head ≥ 0, not {Lambda} and {head}")
        self.Lambda, self.h, self.head = Lambda, h, head
        self.functionals: tuple[Functional, ...] = basis(Lambda, h)
        self.unit_index = len(self.functionals)
        self.variables: tuple[Variable, ...] = (
            *(Variable("functional", derivative=f.derivative) for f in self.functionals),
            Variable("unit"),
            *_x_variables(Lambda, head, varying),
        )

    @property
    def min_n_trunc(self) -> int:
        """The smallest nTrunc for which the variables are independent on the levels 0 … nTrunc.

        Entry (1, 1) has head variables in the blocks below head − 1, and then needs Λ + 1 more
        blocks to pin down a polynomial of degree Λ in n.
        """
        return max(self.head, 1) + self.Lambda - 1

    def _block(self, n: int, delta: fmpq_poly) -> Block:
        """Block n with Δ, or Δ/n in the limit, replaced by the polynomial `delta`."""
        if self.h is None:
            raise ValueError("numerical blocks need a value of h")
        factors = entry_factors(self.Lambda, n, delta)
        block: Block = {entry: {} for entry in factors}
        for index, functional in enumerate(self.functionals):
            for k, band in enumerate(functional.bands):
                if amount := at_level(band, n, self.Lambda - k)(delta):
                    block[0, k][index] = amount * factors[0, k]
        if n != INFINITY:
            block[0, 0][self.unit_index] = factors[0, 0]
        powers = [delta**a for a in range(self.Lambda + 1)]
        for index in range(self.unit_index + 1, len(self.variables)):
            variable = self.variables[index]
            for entry, weight in self._moves(variable, n):
                if amount := powers[variable.powers[0]] * weight:
                    block[entry][index] = amount * factors[entry]
        return {entry: terms for entry, terms in block.items() if terms}

    def _moves(self, variable: Variable, n: int) -> Iterator[tuple[Entry, int]]:
        """The entries of block n that an X variable touches, with the multiple of Δ^a for each."""
        j, k, (a, b) = variable.j, variable.k, variable.powers
        if variable.family == "head":
            if n != INFINITY and n + j == variable.level:
                yield (j, k), 1
            if n == variable.level:
                yield (0, k - j), -1
        elif n != INFINITY:
            yield (j, k), (n + j) ** b
            if n >= j:
                yield (0, k - j), -(n**b)
        elif a + b == self.Lambda - (k - j):
            yield (j, k), 1
            yield (0, k - j), -1


class Decomposition(_Variables):
    """Polynomial blocks whose positivity for x ≥ 0 gives α(Δ) ⪰ 0 for Δ = gap + x.

    The head family covers the levels below `head`, which is Λ by default; with `constant_head` it
    has no powers of Δ. `variables` lists the `functionals`, then the unit form at `unit_index`,
    then the X variables.
    """

    def __init__(
        self, Lambda: int, h: fmpq | None, head: int | None = None, *, constant_head: bool = False
    ) -> None:
        self.constant_head = constant_head
        super().__init__(Lambda, h, head, ["polynomial"] + ["head"] * (not constant_head))

    def block(self, n: int, gap: fmpq) -> Block:
        """{(row, column): {variable: polynomial in x}} for row ≤ column, without zeros.

        The gap enters only through Δ = gap + x, so ∂/∂gap is ∂/∂x. The exception is the block
        `INFINITY`, where x is Δ/n and the gap drops out.
        """
        return self._block(n, delta_of_x(n, gap))

    @cached_property
    def limits(self) -> tuple[dict[Entry, fmpq_poly], ...]:
        """The block `INFINITY` of each variable. It does not depend on h, which may be a symbol."""
        numerical = self
        if self.h is None:
            numerical = Decomposition(
                self.Lambda, fmpq(1), self.head, constant_head=self.constant_head
            )
        limits: tuple[dict[Entry, fmpq_poly], ...] = tuple({} for _ in self.variables)
        for entry, terms in numerical.block(INFINITY, fmpq(0)).items():
            for index, polynomial in terms.items():
                limits[index][entry] = polynomial
        return limits


class FixedDecomposition(_Variables):
    """Constant blocks whose positivity gives α(Δ) ⪰ 0 at one Δ > 0.

    The variables are ordered as in `Decomposition`. The X variables carry no powers of Δ.
    """

    def __init__(self, Lambda: int, h: fmpq, Delta: fmpq, head: int | None = None) -> None:
        if Delta <= 0:
            raise ValueError(f"need Delta > 0, not {Delta}")
        super().__init__(Lambda, h, head, varying=[])
        self.Delta = Delta

    def block(self, n: int) -> dict[Entry, dict[int, fmpq]]:
        """{(row, column): {variable: number}} for row ≤ column, without zeros."""
        block = self._block(n, fmpq_poly([0 if n == INFINITY else self.Delta]))
        return {entry: {i: p[0] for i, p in terms.items()} for entry, terms in block.items()}

    @property
    def f0_squared(self) -> fmpq:
        """The form F₀² is this number in entry (0, 0) of block 0, and zero everywhere else."""
        return entry_factors(self.Lambda, 0, fmpq_poly([self.Delta]))[0, 0][0]


def delta_of_x(n: int, gap: fmpq) -> fmpq_poly:
    """Δ = gap + x, or Δ/n = x in the limit."""
    return fmpq_poly([0 if n == INFINITY else gap, 1])


def entries(Lambda: int) -> list[Entry]:
    """The upper triangle of a block."""
    return list(combinations_with_replacement(range(Lambda + 1), 2))


def entry_factors(Lambda: int, n: int, delta: fmpq_poly) -> dict[Entry, fmpq_poly]:
    """What the amount w_{n+j} F_{n+j} F_{n+k} puts in entry (j, k) of block n, after conjugation.

    With r = ⌊(Λ+1)/2⌋ and b = 2Δ + n, row i is multiplied by (b)_max(i,r)/√(w_n (b)_r), which
    clears the denominators (3.49), and by (n + 1)^(−(Λ−r)/2 − max(r−i, 0)), which makes the limit
    n → ∞ at fixed Δ/n finite (3.50).
    """
    if n < INFINITY:
        raise ValueError(f"a level is n ≥ 0, or {INFINITY} for the limit, not {n}")
    limit = n == INFINITY
    steps = [2 * delta + (1 if limit else n + i) for i in range(Lambda)]
    return {
        (j, k): rising_part(Lambda, j, k, steps, fmpq_poly([1]))
        / _divisor(Lambda, j, k, None if limit else n)
        for j, k in entries(Lambda)
    }


def symbolic_factor(Lambda: int, j: int, k: int) -> tuple[fmpq_mpoly, fmpq_mpoly]:
    """One of `entry_factors` for all finite n: its numerator and denominator in (Δ, n)."""
    delta, n = RING.gens()
    steps = [2 * delta + n + i for i in range(Lambda)]
    return rising_part(Lambda, j, k, steps, n**0), _divisor(Lambda, j, k, n)


def _divisor(Lambda: int, j: int, k: int, n: Any) -> Any:
    """The denominator of an entry's factor, or its leading coefficient if n is None."""
    r, constant = (Lambda + 1) // 2, 3**j * (1 if j == k else 2)
    if n is None:
        return constant
    power = Lambda - r + max(r - j, 0) + max(r - k, 0)
    return constant * prod(n + 1 + i for i in range(j)) * (n + 1) ** power


def rising_part(Lambda: int, j: int, k: int, steps: list[Any], one: Any) -> Any:
    """The factors steps[i] = 2Δ + n + i that conjugation by (3.49) leaves in entry (j, k)."""
    r = (Lambda + 1) // 2
    return prod(steps[min(j, r) : max(k, r)], start=one)


def at_level(polynomial: fmpq_mpoly, n: int, degree: int) -> fmpq_poly:
    """p(Δ, n) as a polynomial in Δ; in the limit, p/n^degree as a polynomial in Δ/n."""
    coefficients = [fmpq(0)] * (degree + 1)
    if n == INFINITY:
        for (a, b), value in polynomial.terms():
            if a + b == degree:
                coefficients[a] = value
    else:
        for (a, _), value in polynomial.subs({"n": n}).terms():
            coefficients[a] = value
    return fmpq_poly(coefficients)


def _x_variables(Lambda: int, head: int, varying: Container[str]) -> Iterator[Variable]:
    """Only the families in `varying` have powers of Δ."""
    places = [(j, k, Lambda - (k - j)) for j, k in entries(Lambda) if j]
    for j, k, degree in places:
        for a in range(degree + 1 if "polynomial" in varying else 1):
            for b in range(degree - a + 1):
                yield Variable("polynomial", j, k, (a, b))
    for level in range(1, head):
        for j, k, degree in places:
            if j <= level:
                for a in range(degree + 1 if "head" in varying else 1):
                    yield Variable("head", j, k, (a, 0), level)
