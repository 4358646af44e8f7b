"""The guide's examples run, and print what it says.

In a `console` block, each line after a command is the start of a line of its output. A `text`
block after a `python` block is that block's whole output. A `csv` block is a file, named before it.
"""

import re
import shlex
from pathlib import Path

import pytest
from places import CHECKOUT

PAGES = sorted((CHECKOUT / "docs" / "guide").glob("*.md"))
QUICK = ("bound-the-gap", "solve-a-program")
EXAMPLE = re.compile(
    r"(?:`(?P<file>[\w.]+)`:\s*)?```(?P<kind>console|python|csv)\n(?P<body>.*?)```"
    r"(?:\s*```text\n(?P<output>.*?)```)?",
    re.DOTALL,
)


def check_commands(body, run):
    for example in re.split(r"^\$ ", body.replace("\\\n", " "), flags=re.MULTILINE)[1:]:
        command, *expected = example.splitlines()
        program, *arguments = shlex.split(command)
        assert program == "sixpoint"
        result = run(*arguments)
        assert result.status == 0, (command, result.err)
        lines = result.out.splitlines()
        for start in expected:
            assert any(line.startswith(start) for line in lines), (command, start, result.out)


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.stem, marks=[] if page.stem in QUICK else pytest.mark.slow)
        for page in PAGES
        if EXAMPLE.search(page.read_text(encoding="utf-8"))
    ],
)
def test_examples(page, run, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in EXAMPLE.finditer(page.read_text(encoding="utf-8")):
        if example["kind"] == "csv":
            Path(example["file"]).write_text(example["body"], encoding="utf-8")
        elif example["kind"] == "console":
            check_commands(example["body"], run)
        else:
            exec(example["body"], names)
            assert capsys.readouterr().out == (example["output"] or "")
