"""The regions that a selection of states fills: volumes, solids and level sets."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial import KDTree

from ergoq.arrays import Array, Floats
from ergoq.errors import InputError
from ergoq.views.geometry import camera, meshes
from ergoq.views.geometry.colours import Colour, Colouring, columns
from ergoq.views.geometry.selection import Selection
from ergoq.views.geometry.voxels import Voxels

if TYPE_CHECKING:
    import pyvista as pv

_MOST_NODES = 2**27
# With more categories than this, each voxel takes that of its nearest trajectory, which is far quicker.
_MOST_SMOOTHED = 24
# A solid is enclosed if less than this share of its silhouette shows from along the axes.
_LEAST_SHOWING = 0.15


class Shapes:
    """The voxels of a selection, and what can be made from them."""

    def __init__(self, selection: Selection) -> None:
        self.selection, self.result, self.frame = selection, selection.result, selection.frame
        cloud, resolution = selection.cloud, selection.resolution
        if self.frame.dimension == 1:
            raise InputError("style: the states lie on a line, so they can only be drawn as points")
        if resolution**self.frame.dimension > _MOST_NODES:
            raise InputError(f"resolution: {resolution} makes over {_MOST_NODES:,} voxels. Lower it.")
        self.voxels = Voxels(self.frame.box, self.frame.chart(cloud.states), cloud.rows, resolution)

    def share(self, members: Array | None = None) -> Floats:
        """For each voxel, how much of its surroundings belongs to those of `members` (N,) that are shown."""
        chosen = self.selection.chosen
        return self.voxels.share(chosen if members is None else members & chosen) * self._uncut

    def field(self, colouring: Colouring) -> Array:
        """For each voxel, the commonest category or the mean value around it; −1 or NaN where nothing is."""
        values, chosen = colouring.values, self.selection.chosen
        if colouring.categories is None:
            return np.where(self.inside, self.voxels.mean(values, chosen), np.nan)
        if len(np.unique(values[chosen])) > _MOST_SMOOTHED:
            return np.where(self.inside, values[self.voxels.owners], -1).astype(np.int32)
        best, most = np.full(self.inside.shape, -1, np.int32), np.zeros(self.inside.shape, np.float32)
        for category in np.unique(values[chosen]):
            share = self.share(values == category)
            best[self.inside & (share > most)], most = category, np.maximum(most, share)
        return best

    @cached_property
    def inside(self) -> Array:
        return self.share() > 0.5

    def volume(self, quantities: Sequence[Colour] = ()) -> pv.ImageData:
        coordinates = [name for name in columns(self.result) if name.startswith("coordinate_")]
        labels = (
            ["label", "fine_label"] if (self.result.labels != self.result.fine_labels).any() else ["label"]
        )
        fields = {}
        for quantity in (*labels, *(quantities or coordinates[:3])):
            colouring = Colouring.of(self.result, quantity)
            fields[colouring.name] = self.field(
                dataclasses.replace(colouring, values=colouring.unscaled(self.result))
            )
        return meshes.image(self.voxels, fields)

    def solid(self, members: Array, wedge: float = 0.0) -> pv.PolyData:
        """Round the trajectories `members` (N,), less a wedge of so many degrees that faces the camera.

        Each vertex has the quantities of the nearest of them.
        """
        frame, shown = self.frame, self.selection.shown
        own = np.flatnonzero(members[shown.rows])[: max(30_000, self.selection.resolution**3 // 16)]
        points, field = frame.chart(shown.states[own]), self.share(members)
        # Smoothing wears a thin structure away, so its surface is moved out until it holds its states.
        level = float(np.clip(np.quantile(self.voxels.at(field, points), 0.03), 0.25, 0.499))
        heights = None
        if wedge:
            nodes = np.stack(np.broadcast_arrays(*self.voxels.nodes()), axis=-1).reshape(-1, 3)
            heights = camera.beyond_wedge(frame, frame.bend(nodes), wedge).reshape(field.shape)
        surface = meshes.solid(frame, self.voxels, field, level, self._uncut, heights)
        surface.clear_data()
        tree = KDTree(frame.box.to_unit(points), balanced_tree=False, compact_nodes=False)
        nearest = tree.query(frame.box.to_unit(surface.points[:, : frame.dimension]), eps=1)[1]
        return meshes.bent(frame, meshes.annotated(surface, self.result, shown.rows[own[nearest]]))

    def cutaway(self, parts: dict[int, Array]) -> dict[int, float]:
        """The wedge to cut from each of some solids so that all show. Empty if all show as they are."""
        indices = np.full(len(self.result) + 1, -1)
        for index, members in enumerate(parts.values()):
            indices[:-1][members] = index
        grid, layers = indices[self.voxels.owners], []
        axes = np.flatnonzero(~(self.frame.box.periodic & self.frame.bent))
        while (grid >= 0).any() and len(axes):
            showing = _showing(grid, axes, len(parts))
            layers.append(np.flatnonzero(showing >= min(_LEAST_SHOWING, showing.max())))
            grid = np.where(np.isin(grid, layers[-1]), -1, grid)
        # A tube that runs out of a periodic box shows what is within it at its ends.
        if len(layers) < 2 or (self.frame.box.periodic.any() and not self.frame.bent):
            return {}
        numbers = list(parts)
        return {
            numbers[index]: wedge
            for layer, wedge in zip(layers, camera.openings(len(layers)), strict=True)
            for index in layer
        }

    def level_sets(self, colouring: Colouring, levels: int | Sequence[float]) -> dict[float, pv.PolyData]:
        quantity, values = colouring.name, colouring.unscaled(self.result)
        if colouring.categories is not None:
            raise InputError(f"colour: {quantity} has no level sets. Choose a number, such as coordinate_1.")
        members = self.selection.chosen & np.isfinite(values)
        field, inside = self.voxels.mean(values, members), self.share(members)
        if isinstance(levels, int):
            within, shares = field[inside > 0.5], (np.arange(levels) + 0.5) / levels
            levels = np.unique(np.quantile(within, shares)).tolist() if len(within) else []
        surfaces = {level: meshes.level_set(self.voxels, field, inside, level) for level in levels}
        if not any(each.n_points for each in surfaces.values()):
            raise InputError(f"levels: {quantity} takes none of the values {list(levels)} in what is shown")
        return {level: meshes.bent(self.frame, each) for level, each in surfaces.items() if each.n_points}

    @cached_property
    def _uncut(self) -> Array:
        """The voxels at which a `where` that depends on the place holds."""
        if not self.selection.cut_axes:
            return np.ones(self.voxels.owners.shape, bool)
        places = dict(zip(self.frame.box.names, self.voxels.nodes(), strict=True))
        for name in self.selection.cut_axes:
            if name not in places:
                raise InputError(
                    f"where: solids and level sets cannot be cut along {name}, which is not drawn"
                )
            if (axis := self.result.space.axes[name]).periodic and not self.frame.box.axes[name].periodic:
                places[name] = (places[name] - axis.lower) % (axis.upper - axis.lower) + axis.lower
        return self.selection.holds(self.voxels.owners, places)


def _showing(grid: Array, axes: Array, count: int) -> Floats:
    """For each index in a grid, the share of the lines of sight through it on which it is the first thing met."""
    first, met = np.zeros(count + 1), np.zeros(count + 1)
    for axis in axes:
        lines = np.moveaxis(grid, axis, -1).reshape(-1, grid.shape[axis])
        through = np.zeros((len(lines), count + 1), bool)
        through[np.arange(len(lines))[:, None], lines] = True
        met += 2 * through.sum(axis=0)
        for seen in (lines, lines[:, ::-1]):
            np.add.at(first, seen[np.arange(len(seen)), (seen >= 0).argmax(axis=1)], 1)
    return np.where(met > 0, first / np.maximum(met, 1), -1)[:-1]
