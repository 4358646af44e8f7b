import errno
import os

import pytest
from flint import fmpq

from sixpoint.solver.errors import InputError
from sixpoint.solver.formats.point_file import DamagedFile, read_points, remove_drafts, write_points
from sixpoint.solver.linalg.kernel import Matrices
from sixpoint.solver.sdp.problem import Point


def point(precision):
    x, y = Matrices.vectors([[fmpq(1, 3), -2], []], precision), Matrices.vectors([[0]], precision)
    X = Matrices.identity([2, 0, 1], precision)
    return Point(x, X * fmpq(1, 7), y, X * 10**300)


def contents(p):
    return [(part.precision, part.shapes, part.entries()) for part in (p.x, p.X, p.y, p.Y)]


def test_points_come_back_exactly(tmp_path):
    points = [point(64), point(400)]
    write_points(tmp_path / "p", {"name": "Λ\n"}, points)
    stored = read_points(tmp_path / "p")
    assert stored.header == {"name": "Λ\n"}
    assert list(map(contents, stored.points)) == list(map(contents, points))


def test_every_cut_and_every_changed_byte_is_noticed(tmp_path):
    path = tmp_path / "p"
    write_points(path, {}, [point(64)])
    data = path.read_bytes()
    for i in range(len(data)):
        for damaged in (data[:i], data[:i] + bytes([data[i] ^ 1]) + data[i + 1 :]):
            path.write_bytes(damaged)
            with pytest.raises(DamagedFile):
                read_points(path)
    path.write_bytes(data.replace(b"version 1", b"version 2"))
    with pytest.raises(InputError, match="upgrade"):
        read_points(path)


def test_a_failed_write_keeps_both_older_files(tmp_path, monkeypatch):
    path, previous = tmp_path / "p", tmp_path / "previous"
    for number in (1, 2):
        write_points(path, {"number": number}, [], previous=previous)

    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        write_points(path, {"number": 3}, [], previous=previous)
    assert [read_points(file).header["number"] for file in (previous, path)] == [1, 2]


def test_only_its_own_drafts_are_removed(tmp_path):
    for name in (".p.12.tmp", ".p.q.12.tmp", "p"):
        (tmp_path / name).touch()
    remove_drafts(tmp_path / "p")
    assert sorted(os.listdir(tmp_path)) == [".p.q.12.tmp", "p"]
