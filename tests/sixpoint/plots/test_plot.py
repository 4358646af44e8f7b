"""What the pictures hold. The scans are made up, so that the right picture is known."""

import math
from itertools import pairwise
from pathlib import Path

import pytest
from matplotlib.figure import Figure
from places import SAMPLES

from sixpoint import InputError
from sixpoint.plots.choose import Plot, plot
from sixpoint.plots.four_point import _triangles
from sixpoint.scans.grid import grid
from sixpoint.scans.kinds import KINDS
from sixpoint.scans.table import Table


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def panels(monkeypatch):
    """Plots without rendering, and gives the axes."""
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))

    def draw(*files, **options):
        plot(files, "figure.png", **options)
        return figures[-1].axes

    return draw


def made_up(name, kind, cells, settings=(), **axes):
    table = Table(name, KINDS[kind], {**KINDS[kind].settings, **dict(settings)})
    table.rewrite()
    for point in grid(axes):
        found = cells(**{axis: float(x) for axis, x in point.coordinates.items()})
        table.add(point, {"status": "done", "seconds": "1"} | {k: str(v) for k, v in found.items()})
    return name


def lines(axes):
    return {line.get_label(): line.get_xydata().tolist() for line in axes.lines}


def gap(h, Lambda):
    return {"bound": h * (2 - Lambda / 64)}


def wedge(h, Lambda, D1, triple):
    if triple > 3 * D1:
        return {"verdict": "excluded"}
    return {"verdict": "not excluded", "bound": 2**-triple}


@pytest.mark.parametrize(("name", "mark"), [("png", b"PNG"), ("PDF", b"%PDF"), ("svg", b"<svg")])
def test_formats_and_points_left_out(name, mark):
    assert plot(SAMPLES / "scan_v1.csv", f"a.{name}") == Plot("gap-max", 3, 1)
    assert mark in Path(f"a.{name}").read_bytes()[:400]


def test_gap_has_a_curve_for_each_order_and_method(panels):
    sos = made_up("s.csv", "gap-max", gap, {"method": "sos"}, h="16,1", Lambda="2,4")
    (axes,) = panels(sos, made_up("b.csv", "gap-max", gap, h="1,16", Lambda=2))
    drawn = lines(axes)
    assert drawn[r"$\Lambda$ = 4, squares"] == [[1, 1.9375], [16, 1.9375]]
    assert drawn[r"$\Lambda$ = 2, banded"] == [[1, 1.96875], [16, 1.96875]]
    assert drawn["9/5, an exact solution"][0][1] == 1.8
    assert (len(drawn), axes.get_xscale()) == (4, "log")
    colours = {line.get_label(): line.get_color() for line in axes.lines}
    assert colours[r"$\Lambda$ = 2, banded"] == colours[r"$\Lambda$ = 2, squares"]
    assert sum(colours[r"$\Lambda$ = 4, squares"]) < sum(colours[r"$\Lambda$ = 2, squares"])


def test_one_h_is_drawn_against_lambda_and_other_settings_apart(panels):
    files = [
        made_up(f"{n}.csv", "gap-max", gap, {"n_trunc": n}, h=1, Lambda="2,4") for n in (9, 20)
    ]
    drawn = lines(panels(*files)[0])
    assert drawn["n_trunc 9"] == drawn["n_trunc 20"] == [[2, 1.96875], [4, 1.9375]]


@pytest.mark.parametrize(
    ("kind", "setting", "labels"),
    [
        ("gap-max", {"isolated": ["h"]}, {"nothing isolated", "isolated at h"}),
        ("scalars-gap", {"group": "O3"}, {"no symmetry", "O3"}),
    ],
)
def test_a_scan_that_only_lacks_an_option_is_in_the_legend(panels, kind, setting, labels):
    axes = {"h": "1,2"} if kind == "gap-max" else {"d": 3, "dimension": "1,2"}
    files = [
        made_up(f"{i}.csv", kind, lambda **_: {"bound": 2}, own, Lambda=3, **axes)
        for i, own in enumerate([setting, {}])
    ]
    assert labels <= {text.get_text() for text in panels(*files)[0].get_legend().get_texts()}


