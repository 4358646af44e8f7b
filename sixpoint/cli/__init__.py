"""The `sixpoint` command. Each module of `commands` defines one subcommand, as `command`."""

import difflib
import gc
import importlib
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, NoReturn

import click

from .. import __version__
from ..solver.errors import ComputationError, InputError
from ..solver.parallel.launcher import launch

BAD_INPUT, FAILED, INTERRUPTED, TERMINATED = 2, 1, 130, 143
EXPECTED = InputError, ComputationError, OSError, MemoryError  # These end in one line.
GROUPS = {
    "Six-point bounds": ("gap-max", "triple-max", "four-point-max", "verify"),
    "Their ingredients": ("functionals", "blocks", "flow", "perturbation"),
    "Four points, in any dimension": ("scalars",),
    "Many points, and pictures": ("scan", "plot"),
    "Your own programs, as with SDPB": ("solve", "check", "spectrum", "convert", "sdpb-tools"),
}
_HELP = {"max_content_width": 100, "show_default": True, "help_option_names": ["-h", "--help"]}
_ALLOCATIONS_BETWEEN_COLLECTIONS = 100_000


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [name for names in GROUPS.values() for name in names]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        module = importlib.import_module(f"{__name__}.commands.{cmd_name.replace('-', '_')}")
        command: click.Command = module.command
        return command

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        names, typed = self.list_commands(ctx), args[0]
        if typed not in names and not typed.startswith("-") and not ctx.resilient_parsing:
            near = [name for name in names if name.startswith(typed.lower())]
            near += difflib.get_close_matches(typed.lower(), names, n=1)
            hint = f"did you mean {near[0]}?" if near else "`sixpoint --help` lists them"
            raise click.UsageError(f"No such command {typed[:40]!r}; {hint}")
        return super().resolve_command(ctx, args)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, names in GROUPS.items():
            texts = (getattr(self.get_command(ctx, name), "help", "") for name in names)
            with formatter.section(title):
                rows = zip(names, texts, strict=True)
                formatter.write_dl([(f"{name:14}", text.splitlines()[0]) for name, text in rows])


@click.group(cls=_Commands, context_settings=_HELP)
@click.version_option(__version__, prog_name="sixpoint")
def cli() -> None:
    """The numerical six-point conformal bootstrap.

    \b
    Example:
      sixpoint gap-max --h 0.1
    """


@contextmanager
def _sigterm_as_ctrl_c() -> Iterator[None]:
    """So that SIGTERM too leaves whole files and prints what is known. Only the status differs."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    is_terminated = False

    def interrupt(*_: object) -> None:
        nonlocal is_terminated
        is_terminated = True
        raise KeyboardInterrupt

    usual = signal.signal(signal.SIGTERM, interrupt)
    try:
        yield
    except SystemExit as end:
        sys.exit(TERMINATED if is_terminated and end.code == INTERRUPTED else end.code)
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL if usual is None else usual)


@_sigterm_as_ctrl_c()
def main(arguments: list[str] | None = None) -> NoReturn:
    """Run one command. An expected failure ends in one line. Of many ranks, only one prints."""
    if (launched := launch()) and launched.rank:
        fall_silent()
    # A program has many objects and few cycles, and all threads wait for the collector.
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    try:
        status = cli.main(arguments, prog_name="sixpoint", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message())
        sys.exit(BAD_INPUT)
    except click.ClickException as error:
        _fail(error.format_message(), error.exit_code)
    except EXPECTED as error:
        _fail(cause_of(error), BAD_INPUT if isinstance(error, InputError) else FAILED)
    except click.Abort:
        _fail("interrupted", INTERRUPTED)
    sys.exit(status or 0)


def shared_among_ranks(function: Callable[..., Any]) -> Callable[..., Any]:
    """For a command that ranks share. Only these start MPI; an error on one is raised on all."""

    @wraps(function)
    def on_all_ranks(**options: Any) -> Any:
        if (launched := launch()) is None:
            return function(**options)
        from ..solver.parallel.mpi import current_team

        try:
            team = current_team()
        except InputError:
            if launched.size is None:  # Rank 0 may believe that it is alone, and say nothing.
                sys.stderr = sys.__stderr__
            elif launched.rank:
                # A launcher may end rank 0, before it has spoken, when another exits.
                time.sleep(1)
            raise
        if team.rank:
            fall_silent()
        if options.get("threads") is None:
            options["threads"] = team.threads
        with team.together():
            return function(**options)

    return on_all_ranks


def fall_silent() -> None:
    sys.stdout = sys.stderr = open(os.devnull, "w", encoding="utf-8")  # noqa: SIM115


def note(text: str) -> None:
    click.echo(f"note: {text}", err=True)


def cause_of(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return "out of memory" if isinstance(error, MemoryError) else str(error)


def _fail(message: str, status: int) -> NoReturn:
    click.echo(f"sixpoint: {' '.join(message.split())}", err=True)
    sys.exit(status)
