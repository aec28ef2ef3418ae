"""Meshes, in UGRID and in the formats that VTK reads, against closed forms."""

import zipfile

import numpy as np
import pytest
import pyvista as pv
import xarray as xr
from scipy.spatial import Delaunay

from ergoq import InputError, Status
from ergoq_plugins.systems.velocity import Velocity

MATRIX = np.array([[0.2, -1, 0.3], [1, 0.1, -0.4], [0.5, 0.2, -0.3]])
POINTS = np.random.default_rng(0).uniform(-0.6, 0.6, (30, 3))


def triangles(n):
    """n × n nodes over the square from −1 to 1, the inner ones moved at random."""
    nodes = np.stack(np.meshgrid(*[np.linspace(-1, 1, n)] * 2), axis=-1)
    nodes[1:-1, 1:-1] += np.random.default_rng(n).uniform(-0.7, 0.7, (n - 2, n - 2, 2)) / n
    return nodes.reshape(-1, 2), Delaunay(nodes.reshape(-1, 2)).simplices


def ugrid(nodes, cells, flow, location):
    places = nodes if location == "node" else nodes[cells].mean(axis=1)
    topology = {
        "cf_role": "mesh_topology",
        "node_coordinates": "node_x node_y",
        "face_node_connectivity": "faces",
    }
    variables = {name: (location, each) for name, each in zip("uv", flow(*places.T), strict=True)}
    variables |= {"node_x": ("node", nodes[:, 0]), "node_y": ("node", nodes[:, 1]), "mesh": ((), 0, topology)}
    return xr.Dataset(variables | {"faces": (("face", "three"), cells + 1, {"start_index": 1})})


def at(system, points, time=0.0):
    return system.velocities(points, np.full(len(points), time))


@pytest.mark.parametrize("location", ["node", "face"])
def test_rigid_rotation_closes_after_five_turns(follow, location):
    system = Velocity(data=ugrid(*triangles(40), lambda x, y: (-y, x), location))
    ends = follow(system, POINTS[:, :2], [0, 10 * np.pi]).points[:, 1]
    assert (np.hypot(*(ends - POINTS[:, :2]).T) < 1e-3 * np.hypot(*POINTS[:, :2].T)).all()


@pytest.mark.parametrize("location", ["node", "face"])
def test_paths_converge_at_second_order(follow, location):
    """A rigid rotation is interpolated exactly, so this vortex turns more slowly farther out."""

    def error(n):
        data = ugrid(*triangles(n), lambda x, y: np.array([-y, x]) * np.exp(-x * x - y * y), location)
        starts = POINTS[:, :2] @ [1, 1j]
        ends = follow(Velocity(data=data), POINTS[:, :2], [0, 5]).points[:, 1] @ [1, 1j]
        return np.abs(ends - starts * np.exp(5j * np.exp(-(abs(starts) ** 2)))).mean()

    assert np.log2(error(15) / error(60)) / 2 > 1.8


def test_fvcom_across_the_dateline_with_a_dry_cell(follow):
    nodes, cells = triangles(12)
    wet = np.ones((2, len(cells)), int)
    wet[:, Delaunay(nodes).find_simplex([0.5, 0.5])] = 0
    layers = np.array([1.0, 9])[:, None] + np.zeros((2, 2, len(cells)))
    data = xr.Dataset(
        {
            "u": (("time", "siglay", "nele"), layers, {"units": "meters s-1"}),
            "v": (("time", "siglay", "nele"), 0 * layers, {"units": "meters s-1"}),
            "wet_cells": (("time", "nele"), wet),
            "nv": (("three", "nele"), cells.T + 1),
            "lon": ("node", (nodes[:, 0] + 360) % 360 - 180),
            "lat": ("node", nodes[:, 1]),
            "Times": ("time", ["2020-01-01T00:00:00.000000", "2020-01-03T00:00:00.000000"]),
        }
    )
    system = Velocity(data=data)
    samples = follow(system, [[179.5, 0], [179.9, 0.5]], [0, 1])
    np.testing.assert_allclose(samples.points[0, 1], [179.5 + 0.77701, 0], atol=1e-4)
    assert samples.status.tolist() == [Status.RUNNING, Status.ESCAPED]


