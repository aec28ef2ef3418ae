"""`ergoq export`."""

from typing import Annotated, Any

import typer

import ergoq
from ergoq.cli import pictures
from ergoq.errors import InputError


def command(
    folder: pictures.FolderArgument,
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE", help="Ends in .png, .pdf, .svg, .gif, .mp4, .vtp, .vti, .csv, .geojson or .nc."
        ),
    ],
    *,
    colour: pictures.ColourOption = None,
    style: pictures.StyleOption = None,
    show: pictures.ShowOption = None,
    phase: pictures.PhaseOption = None,
    surface: pictures.SurfaceOption = None,
    slice_: Annotated[
        str | None, typer.Option("--slice", metavar="AXIS=VALUE", help="Only this plane, as in theta=0.")
    ] = None,
    structures: pictures.StructuresOption = None,
    where: pictures.WhereOption = None,
    axes: pictures.AxesOption = None,
    resolution: pictures.ResolutionOption = None,
    film: Annotated[
        str | None,
        typer.Option("--film", metavar="WHAT", help="What moves in a .gif or .mp4: time, phase or turn."),
    ] = None,
    table: Annotated[
        str | None,
        typer.Option(
            "--table", metavar="ROWS", help="The rows of a .csv: trajectories, structures or vortices."
        ),
    ] = None,
) -> None:
    """Write a picture, a film, a VTK file for ParaView, a table or netCDF."""
    options = pictures.portrait_options(
        structures, axes, show=show, phase=phase, surface=surface, where=where, resolution=resolution
    )
    plane = None if slice_ is None else _plane(slice_)
    source: Any = ergoq.load(folder)
    if options or plane:
        source = ergoq.views.Portrait(source, **options)
    look: dict[str, Any] = {"colour": colour, "style": style, "film": film, "table": table}
    ergoq.views.export(source.slice(*plane) if plane else source, file, **look)
    print(file)


def _plane(text: str) -> tuple[str, float]:
    axis, _, value = text.rpartition("=")
    if not axis.strip():
        raise InputError(f"--slice: expected AXIS=VALUE, such as z=0.5; got {text!r}")
    return axis.strip(), float(ergoq.Expression.parse(value, (), "--slice").evaluate({}))
