"""Whatever Debian's sdpb solves, `solve` with no flags solves in fewer steps."""

import pytest
from comparison import BATTERY, compare, shortfall
from sdpb_peer import needs_sdpb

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