def test_each_free_theory_has_one_mark_in_both_panels(panels):
    place = {"h": "0.5", "Lambda": 2, "D1": "1,2", "triple": "1.5,4.5"}
    left, right, *_ = panels(made_up("m.csv", "four-point-max", wedge, **place))
    for axes in left, right:
        marks = {line.get_label(): line.get_marker() for line in axes.lines}
        assert (marks["free boson"], marks["free fermion"]) == ("*", "D")
    assert lines(right)["free fermion"] == [[4.5, 18 * 0.25 * 2 * 2**-6]]


def test_the_map_marks_free_theories_the_excluded_region_and_the_edge(panels):
    plane = made_up("m.csv", "four-point-max", wedge, h="0.5", Lambda=2, D1="1,2", triple="2,4,8")
    edge = made_up(
        "e.csv", "triple-max", lambda D1, **_: {"bound": 3 * D1}, h="0.5", Lambda=2, D1="1,2"
    )
    axes = panels(plane, edge)[0]
    drawn = lines(axes)
    assert (drawn["free boson"], drawn["free fermion"]) == ([[1, 1.5]], [[2, 4.5]])
    assert drawn[r"edge, banded, $\Lambda$ = 2"] == [[1, 3], [2, 6]]
    (shade,) = (part.get_paths()[0] for part in axes.collections if part.get_label() == "excluded")
    assert shade.contains_point((1.5, 4.6)) and not shade.contains_point((1.5, 4.4))
    (shade,) = (p for p in panels(plane)[0].collections if p.get_label() == "excluded")
    assert [shade.get_paths()[0].contains_point((1.5, y)) for y in (6.1, 5.9)] == [True, False]
    where = {"h": "0.5", "Lambda": 2, "D1": "1,2", "settings": {"method": "sos"}}
    other = made_up("s.csv", "triple-max", lambda D1, **_: {"bound": 4 * D1}, **where)
    both = lines(panels(plane, edge, other)[0])
    assert both[r"edge, $\Lambda$ = 2, squares"] == [[1, 4], [2, 8]]
    assert lines(panels(edge)[0])["free fermion"] == [[2, 4.5]]


def test_below_a_gap_of_its_own_an_excluded_triple_says_nothing_of_larger_ones(panels):
    def band(triple, **_):
        return (
            {"verdict": "not excluded", "bound": 1} if 3 < triple < 6 else {"verdict": "excluded"}
        )

    place = {"h": "0.5", "Lambda": 2, "D1": "1,2", "triple": "2,4,5,7", "gap": 8}
    plane, slices, *_ = panels(made_up("m.csv", "four-point-max", band, **place))
    assert not [part for part in plane.collections if part.get_label() == "excluded"]
    dotted = [line for line in slices.lines if line.get_linestyle() == ":"]
    assert {x for line in dotted for x in line.get_xdata()} == {2, 7}


@pytest.mark.parametrize("sizes", [(1, 1), (1, 4), (4, 1), (3, 7, 2), (5, 5)])
def test_triangles_tile_the_strips_between_columns(sizes):
    rows = [{"D1": x, "triple": y} for x, size in enumerate(sizes) for y in range(size)]
    triangles = list(_triangles(rows))
    assert len(set(triangles)) == sum(a + b - 2 for a, b in pairwise(sizes))
    assert all(len({rows[i]["D1"] for i in corners}) == 2 for corners in triangles)


