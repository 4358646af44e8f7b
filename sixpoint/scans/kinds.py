"""What each kind of scan varies, holds fixed and finds. These are the columns of its file."""

from collections.abc import Mapping
from dataclasses import dataclass, field

FLOW_OPERATORS = 6  # columns for the lowest operators; hardly more converge

TEXT_COLUMNS = frozenset(
    ("kind", "exact", "method", "search", "extra_eval", "status", "verdict", "note", "sixpoint")
) | {"x_matrices", "correlator", "isolated", "lower", "rigour"}
TEXT_COLUMNS |= {"twist", "assume", "group", "spins", "ope", "rep", "failing_spins"}
SLOPES = ("phi6_slope", "phi6_f_slope", "phi4_slope", "phi4_f_slope")

IN_TWO_DIMENSIONS = "-2d"

Setting = str | int | None


@dataclass(frozen=True)
class Kind:
    """`settings` maps each option that is the same at all points to its default.

    The `optional` axes may be left out. `version` is that of its file, and `later_cells` fills the
    columns that earlier versions lacked.
    """

    name: str
    axes: tuple[str, ...]
    settings: Mapping[str, Setting]
    results: tuple[str, ...]
    version: int = 1
    later_cells: Mapping[str, str] = field(default_factory=dict)
    optional: tuple[str, ...] = ()
    defaults: Mapping[str, int] = field(default_factory=lambda: {"Lambda": 2})  # of the other axes

    @property
    def is_of_scalars(self) -> bool:
        return self.name.startswith("scalars-")

    @property
    def command(self) -> str:
        """In two dimensions a command has other columns, and so a kind of its own."""
        return self.name.removesuffix(IN_TWO_DIMENSIONS)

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
    "x_matrices": None,
    "head": None,
    "isolated": None,
}
_INPUT: dict[str, Setting] = {"operators": 25, "correlator": None}
_LATER = dict.fromkeys(("x_matrices", "isolated", "rigour"), "")
_SEARCH: dict[str, Setting] = {"tol": "1e-5", "search": "newton"}
# An empty `spin` stands for all spins.
_PLANE: dict[str, Setting] = dict.fromkeys(("assume", "isolated", "discrete_spins", "head", "prec"))
_PLANE_SEARCH: dict[str, Setting] = {"twist": None, **_PLANE, "tol": "1e-5"}
_SCALARS: dict[str, Setting] = {"group": "none", "kappa": None, "spins": None, "prec": None}
_OF_SCALARS = "pole_error", "failing_spins", "rigour"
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
            ("bound", "not_excluded", "rigour"),
            version=2,
            later_cells={**_LATER, "head": ""},
        ),
        Kind(
            "four-point-max",
            ("h", "Lambda", "D1", "triple", "gap"),
            {**_PROGRAM, **_INPUT, "lower": None},
            ("verdict", "bound", "error", "f_squared_bound", "f_squared_error", "rigour"),
            version=2,
            later_cells={**_LATER, "correlator": "", "gap": "", "lower": ""},
            optional=("D1", "gap"),
        ),
        Kind("flow", ("h", "D1"), {"operators": 25}, ("g", "error", *_SPECTRUM)),
        Kind(
            "triple-max",
            ("h", "Lambda", "D1"),
            {**_PROGRAM, **_SEARCH, **_INPUT},
            ("bound", "not_excluded", "rigour"),
            version=3,
            later_cells={**_LATER, "method": "banded", "level": "0", "head": "", "correlator": ""},
            optional=("D1",),
        ),
        Kind(
            "gap-max-2d",
            ("dimension", "Lambda"),
            {"spin": 0, **_PLANE_SEARCH},
            ("bound", "not_excluded", "rigour"),
        ),
        Kind(
            "triple-max-2d",
            ("dimension", "Lambda"),
            {"correlator": None, "spin": None, **_PLANE_SEARCH},
            ("bound", "not_excluded", "rigour"),
        ),
        Kind(
            "four-point-max-2d",
            ("dimension", "Lambda", "triple", "gap"),
            {"correlator": None, "spin": 0, "lower": None, **_PLANE},
            ("verdict", "bound", "error", "rigour"),
            optional=("gap",),
        ),
        Kind(
            "perturbation",
            ("h", "Lambda"),
            {"method": "sos", "level": 0},
            (*SLOPES, *(f"bound_{slope}" for slope in SLOPES)),
            optional=("Lambda",),
        ),
        Kind(
            "scalars-gap",
            ("d", "Lambda", "dimension"),
            {**_SCALARS, "rep": None, "spin": 0, "tol": "1e-7"},
            ("bound", "not_excluded", *_OF_SCALARS),
            version=2,
            later_cells={"pole_error": "", "rep": "", "spin": "0"},
            defaults={"Lambda": 11},
        ),
        Kind(
            "scalars-ope",
            ("d", "Lambda", "dimension", "gap", "operator"),
            {**_SCALARS, "rep": None, "spin": None},
            ("verdict", "bound", "central_charge", *_OF_SCALARS),
            version=2,
            later_cells={"pole_error": "", "rep": ""},
            optional=("gap",),
            defaults={"Lambda": 11},
        ),
        Kind(
            "scalars-ising",
            ("d", "Lambda", "sigma", "epsilon"),
            {**_SCALARS, "group": "Z2", "ope": "symmetric"},
            ("verdict", "navigator", *_OF_SCALARS),
            version=2,
            later_cells={"pole_error": ""},
            defaults={"Lambda": 11, "d": 3},
        ),
    )
}
