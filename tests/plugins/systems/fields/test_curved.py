"""Curved and staggered grids, in the layouts of the models, against closed forms."""

import numpy as np
import pytest
import xarray as xr

from ergoq import InputError, Status
from ergoq_plugins.systems.velocity import Velocity

RADIUS = 6_371_000
SPEED = {"units": "m s-1"}
EAST, NORTH = {"units": "degrees_east"}, {"units": "degrees_north"}
TURN = 10.0  # days


def in_space(lon, lat):
    lon, lat = np.radians(lon), np.radians(lat)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def degrees(points):
    x, y, z = np.moveaxis(points, -1, 0)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


class Bent:
    """An orthogonal grid of n × n cells, some 20° wide, that is bent and turned about a centre."""

    def __init__(self, n, centre=(180, 40)):
        self.n, self.up = n, in_space(*centre)
        self.east = in_space(centre[0] + 90, 0)
        self.north = np.cross(self.up, self.east)

    def at(self, i, j):
        """The points at indices that count corners. Both maps are conformal."""
        s = (2 * i / self.n - 1) + 1j * (2 * j / self.n - 1)
        z = (0.09 * np.exp(0.5j) * (np.exp(0.4j * s) - 1) / 0.4j)[..., None]
        return (2 * z.real * self.east + 2 * z.imag * self.north + (1 - abs(z) ** 2) * self.up) / (
            1 + abs(z) ** 2
        )

    def rotation(self, i, j, along):
        """The component along i (0) or j (1) of a rigid rotation about the centre."""
        di, dj = 1e-4 * np.eye(2)[along]
        direction = unit(self.at(i + di, j + dj) - self.at(i - di, j - dj))
        return (np.cross(self.up, self.at(i, j)) * direction).sum(-1) * 2 * np.pi * RADIUS / (TURN * 86400)

    def positions(self, i, j, dimensions, names):
        lon, lat = degrees(self.at(*np.meshgrid(i, j)))
        return {names[0]: (dimensions, lon, EAST), names[1]: (dimensions, lat, NORTH)}

    def component(self, i, j, along, dimensions):
        return dimensions, self.rotation(*np.meshgrid(i, j), along), SPEED

    def ring(self, radius=0.07, count=24):
        angles = np.linspace(0.1, 6.3, count)[:, None]
        radii = radius * np.linspace(0.7, 1.3, count)[:, None]
        return unit(self.up + radii * (np.cos(angles) * self.east + np.sin(angles) * self.north))


def nemo(grid, folder):
    centres, sides = np.arange(grid.n) + 0.5, np.arange(grid.n) + 1.0
    for name, along, i, j in (("vozocrtx", 0, sides, centres), ("vomecrty", 1, centres, sides)):
        xr.Dataset(
            {name: grid.component(i, j, along, ("y", "x"))},
            grid.positions(i, j, ("y", "x"), ("nav_lon", "nav_lat")) | {"x": np.arange(grid.n)},
        ).to_netcdf(folder / f"ocean_grid_{'UV'[along]}.nc")
    return {"path": folder}


def nemo_with_mesh_file(grid, folder):
    centres, sides = np.arange(grid.n) + 0.5, np.arange(grid.n) + 1.0
    mesh = {}
    for point, i, j in (
        ("t", centres, centres),
        ("u", sides, centres),
        ("v", centres, sides),
        ("f", sides, sides),
    ):
        mesh |= {
            k: v[:2] for k, v in grid.positions(i, j, ("y", "x"), (f"glam{point}", f"gphi{point}")).items()
        }
    xr.Dataset(mesh).expand_dims("t").to_netcdf(folder / "mesh_mask.nc")
    for name, along, i, j in (("uo", 0, sides, centres), ("vo", 1, centres, sides)):
        xr.Dataset({name: grid.component(i, j, along, ("y", "x"))}).to_netcdf(
            folder / f"grid_{'UV'[along]}.nc"
        )
    return {"path": folder}


def roms(grid, folder):
    centres, sides = np.arange(grid.n) + 0.5, np.arange(1.0, grid.n)
    variables = {
        "u": grid.component(sides, centres, 0, ("eta_rho", "xi_u")),
        "v": grid.component(centres, sides, 1, ("eta_v", "xi_rho")),
    }
    return {
        "data": xr.Dataset(
            variables | grid.positions(centres, centres, ("eta_rho", "xi_rho"), ("lon_rho", "lat_rho"))
        )
    }