def bent_block(layers, thickness=2.0):
    x, y, z = np.meshgrid(
        *[np.linspace(-1, 1, 6)] * 2, np.linspace(-0.5, 0.5, layers) * thickness, indexing="ij"
    )
    return pv.StructuredGrid(x + 0.1 * np.sin(2 * y), y + 0.1 * x * x, z)


def with_flow(mesh, on_cells, matrix=MATRIX):
    mesh = mesh.copy()
    data, places = (mesh.cell_data, mesh.cell_centers()) if on_cells else (mesh.point_data, mesh)
    data["U"] = places.points @ matrix.T
    return mesh


def mixed():
    """Hexahedra, with half of the block cut into tetrahedra."""
    block = bent_block(5).cast_to_unstructured_grid()
    return pv.merge([block.extract_cells(range(50)), block.extract_cells(range(50, 100)).triangulate()])


@pytest.mark.parametrize("on_cells", [False, True])
@pytest.mark.parametrize("name", ["bent.vts", "mixed.vtu"])
def test_a_linear_flow_is_exact_in_three_dimensions(tmp_path, name, on_cells):
    with_flow(bent_block(5) if name == "bent.vts" else mixed(), on_cells).save(tmp_path / name)
    np.testing.assert_allclose(at(Velocity(path=tmp_path / name), POINTS), POINTS @ MATRIX.T, atol=1e-6)


@pytest.mark.parametrize("on_cells", [False, True])
@pytest.mark.parametrize("normal", [0, 1, 2])
@pytest.mark.parametrize("is_bent", [False, True])
def test_a_mesh_one_cell_thick_is_a_plane(tmp_path, normal, on_cells, is_bent):
    plane = [axis for axis in range(3) if axis != normal]
    matrix = np.zeros((3, 3))
    matrix[np.ix_(plane, plane)] = MATRIX[:2, :2]
    block = bent_block(2, 0.1) if is_bent else pv.RectilinearGrid(*[np.linspace(-1, 1, 6)] * 2, [0, 0.1])
    mesh = block.cast_to_unstructured_grid()
    mesh.points = mesh.points[:, np.argsort([*plane, normal])]
    with_flow(mesh, on_cells, matrix).save(tmp_path / "thin.vtu")
    system = Velocity(path=tmp_path / "thin.vtu")
    assert system.space().names == tuple("xyz"[axis] for axis in plane)
    np.testing.assert_allclose(at(system, POINTS[:, :2]), POINTS[:, :2] @ MATRIX[:2, :2].T, atol=1e-6)


def series(folder, shift=0.0):
    """Three steps, each in two parts."""
    block, entries = bent_block(5).cast_to_unstructured_grid(), ""
    for step in range(3):
        for part in range(2):
            piece = with_flow(
                block.extract_cells(range(50 * part, 50 * part + 50)), False, (1 + step) * MATRIX
            )
            piece.translate([shift * (step == 1), 0, 0]).save(folder / f"{step}_{part}.vtu")
            entries += f'<DataSet timestep="{step}" part="{part}" file="{step}_{part}.vtu"/>'
    (folder / "flow.pvd").write_text(
        f'<VTKFile type="Collection"><Collection>{entries}</Collection></VTKFile>'
    )
    return folder / "flow.pvd"


def test_a_series_in_several_parts_is_known_by_all_its_files(tmp_path):
    system = Velocity(path=series(tmp_path))
    np.testing.assert_allclose(at(system, POINTS, 1.5), 2.5 * POINTS @ MATRIX.T, atol=1e-6)
    before = system.fingerprint()
    assert Velocity(path=tmp_path).fingerprint()
    with_flow(pv.read(tmp_path / "1_1.vtu"), False).save(tmp_path / "1_1.vtu")
    assert Velocity(path=tmp_path / "flow.pvd").fingerprint() != before


