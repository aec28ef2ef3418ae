"""Units, maps, levels and derived velocities: each is read rightly, or refused with a remedy that works."""

import netCDF4
import numpy as np
import pyproj
import pytest
import xarray as xr
import zarr

import ergoq
from ergoq import InputError, Status
from ergoq_plugins.systems.velocity import Velocity

RADIUS = 6_371_000
DEGREES_PER_DAY = 86400 / (RADIUS * np.pi / 180)
X, Y = np.linspace(0, 3.5, 8), np.linspace(-1, 1.5, 6)
DAYS = {"units": "days since 2020-01-01"}


def uniform(speed_unit="m/s", axis_unit="km", x=X, names=("x", "y"), **attributes):
    shape, dimensions = (2, len(Y), len(x)), ("time", *names[::-1])
    return xr.Dataset(
        {
            name: (dimensions, np.full(shape, value), {"units": speed_unit} | attributes)
            for name, value in (("u", 1.0), ("v", 0.0))
        },
        {
            names[0]: (names[0], x, {"units": axis_unit}),
            names[1]: (names[1], Y, {"units": axis_unit}),
            "time": ("time", [0, 1], DAYS),
        },
    )


def rate(system, state=(1, 0)):
    return system.dynamics()(system.space().start, list(state))


@pytest.mark.parametrize(
    ("speed", "axis", "expected"),
    [
        ("m/s", "100 km", 0.864),
        ("0.01 m s-1", "km", 0.864),
        ("m a-1", "m", 1 / 365.25),
        ("km/h", "Mm", 0.024),
    ],
)
def test_units_with_factors_and_prefixes(speed, axis, expected):
    assert rate(Velocity(data=uniform(speed, axis)))[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("data", "cause", "remedy"),
    [
        (uniform("m/s", ""), r"x has no unit\. Give it, as in system\.axis_unit", {"axis_unit": "km"}),
        (uniform("m/s", "1", x=np.arange(8)), "seems to count nodes", {"axis_unit": "1000 m"}),
        (uniform("", "km"), r"the velocity has no unit.*system\.units", {"units": "m/s"}),
        (uniform("furlongs/fortnight"), r"no known unit of speed.*system\.units", {"units": "m/s"}),
        (uniform("m/s", "leagues"), r"no known unit.*system\.axis_unit", {"axis_unit": "km"}),
        (
            uniform().assign_coords(time=("time", [0, 1], {"units": "ticks"})),
            r"system\.time_unit",
            {"time_unit": "days"},
        ),
    ],
)
def test_a_speed_is_joined_to_an_axis_only_if_both_units_are_known(data, cause, remedy):
    with pytest.raises(InputError, match=cause):
        Velocity(data=data).space()
    assert rate(Velocity(data=data, **remedy))[0] == pytest.approx(86.4)


def test_longitude_and_latitude_in_radians_or_counted_westward():
    data = uniform(axis_unit="radians", names=("lon", "lat"))
    system = Velocity(data=data)
    assert system.space().upper == pytest.approx(np.degrees([3.5, 1.5]))
    assert rate(system, (50, 60))[0] == pytest.approx(2 * DEGREES_PER_DAY)
    data.lon.attrs["units"] = "degrees_west"
    assert Velocity(data=data).space().lower[0] == -3.5


def test_files_in_unlike_units_are_converted(tmp_path):
    uniform().to_netcdf(tmp_path / "a.nc")
    later = uniform("cm/s").assign_coords(time=("time", [0, 24], {"units": "hours since 2020-01-03"}))
    later.assign(u=later.u.copy(data=100 * later.u.values)).to_netcdf(tmp_path / "b.nc")
    system = Velocity(path=tmp_path)
    assert system.space().end == 3 and system.dynamics()(2.5, [1, 0])[0] == pytest.approx(86.4)


def test_dates_follow_the_calendar_of_the_file():
    times = "time", [0, 9000], {"units": "days since 2000-01-01", "calendar": "360_day"}
    assert Velocity(data=uniform().assign_coords(time=times), start="2020-01-01").space().start == 7200


