"""The manual quotes what the program prints, and its mathematics survives Markdown.

After a change to an output, `python tests/support/manual.py` rewrites the pages.
"""

import re
import shlex

import click
import manual
import pytest
from markdown_it import MarkdownIt
from places import CHECKOUT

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
