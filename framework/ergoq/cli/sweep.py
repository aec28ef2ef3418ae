"""`ergoq sweep`."""

import sys
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ergoq.cli.options import (
    SchedulerOption,
    SetOption,
    SpecArgument,
    WorkersOption,
    default_folder,
    resumable,
)
from ergoq.errors import InputError

if TYPE_CHECKING:
    from ergoq.sweeps.outcome import Sweep


def command(
    spec: SpecArgument,
    parameter: Annotated[
        str | None, typer.Option(metavar="NAME", help="A parameter of the system, or any dotted key.")
    ] = None,
    values: Annotated[
        str | None, typer.Option(metavar="LIST", help="START:STOP:COUNT, or numbers with commas between.")
    ] = None,
    tie: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=FORMULA", help="Move another parameter with it, as in epsilon=c."),
    ] = None,
    out: Annotated[
        str | None, typer.Option(metavar="DIR", help="A folder or URL. Default: results/NAME-sweep.")
    ] = None,
    set_: SetOption = None,
    *,
    no_report: Annotated[bool, typer.Option("--no-report", help="Draw no diagram.")] = False,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Run every value afresh.")] = False,
) -> None:
    """Run a spec over the values of a parameter, and report where its skeleton or its attractors change."""
    from ergoq.spec.overrides import parse_overrides
    from ergoq.sweeps.sweeping import sweep

    with resumable():
        outcome = sweep(
            spec,
            out or default_folder(spec, "sweep"),
            parameter=parameter,
            tied=dict(map(_tie, tie)) if tie else None,
            overrides=parse_overrides(set_ or ()) | ({} if values is None else _values(values)),
            workers=workers,
            scheduler=scheduler,
            overwrite=overwrite,
            report=not no_report,
            progress=True,
        )
    for warning in outcome.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    print(_summarise(outcome, drawn=not no_report))


def _values(text: str) -> dict[str, Any]:
    table: dict[str, Any] = dict.fromkeys(["values", "start", "stop", "count"])
    try:
        if ":" in text:
            start, stop, count = text.split(":")
            table |= {"start": float(start), "stop": float(stop), "count": int(count)}
        else:
            table["values"] = [float(each) for each in text.strip("[]").split(",")]
    except ValueError:
        raise InputError(
            f"--values {text}: expected START:STOP:COUNT such as 0:1:11, or a list such as 0,0.5,1"
        ) from None
    return {f"sweep.{key}": value for key, value in table.items()}


def _tie(text: str) -> tuple[str, str]:
    name, equals, formula = text.partition("=")
    if not equals:
        raise InputError(f"--tie {text}: expected NAME=FORMULA, such as epsilon=c")
    return name.strip(), formula


def _summarise(outcome: "Sweep", *, drawn: bool) -> str:
    from ergoq.analysis.skeleton.parts import in_words
    from ergoq.sweeps.sweeping import DIAGRAM_NAME, TABLE_NAME

    rows = [(outcome.parameter, "Skeleton", "Seeds by structure")]
    for value, step in zip(outcome.values, outcome._steps, strict=True):
        sizes = [f"{n}: {(step.structures == n).sum()}" for n in sorted(set(step.structures.tolist()) - {-1})]
        named = [step.attractors, step.chains and f"chains of period {step.chains}"]
        listed = ", ".join(sizes[:8] + ["..."] * (len(sizes) > 8)) + "".join(
            f" ({each})" for each in named if each
        )
        rows.append((f"{value:.10g}", in_words(step.skeleton), listed))
    first, second, _ = (max(map(len, column)) for column in zip(*rows, strict=True))
    changes = [
        f"Between {outcome.parameter} = {each.before:.10g} and {each.after:.10g}: {each.description}"
        for each in outcome.changes
    ]
    files = ", ".join([TABLE_NAME, *[DIAGRAM_NAME] * drawn])
    return "\n".join(
        [
            *(f"{a:<{first}}  {b:<{second}}  {c}" for a, b, c in rows),
            "",
            *(
                changes
                or ["The skeleton has the same shape, and the attractors are the same, at every value."]
            ),
            f"Files in {outcome.folder}: {files} and a run for each value",
        ]
    )
