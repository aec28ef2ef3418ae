"""Real output of models and instruments, and the small cases with closed forms, from ../shared."""

import runpy
import sys
import zipfile

import numpy as np
import pytest
import xarray as xr

from ergoq import InputError
from ergoq_plugins.systems.velocity import Velocity

METRES_PER_DEGREE = 6_371_000 * np.pi / 180
DAILY = 86400 / METRES_PER_DEGREE


@pytest.fixture(scope="module")
def cases(shared, tmp_path_factory):
    folder = tmp_path_factory.mktemp("cases")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "argv", ["", str(folder)])
        runpy.run_path(str(shared / "cases/make_cases.py"), run_name="__main__")
    return folder


def opened(path, **options):
    system = Velocity(path=path, **options)
    assert Velocity.claim(str(path), system.readers) >= 3
    return system


@pytest.mark.parametrize(
    ("name", "state", "expected"),
    [
        *(
            (name, [2, 0], [DAILY, 0])
            for name in ["r_360day", "r_year0", "r_forecast", "r_expver", "f_nemo_names", "f_grid_topology"]
        ),
        ("f_empty_slice", [2, 0], [DAILY, 0]),
        ("f_east_north_on_projection", [1e6, 0], [0, 0.10062]),
        ("f_axis_100km", [3, 4], [0.0864, 0]),
        ("f_index_axes", [0.2, 0.5], [0.06729, 0.03885]),
        ("f_temperature_as_time", [0.2, 0.5], [0.06729, 0.03885]),
        ("f_valid_range", [8, 0], [0.1 * DAILY, 0]),
        ("f_quality_flag", [8, 0], [0.1 * DAILY, 0]),
        ("f_sigma_w", [2, 0, -0.5], [0.1 * DAILY, 0, 0.0864]),
        ("f_sigma_hint", [2, 0], [0.875 * DAILY, 0]),
        ("f_map_factor", [2 * 6_371_000 * np.tan(np.pi / 6), 0], [13.333, 0]),
        ("f_ulon_ulat", [2.5, 0], [0.077701, 0]),
        ("f_mostly_land", [0.2, 0.3], [-0.3, 0.2]),
        ("f_triangles.vtk", [0.2, 0.3], [-0.3, 0.2]),
        ("f_triangles.dat", [0.2, 0.3], [-0.3, 0.2]),
        ("f_one_cell_thick.vtu", [0.5, 0.25], [-(0.5**0.5), 0]),
        ("f_piv_frames.h5", [1, 1], [1.5, -2.5]),
    ],
)
def test_the_small_cases_have_their_values(cases, name, state, expected):
    system = opened(cases / (name if "." in name else f"{name}.nc"))
    found = system.dynamics()(system.space().start, state)
    np.testing.assert_allclose(found, expected, atol=2e-4 * np.abs(expected).max())


def stored(folder, pattern, index):
    return xr.open_dataset(sorted(folder.glob(pattern))[0], decode_times=False).isel(
        index, missing_dims="ignore"
    )


def speeds(system, lon, lat):
    """East and north, in m/s."""
    states = np.c_[np.ravel(lon), np.ravel(lat)].astype(float)
    rates = system.velocities(states, np.full(len(states), system.space().start))
    per_second = system.space().duration("1 s", "unit") * METRES_PER_DEGREE
    return rates * np.c_[np.cos(np.radians(states[:, 1])), np.ones(len(states))] * per_second


@pytest.mark.parametrize(
    ("folder", "pattern", "name", "positions"),
    [
        ("nemo-mercator", "*U*", "vozocrtx", ("nav_lon", "nav_lat")),
        ("nemo-orca", "*U.nc", "uo", ("nav_lon", "nav_lat")),
        ("roms-wcofs", "*", "u_sur", ("lon_u", "lat_u")),
        ("pop", "*", "UVEL", ("ULON", "ULAT")),
    ],
)
def test_a_model_has_its_own_speed_along_its_grid(shared, folder, pattern, name, positions):
    folder = shared / "data/models" / folder
    data = stored(folder, pattern, dict.fromkeys(["deptht", "depthu", "time_counter", "ocean_time", "k"], 0))
    lon, lat = (data[each].values.astype(float) for each in positions)
    along = np.stack([np.gradient(lon, axis=1) * np.cos(np.radians(lat)), np.gradient(lat, axis=1)], axis=-1)
    found = speeds(opened(folder, **({"time_step": "30 days"} if name == "UVEL" else {})), lon, lat)
    with np.errstate(invalid="ignore"):
        found = (found * along.reshape(-1, 2)).sum(axis=1) / np.linalg.norm(along, axis=-1).ravel()
    expected = data[name].values.ravel() / (100 if name == "UVEL" else 1)
    assert np.nanmedian(np.abs(found - expected)) < 0.04 * np.nanmedian(np.abs(expected[expected != 0]))


