"""Smoothly shaded surfaces on matplotlib's 3D axes, whose own are flat and slow."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist, allow_rasterization
from matplotlib.transforms import IdentityTransform
from mpl_toolkits.mplot3d import proj3d

from ergoq.arrays import Array, Floats
from ergoq.views.geometry.camera import direction
from ergoq.views.geometry.colours import Colouring
from ergoq.views.geometry.surfaces import Drawing

# The corners of the triangle that stands for a dot, in points.
_DOT = 0.8 * np.array([[0, 1], [-0.87, -0.5], [0.87, -0.5]])
_LIFT = 0.012


class Shaded(Artist):
    """A drawing's surfaces and the dots among them, painted from the back to the front."""

    zorder = 3

    def __init__(self, drawing: Drawing, colouring: Colouring) -> None:
        super().__init__()
        parts = drawing.surfaces
        firsts = np.cumsum([0, *(len(each.rows) for each in parts[:-1])])
        self.triangles = np.concatenate(
            [each.cells + first for each, first in zip(parts, firsts, strict=True)]
        )
        # Tori may be cut open, and show their inner side.
        self.solids = [len(each.cells) for each in parts] if drawing.style == "solids" else []
        self.points = np.concatenate([each.points for each in parts])
        self.normals = np.concatenate([each.normals for each in parts if each.normals is not None])
        self.colours = np.concatenate([each.colours(colouring) for each in parts])
        # Close tori are further apart for the sorting, or the triangles of one would show through the next.
        frame = drawing.selection.frame
        lifts = np.concatenate([np.full(len(each.rows), _LIFT * each.layer) for each in parts])
        self.lifted = self.points + lifts[:, None] * self.normals * np.ptp(frame.bounds, axis=0) / frame.shape
        self.dots = drawing.selection.frame.place(drawing.dots.states)
        self.dot_colours = colouring.rgb(drawing.dots.rows)
        self.set_rasterized(True)
        self.set_in_layout(False)

    @allow_rasterization
    def draw(self, renderer: Any) -> None:
        axes: Any = self.axes
        pixels, depths = self._projected(self.points)[0], self._projected(self.lifted)[1]
        dots, dot_depths = self._projected(self.dots)
        triangles = self._in_view(pixels, depths)
        corners = np.concatenate([pixels[triangles], dots[:, None] + _DOT * renderer.points_to_pixels(1)])
        colours = np.ones((len(corners), 3, 4))
        colours[: len(triangles), :, :3] = self._lit(axes.elev, axes.azim)[triangles]
        colours[len(triangles) :, :, :3] = self.dot_colours[:, None]
        order = np.argsort(-np.append(depths[triangles].mean(axis=1), dot_depths))
        context = renderer.new_gc()
        renderer.draw_gouraud_triangles(context, corners[order], colours[order], IdentityTransform())
        context.restore()

    def _in_view(self, pixels: Floats, depths: Floats) -> Array:
        """The triangles, without those on the far side of a solid. They turn the other way on the screen."""
        if not self.solids:
            return self.triangles
        near_sides = []
        for own in np.split(self.triangles, np.cumsum(self.solids)[:-1]):
            first, second = (pixels[own[:, corner]] - pixels[own[:, 0]] for corner in (1, 2))
            areas = first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]
            volume = areas @ depths[own].sum(axis=1)
            near_sides.append(own[areas * volume <= 0])
        return np.concatenate(near_sides)

    def _projected(self, points: Floats) -> tuple[Floats, Floats]:
        axes: Any = self.axes
        *across, depths = proj3d.proj_transform(*points.T, axes.M)
        return axes.transData.transform(np.column_stack(across)), depths

    def _lit(self, elevation: float, azimuth: float) -> Floats:
        """Blinn and Phong's model, with a lamp above the viewer's left shoulder."""
        viewer, lamp = direction(elevation, azimuth), direction(elevation + 29, azimuth - 34)
        facing = self.normals @ viewer
        normals = self.normals * np.where(facing < 0, -1, 1)[:, None]
        diffuse = 0.42 + 0.45 * np.maximum(normals @ lamp, 0) + 0.2 * abs(facing)
        halfway = (viewer + lamp) / np.linalg.norm(viewer + lamp)
        gloss = 0.18 * np.maximum(normals @ halfway, 0) ** 30
        return np.clip(self.colours * diffuse[:, None] + gloss[:, None], 0, 1)
