"""The `functionals` command, its files, and the SymPy matrices."""

import json
import random
import re
import subprocess
import sys
from fractions import Fraction

import pytest
import sympy
from flint import fmpq, fmpq_poly
from places import SAMPLES
from sympy.parsing.mathematica import MathematicaParser

from sixpoint.functional_files import format_functionals, load_functionals, save_functionals
from sixpoint.functional_set import derivative_functionals
from sixpoint.functionals.banded.decomposition import INFINITY, Decomposition
from sixpoint.solver.errors import InputError
from sixpoint.solver.exact import rational

SAMPLE = SAMPLES / "functionals_v1.json"
Delta, n, h, x = sympy.symbols("Delta n h x")
POINT = {Delta: sympy.Rational(7, 5), h: sympy.Rational(1, 10), x: sympy.Rational(2, 3)}


def test_the_summary_at_lambda_7(run):
    result = run("functionals", "--Lambda", 7)
    assert (result.status, result.err) == (0, "")
    assert "53 functionals" in result.out and "8 x 8" in result.out and "1260" in result.out
    assert len(set(re.findall(r"\(\d,\d,\d\)", result.out))) == 53


def test_json_output_with_a_stored_file(run, tmp_path):
    path = tmp_path / "f.json"
    printed = json.loads(run("functionals", "--lambda", 4, "--h", "1e-1", "--json", "-o", path).out)
    assert (printed["count"], printed["block_size"], printed["x_variables"]) == (15, 5, 180)
    assert printed["inputs"]["Lambda"] == 4
    loaded = load_functionals(path)
    assert (loaded.Lambda, loaded.h, loaded.count) == (4, Fraction(1, 10), 15)


@pytest.mark.parametrize(
    ("name", "format"), [("f.m", "mathematica"), ("f.TEX", "latex"), ("f.txt", "json")]
)
def test_the_suffix_chooses_the_format_unless_it_is_given(run, tmp_path, name, format):
    run("functionals", "-o", tmp_path / name)
    assert (tmp_path / name).read_text() == run("functionals", "--format", format).out
    run("functionals", "-o", tmp_path / name, "--format", "json")
    assert load_functionals(tmp_path / name) == derivative_functionals(2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--Lambda 0", "between 1 and 16"),
        ("--Lambda 17", "between 1 and 16"),
        ("--Lambda " + "9" * 400, "between 1 and 16"),
        ("--Lambda 2.5", "not a valid integer"),
        ("--h 0", "positive"),
        ("--h -1", "positive"),
        ("--h abc", "not a number"),
        ("--h 0,1", "comma"),
        ("--h 1e-9999", "between 1e-50"),
        ("--format pdf", "mathematica"),
        ("--format latex --json", "-o FILE"),
        ("--Lambda 16 -o {}/missing/f.json", "cannot write"),
        ("--Lambda 16 -o {}", "directory"),
    ],
)
def test_bad_input_gets_one_line(run, tmp_path, arguments, message):
    result = run("functionals", *(word.format(tmp_path) for word in arguments.split()))
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert message in result.err


def test_bad_python_arguments():
    for Lambda in (True, 2.0, "2", None):
        with pytest.raises(InputError, match="whole number"):
            derivative_functionals(Lambda)
    with pytest.raises(InputError, match="format must be"):
        format_functionals(derivative_functionals(1), format="pdf")


