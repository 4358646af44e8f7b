"""Dives to islands, on a small one that is known: two isolated scalars in the product of one."""

import math
import runpy
import shutil
from dataclasses import replace
from functools import partial
from itertools import pairwise

import pytest
from flint import fmpq
from matplotlib.figure import Figure
from matplotlib.path import Path
from places import CHECKOUT, SAMPLES

from sixpoint import plot
from sixpoint.plots.scalars import draw_islands, tips_in
from sixpoint.scalars import (
    Context,
    Truncation,
    decide,
    gap_bound,
    island,
    one_scalar,
)
from sixpoint.scalars.islands.presolve import presolved
from sixpoint.scalars.islands.slices import planned_levels
from sixpoint.solver.exact import rational
from sixpoint.text.csv_table import read_csv_table

SMALL, TINY, ONE = Truncation(5, 4, "0:6"), Truncation(3, 2, "0:2"), Context(threads=1)


def test_the_tip_of_one_parameter_is_the_gap_bound():
    def family(gap):
        return one_scalar(3, "0.6", gap=gap)

    tip = island(family, [2], SMALL, ONE, direction=[1], box=[("1.3", 3)])
    assert tip.status == "found"
    assert abs(tip.parameters[0] - gap_bound(one_scalar(3, "0.6"), SMALL, ONE).bound) < 2e-7
    near = island(family, ["2.02"], SMALL, ONE, direction=[1], first_duality_gap="1e-3")
    assert abs(near.parameters[0] - tip.parameters[0]) < 2e-7
    allowed = island(family, [2], SMALL, ONE, box=[("1.3", 3)])
    assert decide(family(*allowed.parameters), SMALL, ONE).verdict == "not excluded"


def test_a_long_centring_reports_its_progress():
    def family(gap):
        return one_scalar(3, "0.52", gap=gap)

    lines = []
    context = Context(threads=1, progress=lines.append)
    island(family, [2], Truncation(3), context, direction=[1], tol="1e-4")
    counts = [int(line.split()[-2]) for line in lines if line.endswith("factorisations")]
    assert any(": centring, " in line for line in lines)
    assert max(new - old for old, new in pairwise(counts)) <= 4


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


@pytest.mark.parametrize("version", [pytest.param(1, marks=pytest.mark.slow), 2, 3])
def test_a_stored_outline_goes_on(version, tmp_path):
    """At κ = 2, the tables of release 0.3.0 had put the edge elsewhere."""
    path, lines = shutil.copy(SAMPLES / f"island_v{version}.ck", tmp_path), []
    context = Context(threads=1, checkpoint=path, progress=lines.append)
    found = island(circle, ["1.7", "2.05"], TINY, context, points=7)
    if version < 3:
        assert "not on the edge, and have been replaced: (1.813263887, 1.999994784)" in found.note
    else:
        assert (lines[1].startswith("to point 6"), found.note) == (True, "")
    edge = gap_bound(one_scalar(3, "0.6"), TINY, ONE).bound
    assert gaps_at(found.boundary, circle) == pytest.approx([edge] * 7, rel=1e-3)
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
    assert dive(lambda: pytest.fail("it is called again")).parameters[0] < 0


def test_a_presolve_finds_an_allowed_point_and_keeps_one_that_is_given(tmp_path):
    def family(x, y, ratio=3):
        distance = (rational(x) - 1) ** 2 + (rational(y) - 2) ** 2 + (rational(ratio) - 3) ** 2
        return one_scalar(3, "0.6", gap=rational("1.4") + distance)

    assert decide(family("1.7", "2.5", "3.9"), SMALL, ONE).verdict == "excluded"
    lines, saved = [], Context(threads=1, checkpoint=tmp_path / "c")
    point, _ = presolved(family, ["1.7", "2.5", "3.9"], None, SMALL, saved)
    presolved(family, ["1.7", "2.5", "3.9"], None, SMALL, replace(saved, progress=lines.append))
    assert sum("resuming" in line for line in lines) == 3
    assert decide(family(*point), SMALL, ONE).verdict == "not excluded"
    assert presolved(family, ["1.1", 2, 3], None, SMALL, ONE)[0] == ["1.1", 2, 3]


