"""Scans of scalars: the question at one point, and the rows that release 0.3.0 left."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from flint import fmpq

from .. import scalars
from ..solver.exact import rational

Options = Mapping[str, Any]
_SAME = fmpq(1, 10**6)  # relative


def prepared(kind: str, options: Options) -> Callable[[scalars.Context], scalars.Result]:
    """The question, which has been checked and is yet to be asked."""
    sizes = (options[name] for name in ("Lambda", "kappa", "spins", "prec"))
    truncation = scalars.Truncation(*sizes)
    d, group = options["d"], options["group"]
    if kind == "scalars-ising":
        place = options["sigma"], options["epsilon"], options["ope"]
        statement = scalars.ising(*place, group=group, d=d)
        return partial(scalars.decide, statement, truncation)
    statement = scalars.one_scalar(d, options["dimension"], group, options.get("gap"))
    if kind == "scalars-gap":
        statement.channel(options["rep"], options["spin"])
        which = {"representation": options["rep"], "spin": options["spin"]}
        return partial(scalars.gap_bound, statement, truncation, tol=options["tol"], **which)
    operator = scalars.At(options["operator"], options["rep"], options["spin"])
    statement.operators(operator)
    return partial(scalars.ope_bound, statement, operator, truncation)


def is_unchecked(row: Mapping[str, Any]) -> bool:
    """Whether the row is from release 0.3.0, which did not test its blocks' truncation."""
    return row.get("pole_error", "0") in ("", None) and row["status"] != "failed"


def change(old: Mapping[str, str], new: Mapping[str, str]) -> str:
    """Words for what differs from the unchecked row; none if it stands."""
    for name in (name for name in ("verdict", "bound", "navigator") if name in old):
        before, now = old[name], new.get(name, "")
        if name != "verdict" and before and now:
            if abs(rational(before) - rational(now)) > _SAME * abs(rational(now)):
                return f"the {name} is {now}, where release 0.3.0 had {before}"
        elif before != now:
            return f"the {name} is {now or 'missing'}, where release 0.3.0 had {before or 'none'}"
    return ""
