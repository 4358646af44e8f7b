"""The manual quotes what the program prints, and its mathematics survives Markdown.

After a change to an output, `python tests/support/manual.py` rewrites the pages.
"""

import re
import shlex
from fractions import Fraction

import click
import manual
import pytest
from markdown_it import MarkdownIt
from places import CHECKOUT

import sixpoint
from sixpoint.cli import cli

QUICK = ("README", "tutorial", "bound-the-gap", "solve-a-program")


def name(page):
    return str(page.relative_to(CHECKOUT))


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=name(page), marks=[] if page.stem in QUICK else pytest.mark.slow)
        for page in manual.PAGES
        if manual.has_examples(page)
    ],
)
def test_examples_print_what_is_quoted(page, tmp_path):
    assert manual.as_printed(page, tmp_path) == manual.read(page)


def test_the_notebook_is_made_from_the_tutorial():
    assert manual.read(manual.NOTEBOOK) == manual.notebook()


@pytest.mark.slow
def test_the_notebook_runs_in_jupyter(tmp_path):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    stored, run = (nbformat.read(manual.NOTEBOOK, as_version=4) for _ in range(2))
    nbformat.validate(stored)
    nbclient.execute(run, cwd=tmp_path)

    def printed(cell):
        return "".join(output.get("text", "") for output in cell.get("outputs", []))

    assert list(map(printed, run.cells)) == list(map(printed, stored.cells))
    shown = [output.get("data", {}) for cell in run.cells for output in cell.get("outputs", [])]
    assert any("image/png" in data for data in shown)


def test_the_advice_on_methods_follows_from_the_stored_scans():
    bounds = {
        (method, row["Lambda"], row["h"]): row["bound"]
        for method in ("banded", "sos")
        for row in sixpoint.read_scan(CHECKOUT / "data" / f"gap_{method}.csv").rows
    }
    for h in {h for *_, h in bounds}:
        assert bounds["sos", 5, h] < bounds["banded", 4, h] <= bounds["sos", 4, h]

    page = manual.read(manual.DOCS / "guide" / "bound-the-gap.md")
    columns = [Fraction(h) for h in re.findall(r"\| \$h = ([\d.]+)\$", page)]
    rows = re.findall(r"^\| `(\w+)` \| (\d+) \| (.*) \|$", page, re.MULTILINE)
    assert rows
    for method, order, cells in rows:
        for h, cell in zip(columns, cells.split(" | "), strict=True):
            assert 0 <= Fraction(cell) - bounds[method, int(order), h] / h < Fraction(1, 1000)


def test_the_citation_file_has_this_version():
    assert f"\nversion: {sixpoint.__version__}\n" in manual.read(CHECKOUT / "CITATION.cff")


@pytest.mark.parametrize("page", manual.PAGES, ids=name)
def test_commands_that_are_not_run_have_known_options(page):
    for block in manual.BLOCK.finditer(manual.read(page)):
        lines = block["body"].replace("\\\n", " ") if block["kind"] == "sh" else ""
        for line in re.findall(r"(?:^| )sixpoint ([^&|\n]*)", lines, re.MULTILINE):
            command, words = cli, shlex.split(line, comments=True)
            while hasattr(command, "get_command"):
                command = command.get_command(None, words.pop(0))
                assert command, line
            options = command.get_params(click.Context(command))
            known = {flag for option in options for flag in option.opts}
            used = {word.partition("=")[0] for word in words if word.startswith("--")}
            assert used <= known, line


@pytest.mark.parametrize("page", manual.PAGES, ids=name)
def test_github_can_typeset_the_mathematics(page):
    """GitHub parses the Markdown first, and looks for formulas in what is left."""
    parser = MarkdownIt("commonmark").enable("table")
    for token in parser.parse(manual.read(page)):
        assert r"\operatorname" not in token.content, "GitHub refuses it; write \\mathrm"
        if token.type != "inline":
            continue
        source = re.sub(r"\$`[^`]*`\$", "$x$", token.content)
        source = re.sub(r"`[^`]*`", "code", source)
        assert "$$" not in source, "write displayed mathematics in a ```math block"
        texts = [child.content for child in parser.parseInline(source)[0].children]
        formulas = re.findall(r"(?<![^\s(])\$[^\s$](?:[^$\n]*[^\s$])?\$(?!\w)", source)
        assert 2 * len(formulas) == source.count("$"), f"put a space before each formula: {source}"
        for formula in formulas:
            assert any(formula in text for text in texts), f"write {formula} as $`…`$"
