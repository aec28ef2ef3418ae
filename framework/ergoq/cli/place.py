"""`ergoq place`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import ergoq
from ergoq.cli.options import SetOption, WorkersOption


def command(
    folder: Annotated[str, typer.Argument(metavar="DIR", help="The folder of a finished run.")],
    new: Annotated[
        str,
        typer.Argument(metavar="NEW", help="A table of initial conditions; for a run of tracks, new tracks."),
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", dir_okay=False, help="The CSV file to write.")] = Path(
        "placed.csv"
    ),
    set_: SetOption = None,
    workers: WorkersOption = None,
    *,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace FILE if it exists.")] = False,
) -> None:
    """Label new initial conditions or tracks by a finished run, without redoing it."""
    from collections import Counter

    from ergoq.store.table import write_table

    if out.exists() and not overwrite:
        raise ergoq.InputError(
            f"{out}: exists already. Choose another --out, or replace it with --overwrite."
        )
    if not out.parent.is_dir():
        raise ergoq.InputError(f"{out}: there is no folder {out.parent}. Make it, or choose another --out.")
    placed = ergoq.place(folder, new, overrides=set_ or (), workers=workers)
    write_table(placed, out)
    for warning in placed.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    sizes = Counter(placed.labels.tolist()).most_common()
    listed = ", ".join(
        f"{size:,} in {'none' if label < 0 else f'structure {label}'}" for label, size in sizes[:20]
    )
    print(f"Placed {len(placed):,} trajectories: {listed}{', ...' * (len(sizes) > 20)}\nWrote {out}")
