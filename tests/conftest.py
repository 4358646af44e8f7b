import signal
from types import SimpleNamespace

import pytest

# A background job starts with Ctrl-C ignored, and so would the commands that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def run(capsys):
    """Run the command line in this process; gives .status, .out and .err."""
    from sixpoint.cli import main

    def run_command(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=stop.value.code, out=out, err=err)

    return run_command


@pytest.fixture(autouse=True, scope="session")
def private_flow_cache(tmp_path_factory):
    """One cache for all tests, outside the user's directory."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SIXPOINT_CACHE", str(tmp_path_factory.mktemp("flow-cache")))
        yield
