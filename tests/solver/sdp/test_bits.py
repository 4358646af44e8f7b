"""Steps in fewer bits reach the same optimum, and end at the full precision."""

import pickle

import pytest
from flint import fmpq
from planted import all_close, close, planted
from programs import sphere_packing, tail_probability

from sixpoint.solver.pmp.sampled import sampled_sdp
from sixpoint.solver.sdp.interior_point import Reason, optimise
from sixpoint.solver.sdp.settings import Settings


def run(pmp, adaptive_precision, **settings):
    sdp, _ = sampled_sdp(pmp, 768, trim=True)
    bits = []
    outcome = optimise(
        sdp,
        Settings(threads=1, **settings),
        on_step=lambda step: bits.append(step.system.sdp.precision),
        adaptive_precision=adaptive_precision,
    )
    return outcome, bits


@pytest.mark.parametrize("pmp", [planted(1, [2, 2], 4).pmp, sphere_packing(8, 12, 2)])
def test_fewer_bits_change_neither_the_optimum_nor_the_work(pmp):
    (full, _), (adaptive, bits) = run(pmp, False), run(pmp, True)
    assert adaptive.reason is Reason.OPTIMAL
    assert close(adaptive.state.dual_objective, full.state.dual_objective, "1e-29")
    assert all_close(adaptive.state.point.y.entries()[0], full.state.point.y.entries()[0], "1e-13")
    assert abs(adaptive.iterations - full.iterations) <= 3
    assert min(bits) <= 256
    assert bits[-1] == adaptive.state.point.y.precision == 768


@pytest.mark.parametrize("pmp", [sphere_packing(8, 12, 2), tail_probability(8, 5)])
def test_a_loose_gap_is_not_closed_further_than_the_residuals_need(pmp):
    outcome, bits = run(pmp, True, duality_gap_threshold="1e-6")
    assert outcome.reason is Reason.OPTIMAL
    assert outcome.state.duality_gap > fmpq(1, 10**14)
    assert bits.count(768) <= 4  # the first two steps, and the last


def test_a_run_that_is_cut_short_returns_all_the_bits():
    outcome, bits = run(planted(1, [2, 2], 4).pmp, True, max_iterations=6)
    assert bits[-1] < outcome.state.point.y.precision == 768


def test_the_steps_of_sdpb_keep_all_the_bits():
    _, bits = run(planted(1, [2, 2], 4).pmp, True, strategy="sdpb", max_iterations=6)
    assert set(bits) == {768}


def test_every_step_is_the_same_on_any_number_of_threads():
    sdp, _ = sampled_sdp(planted(3, [6, 1, 2, 1], 9).pmp, 256, trim=True)
    ends = (
        optimise(sdp, Settings(threads=threads, max_iterations=6), adaptive_precision=True)
        for threads in (1, 2, 5)
    )
    assert len({pickle.dumps(end.state.point) for end in ends}) == 1
