"""SDPB's XML input, read as a stream: only one block's text is held at a time."""

import re
from dataclasses import replace
from typing import Any
from xml.parsers import expat

from ..errors import InputError
from ..pmp.program import MAX_SIZE, PolynomialBlock
from . import parts
from .parts import Part, RawEntry

_BLOCK = "polynomialVectorMatrix"
_BLOCK_FIELDS = ("rows", "cols", "elements", "samplePoints", "sampleScalings", "bilinearBasis")
_CHILDREN = {
    "": ("sdp",),
    "sdp": ("objective", "polynomialVectorMatrices"),
    "objective": ("elt",),
    "polynomialVectorMatrices": (_BLOCK,),
    _BLOCK: _BLOCK_FIELDS,
    "elements": ("polynomialVector",),
    "polynomialVector": ("polynomial",),
    "polynomial": ("coeff",),
    "samplePoints": ("elt",),
    "sampleScalings": ("elt",),
    "bilinearBasis": ("polynomial",),
}
_RECORDS = ("sdp", _BLOCK)  # elements whose children are named fields, not a list

# Most of a large file is zero polynomials. Each run of equal ones is handed to the parser as one
# processing instruction, which is as inert inside a comment as the run was.
_ZERO_RUN = re.compile(
    r"(<polynomial>\s*(?:<coeff>0(?:\.0*)?</coeff>\s*){1,256}</polynomial>\s*)\1{0,4095}", re.ASCII
)
_ZEROS = "sixpoint-zeros"


def parse_xml(text: str) -> Part:
    """The content of an XML file."""
    # The text is already decoded, and a declaration after a blank line would be refused.
    text = re.sub(r"\A(\s*)<\?xml\s[^>]*>", r"\1", text, count=1)
    if _ZEROS in text:
        raise InputError(f"unexpected {_ZEROS!r}")
    return _Reader().read(_ZERO_RUN.sub(_zero_instruction, text))


def _zero_instruction(run: re.Match[str]) -> str:
    count = (run.end() - run.start()) // len(run[1])
    lines = "\n" * (count * run[1].count("\n"))
    return f"<?{_ZEROS} {count} {run[1].count('<coeff>')}{lines}?>"


class _Reader:
    def __init__(self) -> None:
        self._part = Part()
        self._open: list[tuple[str, Any]] = [("", [])]  # each open element, with its content so far
        self._text: list[str] = []

    def read(self, text: str) -> Part:
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._text.append
        parser.ProcessingInstructionHandler = self._instruction
        parser.StartDoctypeDeclHandler = self._doctype
        try:
            parser.Parse(text, True)
        except expat.ExpatError as error:
            cut = "" if "</sdp>" in text else "; is the file cut off?"
            cause = f"line {error.lineno}: not valid XML ({expat.ErrorString(error.code)}){cut}"
            raise InputError(self._place() + cause) from None
        except InputError as error:
            raise InputError(f"{self._place()}{error} (line {parser.CurrentLineNumber})") from None
        return self._part

    def _start(self, name: str, _attributes: object) -> None:
        self._admit(name)
        if name == "polynomialVector":
            self._open.append((name, RawEntry(0, {})))
        else:
            self._open.append((name, {} if name in _RECORDS else []))

    def _end(self, name: str) -> None:
        content = self._open[-1][1]
        if name not in _CHILDREN:
            content = "".join(self._text).strip()
            self._text.clear()
        elif self._text:
            self._skip_blank_text()
        if name == "objective":
            self._part.objective = parts.numbers(content, name) or None
        elif name == _BLOCK:
            self._part.blocks.append(_block(content))
            content = None
        self._open.pop()
        siblings = self._open[-1][1]
        if isinstance(siblings, list):
            siblings.append(content)
        elif isinstance(siblings, dict):
            siblings[name] = content
        else:
            siblings.polynomials[siblings.width] = content
            siblings.width += 1

    def _instruction(self, target: str, data: str) -> None:
        if target != _ZEROS:
            return
        self._admit("polynomial")
        count, length = map(int, data.split())
        siblings = self._open[-1][1]
        if isinstance(siblings, RawEntry):
            siblings.width += count
            siblings.degree = max(siblings.degree, length - 1)
        else:
            siblings.extend([["0"]] * count)

    def _doctype(self, _name: str, system: str | None, public: str | None, subset: bool) -> None:
        if system or public or subset:
            raise InputError("XML entities and DTDs are refused; remove the <!DOCTYPE ...>")

    def _admit(self, name: str) -> None:
        parent, siblings = self._open[-1]
        if name not in _CHILDREN.get(parent, ()):
            where = f"inside <{parent}>" if parent else "where <sdp> should be"
            raise InputError(f"unexpected <{name[:40]}> {where}")
        if parent in _RECORDS and name in siblings:
            raise InputError(f"<{name}> is given twice")
        if self._text:
            self._skip_blank_text()

    def _skip_blank_text(self) -> None:
        if stray := "".join(self._text).strip():
            raise InputError(f"unexpected {parts.described(stray)} inside <{self._open[-1][0]}>")
        self._text.clear()

    def _place(self) -> str:
        opened = dict(self._open)
        if _BLOCK not in opened:
            return ""
        block = f"block {len(self._part.blocks)}: "
        columns = opened[_BLOCK].get("cols", "")
        if "polynomialVector" in opened and re.fullmatch("[1-9][0-9]{0,8}", columns):
            row, column = divmod(len(opened["elements"]), int(columns))
            return f"{block}entry ({row},{column}): "
        return block


def _block(fields: dict[str, Any]) -> tuple[PolynomialBlock, int]:
    for name in _BLOCK_FIELDS:
        if name not in fields:
            raise InputError(f"<{name}> is missing")
    size, columns = parts.integer(fields["rows"], "rows"), parts.integer(fields["cols"], "cols")
    entries = fields["elements"]
    if size != columns or not 0 < size <= MAX_SIZE:
        raise InputError(f"the matrix is {size}×{columns}, not square with 1 to {MAX_SIZE} rows")
    if len(entries) != size * size:
        raise InputError(f"a {size}×{size} matrix cannot have {len(entries)} <polynomialVector>")
    block, width = parts.symmetric_block([entries[r * size : (r + 1) * size] for r in range(size)])
    basis = parts.basis(fields["bilinearBasis"], "bilinearBasis")
    points, scalings = (parts.numbers(fields[k], k) for k in ("samplePoints", "sampleScalings"))
    block = replace(block, sample_points=points, sample_scalings=scalings)
    return replace(block, even_basis=basis, odd_basis=basis), width
