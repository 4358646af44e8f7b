"""A user's function from parameters to a PMP, as SDPs that share their constraint matrices A."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from flint import fmpq

from ..errors import InputError
from ..exact import dyadic, fraction
from ..linalg.kernel import Matrices
from ..pmp.program import PMP, PolynomialBlock, without_normalization
from ..pmp.sampled import block_name, sampled_sdp
from ..pmp.sampling import Sampling, point_count, sampling
from ..sdp.problem import SDP, Point
from .derivatives import Terms, shifted
from .model import Vector
from .space import Space, described

Family = Callable[[tuple[Fraction, ...]], PMP]

_VISIBLE_STEP = dyadic(1, -20)  # which doubles resolve, and also its square


class Template:
    """Samples programs as it samples `model`, so that an iterate of one is an iterate of all.

    Left alone, the sample points would follow the prefactor's poles, and the eliminated variable
    would follow the largest entry of the normalization.
    """

    def __init__(self, model: PMP, precision: int) -> None:
        self._model, self._precision = model, precision
        self._samplings = [sampling(block, precision) for block in model.blocks]
        self.sdp, self._layouts = sampled_sdp(model, precision, trim=True)

    def sample(self, pmp: PMP) -> SDP:
        """Raises an InputError that says how `pmp` differs in shape, if it does."""
        model = self._model
        for what, now, before in (
            ("variables", len(pmp.objective), len(model.objective)),
            ("blocks", len(pmp.blocks), len(model.blocks)),
        ):
            if now != before:
                raise InputError(f"the number of {what} changes from {before} to {now}")
        blocks = tuple(self._sampled_alike(j, block) for j, block in enumerate(pmp.blocks))
        reduced = self._without_normalization(replace(pmp, blocks=blocks))
        sdp, layouts = sampled_sdp(reduced, self._precision, trim=True)
        for j, (layout, expected) in enumerate(zip(layouts, self._layouts, strict=True)):
            if layout != expected:
                raise _other_degrees(j, pmp.blocks[j])
        return sdp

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

    def _without_normalization(self, pmp: PMP) -> PMP:
        """Eliminate the model's variable, by rescaling it until its entry is the largest."""
        n, first = pmp.normalization, self._model.normalization
        sizes = [abs(x) for x in first or [fmpq(1)]]
        k = sizes.index(max(sizes))
        if not (n[k] if n else k == 0):
            raise InputError(f"entry {k} of the normalization, at first the largest, vanishes")
        if n is None or max(range(len(n)), key=lambda i: abs(n[i])) == k:
            return without_normalization(pmp)
        factor = 2 * max(map(abs, n)) / abs(n[k])

        def scaled(vector: Vector) -> Vector:
            return (*vector[:k], vector[k] * factor, *vector[k + 1 :])

        blocks = []
        for block in pmp.blocks:
            entries = {
                place: {i: p * factor if i == k else p for i, p in entry.items()}
                for place, entry in block.entries.items()
            }
            blocks.append(replace(block, entries=entries))
        return without_normalization(PMP(scaled(pmp.objective), tuple(blocks), scaled(n)))


class SampledFamily:
    """The function from exact parameters to an SDP that a dive needs."""

    def __init__(self, family: Family, space: Space, precision: int) -> None:
        if not callable(family):
            raise InputError("the family must be a function from parameters to a PMP")
        self._family, self._space = family, space
        self._template = Template(self._pmp(space.start), precision)

    def __call__(self, parameters: Vector) -> SDP:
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
        sdp, start = self._template.sdp, self._space.start
        point = _generic_point(sdp)
        here = Terms.of(self(start), point).value
        visible = _VISIBLE_STEP * min(self._space.units(start))
        signs = tuple(x / visible for x in self._space.inwards(start, visible))
        for i in range(len(start)):

            def gain(distance: fmpq, i: int = i) -> fmpq:
                moved = shifted(start, tuple(sign * distance for sign in signs), i)
                return Terms.of(self(moved), point).value - here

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