@pytest.mark.parametrize(
    ("folder", "pattern", "names", "factor", "tolerance"),
    [
        ("fvcom", "*", "u v lonc latc", 1, 0.15),
        ("pop-global", "*", "urot vrot lon2d lat2d", 0.01, 1e-3),
        ("era5", "*", "u10 v10 longitude latitude", 1, 1e-3),
        ("hf-radar", "hfr*", "u v lon lat", 1, 1e-3),
    ],
)
def test_east_and_north_components_are_kept(shared, folder, pattern, names, factor, tolerance):
    folder = shared / "data/models" / folder
    data = stored(folder, pattern, {"time": 0, "siglay": 0, "z": 0})
    u, v, lon, lat = (each.values.ravel() for each in xr.broadcast(*(data[name] for name in names.split())))
    errors = np.linalg.norm(speeds(opened(folder / pattern), lon, lat) - factor * np.c_[u, v], axis=1)
    assert np.nanmedian(errors) < tolerance * factor * np.nanmedian(np.hypot(u, v))


def test_a_polar_map_has_its_map_factor(shared):
    data = stored(shared / "data/models/roms-arctic", "*", {"time": 0, "depth": 0, "X": 40, "Y": 30})
    system = opened(shared / "data/models/roms-arctic")
    factor = (1 + np.sin(np.radians(60))) / (1 + np.sin(np.radians(float(data.latitude))))
    found = system.dynamics()(system.space().start, [float(data.X), float(data.Y)])
    np.testing.assert_allclose(found, 86.4 * factor * np.array([data.u, data.v]), rtol=1e-3)


@pytest.mark.parametrize(
    ("name", "options", "facts"),
    [
        ("croco/CROCO_idealized.nc", {}, {"upper": [242_000, 202_000, pytest.approx(-0.05)]}),
        ("croco/croco_his.nc", {}, {"grid": "C grid", "axes": ["lon", "lat"]}),
        ("echam", {}, {"periodic": ["lon"], "slices": 12}),
        ("ensight", {}, {"grid": "mesh", "samples": 14_831}),
        ("hf-radar/hfr*", {}, {"samples": 5336 - 2123}),
        ("storm", {"time_unit": "hours"}, {"slices": 64}),
        ("tecplot", {}, {"samples": 441, "largest_speed": 1}),
        ("grib", {}, {"shape": [72, 37], "slices": 2}),
    ],
)
def test_files_have_their_sizes(shared, name, options, facts):
    if name == "grib":
        pytest.importorskip("cfgrib")
    assert opened(shared / "data/models" / name, **options).describe().items() >= facts.items()


@pytest.mark.parametrize(
    ("name", "remedy"),
    [
        ("hf-radar", "two records"),
        ("pop", "system.time_step"),
        ("storm", "system.time_unit"),
        ("wrf", "found no velocity"),
        ("openfoam", "give the folder of one: OpenFOAM/cavity"),
    ],
)
def test_what_a_file_leaves_open_is_asked_for(shared, name, remedy):
    with pytest.raises(InputError, match=remedy):
        Velocity(path=shared / "data/models" / name).space()


@pytest.mark.parametrize("entry", ["", "case.foam"])
def test_the_lid_of_the_openfoam_cavity_moves_at_one(shared, tmp_path, entry):
    with zipfile.ZipFile(shared / "data/models/openfoam/OpenFOAM.zip") as archive:
        archive.extractall(tmp_path)
    system = opened(tmp_path / "OpenFOAM/cavity" / entry)
    assert system.space().names == ("x", "y") and system.space().end == 2.5
    np.testing.assert_allclose(system.dynamics()(2.5, [0.05, 0.1]), [1, 0], atol=1e-5)
