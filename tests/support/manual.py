"""Runs the examples of the manual, and writes what they print back into its pages.

    python tests/support/manual.py [PAGE ...]

rewrites the quoted outputs of these pages, or of all, and then the tutorial's notebook. The
examples of a page run in order, in one empty folder that has the checkout's `data`:

- In a `console` block, each `$ sixpoint …` is followed by all that it prints, progress aside. A
  command that is meant to fail ends in the comment `# exit status 2`.
- A `python` block is followed by a `text` block with all that it prints, if it prints.
- A block after a sentence that ends in "`name.csv`:" is that file.
- An `sh` block is not run, and nor is a block after the line `<!-- not run -->`.
"""

import contextlib
import io
import json
import os
import re
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

from places import CHECKOUT

from sixpoint.cli import main

DOCS = CHECKOUT / "docs"
PAGES = [*sorted(CHECKOUT.glob("*/README.md")), CHECKOUT / "README.md", *sorted(DOCS.rglob("*.md"))]
PAGES = [page for page in PAGES if not page.parent.name.startswith(".")]
TUTORIAL, NOTEBOOK = DOCS / "tutorial.md", DOCS / "tutorial.ipynb"

BLOCK = re.compile(
    r"(?P<lead>`(?P<file>[\w-]+\.[\w-]+)`:\n\n|(?P<skip><!-- not run -->\n+))?"
    r"^```(?P<kind>\w+)\n(?P<body>.*?)^```\n"
    r"(?:\n```text\n(?P<printed>.*?)^```\n)?",
    re.DOTALL | re.MULTILINE,
)
_COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n", re.MULTILINE)
_PROGRESS = re.compile(r"^\[ *\d+\.\d s\] .*\n", re.MULTILINE)


def read(page):
    return page.read_text(encoding="utf-8")


def has_examples(page):
    blocks = BLOCK.finditer(read(page))
    return any(block["kind"] in ("console", "python") and not block["skip"] for block in blocks)


def as_printed(page, folder):
    """The text of `page` with the outputs that its examples give now, when run in `folder`."""
    names = {}

    def run(block):
        if block["skip"]:
            return block[0]
        if block["file"]:
            Path(block["file"]).write_text(block["body"], encoding="utf-8")
        elif block["kind"] == "console":
            commands = _COMMAND.findall(block["body"])
            return f"```console\n{''.join(map(_transcript, commands))}```\n"
        elif block["kind"] == "python":
            with _terminal() as printed:
                exec(compile(block["body"], str(page), "exec"), names)
            output = f"\n```text\n{printed.getvalue()}```\n" if printed.getvalue() else ""
            return f"```python\n{block['body']}```\n{output}"
        return block[0]

    (folder / "data").symlink_to(CHECKOUT / "data")
    with contextlib.chdir(folder):
        return BLOCK.sub(run, read(page))


@contextlib.contextmanager
def _terminal():
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
        yield printed


def _transcript(command):
    program, *arguments = shlex.split(command.replace("\\\n", " "), comments=True)
    assert program == "sixpoint", f"a console block runs only sixpoint, not: {command}"
    with _terminal() as printed:
        try:
            main(arguments)
        except SystemExit as stop:
            status = stop.code
    stated = re.search(r"# exit status (\d+)$", command)
    transcript = f"$ {command}\n{_PROGRESS.sub('', printed.getvalue())}"
    assert status == (int(stated[1]) if stated else 0), f"exit status {status}:\n{transcript}"
    return transcript


def notebook():
    """The tutorial as a notebook: its Python blocks are the code, and the rest is the text."""
    text, cells, start = read(TUTORIAL), [], 0

    def add(kind, source, **more):
        lines = source.strip().splitlines(keepends=True)
        cell = {"cell_type": kind, "id": f"cell-{len(cells)}", "metadata": {}, "source": lines}
        cells.extend([cell | more] if lines else [])

    def add_text(source):
        source = re.sub(r"```math\n(.*?)```", r"$$\n\1$$", source, flags=re.DOTALL)
        # A picture that the code draws is shown afresh, so that it follows the reader's changes.
        if drawn := re.match(r"\s*!\[.*\]\(images/(.*\.png)\)", source):
            show = f'from IPython.display import Image\n\nImage("{drawn[1]}", width=700)'
            add("code", show, execution_count=None, outputs=[])
            source = source[drawn.end() :]
        add("markdown", re.sub(r"\$`(.*?)`\$", r"$\1$", source))

    for block in BLOCK.finditer(text):
        if block["kind"] == "python":
            add_text(text[start : block.start()])
            stream = {"output_type": "stream", "name": "stdout", "text": block["printed"]}
            outputs = [stream] if block["printed"] else []
            add("code", block["body"], execution_count=None, outputs=outputs)
            start = block.end()
    add_text(text[start:])
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    whole = {"cells": cells, "metadata": {"kernelspec": kernel}, "nbformat": 4, "nbformat_minor": 5}
    return json.dumps(whole, indent=1, ensure_ascii=False) + "\n"


def rewrite(page):
    """Bring the page's outputs up to date, and those of its pictures that its examples draw."""
    with tempfile.TemporaryDirectory() as folder:
        text = as_printed(page, Path(folder))
        for picture in Path(folder).glob("*.png"):
            if f"images/{picture.name})" in text:
                shutil.copyfile(picture, DOCS / "images" / picture.name)
    print("unchanged" if text == read(page) else "rewritten", page.relative_to(CHECKOUT))
    page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as cache:
        os.environ["SIXPOINT_CACHE"] = cache
        for path in [Path(name).resolve() for name in sys.argv[1:]] or filter(has_examples, PAGES):
            rewrite(path)
    if TUTORIAL.exists():
        NOTEBOOK.write_text(notebook(), encoding="utf-8")
