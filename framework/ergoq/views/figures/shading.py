"""Smoothly shaded surfaces on matplotlib's 3D axes, whose own are flat and slow."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist, allow_rasterization
from mpl_toolkits.mplot3d import proj3d

from ergoq.arrays import Array, Floats


class Shaded(Artist):
    """Triangles (T, 3) on points (P, 3) with unit normals and colours, painted from the back to the front."""

    zorder = 3

    def __init__(self, points: Floats, triangles: Array, normals: Floats, colours: Floats) -> None:
        super().__init__()
        self.points, self.triangles, self.normals, self.colours = points, triangles, normals, colours
        self.set_rasterized(True)
        self.set_in_layout(False)

    @allow_rasterization
    def draw(self, renderer: Any) -> None:
        axes: Any = self.axes
        *across, depth = proj3d.proj_transform(*self.points.T, axes.M)
        triangles = self.triangles[np.argsort(-depth[self.triangles].sum(axis=1))]
        colours = np.column_stack([self._lit(*np.radians([axes.elev, axes.azim])), np.ones(len(depth))])
        context = renderer.new_gc()
        corners = np.column_stack(across)[triangles]
        renderer.draw_gouraud_triangles(context, corners, colours[triangles], axes.transData.frozen())
        context.restore()

    def _lit(self, elevation: float, azimuth: float) -> Floats:
        """Blinn and Phong's model, with a lamp above the viewer's left shoulder."""
        viewer, lamp = _direction(elevation, azimuth), _direction(elevation + 0.5, azimuth - 0.6)
        facing = self.normals @ viewer
        normals = self.normals * np.where(facing < 0, -1, 1)[:, None]
        diffuse = 0.42 + 0.45 * np.maximum(normals @ lamp, 0) + 0.2 * abs(facing)
        halfway = (viewer + lamp) / np.linalg.norm(viewer + lamp)
        gloss = 0.18 * np.maximum(normals @ halfway, 0) ** 30
        return np.clip(self.colours * diffuse[:, None] + gloss[:, None], 0, 1)


def _direction(elevation: float, azimuth: float) -> Floats:
    return np.array([*(np.cos(elevation) * np.array([np.cos(azimuth), np.sin(azimuth)])), np.sin(elevation)])