@pytest.mark.parametrize(
    "axes",
    [
        {"h": "0.5", "Lambda": "2,4", "D1": "1", "triple": "1.5,2,9"},
        {"h": "0.5,1", "Lambda": "2", "D1": "2h", "triple": "3h"},
        {"h": "0.5", "Lambda": "2", "D1": "1,2", "triple": "3D1-3h"},
        {"h": "0.5", "Lambda": "2,3", "D1": "1", "triple": "1.5"},
    ],
)
def test_lines_through_the_boson_show_its_exact_value(panels, axes):
    (panel,) = panels(made_up("l.csv", "four-point-max", wedge, **axes))
    assert lines(panel)["free boson"][0][1] == 1.5


@pytest.mark.parametrize("D1", ["1", "1,2"])
def test_a_scan_that_is_all_excluded_is_drawn(D1):
    file = made_up("x.csv", "four-point-max", wedge, h="0.5", Lambda=2, D1=D1, triple="8,9")
    assert plot(file, "x.svg").left_out == 0


def test_flow_leaves_a_gap_where_an_operator_is_missing(panels):
    def spectrum(h, D1):
        cells = {"g": 1, "dimension_1": D1, "dimension_error_1": 0, "ope_squared_1": 3 - D1}
        return cells | ({"dimension_2": 3} if D1 == 1 else {})

    left, right = panels(made_up("f.csv", "flow", spectrum, h="0.5", D1="2,1"))
    assert left.lines[0].get_xydata().tolist() == [[1, 1], [2, 2]]
    assert math.isnan(left.lines[1].get_ydata()[1])
    assert lines(left)["free fermion"] == [[2, 2], [2, 4]]
    assert right.lines[0].get_xydata().tolist() == [[1, 2], [2, 1]]


def test_slopes_are_scaled_by_h(panels):
    def slopes(h, Lambda):
        return {"phi6_slope": 1, "phi4_f_slope": -4 / h, "bound_phi4_f_slope": -5 / h}

    file = made_up("p.csv", "perturbation", slopes, h="1,2", Lambda=4)
    assert len(panels(file)) == 2
    (axes,) = panels(file, deformation="phi4")
    assert list(lines(axes).values()) == [[[1, -4], [2, -4]], [[1, -5], [2, -5]]]


def test_a_dive_is_drawn_in_its_plane(panels):
    left, _ = panels(SAMPLES / "dive_v1.csv")
    assert lines(left)["start"] == [[2, 1]]
    assert lines(left)["end"][0] == pytest.approx([1 + 0.05**0.5, 2 + 0.2**0.5])


def test_names_in_a_dive_are_not_formulas():
    text = (SAMPLES / "dive_v1.csv").read_text().replace("p_a,p_b", r"p__A$\bad$,other")
    Path("d.csv").write_text(text)
    plot("d.csv", "d.svg")
    assert r"_A$\bad$" in Path("d.svg").read_text().replace(r"\$", "$")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["g.csv", "-o", "a.jpg"], ".png, .pdf or .svg"),
        (["g.csv", "-o", "nowhere/a.png"], "cannot write"),
        (["absent.csv", "-o", "a.png"], "cannot read"),
        (["g.csv", SAMPLES / "dive_v1.csv", "-o", "a.png"], "do not fit in one picture"),
        (["g.csv", "--deformation", "phi4", "-o", "a.png"], "does not apply"),
        ([SAMPLES / "certificate_v1.json", "-o", "a.png"], "is not a scan"),
    ],
)
def test_bad_input_gets_one_message(run, arguments, message):
    made_up("g.csv", "gap-max", gap, h=1, Lambda=2)
    result = run("plot", *arguments)
    assert (result.status, result.err.count("\n")) == (2, 1)
    assert message in result.err
    assert [path.name for path in Path().iterdir()] == ["g.csv"]


def test_scans_without_usable_numbers_are_refused():
    with pytest.raises(InputError, match="no point with a result"):
        plot(made_up("f.csv", "gap-max", lambda **_: {"status": "failed"}, h=1, Lambda=2), "a.png")
    with pytest.raises(InputError, match="too far to draw"):
        plot(made_up("g.csv", "gap-max", lambda **_: {"bound": "1e400"}, h=1, Lambda=2), "a.png")
