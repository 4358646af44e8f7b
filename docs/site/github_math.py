"""An MkDocs hook: read GitHub's two protected forms of mathematics as the plain ones."""

import re


def on_page_markdown(markdown: str, **_: object) -> str:
    display = re.compile(r"^( *)```math\n(.*?)^ *```$", re.DOTALL | re.MULTILINE)
    markdown = display.sub(r"\1$$\n\2\1$$", markdown)
    return re.sub(r"(?<!` )\$`([^`]+)`\$", r"$\1$", markdown)
