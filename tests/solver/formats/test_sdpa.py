"""SDPA's sparse format, and sparse matrices from Python."""

import json
import random
import re
from dataclasses import replace
from pathlib import Path

import mpmath
import pytest
from planted import close, quartic
from programs import lovasz_cycle, planted_constant

from sixpoint.solver import InputError, build_pmp, check, read_pmp, solve, write_pmp

# Minimise x₁ + x₂ with x₁·x₂ ≥ 1 and x₁ ≥ 2: the minimum is 5/2.
CLEAN = "2\n2\n2 -2\n1 1\n0 1 1 2 -1\n0 2 1 1 2\n1 1 1 1 1\n1 2 1 1 1\n2 1 2 2 1\n2 2 2 2 0.5\n"
BY_HAND = build_pmp(
    [0, -1, -1], [[[[0, 1], [1, 0]], [[1, 0], [0, 0]], [[0, 0], [0, 1]]], [-2, 1, 0], [0, 0, "1/2"]]
)


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(text, encoding="utf-8"):
    Path("p.dat-s").write_bytes(text.encode(encoding))
    return "p.dat-s"


def data(pmp):
    return pmp.objective, [(block.size, block.entries) for block in pmp.blocks]


SAVED = {
    "clean": CLEAN,
    "Windows": "\ufeff" + CLEAN.replace("\n", "\r\n"),
    "no last newline": CLEAN.rstrip(),
    "tabs and empty lines": CLEAN.replace(" ", "\t").replace("\n", " \n\n  "),
    "commas": CLEAN.replace(" ", ", "),
    "comments": '"a title, 3 words\n* 7\n' + CLEAN.replace("0 2 1 1 2\n", "0 2 1 1 2 * x1 > 2\n"),
    "labels": CLEAN.replace("2\n2\n2 -2\n1 1", "2=mDIM\n2 blocks\n(2, -2) sizes\n{+1.0,+1.}"),
    "wrapped": CLEAN.replace("2 -2\n1 1", "2\n-2\n1\n1"),
    "lower triangle": CLEAN.replace("0 1 1 2", "0 1 2 1"),
    "both triangles": CLEAN + "0 1 2 1 -1.0\n",
    "Fortran": CLEAN.replace("0.5", "5.0D-01"),
    "NumPy": CLEAN.replace("2 2 2 2 0.5", "2.0e+00 2.0e+00 2.0e+00 2.0e+00 5.0e-01"),
    "zeros": CLEAN + "1 1 2 2 -0.0\n",
}


@pytest.mark.parametrize("name", SAVED)
def test_files_as_people_save_them(name):
    assert data(read_pmp(saved(SAVED[name]))) == data(BY_HAND)


def test_utf_16():
    assert data(read_pmp(saved(CLEAN, "utf-16"))) == data(BY_HAND)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2\n2\n2", "two\n2\n2", "line 1: the number of variables must be a whole number"),
        ("2\n2\n2", "100001\n2\n2", "line 1: the number of variables must be from 1 to 100000"),
        ("2 -2\n", "1001 -2\n", "line 3: a block must have 1 to 1000 rows"),
        ("2 -2\n", "2 -9999999999\n", "line 3: more than 1000000 blocks"),
        ("2 -2\n", "2 -2 4\n", "line 3: there are 3 sizes of blocks, not 2"),
        ("\n1 1\n", "\n1\n", "line 4: there are 1 entries of c, not 2"),
        ("2\n2\n2", "7\n2\n2", "line 4: there are 2 entries of c, not 7"),
        ("0.5", "0,5", "line 10: .* 6 words; decimals need a point"),
        ("0.5", "nan", "line 10: a value: 'nan' is not a number"),
        ("2 2 2 2 0.5\n", "2 2 2", "line 10: .* 3 words; is the file cut off"),
        ("2 1 2 2 1\n2 2 2 2 0.5\n", "", "line 8: .* without an entry of F_2; is it cut off"),
        ("2 1 2 2", "3 1 2 2", "line 9: the matrix must be from 0 to 2"),
        ("2 1 2 2", "2 0 2 2", "line 9: the block must be from 1 to 2"),
        ("2 1 2 2", "2 1 0 2", r"line 9: block 1 has the rows 1 to 2, and so no entry \(0,2\)"),
        ("2 2 2 2", "2 2 1 2", "line 10: block 2 is diagonal"),
        ("2 2 2 2", "2 1 2 2", "line 10: this entry was given in line 9"),
        ("0.5\n", "0.5\n0 1 2 1 1\n", "line 11: F_0 must be symmetric, but line 5 differs"),
        ("0.5\n", "0.5\n*INTEGER\n*1\n", "line 11: integer variables"),
    ],
)
def test_faults_are_named_with_their_line(old, new, message):
    with pytest.raises(InputError, match=f"^p.dat-s: {message}"):
        read_pmp(saved(CLEAN.replace(old, new, 1)))


