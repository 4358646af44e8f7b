"""A dive's position in a file of points."""

from dataclasses import astuple, dataclass, replace
from fractions import Fraction
from typing import Any

from flint import fmpq, fmpq_mat

from ..errors import InputError
from ..exact import dyadic, fraction
from ..files import PathLike
from ..formats.point_file import DamagedFile, read_points, write_points
from ..linalg.kernel import MAX_PRECISION
from ..sdp.factors import Conditioning
from ..sdp.problem import SDP, Point
from .derivatives import SdpFamily, Terms
from .dive import Position, Secant
from .model import Vector, short
from .path import Waypoint
from .space import Space, described

VERSION = 1
_KEY = "dive_version"


@dataclass(frozen=True)
class Checkpoint:
    """The file of the dive of this family through this space."""

    file: PathLike
    family: SdpFamily
    space: Space

    def save(self, position: Position, sdp: SDP) -> None:
        """`sdp` is the family at the position's parameters."""
        header = {
            _KEY: VERSION,
            "start": _text(self.space.start),
            "direction": _text(self.space.direction),
            "lagrangian": _text(short(Terms.of(sdp, position.point).value)),
            "losses": position.losses and astuple(position.losses),
        }
        write_points(self.file, header | position_record(position), [position.point])

    def load(self) -> Position:
        """Refuses the checkpoint of another dive, and leaves it alone."""
        stored = read_points(self.file)
        header = stored.header
        if type(header.get(_KEY)) is not int:
            raise InputError(f"{self.file} is not the checkpoint of a dive")
        if header[_KEY] > VERSION:
            raise InputError(f"{self.file} has version {header[_KEY]}; upgrade sixpoint to read it")
        try:
            position = position_of(header, stored.points[0])
            position = replace(position, losses=_losses(header.get("losses"), position.point))
            start, lagrangian = _vector(header["start"]), fmpq(header["lagrangian"])
            direction = header["direction"] and _vector(header["direction"])
        except (ValueError, TypeError, LookupError, ZeroDivisionError):
            raise DamagedFile(f"{self.file} is damaged: its header is incomplete") from None
        if start != self.space.start:
            raise self._refusal(f"it started at {described(start)}")
        if direction != self.space.direction:
            goal = f"had the direction {described(direction)}" if direction else "sought a minimum"
            raise self._refusal(f"it {goal}")
        if not self.space.contains(position.parameters):
            raise self._refusal(f"it stands at {described(position.parameters)}, outside the box")
        if not _fits(self.family(position.parameters), position.point, lagrangian):
            raise self._refusal("its family was another")
        return position

    def _refusal(self, why: str) -> InputError:
        return InputError(f"{self.file} belongs to another dive: {why}; remove it or name another")


def _fits(sdp: SDP, point: Point, lagrangian: fmpq) -> bool:
    shapes = point.x.shapes, point.y.shapes, point.X.shapes
    if shapes != (sdp.c.shapes, sdp.b.shapes, sdp.identity.shapes):
        return False
    bits = min(sdp.precision, point.x.precision, 256) // 2
    value = Terms.of(sdp, point.with_precision(sdp.precision)).value
    return abs(value - lagrangian) <= dyadic(1, -bits) * (1 + abs(lagrangian))


def _losses(record: Any, point: Point) -> Conditioning | None:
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
