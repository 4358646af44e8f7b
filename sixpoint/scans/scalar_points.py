"""The work at one point of a scan over four-point functions of scalars."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from flint import fmpq

from .. import scalars
from ..scalars.program.truncation import spelt
from ..solver.exact import Rounding, decimal, rational

Options = Mapping[str, Any]
_SAME = fmpq(1, 10**6)  # relative


def prepared(kind: str, options: Options) -> Callable[[scalars.Context], scalars.Result]:
    """The question, which has been checked and is yet to be asked."""
    truncation = scalars.Truncation(
        *(options[name] for name in ("Lambda", "kappa", "spins", "prec"))
    )
    d, group = options["d"], options["group"]
    if kind == "scalars-ising":
        statement = scalars.ising(
            options["sigma"], options["epsilon"], options["ope"], group=group, d=d
        )
        return partial(scalars.decide, statement, truncation)
    statement = scalars.one_scalar(d, options["dimension"], group, options.get("gap"))
    if kind == "scalars-gap":
        statement.channel(options["rep"], options["spin"])
        which = {"representation": options["rep"], "spin": options["spin"]}
        return partial(scalars.gap_bound, statement, truncation, tol=options["tol"], **which)
    operator = scalars.At(options["operator"], options["rep"], options["spin"])
    statement.operators(operator)
    return partial(scalars.ope_bound, statement, operator, truncation)


def cells(kind: str, options: Options, threads: int) -> dict[str, str]:
    def text(value: Any, rounding: Rounding) -> str:
        return "" if value is None else decimal(value, 12, rounding)

    result = prepared(kind, options)(scalars.Context(threads=threads))
    test = result.spin_test
    return {
        "status": "undecided" if result.verdict == "undecided" else "done",
        "verdict": result.verdict,
        "bound": text(result.bound, "up"),
        "not_excluded": text(result.not_excluded, "down"),
        "navigator": text(result.navigator, "nearest"),
        "central_charge": text(result.central_charge, "down"),
        "pole_error": decimal(result.pole_error or 0, 1, "up"),
        "failing_spins": f"[{spelt(test.failing_spins).replace(',', ' ')}]" if test else "",
        "rigour": result.rigour,
        "note": "; ".join(filter(None, (result.cause, str(result.truncation)))),
        "iterations": str(result.iterations),
    }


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