def test_sympy_is_not_imported_for_files(tmp_path):
    script = (
        "import sys; from sixpoint.functional_files import *\n"
        "save_functionals(derivative_functionals(1), 'f.m'); sys.exit('sympy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode == 0


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_version_1_sample_loads_however_it_was_saved(tmp_path, encoding):
    stored = json.loads(SAMPLE.read_text()) | {"note": "mine"}
    text = json.dumps(stored, indent=3, sort_keys=True).replace('"-15"', "-1.5e1")
    assert "-1.5e1" in text
    (tmp_path / "f.json").write_text(text, encoding=encoding, newline="\r\n")
    assert load_functionals(tmp_path / "f.json") == derivative_functionals(2)


def test_no_changed_value_goes_unnoticed(tmp_path):
    generator, path = random.Random(7), tmp_path / "f.json"
    for _ in range(150):
        stored = node = json.loads(SAMPLE.read_text())
        while True:
            key = generator.choice(list(node) if isinstance(node, dict) else range(len(node)))
            if not node[key] or not isinstance(node[key], dict | list) or generator.random() < 0.1:
                break
            node = node[key]
        node[key] = generator.choice(["77/5", 13.5, -77, "abc", {}, [None], float("nan"), ...])
        if node[key] is ...:
            del node[key]
        path.write_text(json.dumps(stored))
        with pytest.raises(InputError, match=r"^\S*f\.json: [^\n]*$"):
            load_functionals(path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"-15"', '"-16"', r'functionals\[0\].terms\[0\].coefficient\[1\] is "-16"'),
        ('"version": 1', '"version": 2', "reads version 1, not 2"),
        ('"Lambda": 2', '"Lambda": 1000', "between 1 and 16"),
        ('"Lambda": 2', '"Lambda": ' + "9" * 5000, "too long"),
        ('"head": 2,', '"head": 2', "line 7: not JSON"),
        ('"head": 2', '"head": ' + "[" * 100_000, "nested"),
    ],
    ids=range(6),
)
def test_messages_name_the_place(tmp_path, old, new, message):
    (tmp_path / "f.json").write_text(SAMPLE.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        load_functionals(tmp_path / "f.json")


def test_the_json_file_alone_rebuilds_the_blocks_of_the_functionals(tmp_path):
    save_functionals(derivative_functionals(3, h="0.1"), tmp_path / "f.json")
    stored = json.loads((tmp_path / "f.json").read_text())

    def value(terms):
        return sum(rational(c) * fmpq(7, 5) ** a * 4**b for (a, b), c in terms)

    factors = {
        tuple(f["entry"]): value(f["numerator"]) / value(f["denominator"])
        for f in stored["factors"]
    }
    for entry, terms in Decomposition(3, fmpq(1, 10)).block(4, fmpq(7, 5)).items():
        for index, polynomial in terms.items():
            variable = stored["variables"][index]
            if variable["family"] == "functional":
                amount = value(stored["functionals"][index]["bands"][entry[1]])
                assert polynomial[0] == amount * factors[entry]
            elif variable.get("entry") == list(entry):
                a, b = variable["powers"]
                assert polynomial[0] == fmpq(7, 5) ** a * (4 + entry[0]) ** b * factors[entry]


@pytest.mark.parametrize(("Lambda", "level"), [(2, 0), (2, 1), (2, 5), (2, INFINITY), (3, 2)])
def test_sympy_matrices_are_the_blocks_that_the_solver_sees(Lambda, level):
    functionals = derivative_functionals(Lambda)
    block = Decomposition(Lambda, fmpq(1, 10)).block(level, fmpq(7, 5))
    point = POINT | {n: sympy.Integer(level)}
    for index in range(len(functionals.variables)):
        if level == INFINITY:
            matrix, where = functionals.limit_matrix(index).xreplace(point), fmpq(2, 3)
        else:
            c = functionals.conjugation().xreplace(point)
            matrix, where = c * functionals.matrix(index).xreplace(point) * c, fmpq(0)
        assert matrix == matrix.T
        for entry, terms in block.items():
            assert rational(matrix[entry]) == terms.get(index, fmpq_poly())(where)


def test_the_sympy_band_matrix_at_first_order():
    w1 = 1 / (6 * Delta)
    expected = sympy.Matrix([[-18 * h, sympy.Rational(3, 2)], [sympy.Rational(3, 2), -18 * h * w1]])
    assert derivative_functionals(1).band_matrix(1, 2) == expected


def evaluate(tree, point):
    """The value of a Mathematica expression in full form."""
    if isinstance(tree, str):
        return (
            tree if tree[0].isupper() and tree != "Delta" else sympy.sympify(tree).xreplace(point)
        )

    def sparse(rules, shape):
        return sympy.SparseMatrix(*shape, {(j - 1, k - 1): v for (j, k), v in rules})

    def power(base, exponent):
        assert base != 0 or exponent > 0
        return base**exponent

    heads = {
        "Association": lambda *rules: dict(rules),
        "DiagonalMatrix": lambda items: sympy.diag(*items),
        "Factorial": sympy.factorial,
        "KroneckerDelta": sympy.KroneckerDelta,
        "List": lambda *items: items,
        "Normal": sympy.Matrix,
        "Plus": sympy.Add,
        "Pochhammer": sympy.rf,
        "Power": power,
        "Rule": lambda *pair: pair,
        "SparseArray": sparse,
        "Sqrt": sympy.sqrt,
        "Times": sympy.Mul,
        "UnitStep": lambda value: sympy.Integer(bool(value >= 0)),
    }
    return heads[tree[0]](*(evaluate(branch, point) for branch in tree[1:]))


def test_mathematica_text_parses_to_the_sympy_matrices():
    functionals, parser = derivative_functionals(2), MathematicaParser()
    text = format_functionals(functionals, format="mathematica")
    text = re.sub(r'"(\w+)"', r"Key\1", text.split("*)\n")[1]).replace("\n", " ")
    text = text.replace("{}", "{{1, 1} -> 0}")  # SymPy's parser takes no empty list
    tree = parser._from_tokens_to_fullformlist(parser._from_mathematica_to_tokens(text))
    for level in (0, 1, 3):
        point = POINT | {n: sympy.Integer(level)}
        stored = evaluate(tree, point)
        assert stored["KeyC"] == functionals.conjugation().xreplace(point)
        items = [*stored["Keyfunctionals"], None, *stored["KeyX"]]
        assert len(items) == len(functionals.variables)
        for index, item in enumerate(items):
            if item:
                assert item["Keymatrix"] == functionals.matrix(index).xreplace(point)
                assert item["Keylimit"] == functionals.limit_matrix(index).xreplace(point)
    for item, functional in zip(items, functionals.functionals, strict=False):
        theta = {pqr: rational(f) for pqr, f in item["Keytheta"]}
        assert theta == {pqr: f(fmpq(1, 10)) for pqr, f in functional.theta.items()}


@pytest.mark.parametrize("value", [None, "3/7"])
def test_latex_formulas_read_back(value):
    functionals = derivative_functionals(3, h=value)
    text = format_functionals(functionals, format="latex")
    assert text.count("{") == text.count("}") and text.count("$") % 2 == 0

    def read(formula):
        formula = re.sub(r"\\frac\{(\d+)\}\{(\d+)\}", r"(\1/\2)", " ".join(formula.split()))
        formula = re.sub(r"(?<=[\w})]) (?=[\w\\(])", "*", formula)
        return sympy.sympify(re.sub(r"[\\{}]", "", formula)).expand()

    t1, t2, t3 = sympy.symbols("theta_1:4")
    sections = text.split(r"\subsection")[1:]
    for index, (section, f) in enumerate(zip(sections, functionals.functionals, strict=True)):
        alpha, *bands = re.findall(r"\$(?:\\alpha|c_\{(\d)\}) = (.*?)\$\\par", section, re.DOTALL)
        row = functionals.matrix(index).row(0)
        expected = {k: (c * (2 if k else 1)).expand() for k, c in enumerate(row) if c}
        assert {int(k): read(formula) for k, formula in bands} == expected
        operator = sympy.Poly(read(alpha[1]).subs(h, 5), t1, t2, t3).as_dict()
        assert {pqr: rational(c) for pqr, c in operator.items()} == {
            pqr: fmpq_poly(c)(5) for pqr, c in f.theta.items()
        }
