"""The solver's settings as SDPB's flags, on the command line and in a parameter file."""

import difflib
import re
from collections.abc import Mapping
from dataclasses import fields
from functools import cache
from typing import Any

import click
from click.core import ParameterSource

from ..solver.errors import InputError
from . import note
from .options import option

_ALIASES = {"threads": ("--maxThreads", "--max-threads"), "precision": ("--prec",)}


class SolverCommand(click.Command):
    """Has a flag for each field of `Settings`, and obeys `--paramFile`.

    The flags are made only when this command is used, because that loads FLINT.
    """

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        return [*_setting_options(), *super().get_params(ctx)]

    def invoke(self, ctx: click.Context) -> Any:
        if ctx.params["param_file"] is not None:
            for name, value in self._file_values(ctx).items():
                if ctx.get_parameter_source(name) is not ParameterSource.COMMANDLINE:
                    ctx.params[name] = value
        return super().invoke(ctx)

    def _file_values(self, ctx: click.Context) -> dict[str, Any]:
        from ..solver.formats.param_file import read_parameters

        options = {
            flag.lstrip("-"): parameter
            for parameter in self.get_params(ctx)
            for flag in parameter.opts
            if flag.startswith("--") and parameter.expose_value and parameter.name != "param_file"
        }
        values: dict[str, Any] = {}
        for line in read_parameters(ctx.params["param_file"]):
            if line.key not in options:
                near = difflib.get_close_matches(line.key, options, n=1)
                hint = f"did you mean {near[0]}=…?" if near else "write each line as key=value"
                raise InputError(f"{line.place}: {line.key[:40]!r} is not a flag; {hint}")
            parameter = options[line.key]
            name, is_switch = parameter.name or "", getattr(parameter, "is_flag", False)
            try:
                value = parameter.type.convert(
                    line.value or ("true" if is_switch else ""), None, ctx
                )
                settings_from({name: value})
            except (click.BadParameter, InputError) as error:
                raise InputError(f"{line.place}: {error}") from None
            if values.setdefault(name, value) != value:
                raise InputError(f"{line.place}: {line.key} already has another value")
        if not values:
            note(f"{ctx.params['param_file']} sets no flag")
        return values


def settings_from(flags: Mapping[str, Any]) -> dict[str, Any]:
    """Those of `flags` that are settings, checked. A message names the flag as SDPB spells it."""
    from ..solver.sdp.settings import Settings, checked

    given = (setting for setting in fields(Settings) if flags.get(setting.name) is not None)
    return {own.name: checked(own, flags[own.name], flag_of(own.name)) for own in given}


def flag_of(name: str) -> str:
    return "--" + re.sub(r"_(\w)", lambda letter: letter[1].upper(), name)


@cache
def _setting_options() -> list[click.Parameter]:
    from ..solver.sdp.settings import Settings

    holder = click.Command(None)
    for setting in fields(Settings):
        kind = setting.metadata["kind"]
        form: dict[str, Any] = {"type": str, "metavar": "NAME" if kind is str else "X"}
        if kind in (bool, int):
            form = {"is_flag": True} if kind is bool else {"type": int, "metavar": "N"}
        names = flag_of(setting.name), *_ALIASES.get(setting.name, ())
        default = None if setting.name == "precision" else setting.default  # None lets it rise.
        option(*names, default=default, help=setting.metadata["help"], **form)(holder)
    return holder.params
