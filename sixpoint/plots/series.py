"""Rows of scans, sorted into the curves of a picture."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from .figure import COLOURS, Axes

Row = Mapping[str, Any]
Rows = Sequence[Row]

SYMBOLS = {
    "h": r"\Delta_\phi",
    "Lambda": r"\Lambda",
    "D1": r"\Delta_{\phi^2}",
    "triple": r"\Delta_{\phi^3}",
    "gap": r"\Delta_{\rm gap}",
    "d": "d",
    "dimension": r"\Delta_\phi",
    "operator": r"\Delta",
    "sigma": r"\Delta_\sigma",
    "epsilon": r"\Delta_\epsilon",
}
ASSUMPTIONS = {
    "space": "{}",
    "correlator": "{}",
    "sector": "{}",
    "assume": "gaps {}",
    "isolated": "isolated at {}",
    "discrete_spins": "whole spins below {}",
    "lower": "lower bound",
}
# What to call a curve whose only difference from the others is that it lacks an option.
_WITHOUT = {
    "correlator": "extremal flow",
    "isolated": "nothing isolated",
    "assume": "no other gap",
    "discrete_spins": "default spins",
    "lower": "upper bound",
    "group": "no symmetry",
}
MAX_LEGEND = 24
_SETTINGS: tuple[str, ...] = (
    "n_trunc",
    "extra_eval",
    "x_matrices",
    "head",
    "operators",
    "prec",
    "tol",
    "search",
)
_SETTINGS += "kappa", "spins"
_ORDERS = 2, 7  # the paper's range of Λ
_MANY_POINTS = 12
_FORMS = (("o", "-"), ("s", "--"), ("^", "-."), ("D", ":"))


def split(rows: Iterable[Row], key: Callable[[Row], Any]) -> dict[Any, list[Row]]:
    """The rows with each value of `key`, in the order of first appearance."""
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return dict(groups)


def column(rows: Rows, name: str) -> list[float]:
    """An empty cell is NaN, which leaves a gap in a curve."""
    return [float("nan" if row[name] is None else row[name]) for row in rows]


def varies(rows: Rows, name: str, *fixed: str) -> bool:
    """Whether it has two values among rows that agree in the `fixed` columns."""
    groups = split(rows, lambda row: tuple(row[other] for other in fixed)).values()
    return any(len({row.get(name) for row in same}) > 1 for same in groups)


def in_two_dimensions(row: Row) -> Row:
    """With the columns that the pictures of one dimension read."""
    spins = "all spins" if row["spin"] is None else f"spin {row['spin']}"
    named = {"space": "d = 2", "sector": "twist" if row.get("twist") else spins}
    return {**row, **named, "h": row["dimension"], "D1": None, "method": "sos", "level": 0}


def method_of(row: Row) -> str:
    if row.get("method") != "sos":
        return "banded"
    return f"squares, level {row['level']}" if row["level"] else "squares"


def describe(row: Row, names: Iterable[str]) -> str:
    """The row's values of these axes and settings, for a legend or a title."""
    parts = []
    for name in names:
        if name == "method":
            parts.append(method_of(row))
        elif name == "group":
            parts += [literal(row[name][:20])] if row[name] not in (None, "none") else []
        elif name in ASSUMPTIONS:
            words = str(row.get(name)).strip("[]")
            parts += [literal(ASSUMPTIONS[name].format(words[:40]))] if row.get(name) else []
        elif name in SYMBOLS:
            parts += [f"${SYMBOLS[name]}$ = {float(row[name]):.6g}"] if row[name] else []
        else:
            value = "default" if row[name] is None else row[name]
            parts.append(
                literal(f"{name} {value if isinstance(value, str) else f'{float(value):g}'}")
            )
    return ", ".join(parts)


def literal(text: str) -> str:
    """Text from a file, which must not be read as a formula."""
    return text.replace("$", r"\$")


def curves(rows: Rows, x: str, names: Sequence[str]) -> tuple[dict[str, list[Row]], str]:
    """One curve along x for each value of `names`, by label; and a title of what they share.

    Other assumptions always split a curve, and other settings where it has two values at one x.
    """
    ordered = sorted(rows, key=lambda row: [row[n] or 0 for n in (*names, x) if n != "method"])
    names = [*names, *ASSUMPTIONS]
    differing = [n for n in names if len({describe(row, [n]) for row in rows}) > 1]
    groups = split(ordered, lambda row: describe(row, differing))
    if any(len({row[x] for row in group}) < len(group) for group in groups.values()):
        differing += [name for name in _SETTINGS if varies(rows, name)]
        differing += ["gap"] * (x != "gap" and varies(rows, "gap"))
        groups = split(ordered, lambda row: describe(row, differing))
    if "" in groups and len(groups) > 1:
        lacks = ", ".join(_WITHOUT.get(name, f"no {name}") for name in differing)
        groups = {label or lacks: group for label, group in groups.items()}
    return groups, describe(rows[0], [name for name in names if name not in differing])


def styles(groups: Mapping[str, Rows]) -> dict[str, dict[str, Any]]:
    """The marker and dashes tell the method; the colour tells Λ, or else the rest."""
    methods = sorted({method_of(rows[0]) for rows in groups.values()}, key=lambda m: m == "banded")
    orders = [rows[0].get("Lambda") for rows in groups.values()]
    kinds = {(rows[0].get("Lambda"), method_of(rows[0])) for rows in groups.values()}
    by_order = len(kinds) == len(groups) and len(set(orders)) > 1 and all(orders)
    shades: dict[str, int] = {}
    chosen: dict[str, dict[str, Any]] = {}
    for label, rows in groups.items():
        method = method_of(rows[0])
        rest = label.replace(method, "") if len(groups) > len(methods) else label
        shade = shades.setdefault(rest, len(shades))
        rounds = 0 if by_order else shade // len(COLOURS)
        marker, dashes = _FORMS[(methods.index(method) + rounds) % len(_FORMS)]
        chosen[label] = {"color": COLOURS[shade % len(COLOURS)], "marker": marker, "ls": dashes}
        if by_order:
            chosen[label]["color"] = _colour_of_order(rows[0]["Lambda"], orders)
        if len(rows) > _MANY_POINTS:
            chosen[label]["ms"] = 2.5
    return chosen


def _colour_of_order(Lambda: int, orders: Sequence[Any]) -> Any:
    """One scale for all pictures, from light to dark. Higher orders stretch it."""
    from matplotlib import colormaps

    low, high = min(*orders, _ORDERS[0]), max(*orders, _ORDERS[1])
    return colormaps["plasma"](0.85 * float((high - Lambda) / (high - low)))


def label_x(axes: Axes, rows: Rows, name: str) -> None:
    from matplotlib.ticker import MaxNLocator

    axes.set_xlabel(f"${SYMBOLS[name]}$")
    values = column(rows, name)
    if name == "Lambda":
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    elif name == "h" and max(values) >= 10 * min(values):
        axes.set_xscale("log")


def legend_below(axes: Axes, columns: int) -> None:
    """Outside the frame, for panels that stand side by side."""
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=columns, columnspacing=1)


def legend_beside(axes: Axes) -> None:
    """Outside the frame, where it can hide no data."""
    handles, labels = axes.get_legend_handles_labels()
    if 0 < len(labels) <= MAX_LEGEND:
        size = 10 if len(labels) <= 14 else 7
        axes.legend(handles, labels, loc="upper left", bbox_to_anchor=(1, 1), fontsize=size)
