"""SDP directories and archives."""

import io
import json
import random
import shutil
import struct
import tarfile
import zipfile
from dataclasses import replace
from pathlib import Path

import pytest
from flint import fmpq, fmpq_poly
from old_layouts import archived, as_text, as_version_2_5
from planted import all_close, close, planted, quartic
from sdpb_peer import CASES, needs_cases

from sixpoint.solver import (
    InputError,
    build_pmp,
    check,
    convert_to_sdp,
    read_pmp,
    read_sdp,
    solve,
    write_sdp,
)
from sixpoint.solver.formats.sdp import store
from sixpoint.solver.pmp.program import PolynomialBlock

PLANT = planted(2, [2, 1], 3)
CONSTANT = PolynomialBlock(1, 0, {(0, 0): {0: fmpq_poly([50]), 2: fmpq_poly([1])}})
PMP = replace(PLANT.pmp, blocks=(*PLANT.pmp.blocks, CONSTANT))


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(name="sdp", pmp=PMP, **options):
    write_sdp(pmp, name, **{"precision": 448, "output_format": "json"} | options)
    return Path(name).absolute()


def numbers(path):
    program = read_sdp(path)
    blocks = sorted(program.blocks(range(len(program.sizes)), 384), key=lambda block: block[0])
    return [x for _, samples, _ in blocks for part in samples for x in part.entries()[0]]


