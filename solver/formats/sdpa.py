"""SDPA's sparse format, .dat-s: minimise c·x with Σ x_i F_i − F₀ ⪰ 0.

Its x is our y, so the program maximises −c·y, and the constant term of each block is −F₀. Each row
of a diagonal block becomes a block of its own.
"""

import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import accumulate

from flint import fmpq, fmpq_poly

from ..errors import InputError
from ..exact import decimal, digits_for, rational
from ..pmp.program import MAX_SIZE, PMP, PolynomialBlock, without_normalization
from .parts import Part, described

SUFFIX = ".dat-s"
MAX_VARIABLES, MAX_BLOCKS = 10**5, 10**6
_SPACES = str.maketrans(",(){}", "     ")
_COMMENT = re.compile(r'["*#%=].*')
_NUMBER_START = re.compile(r"[+\-−]?\.?\d")

_Line = tuple[int, list[str]]


def parse_sdpa(text: str) -> Part:
    """The content of a .dat-s file."""
    lines = _lines(text)
    count = _count(lines, "the number of variables", MAX_VARIABLES)
    sizes = _sizes(lines, _count(lines, "the number of blocks", MAX_BLOCKS))
    c = [_real(word, number) for number, word in _listed(lines, count, "entries of c")]
    starts = list(accumulate((max(-size, 1) for size in sizes), initial=0))
    entries: list[dict[tuple[int, int], dict[int, fmpq_poly]]] = [{} for _ in range(starts[-1])]
    seen: dict[tuple[int, ...], tuple[int, fmpq]] = {}
    for number, words in lines:
        i, j, row, column = key = _position(words, number, count, sizes)
        value = _real(words[4], number)
        if key in seen:
            raise InputError(f"line {number}: this entry was given in line {seen[key][0]} already")
        seen[key] = number, value
        other, mirrored = seen.get((i, j, column, row), seen[key])
        if mirrored != value:
            raise InputError(f"line {number}: F_{i} must be symmetric, but line {other} differs")
        if value:
            r, k = sorted((row - 1, column - 1))
            block, position = (r, (0, 0)) if sizes[j - 1] < 0 else (0, (r, k))
            own = entries[starts[j - 1] + block].setdefault(position, {})
            own[i] = fmpq_poly([value if i else -value])
    # Nothing marks the end of the file, but its matrices nearly always come in order.
    if (last := max((key[0] for key in seen), default=0)) < count:
        end = text.rstrip().count("\n") + 1
        raise InputError(
            f"line {end}: the file ends without an entry of F_{last + 1}; is it cut off?"
        )
    blocks = (
        PolynomialBlock(max(size, 1), 0, entries[start + r], source=_label(j, r, size))
        for j, (size, start) in enumerate(zip(sizes, starts, strict=False))
        for r in range(max(-size, 1))
    )
    objective = (fmpq(0), *(-c_i for c_i in c))
    return Part(objective, None, [(block, count + 1) for block in blocks], minimises=True)


def sdpa_text(pmp: PMP, precision: int) -> Iterator[str]:
    """Blocks of one row that follow each other become one diagonal block."""
    pmp, digits = without_normalization(pmp), digits_for(precision)
    if len(pmp.objective) == 1:
        raise InputError("SDPA's format needs a variable, and the program has none")
    sizes: list[int] = []
    entries: list[tuple[int, int, int, int, fmpq]] = []
    for j, block in enumerate(pmp.blocks):
        if block.size == 1 and sizes and sizes[-1] < 0:
            sizes[-1] -= 1
        else:
            sizes.append(-1 if block.size == 1 else block.size)
        first = max(-sizes[-1], 1)
        for (r, c), entry in block.entries.items():
            if any(polynomial.degree() > 0 for polynomial in entry.values()):
                raise InputError(f"block {j} depends on x, and SDPA's blocks are constant")
            entries += [(i, len(sizes), r + first, c + first, p[0]) for i, p in entry.items()]
    constant, *b = pmp.objective
    present = {entry[0] for entry in entries}
    entries += [(i, 1, 1, 1, fmpq(0)) for i in range(1, len(b) + 1) if i not in present]
    if constant:
        yield f'"The maximum of the original program is {decimal(constant, digits)} - min c.x\n'
    yield f"{len(b)}\n{len(sizes)}\n{' '.join(map(str, sizes))}\n"
    yield " ".join(decimal(-b_i, digits) for b_i in b) + "\n"
    for i, j, r, c, value in sorted(entries):
        yield f"{i} {j} {r} {c} {decimal(value if i else -value, digits)}\n"


