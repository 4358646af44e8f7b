"""The largest dimension of the first rank-4 scalar in the O(3) model. It resumes if it is stopped.

    python largest_t4.py LAMBDA

The assumptions are those of "Skydiving to Bootstrap Islands", (69). That paper also makes the four
ratios of the fields' OPE coefficients parameters; here they are free, which is weaker.
"""

import sys

from sixpoint.scalars import (
    Above,
    Context,
    Externals,
    Field,
    Statement,
    StressTensor,
    Truncation,
    island,
)


def o3_model(phi, s, t, t4):
    fields = [Field("phi", phi, "V"), Field("s", s, "S"), Field("t", t, "T")]
    gaps = [Above(3, "S"), Above(3, "V"), Above(3, "T"), Above(t4, "[4]")]
    return Statement(3, fields, [*gaps, Externals(), StressTensor()], group="O3")


if __name__ == "__main__":
    order = int(sys.argv[1])
    tip = island(
        o3_model,
        ["0.52", "1.6", "1.21", 3],
        Truncation(order),
        Context(checkpoint=f"t4_{order}.ck", progress=print),
        direction=[0, 0, 0, 1],
        box=[("0.505", "0.55"), ("1.3", 2), (1, "1.5"), (2, 5)],
        names=["phi", "s", "t", "t4"],
        tol="1e-4",
    )
    print(tip, tip.spin_test, sep="\n")
