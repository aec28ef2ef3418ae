"""The trajectories of a result in their state space."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ergoq.result import Result
from ergoq.views.figures.states import draw_states
from ergoq.views.geometry import meshes
from ergoq.views.geometry.clouds import Direction
from ergoq.views.geometry.frame import Frame
from ergoq.views.geometry.selection import Selection, Show, Style
from ergoq.views.geometry.shapes import Shapes

if TYPE_CHECKING:
    import pyvista as pv
    from matplotlib.axes import Axes


class Portrait:
    """States of a result's trajectories, as pyvista datasets, a pyvista plotter or matplotlib axes.

    Parameters
    ----------
    result
        From `ergoq.run` or `ergoq.load`.
    show
        ``"orbits"``: states from all along the trajectories; of a forced system, its stroboscopic section.
        ``"seeds"``: the initial conditions, which is the default if the motion never repeats.
        ``"tracks"``: the trajectories as lines.
    phase
        The forcing phase of the stroboscopic section, as a share of the period. Default: that of the seeds.
    surface, direction
        A formula, such as ``"z - 0.5"``, for the section where it is zero; and which crossings count.
    structures
        The labels to show. Default: all, though a 3D picture leaves out one that surrounds the rest.
    where
        A condition on the axes and on the trajectories' quantities, such as ``"coordinate_1 > 0.2"``.
    axes
        Up to three axes to project on. Default: the system's own picture, or the axes that tell most.
    resolution
        The voxels along each side.
    limit
        The most states to use.
    """

    def __init__(
        self,
        result: Result,
        *,
        show: Show | None = None,
        phase: float | None = None,
        surface: str | None = None,
        direction: Direction = "both",
        structures: Sequence[int] | None = None,
        where: str | None = None,
        axes: Sequence[str] | None = None,
        resolution: int = 200,
        limit: int = 2_000_000,
    ) -> None:
        self._selection = Selection(
            result, show, phase, surface, direction, structures, where, axes, resolution, limit
        )

    def slice(self, axis: str, value: float) -> Portrait:
        """The portrait, in the other axes, of the states near the plane on which `axis` has `value`."""
        sliced = copy.copy(self)
        sliced.__dict__ = {"_selection": self._selection.slice(axis, value)}
        return sliced

    def points(self) -> pv.PolyData:
        """The states, joined by lines if they are tracks.

        Its arrays are `trajectory` (the row in the result), `time`, `state` and the trajectories' quantities.
        """
        selection, cloud = self._selection, self._selection.shown
        space, frame = selection.result.space, selection.frame
        if selection.axes is None and frame.dimension < space.dimension <= 3:
            # A plane section stays where it is, so that it fits the solids and the voxels.
            frame = Frame(
                space, space, lambda states: states, len(space.picture or ()) == space.dimension == 3
            )
        points = meshes.polydata(frame.place(cloud.states), cloud.joined)
        points["time"], points["state"] = cloud.times, cloud.states
        return meshes.annotated(points, self._selection.result, cloud.rows)

    def volume(self, *quantities: str) -> pv.ImageData:
        """Voxels in the system's own axes, with `label` and `quantities` (default: three coordinates).

        Where no trajectory passes, a category is −1 and a number NaN.
        """
        return self._shapes.volume(quantities)

    def solids(self) -> pv.MultiBlock:
        """A smooth closed surface round the states of each structure, named by its label. In 2D, a region."""
        import pyvista as pv

        return pv.MultiBlock({str(label): self._shapes.solid(label) for label in self._selection.present})

    def level_sets(self, quantity: str = "coordinate_1", levels: int | Sequence[float] = 5) -> pv.PolyData:
        """Where a quantity takes the values `levels`, or that many values evenly spread by volume."""
        import pyvista as pv

        surfaces = self._shapes.level_sets(quantity, levels)
        for level, surface in surfaces.items():
            surface.point_data[quantity] = np.full(surface.n_points, level)
        return pv.merge(list(surfaces.values()), merge_points=False)

    def plotter(self, colour: str | None = None, style: Style | None = None, **options: Any) -> pv.Plotter:
        """A pyvista plotter, made with `options`, that holds the picture. Raises `OSError` without OpenGL."""
        from ergoq.views.scene.plotter import plotter

        return plotter(self._selection, colour, style, **options)

    def draw(self, axes: Axes | None = None, colour: str | None = None, style: Style | None = None) -> Axes:
        """Draw with matplotlib, which needs no OpenGL. For a 3D picture, `axes` must be 3D too."""
        return draw_states(self._selection, axes, colour, style)

    @cached_property
    def _shapes(self) -> Shapes:
        return Shapes(self._selection)
