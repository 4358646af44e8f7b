"""For Generate_Functionals.nb (Appendix A.1): write the functionals and their decomposition."""

import argparse

import sixpoint

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--Lambda", type=int, default=2, help="derivative order Λ")
parser.add_argument("--format", default="mathematica", help="or json, latex")
options = parser.parse_args()
path = f"Functionals_Λ{options.Lambda}.txt"

try:
    functionals = sixpoint.derivative_functionals(options.Lambda)
    sixpoint.save_functionals(functionals, path, format=options.format)
except (sixpoint.InputError, OSError) as error:
    parser.exit(2, f"{parser.prog}: {error}\n")
print(f"Wrote {path}.")
