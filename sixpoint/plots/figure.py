"""One style for every picture, and saving it whole or not at all."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..solver.errors import InputError
from ..solver.files import PathLike, atomic_open, check_writable

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
    from matplotlib.figure import Figure as Figure
else:  # The pictures take these names from here, because matplotlib is slow to import.
    Axes = Figure = Any

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#666666"
_MARK = {"ls": "", "mfc": "white", "mec": "black", "zorder": 5}
FREE_THEORIES: dict[str, dict[str, Any]] = {
    "free boson": {"marker": "*", "ms": 11, **_MARK},
    "free fermion": {"marker": "D", "ms": 5.5, **_MARK},
}

# Without a date, the same data give the same bytes.
_METADATA: dict[str, dict[str, None]] = {
    "png": {},
    "pdf": {"CreationDate": None},
    "svg": {"Date": None},
}
_STYLE: dict[str, Any] = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 11,
    "axes.titlesize": 11,
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": True,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "legend.frameon": False,
    "legend.fontsize": 10,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.hashsalt": "sixpoint",
}


def check_figure(path: PathLike) -> str:
    """The format that the name asks for. Call it before long work, to refuse a bad name early."""
    suffix = Path(path).suffix.lower().lstrip(".")
    if suffix not in _METADATA:
        raise InputError(f"cannot write {path}: end the name in .png, .pdf or .svg")
    check_writable(path)
    return suffix


@contextmanager
def figure(path: PathLike, size: tuple[float, float] = (6.0, 4.0)) -> Iterator[Figure]:
    """An empty figure of `size` inches, saved when the block ends. It needs no display."""
    suffix = check_figure(path)
    import matplotlib.figure
    import matplotlib.style

    with matplotlib.style.context(["default", _STYLE]):
        drawing = matplotlib.figure.Figure(figsize=size, layout="constrained")
        yield drawing
        with atomic_open(path, binary=True) as stream:
            drawing.savefig(stream, format=suffix, metadata=_METADATA[suffix])
