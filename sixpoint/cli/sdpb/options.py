"""The syntax of Boost's option parser, which SDPB's executables have."""

import re
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from ... import __version__
from ...solver.errors import InputError, place
from .. import note

SDPB_VERSION = "3.1.0"
DISCLAIMER = f"This is sixpoint {__version__}, which stands in for SDPB."
_TRUTH = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(
    ("false", "no", "off", "0"), False
)


@dataclass(frozen=True)
class Option:
    """`names` is a long name, with any other long names and a letter after spaces."""

    names: str
    help: str
    kind: Literal["text", "integer", "truth", "switch"] = "text"
    default: Any = None
    required: bool = False

    @property
    def name(self) -> str:
        return self.names.split()[0]

    def value(self, text: str) -> Any:
        if self.kind == "text":  # Boost needs quotes round a path that is empty or has a space.
            return text[1:-1] if len(text) > 1 and text[0] == text[-1] == '"' else text
        if self.kind == "integer" and re.fullmatch(r"[+-]?[0-9]{1,19}", text):
            return int(text)
        if self.kind != "integer" and (truth := _TRUTH.get(text.lower() or "true")) is not None:
            return truth
        wanted = "a whole number" if self.kind == "integer" else "true or false"
        raise InputError(f"--{self.name} needs {wanted}, not {text[:40]!r}")


HELP = Option("help h", "Show this message.", "switch")
VERBOSITY = Option("verbosity", "0 or none prints the least.", default="1")
PARAM_FILE = Option("paramFile p", "Options as key=value lines. Those on the command line win.")
WITHOUT_EFFECT = [
    Option(name, "Accepted, and without effect.")
    for name in ("procsPerNode", "procGranularity", "maxSharedMemory")
]


def parse(
    tool: str, options: Sequence[Option], arguments: Sequence[str], positionals: Sequence[str] = ()
) -> dict[str, Any]:
    """The value of every option, by its first name. --help and --version print, and exit."""
    options, given = [HELP, *options], dict[str, Any]()
    places = [next(option for option in options if option.name == name) for name in positionals]
    for option, text in _words(options, arguments):
        if option is None and not positionals:
            note(f"the stray word {text[:40]!r} is ignored; a switch takes no value")
            continue
        if option is None and not places:
            raise InputError(f"{text[:40]!r} is one argument too many")
        option = option or places.pop(0)
        if option.name in given:
            raise InputError(f"--{option.name} is given more than once")
        given[option.name] = option.value(text)
    if given.get("help") or given.get("version"):
        print(_help(tool, options) if given.get("help") else f"SDPB {SDPB_VERSION}\n{DISCLAIMER}")
        sys.exit(0)
    if "paramFile" in given:
        given = _from_file(options, given["paramFile"]) | given
    for option in options:
        if option.required and option.name not in given:
            raise InputError(f"--{option.name} is required; --help lists the options")
    return {option.name: given.get(option.name, option.default) for option in options}


def is_quiet(verbosity: str) -> bool:
    if verbosity not in ("0", "1", "2", "3", "none", "regular", "debug", "trace"):
        raise InputError(
            f"--verbosity needs 0 to 3, none, regular, debug or trace, not {verbosity!r}"
        )
    return verbosity in ("0", "none")


def _words(
    options: Sequence[Option], arguments: Sequence[str]
) -> Iterator[tuple[Option | None, str]]:
    """Each option with the text of its value; None stands for a positional."""
    rest = list(reversed(arguments))

    def following(option: Option) -> str:
        if not rest or re.match(r"--\w|-[A-Za-z]$", rest[-1]):
            raise InputError(f"--{option.name} needs a value")
        return rest.pop()

    while rest:
        word = rest.pop()
        if word == "--":
            yield from ((None, later) for later in reversed(rest))
            return
        if word.startswith("--"):
            name, equals, text = word[2:].partition("=")
            option = _named(options, name)
            yield option, text if equals or option.kind == "switch" else following(option)
        elif re.match("-[A-Za-z]", word):
            for end, letter in enumerate(word[1:], 2):
                own = next((option for option in options if letter in option.names.split()), None)
                if own is None:
                    raise InputError(f"there is no option -{letter}; --help lists them")
                if own.kind != "switch":
                    yield own, word[end:] or following(own)
                    break
                yield own, ""
        else:
            yield None, word


def _named(options: Sequence[Option], typed: str) -> Option:
    names = {name: option for option in options for name in option.names.split() if name[1:]}
    matches = {option.name: option for name, option in names.items() if name.startswith(typed)}
    if typed in names or len(matches) == 1:
        return names.get(typed) or matches.popitem()[1]
    if matches:
        raise InputError(f"--{typed} is ambiguous: --{', --'.join(matches)}")
    raise InputError(f"there is no option --{typed[:40]}; --help lists them")


def _from_file(options: Sequence[Option], path: str) -> dict[str, Any]:
    from ...solver.formats.param_file import read_parameters

    names = {name: option for option in options for name in option.names.split() if name[1:]}
    values: dict[str, Any] = {}
    for line in read_parameters(path):
        with place(line.place):
            if line.key not in names:
                raise InputError(f"there is no option {line.key[:40]!r}")
            if names[line.key].name in values:
                raise InputError(f"{line.key} is given more than once")
            values[names[line.key].name] = names[line.key].value(line.value)
    return values


def _help(tool: str, options: Sequence[Option]) -> str:
    lines = [f"SDPB v{SDPB_VERSION}", DISCLAIMER, "", f"Options of {tool}:"]
    for option in options:
        flags = ", ".join(f"-{'-' * (len(name) > 1)}{name}" for name in option.names.split())
        value = "" if option.kind == "switch" else " arg"
        lines += [f"  {flags}{value}{' (required)' * option.required}", f"      {option.help}"]
    return "\n".join(lines)
