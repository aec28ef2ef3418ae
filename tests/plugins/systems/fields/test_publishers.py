"""Small made-up fields in the conventions of ocean products, reanalyses and PIV programs."""

import numpy as np
import pytest
import xarray as xr
from scipy.io import savemat

from ergoq import InputError, Status
from ergoq.cli import main
from ergoq_plugins.systems.velocity import Velocity

DEGREES_PER_DAY = 86400 / (6_371_000 * np.pi / 180)
LON, LAT = np.arange(10.0, 30), np.arange(50.0, 66)


@pytest.fixture
def opened(tmp_path, capsys):
    """Save a Dataset or a text, see that it needs no spec, and open it."""

    def opened(contents, name="field.nc", **options):
        path = tmp_path / name
        if isinstance(contents, str):
            path.write_text(contents)
        elif isinstance(contents, dict):
            savemat(path, contents)
        else:
            contents.to_netcdf(path)
        main(["inspect", str(path)])
        assert "trajector" not in capsys.readouterr().err
        system = Velocity(path=path, **options)
        assert Velocity.claim(str(path), system.readers) >= 3
        return system

    return opened


def product(components, unit, **coordinates):
    """Constant components. A coordinate is its values and its attributes."""
    shape = [len(values) for values, _ in coordinates.values()]
    return xr.Dataset(
        {
            name: (list(coordinates), np.full(shape, value), {"units": unit})
            for name, value in components.items()
        },
        {name: (name, *each) for name, each in coordinates.items()},
    )


def check_current(system, first_day, east=0.5, north=0.25):
    """At 60° a degree of longitude is half as long."""
    space = system.space()
    found = system.dynamics()(space.start, [20, 60, *space.lower[2:]])[:2]
    np.testing.assert_allclose(found, np.array([2 * east, north]) * DEGREES_PER_DAY, rtol=1e-6)
    assert space.geographic and space.time_unit == "days" and str(space.epoch).startswith(first_day)


EAST, NORTH = {"units": "degrees_east"}, {"units": "degrees_north"}
DEPTH = [0.494, 1.541, 2.646], {"units": "m", "positive": "down"}


def test_copernicus_marine_model(opened):
    data = product(
        {"uo": 0.5, "vo": 0.25, "utide": 9.0, "vtide": 9.0, "usi": 9.0, "vsi": 9.0, "vsdx": 9.0, "vsdy": 9.0},
        "m s-1",
        time=([613620, 613644], {"units": "hours since 1950-01-01 00:00:00", "calendar": "gregorian"}),
        depth=DEPTH,
        latitude=(LAT, NORTH),
        longitude=(LON, EAST),
    )
    for name, medium in {"o": "sea_water", "si": "sea_ice"}.items():
        data[f"u{name}"].attrs["standard_name"] = f"eastward_{medium}_velocity"
        data[f"v{name}"].attrs["standard_name"] = f"northward_{medium}_velocity"
    data.uo[:, 2] = 1.5
    system = opened(data)
    check_current(system, "2020-01-01")
    assert system.space().start == 0.5 and "shallowest of 3 levels" in " ".join(system.notes())
    check_current(system.replace(select={"depth": 3}), "2020-01-01", east=1.5)
    assert system.replace(start="2020-01-02", end="2020-01-02T06:00").space().end == 1.25


def test_altimetry_is_preferred_to_its_anomaly(opened):
    data = product(
        {"ugosa": 9.0, "vgosa": 9.0, "ugos": 0.5, "vgos": 0.25},
        "m/s",
        time=([25567, 25568], {"units": "days since 1950-01-01"}),
        latitude=(LAT, NORTH),
        longitude=(LON, EAST),
    )
    for name in data:
        direction, end = (
            "eastward" if name[0] == "u" else "northward",
            "_assuming_sea_level_for_geoid" * (len(name) > 4),
        )
        data[name].attrs["standard_name"] = f"surface_geostrophic_{direction}_sea_water_velocity{end}"
    data["lat_bnds"] = ("latitude", "nv"), np.c_[LAT - 0.5, LAT + 0.5], NORTH
    check_current(opened(data), "2020-01-01")


def test_hycom(opened):
    data = product(
        {"water_u": 0.5, "water_v": 0.25},
        "m/s",
        time=([175320, 175323], {"units": "hours since 2000-01-01 00:00:00"}),
        depth=DEPTH,
        lat=(np.r_[50:58:2, 58:66.0], NORTH),
        lon=(LON, EAST | {"modulo": "360 degrees"}),
    )
    data["tau"] = "time", [0.0, 3.0], {"units": "hours since analysis"}
    for name, direction in {"water_u": "eastward", "water_v": "northward"}.items():
        data[name].attrs["standard_name"] = f"{direction}_sea_water_velocity"
        data[name].encoding = {"dtype": "int16", "scale_factor": np.float32(0.001), "_FillValue": -30000}
        bottom = {"units": "m/s", "standard_name": f"{direction}_sea_water_velocity_at_bottom"}
        data[f"{name}_bottom"] = ("time", "lat", "lon"), np.zeros(data[name][:, 0].shape), bottom
    check_current(opened(data), "2020-01-01")


