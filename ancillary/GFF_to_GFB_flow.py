"""For GFF_to_GFB_Flow.nb (Appendix A.3): the extremal flow, as a table and a picture.

It also fills the cache from which generate_JSON_GFF_to_GFB.py reads the flow.
"""

import argparse

import sixpoint

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--h", default="0.1", help="dimension of the external field")
parser.add_argument("--D1", default="2h:2h+1:11", help="the gaps in φ × φ, as a list or a range")
parser.add_argument("--operators", type=int, help="highest truncation order")
options = parser.parse_args()

try:
    sixpoint.scan(
        "flow",
        "flow.csv",
        h=options.h,
        D1=options.D1,
        operators=options.operators,
        progress=lambda message, done, total: print(f"{done}/{total} {message}"),
    )
    sixpoint.plot("flow.csv", "flow.png")
except (sixpoint.InputError, OSError) as error:
    parser.exit(2, f"{parser.prog}: {error}\n")
print("Wrote flow.csv and flow.png.")
