"""Meshes in the terms of UGRID (ugrid-conventions.github.io)."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr

from ergoq import Array, InputError
from ergoq_plugins.data.conventions.limits import check_array
from ergoq_plugins.data.fields.coordinates import Coordinate, in_degrees


@dataclass(frozen=True)
class Topology:
    """Where a file keeps the nodes and cells of a mesh."""

    attributes: dict[Any, Any]
    """Those of the variable whose `cf_role` is `mesh_topology`."""
    coordinates: list[str]
    connectivity: str
    node_dimension: Hashable
    cell_dimension: Hashable

    @classmethod
    def of(cls, contents: xr.Dataset, component: str, place: str) -> Self | None:
        """The mesh on whose nodes or cells a component lies, if the file has a mesh."""
        described = [
            each.attrs for each in contents.variables.values() if each.attrs.get("cf_role") == "mesh_topology"
        ]
        dimensions = set(contents.variables[component].dims)
        meshes = [mesh for attributes in described if (mesh := cls._described(contents, attributes))]
        for mesh in meshes:
            if {mesh.node_dimension, mesh.cell_dimension} & dimensions:
                return mesh
        if described and contents.variables[component].attrs.get("location"):
            cause = "lies on neither its nodes nor its cells" if meshes else "lacks the nodes or the cells"
            raise InputError(
                f"{place}: {component} belongs to a mesh, but {cause}. Save the mesh with the velocity, "
                "and that as vectors on its nodes or cells."
            )
        return None

    @classmethod
    def _described(cls, contents: xr.Dataset, attributes: dict[Any, Any]) -> Self | None:
        cells = "volume" if "volume_node_connectivity" in attributes else "face"
        connectivity = str(attributes.get(f"{cells}_node_connectivity"))
        coordinates = str(attributes.get("node_coordinates", "")).split()[: 3 if cells == "volume" else 2]
        if len(coordinates) < 2 or not {connectivity, *coordinates} <= set(contents.variables):
            return None
        table = contents.variables[connectivity]
        if table.ndim != 2:
            return None
        # UGRID puts the cells first unless it says otherwise, but files from Fortran often do not say so.
        is_transposed = table.shape[0] <= 4 and table.shape[1] > 8
        cell_dimension = attributes.get(f"{cells}_dimension") or table.dims[is_transposed]
        return cls(attributes, coordinates, connectivity, contents[coordinates[0]].dims[-1], cell_dimension)

    def nodes(self, contents: xr.Dataset, place: str) -> list[Coordinate]:
        """The coordinates of the nodes, with a longitude before a latitude."""
        found = []
        for name in self.coordinates:
            variable = contents.variables[name]
            check_array(variable.shape, place, name)
            values = variable.values.reshape(-1, variable.shape[-1]).astype(float)
            if np.ptp(values, axis=0).any():
                raise InputError(f"{place}: {name} changes, so the mesh moves. Resample onto a fixed mesh.")
            found.append(in_degrees(Coordinate(name, self.node_dimension, values[0], variable.attrs), place))
        return found[::-1] if found[1].role in ("longitude", "x") and len(found) == 2 else found

    def cells(self, contents: xr.Dataset, place: str) -> Array:
        """The nodes of each cell (cells, most nodes), counted from 0 and padded with −1."""
        variable = contents.variables[self.connectivity]
        check_array(variable.shape, place, self.connectivity)
        table = variable.values.astype(float)
        if variable.dims[-1] == self.cell_dimension:
            table = table.T
        count = contents.sizes[self.node_dimension]
        table[~(table >= 0) | (table == variable.attrs.get("_FillValue"))] = np.nan
        # UGRID counts from 0 unless it says otherwise, but files that count from 1 often do not say so.
        stated = str(variable.attrs.get("start_index"))[:1]
        start = int(stated if stated in ("0", "1") else np.nanmax(table) == count)
        cells = np.nan_to_num(table - start, nan=-1).astype(np.int64).clip(min=-1)
        if cells.max() >= count or cells.shape[1] < 3 or (cells[:, :3] < 0).any():
            raise InputError(
                f"{place}: {self.connectivity} does not list three or more of the {count:,} nodes for each "
                "cell. Check its start_index, and renumber the nodes of a mesh that was cut from a larger one."
            )
        if len(self.coordinates) == 3 and (cells.shape[1] != 4 or cells.min() < 0):
            raise InputError(f"{place}: of UGRID's volumes only tetrahedra are read. Save the mesh as VTU.")
        return cells

    def owners(self, contents: xr.Dataset) -> Array | None:
        """For cells that were cut into tetrahedra, the cell that each came from."""
        name = self.attributes.get("volume_owner")
        return contents[name].values if name else None
