"""The derived crossing equations, on generalised free fields and against explicit tensors."""

from itertools import product

import numpy as np
import pytest
from flint import fmpq

from sixpoint.scalars import Field, Statement
from sixpoint.scalars.blocks.diagonal import Order
from sixpoint.scalars.crossing.groups import Representation, monomials, products, structure
from sixpoint.scalars.crossing.vectors import Equations

SLOW = pytest.mark.slow


def statement(group, representations, d=3):
    fields = [
        Field(str(i), fmpq(d, 2) - fmpq(7 - 3 * i, 10), r) for i, r in enumerate(representations)
    ]
    return Statement(d, fields, group=group)


@pytest.mark.parametrize(
    ("group", "fields", "minus", "plus"),
    [
        ("none", "S", 1, 0),
        ("Z2", ["odd", "even"], 4, 1),
        ("O3", "V", 2, 1),
        ("O3", "VS", 5, 2),
        ("O3", "VST", 18, 10),
        ("O2", "VST", 14, 8),  # the 22 of arXiv:1912.03324
    ],
)
def test_the_number_of_equations(group, fields, minus, plus):
    signs = statement(group, fields).system.signs
    assert (signs.count(False), signs.count(True)) == (minus, plus)


def test_the_channels_of_o3():
    own = statement("O3", "VST")
    found = {
        (own.symmetry.label(channel.representation), channel.parity): " ".join(
            "φst"[i] + "φst"[j] for i, j in pairs
        )
        for channel, pairs in own.system.pairs.items()
    }
    either = {"V": "φs φt", "[2,1]": "φt", "[3]": "φt"}
    assert found == {
        **{(label, parity): pairs for label, pairs in either.items() for parity in (0, 1)},
        ("S", 0): "φφ ss tt",
        ("T", 0): "φφ st tt",
        ("[4]", 0): "tt",
        ("A", 1): "φφ tt",
        ("T", 1): "st",
        ("[3,1]", 1): "tt",
    }


@pytest.mark.parametrize(
    ("group", "fields", "d"),
    [
        ("none", "S", 2),
        ("O5", "V", 3),
        pytest.param("Z2", ["odd", "even"], 3, marks=SLOW),
        pytest.param("none", "SS", 4, marks=SLOW),
        pytest.param("O2", "VT", 3, marks=SLOW),
        pytest.param("O3", "VST", 3, marks=SLOW),
        pytest.param("O7", "T", 3, marks=SLOW),
    ],
)
def test_generalised_free_fields_solve_every_equation(group, fields, d):
    own = statement(group, fields, d)
    equations = Equations(own, Order(fmpq(d), 3, 2, 192))
    labels = [
        (channel, pair, spin, n)
        for channel, pairs in own.system.pairs.items()
        for pair, spin in product(pairs, range(channel.parity, 21, 2))
        for n in range((20 - spin) // 2 + 1)
    ]
    identity, rest = equations.identity(), equations.free_operators(labels)
    size = max(map(abs, identity.values()))
    assert max(abs(identity[i] + rest[i]) for i in range(equations.size)) < size / 10**8


def tensor(N, ranks, exchanged):
    """The structure as a matrix from the indices of the last two fields to those of the first."""
    one, pairs = np.eye(N), [(p, q) for p in range(4) for q in range(p + 1, 4)]
    square = (np.einsum("ac,bd", one, one) + np.einsum("ad,bc", one, one)) / 2
    projectors = [np.ones(()), one, square - np.einsum("ab,cd", one, one) / N]
    total = 0
    for powers, weight in zip(
        monomials(ranks), structure(N, ranks, (0, 1, 2, 3), *exchanged[:2]).entries(), strict=True
    ):
        lines = [pair for pair, k in zip(pairs, powers, strict=True) for _ in range(k)]
        outer = [[10 + 2 * p + i for i in range(ranks[p])] for p in range(4)]
        parts = [
            part
            for p in range(4)
            for part in (
                projectors[ranks[p]],
                outer[p] + [k for k, line in enumerate(lines) if p in line],
            )
        ]
        total += float(weight) * np.einsum(
            *parts, outer[0] + outer[1] + outer[3] + outer[2], optimize=True
        )
    return total.reshape(N ** (ranks[0] + ranks[1]), -1)


@pytest.mark.parametrize("N", [2, 3, 4])
def test_the_structures_are_products_of_clebsch_gordan_tensors(N):
    """T_pq = C_p C_qᵀ, so T_pq T_qp = |C_q|² T_pp, and different representations are orthogonal."""
    dimensions = {(0, 0): 1, (1, 0): N, (2, 0): N * (N + 1) // 2 - 1, (1, 1): N * (N - 1) // 2}
    pairs = [(1, 1), (2, 2), (0, 2), (1, 2), (1, 0)]
    held = {pair: set(products(*map(Representation, pair))) for pair in pairs}
    for p, q in product(pairs, repeat=2):
        for exchanged in held[p] & held[q]:
            across, left, right = (
                tensor(N, (*x, *y[::-1]), exchanged) for x, y in ((p, q), (p, p), (q, q))
            )
            norm = np.linalg.eigvalsh(right)[-1]
            assert np.allclose(across @ across.T, norm * left)
            assert np.allclose(across @ right, norm * across)
            if norm > 1e-9 and exchanged[:2] in dimensions:
                assert np.linalg.matrix_rank(right, 1e-9) == dimensions[exchanged[:2]]
            for other in held[p] - {exchanged}:
                assert np.allclose(tensor(N, (*p, *p[::-1]), other) @ across, 0)
