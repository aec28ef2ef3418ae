"""Solids and level sets, made ready for shading."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.views.geometry import meshes
from ergoq.views.geometry.colours import Colouring, columns
from ergoq.views.geometry.frame import Frame
from ergoq.views.geometry.selection import Style
from ergoq.views.geometry.shapes import Shapes

if TYPE_CHECKING:
    import pyvista as pv

LEVELS = 5


@dataclass(frozen=True)
class Surface:
    mesh: pv.PolyData
    """With `Normals` for the frame's shape."""
    rows: Array
    """(P,) the trajectory whose colour each point takes."""
    label: int | None = None

    @property
    def triangles(self) -> Array:
        return self.mesh.regular_faces


def surfaces(shapes: Shapes, style: Style, colouring: Colouring) -> list[Surface]:
    found = []
    if style == "solids":
        for label in shapes.selection.present:
            if (solid := shapes.solid(label)).n_cells:
                solid = meshes.shaded(solid, stretch(shapes.frame))
                found.append(Surface(solid, np.array(solid["trajectory"]), label))
        return found
    for level, surface in shapes.level_sets(colouring.name, LEVELS).items():
        surface = meshes.shaded(surface, stretch(shapes.frame)) if shapes.frame.dimension == 3 else surface
        nearest = np.nanargmin(abs(columns(shapes.result)[colouring.name] - level))
        found.append(Surface(surface, np.full(surface.n_points, nearest)))
    return found


def stretch(frame: Frame) -> Floats:
    """(3,) the factors that give a picture its shape, the first being 1."""
    factors = frame.shape / np.ptp(frame.bounds, axis=0)
    return np.append(factors / factors[0], np.ones(3 - frame.dimension))