def test_an_island_that_reaches_its_box_is_traced_and_names_the_parameter(tmp_path):
    box, output = [(0, "1.5"), (1, 3)], tmp_path / "i.csv"
    found = island(circle, [1, 2], TINY, ONE, points=6, box=box, names=["x", "y"], output=output)
    assert (found.status, found.on_box) == ("the allowed region reaches its box in x", ("x",))
    assert [tip["on_box"] for tip in tips_in(read_csv_table(output))] == [1, 0, 0, 0, 0, 0]
    assert float(found.boundary[0][0]) == pytest.approx(1.5, abs=1e-3)
    edge = gap_bound(one_scalar(3, "0.6"), TINY, ONE).bound
    assert gaps_at(found.boundary[1:], circle) == pytest.approx([edge] * 5, rel=1e-3)


@pytest.mark.slow
def test_a_tip_takes_in_the_spins_at_which_its_functional_fails():
    few = Truncation(7, 6, "0:6")
    statements, options = partial(one_scalar, 3, "0.505", "none"), {"direction": [1], "tol": "1e-6"}
    tip = island(statements, ["1.3"], few.but(may_add_spins=True), ONE, box=[("1.1", 2)], **options)
    assert (tip.status, 8 in tip.truncation.spins) == ("found", True)
    # No spin above 1000 can be added. If one fails, the result tells how little the last round did.
    assert [spin for spin in tip.spin_test.failing_spins if spin <= 1000] == []
    assert tip.spin_test.moved < 1e-5
    edge = gap_bound(one_scalar(3, "0.505"), tip.truncation, ONE, tol="1e-5").bound
    assert abs(tip.parameters[0] - edge) < 2e-5


@pytest.mark.parametrize(("file", "shaded"), [("Lambda19", 0), ("Lambda11", 1)])
def test_extents_are_a_box_and_only_an_outline_is_shaded(file, shaded):
    figure = Figure()
    draw_islands(
        figure, {"i": tips_in(read_csv_table(CHECKOUT / "data" / f"ising_island_{file}.csv"))}
    )
    (axes,) = figure.axes
    lines = {line.get_label(): line.get_xydata() for line in axes.lines}
    boxes = [xy for label, xy in lines.items() if label.endswith("extents")]
    assert (len(axes.patches), len(boxes)) == (shaded, 1 - shaded)
    (outline,) = boxes or [patch.get_xy() for patch in axes.patches]
    assert Path(outline).contains_point(lines["3d Ising"][0])


def test_a_kink_has_its_known_theories(tmp_path):
    plot(CHECKOUT / "data" / "scalars_gap_2d.csv", tmp_path / "k.svg")
    picture = (tmp_path / "k.svg").read_text()
    assert ("2d Ising" in picture, "3d Ising" in picture) == (True, False)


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


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_stored_island_is_drawn_in_order_even_if_its_rows_were_sorted(version, tmp_path):
    stored = SAMPLES / f"island_v{version}.csv"
    assert plot(stored, tmp_path / "i.svg").kind == "island"
    header, *rows = stored.read_text().splitlines()
    (tmp_path / "s.csv").write_text("\n".join([header, *sorted(rows)]))
    written = [[float(x) for x in row.split(",")[6:8]] for row in rows]
    drawn = [list(row.values())[1:3] for row in tips_in(read_csv_table(tmp_path / "s.csv"))]
    assert area(drawn) == pytest.approx(area(written))


@pytest.mark.slow
def test_the_guides_island_of_two_fields(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    script = CHECKOUT / "docs" / "examples" / "two_fields.py"
    runpy.run_path(str(script))
    guide = (CHECKOUT / "docs" / "guide" / "find-the-ising-island.md").read_text(encoding="utf-8")
    code = script.read_text(encoding="utf-8").split('"""\n\n')[1]
    assert f"{code}```\n\n```text\n{capsys.readouterr().out}```" in guide