FORMS = {
    "binary": lambda sdp: written("bin", output_format="bin"),
    "binary with fewer bits": lambda sdp: written("bin", output_format="bin", precision=320),
    "zip under another name": lambda sdp: written("p.json", output_format="bin", zip=True),
    "2.5": lambda sdp: as_version_2_5(sdp, Path("old")),
    "2.5 as a zip": lambda sdp: archived(as_version_2_5(sdp, Path("old").absolute()), "zip"),
    "text": lambda sdp: as_text(sdp, Path("old"), processes=2),
    "qboot": lambda sdp: as_text(sdp, Path("old"), odd_row=True),
    "text as a tar.gz": lambda sdp: archived(as_text(sdp, Path("old").absolute()), "gztar"),
    "tar": lambda sdp: archived(sdp, "tar"),
    "tar.gz of the folder": lambda sdp: archived(sdp, "gztar", in_folder=True),
    "converted again": lambda sdp: convert_to_sdp(sdp, "again", zip=True) and "again",
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_holds_the_same_program(form):
    sdp = written()
    other = FORMS[form](sdp)
    assert all_close(numbers(other), numbers(sdp), "1e-90")
    assert all_close(solve(other).y, PLANT.y, "1e-20")


def test_the_rows_are_those_of_sdpb():
    """Entries run (0,0), (0,1), (1,1) with the point fastest; B has a minus, and c has none."""
    x = fmpq_poly([0, 1])
    entries = {(0, 0): {0: x + 1}, (0, 1): {1: x}, (1, 1): {0: 5 * x**0, 1: 7 * x**0}}
    sampling = {"sample_points": (fmpq(1), fmpq(4)), "sample_scalings": (fmpq(1), fmpq(9))}
    bases = {"even_basis": (x**0,), "odd_basis": (x**0,)}
    pmp = replace(quartic(), blocks=(PolynomialBlock(2, 1, entries, **sampling, **bases),))
    assert json.loads((written(pmp=pmp) / "block_data_0.json").read_text()) == {
        "bilinear_bases_even": [["1", "3"]],
        "bilinear_bases_odd": [["1", "6"]],
        "c": ["2", "45", "0", "0", "5", "45"],
        "B": [["0"], ["0"], ["-1"], ["-36"], ["-7"], ["-63"]],
    }


def test_the_bytes_of_a_binary_block():
    """Built field by field, with a short mantissa and junk in the limbs that do not count."""

    def number(size, exponent, *limbs):
        return struct.pack("<Biq4Q", 0, size, exponent, *limbs, *[77] * (4 - len(limbs)))

    pmp = build_pmp([0, 1], [[3, fmpq(-1, 2)]])
    sdp = written(pmp=pmp, output_format="bin", precision=128)
    head = struct.pack("<Q22sH8BQ", 22, b"serialization::archive", 17, 4, 8, 4, 8, 1, 0, 0, 0, 128)
    B = struct.pack("<BI3iBI", 0, 0, 1, 1, 1, 0, 1) + number(1, 0, 2**63)
    c = struct.pack("<BIQI", 0, 0, 1, 1) + number(2, 1, 0, 3)
    bases = struct.pack("<3i", 1, 1, 1) + number(1, 1, 1) + struct.pack("<3iB", 0, 1, 1, 1)
    ours, by_hand = (sdp / "block_data_0.bin").read_bytes(), head + B + c + bases
    assert (len(ours), ours[:70], numbers(sdp)) == (len(by_hand), by_hand[:70], [fmpq(1, 2), 3, 1])
    (sdp / "block_data_0.bin").write_bytes(by_hand)
    assert numbers(sdp) == [fmpq(1, 2), 3, 1]


def test_a_block_that_came_from_no_file_still_has_a_path():
    paths = [block["path"] for block in read_sdp(written()).block_info()]
    assert paths == ["block_0", "block_1", "block_2"]


@needs_cases
def test_what_we_write_for_the_toy_is_what_pmp2sdp_writes():
    sample = CASES / "sdp-directories"
    ours = written(pmp=read_pmp(CASES / "toy/input/pmp.json"), precision=664)
    assert all_close(numbers(ours), numbers(sample / "toy/sdp"), "1e-95")
    assert read_sdp(ours).objective == read_sdp(sample / "toy/sdp").objective
    assert read_sdp(ours).normalization == read_sdp(sample / "toy/sdp").normalization
    for mine, theirs in zip(
        *(read_sdp(p).block_info() for p in (ours, sample / "toy/sdp")), strict=True
    ):
        assert mine.keys() == theirs.keys()
        for key in "samplePoints", "sampleScalings", "reducedSampleScalings":
            assert all_close(mine[key], theirs[key], "1e-95")
    assert close(solve(sample / "sdp.zip").dual_objective, "1.84026576313204924668804017173")


def test_sdpbs_strategy_takes_the_same_steps_on_both_forms():
    direct, converted = (solve(p, strategy="sdpb", max_iterations=9) for p in (PMP, written()))
    assert all_close(converted.y, direct.y, "1e-80")


def test_a_checkpoint_belongs_to_its_samples():
    sdp = written()
    solve(sdp, checkpoint_dir="ck", max_iterations=5)
    assert "resuming" in solve(read_sdp(sdp), checkpoint_dir="ck").notes[0]
    written(
        pmp=replace(
            PMP,
            blocks=(*PLANT.pmp.blocks, replace(CONSTANT, entries={(0, 0): {0: fmpq_poly([1])}})),
        )
    )
    assert "another problem" in solve(sdp, checkpoint_dir="ck").notes[0]


def test_zero_rows_unused_variables_and_a_normalization():
    block = replace(quartic().blocks[0], size=2)
    pmp = replace(
        quartic(), objective=(0, fmpq(1), fmpq(0)), blocks=(block,), normalization=(fmpq(2), 0, 0)
    )
    solution = solve(written(pmp=replace(pmp, objective=tuple(map(fmpq, pmp.objective)))))
    assert all_close(solution.z, ["1/2", 1, 0])
    assert len(solution.notes) == 2


def test_only_the_blocks_that_are_asked_for_are_read():
    sdp = written()
    (sdp / "block_data_0.json").write_text("damaged")
    assert [j for j, _, _ in read_sdp(sdp).blocks([1, 2], 128)] == [1, 2]


def test_what_needs_polynomials_says_so(run):
    sdp = written()
    for arguments in ["convert", sdp, "p.json"], ["check", sdp, "--solution=out"]:
        done = run(*arguments)
        assert (done.status, "samples and no polynomials" in done.err) == (2, True)
    with pytest.raises(InputError, match="no polynomials"):
        check(sdp, [0, 0, 0])
    assert "cannot be proved" in solve(sdp, find_dual_feasible=True).diagnosis


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("block_data_1.json", lambda text: text[:-40], "block_data_1.json: line .* cut off"),
        ("block_data_1.json", lambda text: text.replace('"c"', '"d"'), "the key 'c' is missing"),
        ("block_data_1.json", lambda text: text.replace("{", '{"e": 1,'), "unknown key 'e'"),
        ("block_data_1.json", None, "block_data_1.bin is missing"),
        ("block_info_0.json", lambda text: text.replace("2", "1"), "B must be 3×3"),
        ("block_info_0.json", lambda text: text.replace("3", "9" * 9), "num_points must be from"),
        ("control.json", lambda text: text.replace("3", "2"), "but there are more"),
        ("control.json", lambda text: text.replace("3", "9" * 12), "num_blocks must be from 1 to"),
        ("control.json", lambda text: text.replace("3", "999999"), "block_info_3.json is missing"),
        ("control.json", None, "holds no converted program"),
        (
            "objectives.json",
            lambda text: text.replace('"0"', '"x"', 1),
            "objectives.json: constant",
        ),
    ],
)
def test_a_damaged_directory_gets_the_files_name(name, change, message):
    path = written() / name
    text = path.read_text()
    path.unlink()
    if change:
        path.write_text(change(text))
    with pytest.raises(InputError, match=message):
        solve(path.parent)


