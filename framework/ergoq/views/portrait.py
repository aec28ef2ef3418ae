"""The trajectories of a result in their state space."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ergoq.errors import InputError
from ergoq.result import Result
from ergoq.views.geometry import meshes
from ergoq.views.geometry.clouds import Direction
from ergoq.views.geometry.colours import OWN_VALUES, Colour, Colouring
from ergoq.views.geometry.frame import Frame
from ergoq.views.geometry.selection import Selection, Show, Style
from ergoq.views.geometry.stored_system import system_of

if TYPE_CHECKING:
    import pyvista as pv
    from matplotlib.axes import Axes

    from ergoq.views.geometry.shapes import Shapes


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
        Default: the system's own section if it has one, unless `show`, `phase` or `axes` is given.
    structures
        The numbers to show, at any depth, each with those below it. Default: all, though
        a 3D picture leaves out one that surrounds the rest.
    where
        A condition on the axes and on the trajectories' quantities, such as ``"coordinate_1 > 0.2"``.
    axes
        Up to three axes to project on. Default: the system's own picture, or the axes that tell most.
    resolution
        The voxels along each side.
    limit
        The most states to use.
    colour
        The default for the methods that take one: a quantity's name, or (N,) values of your own.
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
        colour: Colour = None,
    ) -> None:
        if (
            (show, phase, surface, axes) == (None, None, None, None)
            and result.space.surface
            and system_of(result)
        ):
            surface, direction = result.space.surface, "up" if direction == "both" else direction
        self._selection = Selection(
            result, show, phase, surface, direction, structures, where, axes, resolution, limit, colour
        )
        if colour is not None:
            Colouring.of(result, colour)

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
            bent = len(space.picture or ()) == space.dimension == 3
            frame = Frame(space, space, lambda states: states, bent=bent)
        points = meshes.polydata(frame.place(cloud.states), cloud.joined)
        points["time"], points["state"] = cloud.times, cloud.states
        return self._coloured(meshes.annotated(points, selection.result, cloud.rows))

    def volume(self, *quantities: Colour) -> pv.ImageData:
        """Voxels in the system's own axes, with the labels and `quantities` (default: three coordinates).

        Where no trajectory passes, a category is −1 and a number NaN.
        """
        own = self._selection.colour
        return self._shapes.volume(quantities or ([] if own is None else [own]))

    def solids(self) -> pv.MultiBlock:
        """A smooth closed surface round the states of each structure, named by its number. In 2D, a region."""
        import pyvista as pv

        tree, numbers = self._selection.tree, self._selection.present
        return pv.MultiBlock(
            {str(each): self._coloured(self._shapes.solid(tree.members([each]))) for each in numbers}
        )

    def tori(self, count: int = 12) -> pv.MultiBlock:
        """About `count` invariant tori, fitted to regular orbits, and named by their trajectory's row.

        Each is a closed surface, or closed curves in a plane or a section. A periodic box cuts them at its faces.
        """
        import pyvista as pv

        from ergoq.views.geometry.nested_tori import curves, fit_tori
        from ergoq.views.geometry.surfaces import NO_TORI, torus_surface

        selection, blocks = self._selection, {}
        for torus in fit_tori(selection, count):
            if len(lines := curves(selection, [torus])):
                mesh = meshes.polydata(selection.frame.place(lines.states), lines.joined)
                mesh = mesh.clean(lines_to_points=False)
            elif selection.is_spatial and not torus.is_curve:
                surface = torus_surface(selection, torus)
                mesh = meshes.from_arrays(surface.points, surface.cells)
            else:
                continue
            if mesh.n_points:
                rows = np.full(mesh.n_points, torus.row)
                blocks[str(torus.row)] = self._coloured(meshes.annotated(mesh, selection.result, rows))
        if not blocks:
            raise InputError(NO_TORI)
        return pv.MultiBlock(blocks)

    def level_sets(self, quantity: Colour = "coordinate_1", levels: int | Sequence[float] = 5) -> pv.PolyData:
        """Where a quantity takes the values `levels`, or that many values evenly spread by volume."""
        import pyvista as pv

        colouring = self._selection.colouring(quantity, "levels")
        surfaces = self._shapes.level_sets(colouring, levels)
        for level, surface in surfaces.items():
            surface.point_data[colouring.name] = np.full(surface.n_points, level)
        return pv.merge(list(surfaces.values()), merge_points=False)

    def plotter(self, colour: Colour = None, style: Style | None = None, **options: Any) -> pv.Plotter:
        """A pyvista plotter, made with `options`, that holds the picture. Raises `OSError` without OpenGL."""
        from ergoq.views.scene.plotter import plotter

        return plotter(self._selection, colour, style, **options)

    def draw(self, axes: Axes | None = None, colour: Colour = None, style: Style | None = None) -> Axes:
        """Draw with matplotlib, which needs no OpenGL. For a 3D picture, `axes` must be 3D too.

        `colour` names a quantity, or is (N,) values of your own. `style` is points, solids, levels or tori.
        """
        from ergoq.views.figures.states import draw_states

        return draw_states(self._selection, axes, colour, style)

    def _repr_html_(self) -> str:
        from ergoq.views.notebook import selection_html

        return selection_html(self._selection)

    def _coloured(self, mesh: pv.PolyData, colour: Colour = None) -> pv.PolyData:
        """With the user's own values, if the colour is such."""
        colouring = self._selection.colouring(colour)
        if colouring.name == OWN_VALUES and "trajectory" in mesh.point_data:
            mesh.point_data[OWN_VALUES] = colouring.values[mesh["trajectory"]]
        return mesh

    @cached_property
    def _shapes(self) -> Shapes:
        from ergoq.views.geometry.shapes import Shapes

        return Shapes(self._selection)