def test_oscar_third_degree_overlaps_itself(opened):
    data = product(
        {"u": 0.5, "v": 0.25, "um": 9.0, "vm": 9.0},
        "meter/sec",
        time=([9949, 9954], {"units": "day since 1992-10-05 00:00:00"}),
        depth=([15.0], {"units": "meter"}),
        latitude=(np.arange(80.0, -81, -10), {"units": "degrees-north"}),
        longitude=(np.arange(20.0, 421, 10), {"units": "degrees-east"}),
    ).assign_coords(year=("year", [2020.0, 2020.014], {"units": "time in years"}))
    system = opened(data)
    check_current(system, "2020-01-01")
    assert (system.space().lower[0], system.space().upper[0]) == (20, 380)


def test_oscar_2_has_longitude_first_and_a_julian_calendar(opened):
    data = product(
        {"u": 0.5, "v": 0.25, "ug": 9.0, "vg": 9.0},
        "m s-1",
        time=([10957, 10958], {"units": "days since 1990-1-1", "calendar": "julian"}),
        lon=(LON, EAST),
        lat=(LAT, NORTH),
    )
    check_current(opened(data.rename_dims(lon="longitude", lat="latitude")), "2020-01-01")


def era5(**components):
    data = product(
        components,
        "m s**-1",
        valid_time=([1577836800, 1577858400], {"units": "seconds since 1970-01-01", "standard_name": "time"}),
        pressure_level=(
            [850.0, 500.0],
            {"units": "hPa", "positive": "down", "standard_name": "air_pressure"},
        ),
        latitude=(np.arange(90.0, -91, -10), NORTH),
        longitude=(np.arange(0.0, 360, 10), EAST),
    )
    return data.assign_coords(number=0, expver=("valid_time", ["0001", "0001"]))


def test_era5_needs_a_level_unless_it_has_a_vertical_velocity(opened):
    with pytest.raises(InputError, match=r"system\.select\.pressure_level = 850"):
        opened(era5(u=0.5, v=0.25)).space()
    check_current(opened(era5(u=0.5, v=0.25), "b.nc", select={"pressure_level": 500}), "2020-01-01")
    data = era5(u=0.5, v=0.25, w=0.1)
    data.w.attrs["units"] = "Pa s**-1"
    system = opened(data, "c.nc")
    check_current(system, "2020-01-01")
    assert system.dynamics()(0, [20, 60, 700])[2] == pytest.approx(86.4)


@pytest.mark.parametrize("west", [-30, 330])
def test_a_region_of_a_global_field_may_cross_its_seam(opened, west):
    data = era5(u=0.5, v=0.25).isel(pressure_level=0)
    data["v"] = (data.v * np.sin(np.radians(data.longitude))).assign_attrs(units="m/s")
    system = opened(data, select={"longitude": [west, 30], "latitude": [20, 70]})
    assert system.space().lower.tolist() == [west, 20] and system.space().upper.tolist() == [west + 60, 70]
    assert system.dynamics()(0, [west, 60])[1] == pytest.approx(-0.125 * DEGREES_PER_DAY)


@pytest.mark.parametrize("lon", [np.r_[170:180, -180:-170], np.r_[-180:-170, 170:180], np.r_[189:169:-1]])
def test_a_region_across_the_dateline(sampled, lon):
    system = Velocity(data=sampled(lambda lat, lon: (lon % 360, 0), lat=LAT, lon=lon), units="degrees/day")
    assert (system.space().lower[0], system.space().upper[0]) == (170, 189)
    assert system.dynamics()(0, [179.5, 60])[0] == pytest.approx(179.5)


def test_upward_velocity_lessens_the_depth(opened):
    data = product({"uo": 0.5, "vo": 0.25, "wo": 1e-4}, "m/s", depth=DEPTH, lat=(LAT, NORTH), lon=(LON, EAST))
    data.wo.attrs["standard_name"] = "upward_sea_water_velocity"
    assert opened(data).dynamics()(0, [20, 60, 1])[2] == pytest.approx(-8.64)