def test_an_empty_slice_is_interpolated_and_a_gap_is_not_overshot(sampled):
    data = sampled(lambda t, y, x: (np.where(t == 2, np.nan, 1 + t), 0), t=np.arange(5), y=Y, x=X)
    system = Velocity(data=data)
    assert system.dynamics()(2.2, [1, 0])[0] == pytest.approx(3.2) and "missing at 2" in system.notes()[0]
    data = sampled(lambda t, y, x: (t % 2, 0), t=[0, 1, 2, 3, 31, 32, 33], y=Y, x=X)
    assert Velocity(data=data).dynamics()(10, [1, 0])[0] == pytest.approx(1)
    data = data.assign_coords(t=[0, 1, 2, 3, 931, 932, 933])
    with pytest.raises(InputError, match="two records"):
        Velocity(data=data).space()
    assert Velocity(data=data, end=3).notes() == []


@pytest.mark.parametrize("epsg", [3413, 32633, 27572, 2263], ids=["polar", "utm", "grads from Paris", "feet"])
@pytest.mark.parametrize("names", [("eastward", "northward"), ("x", "y")])
def test_a_wind_on_a_map_moves_particles_by_true_distances(follow, epsg, names):
    reference = pyproj.CRS(epsg)
    to_earth = pyproj.Transformer.from_crs(reference, 4326, always_xy=True)
    centre = {3413: (20, 65), 32633: (20, 60), 27572: (6, 44), 2263: (-73, 41)}[epsg]
    x, y = to_earth.transform(*centre, direction="INVERSE")
    nodes, unit = np.linspace(-5e4, 5e4, 9), {"units": "ft" if epsg == 2263 else "m"}
    data = xr.Dataset(
        {
            key: (
                ("y", "x"),
                np.full((9, 9), value),
                {"units": "m/s", "standard_name": f"{name}_wind", "grid_mapping": "crs"},
            )
            for key, name, value in zip("uv", names, (10.0, 0.0), strict=True)
        },
        {
            "x": ("x", x + nodes, unit),
            "y": ("y", y + nodes, unit),
            "crs": ((), 0, {"crs_wkt": reference.to_wkt()}),
        },
    )
    end = follow(Velocity(data=data), [[x, y]], [0, 100]).points[0, 1]
    bearing, _, distance = pyproj.Geod(ellps="WGS84").inv(*centre, *to_earth.transform(*end))
    assert distance == pytest.approx(1000, rel=1e-4)
    assert bearing == pytest.approx(90, abs=0.02) if names[0] == "eastward" else end[1] == pytest.approx(y)


@pytest.mark.parametrize(
    "lat", [np.linspace(90, -90, 19), np.linspace(-85, 85, 18)], ids=["poles", "centres"]
)
def test_paths_cross_the_poles(sampled, follow, lat):
    def wind(lat, lon):
        speed, lat, lon = 2 * np.pi * RADIUS / (12 * 86400), np.radians(lat), np.radians(lon)
        return -speed * np.sin(lat) * np.cos(lon), speed * np.sin(lon)

    system = Velocity(data=sampled(wind, lat=lat, lon=np.arange(0.0, 360, 10)), units="m/s")
    starts = np.array([[90.0, 10], [89.9, 0], [87, -30], [270, 88]])
    samples = follow(system, starts, np.linspace(0, 12, 50))
    assert (samples.status == Status.RUNNING).all() and np.abs(samples.points[..., 1]).max() <= 90
    np.testing.assert_allclose(samples.points[:, -1], starts, atol=0.1)


def with_levels(name, values, w=None, **attributes):
    data = uniform().expand_dims({name: values}, axis=1).copy(deep=True)
    data[name].attrs = attributes
    data["u"] = data.u.copy(data=data.u.values * np.arange(1, len(values) + 1)[:, None, None])
    return data if w is None else data.assign(w=xr.full_like(data.v, 1e-3).assign_attrs(w))


@pytest.mark.parametrize(
    ("name", "values", "attributes", "surface"),
    [
        ("s_rho", [-0.9, -0.5, -0.1], {"positive": "up"}, 3),
        ("pres", [5.0, 50, 500], {"units": "decibar"}, 1),
        ("level", [500.0, 1000, 850], {"units": "hPa"}, 2),
        ("height", [100.0, 10, 50], {"units": "m"}, 2),
        ("lev", [0.1, 0.5, 0.99], {"standard_name": "atmosphere_sigma_coordinate", "positive": "down"}, 3),
    ],
)
def test_the_surface_is_taken_and_the_user_is_told(name, values, attributes, surface):
    system = Velocity(data=with_levels(name, values, **attributes))
    assert rate(system)[0] == pytest.approx(86.4 * surface) and f"system.select.{name}" in system.notes()[0]


