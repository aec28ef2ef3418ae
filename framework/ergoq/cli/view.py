"""`ergoq view`."""

from typing import Any

import ergoq
from ergoq.cli import pictures

# Coarser than a picture for print, so that the phase slider answers quickly.
_FOR_INTERACTION: dict[str, Any] = {"resolution": 80, "limit": 600_000}


def command(
    folder: pictures.FolderArgument,
    colour: pictures.ColourOption = None,
    style: pictures.StyleOption = None,
    show: pictures.ShowOption = None,
    phase: pictures.PhaseOption = None,
    surface: pictures.SurfaceOption = None,
    structures: pictures.StructuresOption = None,
    where: pictures.WhereOption = None,
    axes: pictures.AxesOption = None,
    resolution: pictures.ResolutionOption = None,
) -> None:
    """Open a window with the state space and the quotient side by side."""
    options = pictures.portrait_options(
        structures, axes, show=show, phase=phase, surface=surface, where=where, resolution=resolution
    )
    look: dict[str, Any] = {"colour": colour, "style": style}
    ergoq.views.Window(ergoq.views.Portrait(ergoq.load(folder), **_FOR_INTERACTION | options), **look).show()