def wrf(grid, folder):
    centres, sides = np.arange(grid.n) + 0.5, np.arange(grid.n + 1.0)
    data = xr.Dataset(
        {
            "U": grid.component(sides, centres, 0, ("south_north", "west_east_stag")),
            "V": grid.component(centres, sides, 1, ("south_north_stag", "west_east")),
        }
    )
    data = xr.concat([data, 9 * data], "bottom_top", combine_attrs="override")
    data = data.assign(grid.positions(centres, centres, ("south_north", "west_east"), ("XLONG", "XLAT")))
    data = data.expand_dims(Time=2).assign(Times=("Time", [b"2020-01-01_00:00:00", b"2020-03-01_00:00:00"]))
    return {"data": data}


def mitgcm(grid, folder):
    centres, sides = np.arange(grid.n) + 0.5, np.arange(float(grid.n))
    variables = {
        "UVEL": grid.component(sides, centres, 0, ("j", "i_g")),
        "VVEL": grid.component(centres, sides, 1, ("j_g", "i")),
    }
    variables |= grid.positions(centres, centres, ("j", "i"), ("XC", "YC"))
    return {"data": xr.Dataset(variables | grid.positions(sides, sides, ("j_g", "i_g"), ("XG", "YG")))}


def sgrid(grid, folder):
    centres, nodes = np.arange(grid.n) + 0.5, np.arange(grid.n + 1.0)
    topology = {
        "cf_role": "grid_topology",
        "face_dimensions": "M: MC (padding: none) N: NC (padding: none)",
        "node_coordinates": "grid_a grid_b",
    }
    variables = {
        "U1": grid.component(nodes, centres, 0, ("N", "MC")),
        "V1": grid.component(centres, nodes, 1, ("NC", "M")),
        "grid": ((), 0, topology),
    }
    return {"data": xr.Dataset(variables | grid.positions(nodes, nodes, ("NC", "MC"), ("grid_a", "grid_b")))}


def pop(grid, folder):
    nodes, dimensions = np.arange(grid.n + 1.0), ("nlat", "nlon")
    variables = {
        name: (dimensions, 100 * grid.rotation(*np.meshgrid(nodes, nodes), along), {"units": "centimeter/s"})
        for along, name in enumerate(["UVEL", "VVEL"])
    }
    return {"data": xr.Dataset(variables | grid.positions(nodes, nodes, dimensions, ("ULONG", "ULAT")))}


def east_and_north(grid, folder):
    nodes = np.arange(grid.n + 1.0)
    points = grid.at(*np.meshgrid(nodes, nodes))
    east = in_space(degrees(points)[0] + 90, 0 * points[..., 0])
    flow = np.cross(grid.up, points) * 2 * np.pi * RADIUS / (TURN * 86400)
    variables = {
        name: (("a", "b"), (flow * direction).sum(-1), SPEED | {"standard_name": f"{way}ward_wind"})
        for name, way, direction in (("u", "east", east), ("v", "north", np.cross(points, east)))
    }
    return {"data": xr.Dataset(variables | grid.positions(nodes, nodes, ("a", "b"), ("lon", "lat")))}


def stream_function(grid, folder):
    nodes = np.arange(grid.n + 1.0)
    psi = -(grid.at(*np.meshgrid(nodes, nodes)) @ grid.up) * 2 * np.pi * RADIUS**2 / (TURN * 86400)
    variables = {"psi": (("a", "b"), psi, {"units": "m2 s-1"})}
    return {"data": xr.Dataset(variables | grid.positions(nodes, nodes, ("a", "b"), ("lon", "lat")))}


def closure(grid, layout, folder, follow, turns=5):
    """How far from their starts particles end after whole turns, as a share of their radius."""
    starts = grid.ring()
    system = Velocity(**layout(grid, folder))
    samples = follow(
        system, np.transpose(degrees(starts)), system.space().start + np.linspace(0, turns * TURN, 11)
    )
    assert (samples.status == Status.RUNNING).all()
    misses = np.linalg.norm(in_space(*samples.points[:, -1].T) - starts, axis=-1)
    return misses / np.linalg.norm(starts - grid.up, axis=-1)


LAYOUTS = [nemo, nemo_with_mesh_file, roms, wrf, mitgcm, sgrid, pop, east_and_north, stream_function]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_rigid_rotation_across_the_dateline_closes_after_five_turns(layout, tmp_path, follow):
    assert closure(Bent(39), layout, tmp_path, follow).max() < 0.01


@pytest.mark.parametrize("layout", [nemo, roms, pop])
def test_rigid_rotation_converges_at_second_order(layout, tmp_path, follow):
    errors = []
    for n in (20, 40, 80):
        (tmp_path / str(n)).mkdir()
        errors.append(closure(Bent(n), layout, tmp_path / str(n), follow, turns=1).mean())
    assert np.log2(errors[0] / errors[2]) / 2 > 1.8


