"""The programs of a statement as the engine's `Family`, which tests and refines its truncation.

Two things are left out of a program: spins, and the blocks' poles beyond the level κ. Either can
exclude a theory that exists. So a solution is reviewed before anything is claimed, and where the
review fails, the truncation is enlarged, unless the user has fixed it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from flint import fmpq

from ...solver.continuation.carrying import joining_point
from ...solver.continuation.family import Checked, Family, Violations
from ...solver.exact import decimal
from ...solver.pmp.distribution import Share
from ...solver.pmp.iterates import Iterate, collected, joined, selected
from ...solver.pmp.sampled import Layout
from ...solver.rigour import Rigour
from ...solver.sdp.evidence import Evidence
from ...solver.sdp.problem import SDP, Point, State
from ...solver.sdp.terms import Terms
from ..crossing.statement import MAX_SPIN, Statement
from ..crossing.vectors import allows_free_fields
from .assembly import Assembly, block_keys
from .other_poles import pole_test
from .other_spins import SpinTest, spin_test
from .terms import terms_of
from .truncation import MAX_KAPPA, Truncation, spelt

# The budget of refinement. Six more levels gain seven to ten digits.
_MORE_LEVELS, _MOST_LEVELS_ADDED = 6, 30
_SPIN_ROUNDS, _SPINS_IN_A_ROUND = 6, 24


@dataclass(frozen=True)
class Reviewed(Checked):
    """`pole_error` is how far the poles that were left out may have moved the `optimum`."""

    optimum: fmpq  # the dual objective
    middle: fmpq  # between it and the primal one
    pole_error: fmpq
    spin_test: SpinTest | None


class CrossingFamily(Assembly, Family[Statement]):
    """`rounds` counts the times that spins were added.

    `before_spins` is the statement that last called for them, with its optimum at that time.
    """

    rounds = 0
    before_spins: tuple[Statement, fmpq] | None = None

    def sdp(self, statement: Statement, /) -> SDP:
        return self.share(statement).sdp

    def terms(self, statement: Statement, point: Point, /) -> Terms:
        return terms_of(self, statement, point)

    def with_precision(self, bits: int) -> Self:
        return self.at(self.truncation.but(prec=bits))

    def at(self, truncation: Truncation) -> Self:
        for_many_points = self.order.for_many_points
        other = type(self)(self.like, truncation, self.normalisation, self.team, for_many_points)
        other.rounds, other.before_spins = self.rounds, self.before_spins
        return other

    def check(self, statement: Statement, point: Point, /) -> Reviewed | Violations:
        """Whether the point excludes the statement."""
        state = State.of(sdp := self.sdp(statement), point)
        if not Evidence(sdp, state).dual_feasible():
            return Violations()
        # The navigator is at most 1, unless the spins are so few that it is infinite.
        t = state.dual_objective
        return self.review(statement, state, t if t <= 1 else None, excludes=True)

    def review(
        self,
        statement: Statement,
        state: State,
        tolerance: fmpq | None,
        *,
        excludes: bool = False,
        with_spins: bool = True,
    ) -> Reviewed | Violations:
        """What is left out may move the optimum by `tolerance`; None if that is infinite.

        The `left_out` of a failure is the truncation to go on with, or this one if there is none.
        """
        own, alpha = self.truncation, self.functional(statement, state.point.y.entries()[0])
        test = spin_test(self, statement, alpha) if with_spins else None
        failing = [spin for spin in test.failing_spins if spin <= MAX_SPIN] if test else []
        if failing and own.may_add_spins and self.rounds < _SPIN_ROUNDS:
            more = own.with_spins(failing[:_SPINS_IN_A_ROUND])
            return Violations(more, f"the spins {spelt(failing)}")
        if excludes and allows_free_fields(statement):
            fault = "generalised free fields obey the statement, so its exclusion is withdrawn"
            if not failing:
                return self._more_poles(fault)
            advice = f"the functional is negative at the spins {spelt(failing)}, so add them"
            return Violations(own, "generalised free fields", f"{fault}; {advice}")
        poles = pole_test(self, statement, alpha, state.point)
        if tolerance is None:
            true = replace(sdp := self.sdp(statement), c=sdp.c + poles.shift)
            if not Evidence(true, State.of(true, state.point)).dual_feasible():
                return self._more_poles("the functional is not positive on the untruncated blocks")
        elif poles.error > tolerance:
            return self._more_poles(
                f"the poles that were left out may move the optimum by {decimal(poles.error, 2)}, "
                f"and the result allows {decimal(tolerance, 2)}"
            )
        error = fmpq(0) if tolerance is None else poles.error
        low, high = state.dual_objective, state.primal_objective
        return Reviewed(alpha, Rigour.NUMERICAL, low, (low + high) / 2, error, test)

    def refined(self, statement: Statement, violations: Violations, point: Point, /) -> Self | None:
        if violations.left_out == self.truncation:
            return None
        other = self.at(violations.left_out)
        if other.truncation.spins != self.truncation.spins:
            sdp, y = self.sdp(statement), point.y.with_precision(self.precision)
            other.rounds, other.before_spins = self.rounds + 1, (statement, sdp.b0 + sdp.b.dot(y))
        return other

    def added_blocks(self, statement: Statement, old: Self, /) -> SDP | None:
        if old.truncation.kappa != self.truncation.kappa:
            return None
        return self.share(statement, self._missing(old.keys, old.layouts)).sdp

    def carried_over(self, old: Self, point: Point, added: Point, /) -> Point:
        return self._joined(old.keys, old.everywhere(point), added)

    def everywhere(self, point: Point) -> Iterate:
        """The team's point, on every rank."""
        return Iterate(self.team.gather(self.whole(point))[0], self.layouts)

    def adopted(
        self, statement: Statement, whole: Iterate, truncation: Truncation, threads: int | None
    ) -> Point:
        """This rank's part of a point like `whole`, which was found at another truncation."""
        keys = block_keys(self.like, truncation)
        blocks = self.share(statement, self._missing(keys, whole.layouts)).sdp
        return self._joined(keys, whole, joining_point(blocks, whole.point, threads))

    def whole(self, point: Point) -> Point:
        iterate = collected(self._any_share, point) if self.team.size > 1 else None
        return iterate.point if iterate else point

    def own(self, point: Point) -> Point:
        return selected(point, self.indices)

    @cached_property
    def _any_share(self) -> Share:
        return self.share(self.like)

    def _more_poles(self, why: str) -> Violations:
        own, usual = self.truncation, Truncation(self.truncation.Lambda).kappa
        kappa = min(own.kappa + _MORE_LEVELS, usual + _MOST_LEVELS_ADDED, MAX_KAPPA)
        advice = "raise kappa" + ", or leave it to its default" * (not own.may_add_poles)
        more = own.but(kappa=kappa) if own.may_add_poles else own
        return Violations(more, "the untruncated blocks", f"at κ = {own.kappa}, {why}; {advice}")

    def _missing(self, keys: Sequence[object], layouts: Sequence[Layout]) -> list[int]:
        """This rank's blocks that a program with these lacks."""
        known = dict(zip(keys, layouts, strict=True))
        return [j for j in self.indices if known.get(self.keys[j]) != self.layouts[j]]

    def _joined(self, keys: Sequence[object], whole: Iterate, added: Point) -> Point:
        missing = self._missing(keys, whole.layouts)
        places = [
            len(keys) + missing.index(j) if j in missing else keys.index(self.keys[j])
            for j in self.indices
        ]
        return selected(joined([whole.point.with_precision(self.precision), added]), places)
