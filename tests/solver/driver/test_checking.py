"""`check`, from Python and as a command, on each kind of solution file."""

import json
import pickle
from fractions import Fraction

import pytest
from planted import X, quartic
from sdpb_peer import CASES, needs_cases, needs_sdpb, solve_with_sdpb

from sixpoint.solver import InputError, build_pmp, check, solve, write_pmp


def test_the_edge_is_exact():
    assert check(quartic(), [2]).valid
    result = check(quartic(), [2 + Fraction(1, 10**300)])
    assert not result
    assert (result.block, result.x) == (0, 1)
    assert pickle.loads(pickle.dumps(result)) == result


def test_the_normalization_holds_exactly(tmp_path):
    # z = (y, (1 − y)/3), which is feasible from y = 1/7 = 0.142857… up.
    pmp = build_pmp([0, 1], [[1 + X**4, -(X**2)]], normalization=[1, 3])
    assert check(pmp, ["1/7"]).objective == Fraction(2, 7)
    for first, valid in (("0.142858", True), ("0.142857", False)):
        (tmp_path / "z.txt").write_text(f"2 1\n{first}\n0.2857\n")
        assert check(pmp, tmp_path).valid == valid


def test_every_output_of_solve(tmp_path):
    out, file = tmp_path / "out", tmp_path / "quartic.out"
    solution = solve(quartic(), out_dir=out, out_file=file, threads=1)
    for given in (solution, solution.y, out, str(out / "y.txt"), out / "out.txt", file):
        result = check(quartic(), given)
        assert result.valid
        assert 0 < 2 - result.objective < 1e-29
        assert not check(quartic("0.99999999999999999999"), given).valid


@needs_sdpb
def test_the_out_file_of_sdpb(tmp_path):
    solve_with_sdpb(quartic(), tmp_path)
    assert check(tmp_path / "peer.xml", tmp_path / "peer.out").valid
    assert not check(quartic("0.99999999999999999999"), tmp_path / "peer.out").valid


@needs_cases
@pytest.mark.parametrize(
    ("case", "valid"), [("singlet-optimum", True), ("singlet-primal-jump", False)]
)
def test_sdpbs_published_solutions(case, valid):
    assert check(CASES / case / "input/pmp.nsv", CASES / case / "expected").valid == valid


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("y = {1, 2};\n", "y has 2 values, but this problem needs 1"),
        ("y = {1.5", "cut off"),
        ("y = {nan};\n", r"y\[0\]: 'nan' is not a number"),
        ("dualityGap = 0;\n", "has no line 'y = "),
        ("y = {1};\ny = {3};\n", "more than one"),
        ("", "the first line"),
    ],
)
def test_bad_out_files(tmp_path, text, message):
    (tmp_path / "bad.out").write_text(text)
    with pytest.raises(InputError, match=f"bad.out.*{message}"):
        check(quartic(), tmp_path / "bad.out")


def test_bad_arguments(tmp_path):
    for solution, message in (
        ([1, 2], "y has 2 values"),
        (None, "must be a Solution"),
        (tmp_path, "no y.txt"),
        (tmp_path / "absent", "no such directory"),
    ):
        with pytest.raises(InputError, match=message):
            check(quartic(), solution)


def test_command(run, tmp_path):
    source = tmp_path / "pmp.json"
    write_pmp(build_pmp([0, 1], [[1, 0], [(X**2 - 2) ** 2, -1]]), source)
    command = ("check", source, "--solution", tmp_path)
    assert run(*command).status == 2

    (tmp_path / "y.txt").write_text("1 1\n0\n")
    result = run(*command)
    assert (result.status, result.out.splitlines()[0]) == (0, "valid")
    assert json.loads(run(*command, "--json").out)["valid"] is True

    (tmp_path / "y.txt").write_text("1 1\n1e-100\n")
    result = run(*command, "--json")
    record = json.loads(result.out)
    assert (result.status, record["valid"], record["block"]) == (1, False, 1)
    assert (Fraction(record["x"]) ** 2 - 2) ** 2 < Fraction(1, 10**100)
    assert (
        f"Block 1 ({source}) has a negative eigenvalue at x = {record['x']}." in run(*command).out
    )
