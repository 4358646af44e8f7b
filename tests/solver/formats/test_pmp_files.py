import json
import random
from dataclasses import replace

import pytest
from flint import fmpq, fmpq_poly
from sdpb_peer import CASES, needs_cases, needs_sdpb, solve_with_sdpb

from sixpoint.solver.errors import InputError
from sixpoint.solver.exact import rational
from sixpoint.solver.formats import read_pmp, write_pmp
from sixpoint.solver.formats.expression import parse_polynomial
from sixpoint.solver.formats.matrix_text import read_matrix, read_vector, write_matrix
from sixpoint.solver.machine import available_memory
from sixpoint.solver.pmp.program import (
    PMP,
    PolynomialBlock,
    Prefactor,
    without_normalization,
    z_from_y,
)
from sixpoint.solver.pmp.sampling import sampling

JSON = """{"objective": ["0.5", "-1"],
"PositiveMatrixWithPrefactorArray": [
 {"prefactor": {"constant": "2", "base": "0.25", "poles": ["-1", "-1"]},
  "polynomials": [[[["1", "0", "3"], ["0"]], [["0"], ["0.1", "-7e-3"]]],
                  [[["0"], ["0.1", "-7e-3"]], [["4"], ["0"]]]]}]}
"""
MATHEMATICA = """(* a (* nested *) comment, with SDP[ in it *)
SDP[{0.5, -1}, {}, {PositiveMatrixWithPrefactor[DampedRational[2, {-1, -1}, 1/4, x],
  {{{1 + 3*x^2, 0}, {0, 0.1 - 7*^-3*x}},
   {{0, 0.1`20. - 0.0\\
07 x}, {4, 0}}}]}];
"""
ZERO = "<polynomial><coeff>0</coeff></polynomial>"
MIXED = f"{ZERO}<polynomial><coeff>0.1</coeff><coeff>-7e-3</coeff></polynomial>"
XML = f"""<?xml version="1.0"?>
<sdp><objective><elt>0.5</elt><elt>-1</elt></objective><!-- {ZERO} -->
<polynomialVectorMatrices><polynomialVectorMatrix><rows>2</rows><cols>2</cols><elements>
<polynomialVector><polynomial><coeff>1</coeff><coeff>0</coeff><coeff> 3 </coeff></polynomial>
{ZERO}
</polynomialVector>
<polynomialVector>{MIXED}</polynomialVector><polynomialVector>{MIXED}</polynomialVector>
<polynomialVector><polynomial id="a"><coeff>4</coeff></polynomial>{ZERO}</polynomialVector>
</elements><samplePoints><elt>1</elt><elt>2</elt><elt>3</elt></samplePoints>
<sampleScalings><elt>1</elt><elt>1</elt><elt>1</elt></sampleScalings>
<bilinearBasis><polynomial><coeff>1</coeff></polynomial>
<polynomial><coeff>0</coeff><coeff>1</coeff></polynomial></bilinearBasis>
</polynomialVectorMatrix></polynomialVectorMatrices></sdp>
"""
TEXTS = {"json": JSON, "m": MATHEMATICA, "xml": XML}
ENTRIES = {
    (0, 0): {0: fmpq_poly([1, 0, 3])},
    (0, 1): {1: fmpq_poly([100, -7], 1000)},
    (1, 1): {0: fmpq_poly([4])},
}
PREFACTOR = Prefactor(fmpq(2), fmpq(1, 4), (fmpq(-1), fmpq(-1)))


@pytest.fixture
def read(tmp_path):
    def read_text(kind, text, encoding="utf-8", **options):
        path = tmp_path / f"my problem v1.2.{kind}"
        path.write_bytes(text.encode(encoding))
        return read_pmp(path, **options)

    return read_text


def with_fields(**fields):
    content = json.loads(JSON)
    content["PositiveMatrixWithPrefactorArray"][0].update(fields)
    return json.dumps(content)


