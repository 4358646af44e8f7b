"""Q = Σ BᵀS⁻¹B, by dense blocks and by pieces, against exact arithmetic."""

import random

import pytest
from flint import fmpq_mat

from sixpoint.solver.linalg.kernel import Matrices
from sixpoint.solver.sdp import coupling


@pytest.mark.parametrize("wave", [1, 10**6])
@pytest.mark.parametrize("by_pieces", [(False,) * 3, (True,) * 3, (True, False, True)])
def test_both_ways_give_the_exact_sum(monkeypatch, by_pieces, wave):
    rng, choices = random.Random(1), iter(by_pieces)
    monkeypatch.setattr(coupling, "_pieces_pay", lambda *_: next(choices))
    monkeypatch.setattr(coupling, "_WAVE_ENTRIES", wave)
    columns = [rng.sample(range(30), count) for count in (25, 25, 7)]
    expected, inverses, blocks = fmpq_mat(30, 30), [], []
    for names in columns:
        supports = [rng.sample(range(20), count) for count in (0, 3, 5, 20)]
        chosen = [rng.choice(supports) for _ in names]
        blocks.append([[rng.randint(1, 9) * (i in rows) for rows in chosen] for i in range(20)])
        inverses.append([[rng.randint(-9, 9) * (j <= i) for j in range(20)] for i in range(20)])
        placing = fmpq_mat([[int(name == i) for i in range(30)] for name in names])
        transformed = fmpq_mat(inverses[-1]) * fmpq_mat(blocks[-1]) * placing
        expected += transformed.transpose() * transformed
    plan = coupling.Coupling(Matrices.from_rows(blocks, 128), columns, 30)
    assert plan.matrix(Matrices.from_rows(inverses, 128)).entries() == [expected.entries()]
