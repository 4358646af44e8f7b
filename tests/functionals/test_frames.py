from math import factorial, prod

import pytest
from flint import arb, arb_series, ctx, fmpq

from sixpoint.functionals.derivatives import basis, combine, in_frame
from sixpoint.functionals.frames import PAPER, SYMMETRIC, TWO_COPIES
from sixpoint.functionals.squares.forms import squares
from sixpoint.functionals.squares.regions import Region
from sixpoint.methods.squares.entries import samples
from sixpoint.methods.squares.sizes import equations_in, rows_in
from sixpoint.verification.crossing import is_crossing

H = fmpq(1, 10)


def sizes(region, Lambda):
    """The equations, the cones, and the rows of the largest."""
    rows = [len(square.rows) for square in squares(region, Lambda)]
    count = len(samples(region, Lambda).entries)
    assert (equations_in(region, Lambda), rows_in(region, Lambda)) == (count, sum(rows))
    return count, len(rows), max(rows)


@pytest.mark.parametrize(
    ("Lambda", "functionals", "entries", "largest"),
    [(4, 7, (22, 35), (8, 14)), (7, 23, (70, 120), (20, 40)), (10, 53, (161, 286), (47, 91))],
)
def test_sizes_in_one_dimension(Lambda, functionals, entries, largest):
    found = [sizes(Region(frame, "line", H), Lambda) for frame in (SYMMETRIC, PAPER)]
    assert len(basis(Lambda, H, SYMMETRIC)) == functionals
    assert [own[::2] for own in found] == list(zip(entries, largest, strict=True))


@pytest.mark.parametrize(
    ("Lambda", "functionals", "wedge", "line"),
    [
        (2, 3, (19, 22, 5), (14, 4)),
        (3, 9, (55, 44, 8), (36, 7)),
        (4, 21, (138, 70, 23), (83, 18)),
        (5, 44, (306, 102, 35), (168, 27)),
        (6, 86, (622, 140, 75), (316, 52)),
        (7, 156, (1174, 184, 112), (552, 77)),
        pytest.param(8, 269, (2091, 234, 206), (917, 131), marks=pytest.mark.slow),
    ],
)
def test_sizes_in_two_dimensions(Lambda, functionals, wedge, line):
    assert len(basis(Lambda, H, TWO_COPIES)) == functionals
    assert sizes(Region(TWO_COPIES, "wedge", H, 4), Lambda) == wedge
    assert sizes(Region(TWO_COPIES, "line", fmpq(3), 2), Lambda)[::2] == line


def test_the_one_functional_of_first_order_in_two_dimensions():
    (functional,) = basis(1, H, TWO_COPIES)
    ((band, polynomial),) = functional.form.items()
    expected = sum(TWO_COPIES.ring.gens()) - 2 * H
    assert (band, polynomial / polynomial.leading_coefficient()) == ((0, 0), expected)


@pytest.mark.parametrize("h", [H, fmpq(7, 3)])
def test_the_change_of_frame_gives_crossing_functionals_and_can_be_undone(h):
    functionals = basis(5, h, SYMMETRIC)
    alpha = combine(functionals, range(1, len(functionals) + 1))
    converted = in_frame(alpha, PAPER)
    assert is_crossing(converted.theta, h, 1, False, 5)
    assert in_frame(converted, SYMMETRIC).theta == alpha.theta


def test_one_operator_contributes_alike_in_both_frames():
    """It has ⟨O(y) φφφ⟩ = Π (y − x_i)^−b, and its two towers come from two series."""
    functionals, levels, b, Delta = basis(4, H, SYMMETRIC), 300, fmpq(2, 5), fmpq(3, 5)
    alpha = combine(functionals, range(1, len(functionals) + 1))
    cap, ctx.cap = ctx.cap, levels + 5

    def share(bands, series):
        F = [series[n] * factorial(n) for n in range(levels + 5)]
        w = [1 / (3**n * arb(2 * Delta).rising(n) * factorial(n)) for n in range(levels)]
        terms = (
            prod([band(Delta, fmpq(n)), w[n], F[n], F[n + k]])
            for k, band in enumerate(bands)
            for n in range(levels)
        )
        return sum(terms) / sum(w[n] * F[n] ** 2 for n in range(levels))

    try:
        with ctx.workprec(600):
            t = arb_series([0, 1])
            # F_n = (θ + Δ − h)_n F₀, with F₀ = χ^(h − Δ + 2b) (1 − χ)^−b at χ = 1/3.
            paper = share(in_frame(alpha, PAPER).bands, ((1 - t) * (1 - 3 * t / 2)) ** arb(-b))
            symmetric = share(alpha.bands, (1 - t * t) ** arb(-b))
    finally:
        ctx.cap = cap
    assert abs(paper / symmetric - 1) < 1e-14
