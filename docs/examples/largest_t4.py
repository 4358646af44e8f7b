"""The largest dimension of the first rank-4 scalar in the O(3) model, at Λ = 19.

    python largest_t4.py [LAMBDA]
    mpiexec -n 16 python largest_t4.py

The assumptions and the eight parameters are those of "Skydiving to Bootstrap Islands"
(arXiv:2307.13046). The start is its end point (70), with Δt4 lowered to 2.99, and with the OPE
coefficients in sixpoint's normalisation. That paper finds Δt4 ≤ 2.99985.

The dive arrives at Δt4 = 2.99993 after 51 minutes of CPU time. It then adds the spins at which its
functional is negative, and dives again, which moves Δt4 by 5e-6. The functional is still negative
at some higher spins, so more dives follow. Two need 18 GB, and the third more than 24 GB.

Stop it with Ctrl-C or SIGTERM at any time, and run it again to resume.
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
from sixpoint.solver import current_team

# The start, the least and the largest value. The last four are OPE coefficients over λ_φφs.
PARAMETERS = {
    "phi": ("0.519124", "0.518", "0.52"),
    "s": ("1.59715", "1.585", "1.61"),
    "t": ("1.21049", "1.205", "1.215"),
    "t4": ("2.99", "2.9", "3.1"),
    "phi_phi_t": ("2.360692", "2.3", "2.42"),
    "t_t_s": ("1.878536", "1.8", "1.96"),
    "t_t_t": ("4.049824", "3.9", "4.2"),
    "s_s_s": ("0.971639", "0.85", "1.1"),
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
    order, team = int(sys.argv[1]) if sys.argv[1:] else 19, current_team()

    def say(line):
        if team.rank == 0:
            print(line, flush=True)

    tip = island(
        o3_model,
        [start for start, _, _ in PARAMETERS.values()],
        Truncation(order),
        Context(checkpoint=f"t4_{order}.ck", progress=say, team=team),
        direction=[int(name == "t4") for name in PARAMETERS],
        box=[(low, high) for _, low, high in PARAMETERS.values()],
        names=list(PARAMETERS),
        tol="1e-6",
        first_duality_gap="1e-3",
        output=f"t4_{order}.csv",
    )
    say(tip.status)
    for name, value in zip(tip.names, tip.parameters, strict=True):
        say(f"{name} = {float(value):.6f}")
    if tip.spin_test:
        say(tip.spin_test)
