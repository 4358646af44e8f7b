"""The engine's runner for a six-point method, and the format of its checkpoint."""

from collections.abc import Callable
from typing import Any

from flint import fmpq

from ..correlators.correlator import Correlator
from ..correlators.exchange import PhiExchange
from ..methods.program import Added, Method, Program
from ..solver.continuation.checkpoint import Checkpoint, Format, Snapshot
from ..solver.continuation.context import Context
from ..solver.continuation.family import Violations
from ..solver.continuation.runner import Found, Runner
from ..solver.exact import decimal, rational
from ..solver.formats.point_file import PointFile
from ..solver.sdp.problem import Point
from ..statement import F0Squared, Statement

Statements = Callable[[fmpq], Statement]


def _upgrade(header: dict[str, Any]) -> None:
    if header["version"] == 1 and header["problem"]["method"] == "banded":
        header["problem"].update(x_matrices="all", trace="bands")
    if header["version"] < 3:  # Only the plain gap had checkpoints.
        header.update(added=[header["added"]], top=None)


FORMAT = Format("sixpoint gap search", 3, "a search", _upgrade)


class Run(Runner[Program]):
    """Solves `statements` by a `method`, whose program is made for values up to `top`."""

    def __init__(
        self,
        statements: Statements,
        top: fmpq,
        method: Method,
        context: Context,
        objective: F0Squared | None = None,
        checkpoint: Checkpoint | None = None,
    ) -> None:
        self.statements, self.top, self.method, self.objective = statements, top, method, objective
        like = statements(top)
        self.frame = method.frame(like, objective)
        program = method.program(like, objective, method.bits(like, objective), context.ranks)
        super().__init__(program, statements, context, checkpoint, method.usual_steps())

    def rebuild(self, top: fmpq, added: Added) -> None:
        bits, team = self.family.precision, self.context.ranks
        self.family = self.method.program(self.statements(top), self.objective, bits, team, added)
        self.top = top

    def name(self, value: fmpq) -> str:
        return f"{'gap ' * (value == self.statements(value).gap)}{decimal(value)}"

    def exchange(self, value: fmpq) -> PhiExchange:
        """On the basis in which a check gives α. The statement must have a correlator."""
        correlator: Correlator = self.statements(value).correlator
        return correlator.exchange(self.method.Lambda, self.frame)

    def check(self, value: fmpq, point: Point) -> Found | Violations:
        """An exclusion must also be positive on φ exchange."""
        found, correlator = super().check(value, point), self.statements(value).correlator
        if isinstance(found, Violations) or correlator is None or self.objective:
            return found
        is_positive = self.exchange(value).is_positive(found.checked.coefficients)
        return found if is_positive else Violations()

    def snapshot(self) -> Snapshot:
        header, points = super().snapshot()
        return header | {"top": str(self.top), "added": self.family.added}, points

    def restore(self, stored: PointFile) -> None:
        self.rebuild(rational(stored.header["top"] or self.top), stored.header["added"])
        super().restore(stored)
        if self.objective and not self.best:  # An optimum's probe rests on its functional too.
            self.probes.clear()
