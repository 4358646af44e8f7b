"""The kernel's readers of text against the exact ones."""

import json
import random
from itertools import chain
from pathlib import Path

import pytest
from planted import close
from programs import sphere_packing

from sixpoint.solver import InputError, check, read_pmp, solve, write_pmp
from sixpoint.solver.driver.sources import source_of
from sixpoint.solver.exact import dyadic, rational
from sixpoint.solver.formats import json_scanner
from sixpoint.solver.linalg.decimals import plain_decimals
from sixpoint.solver.parallel.team import Team
from sixpoint.solver.pmp.fingerprint import fingerprint
from sixpoint.solver.pmp.unparsed import Unparsed


@pytest.fixture(autouse=True)
def every_block_is_large(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(json_scanner, "_LEAST_BYTES", 0)


def random_decimal(rng):
    def digits():
        return "".join(rng.choices("0123456789", k=rng.choice([1, 2, 7, 8, 16, 17, 40, 150])))

    if rng.random() < 0.3:  # These have many factors 2 or 5, which shorten the denominator.
        mantissa = rng.choice([0, 1, -3]) * rng.choice([2, 5]) ** rng.randrange(99)
        return f"{mantissa}e-{rng.randrange(99)}"
    power = rng.choice(["", "", f"e{rng.randint(-400, 400)}", f"E+0{rng.randrange(30)}"])
    return rng.choice(["", "-"]) + digits() + rng.choice(["", ".", "." + digits()]) + power


def random_program(rng, normalised):
    def polynomial(degree):
        return ["0"] if rng.random() < 0.3 else [random_decimal(rng) for _ in range(degree + 1)]

    blocks = []
    for size, degree in (1, 18), (3, 2), (2, 0):
        rows = range(size)
        lower = [[[polynomial(degree) for _ in range(9)] for _ in rows] for _ in rows]
        blocks.append({"polynomials": [[lower[max(r, c)][min(r, c)] for c in rows] for r in rows]})
    numbers = [str(rng.randint(-2, 3)) for _ in range(8)] + ["1"]
    head = {"objective": numbers} | ({"normalization": numbers} if normalised else {})
    return head | {"PositiveMatrixWithPrefactorArray": blocks}


def saved(program, **style):
    Path("p.json").write_text(json.dumps(program, **style))
    return "p.json"


@pytest.mark.parametrize("bits", [64, 448, 2048])
def test_decimals_are_right_to_the_last_bit(bits):
    rng = random.Random(bits)
    texts = [random_decimal(rng) for _ in range(500)]
    (values,) = plain_decimals(texts, (500, 1), bits).entries()
    for text, value in zip(texts, values, strict=True):
        assert abs(value - rational(text)) <= abs(rational(text)) * dyadic(1, -bits)
    exact = ["0.5", "-3", "1e20", "0.0009765625", "-0.0", "375e-3"]
    assert plain_decimals(exact, (2, 3), bits).entries() == [list(map(rational, exact))]


@pytest.mark.parametrize(
    "text", ["", "-", ".5", "1e", "1e12345", "1/2", "1 ", "12345678:", "٣", 5, None]
)
def test_other_text_is_left_to_the_exact_reader(text):
    assert plain_decimals(["1", text], (2, 1), 64) is None


@pytest.mark.parametrize("seed", range(6))
def test_both_readers_give_one_program(seed):
    path = saved(random_program(random.Random(seed), seed % 2), indent=[None, 1][seed % 3 % 2])
    lazy, exact = source_of(path), source_of(read_pmp(path))
    assert all(isinstance(block.entries, Unparsed) for block in lazy.pmp.blocks)
    ours, theirs = (source.share(256, True, Team()) for source in (lazy, exact))
    assert lazy.fingerprint() == fingerprint(exact.pmp)
    assert (ours.layouts, ours.sdp.columns) == (theirs.layouts, theirs.sdp.columns)
    for a, b in (ours.sdp.B, theirs.sdp.B), (ours.sdp.c, theirs.sdp.c):
        pairs = zip(chain(*a.entries()), chain(*b.entries()), strict=True)
        assert all(abs(u - v) <= abs(v) * dyadic(1, -250) for u, v in pairs)
    assert lazy.pmp == exact.pmp


def test_a_normalization_that_cancels_is_applied_exactly():
    block = {"polynomials": [[[["0.7", "1"], ["0.3", "2"], ["0.1", "0"]]]]}
    n = ["7", "3", "1"]
    path = saved({"objective": n, "normalization": n, "PositiveMatrixWithPrefactorArray": [block]})
    ours, theirs = (source_of(p).share(256, True, Team()).sdp for p in (path, read_pmp(path)))
    assert (ours.B - theirs.B).max_abs() < dyadic(1, -250)
    block["polynomials"] = [[[["0.7", "0.07"], ["0.3", "0.03"], ["0.1", "0.01"]]]]
    path = saved({"objective": n, "normalization": n, "PositiveMatrixWithPrefactorArray": [block]})
    assert source_of(path).share(256, True, Team()).sdp.columns == [[]]


@pytest.mark.parametrize("seed", range(3))
def test_damage_gets_the_same_answer_from_both(seed):
    def outcome(read):
        try:
            return read("p.json")
        except InputError as error:
            return str(error)

    rng = random.Random(seed)
    entry = [["1.5", "-2e1"], ["0"]]
    matrix = [[entry, [["0"], ["3"]]], [[["0"], ["3"]], entry]]
    blocks = [{"polynomials": matrix}, {"polynomials": [[entry]]}]
    text = json.dumps({"objective": ["0", "1"], "PositiveMatrixWithPrefactorArray": blocks})
    pieces = ["", "[", "]", ",", '"', "7", " ", ".", "e", ', ["1"]', ', [["1"], ["2"]]', '"0", ']
    for _ in range(200):
        at = rng.randrange(50, len(text))
        Path("p.json").write_text(
            text[:at] + rng.choice(pieces) + text[at + rng.choice([0, 1, 18]) :]
        )
        assert outcome(lambda path: source_of(path).pmp) == outcome(read_pmp)


def test_solving_and_checking_need_the_file_only_at_first():
    pmp = sphere_packing(8, 18, 2)
    write_pmp(pmp, "p.json")
    solution = solve("p.json", threads=1)
    assert close(solution.objective, solve(pmp, threads=1).objective)
    assert check("p.json", solution).valid == check(read_pmp("p.json"), solution).valid
    gone = solve("p.json", find_dual_feasible=True, log=lambda _: Path("p.json").unlink(True))
    assert gone.proved


def test_a_file_that_changes_under_the_reader_is_refused():
    program = random_program(random.Random(0), False)
    source = source_of(saved(program))
    saved(program, indent=1)
    with pytest.raises(InputError, match="has changed"):
        source.share(256, True, Team())