@pytest.mark.parametrize("kind", TEXTS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_every_format_and_encoding_gives_the_same_program(read, kind, encoding, newline):
    pmp = read(kind, ("\n" + TEXTS[kind]).replace("\n", newline), encoding)
    (block,) = pmp.blocks
    assert (pmp.objective, pmp.normalization) == ((fmpq(1, 2), -1), None)
    assert (block.size, block.degree, block.entries) == (2, 2, ENTRIES)
    assert block.prefactor == (None if kind == "xml" else PREFACTOR)


def test_bare_json_numbers_are_read_from_their_text(read):
    long = "0.1" + "0" * 5000 + "1"
    pmp = read("json", JSON.replace('"0.1"', "0.1").replace('"4"', "4").replace('"0.5"', long))
    assert pmp.blocks[0].entries == ENTRIES
    assert pmp.objective[0] == fmpq(1, 10) + fmpq(1, 10**5002)


def test_inf_is_the_largest_double_with_a_note(read, caplog):
    assert float(read("json", JSON.replace("0.5", "-inf")).objective[0]) == -1.7976931348623157e308
    assert "inf" in caplog.text


def test_trailing_zeros_count_towards_the_degree(read):
    assert read("json", JSON.replace('["4"]', '["4", "0", "0", "0"]')).blocks[0].degree == 3
    assert read("m", MATHEMATICA.replace("{4, 0}", "{4, 0``19.2*x^5}")).blocks[0].degree == 5
    padded = XML.replace(f"{ZERO}\n", ZERO.replace("<coeff>0</coeff>", "<coeff>0</coeff>" * 4))
    with pytest.raises(InputError, match="samplePoints has 3 values, but this block needs 4"):
        read("xml", padded)


def test_json_sampling_fields(read):
    text = with_fields(
        bilinearBasis=[["1"], ["0", "1"]], bilinearBasis_1=[["5"]], samplePoints=["1", "2", "3"]
    )
    sampled = sampling(read("json", text).blocks[0], 64)
    assert sampled.points == (1, 2, 3)
    assert sampled.scalings[0] == fmpq(1, 8)
    assert (sampled.even_basis[1], sampled.odd_basis) == (fmpq_poly([0, 1]), (fmpq_poly([5]),))


@pytest.mark.parametrize(("own", "given", "kept"), [(1, None, 1), (-1, 1, 1), (1, 0, 0), (0, 1, 0)])
def test_the_smaller_limit_on_poles_holds(read, own, given, kept):
    pmp = read("json", with_fields(maxNumPoles=own), max_num_poles=given)
    assert len(sampling(pmp.blocks[0], 64).points) == 1 + kept


@pytest.mark.parametrize(
    ("text", "coefficients"),
    [
        ("-x", "0 -1"),
        ("2 x", "0 2"),
        ("x + x", "0 2"),
        ("x/5", "0 1/5"),
        ("1e-5", "1e-5"),
        ("1e-5*x - 2", "-2 1e-5"),
        ("3.*^-5 x^2", "0 0 3e-5"),
        ("1.5`200.3*^2 - 2.`*x", "150 -2"),
        ("0``-3.5 + 1`-x", "1 -1"),
        ("-x^2 + (3*x)/4 - 1/2 x", "0 1/4 -1"),
        ("2(x - 1)**2 * 10^-1", "0.2 -0.4 0.2"),
        ("x^1 - -x^0", "1 1"),
    ],
)
def test_polynomials_mean_what_mathematica_means(text, coefficients):
    assert parse_polynomial(text)[0] == fmpq_poly([rational(c) for c in coefficients.split()])


def test_random_expressions_agree_with_direct_arithmetic():
    generator = random.Random(3)

    def expression(depth):
        if depth == 0:
            n = generator.randrange(1, 9)
            return generator.choice([(f"{n}.", fmpq_poly([n])), ("x", fmpq_poly([0, 1]))])
        (a, p), (b, q) = expression(depth - 1), expression(generator.randrange(depth))
        forms = [(f"{a} + {b}", p + q), (f"{a} - ({b})", p - q), (f"({a}) ({b})", p * q)]
        return generator.choice([*forms, (f"-({a})^2/3", -(p**2) / 3)])

    for _ in range(300):
        text, value = expression(4)
        assert parse_polynomial(text)[0] == value


@pytest.mark.parametrize(
    ("kind", "old", "new", "message"),
    [
        ("json", '"4"', '"nan"', r"block 0: entry \(1,1\), polynomial 0: coefficient 0: 'nan'"),
        ("json", '"4"', "NaN", r"entry \(1,1\).*'NaN'"),
        ("json", '"4"', '""', r"entry \(1,1\).*'' is not a number"),
        ("json", '"4"', '"1+2I"', r"entry \(1,1\).*not a number"),
        ("json", '"4"', "null", r"entry \(1,1\).*found null"),
        ("json", '"4"', "", r"entry \(1,1\).*no coefficients"),
        ("json", '"4"', '"4",', r"block 0: entry \(1,1\): line 5"),
        ("json", '"4"', '"1e999999"', "exponent"),
        ("json", '"4"', ",".join(['"1"'] * 2002), "limit is 2000"),
        ("json", '"4"', "[" * 100_000, "nested"),
        ("json", '["4"], ', "", r"entry \(1,1\) has 1 polynomials"),
        ("json", ', [["4"], ["0"]]', "", "row 1 has 1 entries"),
        ("json", '"-7e-3"]]]', '"7e-3"]]]', r"\(0,1\) and \(1,0\) differ in polynomial 1"),
        ("json", '"0.5", ', "", "block 0: each entry has 2 polynomials"),
        ("json", '"base": "0.25", ', "", "block 0: prefactor: the key 'base' is missing"),
        ("json", '"poles"', '"base": "1", "poles"', "'base' is given twice"),
        ("json", '"prefactor"', '"preFactor"', "unknown key 'preFactor'"),
        ("json", '"prefactor"', '"maxNumPoles": 1.5, "prefactor"', "whole number"),
        ("json", '["-1", "-1"]', '["2"]', "block 0: the prefactor has a pole at x = 2"),
        ("json", '{"obj', '{"normalization": ["1"], "obj', "normalization has 1 values"),
        ("json", '{"obj', '{"normalization": [0, 0], "obj', "normalization is zero"),
        ("json", '"objective"', '"normalization"', "no objective"),
        ("m", "{4,", "{Indeterminate,", r"block 0: entry \(1,1\), polynomial 0: 'Indeterminate'"),
        ("m", "{4,", "{4 + 2*I,", r"entry \(1,1\).*'I' is neither"),
        ("m", "{4,", "{Complex[1, 2],", r"entry \(1,1\).*Complex"),
        ("m", "{4,", "{Sqrt[2]*x,", r"entry \(1,1\).*Sqrt"),
        ("m", "{4,", "{,", r"entry \(1,1\).*empty"),
        ("m", "{4,", "{1.5 3,", "operator is missing"),
        ("m", "{4,", "{1/x,", "can divide"),
        ("m", "{4,", "{1/0,", "can divide"),
        ("m", "{4,", "{x^-1,", "negative power"),
        ("m", "{4,", "{x^0.5,", "whole number"),
        ("m", "{4,", "{x^3000,", "limit"),
        ("m", "{4,", "{9^999999999,", "too large"),
        ("m", "{4,", "{" + "(" * 9999 + ",", "nested"),
        ("m", "{4,", "{" * 9999, "nested"),
        ("m", "1/4, x", "1/E, x", "DampedRational: base: 'E'"),
        ("m", "1/4, x", "1/4, y", "must end in x"),
        ("m", "];", "]; SDP[]", "after SDP"),
        ("xml", ">4<", ">nan<", r"block 0: entry \(1,1\), polynomial 0.*'nan'"),
        ("xml", ">4<", "><", r"entry \(1,1\).*not a number"),
        ("xml", ">4<", "><re>4</re><", r"entry \(1,1\): unexpected <re> inside <coeff> \(line 8\)"),
        ("xml", ">4<", f">4{ZERO}<", "unexpected <polynomial> inside <coeff>"),
        ("xml", "<coeff>4</coeff>", "4", "unexpected '4' inside <polynomial>"),
        ("xml", ">4<", ">&four;<", "undefined entity"),
        ("xml", "<sdp>", '<!DOCTYPE sdp [<!ENTITY a "4">]><sdp>', "entities"),
        ("xml", "<sdp>", '<!DOCTYPE sdp SYSTEM "absent.dtd"><sdp>', "entities"),
        ("xml", "<rows>2", "<rows>3", "not square"),
        ("xml", "<rows>2</rows>", "", "<rows> is missing"),
        ("xml", "<rows>2</rows>", "<rows>2</rows>" * 2, "twice"),
        ("xml", "<elt>3</elt>", "", "samplePoints has 2 values"),
    ],
    ids=lambda value: value[:20],
)
def test_a_fault_is_named_with_its_place(read, kind, old, new, message):
    assert old in TEXTS[kind]
    with pytest.raises(InputError, match=rf"my problem v1\.2\.{kind}: .*{message}"):
        read(kind, TEXTS[kind].replace(old, new, 1))


@pytest.mark.parametrize(("kind", "last"), [("json", '"4'), ("m", "{4"), ("xml", ">4")])
def test_a_file_cut_off_anywhere_is_refused(read, kind, last):
    text = TEXTS[kind].rstrip(";\n")
    for length in range(len(text)):
        with pytest.raises(InputError):
            read(kind, text[:length])
    with pytest.raises(InputError, match=r"block 0: entry \(1,1\): .*cut off"):
        read(kind, text[: text.index(last) + 2])


@pytest.mark.parametrize("kind", TEXTS)
def test_damage_gives_a_program_or_a_message_but_no_crash(read, kind):
    generator, text, refused = random.Random(kind), TEXTS[kind], 0
    for _ in range(500):
        start, source = generator.randrange(len(text)), generator.randrange(len(text))
        patch = text[source : source + generator.randrange(4)]
        try:
            read(kind, text[:start] + patch + text[start + generator.randrange(4) :])
        except InputError:
            refused += 1
    assert 100 < refused < 500


def test_lists_nest_and_mix_formats(tmp_path):
    (tmp_path / "sub dir").mkdir()
    (tmp_path / "a.m").write_text(MATHEMATICA)
    (tmp_path / "sub dir/b.xml").write_text(XML)
    (tmp_path / "n.json").write_text('{"normalization": ["1", "2"]}')
    (tmp_path / "sub dir/inner.nsv").write_bytes(b"b.xml\0\0../a.m\0\n")
    (tmp_path / "all.nsv").write_bytes(b"sub dir/inner.nsv\r\nn.json\r\n")
    pmp = read_pmp(tmp_path / "a.m", tmp_path / "all.nsv")
    assert [block.source.rsplit("/")[-1] for block in pmp.blocks] == ["a.m", "b.xml", "a.m"]
    assert pmp.normalization == (1, 2)
    (tmp_path / "n.json").write_text('{"objective": ["1", "2"]}')
    with pytest.raises(InputError, match=r"n\.json: its objective differs from that of .*b\.xml"):
        read_pmp(tmp_path / "all.nsv")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"a.nsv", "includes itself"),
        (b"back.nsv\0", "includes itself"),
        (b"gone.json\0", r"a\.nsv: cannot read .*gone\.json"),
        (b"notes.txt", "must end in"),
        (b"\0", "names no file"),
        (b"empty.json", "no objective, normalization or block"),
    ],
)
def test_bad_lists(tmp_path, content, message):
    (tmp_path / "a.nsv").write_bytes(content)
    (tmp_path / "back.nsv").write_bytes(b"./a.nsv")
    (tmp_path / "empty.json").write_text("{}")
    with pytest.raises(InputError, match=message):
        read_pmp(tmp_path / "a.nsv")


