import ast
import csv
import json
import random
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from flint import fmpq, fmpq_mat
from places import CHECKOUT, SAMPLES

from sixpoint import verification
from sixpoint.functionals.derivatives import basis, combine
from sixpoint.functionals.frames import PAPER
from sixpoint.functionals.squares.regions import Region
from sixpoint.functionals.squares.repair import Decomposition, Repair
from sixpoint.solver.exact import rational
from sixpoint.verification import Certificate, read_certificate, spell, verify

SAMPLE = SAMPLES / "certificate_v1.json"
STATEMENT = (
    "In every unitary solution of six-point crossing with h = 0.1, and without the identity in "
    "φ × φ, the product φ × φ × φ contains an operator of dimension Δ < 0.19."
)
TINY = fmpq(1, 10**60)


@pytest.fixture
def edited(tmp_path):
    def edit(**fields):
        path = tmp_path / "edited.json"
        path.write_text(json.dumps({**json.loads(SAMPLE.read_text()), **fields}))
        return path

    return edit


def test_the_sample_proves_its_statement(run):
    result = run("verify", SAMPLE)
    assert (result.status, result.out) == (0, f"valid (Λ = 3, sums of squares)\n{STATEMENT}\n")
    report = json.loads(run("verify", SAMPLE, "--json").out)
    assert (report["valid"], report["gap"], report["statement"]) == (True, "0.19", STATEMENT)


def test_a_copy_of_the_checker_works_without_the_package(tmp_path):
    shutil.copytree(Path(verification.__file__).parent, tmp_path / "checker")
    script = (
        "import sys; sys.modules['sixpoint'] = None; import checker; "
        "sys.exit(not checker.verify(sys.argv[1]).valid)"
    )
    assert subprocess.run([sys.executable, "-c", script, SAMPLE], cwd=tmp_path).returncode == 0


def test_the_checker_imports_only_flint_and_the_standard_library():
    files = Path(verification.__file__).parent.glob("*.py")
    nodes = [n for file in files for n in ast.walk(ast.parse(file.read_text(encoding="utf-8")))]
    modules = [n.module or ".." for n in nodes if type(n) is ast.ImportFrom and n.level != 1]
    modules += [name.name for n in nodes if type(n) is ast.Import for name in n.names]
    assert {module.split(".")[0] for module in modules} - sys.stdlib_module_names == {"flint"}


def test_a_proof_by_hand_at_lambda_one():
    """α = θ₂ − 4h has c₀ = Δ + n − 4h, so α − t = (Δ − 4h − t) + n, and n is a square."""
    ladder, zero, one = fmpq_mat([[0, 0], [0, fmpq(1, 3)]]), fmpq_mat([[0]]), fmpq_mat([[1]])
    functional = {(0, 1, 0): fmpq(1), (0, 0, 0): fmpq(-4)}
    proof = Certificate(fmpq(1), 1, 0, fmpq(5), fmpq(1), functional, [zero, ladder], [one])
    assert verify(proof).valid
    assert verify(replace(proof, gap=fmpq(4), t=fmpq(0))).reason == "t is not positive"
    assert verify(replace(proof, gap=fmpq(3), t=fmpq(-1))).reason == "t is not positive"
    borrowed = replace(proof, gap=fmpq(3), squares=[fmpq_mat([[-2]]), ladder])
    assert verify(borrowed).reason == "the matrix squares[0] is not positive semidefinite"
    invented = replace(proof, gap=fmpq(1), functional={(0, 1, 0): fmpq(1)})
    assert "crossing" in verify(invented).reason


@pytest.mark.parametrize(
    ("field", "reason"), [("gap", "differs"), ("t", "differs"), ("h", "crossing")]
)
def test_a_changed_number_is_rejected(field, reason):
    proof = read_certificate(SAMPLE)
    assert reason in verify(replace(proof, **{field: getattr(proof, field) - TINY})).reason


def test_every_changed_coefficient_is_rejected():
    proof = read_certificate(SAMPLE)
    for pqr, value in proof.functional.items():
        assert not verify(replace(proof, functional={**proof.functional, pqr: value + TINY})).valid


@pytest.mark.parametrize("side", ["squares", "gap_squares"])
def test_every_changed_entry_is_rejected(side):
    proof = read_certificate(SAMPLE)
    for Y in getattr(proof, side):
        for e in range(Y.nrows()):
            for f in range(e + 1):
                kept = Y[e, f]
                Y[e, f] = Y[f, e] = kept + TINY
                assert "differs" in verify(proof).reason
                Y[e, f] = Y[f, e] = kept