@pytest.mark.parametrize(
    ("unit", "size"),
    [
        ("cm/s", 0.01),
        ("cm s-1", 0.01),
        ("m.s-1", 1),
        ("meter second-1", 1),
        ("m s^-1", 1),
        ("ms-1", 1),
        ("meters per second", 1),
        ("knots", 1852 / 3600),
        ("km/day", 1 / 86.4),
        ("km h-1", 1 / 3.6),
    ],
)
def test_units_of_speed(unit, size):
    time = [0, 1], {"units": "days since 2020-01-01"}
    data = product({"u": 0.5 / size, "v": 0.25 / size}, unit, time=time, lat=(LAT, {}), lon=(LON, {}))
    check_current(Velocity(data=data), "2020-01-01")
    check_current(Velocity(data=xr.decode_cf(data)), "2020-01-01")


def test_a_missing_unit_is_assumed_aloud_and_an_unknown_one_refused():
    time = [0, 1], {"units": "days since 2020-01-01"}
    system = Velocity(data=product({"u": 0.5, "v": 0.25}, "", time=time, lat=(LAT, {}), lon=(LON, {})))
    check_current(system, "2020-01-01")
    assert "taken as m/s" in system.notes()[0]
    with pytest.raises(InputError, match=r"system\.units: expected"):
        system.replace(units="furlongs").space()


def test_a_projected_grid_in_kilometres():
    time, km = ([0, 6], {"units": "hours since 2020-01-01"}), {"units": "km"}
    system = Velocity(data=product({"u": 0.5, "v": 0.25}, "m/s", time=time, y=(LAT, km), x=(LON, km)))
    np.testing.assert_allclose(system.dynamics()(0, [20, 60]), [43.2, 21.6])


# A shear flow in millimetres and m/s, of which the second vector is rejected.
X, Y = (each.ravel() for each in np.meshgrid(np.arange(8) * 1.5, np.arange(6, 0, -1) * 1.5))
U, V, GOOD = Y / 1000, X / 2000, (np.arange(48) != 1).astype(int)


def rows(template, *columns):
    return "".join(template.format(*row) + "\n" for row in zip(*columns, strict=True))


def spoilt(values, mark):
    return np.where(GOOD, values, mark)


PIV = {
    "openpiv.txt": "# x\ty\tu\tv\tflags\tmask\n"
    + rows("\t".join(["{:.4e}"] * 6), X, Y, 1e3 * U, 1e3 * V, 0 * X, 1 - GOOD),
    "headerless.txt": rows("{:8.4f} {:8.4f} {:8.4f} {:8.4f} 0", X, Y, spoilt(1e3 * U, np.nan), 1e3 * V),
    "davis8.txt": '#DaVis 8.1.6 2D-vector 32 6 8 "position" "mm" "position" "mm" "velocity" "m/s"\n'
    + rows("{}\t{}\t{}\t{}", X, Y, spoilt(U, 0), spoilt(V, 0)).replace(".", ","),
    "davis10.csv": "x [mm];y [mm];Velocity u [m/s];Velocity v [m/s];Velocity |V| [m/s];Uncertainty u [m/s];"
    "Uncertainty v [m/s]\n" + rows("{};{};{};{};{};0.1;0.1", X, Y, spoilt(U, np.nan), V, np.hypot(U, V)),
    "davis.dat": 'TITLE = "B00001"\nVARIABLES = "x [mm]", "y [mm]", "Vx [m/s]", "Vy [m/s]", "isValid"\n'
    'ZONE T="Frame 0", I=8, J=6, F=POINT\n' + rows("{} {} {} {} {}", X, Y, U, V, GOOD),
    "insight.vec": 'TITLE="D:\\run\\a.vec" VARIABLES="X mm", "Y mm", "U m/s", "V m/s", "CHC", DATASETAUXDATA '
    'Application="PIV" DATASETAUXDATA TimeUnit="ms" ZONE I=8, J=6, F=POINT\n'
    + rows("{:f}, {:f}, {:f}, {:f}, {}", X, Y, spoilt(U, 9.99e9), spoilt(V, 9.99e9), 2 * GOOD - 1),
    "pivlab.txt": "PIVlab by W.Th. & E.J.S., ASCII chart output - 14-Mar-2017\nFRAME: 1, filenames: A: 1.jpg & B: "
    "2.jpg, conversion factor xy (px -> m): 0.004, conversion factor uv (px/frame -> m/s): 0.004\n"
    "x [mm],y [mm],u [m/s],v [m/s],Vector type [-]\n" + rows("{},{},{},{},{}", X, Y, U, V, GOOD),
    "pivlab.dat": "# PIVlab by W.Th. & E.J.S., TECPLOT output\n# x [mm] y [mm] u [mm/s] v [mm/s] isNaN?\n"
    'TITLE = "PIVlab frame: 1"\nVARIABLES = "x", "y", "u", "v", "isNaN"\nZONE I=8, J=6, K=1, F=POINT, T="1"\n'
    + rows("{} {} {} {} {}", X, Y, 1e3 * U, 1e3 * V, 1 - GOOD),
    "paraview.csv": '"U:0","U:1","U:2","vtkValidPointMask","Points:0","Points:1","Points:2"\n'
    + rows("{},{},0,{},{},{},0.5", 1e3 * U, 1e3 * V, GOOD, X, Y),
    "fluent.csv": "nodenumber, x-coordinate, y-coordinate, x-velocity, y-velocity\n"
    + rows("{}, {}, {}, {}, {}", *(each[GOOD == 1] for each in (np.arange(48), X, Y, 1e3 * U, 1e3 * V))),
    "stereo.txt": "x (mm)\ty (mm)\tz (mm)\tu (m/s)\tv (m/s)\tw (m/s)\n"
    + rows("{}\t{}\t0\t{}\t{}\t0.3", X, Y, spoilt(U, np.nan), V),
}


