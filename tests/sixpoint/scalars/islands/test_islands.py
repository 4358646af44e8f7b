"""Dives to islands, on a small one that is known: two isolated scalars in the product of one."""

import math
import shutil
from itertools import pairwise

import pytest
from flint import fmpq
from places import SAMPLES

from sixpoint import plot
from sixpoint.plots.scalars import tips_in
from sixpoint.scalars import (
    Context,
    Truncation,
    decide,
    gap_bound,
    island,
    one_scalar,
)
from sixpoint.scalars.islands.presolve import scouted
from sixpoint.scalars.islands.slices import planned_levels
from sixpoint.solver.exact import rational
from sixpoint.text.csv_table import read_sheet

SMALL, TINY, ONE = Truncation(5, 4, "0:6"), Truncation(3, 2, "0:2"), Context(threads=1)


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


def crescent(x, y):
    """The same ellipse, bent so that its lower side is hollow."""
    return circle(x, y + (x - 1) ** 2 / 2)


def gaps_at(points, family):
    return [float(family(*point).gaps.popitem()[1]) for point in points]


def area(ring):
    return float(sum(a[0] * b[1] - a[1] * b[0] for a, b in pairwise([*ring, ring[0]]))) / 2


def interrupter(start, count):
    def progress(line):
        nonlocal count
        count -= line.startswith(start)
        if not count:
            raise KeyboardInterrupt

    return progress


@pytest.mark.slow
def test_a_hollow_boundary_is_followed_resumes_and_is_drawn(tmp_path):
    def outline(progress, points=12):
        context = Context(threads=1, checkpoint=tmp_path / "c", progress=progress)
        options = {"points": points, "names": ["x", "y"], "output": tmp_path / "i.csv"}
        return island(crescent, ["1.7", "1.85"], TINY, context, **options)

    for start, count in (("to point 2", 3), ("to point 5", 2), ("to point 8", 2)):
        with pytest.raises(KeyboardInterrupt):
            outline(interrupter(start, count))
    lines = []
    fewer = outline(lines.append)
    assert (fewer.status, lines[1].startswith("to point 8")) == ("found", True)
    found = outline(None, 19)
    assert set(fewer.boundary) < set(found.boundary)
    edge = gap_bound(one_scalar(3, "0.6"), TINY, ONE).bound
    assert gaps_at(found.boundary, crescent) == pytest.approx([edge] * 19, rel=1e-3)
    # Bending keeps the area of the ellipse. The convex hull has about twice as much.
    assert 0.93 < area(found.boundary) / (math.pi * (edge - 1.4) / 10) < 1.03
    assert plot(tmp_path / "i.csv", tmp_path / "i.svg").points == 19


@pytest.mark.slow
def test_slices_leave_a_third_parameter_free():
    def tilted(x, y, z):
        gap = 100 * (y - 2) ** 2 + (x - 1) ** 2 + 4 * (z - x - y) ** 2
        return one_scalar(3, "0.6", gap=rational("1.4") + rational(gap))

    found = island(tilted, ["1.7", "2.05", 4], TINY, ONE, points=6)
    edge = gap_bound(one_scalar(3, "0.6"), TINY, ONE).bound
    shadows = [point[:2] for point in found.boundary]
    assert gaps_at(shadows, circle) == pytest.approx([edge] * 6, rel=2e-3)


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_survey_goes_on(version):
    path, lines = shutil.copy(SAMPLES / f"island_v{version}.ck", "."), []
    context = Context(threads=1, checkpoint=path, progress=lines.append)
    found = island(circle, ["1.7", "2.05"], TINY, context, points=7)
    assert lines[1].startswith("to point 6")
    edge = gap_bound(one_scalar(3, "0.6"), TINY, ONE).bound
    assert gaps_at(found.boundary, circle) == pytest.approx([edge] * 7, rel=5e-3)
    assert area(found.boundary) > 2 * (edge - 1.4) / 10  # the rhombus of the extents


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


def test_levels_make_a_regular_polygon_and_fill_the_widest_gaps():
    def angles(levels):
        return sorted(math.acos(3 - float(x)) / math.pi for x in levels)

    first = planned_levels(fmpq(2), fmpq(4), [], 4)
    assert angles(first) == pytest.approx([0.2, 0.4, 0.6, 0.8], abs=1e-5)
    rest = planned_levels(fmpq(2), fmpq(4), [first[2], first[2], fmpq(4)], 3)
    assert angles(rest) == pytest.approx([0.2, 0.4, 0.8], abs=1e-5)


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_island_is_drawn_in_order_even_if_its_rows_were_sorted(version, tmp_path):
    stored = SAMPLES / f"island_v{version}.csv"
    assert plot(stored, tmp_path / "i.svg").kind == "island"
    header, *rows = stored.read_text().splitlines()
    (tmp_path / "s.csv").write_text("\n".join([header, *sorted(rows)]))
    written = [[float(x) for x in row.split(",")[6:8]] for row in rows]
    drawn = [list(row.values())[1:] for row in tips_in(read_sheet(tmp_path / "s.csv"))]
    assert area(drawn) == pytest.approx(area(written))
