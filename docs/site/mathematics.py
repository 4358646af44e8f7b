"""An MkDocs hook for formulas.

The pages are written in the forms that GitHub protects from Markdown. The site gets each formula
as MathML, which a browser shows without a network, and katex.js then typesets it more finely.
"""

import html
import re

from latex2mathml.converter import convert

_DISPLAYED = re.compile(r"^( *)```math\n(.*?)^ *```$", re.DOTALL | re.MULTILINE)
_MARKED = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>([,.:;]?)', re.DOTALL)
_MODES = {"span": "inline", "div": "block"}


def on_page_markdown(markdown: str, **_: object) -> str:
    markdown = _DISPLAYED.sub(r"\1$$\n\2\1$$", markdown)
    return re.sub(r"(?<!` )\$`([^`]+)`\$", r"$\1$", markdown)


def on_page_content(content: str, **_: object) -> str:
    return _MARKED.sub(_as_mathml, content)


def _as_mathml(marked: re.Match[str]) -> str:
    tag, tex = marked[1], html.unescape(marked[2]).strip()
    if punctuation := marked[3]:  # Inside the formula, it cannot be left to begin the next line.
        tex += rf"\text{{{punctuation}}}"
    # The converter knows this environment only under its other name.
    mathml = convert(tex.replace("{aligned}", "{split}"), display=_MODES[tag])
    return f'<{tag} class="arithmatex" data-tex="{html.escape(tex)}">{mathml}</{tag}>'