@pytest.mark.parametrize("name", PIV)
def test_piv_text(opened, follow, name):
    system = opened(PIV[name], name, interpolation="linear")
    np.testing.assert_allclose(system.dynamics()(0, [7, 4]), [4, 3.5])
    facts = system.describe()
    assert (facts["shape"], facts["samples"], facts["axes"][0].lower()) == ([8, 6], 47, "x")
    assert follow(system, [[1.5, 9]], [0, 1e-3]).status[0] == Status.ESCAPED


def test_piv_frames_in_many_files_or_one(opened, tmp_path):
    frames = [rows("{} {} {} {}", X, Y, U * (1 + frame), V) for frame in range(3)]
    head = 'VARIABLES = "x [mm]" "y [mm]" "u [m/s]" "v [m/s]"\n'
    for index, frame in enumerate(frames):
        (tmp_path / f"B{index}.dat").write_text(f"{head}ZONE I=8, J=6, F=POINT\n{frame}")
    text = head + "".join(f"ZONE I=8, J=6, F=POINT\n{frame}" for frame in frames)
    with pytest.raises(InputError, match=r"3 slices but no times"):
        opened(text, "all.dat").space()
    for path in ("B*.dat", "all.dat"):
        system = Velocity(path=tmp_path / path, time_step="20 ms")
        assert (system.space().end, system.space().time_unit) == (pytest.approx(0.04), "s")
        np.testing.assert_allclose(system.dynamics()(0.03, [7, 4]), [10, 3.5])


def test_pivlab_matlab_export(opened):
    def cells(values, growth=0):
        frames = np.empty((3, 1), dtype=object)
        for index in range(3):
            frames[index, 0] = values.reshape(6, 8) * (1 + growth * index)
        return frames

    contents = {"x": cells(X), "y": cells(Y), "u_original": cells(9 + U), "v_original": cells(V)}
    contents |= {"u_filtered": cells(1e3 * U, 1), "v_filtered": cells(1e3 * V), "calxy": 1.0}
    contents |= {"typevector_filtered": cells(GOOD), "units": "[px] respectively [px/frame]"}
    system = opened(contents, "PIVlab.mat", time_step=1)
    np.testing.assert_allclose(system.dynamics()(1.5, [7, 4]), [10, 3.5])


def test_a_piv_file_that_was_cut_short_is_noticed(tmp_path):
    text = PIV["openpiv.txt"]
    (tmp_path / "a.txt").write_text(text[:-30])
    with pytest.raises(InputError, match="truncated"):
        Velocity(path=tmp_path / "a.txt").space()
    (tmp_path / "a.txt").write_text("".join(text.splitlines(keepends=True)[:-3]))
    assert "3 of 48 nodes have no row" in " ".join(Velocity(path=tmp_path / "a.txt").notes())


def test_scattered_points_are_refused(tmp_path):
    (tmp_path / "a.csv").write_text(
        "x,y,u,v\n" + rows("{},{},{},{}", *np.random.default_rng(0).random((4, 50)))
    )
    with pytest.raises(InputError, match="do not lie on a grid"):
        Velocity(path=tmp_path / "a.csv").space()


def test_a_word_among_the_numbers_is_named(tmp_path, capsys):
    (tmp_path / "a.csv").write_text("x,y,u,v\n" + rows("{},{},{},{}", [*X[:5], "about 7", *X[6:]], Y, U, V))
    assert main(["inspect", str(tmp_path / "a.csv")]) == 2
    assert "'about 7'" in capsys.readouterr().err
