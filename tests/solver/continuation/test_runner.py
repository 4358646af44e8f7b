"""The engine on a family without physics, whose edge is known."""

from dataclasses import dataclass, replace
from functools import partial

import pytest
from flint import fmpq

from sixpoint import Context, InputError, Rigour
from sixpoint.solver.continuation.bracket import Bracket
from sixpoint.solver.continuation.checkpoint import Checkpoint, Format
from sixpoint.solver.continuation.family import Checked, Family, Violations
from sixpoint.solver.continuation.rules import is_stalled, raised_precision
from sixpoint.solver.continuation.runner import Runner
from sixpoint.solver.continuation.sign import probe
from sixpoint.solver.formats.build import build_pmp
from sixpoint.solver.pmp.sampled import sampled_sdp
from sixpoint.solver.sdp.newton import NewtonSystem, PrecisionLost

HEIGHTS = [fmpq(k, 7) for k in range(1, 6)]
FORMAT = Format("a test", 1, "a test")


@dataclass
class Lowest(Family):
    """The largest t below value − height for all heights. It imposes one more at a time."""

    precision: int = 192
    imposed: int = 1

    def sdp(self, value):
        pmp = build_pmp([0, 1], [[value - height, -1] for height in HEIGHTS[: self.imposed]])
        return sampled_sdp(pmp, self.precision, trim=True)[0]

    def with_precision(self, bits):
        return replace(self, precision=bits)

    def check(self, value, point):
        if value <= HEIGHTS[-1]:
            return Violations(value > HEIGHTS[self.imposed - 1], "a height that was left out")
        return Checked(point.y.entries()[0], Rigour.PROVED)

    def refined(self, value, violations, point):
        return replace(self, imposed=self.imposed + 1)


def search(family=None, ceiling=None, **resources):
    runner = Runner(family or Lowest(), fmpq, Context(threads=1, **resources))
    bracket = Bracket(fmpq(0), fmpq(1, 2), fmpq(1, 1000), ceiling, probes=runner.probes)
    return bracket.run(partial(probe, runner)), bracket, runner


def test_the_edge_is_that_of_all_constraints():
    cause, bracket, runner = search()
    assert cause is None
    assert (bracket.allowed, bracket.excluded) == (fmpq(714, 1000), fmpq(715, 1000))
    assert (runner.family.imposed, runner.best.value) == (len(HEIGHTS), bracket.excluded)


def test_a_ceiling_ends_the_search():
    cause, bracket, _ = search(Lowest(imposed=5), ceiling=fmpq(6, 10))
    assert cause == "no bound at this order: nothing up to 0.5 is excluded"
    assert bracket.excluded is None


def test_a_warm_start_does_not_pass_its_old_optimum_for_the_new():
    class Lesser(Lowest):
        def sdp(self, value):
            """t is the lesser of 1 and the value. While it is 1, the second block is slack."""
            return sampled_sdp(build_pmp([0, 1], [[1, -1], [value, -1]]), 192, trim=True)[0]

    runner = Runner(Lesser(), fmpq, Context(threads=1))
    verdicts = [probe(runner, value, strict=False).verdict for value in (fmpq(3), fmpq(-1, 10))]
    assert verdicts == ["unconfirmed", "not excluded"]


def test_a_spent_budget_of_steps_is_named():
    cause, _, runner = search(max_steps=7)
    assert cause.endswith("is undecided: the budget of 7 steps is spent")
    assert runner.context.iterations == 7


def test_a_spent_budget_of_restarts_is_named_with_what_fails():
    cause, _, runner = search(max_restarts=1)
    assert cause.endswith(
        "1 restarts is spent, and the functional fails at a height that was left out"
    )
    assert (runner.family.imposed, runner.best) == (2, None)


@pytest.mark.parametrize("value", [-1, 1.5, "7", True])
def test_a_budget_is_a_whole_number(value):
    with pytest.raises(InputError, match="max_steps must be a whole number"):
        Context(max_steps=value)


@pytest.mark.parametrize(("needed", "used"), [(300, 320), (10**4, 4096)])
def test_the_precision_rises_until_it_suffices(needed, used, monkeypatch):
    factorise = NewtonSystem.__init__

    def short_of_bits(system, *arguments, **keywords):
        if max(bits) < needed:
            raise PrecisionLost("too few bits")
        factorise(system, *arguments, **keywords)

    class Watched(Lowest):
        def with_precision(self, more):
            bits.append(more)
            return super().with_precision(more)

    bits = [192]
    monkeypatch.setattr(NewtonSystem, "__init__", short_of_bits)
    cause, _, runner = search(Watched(imposed=5))
    assert runner.family.precision == used
    assert cause == (None if used > needed else "0.5 is undecided: too few bits")


def test_the_rules():
    assert [raised_precision(bits) for bits in (64, 448, 4000, 4096)] == [128, 704, 4096, None]
    assert [raised_precision(bits, is_certain=False) for bits in (704, 768)] == [1088, None]
    assert is_stalled([1, *[0.04] * 10])
    assert not is_stalled([0.04] * 9)
    assert not is_stalled([*[0.01] * 9, 0.5])


def test_a_checkpoint_is_for_one_format_and_one_problem(tmp_path):
    context = Context(checkpoint=tmp_path / "run.ck")
    checkpoint = Checkpoint(context, FORMAT)
    checkpoint.keep({"size": 3}, lambda: ({"count": 5}, []))
    checkpoint.save()
    assert Checkpoint(context, FORMAT).stored.header["count"] == 5
    with pytest.raises(InputError, match="is a checkpoint for size = 3, not 4"):
        Checkpoint(context, FORMAT).keep({"size": 4}, lambda: None)
    with pytest.raises(InputError, match="is not a checkpoint of a dive"):
        Checkpoint(context, Format("another", 1, "a dive"))
    with pytest.raises(InputError, match="has version 1; upgrade"):
        Checkpoint(context, replace(FORMAT, version=0))
