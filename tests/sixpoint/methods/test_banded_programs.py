"""The banded SDP from cached coefficients, against sampling its exact polynomials afresh."""

import pytest
from flint import fmpq

from sixpoint import Above, At, Banded, Statement
from sixpoint.solver.exact import dyadic
from sixpoint.solver.parallel.team import Team
from sixpoint.solver.pmp.sampled import sampled_sdp


@pytest.mark.parametrize("h", ["0.01", "7"])
def test_each_statement_gets_its_own_samples(h):
    def statement(gap, isolated):
        return Statement(h, [At(isolated), Above(gap)])

    method, like = Banded(2, 6, "50,-1"), statement("3h", "h")
    program = method.program(like, None, 256, Team())
    for gap, isolated in ("3h", "h"), ("1.9h", "h"), ("1.5h", "h"), ("1.9h", "1.1h"):
        own = statement(gap, isolated)
        blocks = tuple(map(program._blocks(own).block, program._names))
        header = program.like.header()
        exact, _ = sampled_sdp(
            type(header)(header.objective, blocks, header.normalization), 256, trim=True
        )
        sdp = program.sdp(own)
        for found, expected in (sdp.B, exact.B), (sdp.c, exact.c):
            assert (found - expected).max_abs() < expected.max_abs() * dyadic(1, -230)


def test_the_trace_leaves_no_rounding_noise_to_mislead_the_start():
    statement = Statement("0.1", [Above(fmpq(19, 100))])
    method = Banded(2, _trace="blocks")
    assert method.program(statement, None, 256, Team()).sdp(statement).equilibration.objective < 30


def test_a_heavy_field_gets_more_levels_unless_they_were_chosen_before():
    def last_level(method):
        return max(method.program(Statement(20, [Above(40)]), None, 256, Team()).levels[0].imposed)

    stored = Banded(2).identity(None)
    assert 3000 < last_level(Banded(2)) == last_level(Banded(2).as_begun(stored))
    del stored["follows_h"]  # as release 0.3.0 wrote it
    assert last_level(Banded(2).as_begun(stored)) == 500
    assert last_level(Banded(2, extra_eval="50")) == 50
