"""The navigator of gap maximisation by sums of squares."""

from flint import fmpq, fmpq_mat

from ...correlators.exchange import PhiExchange
from ...functionals.derivatives import Functional, basis, combine
from ...functionals.squares.face import has_face
from ...functionals.squares.forms import at_level, squares, unit_form
from ...functionals.squares.repair import Decomposition, Repair
from ...solver.kernel import Matrices
from ...solver.sdp.problem import SDP, Point
from ...verification import Certificate
from .candidate import lightest_values
from .cones import Cone, entry_values, polynomial_entries, sampled_cone
from .equations import Equations, default_precision, degree_of, setup_precision
from .reference import Reference
from .rounding import rounded_certificate

# Up to here the candidate's second operator, at 9h/5 + 2, lies above the trivial bound 2h.
_LARGEST_H_FOR_CANDIDATE = 10


class SquaresNavigator:
    """Maximise t such that α − t·1 is a sum of squares for Δ ≥ gap. If t > 0, α excludes the gap.

    α gives −1 on the lightest operator of the solution with gap 9h/5. Good functionals nearly
    vanish on its other operators, and this makes t close to linear in the gap. For h > 10 a trace
    normalises α instead. Shapes and bases do not depend on the gap, so a point of one program can
    start another. A gap above `ceiling`, which is above 2h and so excluded, is lowered to it.

    For Λ = 6, 9, … the best bound needs √2. `rational` gives up a little of it for a program that
    `can_certify`.

    With an `exchange`, α(h)[F^φ] less its error must be at least t units too. The gap above φ can
    then be higher than 2h, so a `ceiling` is needed, and a trace normalises α.
    """

    def __init__(
        self,
        h: fmpq,
        Lambda: int,
        level: int = 0,
        precision: int | None = None,
        *,
        rational: bool = False,
        exchange: PhiExchange | None = None,
        ceiling: fmpq | None = None,
    ) -> None:
        self.h, self.Lambda, self.level = h, Lambda, level
        self.precision = precision or default_precision(h, Lambda, level)
        self.ceiling = ceiling or (21 * h + 1) / 10
        self._by_candidate = exchange is None and h <= _LARGEST_H_FOR_CANDIDATE
        self.can_certify = rational or Lambda == 3 or not has_face(Lambda)
        self._degree = degree = degree_of(Lambda, level)
        self._basis = basis(Lambda, h)
        bits = setup_precision(self.precision)

        forms = [at_level(functional.bands, level) for functional in self._basis]
        if self._by_candidate:
            reference = Reference.above(9 * h / 5, degree)
            values = lightest_values([f.bands for f in self._basis], h, self.precision)
            normalisation = [-value for value in values]
        else:
            reference = Reference.above(self.ceiling, degree)
            normalisation = [reference.mean(form[0]) for form in forms]

        entries = polynomial_entries(self.ceiling, degree)
        self._operators = reference.operators(squares(degree), Lambda, bits, rational)
        cones = [sampled_cone(operators, enumerate(entries)) for operators in self._operators]
        functionals = entry_values(forms, entries, bits)
        unit = entry_values([at_level(unit_form(Lambda), level)], entries, bits)
        # Each inequality is one more entry, equal to t and a square of its own.
        for equation, row in enumerate(
            exchange.extremes(normalisation) if exchange else [], len(entries)
        ):
            cones.append(Cone(Matrices.identity([1], bits), [h], [(equation, 0, 0)]))
            functionals, unit = _with_row(functionals, row), _with_row(unit, [fmpq(1)])
        self._equations = Equations(
            cones,
            functionals,
            unit,
            normalisation,
            gap=2 * h,
            Lambda=Lambda,
            precision=self.precision,
        )

    def sdp(self, gap: fmpq) -> SDP:
        """The program at this gap. Its one variable, and its objective, is t."""
        equations = self._equations
        return equations.sdp(min(gap, self.ceiling), equations.readout, equations.margin)

    def start(self, gap: fmpq) -> Point:
        """A cold start, a little larger than the solutions are."""
        if not self._by_candidate:
            return self.sdp(gap).start(1000 * max(self.h, fmpq(1)) ** self._degree, 1000)
        small_h = max(fmpq(1), 1 / (10 * self.h)) ** 2
        return self.sdp(gap).start(1000, small_h * 100 ** (self._degree + 1))

    def coefficients(self, gap: fmpq, point: Point) -> list[fmpq]:
        """α of a dual feasible point, in the basis. The point holds Y and t, so α needs the gap."""
        return self._equations.coefficients(min(gap, self.ceiling), point.Y, _t(point))

    def functional(self, gap: fmpq, point: Point) -> Functional:
        return combine(self._basis, self.coefficients(gap, point))

    def certificate(self, gap: fmpq, point: Point) -> Certificate | None:
        """A verified proof near a dual feasible point with t > 0; None if it has too little slack.

        The farther the point is from the optimum, the fewer digits the proof needs.
        """
        if not self.can_certify:
            raise ValueError(f"certificates at Λ = {self.Lambda} need rational=True")
        gap, t = min(gap, self.ceiling), _t(point)
        Y = _feasible_Y(self.sdp(gap), point).with_precision(setup_precision(self.precision))
        if t <= 0 or any(Y.cholesky().skipped):
            return None
        W = Matrices.join([operators.whitening for operators in self._operators])
        unwhitened = (W.T @ Y).times(W, symmetric=True)
        parts = zip(self._operators, Y.shapes, unwhitened.entries(), strict=True)
        found = {kept.square: fmpq_mat(*shape, entries) for kept, shape, entries in parts}
        matrices = [found.get(square, fmpq_mat(0, 0)) for square in squares(self._degree)]
        solution = Decomposition(self._equations.coefficients(gap, Y, t), t, matrices)
        repair = Repair(self.h, self.Lambda, self.level, gap)
        return rounded_certificate(repair, solution, self.precision)


def _with_row(matrix: Matrices, row: list[fmpq]) -> Matrices:
    return Matrices.join([matrix, Matrices.from_rows([[row]], matrix.precision)]).stack([[0, 1]])


def _t(point: Point) -> fmpq:
    return point.y.entries()[0][0]


def _feasible_Y(sdp: SDP, point: Point) -> Matrices:
    """Y without its dual residue, moved as little as possible in the metric of the cone."""
    A, Y = sdp.constraints, point.Y
    step = A.adjoint(A.schur(Y, Y).cholesky().solve(sdp.dual_residue(point)))
    return Y + (Y @ step).times(Y, symmetric=True)
