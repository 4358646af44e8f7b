"""What each kind of scan varies, holds fixed and finds. These are the columns of its file."""

from collections.abc import Mapping
from dataclasses import dataclass, field

FLOW_OPERATORS = 6  # columns for the lowest operators; hardly more converge

TEXT_COLUMNS = frozenset(
    ("kind", "exact", "method", "search", "extra_eval", "status", "verdict", "note", "sixpoint")
)
SLOPES = ("phi6_slope", "phi6_f_slope", "phi4_slope", "phi4_f_slope")

Setting = str | int | None


@dataclass(frozen=True)
class Kind:
    """`settings` maps each option that is the same at all points to its default.

    `version` is that of its file, and `version_1_cells` fills the columns that version 1 lacked.
    """

    name: str
    axes: tuple[str, ...]
    settings: Mapping[str, Setting]
    results: tuple[str, ...]
    version: int = 1
    version_1_cells: Mapping[str, str] = field(default_factory=dict)

    @property
    def columns(self) -> tuple[str, ...]:
        # `seconds` is last and never empty, so a row that was cut short can be recognised.
        return (
            *("scan_version", "kind", *self.axes, "status", *self.results, *self.settings),
            *("exact", "note", "sixpoint", "iterations", "seconds"),
        )


_PROGRAM: dict[str, Setting] = {
    "method": "banded",
    "level": 0,
    "n_trunc": None,
    "extra_eval": None,
    "prec": None,
}
_SEARCH: dict[str, Setting] = {"tol": "1e-5", "search": "newton"}
_SPECTRUM = tuple(
    f"{quantity}_{i + 1}"
    for quantity in ("dimension", "dimension_error", "ope_squared", "ope_squared_error")
    for i in range(FLOW_OPERATORS)
)

KINDS = {
    kind.name: kind
    for kind in (
        Kind(
            "gap-max",
            ("h", "Lambda"),
            {**_PROGRAM, **_SEARCH},
            ("bound", "not_excluded"),
        ),
        Kind(
            "four-point-max",
            ("h", "Lambda", "D1", "triple"),
            {**_PROGRAM, "head": None, "operators": 25},
            ("verdict", "bound", "error", "f_squared_bound", "f_squared_error"),
        ),
        Kind("flow", ("h", "D1"), {"operators": 25}, ("g", "error", *_SPECTRUM)),
        Kind(
            "triple-max",
            ("h", "Lambda", "D1"),
            {**_PROGRAM, **_SEARCH, "operators": 25},
            ("bound", "not_excluded"),
            version=2,
            version_1_cells={"method": "banded", "level": "0"},
        ),
        Kind(
            "perturbation",
            ("h", "Lambda"),
            {"method": "sos", "level": 0},
            (*SLOPES, *(f"bound_{slope}" for slope in SLOPES)),
        ),
    )
}
