"""Arguments of the wrong kind are refused, with the name of the right one."""

from ..methods.program import Method
from ..solver.errors import InputError
from ..statement import F0Squared, Statement


def checked_statement(given: object, name: str = "statement") -> Statement:
    if isinstance(given, Statement):
        return given
    if type(given).__module__.startswith("sixpoint.scalars"):
        raise InputError(
            f"{name}: give a sixpoint.Statement, which is about six points. This is about four, "
            "and goes to sixpoint.scalars.decide, gap_bound or ope_bound"
        )
    raise InputError(
        f"{name}: give a sixpoint.Statement, such as Statement(0.1, [Above(0.2)]), "
        f"not {_described(given)}"
    )


def checked_method(given: Method) -> Method:
    if Method not in type(given).__mro__:
        raise InputError(
            "method: give sixpoint.Banded(Lambda) or sixpoint.Squares(Lambda), "
            f"not {_described(given)}"
        )
    return given


def checked_objective(given: object) -> F0Squared:
    if not isinstance(given, F0Squared):
        raise InputError(f"objective: give sixpoint.F0Squared(Delta), not {_described(given)}")
    return given


def _described(given: object) -> str:
    if isinstance(given, type):
        return f"the class {given.__name__} itself"
    return repr(given)[:40] if isinstance(given, str | int | float) else type(given).__name__
