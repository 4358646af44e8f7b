"""What the manual and the ancillary programs of release 0.2.0 import."""

import importlib
import subprocess
import sys

import pytest
from places import CHECKOUT

from sixpoint._moved import MOVED

SHOWN = {
    "sixpoint.functionals.all_levels": ["check_all_levels"],
    "sixpoint.functionals.decomposition": ["Decomposition"],
    "sixpoint.functionals.positivity": ["BlockChecker", "band_pivots"],
    "sixpoint.gap.spectrum": ["ExtremalSpectrum"],
    "sixpoint.plots.figure": ["COLOURS", "check_figure", "figure"],
    "sixpoint.plots.gap_spectrum": ["draw_candidate", "draw_curve"],
    "sixpoint.solver.build": ["build_pmp"],
    "sixpoint.solver.errors": ["InputError"],
    "sixpoint.solver.exact": ["decimal"],
    "sixpoint.solver.files": ["atomic_open", "check_writable"],
    "sixpoint.solver.skydiving": ["navigator", "skydive"],
}


def test_the_old_imports_work_in_a_new_interpreter(tmp_path):
    script = "\n".join(f"from {old} import {', '.join(names)}" for old, names in SHOWN.items())
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)


@pytest.mark.parametrize("old", [old for old, new in MOVED.items() if new])
def test_an_old_name_is_the_same_module(old):
    assert importlib.import_module(old) is importlib.import_module(MOVED[old])


@pytest.mark.parametrize(
    ("arguments", "printed"),
    [
        (["-m", "sixpoint", "gap-max", "--h", "0.1", "--Lambda", "1"], "0.2"),
        (["-c", "import sixpoint; print(sixpoint.gap_max.__name__)"], "gap_max"),
    ],
)
def test_the_package_works_inside_the_clone(arguments, printed):
    command = [sys.executable, *arguments]
    result = subprocess.run(command, cwd=CHECKOUT, capture_output=True, text=True, check=True)
    assert printed in result.stdout
