"""`ergoq run`."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from ergoq.cli.options import (
    SchedulerOption,
    SetOption,
    SpecArgument,
    WorkersOption,
    default_folder,
    resumable,
)

if TYPE_CHECKING:
    from ergoq.result import Result


def command(
    spec: SpecArgument,
    *,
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
    from ergoq.pipeline.progress import stage

    with resumable():
        with stage("Reading", shown=True):
            from ergoq.spec.model import Spec

            checked = Spec.load(spec, set_ or ())
            # Only a sound spec is worth the time that this import takes.
            from ergoq.pipeline.runner import RunOptions, run_checked
            from ergoq.store.folder import REPORT_NAME

        options = RunOptions(workers, scheduler, overwrite=overwrite, report=not no_report, progress=True)
        result = run_checked(checked, out or default_folder(spec), options, _print_summary)
    if not no_report:
        print(f"{'Report':<13} {result.folder}/{REPORT_NAME}")


def _print_summary(result: "Result") -> None:
    from ergoq.cli.summary import summarise

    for warning in result.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    print(summarise(result), flush=True)
