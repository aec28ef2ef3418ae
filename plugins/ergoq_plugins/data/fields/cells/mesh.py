"""A mesh of polygons or tetrahedra, with values on its nodes or in its cells."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr
from scipy import sparse

from ergoq import Array, Axis, Floats
from ergoq_plugins.data.fields import sphere
from ergoq_plugins.data.fields.cells.geometry import Cells, Element, make_cells, points_of
from ergoq_plugins.data.fields.coordinates import Coordinate, are_geographic
from ergoq_plugins.data.fields.layout import Layout
from ergoq_plugins.data.fields.options import FieldOptions
from ergoq_plugins.data.fields.topology import Topology

# Weights that add up to more than this in size would amplify noise, and are fitted again to more cells.
_MOST_AMPLIFICATION = 2.0
# The sine of the angle by which positions in single precision may turn a side.
_ALONG_A_COAST = 0.02


@dataclass(frozen=True)
class Rim:
    """The outer sides of a plane mesh."""

    triangles: Array
    """(n, 3) for each, its two nodes and the centre of its cell."""
    normals: Floats
    """(n, 3) outward, and as long as the sides."""

    @classmethod
    def of(cls, triangles: Array, points: Floats) -> Self:
        """From triangles about the centres of cells."""
        sides = np.sort(triangles[:, :2], axis=1) @ [len(points), 1]
        _, firsts, counts = np.unique(sides, return_index=True, return_counts=True)
        outer = triangles[firsts[counts == 1]]
        start, end, centre = points[outer.T]
        along = sphere.normalised(end - start)
        outward = start - centre - sphere.dot(start - centre, along)[:, None] * along
        return cls(outer, sphere.normalised(outward) * np.linalg.norm(end - start, axis=1, keepdims=True))

    def along_coasts(self, values: Floats, in_cells: Floats) -> Floats:
        """The vectors at the points, turned along the coast: along the sides that their cell's own flow follows."""
        own = in_cells[self.triangles[:, 2] - len(values)]  # The centres are the last points.
        is_coast = np.abs(
            sphere.dot(own, sphere.normalised(self.normals))
        ) <= _ALONG_A_COAST * np.linalg.norm(own, axis=1)
        normals = np.zeros(values.shape)
        np.add.at(normals, self.triangles[is_coast, :2], self.normals[is_coast, None])
        normals = np.nan_to_num(sphere.normalised(normals))
        return values - sphere.dot(values, normals)[:, None] * normals


@dataclass(frozen=True)
class Mesh:
    """Polygons are cut into triangles about their centres."""

    cells: Cells
    coordinates: list[Coordinate]
    sources: Floats
    """(n, 3) where the file's values are."""
    weights: sparse.csr_array
    """Take the file's values to the points of `cells`, exactly for a linear field."""
    neighbours: sparse.csr_array | None
    """For values in cells: which of them touch each point."""
    rim: Rim | None
    """For a model whose cells on the coast have their velocity along it."""
    notes: list[str]

    description = "mesh"

    @property
    def geographic(self) -> bool:
        return self.cells.geographic

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.sources),)

    def axes(self) -> dict[str, Axis]:
        return self.cells.axes

    def proportions(self) -> Floats:
        """How finely each axis is resolved, up to a common factor."""
        return self.cells.proportions()

    def collocate(self, components: list[Floats]) -> Floats:
        """The components (n, component) where the file has them."""
        return np.stack(components, axis=-1)

    def at_points(self, components: Floats, *, metric: bool) -> Floats:
        """The vectors (points, 3) from the components. `metric` says that those on the sphere are arcs."""
        vectors = np.pad(components, [(0, 0), (0, 3 - components.shape[1])])
        if self.geographic:
            longitude, latitude = sphere.degrees_of(self.sources)
            east, north = sphere.east_and_north(longitude, latitude)
            eastward = components[:, 0] if metric else components[:, 0] * np.cos(np.radians(latitude))
            vectors = eastward[:, None] * east + components[:, 1:] * north
        values = self.weights @ vectors
        unknown = np.isnan(values[:, 0])
        if self.neighbours is not None and unknown.any():
            # Beside a dry cell, a node takes the mean of the wet ones.
            beside = self.neighbours[np.flatnonzero(unknown)]
            with np.errstate(invalid="ignore"):
                values[unknown] = (beside @ np.nan_to_num(vectors)) / (
                    beside @ np.isfinite(vectors).astype(float)
                )
        return values if self.rim is None else self.rim.along_coasts(values, vectors)


