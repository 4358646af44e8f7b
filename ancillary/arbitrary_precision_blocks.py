"""For arbitrary_precision_blocks.c (Appendix A.4): a comb block and its derivatives."""

import argparse

import mpmath

import sixpoint

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--h", default="0.1", help="dimension of the external field")
parser.add_argument("--exchanged", default="0.6,0.1,0.6", help="the three exchanged dimensions")
parser.add_argument("--chi", default="1/3,1/3,1/3", help="the three cross-ratios")
parser.add_argument("--order", type=int, default=2, help="highest total order of the derivatives")
parser.add_argument("--digits", type=int, default=50, help="significant digits")
options = parser.parse_args()

try:
    block = sixpoint.comb_block(
        options.h,
        options.exchanged.split(","),
        options.chi.split(","),
        order=options.order,
        digits=options.digits,
    )
except sixpoint.InputError as error:
    parser.exit(2, f"{parser.prog}: {error}\n")
except sixpoint.ComputationError as error:
    parser.exit(1, f"{parser.prog}: {error}\n")
for orders, value in block.derivatives.items():
    print(*orders, mpmath.nstr(value, options.digits))