def test_a_file_beyond_the_memory_is_refused_unread(tmp_path):
    with open(tmp_path / "big.json", "wb") as stream:
        stream.truncate(available_memory())
    with pytest.raises(InputError, match=r"needs about .* GB of memory"):
        read_pmp(tmp_path / "big.json")


def random_pmp(generator, width=5):
    def number():
        return fmpq(generator.randrange(-99, 100), 10 ** generator.randrange(30))

    def block(size, degree):
        entries = {
            (r, c): {
                i: fmpq_poly([number() for _ in range(generator.randrange(degree + 1))] + [1])
                for i in generator.sample(range(width), 2)
            }
            for c in range(size)
            for r in range(c + 1)
            if generator.random() < 0.7
        }
        return PolynomialBlock(size, degree, entries, generator.choice([None, PREFACTOR]))

    blocks = tuple(block(generator.randrange(1, 4), generator.randrange(5)) for _ in range(3))
    objective, normalization = (tuple(number() for _ in range(width)) for _ in range(2))
    return PMP(objective, blocks, normalization)


@pytest.mark.parametrize("seed", range(10))
def test_written_files_read_back(tmp_path, seed):
    pmp = random_pmp(random.Random(seed))
    write_pmp(pmp, tmp_path / "a.json")
    again = read_pmp(tmp_path / "a.json")
    assert replace(again, blocks=tuple(replace(b, source="") for b in again.blocks)) == pmp
    write_pmp(replace(pmp, normalization=None), tmp_path / "a.xml")
    for block, copy in zip(pmp.blocks, read_pmp(tmp_path / "a.xml").blocks, strict=True):
        assert (copy.size, copy.degree, copy.entries) == (block.size, block.degree, block.entries)


