"""Chooses the kind of grid that a field is interpolated on."""

import xarray as xr

from ergoq import InputError
from ergoq_plugins.data.fields.cells.curved import CurvedGrid, curved_grid, find_staggering
from ergoq_plugins.data.fields.cells.mesh import Mesh, make_mesh
from ergoq_plugins.data.fields.coordinates import Coordinate, in_degrees, same_nodes
from ergoq_plugins.data.fields.layout import Layout
from ergoq_plugins.data.fields.options import FieldOptions
from ergoq_plugins.data.fields.straight.grid import StraightGrid, common_grid
from ergoq_plugins.data.fields.straight.projection import Projection, find_projection

Grid = StraightGrid | CurvedGrid | Mesh
_FOR_STRAIGHT_GRIDS = ("periodic", "fill_holes", "smoothing")


def find_grid(
    contents: xr.Dataset, layouts: list[Layout], options: FieldOptions
) -> tuple[Grid, Projection | None]:
    """The grid of the components, and its map if it has one. `contents` are the first file's."""
    first = layouts[0]
    asked = [key for key in _FOR_STRAIGHT_GRIDS if getattr(options, key)]
    is_b_grid = contents.attrs.get("arakawa") == "B" and len(layouts) == 2
    if all(each.kind == "straight" for each in layouts):
        grid = common_grid(layouts, options)
        projection = find_projection(contents, first, grid, options)
        is_collocated = all(map(same_nodes, grid.sources[0], grid.sources[-1]))
        # Only fluxes keep a staggered field free of divergence, but the splines have more options.
        if asked or projection or len(first.axes) == 3:
            return grid, projection
        if not (is_b_grid if is_collocated else find_staggering(layouts)):
            return grid, None
    elif asked:
        raise InputError(
            f"system.{asked[0]}: is for straight grids, and {options.place} has a curved grid or a mesh. "
            "Leave it out. A grid that circles the globe wraps round by itself."
        )
    if first.kind != "mesh":
        return curved_grid(layouts, _corners(contents, first, options), options, is_b_grid=is_b_grid), None
    if len(layouts) == 1 or any(each.dimensions != first.dimensions for each in layouts):
        raise InputError(
            f"{options.place}: on a mesh, ergoq needs the components of the velocity, all on its nodes or all "
            "in its cells. Save them so, and name them with system.components."
        )
    return make_mesh(contents, first, options), None


def _corners(contents: xr.Dataset, first: Layout, options: FieldOptions) -> list[Coordinate]:
    """The corners of the cells, where a dialect has named them."""
    names = str(contents.attrs.get("corner_coordinates", "")).split()
    if first.kind != "curved" or not names or not set(names) <= set(contents.variables):
        return []
    corners = []
    for name, like in zip(names, first.axes, strict=True):
        variable = contents.variables[name].squeeze()
        attributes = {"standard_name": like.role, "units": variable.attrs.get("units", "")}
        corners.append(
            in_degrees(Coordinate(name, None, variable.values.astype(float), attributes), options.place)
        )
    return corners if corners[0].values.ndim == 2 else []