def make_mesh(contents: xr.Dataset, first: Layout, options: FieldOptions) -> Mesh:
    """The mesh that the first component lies on."""
    topology = Topology.of(contents, first.name, options.place)
    assert topology is not None
    geographic = are_geographic(*first.axes[:2])
    points, corners = points_of(first.axes), topology.cells(contents, options.place)
    owners = topology.owners(contents)
    members = _members(corners, np.arange(len(corners)) if owners is None else owners, len(points))
    means = sparse.diags_array(1 / members.sum(axis=1).clip(min=1)) @ members
    centres = sphere.normalised(means @ points) if geographic else means @ points
    is_on_cells = first.dimensions == [topology.cell_dimension]
    neighbours = members.T.tocsr() if is_on_cells else None
    if neighbours is None:
        sources, weights = points, sparse.eye_array(len(points), format="csr")
    else:
        sources, weights = (
            centres,
            _cells_to_nodes(neighbours, points, centres, len(first.axes), geographic=geographic),
        )
    if len(first.axes) == 2 and (is_on_cells or corners.shape[1] > 3):
        # A cell's value is its mean, which the points halfway from its centre to its corners must keep: for a
        # triangle they are those of the three-point rule of quadrature, which is exact for parabolas.
        own = sparse.eye_array(len(centres), format="csr")
        weights = sparse.vstack([weights, 2 * own - means @ weights if is_on_cells else means], format="csr")
        neighbours = None if neighbours is None else sparse.vstack([neighbours, own], format="csr")
        corners = _about_centres(corners, len(points))
        points = np.r_[points, centres]
    names = ["lon", "lat"] if geographic else list(contents.attrs.get("plane", "xyz"[: len(first.axes)]))
    element = Element.TETRAHEDRON if len(first.axes) == 3 else Element.TRIANGLE
    cells = make_cells(element, points, corners, first.axes, names, options)
    rim = Rim.of(corners, points) if is_on_cells and contents.attrs.get("slips_along_coasts") else None
    return Mesh(cells, first.axes, sources, weights, neighbours, rim, [])


def _members(corners: Array, owners: Array, node_count: int) -> sparse.csr_array:
    """(cells, nodes) ones where a cell has a node."""
    rows = np.broadcast_to(owners[:, None], corners.shape)[corners >= 0]
    entries = np.ones(len(rows)), (rows, corners[corners >= 0])
    return sparse.csr_array(entries, shape=(owners.max() + 1, node_count)).sign()


def _about_centres(corners: Array, first_centre: int) -> Array:
    """A triangle for each side of each polygon. The centres are numbered from `first_centre`."""
    following = np.roll(corners, -1, axis=1)
    following = np.where(following < 0, corners[:, :1], following)
    centres = np.broadcast_to(first_centre + np.arange(len(corners))[:, None], corners.shape)
    return np.stack([corners, following, centres], axis=-1)[corners >= 0]


def _cells_to_nodes(
    neighbours: sparse.csr_array, nodes: Floats, centres: Floats, dimension: int, *, geographic: bool
) -> sparse.csr_array:
    """The value at each node of the linear function that best fits the cells round it."""
    weights, is_poor = _fit(neighbours, nodes, centres, dimension, geographic=geographic)
    poor = np.flatnonzero(is_poor)
    wider = (neighbours[poor] @ neighbours.T @ neighbours).tocsr()
    refitted = _fit(wider, nodes[poor], centres, dimension, geographic=geographic)[0]
    places = sparse.csr_array(
        (np.ones(len(poor)), (poor, np.arange(len(poor)))), shape=(len(nodes), len(poor))
    )
    return (sparse.diags_array(1.0 * ~is_poor) @ weights + places @ refitted).tocsr()


def _fit(
    stencils: sparse.csr_array, nodes: Floats, centres: Floats, dimension: int, *, geographic: bool
) -> tuple[sparse.csr_array, Array]:
    """Least squares, weighted by inverse distance: the weights, and the nodes whose stencils are too poor."""
    rows = np.repeat(np.arange(len(nodes)), np.diff(stencils.indptr))
    offsets = centres[stencils.indices] - nodes[rows]
    if geographic:
        frame = sphere.east_and_north(*sphere.degrees_of(nodes))
        offsets = np.stack([sphere.dot(offsets, each[rows]) for each in frame], axis=-1)
    offsets = np.nan_to_num(offsets[:, :dimension])

    def total(values: Floats) -> Array:
        return np.bincount(rows, values, len(nodes))

    shares = 1 / np.linalg.norm(offsets, axis=1).clip(min=1e-150)
    shares /= total(shares)[rows]
    mean = np.stack([total(shares * each) for each in offsets.T], axis=-1)
    spread = offsets - mean[rows]
    covariance = np.stack([total(shares * a * b) for a in spread.T for b in spread.T], axis=-1)
    variances, directions = np.linalg.eigh(covariance.reshape(-1, dimension, dimension))
    is_spanned = variances > 1e-10 * np.maximum(variances[:, -1:], sphere.dot(mean, mean)[:, None])
    along = np.einsum("nij,ni->nj", directions, mean) * is_spanned / np.where(is_spanned, variances, 1.0)
    weights = shares * (1 - sphere.dot(spread, np.einsum("nij,nj->ni", directions, along)[rows]))
    is_poor = ~is_spanned.all(axis=1) | (total(np.abs(weights)) > _MOST_AMPLIFICATION)
    return sparse.csr_array((weights, stencils.indices, stencils.indptr), shape=stencils.shape), is_poor
