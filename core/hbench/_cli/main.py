"""The ``hbench`` command: its subcommands, its messages and its exit status."""

import atexit
import errno
import gc
import io
import logging
import sys
from importlib import import_module
from typing import Any

import click

import hbench
from hbench._errors import InputError, suggest
from hbench._garbage import collect_garbage_rarely

# Each command is the attribute of that name in a module of this package. Those modules import nothing heavy at the top.
_COMMANDS = {
    "grid": "grid",
    "leaderboard": "leaderboard",
    "report": "report",
    "ui": "ui",
    "predictions": "runs",
    "forecast": "runs",
    "audit": "audit",
    "decompose": "decompose",
    "datasets": "datasets",
    "recipes": "recipes",
    "plugins": "plugins",
    "cache": "cache",
}


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "Warning: " if record.levelno >= logging.WARNING else ""
        wipe = "\r\x1b[K" if sys.stderr.isatty() else ""  # the progress bar draws itself again
        click.echo(wipe + prefix + record.getMessage(), err=True)


class _Refusal(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in _COMMANDS:
            command: click.Command = getattr(import_module(f"hbench._cli.{_COMMANDS[cmd_name]}"), cmd_name)
            return command
        if ctx.resilient_parsing or cmd_name.startswith("-"):
            return None
        raise _Refusal(f'There is no command "{cmd_name}". {suggest(cmd_name, _COMMANDS)}')

    def invoke(self, ctx: click.Context) -> Any:
        log, handler = logging.getLogger("hbench"), _Messages()
        level = log.level
        log.addHandler(handler)
        log.setLevel(logging.INFO)
        log.propagate = False
        try:
            return super().invoke(ctx)
        except InputError as error:
            raise _Refusal(str(error)) from None
        except KeyboardInterrupt:
            click.echo("\nInterrupted. Finished work is kept: run the same command to go on.", err=True)
            ctx.exit(130)
        except OSError as error:
            if error.errno == errno.EPIPE:
                raise
            way_out = "Free some space" if error.errno in (errno.ENOSPC, errno.EDQUOT) else "Check the path"
            where = f"{error.filename}: " if error.filename else ""
            raise _Refusal(f"{where}{error.strerror or error}. {way_out} and run the command again.") from None
        finally:
            log.removeHandler(handler)
            log.setLevel(level)
            log.propagate = True


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(hbench.__version__, prog_name="hbench")
def cli() -> None:
    """Benchmark decomposition-based forecasts of streamflow and water level, and test every run for leakage."""


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a station's name need not fit the locale
    collect_garbage_rarely()
    atexit.register(gc.freeze)  # or Python would go through all that it imported once more as it ends
    cli(prog_name="hbench")
