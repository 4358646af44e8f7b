"""The largest dimension of the first rank-4 scalar in the O(3) model. It resumes if it is stopped.

    python largest_t4.py LAMBDA

The assumptions and the eight parameters are those of "Skydiving to Bootstrap Islands", (69). The
start is its p₂, with the OPE coefficients in sixpoint's normalisation. At a low order the model
lies in no island, so the box holds the search back, and the result is the largest inside the box.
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

# The start, the least and the largest value. The last four are OPE coefficients over λ_φφs.
PARAMETERS = {
    "phi": ("0.52", "0.51", "0.525"),
    "s": ("1.6", "1.5", "1.65"),
    "t": ("1.21", "1.15", "1.25"),
    "t4": ("3", "2", "5"),
    "phi_phi_t": ("2.32", "1", "4"),
    "t_t_s": ("1.94", "1", "3"),
    "t_t_t": ("4.06", "2", "6"),
    "s_s_s": ("0.87", "0", "2"),
}


def o3_model(phi, s, t, t4, phi_phi_t, t_t_s, t_t_t, s_s_s):
    fields = [Field("phi", phi, "V"), Field("s", s, "S"), Field("t", t, "T")]
    gaps = [Above(3, "S"), Above(3, "V"), Above(3, "T"), Above(t4, "[4]")]
    ope = {
        ("phi", "phi", "s"): 1,
        ("phi", "phi", "t"): phi_phi_t,
        ("t", "t", "s"): t_t_s,
        ("t", "t", "t"): t_t_t,
        ("s", "s", "s"): s_s_s,
    }
    return Statement(3, fields, [*gaps, Externals(ope), StressTensor()], group="O3")


if __name__ == "__main__":
    order = int(sys.argv[1])
    tip = island(
        o3_model,
        [start for start, _, _ in PARAMETERS.values()],
        Truncation(order),
        Context(checkpoint=f"t4_{order}.ck", progress=print),
        direction=[int(name == "t4") for name in PARAMETERS],
        box=[(low, high) for _, low, high in PARAMETERS.values()],
        names=list(PARAMETERS),
        tol="1e-3",
    )
    print(tip.status)
    for name, value in zip(tip.names, tip.parameters, strict=True):
        print(f"{name} = {float(value):.4f}")
    if tip.spin_test:
        print(tip.spin_test)