@pytest.mark.parametrize("seed", range(10))
def test_eliminating_the_normalization_keeps_every_value(seed):
    generator = random.Random(seed)
    pmp = random_pmp(generator)
    y = [fmpq(generator.randrange(-9, 9), 7) for _ in range(4)]
    z, reduced = z_from_y(pmp, y), without_normalization(pmp)

    def values(program, point):
        entries = [entry for block in program.blocks for entry in block.entries.values()]
        forms = [dict(enumerate(program.objective)), *entries]
        return [sum(point[i] * term for i, term in form.items()) for form in forms]

    assert sum(n * v for n, v in zip(pmp.normalization, z, strict=True)) == 1
    assert values(pmp, z) == values(reduced, [1, *y])


def test_the_first_of_the_largest_entries_of_the_normalization_is_eliminated():
    pmp = PMP((fmpq(0),) * 3, (), (fmpq(1), fmpq(-2), fmpq(2)))
    assert z_from_y(pmp, [fmpq(3), fmpq(5)]) == (3, 6, 5)


def scalar(constant, slope, **fields):
    entry = {0: fmpq_poly(constant), 1: fmpq_poly(slope)}
    return PolynomialBlock(1, max(len(constant), len(slope)) - 1, {(0, 0): entry}, **fields)


@needs_sdpb
@pytest.mark.parametrize(
    ("blocks", "optimum"),
    [
        ([scalar([3], [-1])], 3),
        ([scalar([2, 1], [-1])], 2),
        ([scalar([3], [-1]), scalar([4, -3, 0, 1], [-1])], 2),
        # (x + 1)·(x² − 2x + 3 − y), where dropping one pole at −1 is exact.
        ([scalar([3, 1, -1, 1], [-1, -1], prefactor=PREFACTOR, max_num_poles=1)], 2),
    ],
)
def test_sdpb_solves_the_written_xml(tmp_path, blocks, optimum):
    pmp = PMP((fmpq(0), fmpq(1)), tuple(blocks), (fmpq(1), fmpq(2)))
    result = solve_with_sdpb(pmp, tmp_path)
    assert abs(result.objective - fmpq(optimum, 1 + 2 * optimum)) < fmpq(1, 10**28)
    assert abs(z_from_y(pmp, result.y)[1] - result.objective) < fmpq(1, 10**28)