@pytest.mark.parametrize("seed", range(3))
def test_random_damage_is_read_or_refused_in_one_line(seed):
    rng, refused = random.Random(seed), 0
    pieces = [
        "",
        "\n",
        " ",
        "-",
        "0",
        "9",
        "e",
        "1e99999",
        "9" * 30,
        ",",
        "*",
        "/0",
        "\0",
        "²",
        ".",
    ]
    for _ in range(300):
        text = SAVED[rng.choice(list(SAVED))]
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text) + 1)
            text = text[:at] + rng.choice(pieces) + text[at + rng.choice([0, 1, 2, 99]) :]
        try:
            pmp = read_pmp(saved(text))
        except InputError as error:
            refused += 1
            assert re.fullmatch(r"p\.dat-s[:,] (line \d+: |the file ).*", str(error))
        else:
            write_pmp(pmp, "again.dat-s")
            assert data(read_pmp("again.dat-s")) == data(pmp)
    assert 100 < refused < 290


@pytest.mark.parametrize("n", [5, 41])
def test_the_lovasz_number_of_an_odd_cycle(n):
    solution = solve(saved(lovasz_cycle(n)))
    with mpmath.workdps(50):
        cosine = mpmath.cos(mpmath.pi / n)
        assert close(solution.objective, n * cosine / (1 + cosine))
    assert (solution.status, solution.diagnosis) == ("optimal", "")
    assert 0 <= check("p.dat-s", solution).objective - solution.objective < 1e-100


@pytest.mark.parametrize(
    ("old", "new", "status"),
    [("1 2 1 1 1", "1 2 1 1 -1", "infeasible"), ("\n1 1\n", "\n1 -1\n", "unbounded")],
)
def test_problems_without_a_minimum(old, new, status):
    assert solve(saved(CLEAN.replace(old, new))).status == status


def test_the_three_commands(run):
    record = json.loads(run("solve", saved(CLEAN), "--json").out)
    assert (record["status"], close(record["objective"], "2.5")) == ("optimal", True)
    assert "The minimum of c·x is 2.5" in run("solve", "p.dat-s").out
    assert "is at most 2.50000" in run("check", "p.dat-s", "--solution", "p.dat-s_out").out
    Path("p.dat-s_out/y.txt").write_text("2 1\n1.9\n1\n")
    assert "its block 2, row 1" in run("check", "p.dat-s", "--solution", "p.dat-s_out").out
    assert run("convert", "p.dat-s", "p.json").status == 0
    assert run("convert", "p.json", "q.dat-s").status == 0
    assert Path("q.dat-s").read_text() == CLEAN


def test_what_sdpa_cannot_hold():
    with pytest.raises(InputError, match="block 0 depends on x"):
        write_pmp(quartic(), "p.dat-s")
    assert not list(Path().iterdir())
    write_pmp(replace(BY_HAND, objective=(7, *BY_HAND.objective[1:])), "p.dat-s")
    assert "is 7 - min" in Path("p.dat-s").read_text()


def test_sparse_matrices_from_python():
    sparse = pytest.importorskip("scipy.sparse")
    rest = [[-2, 1, 0], [0, 0, 0.5]]
    twice = sparse.coo_array(([0.25, 0.75], ([1, 1], [1, 1])), shape=(2, 2))
    mixed = [{(1, 0): 1}, sparse.csr_matrix([[1, 0], [0, 0]]), twice]
    assert data(build_pmp([0, -1, -1], [mixed, *rest])) == data(BY_HAND)
    with pytest.raises(InputError, match=r"entries \(0,1\) and \(1,0\) differ"):
        build_pmp([0], [[sparse.csr_matrix([[1, 2], [0, 1]])]])


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ([{(0, -1): 1}], "counted from 0"),
        ([{(0, 1): 1, (1, 0): 2}], "must be symmetric"),
        ([{(0, 1000): 1}], "1001 rows"),
        ([{(2, 2): 1}, [[1, 0], [0, 1]]], "term 1 is not a 3×3 matrix"),
    ],
)
def test_bad_sparse_matrices(terms, message):
    with pytest.raises(InputError, match=message):
        build_pmp([0] * len(terms), [terms])


def test_a_program_survives_the_format():
    pmp, optimum = planted_constant(1, [4, 1, 1, 3, 1], 4)
    write_pmp(pmp, "p.dat-s")
    assert data(read_pmp("p.dat-s")) == data(pmp)
    assert close(-solve("p.dat-s").objective, optimum)