def _lines(text: str) -> Iterator[_Line]:
    """The words of each line that has any, without its comment."""
    for number, line in enumerate(text.rstrip("\x1a").split("\n"), 1):
        if line.startswith("*INTEGER"):
            raise InputError(f"line {number}: integer variables are not supported")
        if words := _COMMENT.sub("", line).translate(_SPACES).split():
            yield number, words


def _next(lines: Iterator[_Line], what: str, after: int = 0) -> _Line:
    if line := next(lines, None):
        return line
    raise InputError(
        f"{f'line {after}: ' * bool(after)}the file ends before {what}; is it cut off?"
    )


def _count(lines: Iterator[_Line], name: str, most: int) -> int:
    number, words = _next(lines, name)
    if not 0 < (count := _integer(words[0], number, name)) <= most:
        raise InputError(f"line {number}: {name} must be from 1 to {most}, not {count}")
    return count


def _listed(lines: Iterator[_Line], count: int, name: str) -> list[tuple[int, str]]:
    """`count` words with their lines. They may be wrapped, and text may follow them."""
    found: list[tuple[int, str]] = []
    number = width = 0
    while len(found) < count:
        before, (number, words) = number, _next(lines, f"all {count} {name}", number)
        rest = words[count - len(found) :]
        is_excess = bool(rest and _NUMBER_START.match(rest[0]))
        # Wrapped lines do not get longer, and those of five words are most likely entries.
        if found and (is_excess or (len(words) == 5 != width and "".join(words[:4]).isdecimal())):
            raise InputError(f"line {before}: there are {len(found)} {name}, not {count}")
        if is_excess:
            raise InputError(f"line {number}: there are {len(words)} {name}, not {count}")
        found += [(number, word) for word in words[: count - len(found)]]
        width = len(words)
    return found


def _sizes(lines: Iterator[_Line], count: int) -> list[int]:
    sizes, total = [], 0
    for number, word in _listed(lines, count, "sizes of blocks"):
        sizes.append(size := _integer(word, number, "the size of a block"))
        total += max(-size, 1)
        if not size or size > MAX_SIZE:
            raise InputError(f"line {number}: a block must have 1 to {MAX_SIZE} rows, not {size}")
        if total > MAX_BLOCKS:
            raise InputError(f"line {number}: more than {MAX_BLOCKS} blocks and diagonal rows")
    return sizes


def _position(words: list[str], line: int, count: int, sizes: list[int]) -> tuple[int, ...]:
    if len(words) != 5:
        hint = "is the file cut off?" if len(words) < 5 else "decimals need a point, not a comma"
        raise InputError(
            f"line {line}: an entry is 'matrix block row column value', but this has "
            f"{len(words)} words; {hint}"
        )
    i, j, row, column = key = tuple(_integer(word, line, "an index") for word in words[:4])
    if not 0 <= i <= count:
        raise InputError(f"line {line}: the matrix must be from 0 to {count}, not {i}")
    if not 1 <= j <= len(sizes):
        raise InputError(f"line {line}: the block must be from 1 to {len(sizes)}, not {j}")
    if min(row, column) < 1 or max(row, column) > abs(sizes[j - 1]):
        raise InputError(
            f"line {line}: block {j} has the rows 1 to {abs(sizes[j - 1])}, "
            f"and so no entry ({row},{column})"
        )
    if sizes[j - 1] < 0 and row != column:
        raise InputError(
            f"line {line}: block {j} is diagonal, and so has no entry ({row},{column})"
        )
    return key


def _integer(word: str, line: int, name: str) -> int:
    if len(word) < 10 and word.isascii() and word.isdecimal():
        return int(word)
    value = _real(word, line) if _NUMBER_START.match(word) else None
    if value is None or value.q != 1 or abs(value) > 10**18:
        raise InputError(f"line {line}: {name} must be a whole number, not {described(word)}")
    return int(value.p)


def _real(word: str, line: int) -> fmpq:
    try:
        return _value(word)
    except InputError:
        return rational(word, f"line {line}: a value")


@lru_cache(maxsize=4096)
def _value(word: str) -> fmpq:
    return rational(word.lower().replace("d", "e"))  # Fortran writes 1.5D+00.


def _label(block: int, row: int, size: int) -> str:
    return f"its block {block + 1}" + f", row {row + 1}" * (size < 0)