@needs_cases
def test_default_sampling_matches_the_values_that_sdpb_wrote():
    given, default = (
        sampling(read_pmp(CASES / "toy/input" / name).blocks[0], 664)
        for name in ("pmp-all-sampling-fields.json", "pmp-no-optional-fields.json")
    )

    def flat(s):
        return [
            *s.points,
            *s.scalings,
            *(c for q in s.even_basis + s.odd_basis for c in q.coeffs()),
        ]

    assert max(abs(a - b) for a, b in zip(flat(given), flat(default), strict=True)) < fmpq(
        1, 2**300
    )


def test_convert_command(run, tmp_path):
    source, target = tmp_path / "in.m", tmp_path / "out.json"
    source.write_text(MATHEMATICA)
    result = run("convert", source, target, "--maxNumPoles", 1, "--json")
    assert (result.status, json.loads(result.out)["blocks"]) == (0, 1)
    (block,) = read_pmp(target).blocks
    assert (block.entries, block.reduced_prefactor.poles) == (ENTRIES, (-1,))
    before = target.read_bytes()
    source.write_text(MATHEMATICA[:-20])
    for arguments, message in [
        ((source, target), "cut off"),
        ((target, target), "also an input"),
        ((target, tmp_path / "out.m"), "must end in .json or .xml"),
        ((target, tmp_path / "out.xml", "--precision", 0), "precision"),
    ]:
        result = run("convert", *arguments)
        assert (result.status, result.err.count("\n")) == (2, 1)
        assert message in result.err
    assert target.read_bytes() == before


def test_matrix_files(tmp_path):
    path, rows = tmp_path / "X.txt", [[fmpq(1, 8), fmpq(0)], [fmpq(-3), fmpq(7, 10**40)]]
    write_matrix(path, rows, 128)
    text = path.read_text()
    assert text.split("\n")[:3] == ["2 2", "0.125 0", "-3 7e-40"]
    assert read_matrix(path) == rows
    with pytest.raises(InputError, match="needs 4×1"):
        read_vector(path, 4)
    for length in range(len(text.rstrip()) + 1):
        path.write_text(text[:length])
        with pytest.raises(InputError, match=r"X\.txt"):
            read_matrix(path)