@pytest.mark.parametrize("layout", [wrf, east_and_north])
def test_a_grid_may_hold_a_pole(layout, tmp_path, follow):
    grid = Bent(39, centre=(30, 86))
    assert closure(grid, layout, tmp_path, follow).max() < 0.01
    space = Velocity(**layout(grid, tmp_path)).space()
    assert space.periodic[0] and space.upper[1] == 90


def test_states_are_longitudes_without_a_jump_and_a_region_can_be_selected(tmp_path):
    system = Velocity(**roms(Bent(20), tmp_path))
    space = system.space()
    assert space.names == ("lon", "lat") and 155 < space.lower[0] < 170 and 190 < space.upper[0] < 205
    part = system.replace(select={"lon": [178, -175], "lat": [38, 42]}).space()
    np.testing.assert_allclose([part.lower, part.upper], [[178, 38], [185, 42]], atol=2)


def basin(n=24, seed=0):
    """A random flow on a plane C grid that is free of divergence, with a closed coast and two islands."""
    i, j = np.meshgrid(np.arange(n + 1.0), np.arange(n + 1.0))
    x, y = i + 2 * np.sin(j / 6), j + 1.5 * np.sin(i / 7)
    psi = (
        np.sin(np.pi * i / n) * np.sin(np.pi * j / n) * (8 + np.random.default_rng(seed).normal(size=i.shape))
    )
    water = np.ones((n, n), bool)
    water[[0, -1]] = water[:, [0, -1]] = water[5:9, 6:9] = water[15, 14] = False
    psi[:2] = psi[-2:] = psi[:, :2] = psi[:, -2:] = 0
    psi[5:10, 6:10], psi[15:17, 14:16] = 5, 7
    u = -np.diff(psi, axis=0) / np.hypot(np.diff(x, axis=0), np.diff(y, axis=0))
    v = np.diff(psi, axis=1) / np.hypot(np.diff(x, axis=1), np.diff(y, axis=1))
    metres = {"units": "m"}
    middle = lambda a: (a[1:, 1:] + a[:-1, 1:] + a[1:, :-1] + a[:-1, :-1]) / 4  # noqa: E731
    data = xr.Dataset(
        {
            "u": (("eta_rho", "xi_u"), u[:, 1:-1], SPEED),
            "v": (("eta_v", "xi_rho"), v[1:-1], SPEED),
            "mask_rho": (("eta_rho", "xi_rho"), 1.0 * water),
            "x_rho": (("eta_rho", "xi_rho"), middle(x), metres),
            "y_rho": (("eta_rho", "xi_rho"), middle(y), metres),
            "x_psi": (("eta_v", "xi_u"), x[1:-1, 1:-1], metres),
            "y_psi": (("eta_v", "xi_u"), y[1:-1, 1:-1], metres),
        }
    )
    return data, np.c_[middle(x)[water], middle(y)[water]], np.c_[middle(x)[6, 7], middle(y)[6, 7]]


def test_a_flow_without_divergence_keeps_none_and_slides_along_coasts(follow):
    data, centres, island = basin()
    system = Velocity(data=data)
    points = centres + np.random.default_rng(1).uniform(-0.3, 0.3, centres.shape)
    slopes = [
        (
            system.velocities(points + step, 0 * points[:, 0])
            - system.velocities(points - step, 0 * points[:, 0])
        )
        / 2e-6
        for step in 1e-6 * np.eye(2)
    ]
    assert np.abs(slopes[0][:, 0] + slopes[1][:, 1]).max() < 1e-6 * np.abs(slopes).max()
    assert (follow(system, points[::3], np.linspace(0, 200, 5)).status == Status.RUNNING).all()
    assert system.losses(np.r_[island, [[-9, 0]]], 1.0) == {
        "started on land or where data are missing": 1,
        "started outside the grid": 1,
    }


def test_a_closed_basin_keeps_its_particles_though_the_file_lacks_its_last_walls(follow):
    sides, centres = np.arange(12.0), np.arange(12) + 0.5
    psi = np.sin(np.pi * np.arange(13) / 12) ** 0.5 * np.sin(np.pi * np.arange(13) / 12)[:, None] ** 0.5
    psi[-1] = psi[:, -1] = 0
    data = xr.Dataset(
        {"U": (("Y", "Xp1"), -np.diff(psi, axis=0)[:, :-1]), "V": (("Yp1", "X"), np.diff(psi, axis=1)[:-1])},
        {"X": centres, "Y": centres, "Xp1": sides, "Yp1": sides},
    )
    system = Velocity(data=data)
    np.testing.assert_allclose([system.space().lower, system.space().upper], [[0, 0], [12, 12]], atol=1e-12)
    starts = [[0.01, 6], [11.99, 5], [11.9, 11.9], [6, 11.999]]
    assert (follow(system, starts, np.linspace(0, 2000, 9)).status == Status.RUNNING).all()


