"""A polynomial matrix program as an SDP, by sampling (arXiv:1502.02033, §2.2).

M(x) ⪰ 0 on x ≥ 0 exactly when M = σ₀ + x·σ₁ with sums of squares σ₀ and σ₁. Their Gram matrices
are the block's two cones of Y, and the identity is imposed entry by entry at sample points.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import accumulate, pairwise
from typing import Literal, NamedTuple

from flint import arb, fmpq

from ..exact import rational, working_precision
from ..linalg.kernel import MAX_PRECISION, Matrices
from ..sdp.constraints import LowRankConstraints, Pattern
from ..sdp.problem import SDP
from .program import PMP, PolynomialBlock, row_degrees, without_normalization
from .sampling import Sampling, point_count, sampling
from .unparsed import Unparsed

# True gives each row its own degree; "zero rows" only leaves those out; False is SDPB's layout.
Trim = bool | Literal["zero rows"]
_LEAST_FAST_DEGREE = 16  # below it, polynomials are evaluated term by term


@dataclass(frozen=True)
class Layout:
    """Which of SDPB's constraints, and which rows of its X and Y, a block keeps.

    Row r is a square of degree `degrees[r]`, or is left out if that is −1. SDPB gives every row
    the degree `points` − 1. Where a row's own degree is lower, that leaves Y no interior.
    """

    points: int
    degrees: tuple[int, ...]

    @cached_property
    def samples(self) -> dict[tuple[int, int], int]:
        """For each entry (r, c), in SDPB's order, at how many of the first points it is imposed."""
        D = self.degrees
        entries = ((r, c) for c in range(len(D)) for r in range(c + 1) if min(D[r], D[c]) >= 0)
        return {(r, c): (D[r] + D[c]) // 2 + 1 for r, c in entries}

    @property
    def constraint_positions(self) -> list[int]:
        """The places of this block's constraints among SDPB's."""
        return [
            (c * (c + 1) // 2 + r) * self.points + k
            for (r, c), count in self.samples.items()
            for k in range(count)
        ]

    @property
    def omitted_positions(self) -> list[int]:
        """The places of SDPB's other constraints, apart from those of zero rows."""
        return [
            (c * (c + 1) // 2 + r) * self.points + k
            for (r, c), count in self.samples.items()
            for k in range(count, self.points)
        ]

    @property
    def untrimmed(self) -> "Layout":
        """SDPB's layout of the same block."""
        return Layout(self.points, (self.points - 1,) * len(self.degrees))

    def basis_sizes(self, parity: int) -> list[int]:
        """How many polynomials each row has in the cone of σ₀ or σ₁."""
        return [(degree - parity) // 2 + 1 for degree in self.degrees]

    def cone_positions(self, parity: int) -> list[int]:
        """The places of a cone's rows among SDPB's."""
        full = (self.points + 1 - parity) // 2
        return [r * full + i for r, n in enumerate(self.basis_sizes(parity)) for i in range(n)]


@dataclass(frozen=True)
class SampledBlock:
    """One block's share of the SDP."""

    layout: Layout
    vectors: Matrices  # two cones
    c: Matrices
    B: Matrices
    columns: list[int]
    omitted: Matrices  # the rows (c, −B) at `layout.omitted_positions`


class Samples(NamedTuple):
    """A block in SDPB's layout, as its converters write it. A basis has a column for each point."""

    B: Matrices
    c: Matrices
    even: Matrices
    odd: Matrices


def plain_samples(block: PolynomialBlock, variables: int, precision: int) -> Samples:
    """For a block without normalization."""
    own = sample_block(block, precision, trim=False)
    rows, K = own.c.shapes[0][0], own.layout.points
    bases = own.vectors.take([range((K + 1) // 2), range(K // 2)], [range(K)] * 2)
    B = own.B.scatter((rows, variables), [range(rows)], [own.columns])
    return Samples(B, own.c, bases.select([0]), bases.select([1]))


def from_samples(size: int, samples: Samples) -> SampledBlock:
    """Without zero rows and unused variables. The degrees of the other rows are not known."""
    K, groups = samples.even.shapes[0][1], samples.B.column_groups()[0]
    used = {p for rows, _ in (*groups, *samples.c.column_groups()[0]) for p in rows}
    entries = [(r, c) for c in range(size) for r in range(c + 1)]
    present = {row for p in used for row in entries[p // K]}
    layout = Layout(K, tuple(K - 1 if row in present else -1 for row in range(size)))
    columns, kept = (
        sorted(i for rows, own in groups if rows for i in own),
        [layout.constraint_positions],
    )
    return SampledBlock(
        layout,
        Matrices.join([_repeated(samples.even, layout, 0), _repeated(samples.odd, layout, 1)]),
        samples.c.take(kept),
        samples.B.take(kept, [columns]),
        columns,
        Matrices.zeros([(0, len(columns) + 1)], samples.c.precision),
    )


def sampled_sdp(pmp: PMP, precision: int, *, trim: Trim) -> tuple[SDP, list[Layout]]:
    """The SDP of a program. `trim` gives each row its own degree; without it, all is as in SDPB."""
    pmp = without_normalization(pmp)
    blocks = [sample_block(block, precision, trim=trim) for block in pmp.blocks]
    names = [block_name(j, block) for j, block in enumerate(pmp.blocks)]
    return assemble(blocks, names, pmp.objective, precision), [block.layout for block in blocks]


def block_name(index: int, block: PolynomialBlock) -> str:
    return f"block {index} ({block.source})" if block.source else f"block {index}"


def assemble(
    blocks: Sequence[SampledBlock], names: Sequence[str], objective: Sequence[fmpq], precision: int
) -> SDP:
    """The SDP with these blocks, which may be none, and the objective (b0, b)."""

    def joined(parts: Iterable[Matrices]) -> Matrices:
        return Matrices.join([Matrices.zeros([], precision), *parts])

    patterns = [_pattern(block.layout) for block in blocks]
    return SDP(
        LowRankConstraints(patterns, joined(block.vectors for block in blocks)),
        c=joined(block.c for block in blocks),
        B=joined(block.B for block in blocks),
        columns=[block.columns for block in blocks],
        b=Matrices.vectors([objective[1:]], precision),
        b0=objective[0],
        block_names=names,
        sampled=True,
    )


def sample_block(block: PolynomialBlock, precision: int, *, trim: Trim) -> SampledBlock:
    """For a block without normalization."""
    return Sampler(block, precision, trim=trim).sampled()


class Sampler:
    """A block's coefficients in the kernel, from which M(x + shift) is sampled at little cost.

    The samples are c_p = s_k·M⁰_rc(x_k + shift) and B_pi = −s_k·M^i_rc(x_k + shift).
    """

    def __init__(self, block: PolynomialBlock, precision: int, *, trim: Trim) -> None:
        self._degree = block.degree
        self._samples = samples = sampling(block, precision)
        self._layout = layout = _layout(block, samples, trim)
        # Evaluating a polynomial from its coefficients cancels up to 4 bits for each degree. A
        # further word is for what a fast product loses, or a normalization that is not exact.
        is_rounded = block.degree >= _LEAST_FAST_DEGREE or isinstance(block.entries, Unparsed)
        bits = min(precision + 64 * ((block.degree + 8) // 16 + is_rounded), MAX_PRECISION)
        variables, self._tables = _coefficients(block, layout, bits)
        self._variables = sorted({0}.union(*variables))
        place = {i: column for column, i in enumerate(self._variables)}
        self._columns = [[place[i] for i in own] for own in variables]
        self._length = self._tables.shapes[0][0] if variables else 0
        cones = [_vectors(samples, layout, parity, bits) for parity in (0, 1)]
        self._vectors = Matrices.join(cones).with_precision(precision)

    def sampled(self, shift: fmpq | int = 0) -> SampledBlock:
        samples, tables, width = self._samples, self._tables, len(self._variables)
        points, counts = [x + shift for x in samples.points], self._layout.samples.values()
        powers = _weighted_powers(points, samples.scalings, False, self._length, tables.precision)

        def values(powers: Matrices, rows: Sequence[range]) -> Matrices:
            parts = powers.select([0] * len(rows)).take(rows)
            parts = _evaluated(parts, tables, self._degree)
            ends = list(accumulate(map(len, rows), initial=0))
            places = [range(*pair) for pair in pairwise(ends)]
            parts = parts.with_precision(self._vectors.precision)
            return parts.scatter((ends[-1], width), places, self._columns)

        omitted = [range(count, len(points)) for count in counts]
        negated = values(powers * -1, [range(count) for count in counts])
        return SampledBlock(
            self._layout,
            self._vectors,
            negated.take(cols=[[0]]) * -1,
            negated.take(cols=[range(1, width)]),
            [i - 1 for i in self._variables[1:]],
            values(powers, omitted) if any(omitted) else negated.take([[]]),
        )


def trimmed_layout(block: PolynomialBlock, trim: Trim) -> Layout:
    """The block's layout, if its sampling lets each row have its own degree."""
    points = point_count(block)
    if not trim:
        return Layout(points, (points - 1,) * block.size)
    own = trim is True and points == block.degree + 1
    return Layout(points, tuple(D if own or D < 0 else points - 1 for D in row_degrees(block)))


def _coefficients(
    block: PolynomialBlock, layout: Layout, bits: int
) -> tuple[list[list[int]], Matrices]:
    """For each entry that is sampled, its variables, and a column of coefficients for each."""
    if (
        isinstance(block.entries, Unparsed)
        and block.entries
        and (found := block.entries.tables(bits))
    ):
        variables, tables = found
        place = {position: e for e, position in enumerate(block.entries)}
        order = [place.get(position, len(place)) for position in layout.samples]
        none = Matrices.zeros([(tables.shapes[0][0], 0)], bits)
        return [[*variables, []][e] for e in order], Matrices.join([tables, none]).select(order)
    entries = [block.entries.get(position, {}) for position in layout.samples]
    length = max((len(p) for entry in entries for p in entry.values()), default=0)
    tables = Matrices.coefficients([entry.values() for entry in entries], length, bits)
    return [list(entry) for entry in entries], tables


def _layout(block: PolynomialBlock, samples: Sampling, trim: Trim) -> Layout:
    bases = (samples.even_basis, samples.odd_basis)
    nested = all(q.degree() == i for basis in bases for i, q in enumerate(basis))
    # With poles cut from the prefactor, the sampled function is not the polynomial itself.
    if trim and not (nested and samples.scalings == samples.reduced_scalings):
        trim = "zero rows"
    return trimmed_layout(block, trim)


@lru_cache(maxsize=64)
def _pattern(layout: Layout) -> Pattern:
    K = layout.points
    constraints = [
        [(parity, r * K + k, c * K + k) for parity in (0, 1)]
        for (r, c), count in layout.samples.items()
        for k in range(count)
    ]
    return Pattern(2, constraints)


def _vectors(samples: Sampling, layout: Layout, parity: int, bits: int) -> Matrices:
    """Column (r, k) holds √(x_k^parity · w_k) · q_i(x_k) in the rows (r, i)."""
    basis = (samples.even_basis, samples.odd_basis)[parity]
    weights = [w * x**parity for x, w in zip(samples.points, samples.reduced_scalings, strict=True)]
    powers = _weighted_powers(samples.points, weights, True, len(basis), bits)
    values = _evaluated(powers, Matrices.coefficients([basis], len(basis), bits), len(basis) - 1)
    return _repeated(values.T, layout, parity)


def _evaluated(powers: Matrices, tables: Matrices, degree: int) -> Matrices:
    return powers.times(tables, entrywise=degree < _LEAST_FAST_DEGREE, level_right=True)


def _repeated(values: Matrices, layout: Layout, parity: int) -> Matrices:
    """The basis once for each row of the block, along the diagonal."""
    sizes, K = layout.basis_sizes(parity), layout.points
    ends = list(accumulate(sizes))
    rows = [range(end - size, end) for size, end in zip(sizes, ends, strict=True)]
    columns = [range(r * K, r * K + K) for r in range(len(sizes))]
    parts = values.select([0] * len(sizes)).take([range(size) for size in sizes])
    return parts.scatter((ends[-1], len(sizes) * K), rows, columns)


def _weighted_powers(
    points: Sequence[fmpq], weights: Sequence[fmpq], rooted: bool, length: int, bits: int
) -> Matrices:
    """weight_k · point_k^i, with the square roots of the weights if `rooted`."""
    if rooted:
        with working_precision(bits + 64):
            weights = [w and rational(arb(w).sqrt()) for w in weights]
    rows = Matrices.from_rows(
        [list(zip(weights, points, strict=True))], min(bits + 64, MAX_PRECISION)
    )
    return rows.powers(length).with_precision(bits)
