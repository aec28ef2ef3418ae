"""The command line. Each module here with a function `command` is the command of that name."""

import atexit
import errno
import gc
import importlib
import os
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

import ergoq
from ergoq.errors import InputError, PluginError

COMMANDS = (
    *("run", "validate", "init", "inspect", "report", "view", "export"),
    *("sweep", "scan", "place", "plugins", "schema", "new-plugin"),
)


def _show_version(*, asked: bool) -> None:
    if asked:
        print(f"ergoq {ergoq.__version__}")
        raise typer.Exit


def _root(
    *,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Find coherent structures in flows, maps and measured trajectories with the ergodic quotient."""


def application() -> typer.Typer:
    app = typer.Typer(
        callback=_root,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for name in COMMANDS:
        app.command(name)(importlib.import_module(f"{__name__}.{name.replace('-', '_')}").command)
    return app


def main(arguments: Sequence[str] | None = None) -> int:
    """The exit status: 0 when done, 2 for a bad spec or input, 1 for anything else."""
    if arguments is None:
        _collect_less_often()
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # A legacy console cannot show every sign.
    try:
        application()(args=arguments, prog_name="ergoq")
    except SystemExit as finish:
        return int(finish.code or 0)
    except (InputError, PluginError, OSError, MemoryError) as error:
        if os.environ.get("ERGOQ_DEBUG"):
            raise
        print(f"error: {_explain(error)}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    return 0


def _collect_less_often() -> None:
    """Imports make many objects that stay, and searching them for cycles takes a sixth of a small run."""
    gc.set_threshold(50_000, 50)
    atexit.register(gc.freeze)


def _explain(error: Exception) -> str:
    if isinstance(error, PluginError):
        return f"{error}\nSet ERGOQ_DEBUG=1 for the traceback."
    if isinstance(error, MemoryError):
        return (
            "out of memory. If data were being read, give fewer files or a shorter span of time. Otherwise "
            "lower basis.max_wavenumber, initial_conditions.count or --workers."
        )
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"{error.strerror}. Finished batches are kept: make room, and the same command carries on."
    return str(error)
