"""`sixpoint scalars`."""

import math
from typing import TYPE_CHECKING, Any

import click

from .. import FAILED, shared_among_ranks
from ..options import json_option, option, print_json, threads_option, together
from ..progress import progress

if TYPE_CHECKING:
    from ...scalars import Island, Result

_POINTS = 16
_LEAST_POWER = -12  # of ten; no smaller error shows in the digits that are printed
_shared = together(
    option("--Lambda", "Lambda", type=int, default=11, help="Derivative order Λ, which is odd."),
    option(
        "--kappa",
        type=int,
        help="The blocks' pole order κ.  [default: by Λ, and raised if it matters]",
    ),
    option(
        "--spins",
        metavar="LIST",
        help="The spins, as in 0:26,49,50,inf, where inf is the limit of large spin.  "
        "[default: by Λ, and those at which the functional fails]",
    ),
    option("--prec", type=int, help="Bits to begin with.  [default: by Λ]"),
    option("--export", metavar="FILE", help="Write the program: .json, .xml, .zip or a directory."),
    option("--checkpoint", metavar="FILE", help="Save progress here, and resume from it."),
    threads_option,
    json_option,
)
_of_a_functional = together(
    option("--spectrum", is_flag=True, help="Also give the extremal spectrum."),
    option(
        "--add-spins",
        is_flag=True,
        help="Add the spins where the functional fails, also to --spins.",
    ),
)
_one_scalar = together(
    option("--d", "d", required=True, metavar="D", help="The dimension of space, from 2 on."),
    option("--dimension", required=True, metavar="X", help="The dimension of the field."),
    option("--group", default="none", help="none, or O(N) as in O3; then the field is a vector."),
)
_representation = option(
    "--rep", metavar="R", help="The operator's representation under O(N): S, T or A.  [default: S]"
)
_two_scalars = together(
    option("--d", "d", default="3", metavar="D", help="The dimension of space."),
    option("--group", default="Z2", help="Z2, or O(N) as in O3; then σ is a vector."),
)


@click.group("scalars")
def command() -> None:
    """Bootstrap four-point functions of scalars, in any dimension.

    Results are numerical. Each names its order Λ, its pole order κ and its spins. Before a
    result is given, its functional is tested on the poles and the spins that were left out, and
    more are taken in if they matter.

    \b
    Example:
      sixpoint scalars ising --sigma 0.52 --epsilon 1.41
    """


@command.command("gap")
@_one_scalar
@_representation
@option("--spin", type=int, default=0, help="The spin of the operator.")
@option("--tol", default="1e-7", metavar="T", help="The absolute accuracy of the bound.")
@_of_a_functional
@_shared
@shared_among_ranks
def gap(as_json: bool, **inputs: Any) -> int:
    """Bound the dimension of the lightest singlet scalar, or of another operator.

    \b
    Examples:
      sixpoint scalars gap --d 2 --dimension 1/8 --Lambda 7
      sixpoint scalars gap --d 3 --dimension 0.519 --group O2 --rep T --Lambda 7
    """
    return _report(inputs, as_json, "gap", _asked("gap", inputs))


@command.command("ope")
@_one_scalar
@option("--gap", metavar="G", help="Singlet scalars start here.  [default: at unitarity]")
@option("--operator", required=True, metavar="DELTA", help="The dimension of the operator.")
@_representation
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
    return _report(inputs, as_json, "ope", _asked("ope", inputs))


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
    return _report(inputs, as_json, "ising", _asked("ising_point", inputs))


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
    vectors = {name: inputs[name] and inputs[name].split(",") for name in ("start", "direction")}
    has_three = any(len(vector or ()) == 3 for vector in vectors.values())
    inputs["ope"] = inputs["ope"] or ("angle" if has_three else "symmetric")
    if inputs["points"] is None:
        inputs["points"] = 0 if inputs["direction"] else _POINTS
    return _report_island(inputs, as_json, _asked("ising_island", inputs | vectors))


def _asked(function: str, inputs: dict[str, Any]) -> Any:
    from ... import scalars
    from ...solver.parallel.mpi import current_team

    with progress() as report:
        return getattr(scalars, function)(**inputs, team=current_team(), progress=report)


