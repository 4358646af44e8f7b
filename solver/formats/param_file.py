"""SDPB's parameter files: `key=value` lines, with comments after `#`."""

from dataclasses import dataclass

from ..files import PathLike, read_text


@dataclass(frozen=True)
class Parameter:
    key: str
    value: str  # empty for a key alone
    place: str  # for messages


def read_parameters(path: PathLike) -> list[Parameter]:
    parameters = []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        key, _, value = (part.strip() for part in line.partition("#")[0].partition("="))
        if len(value) > 1 and value[0] == value[-1] and value[0] in "\"'":
            value = value[1:-1]
        if key or value:
            parameters.append(Parameter(key.lstrip("-"), value, f"{path}, line {number}"))
    return parameters
