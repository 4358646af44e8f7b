"""`sixpoint scalars`."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from .. import FAILED, shared_among_ranks
from ..options import json_option, option, print_json, threads_option, together
from ..progress import progress

if TYPE_CHECKING:
    from ...scalars import Island, Result

_POINTS = 16
_shared = together(
    option("--Lambda", "Lambda", type=int, default=11, help="Derivative order Λ, which is odd."),
    option("--kappa", type=int, help="Keep the blocks' poles up to this level.  [default: by Λ]"),
    option("--spins", metavar="LIST", help="The spins, as in 0:26,49,50.  [default: by Λ]"),
    option("--prec", type=int, help="Bits to begin with.  [default: by Λ]"),
    option("--export", metavar="FILE", help="Write the program: .json, .xml, .zip or a directory."),
    option("--checkpoint", metavar="FILE", help="Save progress here, and resume from it."),
    threads_option,
    json_option,
)
_of_a_functional = together(
    option("--spectrum", is_flag=True, help="Also give the extremal spectrum."),
    option(
        "--add-spins", is_flag=True, help="Add the spins where the functional fails, and repeat."
    ),
)
_one_scalar = together(
    option("--d", "d", required=True, metavar="D", help="The dimension of space, from 2 on."),
    option("--dimension", required=True, metavar="X", help="The dimension of the field."),
    option("--group", default="none", help="none, or O(N) as in O3; then the field is a vector."),
)
_two_scalars = together(
    option("--d", "d", default="3", metavar="D", help="The dimension of space."),
    option("--group", default="Z2", help="Z2, or O(N) as in O3; then σ is a vector."),
)


@click.group("scalars")
def command() -> None:
    """Bootstrap four-point functions of scalars, in any dimension.

    Results are numerical. Each names its order Λ, its level κ of poles and its spins, and a
    functional that excludes is also tested on spins that were left out.

    \b
    Example:
      sixpoint scalars ising --sigma 0.52 --epsilon 1.41
    """


@command.command("gap")
@_one_scalar
@option("--tol", default="1e-7", metavar="T", help="The accuracy of the bound.")
@_of_a_functional
@_shared
@shared_among_ranks
def gap(as_json: bool, **inputs: Any) -> int:
    """Bound the dimension of the lightest singlet scalar.

    \b
    Example:
      sixpoint scalars gap --d 2 --dimension 1/8 --Lambda 7
    """
    from ...scalars import gap_bound, one_scalar

    statement = one_scalar(inputs["d"], inputs["dimension"], inputs["group"])
    return _report(inputs, as_json, "Δ <", _asked(inputs, gap_bound, statement, tol=inputs["tol"]))


@command.command("ope")
@_one_scalar
@option("--gap", metavar="G", help="Singlet scalars start here.  [default: at unitarity]")
@option("--operator", required=True, metavar="DELTA", help="The dimension of a singlet operator.")
@option("--spin", type=int, required=True, help="Its spin.")
@_of_a_functional
@_shared
@shared_among_ranks
def ope(as_json: bool, **inputs: Any) -> int:
    """Bound a squared OPE coefficient, and c_T for the stress tensor.

    Blocks tend to z^Δ as z = z̄ → 0. c_T is in the unit of one free scalar.

    \b
    Example:
      sixpoint scalars ope --d 3 --dimension 0.5181489 --gap 1.412625 --operator 3 --spin 2
    """
    from ...scalars import At, one_scalar, ope_bound

    statement = one_scalar(inputs["d"], inputs["dimension"], inputs["group"], inputs["gap"])
    operator = At(inputs["operator"], spin=inputs["spin"])
    return _report(inputs, as_json, "λ² ≤", _asked(inputs, ope_bound, statement, operator))


@command.command("ising")
@option(
    "--sigma", required=True, metavar="X", help="The dimension of the only relevant odd scalar."
)
@option("--epsilon", required=True, metavar="Y", help="That of the only relevant even one.")
@option(
    "--ope",
    default="symmetric",
    help="free; symmetric, which uses λ_σσε = λ_σεσ; or the ratio λ_σσε/λ_εεε.",
)
@_two_scalars
@_of_a_functional
@_shared
@shared_among_ranks
def ising(as_json: bool, **inputs: Any) -> int:
    """Decide one point of the mixed correlators of σ and ε.

    The navigator is positive just if the point is excluded.

    \b
    Example:
      sixpoint scalars ising --sigma 0.5181489 --epsilon 1.412625
    """
    from ... import scalars

    given = (inputs[name] for name in ("sigma", "epsilon", "ope"))
    statement = scalars.ising(*given, group=inputs["group"], d=inputs["d"])
    return _report(inputs, as_json, "", _asked(inputs, scalars.decide, statement))


@command.command("island")
@option(
    "--ope",
    help="As for ising, or angle, which makes the ratio a third parameter.  "
    "[default: symmetric, or angle if there are three parameters]",
)
@option("--start", metavar="X,Y[,R]", help="A rough point: Δσ, Δε and perhaps the ratio.")
@option("--direction", metavar="A,B[,C]", help="Find only the tip that is farthest along this.")
@option(
    "--points",
    type=int,
    help=f"Points on the boundary; 0 finds an allowed point.  [default: {_POINTS}]",
)
@option("--tol", default="1e-8", metavar="T", help="The relative accuracy of a single tip.")
@option("--output", "-o", metavar="FILE.csv", help="Write the points, for `sixpoint plot`.")
@_two_scalars
@_shared
@shared_among_ranks
def island(as_json: bool, **inputs: Any) -> int:
    """Find the island of σ and ε: its boundary, one tip, or an allowed point.

    The boundary is found as the four extents, and both ends of slices at fixed Δσ.

    \b
    Examples:
      sixpoint scalars island --checkpoint island.ck -o island.csv
      sixpoint scalars island --Lambda 19 --start 0.515,1.4,0.5 --direction 1,0,0
    """
    from ...scalars import ising_island

    vectors = {name: inputs[name] and inputs[name].split(",") for name in ("start", "direction")}
    has_three = any(len(vector or ()) == 3 for vector in vectors.values())
    inputs["ope"] = inputs["ope"] or ("angle" if has_three else "symmetric")
    if inputs["points"] is None:
        inputs["points"] = 0 if inputs["direction"] else _POINTS
    options = {name: inputs[name] for name in ("ope", "group", "d", "points", "tol", "output")}
    return _report_island(inputs, as_json, _asked(inputs, ising_island, **options | vectors))


def _asked(
    inputs: dict[str, Any], question: Callable[..., Any], *first: Any, **options: Any
) -> Any:
    from ...scalars import Context, Truncation
    from ...solver.parallel.mpi import current_team

    truncation = Truncation(*(inputs[name] for name in ("Lambda", "kappa", "spins", "prec")))
    options |= {name: inputs[name] for name in ("spectrum", "add_spins") if name in inputs}
    files = {name: inputs[name] for name in ("threads", "checkpoint", "export")}
    with progress() as report:
        context = Context(**files, team=current_team(), progress=report)
        return question(*first, truncation, context, **options)


def _report(inputs: dict[str, Any], as_json: bool, claim: str, result: "Result") -> int:
    record = {
        "verdict": result.verdict,
        "bound": _text(result.bound, 17 if claim == "Δ <" else 10, "up"),
        "not_excluded": _text(result.not_excluded, 17, "down"),
        "navigator": _text(result.navigator, 9),
        "central_charge": _text(result.central_charge, 10, "down"),
        "cause": result.cause,
        "iterations": result.iterations,
        "spectrum": result.spectrum
        and [
            {"representation": x.representation, "spin": x.spin, "dimension": _text(x.Delta, 10)}
            | {"pairs": x.pairs, "ope": [_text(value, 8) for value in x.ope]}
            for x in result.spectrum
        ],
    }
    lines = [result.verdict + f": {result.cause}" * bool(result.cause)] * (
        claim != "Δ <" or bool(result.cause)
    )
    labels = {
        "bound": f"Bound: {claim}",
        "central_charge": "c_T/c_free ≥",
        "navigator": "Navigator:",
    }
    lines += [f"{label} {record[key]}" for key, label in labels.items() if record[key]]
    operators: Any = record["spectrum"] or ()
    lines += [
        f"  {x['representation']}, spin {x['spin']}: Δ = {x['dimension']}, "
        f"λ = {', '.join(x['ope'])}"
        for x in operators
    ]
    _print(inputs, as_json, result, record, lines)
    return FAILED if result.verdict == "undecided" else 0


def _report_island(inputs: dict[str, Any], as_json: bool, result: "Island") -> int:
    record = {
        "status": result.status,
        "names": result.names,
        "parameters": [_text(x, 12) for x in result.parameters],
        "navigator": _text(result.navigator, 3),
        "boundary": [[_text(x, 12) for x in tip] for tip in result.boundary],
        "factorisations": result.factorisations,
    }
    lines = [] if result.status == "found" else [f"undecided: {result.status}"]
    if inputs["points"] and result.boundary:
        lines.append(f"{len(result.boundary)} points of the island's edge:")
        for name, values in zip(result.names[:2], zip(*result.boundary, strict=True), strict=False):
            lines.append(
                f"  {name} from {_text(min(values), 6, 'down')} to {_text(max(values), 6, 'up')}"
            )
    else:
        kind = "Last point" if lines else "Tip" if inputs["direction"] else "Not excluded"
        pairs = zip(result.names, result.parameters, strict=True)
        lines.append(f"{kind}: {', '.join(f'{name} = {_text(x, 9)}' for name, x in pairs)}")
    _print(inputs, as_json, result, record, [*lines, f"{result.factorisations} factorisations."])
    return 0 if result.status == "found" else FAILED


def _print(
    inputs: dict[str, Any],
    as_json: bool,
    result: "Result | Island",
    record: dict[str, Any],
    lines: list[str],
) -> None:
    from ...scalars.program.truncation import spelt

    own, test = result.truncation, result.spin_test
    if as_json:
        shared = {
            "rigour": result.rigour,
            "Lambda": own.Lambda,
            "kappa": own.kappa,
            "spins": own.spins,
        }
        spins = test and {"tested": test.tested, "failing": test.failing_spins, "report": str(test)}
        print_json(inputs, record | shared | {"precision": own.prec, "spin_test": spins})
        return
    lines.append(f"Rigour: {result.rigour}, at {own}.")
    if test:
        lines.append(f"Spins: {test}.")
    if test and test.failures:
        flag = ", or --add-spins" * ("add_spins" in inputs and not inputs["add_spins"])
        lines.append(f"To add them, give --spins {spelt((*own.spins, *test.failing_spins))}{flag}.")
    click.echo("\n".join(lines))


def _text(value: Any, digits: int, rounding: Any = "nearest") -> str | None:
    from ...solver.exact import decimal

    return None if value is None else decimal(value, digits, rounding)
