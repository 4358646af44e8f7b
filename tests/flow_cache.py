"""A fixture that keeps the flow's cache out of the user's directory, and shared among the tests."""

import pytest


@pytest.fixture(autouse=True)
def shared_flow_cache(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("SIXPOINT_CACHE", str(tmp_path_factory.getbasetemp() / "flow-cache"))