def _report(inputs: dict[str, Any], as_json: bool, command: str, result: "Result") -> int:
    operators: list[dict[str, Any]] = [
        {"representation": x.representation, "spin": x.spin, "dimension": _text(x.Delta, 10)}
        | {"pairs": x.pairs, "ope": [_text(value, 8) for value in x.ope]}
        for x in result.spectrum or ()
    ]
    record = {
        "verdict": result.verdict,
        "bound": _text(result.bound, 17 if command == "gap" else 10, "up"),
        "not_excluded": _text(result.not_excluded, 17, "down"),
        "navigator": _text(result.navigator, 9),
        "central_charge": _text(result.central_charge, 10, "down"),
        "cause": result.cause,
        "iterations": result.iterations,
        "spectrum": result.spectrum and operators,
    }
    lines = [f"{result.verdict}: {result.cause}"] if result.cause else []
    if command != "gap" and not result.cause:
        lines.append(result.verdict)
    labels = {
        "bound": "Bound: Δ <" if command == "gap" else "Bound: λ² ≤",
        "central_charge": "c_T/c_free ≥",
        "navigator": "Navigator:",
    }
    lines += [f"{label} {record[key]}" for key, label in labels.items() if record[key]]
    for x in operators:
        which = f"{x['representation']}, spin {x['spin']}"
        lines.append(f"  {which}: Δ = {x['dimension']}, λ = {', '.join(x['ope'])}")
    what = "the navigator" if command == "ising" else "the bound"
    _print(inputs, as_json, result, record, lines, what)
    return FAILED if result.verdict == "undecided" else 0


def _report_island(inputs: dict[str, Any], as_json: bool, result: "Island") -> int:
    record = {
        "status": result.status,
        "names": result.names,
        "parameters": [_text(x, 12) for x in result.parameters],
        "navigator": _text(result.navigator, 3),
        "boundary": [[_text(x, 12) for x in tip] for tip in result.boundary],
        "factorisations": result.factorisations,
        "on_box": result.on_box,
    }
    lines = [] if result.status == "found" else [f"undecided: {result.status}"]
    if inputs["points"] and result.boundary:
        lines.append(f"{len(result.boundary)} points of the island's edge:")
        for name, values in zip(result.names[:2], zip(*result.boundary, strict=True), strict=False):
            low, high = _text(min(values), 6, "down"), _text(max(values), 6, "up")
            lines.append(f"  {name} from {low} to {high}")
    else:
        kind = "Last point" if lines else "Tip" if inputs["direction"] else "Not excluded"
        pairs = zip(result.names, result.parameters, strict=True)
        lines.append(f"{kind}: {', '.join(f'{name} = {_text(x, 9)}' for name, x in pairs)}")
    lines.append(f"{result.factorisations} factorisations.")
    _print(inputs, as_json, result, record, lines, "the navigator")
    return 0 if result.status == "found" else FAILED


def _print(
    inputs: dict[str, Any],
    as_json: bool,
    result: "Result | Island",
    record: dict[str, Any],
    lines: list[str],
    answer: str,
) -> None:
    from ...scalars import Truncation
    from ...solver.exact import log2, rational
    from ...solver.formats.conversion import names_an_sdp

    own, test, error = result.truncation, result.spin_test, _text(result.pole_error, 1, "up")
    if as_json:
        shared = {
            "rigour": result.rigour,
            "Lambda": own.Lambda,
            "kappa": own.kappa,
            "spins": own.spins,
            "large_spin_limit": own.large_spin_limit,
            "pole_error": error,
            "note": result.note,
        }
        spins = test and {"tested": test.tested, "failing": test.failing_spins, "report": str(test)}
        print_json(inputs, record | shared | {"precision": own.prec, "spin_test": spins})
        return
    lines.append(f"Rigour: {result.rigour}, at {own}.")
    if result.pole_error:
        power = max(math.ceil(log2(rational(result.pole_error)) * math.log10(2)), _LEAST_POWER)
        lines.append(f"Poles: those that were left out move {answer} by less than about 1e{power}.")
    if test:
        lines.append(f"Spins: {test}.")
    if test and test.failures and not own.may_add_spins:
        more = own.with_spins(test.failing_spins).spin_list
        flag = ", or --add-spins" * ("add_spins" in inputs)
        lines.append(f"To add them, give --spins {more}{flag}, or leave out --spins.")
    if inputs["export"] and names_an_sdp(inputs["export"]):
        bits = Truncation(own.Lambda, prec=inputs["prec"]).prec
        lines.append(f"Export: SDPB reads {inputs['export']} with --precision {bits}.")
    if result.note:
        lines.append(f"Checkpoint: {result.note}.")
    click.echo("\n".join(lines))


def _text(value: Any, digits: int, rounding: Any = "nearest") -> str | None:
    from ...solver.exact import decimal

    return None if value is None else decimal(value, digits, rounding)
