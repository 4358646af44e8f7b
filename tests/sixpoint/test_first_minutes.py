"""What a new user tries first."""

import math
import pickle
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from places import CHECKOUT, SAMPLES

import sixpoint
from sixpoint import Above, InputError, Statement, solver
from sixpoint.cli import cli
from sixpoint.solver.exact import fraction, rational


def test_the_package_works_inside_the_clone():
    command = [sys.executable, "-m", "sixpoint", "functionals", "--Lambda", "1"]
    done = subprocess.run(command, cwd=CHECKOUT, capture_output=True, text=True, check=True)
    assert "2 functionals" in done.stdout


@pytest.mark.parametrize(
    "value",
    [
        *(kind("0.1") for kind in (np.float16, np.float32, np.float64, np.longdouble, Decimal)),
        np.array(0.1),
        sympy.Rational(1, 10),
        Fraction(1, 10),
    ],
    ids=repr,
)
def test_every_kind_of_real_is_taken(value):
    assert Statement(value, [Above(np.int8(2))]) == Statement("1/10", [Above(2)])


def test_a_long_h_becomes_the_nearest_short_fraction():
    with mpmath.workdps(80):
        seventh, pi = mpmath.mpf(1) / 7, +mpmath.pi
        assert sixpoint.gap_max(seventh, gap=3 * seventh).statement.h == rational("1/7")
        ends = sixpoint.triple_max(pi / 20, pi / 10, gap=9, method="sos")
    assert "of the boson" in ends.evidence
    root = Statement(sympy.sqrt(2), [Above(2 * sympy.Symbol("h"))])
    assert (root.h.p < 10**50, abs(root.h**2 - 2) < rational("1e-95")) == (True, True)
    assert root.gap == 2 * root.h


@pytest.mark.parametrize("value", [True, np.True_, 1j, sympy.I, sympy.oo, np.float32("nan"), [1]])
def test_what_is_not_a_real_is_refused(value):
    with pytest.raises(InputError, match="h: "):
        Statement(value, [Above(1)])


@pytest.mark.parametrize("form", [".4f", "12.3e", ".6g", "+.1%", ".0f"])
def test_exact_results_take_the_formats_of_floats(form):
    for text in "0.186405", "-22/7", "1e-20", "0", "123456.789":
        assert format(fraction(rational(text)), form) == format(float(Fraction(text)), form)
    assert f"{fraction(rational('1/3')):.30f}" == "0." + "3" * 30


def solved():
    pmp = solver.build_pmp([0, -1], [[[1, 0, 0, 0, 1], [0, 0, 1]]])
    return pmp, solver.solve(pmp)


def spectrum():
    pmp, solution = solved()
    return solver.extract_spectrum(pmp, solution.x, solution.y)[0]


def used_functionals():
    functionals = sixpoint.derivative_functionals(2)
    assert functionals.count == 4
    return functionals


@pytest.mark.parametrize(
    "make",
    [
        lambda: sixpoint.comb_block("0.1", ["2h", "3h", "2h"], order=2),
        lambda: sixpoint.flow("0.1", "2h+1", operators=10),
        lambda: sixpoint.perturbation("0.1"),
        lambda: sixpoint.gap_max("0.1", gap="0.19", spectrum=True).spectrum,
        lambda: sixpoint.read_scan(SAMPLES / "scan_v1.csv"),
        lambda: sixpoint.verify(SAMPLES / "certificate_v1.json"),
        lambda: sixpoint.gap_pmp("0.1", "0.19"),
        lambda: solved()[1],
        spectrum,
        used_functionals,
    ],
)
def test_results_are_short_and_survive_pickle(make):
    result = make()
    assert len(repr(result)) < 300
    assert pickle.loads(pickle.dumps(result)) == result
    assert isinstance(result, sixpoint.Verification) or "<table>" in result._repr_html_()


def test_a_notebook_shows_text_as_text():
    assert "<b>" not in solver.BlockSpectrum("<b>.json", ())._repr_html_()


def commands(group=cli, path=()):
    for name in group.list_commands(None):
        command = group.get_command(None, name)
        yield (*path, name), command
        if hasattr(command, "list_commands"):
            yield from commands(command, (*path, name))


def test_every_command_is_listed_with_a_sentence_and_has_an_example(run):
    listing = " ".join(run("--help").out.split())
    files = (CHECKOUT / "sixpoint" / "cli" / "commands").glob("[a-z]*.py")
    assert {file.stem.replace("_", "-") for file in files} == set(cli.list_commands(None))
    for path, command in commands():
        sentence = command.help.splitlines()[0]
        assert sentence.endswith(".")
        assert len(path) > 1 or f"{path[0]} {sentence}" in listing
        assert f"sixpoint {' '.join(path)} " in run(*path, "--help").out.partition("Example")[2]


@pytest.mark.parametrize(("typed", "meant"), [("gapmax", "gap-max"), ("four", "four-point-max")])
def test_a_mistyped_command_gets_a_suggestion(run, typed, meant):
    done = run(typed)
    assert (done.status, done.err.endswith(f"did you mean {meant}?\n")) == (2, True)


def test_an_approximate_result_is_still_an_mpmath_number():
    slope = sixpoint.perturbation("0.1").phi6_slope
    assert (f"{slope:.4f}", isinstance(slope, mpmath.mpf)) == ("-8.9709", True)
    assert math.isclose(2 * slope + 1, -16.941807924)
