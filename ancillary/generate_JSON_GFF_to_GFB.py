"""For Generate_JSON_GFF_to_GFB.py (Appendix A.5): write pmp.json for four-point maximisation."""

import argparse

import sixpoint
from sixpoint.solver import write_pmp

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--h", required=True, help="dimension of the external field")
parser.add_argument("--D1", required=True, help="the gap in φ × φ, from 2h to 2h + 1")
parser.add_argument("--triple", required=True, help="dimension of φ³")
parser.add_argument("--Lambda", type=int, default=2, help="derivative order Λ")
parser.add_argument("--nTrunc", type=int, help="impose every level n up to this one")
parser.add_argument("--extra_eval", help="further levels to impose; -1 is n = ∞")
parser.add_argument("--prec", type=int, default=512, help="bits of the numbers written")
parser.add_argument("--share", help="ignored: the functionals and the flow are computed")
options = parser.parse_args()

try:
    pmp = sixpoint.four_point_pmp(
        options.h,
        options.D1,
        options.triple,
        Lambda=options.Lambda,
        n_trunc=options.nTrunc,
        extra_eval=options.extra_eval,
    )
    write_pmp(pmp, "pmp.json", precision=options.prec)
except (sixpoint.InputError, OSError) as error:
    parser.exit(2, f"{parser.prog}: {error}\n")
except sixpoint.ComputationError as error:
    parser.exit(1, f"{parser.prog}: {error}\n")
print("Wrote pmp.json. Its optimum is minus the bound on F₀(1/3)².")
