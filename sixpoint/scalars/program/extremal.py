"""The extremal spectrum: where the optimal functional vanishes, and with what weight."""

from dataclasses import dataclass
from fractions import Fraction

from flint import fmpq

from ...solver.display import brief
from ...solver.exact import fraction, rational, working_precision
from ...solver.formats.solution_files import without_eliminated
from ...solver.pmp.iterates import collected
from ...solver.pmp.sampling import prefactor_value, prefactors
from ...solver.sdp.problem import Point
from ...solver.spectrum.extraction import extract_spectrum
from ..crossing.statement import Statement
from ..crossing.vectors import Equations
from .assembly import Assembly

ACCURACY = fmpq(1, 10**22)  # of the optimum, for zeros of the depth 1e-10


@brief("representation", "spin", "Delta", "ope")
@dataclass(frozen=True)
class ExtremalOperator:
    """`ope` has λ for each of the `pairs` of fields, up to one sign."""

    representation: str
    spin: int
    Delta: Fraction
    pairs: tuple[tuple[str, str], ...]
    ope: tuple[Fraction, ...]


def extremal_spectrum(
    program: Assembly, statement: Statement, point: Point
) -> tuple[ExtremalOperator, ...]:
    """The operators in the continua. Only at the edge do they solve crossing by themselves."""
    whole, operators = collected(program.share(statement), point), []
    if whole is not None:
        pmp, bits = program.pmp(statement), program.truncation.prec
        alpha = list(program.functional(statement, point.y.entries()[0]))
        zeros = extract_spectrum(
            pmp, whole.point.x.entries(), without_eliminated(pmp, alpha), precision=bits
        )
        continua = program.continua(Equations(statement, program.order), program.truncation.spins)
        names = [field.name for field in statement.fields]
        for continuum, block, found in zip(continua, pmp.blocks, zeros, strict=False):
            label = statement.symmetry.label(continuum.channel.representation)
            own = statement.system.pairs[continuum.channel]
            pairs = tuple((names[i], names[j]) for i, j in own)
            for zero in found.zeros:
                x = rational(zero.position)
                sampled, true = prefactors(block, bits)[1], continuum.prefactor(program.order)
                with working_precision(bits):  # The program was sampled with another prefactor.
                    ratio = prefactor_value(sampled, x) / prefactor_value(true, x)
                    scale = rational(ratio.sqrt())
                for vector in zero.ope_vectors:
                    ope = tuple(fraction(scale * rational(value)) for value in vector)
                    Delta = fraction(continuum.start + x)
                    operators.append(ExtremalOperator(label, continuum.spin, Delta, pairs, ope))
    return tuple(program.team.gather(operators)[0])