def test_a_vertical_velocity_that_cannot_be_used_is_left_out_or_refused():
    for data in (
        with_levels("pres", [5.0, 50], {"units": "m/s"}, units="decibar"),
        with_levels("s_rho", [-0.1, -0.9], {"units": "m/s"}, positive="up"),
    ):
        assert Velocity(data=data).space().dimension == 2
        assert "vertical velocity is not used" in Velocity(data=data).notes()[0]
        with pytest.raises(InputError, match="vertical velocity cannot be used"):
            Velocity(data=data, components=["u", "v", "w"]).space()


@pytest.mark.parametrize(
    ("attributes", "sinking"),
    [
        ({"long_name": "vertical velocity, downscaled"}, -86.4),
        ({"standard_name": "downward_sea_water_velocity"}, 86.4),
        ({"positive": "down"}, 86.4),
    ],
)
def test_the_sign_of_w_comes_from_cf_attributes(attributes, sinking):
    data = with_levels("depth", [5.0, 50], attributes, units="m", positive="down")
    assert rate(Velocity(data=data), (1, 0, 9))[2] == pytest.approx(sinking)


def test_a_level_flow_over_a_slope_and_under_a_tide_keeps_its_height(follow):
    sigma, terms = np.linspace(-0.95, -0.05, 10), "sigma: sigma eta: zeta depth: h"
    data = with_levels("sigma", sigma, {}, standard_name="ocean_sigma_coordinate", formula_terms=terms)
    data["u"][:], data["w"][:] = 0.03, 0
    data["h"] = (100 + 20 * data.x + 0 * data.y).assign_attrs(units="m")
    data["zeta"] = (xr.DataArray([0.0, 2.0], dims="time") + 0 * data.h).assign_attrs(units="m")
    x, _, end = follow(Velocity(data=data), [[0.2, 0, -0.6]], [0, 1]).points[0, 1]
    assert 2 + end * (102 + 20 * x) == pytest.approx(-0.6 * 104, abs=0.02)


@pytest.mark.parametrize("periodic", [None, ["x"]])
def test_a_stream_function_is_constant_along_paths(sampled, follow, periodic):
    def psi(y, x):
        return np.sin(np.pi * x) * np.sin(np.pi * y)

    data = sampled(lambda y, x: [psi(y, x)], y=np.linspace(0, 1, 21), x=np.linspace(0, 2, 41)).rename(u="a")
    system = Velocity(data=data, stream_function="a", periodic=periodic, accuracy=1e-9)
    np.testing.assert_allclose(rate(system, (0.5, 0.2)), [-np.pi * np.cos(0.2 * np.pi), 0], atol=1e-3)
    path = follow(system, [[0.5, 0.2]], np.linspace(0, 200, 99)).points[0]
    assert np.ptp(psi(*path.T)) < 1e-4
    assert "derived from psi" in Velocity(data=data.rename(a="psi")).notes()[0]


@pytest.mark.parametrize("latitude", [-40, 30])
@pytest.mark.parametrize("is_curved", [False, True])
def test_geostrophic_balance(latitude, is_curved):
    lon, lat = np.meshgrid(np.arange(10.0, 20, 0.5), np.arange(-50.0, 50, 0.5))
    lon = lon + is_curved * lat / 90
    variables = {
        "adt": (("j", "i"), 2 * lon + lat, {"units": "cm"}),
        "lon": (("j", "i"), lon),
        "lat": (("j", "i"), lat),
    }
    system = Velocity(data=xr.Dataset(variables), sea_surface_height="adt")
    cosine, coriolis = np.cos(np.radians(latitude)), 2 * 7.292115e-5 * np.sin(np.radians(latitude))
    slope = 0.01 / (RADIUS * np.pi / 180)
    expected = 9.80665 / coriolis * slope * np.array([-1, 2]) / cosine * DEGREES_PER_DAY
    np.testing.assert_allclose(rate(system, (15.1, latitude)), expected, rtol=1e-3)
    assert not system.contains(np.array([[15.0, 2]]))[0] and "equator" in system.notes()[0]


def test_a_circle_round_an_island_keeps_its_radius(sampled, follow):
    nodes = np.linspace(-1, 1, 21)
    data = sampled(
        lambda y, x: np.array([-y, x]) * np.where(np.hypot(x, y) < 0.3, np.nan, 1), y=nodes, x=nodes
    )
    ends = follow(Velocity(data=data), [[0.5, 0], [0, 0.38]], [0, 200 * np.pi]).points[:, 1]
    np.testing.assert_allclose(np.hypot(*ends.T), [0.5, 0.38], atol=1e-3)


