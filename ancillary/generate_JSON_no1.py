"""For Generate_JSON_no1.py (Appendix A.2): write pmp.json, dual feasible if the gap is excluded."""

import argparse

import sixpoint
from sixpoint.solver import write_pmp

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--h", required=True, help="dimension of the external field")
parser.add_argument("--gap", required=True, help="the gap to test")
parser.add_argument("--Lambda", type=int, default=2, help="derivative order Λ")
parser.add_argument("--nTrunc", type=int, help="impose every level n up to this one")
parser.add_argument("--extra_eval", help="further levels to impose; -1 is n = ∞")
parser.add_argument("--prec", type=int, default=512, help="bits of the numbers written")
parser.add_argument("--fundir", help="ignored: the functionals are computed")
options = parser.parse_args()

try:
    pmp = sixpoint.gap_pmp(
        options.h,
        options.gap,
        Lambda=options.Lambda,
        n_trunc=options.nTrunc,
        extra_eval=options.extra_eval,
        navigator=False,
    )
    write_pmp(pmp, "pmp.json", precision=options.prec)
except (sixpoint.InputError, OSError) as error:
    parser.exit(2, f"{parser.prog}: {error}\n")
print("Wrote pmp.json. A dual feasible solution excludes the gap, at the levels imposed.")
