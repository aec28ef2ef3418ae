"""`ergoq run`."""

import sys
from typing import Annotated

import typer

import ergoq
from ergoq.cli.options import (
    SchedulerOption,
    SetOption,
    SpecArgument,
    WorkersOption,
    default_folder,
    resumable,
)


def command(
    spec: SpecArgument,
    out: Annotated[
        str | None, typer.Option(metavar="DIR", help="A folder or URL. Default: results/NAME.")
    ] = None,
    set_: SetOption = None,
    no_report: Annotated[bool, typer.Option("--no-report", help="Draw no report and no picture.")] = False,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Start afresh, whatever the folder holds.")
    ] = False,
) -> None:
    """Run an experiment, or resume or reuse it, and print a summary."""
    from ergoq.cli.summary import summarise
    from ergoq.spec.model import Spec

    checked = Spec.load(spec, set_ or ())
    out = out or default_folder(spec)
    with resumable():
        result = ergoq.run(
            checked,
            out,
            workers=workers,
            scheduler=scheduler,
            overwrite=overwrite,
            report=not no_report,
            progress=True,
        )
    for warning in result.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    print(summarise(result))
