"""Dives to islands, on a small one that is known: two isolated scalars in the product of one."""

import math

import pytest
from flint import fmpq
from places import SAMPLES

from sixpoint import plot
from sixpoint.scalars import (
    Context,
    Truncation,
    decide,
    gap_bound,
    island,
    one_scalar,
)
from sixpoint.scalars.outline import Tip, next_direction
from sixpoint.scalars.scouting import scouted
from sixpoint.solver.exact import rational

SMALL, ONE = Truncation(5, 4, "0:6"), Context(threads=1)


def test_the_tip_of_one_parameter_is_the_gap_bound():
    def family(gap):
        return one_scalar(3, "0.6", gap=gap)

    tip = island(family, [2], SMALL, ONE, direction=[1], box=[("1.3", 3)])
    assert tip.status == "found"
    assert abs(tip.parameters[0] - gap_bound(one_scalar(3, "0.6"), SMALL, ONE).bound) < 2e-7
    allowed = island(family, [2], SMALL, ONE, box=[("1.3", 3)])
    assert decide(family(*allowed.parameters), SMALL, ONE).verdict == "not excluded"


def circle(x, y):
    """The gap rises with the distance from (1, 2), so the allowed region is an ellipse."""
    return one_scalar(3, "0.6", gap=rational("1.4") + rational((x - 1) ** 2 + 100 * (y - 2) ** 2))


def interrupter(count):
    def progress(line):
        nonlocal count
        count -= line.startswith("to tip 2")
        if not count:
            raise KeyboardInterrupt

    return progress


@pytest.mark.slow
def test_a_whole_boundary_resumes_and_is_drawn(tmp_path):
    options = {"points": 6, "names": ["x", "y"], "output": tmp_path / "i.csv"}
    with pytest.raises(KeyboardInterrupt):
        island(
            circle,
            ["1.7", "2.05"],
            SMALL,
            Context(checkpoint=tmp_path / "c", progress=interrupter(3)),
            **options,
        )
    lines = []
    found = island(
        circle,
        ["1.7", "2.05"],
        SMALL,
        Context(checkpoint=tmp_path / "c", progress=lines.append),
        **options,
    )
    assert (found.status, lines[1].startswith("to tip 2")) == ("found", True)
    edge = gap_bound(one_scalar(3, "0.6"), SMALL, ONE).bound
    assert [float(circle(*tip).gaps.popitem()[1]) for tip in found.boundary] == pytest.approx(
        [edge] * 6, rel=1e-3
    )
    assert plot(tmp_path / "i.csv", tmp_path / "i.svg").points == 6


def test_an_approach_moves_the_start_unless_the_run_resumes(tmp_path):
    def dive(approach):
        context = Context(threads=1, checkpoint=tmp_path / "c")
        return island(wells, [2], SMALL, context, box=[(-3, 3)], approach=approach)

    def wells(x):
        return one_scalar(3, "0.6", gap=rational("1.4") + rational((x * x - 4) ** 2) / 8)

    found = dive(lambda: (["-1.9"], 1000))
    assert found.parameters[0] < 0
    assert 1000 < found.factorisations < 1200
    assert dive(lambda: pytest.fail("it scouts again")).parameters[0] < 0


def test_scouting_finds_an_allowed_point_and_keeps_one_that_is_given():
    def family(x, y, ratio=3):
        distance = (rational(x) - 1) ** 2 + (rational(y) - 2) ** 2 + (rational(ratio) - 3) ** 2
        return one_scalar(3, "0.6", gap=rational("1.4") + distance)

    assert decide(family("1.7", "2.5", "3.9"), SMALL, ONE).verdict == "excluded"
    point, _ = scouted(family, ["1.7", "2.5", "3.9"], None, SMALL, ONE)
    assert decide(family(*point), SMALL, ONE).verdict == "not excluded"
    assert scouted(family, ["1.1", 2, 3], None, SMALL, ONE)[0] == ["1.1", 2, 3]


def test_where_nothing_is_allowed_the_status_says_so():
    found = island(lambda x: one_scalar(3, "0.6", gap=3 + x * x), ["0.3"], SMALL, ONE, tol="1e-3")
    assert found.status.startswith("no allowed point")


def test_the_directions_do_not_depend_on_an_ellipses_shape():
    """Tips of a thin, tilted ellipse must enclose nearly as much as a regular polygon does."""
    (a, b), (c, d), tips = (1e-3, 2e-5), (1e-2, -1e-4), []
    while len(tips) < 16:
        direction = next_direction(tips)
        u, v = map(float, direction)
        p, q = a * u + c * v, b * u + d * v
        point = ((row[0] * p + row[1] * q) / math.hypot(p, q) for row in ((a, b), (c, d)))
        tips.append(Tip(direction, tuple(map(rational, point)), fmpq(0), 0))
    ring = [tip.parameters for tip in sorted(tips, key=Tip.angle)]
    area = (
        sum(x[0] * y[1] - x[1] * y[0] for x, y in zip(ring, [*ring[1:], ring[0]], strict=True)) / 2
    )
    assert 0.94 < float(area) / (math.pi * abs(a * d - b * c)) < 1


def test_a_stored_island_is_drawn(tmp_path):
    assert plot(SAMPLES / "island_v1.csv", tmp_path / "i.svg").kind == "island"
