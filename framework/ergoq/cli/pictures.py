"""The options that `ergoq view` and `ergoq export` share."""

from typing import Annotated, Any

import typer

from ergoq.errors import InputError

FolderArgument = Annotated[str, typer.Argument(metavar="DIR", help="The folder of a run.")]
ColourOption = Annotated[
    str | None,
    typer.Option(
        "--colour",
        "--color",
        metavar="NAME",
        help="A quantity: label, fine_label, coordinate_1, a diagnostic, error...",
    ),
]
StyleOption = Annotated[
    str | None, typer.Option("--style", metavar="STYLE", help="points, solids, levels or tori.")
]
ShowOption = Annotated[str | None, typer.Option(metavar="WHAT", help="orbits, seeds or tracks.")]
PhaseOption = Annotated[float | None, typer.Option(metavar="SHARE", help="The forcing phase, from 0 to 1.")]
SurfaceOption = Annotated[
    str | None, typer.Option(metavar="FORMULA", help='The section where this is zero, as in "z - 0.5".')
]
StructuresOption = Annotated[
    str | None, typer.Option(metavar="1,2", help="Only these structures, at any depth.")
]
WhereOption = Annotated[
    str | None, typer.Option(metavar="FORMULA", help='Only where this holds, as in "coordinate_1 > 0".')
]
AxesOption = Annotated[str | None, typer.Option(metavar="X,Y", help="Project on these axes.")]
ResolutionOption = Annotated[int | None, typer.Option(metavar="N", help="Voxels along each side.")]


def portrait_options(structures: str | None, axes: str | None, **others: Any) -> dict[str, Any]:
    """Those that were given, as `Portrait` takes them."""
    try:
        labels = None if structures is None else [int(each) for each in structures.split(",")]
    except ValueError:
        raise InputError(f"--structures: expected numbers such as 1,2; got {structures!r}") from None
    names = None if axes is None else [each.strip() for each in axes.split(",")]
    options = others | {"structures": labels, "axes": names}
    return {key: value for key, value in options.items() if value is not None}
