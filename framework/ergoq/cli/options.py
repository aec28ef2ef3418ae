"""Arguments and habits that several commands share."""

import contextlib
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

SpecArgument = Annotated[
    str,
    typer.Argument(
        metavar="SPEC_OR_DATA", help="A spec (TOML, YAML or JSON), or a data file, folder or glob."
    ),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change a key, as in basis.max_wavenumber=8. No value removes it."
    ),
]
WorkersOption = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="Threads. Default: one per core.")
]
SchedulerOption = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Average on a Dask cluster.")]
PluginOption = Annotated[
    list[str] | None,
    typer.Option("--plugin", metavar="FILE", help="Include the components of a local Python file."),
]


def default_folder(spec: str, command: str = "") -> str:
    """results/NAME for a run, and beside it results/NAME-COMMAND for another command."""
    name = re.sub(r"[*?\[\]]", "", Path(spec).stem) or Path(spec).absolute().parent.name
    if command:
        name = f"{name.removesuffix(f'_{command}')}-{command}"
    return str(Path("results", name))


@contextlib.contextmanager
def resumable() -> Iterator[None]:
    """End an interrupted command with a word on how to carry it on."""
    try:
        yield
    except KeyboardInterrupt:
        print("Interrupted. Finished batches are kept, and the same command carries on.", file=sys.stderr)
        raise typer.Exit(1) from None