def test_piv_whose_v_points_against_y_is_noticed(sampled):
    def cells(y, x):
        return np.sin(x) * np.cos(y), np.cos(x) * np.sin(y)

    table = sampled(cells, y=np.linspace(0, 6, 12), x=np.linspace(0, 6, 14)).to_dataframe()
    assert "system.flip_v = true" in Velocity(data=table).notes()[0]
    assert Velocity(data=table, flip_v=True).notes() == []
    np.testing.assert_allclose(rate(Velocity(data=table, flip_v=True), (0, 1)), [0, -np.sin(1)], atol=1e-2)


def test_backward_in_time_retraces_a_path(sampled, follow):
    nodes = np.linspace(-1, 1, 9)
    system = Velocity(
        data=sampled(lambda t, y, x: (-y * t, x + t / 9), t=[0, 1, 1.5, 2, 3], y=nodes, x=nodes)
    )
    end = follow(system, [[0.3, 0.1]], [0, 3]).points[:, 1]
    backward = system.replace(start=2.5).reversed()
    assert (backward.space().start, backward.space().end) == (-2.5, 0)
    np.testing.assert_allclose(follow(backward, end, [-3, 0]).points[0, 1], [0.3, 0.1], atol=1e-5)


def sinks(sampled):
    def flow(lat, lon):
        x, y = np.pi * lon, np.pi * lat
        return -np.sin(x) * np.cos(y) + 0.3 * np.sin(2 * x), np.cos(x) * np.sin(y) + 0.3 * np.sin(2 * y)

    return sampled(flow, lat=np.linspace(0, 2, 17), lon=np.linspace(0, 2, 17))


def test_a_snapshot_is_followed_for_a_few_turns_and_a_steady_flow_until_it_converges(sampled):
    turn = 2.0  # In days, at the centre of a cell without its sink.
    duration = Velocity(data=sinks(sampled), units="degrees/day").defaults()["averager"]["duration"]
    assert turn < duration < 6 * turn
    assert "averager" not in Velocity(data=sinks(sampled).rename(lon="x", lat="y")).defaults()


@pytest.mark.slow
def test_seeds_are_in_water_and_particles_at_rest_are_reported(sampled):
    data = sinks(sampled)
    system = {"kind": "velocity", "data": data.where(data.lon < 1.2), "units": "degrees/day"}
    result = ergoq.run(
        {"system": system, "initial_conditions": {"shape": [20, 20]}, "averager": {"duration": 20}}, workers=1
    )
    assert result.initial_states[:, 0].max() < 1.2
    assert any("come to rest" in each for each in result.warnings)


def test_declared_sizes_are_refused_before_they_are_read(tmp_path):
    for name, size in (("axis.nc", 2**40), ("slice.nc", 2**19)):
        with netCDF4.Dataset(tmp_path / name, "w") as file:
            for axis in "yx":
                file.createDimension(axis, size)
                variable = file.createVariable(axis, "f8", [axis], chunksizes=[1024], zlib=True)
                variable[: 2**19] = np.arange(2**19)
            for component in "uv":
                file.createVariable(component, "f4", ["y", "x"], chunksizes=[16, 16])
    group = zarr.open_group(tmp_path / "axis.zarr", mode="w")
    group.create_array("x", shape=(2**40,), chunks=(2**30,), dtype="f8", dimension_names=["x"])
    (tmp_path / "points.vtk").write_text(
        "# vtk DataFile Version 3.0\nx\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS 90000000000 float\n0 0 0\n"
    )
    (tmp_path / "image.vti").write_text(
        '<VTKFile type="ImageData"><ImageData WholeExtent="0 9999 0 9999 0 9999">'
    )
    for path in tmp_path.iterdir():
        with pytest.raises(InputError, match=rf"{path.name}.*would take .*ERGOQ_READ_LIMIT"):
            Velocity(path=path).notes()


def test_the_fingerprint_goes_by_content(tmp_path):
    def fingerprint(name, data):
        data.to_netcdf(tmp_path / name, format="NETCDF3_CLASSIC")
        return Velocity(path=tmp_path / name).fingerprint()

    assert (
        fingerprint("a.nc", uniform())
        == fingerprint("b.nc", uniform())
        != fingerprint("c.nc", uniform("m/h"))
    )
