import pytest
from ranks import PLANT

from sixpoint.solver.formats import write_pmp


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_pmp(PLANT.pmp, "p.json")
