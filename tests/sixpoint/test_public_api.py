"""The public names exist and are spelt alike, and every command is one of them."""

import inspect
import subprocess
import sys
from dataclasses import fields, is_dataclass

import click
import pytest

import sixpoint
from sixpoint import InputError, Rigour, scalars, solver
from sixpoint.cli import cli

PUBLIC = [
    getattr(package, name) for package in (sixpoint, solver, scalars) for name in package.__all__
]
FUNCTIONS = {
    "gap-max": sixpoint.gap_max,
    "triple-max": sixpoint.triple_max,
    "four-point-max": sixpoint.four_point_max,
    "verify": sixpoint.verify,
    "functionals": sixpoint.generate_functionals,
    "blocks": sixpoint.comb_block,
    "flow": sixpoint.flow,
    "perturbation": sixpoint.perturbation,
    "scalars gap": scalars.gap,
    "scalars ope": scalars.ope,
    "scalars ising": scalars.ising_point,
    "scalars island": scalars.ising_island,
    "scan": sixpoint.scan,
    "plot": sixpoint.plot,
    "solve": solver.solve,
    "check": solver.check,
    "spectrum": solver.find_spectrum,
    "convert": solver.convert_to_sdp,
    "sdpb-tools": sixpoint.sdpb_tools,
}
# How to print, and other ways to give what the arguments and the other options give.
ONLY_FOR_A_SHELL = {"as_json", "verbosity", "param_file", "sdp_dir"}


def commands(group=cli, path=""):
    for name in group.list_commands(None):
        command = group.get_command(None, name)
        if isinstance(command, click.Group):
            yield from commands(command, f"{path}{name} ")
        else:
            yield path + name, command


def parameters(public):
    try:
        return inspect.signature(public).parameters
    except ValueError:  # an exception's class
        return {}


@pytest.mark.parametrize("package", [sixpoint, solver, scalars])
def test_every_public_name_is_what_it_says(package):
    assert [getattr(package, name).__name__ for name in package.__all__] == package.__all__
    assert not hasattr(package, "no_such_name")


@pytest.mark.parametrize(("name", "command"), list(commands()))
def test_every_command_is_a_function_with_the_same_options(run, name, command):
    function = FUNCTIONS["scan" if name.startswith("scan ") else name]
    keywords = {*parameters(function), *(parameters(solver.Settings) if name == "solve" else ())}
    options = [
        option
        for option in command.get_params(click.Context(command, **cli.context_settings))
        if isinstance(option, click.Option) and option.expose_value and not option.hidden
    ]
    assert {option.name for option in options} - ONLY_FOR_A_SHELL <= keywords
    flags = {flag for option in options for flag in option.opts}
    assert ("--prec" in flags) == ("--precision" in flags)
    assert "--h" not in flags or "--dimension" in flags
    assert run(*name.split(), "-h").out.startswith(f"Usage: sixpoint {name}")


@pytest.mark.parametrize(
    ("own", "other"), [("prec", "precision"), ("precision", "prec"), ("h", "dimension")]
)
def test_every_function_takes_both_spellings(own, other):
    inputs = (
        sixpoint.Banded,
        sixpoint.Squares,
        sixpoint.Statement,
        scalars.Truncation,
        solver.Settings,
    )
    takers = [x for x in PUBLIC if inspect.isfunction(x) or x in inputs]
    takers = [x for x in takers if own in parameters(x) and other not in parameters(x)]
    assert len(takers) > 4
    for public in takers:
        with pytest.raises(InputError, match="are the same option"):
            public(**{own: 256, other: 256})


def test_a_synonym_has_the_same_effect():
    assert sixpoint.Banded(2, precision=320) == sixpoint.Banded(2, prec=320)
    assert solver.Settings(prec=320).precision == 320
    assert sixpoint.derivative_functionals(1, dimension="1/3").h * 3 == 1


def test_signatures_name_the_type_of_reals_and_do_not_spell_it_out():
    assert "Real" in str(inspect.signature(sixpoint.gap_max))
    assert [x.__name__ for x in PUBLIC if "decimal.Decimal" in str(parameters(x))] == []


def test_every_rigour_is_the_one_enum():
    results = [x for x in PUBLIC if is_dataclass(x) and "rigour" in {f.name for f in fields(x)}]
    assert {sixpoint.GapBound, scalars.Result, scalars.Island} <= set(results)
    assert {type(result.rigour) for result in results} == {Rigour}
    assert Rigour.PROVED == "proved"


def test_importing_the_package_reaches_its_parts(tmp_path):
    script = "import sixpoint as s; assert s.scalars.Context is s.Context and s.solver.solve"
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)


def test_help_imports_nothing_slow(tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "sixpoint", "--help"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "gap-max" in result.stdout
    assert "click" in imported
    assert not imported & {"flint", "matplotlib", "mpmath", "numpy", "rich", "sympy"}
