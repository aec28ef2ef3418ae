"""The regions that a selection of states fills: volumes, solids and level sets."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial import KDTree

from ergoq.arrays import Array, Floats
from ergoq.errors import InputError
from ergoq.views.geometry import meshes
from ergoq.views.geometry.colours import Colouring, columns
from ergoq.views.geometry.selection import Selection
from ergoq.views.geometry.voxels import Voxels

if TYPE_CHECKING:
    import pyvista as pv

_MOST_NODES = 2**27


class Shapes:
    def __init__(self, selection: Selection) -> None:
        self.selection, self.result, self.frame = selection, selection.result, selection.frame
        cloud, resolution = selection.cloud, selection.resolution
        if self.frame.dimension == 1:
            raise InputError("style: the states lie on a line, so they can only be drawn as points")
        if resolution**self.frame.dimension > _MOST_NODES:
            raise InputError(f"resolution: {resolution} makes over {_MOST_NODES:,} voxels. Lower it.")
        self.voxels = Voxels(self.frame.box, self.frame.chart(cloud.states), cloud.rows, resolution)

    def share(self, members: Array | bool = True) -> Floats:
        """For each voxel, how much of its surroundings belongs to those of `members` (N,) that are shown."""
        return self.voxels.share(members & self.selection.chosen) * self._uncut

    def field(self, colouring: Colouring) -> Array:
        """For each voxel, the commonest category or the mean value around it; −1 or NaN where nothing is."""
        values, chosen = colouring.values, self.selection.chosen
        if colouring.categories is None:
            return np.where(self.inside, self.voxels.mean(values, chosen), np.nan)
        best, most = np.full(self.inside.shape, -1, np.int32), np.zeros(self.inside.shape, np.float32)
        for category in np.unique(values[chosen]):
            share = self.share(values == category)
            best[self.inside & (share > most)], most = category, np.maximum(most, share)
        return best

    @cached_property
    def inside(self) -> Array:
        return self.share() > 0.5

    def volume(self, quantities: Sequence[str] = ()) -> pv.ImageData:
        known = columns(self.result)
        fields = {}
        for name in (
            "label",
            *(quantities or [name for name in known if name.startswith("coordinate_")][:3]),
        ):
            colouring = Colouring.of(self.result, name)
            fields[name] = self.field(Colouring(name, name, known[name], colouring.categories))
        return meshes.image(self.voxels, fields)

    def solid(self, label: int) -> pv.PolyData:
        """Each vertex has the quantities of the structure's nearest trajectory."""
        frame, shown, members = self.frame, self.selection.shown, self.result.labels == label
        own = np.flatnonzero(members[shown.rows])[: max(30_000, self.selection.resolution**3 // 16)]
        points, field = frame.chart(shown.states[own]), self.share(members)
        # Smoothing wears a thin structure away, so its surface is moved out until it holds its states.
        level = float(np.clip(np.quantile(self.voxels.at(field, points), 0.03), 0.25, 0.499))
        surface = meshes.solid(frame, self.voxels, field, level, self._uncut)
        surface.clear_data()
        tree = KDTree(frame.box.to_unit(points), balanced_tree=False, compact_nodes=False)
        nearest = tree.query(frame.box.to_unit(surface.points[:, : frame.dimension]), eps=1)[1]
        return meshes.bent(frame, meshes.annotated(surface, self.result, shown.rows[own[nearest]]))

    def level_sets(self, quantity: str, levels: int | Sequence[float]) -> dict[float, pv.PolyData]:
        if Colouring.of(self.result, quantity).categories is not None:
            raise InputError(f"colour: {quantity} has no level sets. Choose a number, such as coordinate_1.")
        values = columns(self.result)[quantity]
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
    def _uncut(self) -> Array | bool:
        """The voxels at which a `where` that depends on the place holds."""
        if not self.selection.cut_axes:
            return True
        places = dict(zip(self.frame.box.names, self.voxels.nodes(), strict=True))
        for name in self.selection.cut_axes:
            if name not in places:
                raise InputError(
                    f"where: solids and level sets cannot be cut along {name}, which is not drawn"
                )
            if (axis := self.result.space.axes[name]).periodic and not self.frame.box.axes[name].periodic:
                places[name] = (places[name] - axis.lower) % (axis.upper - axis.lower) + axis.lower
        return self.selection.holds(self.voxels.owners, places)
