"""The path of a dive: where the parameters went, and how the duality gap closed."""

from collections.abc import Mapping

from ..solver.errors import InputError
from ..solver.skydiving.path import COLUMNS, PARAMETER_PREFIX, VERSION
from ..text.csv_table import CsvTable
from .figure import COLOURS, Figure
from .series import MAX_LEGEND, Rows, column, literal


def path_in(table: CsvTable) -> Rows:
    table.require(COLUMNS)
    table.check_version("dive_version", VERSION)
    parameters = [name for name in table.columns if name.startswith(PARAMETER_PREFIX)]
    if not parameters or not table.rows:
        raise InputError(f"{table.path} has no {'steps' if parameters else 'parameter columns'}")
    return sorted(table.numbers([*COLUMNS, *parameters]), key=lambda step: step["step"])


def draw_dives(figure: Figure, paths: Mapping[str, Rows]) -> None:
    """Two parameters are drawn in their plane, any other number against the step."""
    from matplotlib.ticker import MaxNLocator

    figure.set_size_inches(8, 3.6)
    left, right = figure.subplots(1, 2)
    spaces = {file: tuple(path[0])[len(COLUMNS) :] for file, path in paths.items()}
    plane, *others = set(spaces.values())
    in_plane = len(plane) == 2 and not others
    for i, (file, path) in enumerate(paths.items()):
        colour, steps = COLOURS[i % len(COLOURS)], column(path, "step")
        which = f" ({literal(file)})" if len(paths) > 1 else ""
        if in_plane:
            x, y = (column(path, name) for name in plane)
            left.plot(x, y, ".-", color=colour)
            left.plot(x[0], y[0], "o", mfc="white", mec=colour, ms=7, label=f"start{which}")
            left.plot(x[-1], y[-1], "*", mfc="white", mec=colour, ms=12, label=f"end{which}")
        else:
            for name in spaces[file]:  # The space keeps a name like _x in the legend.
                left.plot(steps, column(path, name), ".-", label=f" {_name(name)}{which}")
        for name, label, form in (
            ("duality_gap", "duality gap", ".-"),
            ("mu", r"$\mu$", ":"),
            ("navigator", "|navigator|", "--"),
        ):
            sizes = [abs(value) or float("nan") for value in column(path, name)]
            right.plot(steps, sizes, form, color=colour, label=label + which)
    if in_plane:
        left.set(xlabel=_name(plane[0]), ylabel=_name(plane[1]))
    else:
        left.set(xlabel="step", ylabel="parameters")
    right.set(xlabel="step", yscale="log")
    for axes in left, right:
        if axes.get_xlabel() == "step":
            axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
        if len(axes.get_legend_handles_labels()[1]) <= MAX_LEGEND:
            axes.legend()


def _name(column_name: str) -> str:
    return literal(column_name.removeprefix(PARAMETER_PREFIX))
