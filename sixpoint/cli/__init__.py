"""The `sixpoint` command. Each module of `commands` defines one subcommand, as `command`."""

import importlib
import os
import pkgutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

import click

from .. import __version__
from ..solver.errors import ComputationError, InputError
from ..solver.parallel.launcher import launch
from . import commands

BAD_INPUT, FAILED, INTERRUPTED = 2, 1, 130


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(m.name.replace("_", "-") for m in pkgutil.iter_modules(commands.__path__))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        module = importlib.import_module(f"{commands.__name__}.{cmd_name.replace('-', '_')}")
        command: click.Command = module.command
        if launch():
            _share_cores(command)
        return command


@click.group(cls=_Commands, context_settings={"max_content_width": 100, "show_default": True})
@click.version_option(__version__, prog_name="sixpoint")
def cli() -> None:
    """The numerical six-point conformal bootstrap."""


def main(arguments: list[str] | None = None) -> NoReturn:
    """Run one command. Every expected failure ends in one line on standard error."""
    try:
        with _all_ranks():
            status = cli.main(arguments, prog_name="sixpoint", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message())
        sys.exit(BAD_INPUT)
    except click.ClickException as error:
        _fail(error.format_message(), error.exit_code)
    except InputError as error:
        _fail(str(error), BAD_INPUT)
    except ComputationError as error:
        _fail(str(error), FAILED)
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), FAILED)
    except MemoryError:
        _fail("out of memory", FAILED)
    except click.Abort:
        _fail("interrupted", INTERRUPTED)
    sys.exit(status or 0)


@contextmanager
def _all_ranks() -> Iterator[None]:
    """Under mpiexec or srun: only rank 0 prints, and an error on any rank is raised on all."""
    launched = launch()
    if launched is None:
        yield
        return
    from ..solver.parallel.mpi import current_team

    if launched.rank:
        sys.stdout = sys.stderr = open(os.devnull, "w", encoding="utf-8")  # noqa: SIM115
    try:
        team = current_team()
    except InputError:
        if launched.rank:
            time.sleep(1)  # A launcher may end rank 0, before it has spoken, when another exits.
        raise
    with team.together():
        yield


def _share_cores(command: click.Command) -> None:
    """Let --threads default to this rank's share of its machine's cores."""
    from ..solver.parallel.mpi import current_team

    for parameter in command.params:
        if parameter.name == "threads":
            parameter.default = current_team().threads
    for subcommand in getattr(command, "commands", {}).values():
        _share_cores(subcommand)


def _fail(message: str, status: int) -> NoReturn:
    click.echo(f"sixpoint: {' '.join(message.split())}", err=True)
    sys.exit(status)
