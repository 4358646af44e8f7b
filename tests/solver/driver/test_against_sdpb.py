"""Whatever Debian's sdpb solves, `solve` with no flags solves in fewer steps."""

import pytest
from comparison import BATTERY, compare, shortfall
from planted import close
from sdpb_peer import needs_sdpb

from sixpoint.solver import solve
from sixpoint.solver.exact import rational

FIRST_OF_ITS_KIND = {kind: (kind, arguments) for kind, arguments in reversed(BATTERY)}
COSTLY_KINDS = "six-point OPE", "four-point, mixed"


def marks(case):
    is_quick = case == FIRST_OF_ITS_KIND[case[0]] and case[0] not in COSTLY_KINDS
    return [pytest.mark.slow] if is_quick else [pytest.mark.slow, pytest.mark.long]


@needs_sdpb
@pytest.mark.parametrize("case", [pytest.param(c, marks=marks(c)) for c in BATTERY], ids=str)
def test_never_worse_than_sdpb(case, tmp_path):
    ours, theirs = compare(BATTERY[case](), tmp_path)
    assert ours.verdict != "undecided"
    assert shortfall(ours, theirs) == ""


@pytest.mark.slow
def test_few_bits_do_not_keep_the_gap_open_where_x_grows_for_ever():
    solution = solve(BATTERY["four-point, mixed", "0.52, 1.41, 5"](), threads=1)
    assert solution.status == "optimal"
    assert close(solution.dual_objective, rational("-0.6805843709690176292204555003"), "1e-27")
