"""Which values a search tries, and what it says about its own length."""

from itertools import count

import pytest
from flint import fmpq

from sixpoint.solver.continuation.bracket import Bracket
from sixpoint.solver.continuation.pace import Pace
from sixpoint.solver.continuation.runner import Probe

EDGE = fmpq(1851123, 10**7)
SHAPES = {
    "straight": lambda d: d,
    "square, and flat below": lambda d: d / 2 if d > 0 else fmpq(-1, 10**9),
    "overshooting": lambda d: d * 3 / 2,
    "no slope": lambda d: None,
}


@pytest.mark.parametrize("seed", [None, fmpq(186, 1000), fmpq(184, 1000)])
@pytest.mark.parametrize("shape", SHAPES)
def test_any_slopes_lead_to_the_true_bracket(shape, seed):
    search = Bracket(fmpq(18, 100), fmpq(2, 10), fmpq(1, 10**6), seed=seed)

    def probe_at(value, strict, for_newton):
        verdict = "not excluded" if value < EDGE else "excluded" if strict else "unconfirmed"
        search.probes.append(Probe(value, verdict, SHAPES[shape](value - EDGE)))
        return search.probes[-1]

    assert search.run(probe_at) is None
    assert (search.allowed, search.excluded) == (fmpq(185112, 10**6), fmpq(185113, 10**6))
    assert len(search.probes) <= (5 if shape == "straight" else 40)


@pytest.mark.parametrize(
    ("seconds", "words"), [(0.1, ""), (10, "; likely 14 min to go"), (600, "; likely 14.0 h to go")]
)
def test_a_long_run_says_how_long(seconds, words):
    pace = Pace(64, clock=count(0, seconds).__next__)
    assert [pace.after(step) for step in (1, 2, 3, 4)] == ["", "", "", words]
