"""Arguments that several commands share."""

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