def test_a_mesh_that_moves_is_refused(tmp_path):
    with pytest.raises(InputError, match="the mesh moves"):
        Velocity(path=series(tmp_path, shift=0.01)).notes()
    with pytest.raises(InputError, match="that moves must be resampled"):
        Velocity(path=tmp_path / "?_0.vtu", time_step=1).space()


def rows(values, form="%.8g"):
    return "".join(" ".join(form % each for each in row) + "\n" for row in values)


@pytest.mark.parametrize("packing", ["F=FEPOINT, ET=TRIANGLE", "DATAPACKING=BLOCK, ZONETYPE=FETRIANGLE"])
def test_tecplot_zones_of_triangles_are_times(tmp_path, packing):
    nodes, cells = triangles(6)
    text = 'TITLE = "flow"\nVARIABLES = "X", "Y", "U", "V"\n'
    for step in range(2):
        values = np.c_[nodes, (1 + step) * nodes @ MATRIX[:2, :2].T]
        text += f'ZONE T="z", N={len(nodes)}, E={len(cells)}, {packing}\nSOLUTIONTIME={2 * step}\n'
        text += rows(values.T if "BLOCK" in packing else values) + rows(cells + 1, "%d")
    (tmp_path / "flow.dat").write_text(text)
    found = at(Velocity(path=tmp_path / "flow.dat"), POINTS[:, :2], 1)
    np.testing.assert_allclose(found, 1.5 * POINTS[:, :2] @ MATRIX[:2, :2].T, atol=1e-6)
    (tmp_path / "flow.dat").write_text(text[: len(text) * 9 // 10])
    with pytest.raises(InputError, match="truncated"):
        Velocity(path=tmp_path / "flow.dat").notes()


def test_xdmf(tmp_path):
    nodes, cells = triangles(6)
    flow = np.c_[nodes @ MATRIX[:2, :2].T, 0 * nodes[:, 0]]

    def item(values, kind="Float", form="%.8g"):
        shape = " ".join(map(str, values.shape))
        return (
            f'<DataItem Dimensions="{shape}" NumberType="{kind}" Format="XML">{rows(values, form)}</DataItem>'
        )

    (tmp_path / "flow.xmf").write_text(
        f'<?xml version="1.0"?><Xdmf Version="2.0"><Domain><Grid Name="g"><Topology TopologyType="Triangle" '
        f'NumberOfElements="{len(cells)}">{item(cells, "Int", "%d")}</Topology><Geometry GeometryType="XY">'
        f'{item(nodes)}</Geometry><Attribute Name="velocity" AttributeType="Vector" Center="Node">{item(flow)}'
        "</Attribute></Grid></Domain></Xdmf>"
    )
    found = at(Velocity(path=tmp_path / "flow.xmf"), POINTS[:, :2])
    np.testing.assert_allclose(found, POINTS[:, :2] @ MATRIX[:2, :2].T, atol=1e-6)


def test_points_that_vtk_masks_are_missing(tmp_path):
    image = with_flow(pv.ImageData(dimensions=(6, 5, 1)), False)
    image["vtkValidPointMask"] = (np.arange(30) > 2).astype(np.uint8)
    image.save(tmp_path / "resampled.vti")
    facts = Velocity(path=tmp_path / "resampled.vti").describe()
    assert facts["missing"] == 3 and "vtkValidPointMask" in facts["notes"][0]


def test_what_cannot_be_used_is_refused_with_a_remedy(tmp_path):
    with_flow(pv.Sphere(), False).save(tmp_path / "shell.vtp")
    with pytest.raises(InputError, match="surface that is curved"):
        Velocity(path=tmp_path / "shell.vtp").space()
    with zipfile.ZipFile(tmp_path / "runs.zip", "w") as archive:
        archive.writestr("pipe/system/controlDict", "")
    with pytest.raises(InputError, match="Unzip it, and give the folder of one: pipe"):
        Velocity(path=tmp_path / "runs.zip").space()
    data = ugrid(*triangles(5), lambda x, y: (-y, x), "node")
    with pytest.raises(InputError, match="start_index"):
        Velocity(data=data.assign(faces=data.faces.copy(data=data.faces + 9))).space()