def test_a_global_c_grid_has_no_seam(follow):
    lon, lat = np.arange(0.0, 360, 10), np.arange(-60.0, 61, 10)
    u = 2 * np.pi * RADIUS / (TURN * 86400) * np.cos(np.radians(lat))[:, None] + 0 * lon
    data = xr.Dataset(
        {"u": (("yh", "xq"), u, SPEED), "v": (("yq", "xh"), 0 * u, SPEED)},
        {
            "xh": ("xh", lon, EAST),
            "xq": ("xq", lon + 5, EAST),
            "yh": ("yh", lat, NORTH),
            "yq": ("yq", lat + 5, NORTH),
        },
    )
    samples = follow(Velocity(data=data), [[1, 2], [200, 41]], [0, TURN])
    np.testing.assert_allclose((samples.points[:, 1] + 90) % 360, [[91, 92], [290, 131]], atol=2.5)


def test_missing_values_on_common_nodes_stop_particles(follow):
    i, j = np.meshgrid(np.arange(40.0), np.arange(9.0))
    fields = {"x": i, "y": j + i / 100, "u": np.where((i == 20) & (j < 4), np.nan, 1), "v": 0 * i}
    system = Velocity(data=xr.Dataset({name: (("j", "i"), each) for name, each in fields.items()}))
    assert system.losses(np.array([[1.0, 2], [1, 7], [30, 7]]), 30) == {
        "ran aground or into missing data": 1,
        "left the grid at its edge": 1,
    }
    assert set(np.unique(system.land_mask())) == {0, 1, 2}


def test_a_trajectory_on_cells_does_not_depend_on_its_batch(follow):
    data, centres, _ = basin()
    system, times = Velocity(data=data), np.linspace(0, 30, 7)
    together = follow(system, centres[:70], times).points
    for row in (0, 33, 69):
        assert np.array_equal(follow(system, centres[[row]], times).points[0], together[row])


def test_a_rotated_pole_gives_true_longitudes_and_latitudes(follow):
    """The flow is a rotation about the grid's pole, so particles keep their distance from that."""
    rlon, rlat = np.arange(-10.0, 11), np.arange(-8.0, 9)
    pole = {
        "grid_mapping_name": "rotated_latitude_longitude",
        "grid_north_pole_longitude": -162.0,
        "grid_north_pole_latitude": 39.25,
    }
    attributes = SPEED | {"grid_mapping": "rotated_pole"}
    data = xr.Dataset(
        {
            name: (("rlat", "rlon"), np.full((17, 21), value), attributes)
            for name, value in (("u", 5.0), ("v", 0.0))
        },
        {
            "rlon": ("rlon", rlon, {"standard_name": "grid_longitude", "units": "degrees"}),
            "rlat": ("rlat", rlat),
        },
    ).assign(rotated_pole=((), 0, pole))
    path = in_space(*follow(Velocity(data=data), [[18, 50.75]], [0, 2]).points[0].T)
    np.testing.assert_allclose(path @ in_space(-162, 39.25), 0, atol=1e-5)
    assert np.arccos(path[0] @ path[1]) * RADIUS == pytest.approx(5 * 2 * 86400, rel=1e-3)
    with pytest.raises(InputError, match="no grid_mapping says where"):
        Velocity(data=data.drop_vars("rotated_pole")).space()


def test_what_is_no_fixed_grid_is_refused(tmp_path):
    data = wrf(Bent(8), tmp_path)["data"]
    nest = data.assign(XLONG=(data.XLONG + xr.DataArray([0, 1], dims="Time")).assign_attrs(EAST))
    nest = nest.assign(U10=nest.XLAT.assign_attrs(SPEED), V10=nest.XLAT.assign_attrs(SPEED))
    with pytest.raises(InputError, match="the grid moves"):
        Velocity(data=nest, components=["U10", "V10"]).space()
    with pytest.raises(InputError, match="the grid moves"):
        Velocity(data=nest, components=["U", "V"]).space()
    with pytest.raises(InputError, match=r"system\.smoothing: is for straight grids"):
        Velocity(data=data, smoothing=1).space()
    walks = np.random.default_rng(0).normal(size=(4, 9, 30)).cumsum(axis=-1)
    with pytest.raises(InputError, match=r"cross one another.*trajectories"):
        Velocity(
            data=xr.Dataset({name: (("a", "b"), each) for name, each in zip("xyuv", walks, strict=True)})
        ).space()