def test_archives_that_are_too_large_or_cut_off_are_refused(monkeypatch):
    whole = archived(written(), "gztar").read_bytes(), written("z", zip=True).read_bytes()
    for content in whole:
        Path("cut").write_bytes(content[: len(content) // 2])
        with pytest.raises(InputError, match=r"cannot read cut.*cut off"):
            solve("cut")
    claim = tarfile.TarInfo("block_data_0.bin")
    claim.size = 2**39
    Path("huge.tar").write_bytes(claim.tobuf())
    with pytest.raises(InputError, match="an archive may unpack to"):
        solve("huge.tar")
    monkeypatch.setattr(store, "MAX_ARCHIVE_BYTES", 1000)
    with pytest.raises(InputError, match="may unpack to 1000 bytes"):
        solve("z")


@pytest.mark.parametrize("form", ["binary", "text", "2.5", "zip under another name", "tar"])
def test_random_damage_is_read_or_refused(form):
    rng, path, refused = random.Random(form), Path(FORMS[form](written())), 0
    files = sorted(path.iterdir()) if path.is_dir() else [path]
    for _ in range(250):
        file = rng.choice(files)
        whole = file.read_bytes()
        at = rng.randrange(rng.choice([len(whole), min(len(whole), 100)]))
        other = rng.choice([b"", b"\xff" * 4, b"9" * 12, b"-", b"[", rng.randbytes(1), b"\0"])
        file.write_bytes(whole[:at] + other + whole[at + rng.choice([1, len(other), 10**9]) :])
        try:
            numbers(path)
        except InputError as error:
            refused += 1
            assert path.name in str(error)
        file.write_bytes(whole)
    assert refused > 60


def test_a_converter_replaces_a_program_and_deletes_nothing_else():
    sdp = written()
    (sdp / "notes.txt").write_text("mine")
    written(pmp=quartic(), output_format="bin")
    names = {"control.json", "objectives.json", "pmp_info.json", "block_info_0.json", "notes.txt"}
    assert {path.name for path in sdp.iterdir()} == {*names, "block_data_0.bin"}
    with pytest.raises(InputError, match=r"holds notes\.txt"):
        written(zip=True)
    shutil.move(sdp / "notes.txt", "notes")
    assert zipfile.is_zipfile(written(zip=True))
    assert written().is_dir()
    with zipfile.ZipFile("photos.zip", "w") as archive:
        archive.writestr("cat.png", io.BytesIO().getvalue())
    for name in "notes", "photos.zip":
        with pytest.raises(InputError, match="is not a converted program"):
            written(name)
    assert sorted(path.name for path in Path().iterdir()) == ["notes", "photos.zip", "sdp"]