@pytest.mark.parametrize(("Lambda", "level"), [(2, 2), (4, 1), (6, 0)])
def test_the_checker_and_the_algebra_agree_on_identities(Lambda, level):
    rng, h, gap = random.Random(Lambda), fmpq(3, 7), fmpq(1, 2)
    repair = Repair(h, Lambda, level, Region(PAPER, "line", gap))
    coefficients = [fmpq(rng.randint(-9, 9)) for _ in basis(Lambda, h)]
    pairs = zip(repair.squares, repair.faces, strict=True)
    sizes = [len(square.rows) if U is None else U.ncols() for square, U in pairs]
    halves = [fmpq_mat(n, n, [rng.randint(-9, 9) for _ in range(n * n)]) for n in sizes]
    exact = repair(Decomposition(coefficients, fmpq(1), [m + m.transpose() for m in halves]))
    Y, count = repair.gram_matrices(exact), Lambda + 2 * level + 1
    theta = combine(basis(Lambda, h), exact.coefficients).theta
    claim = Certificate(h, Lambda, level, gap, exact.t, theta, Y[:count], Y[count:])
    assert "not positive semidefinite" in verify(claim).reason


def test_a_false_proof_exits_with_one_and_the_reason(run, edited):
    path = edited(gap="0.18")
    result = run("verify", path)
    assert result.status == 1
    assert result.out.startswith("invalid: the sum of squares differs")
    result = run("verify", path, "--json")
    report = json.loads(result.out)
    assert (result.status, report["valid"], report["statement"]) == (1, False, None)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"format": "other"}, "not a certificate"),
        ({"version": 4}, "needs a newer sixpoint"),
        ({"Lambda": 99}, "Lambda must be an integer from 1 to 20"),
        ({"Lambda": 4}, "squares must be a list of length 5"),
        ({"level": True}, "level must be an integer"),
        ({"gap": "0,19"}, "gap must be a number"),
        ({"gap": "1/0"}, "gap must be a number"),
        ({"gap": "1e999999999"}, "gap must be a number"),
        ({"t": None}, "t must be a number"),
        ({"h": float("nan")}, "h must be a number"),
        ({"functional": [1]}, "functional[0].theta must be a list of length 3"),
        ({"functional": [{"theta": [1, 0, 0], "coefficient": 1}]}, "p ≤ r"),
        ({"functional": [{"theta": [0, 0, 0], "coefficient": 1}] * 2}, "functional[1].theta"),
        ({"gap_squares": [[], [], []]}, "gap_squares[0] must be a list of length 5"),
    ],
)
def test_a_malformed_file_exits_with_two_and_the_place(run, edited, fields, message):
    result = run("verify", edited(**fields))
    assert (result.status, result.out) == (2, "")
    assert message in result.err


@pytest.mark.parametrize("content", [b"", b"\xff\xfe\x00", b"[" * 10**5, b'{"gap": 1, "gap": 2}'])
def test_what_is_not_a_certificate_gets_one_line(run, tmp_path, content):
    (tmp_path / "file").write_bytes(content)
    result = run("verify", tmp_path / "file")
    assert (result.status, result.err.count("\n")) == (2, 1)


def test_a_missing_file_is_bad_input(run, tmp_path):
    assert run("verify", tmp_path / "absent.json").status == 2


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_other_ways_to_save_the_file_give_the_same_certificate(tmp_path, encoding):
    text = SAMPLE.read_text().replace("\n", "\r\n").replace('"0.19"', "1.9E-1")
    (tmp_path / "saved.json").write_bytes(text.encode(encoding))
    assert read_certificate(tmp_path / "saved.json") == read_certificate(SAMPLE)


def test_numbers_are_spelled_exactly():
    rng = random.Random(0)
    for _ in range(500):
        denominator = rng.choice([1, 3, 8, 625, 10**7])
        value = fmpq(rng.randint(-9999, 9999), denominator) * fmpq(10) ** rng.randint(-25, 25)
        assert rational(spell(value)) == value


@pytest.mark.parametrize(
    "Lambda", [*range(2, 8), *(pytest.param(n, marks=pytest.mark.slow) for n in (14, 17))]
)
def test_the_published_certificates_prove_the_published_bounds(Lambda):
    data = CHECKOUT / "data"
    with open(data / "gap_h0.1.csv", encoding="utf-8") as table:
        rows = {(row["method"], row["Lambda"]): row for row in csv.DictReader(table)}
    (path,) = (data / "certificates").glob(f"h0.1_Lambda{Lambda}.json*")
    result = verify(path)
    assert result.valid
    assert f"Δ < {rows['sos', str(Lambda)]['certified_bound']}." in result.statement
