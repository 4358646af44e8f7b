"""A dive's checkpoint: its last centred position, or an iterate of its first descent.

A function cannot be stored, so the file holds the Lagrangian at its point. The family of the call
that resumes must give the same value.
"""

from dataclasses import astuple, replace
from fractions import Fraction
from typing import Any

from flint import fmpq, fmpq_mat

from ..continuation.checkpoint import Checkpoint, Format, Header, Snapshot, reading_header
from ..errors import InputError
from ..exact import dyadic, fraction
from ..linalg.kernel import MAX_PRECISION
from ..sdp.factors import Conditioning
from ..sdp.problem import SDP, Point
from ..sdp.terms import Terms
from .dive import Position, Secant
from .family import SampledFamily
from .model import Vector, short
from .path import Waypoint
from .space import Space, described


def problem_of(start: Vector, direction: Vector | None) -> dict[str, str | None]:
    """What a checkpoint must agree on."""
    vectors = {"start": start, "direction": direction}
    return {name: f"({', '.join(map(str, x))})" if x else None for name, x in vectors.items()}


def _upgrade(header: Header) -> None:
    header["problem"] = problem_of(header["start"], header["direction"])
    header.update(centred=True, conditioning=header.get("losses"))


FORMAT = Format("sixpoint dive", 2, "a dive", _upgrade)


def snapshot(family: SampledFamily, sdp: SDP, position: Position, is_centred: bool) -> Snapshot:
    """`sdp` is the family at the position's parameters."""
    conditioning = position.conditioning if sdp.team.size == 1 else None
    header = {
        "lagrangian": _text(short(Terms.of(sdp, position.point).value)),
        "centred": is_centred,
        "conditioning": conditioning and astuple(conditioning),
    }
    return header | position_record(position), [family.whole(position.point)]


def restored(checkpoint: Checkpoint, family: SampledFamily, space: Space) -> tuple[Position, bool]:
    """The stored position, and whether it is centred. Refuses that of another family."""
    assert checkpoint.stored

    def refusal(why: str) -> InputError:
        advice = "remove it or name another"
        return InputError(f"{checkpoint.path} belongs to another dive: {why}; {advice}")

    with reading_header(checkpoint.path):
        header, whole = checkpoint.stored.header, checkpoint.stored.points[0]
        if len(whole.x) != family.block_count:
            raise refusal("its family was another")
        position = position_of(header, family.own(whole))
        conditioning = _conditioning(header["conditioning"], position.point)
        lagrangian, is_centred = fmpq(header["lagrangian"]), bool(header["centred"])
    if not space.contains(position.parameters):
        raise refusal(f"it stands at {described(position.parameters)}, outside the box")
    if not _fits(family.sdp(position.parameters), position.point, lagrangian):
        raise refusal("its family was another")
    return replace(position, conditioning=conditioning), is_centred


def _fits(sdp: SDP, point: Point, lagrangian: fmpq) -> bool:
    shapes = point.x.shapes, point.y.shapes, point.X.shapes
    if any(sdp.team.gather(shapes != (sdp.c.shapes, sdp.b.shapes, sdp.identity.shapes))):
        return False
    bits = min(sdp.precision, point.x.precision, 256) // 2
    value = Terms.of(sdp, point.with_precision(sdp.precision)).value
    return abs(value - lagrangian) <= dyadic(1, -bits) * (1 + abs(lagrangian))


def _conditioning(record: Any, point: Point) -> Conditioning | None:
    """They are only guesses, and older files have none."""
    if record is None:
        return None
    X, S, Q = (
        [min(max(int(x), 0), MAX_PRECISION) for x in own] for own in (*record[:2], record[2:])
    )
    return Conditioning(X, S, Q[0]) if (len(X), len(S)) == (len(point.X), len(point.x)) else None


def position_record(position: Position) -> dict[str, Any]:
    """All but its point, for JSON."""
    hessian, secant = position.hessian, position.secant
    record = {
        "parameters": position.parameters,
        "reach": position.reach,
        "hessian": None if hessian is None else hessian.tolist(),
        "secant": secant and (secant.move, secant.gradient),
        "climbs": position.climbs,
        "path": [astuple(waypoint) for waypoint in position.path],
        "factorisations": position.factorisations,
    }
    return {key: _text(value) for key, value in record.items()}


def position_of(header: dict[str, Any], point: Point) -> Position:
    hessian, secant = header["hessian"], header["secant"]
    path = (
        Waypoint(
            int(step),
            Fraction(mu),
            Fraction(gap),
            Fraction(height),
            int(count),
            _fractions(parameters),
        )
        for step, mu, gap, height, count, parameters in header["path"]
    )
    return Position(
        _vector(header["parameters"]),
        point,
        fmpq(header["reach"]),
        hessian and fmpq_mat([list(_vector(row)) for row in hessian]),
        secant and Secant(*map(_vector, secant)),
        int(header["climbs"]),
        tuple(path),
        int(header["factorisations"]),
    )


def _text(value: Any) -> Any:
    """For JSON, with fractions as strings."""
    if isinstance(value, list | tuple):
        return [_text(item) for item in value]
    return str(value) if isinstance(value, fmpq | Fraction) else value


def _vector(texts: list[str]) -> Vector:
    return tuple(map(fmpq, texts))


def _fractions(texts: list[str]) -> tuple[Fraction, ...]:
    return tuple(map(fraction, _vector(texts)))
