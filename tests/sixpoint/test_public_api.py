"""The public names exist, and the command line starts without the slow imports."""

import subprocess
import sys

import pytest

import sixpoint
import sixpoint.solver


@pytest.mark.parametrize("package", [sixpoint, sixpoint.solver])
def test_every_public_name_is_what_it_says(package):
    assert [getattr(package, name).__name__ for name in package.__all__] == package.__all__
    assert not hasattr(package, "no_such_name")


def test_help_imports_nothing_slow(tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "sixpoint", "--help"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "gap-max" in result.stdout
    assert "click" in imported
    assert not imported & {"flint", "matplotlib", "mpmath", "numpy", "rich", "sympy"}
