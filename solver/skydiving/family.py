"""A user's function from parameters to a PMP, as SDPs that share their constraint matrices A.

The derivatives of the navigator come from differences of b, c and B at a fixed iterate. That needs
the same sample points, the same bases and the same eliminated variable at all parameters, so these
are chosen once, for the program at the start.
"""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Self

from flint import fmpq

from ..continuation.family import Family
from ..errors import InputError
from ..exact import dyadic, fraction
from ..linalg.kernel import Matrices
from ..parallel.team import Team
from ..pmp.distribution import Share, assign_blocks, distributed_sdp
from ..pmp.iterates import gathered, selected
from ..pmp.program import PMP, PolynomialBlock, eliminated_index
from ..pmp.sampled import block_name
from ..pmp.sampling import Sampling, point_count, sampling
from ..sdp.problem import SDP, Point
from .derivatives import shifted
from .model import Vector
from .space import Space, described

Programs = Callable[[tuple[Fraction, ...]], PMP]

_VISIBLE_STEP = dyadic(1, -20)  # which doubles resolve, and also its square


class Template:
    """Samples programs as it samples `model`, so that an iterate of one is an iterate of all.

    Left alone, the sample points would follow the prefactor's poles, and the eliminated variable
    would follow the largest entry of the normalization. Each rank of a team samples its own blocks.
    """

    def __init__(self, model: PMP, precision: int, team: Team | None = None) -> None:
        self._model, self._precision, self._team = model, precision, team or Team()
        self._costs = [float(block.size**2 * point_count(block)) ** 2 for block in model.blocks]
        own = assign_blocks(self._costs, self._team.size)[self._team.rank]
        self._samplings = {j: sampling(model.blocks[j], precision) for j in own}
        self.share = self._share(model, model.blocks.__getitem__)

    def sample(self, pmp: PMP) -> SDP:
        """Raises an InputError that says how `pmp` differs in shape, if it does."""
        model = self._model
        for what, now, before in (
            ("variables", len(pmp.objective), len(model.objective)),
            ("blocks", len(pmp.blocks), len(model.blocks)),
        ):
            if now != before:
                raise InputError(f"the number of {what} changes from {before} to {now}")
        share = self._share(pmp, lambda j: self._sampled_alike(j, pmp.blocks[j]))
        for j, new, old in zip(share.indices, share.layouts, self.share.layouts, strict=True):
            if new != old:
                raise _other_degrees(j, pmp.blocks[j])
        return share.sdp

    def _share(self, pmp: PMP, block: Callable[[int], PolynomialBlock]) -> Share:
        n, k = pmp.normalization, eliminated_index(self._model.normalization)
        if not (n[k] if n else k == 0):
            raise InputError(f"entry {k} of the normalization, at first the largest, vanishes")
        return distributed_sdp(
            pmp, block, self._costs, self._precision, trim=True, team=self._team, eliminated=k
        )

    def _sampled_alike(self, j: int, block: PolynomialBlock) -> PolynomialBlock:
        model, fixed = self._model.blocks[j], self._samplings[j]
        if block.size != model.size or point_count(block) != len(fixed.points):
            raise _other_degrees(j, block)
        bases = {"even_basis": fixed.even_basis, "odd_basis": fixed.odd_basis}
        if block.sample_points not in (None, fixed.points):
            raise InputError(f"the sample points of {block_name(j, block)} change")
        block = replace(block, sample_points=fixed.points, **bases)  # type: ignore[arg-type]
        scalings = _rescaled(sampling(block, self._precision), fixed)
        return replace(
            block, sample_scalings=scalings, reduced_sample_scalings=fixed.reduced_scalings
        )


class SampledFamily(Family[Vector]):
    """A user's programs, for exact parameters."""

    def __init__(
        self, family: Programs, space: Space, precision: int, team: Team | None = None
    ) -> None:
        if not callable(family):
            raise InputError("the family must be a function from parameters to a PMP")
        self._family, self._space, self._team, self.precision = family, space, team, precision
        model = self._pmp(space.start)
        self._template, self.block_count = Template(model, precision, team), len(model.blocks)

    def with_precision(self, bits: int) -> Self:
        return type(self)(self._family, self._space, bits, self._team)

    def whole(self, point: Point) -> Point:
        share = self._template.share
        return gathered(share.sdp.team.collect, share.indices, point)

    def own(self, point: Point) -> Point:
        return selected(point, self._template.share.indices)

    def sdp(self, parameters: Vector) -> SDP:
        pmp = self._pmp(parameters)
        try:
            return self._template.sample(pmp)
        except InputError as error:
            between = f"between {described(self._space.start)} and {described(parameters)}"
            raise InputError(f"{between}, {error}; a family must keep its shape") from None

    def check_smooth(self, step: fmpq) -> None:
        """Refuse a family whose differences over `step` are not its derivatives at the start.

        Such a family rounds its parameters to doubles, and a dive would converge to a wrong point.
        What a true slope leaves over grows at least fourfold with twice the distance; a wrong
        slope leaves a rest that only doubles.
        """
        sdp, start = self._template.share.sdp, self._space.start
        point = _generic_point(sdp)
        here = self.terms(start, point).value
        visible = _VISIBLE_STEP * min(self._space.units(start))
        signs = tuple(x / visible for x in self._space.inwards(start, visible))
        for i in range(len(start)):

            def gain(distance: fmpq, i: int = i) -> fmpq:
                moved = shifted(start, tuple(sign * distance for sign in signs), i)
                return self.terms(moved, point).value - here

            slope = gain(step) / step
            near, far = (gain(d) - slope * d for d in (visible, 2 * visible))
            noise = (abs(here) + 1) * max(dyadic(1, -sdp.precision) / step, 1024 * step)
            if abs(near) > noise and abs(far) < 3 * abs(near):
                raise InputError(
                    f"the family is not smooth in parameter {i} at {described(start)}; if it uses "
                    "floats or `math`, use fractions, or mpmath at the solver's precision"
                )

    def _pmp(self, parameters: Vector) -> PMP:
        pmp = self._family(tuple(map(fraction, parameters)))
        if not isinstance(pmp, PMP):
            raise InputError(f"the family must return a PMP, not {type(pmp).__name__}")
        return pmp


def _rescaled(own: Sampling, fixed: Sampling) -> Vector:
    """Only s_k/w_k decides what is made positive, so keep that and take the fixed w_k."""
    rows = zip(own.scalings, own.reduced_scalings, fixed.reduced_scalings, strict=True)
    return tuple(weight if s == w else s * weight / w for s, w, weight in rows)


def _other_degrees(j: int, block: PolynomialBlock) -> InputError:
    return InputError(f"the size or the degrees of {block_name(j, block)} change")


def _generic_point(sdp: SDP) -> Point:
    """x and y without a pattern, so that the Lagrangian feels every entry of the data."""

    def filled(like: Matrices, offset: int) -> Matrices:
        count = sum(rows for rows, _ in like.shapes)
        entries = (fmpq(101 + pow(i + offset, 3, 997), 1009) for i in range(count))
        return Matrices.of(like.shapes, entries, sdp.precision)

    return Point(filled(sdp.c, 11), sdp.identity, filled(sdp.b, 37), sdp.identity)
