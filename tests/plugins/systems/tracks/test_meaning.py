"""What the numbers of tracks mean: units, calendars, valid ranges and jumps, and whether they are tracks."""

from datetime import date

import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr

from ergoq import InputError, StateSpace
from ergoq.registry import Registry
from ergoq.spec.sources import system_for_data
from ergoq_plugins.systems.trajectories import Trajectories
from ergoq_plugins.systems.velocity import Velocity

ID, STEP = (each.ravel() for each in np.meshgrid(np.arange(4), np.arange(40), indexing="ij"))
LON, LAT = -20 - ID - 0.3 * np.cos(STEP / 3), -35 + 0.3 * np.sin(STEP / 3)
TIME = np.datetime64("2020-01-01T00") + 6 * STEP


def table(**columns):
    return pd.DataFrame({"id": ID, "time": TIME} | (columns or {"lon": LON, "lat": LAT}))


def dataset(unit="days since 2000-01-01", calendar="standard", **variables):
    time = ("obs", STEP, {"units": unit, "calendar": calendar})
    return xr.Dataset({"id": ("obs", ID), "time": time, "lon": ("obs", LON), "lat": ("obs", LAT)} | variables)


def points(system):
    space, seeds = system.space(), system.seeds()
    return system.advance(seeds.states, np.array([space.start, space.end]), np.arange(len(seeds.ids))).points


@pytest.mark.parametrize(
    "columns",
    [
        {"Longitude (°W)": -LON, "Latitude (°S)": -LAT},
        {"Longitude (°W)": LON, "Latitude (°S)": LAT},
        {"Longitude（°W）": -LON, "Latitude（°S）": -LAT},
        {"lon [degrees_west]": -LON, "lat [S]": -LAT},
        {"Longitude °W": -LON, "lat_south": -LAT},
        {"lon": -LON, "E/W": "W", "lat": -LAT, "N/S": "S"},
        {"lon (rad)": np.radians(LON), "lat (radians)": np.radians(LAT)},
        {"lon (grad)": LON / 0.9, "lat (microdegrees)": LAT * 1e6},
        {"lon (WGS84)": LON, "lat (decimal degrees N)": LAT},
    ],
    ids=lambda columns: " ".join(columns),
)
def test_angles_become_degrees_east_and_north(columns):
    system = Trajectories(data=table(**columns))
    np.testing.assert_allclose(points(system).reshape(-1, 2), np.c_[LON, LAT])
    assert system.space().geographic


def test_an_angle_that_is_not_understood_is_refused():
    data = dataset(lat=("obs", LAT, {"units": "semicircles"}))
    with pytest.raises(InputError, match=r"'semicircles'.*system\.geographic = true"):
        Trajectories(data=data).space()
    assert Trajectories(data=data, geographic=True).describe()["lower"][1] == LAT.min()


def test_files_in_unlike_units_are_converted_or_refused(tmp_path):
    def save(name, rows, time, length, size):
        columns = {"id": ID, f"t [{time}]": STEP * (60 if time == "s" else 1)}
        columns |= {f"x [{length}]": LON / size, f"y [{length}]": LAT / size}
        pd.DataFrame(columns)[rows].to_csv(tmp_path / name, index=False)

    save("a.csv", STEP < 20, "min", "m", 1)
    save("b.csv", STEP >= 20, "s", "100 km", 1e5)
    system = Trajectories(path=tmp_path)
    np.testing.assert_allclose(points(system).reshape(-1, 2), np.c_[LON, LAT])
    assert (system.space().end, system.space().time_unit) == (39, "min")
    save("b.csv", STEP >= 20, "s", "px", 1)
    with pytest.raises(InputError, match=r"b\.csv has .* in px, but .*a\.csv has it in m"):
        Trajectories(path=tmp_path).space()


def test_files_in_unlike_calendars_are_refused(tmp_path):
    dataset(calendar="noleap").to_netcdf(tmp_path / "a.nc")
    dataset(calendar="360_day").to_netcdf(tmp_path / "b.nc")
    with pytest.raises(InputError, match=r"noleap.*360_day"):
        Trajectories(path=tmp_path).space()


@pytest.mark.parametrize(
    ("unit", "calendar", "start", "days", "end"),
    [
        ("days since 2000-02-01", "360_day", date(2000, 3, 1), 30, "2000-03-10"),
        ("days since 2000-02-30", "360_day", "2000-03-01 12:00+12:00", 1, "2000-04-09"),
        ("days since 2000-02-01", "noleap", "2000-03-01", 28, "2000-03-12"),
        ("days since 0000-02-01", "noleap", "0000-03-01", 28, "0000-03-12"),
        ("days since 20000201", "gregorian", "2000-03-01", 29, "2000-03-11"),
    ],
)
def test_dates_follow_the_calendar(unit, calendar, start, days, end):
    system = Trajectories(data=dataset(unit, calendar), start=start)
    space = StateSpace.model_validate_json(system.space().model_dump_json())
    assert (space.start, space.date_at(space.end)) == (days, end)
    assert system.describe()["end"] == f"{end}T00:00:00"


def test_a_date_that_the_calendar_lacks_is_refused():
    with pytest.raises(InputError, match=r"system\.start.*noleap calendar has no such day"):
        Trajectories(data=dataset(calendar="noleap"), start="2000-02-29").space()
    with pytest.raises(InputError, match="standard calendar lacks"):
        Trajectories(data={"year": 2001, "month": 2, "day": [28, 29], "x": [0, 1], "y": [0, 1]}).space()


def test_valid_ranges_and_quality_flags(tmp_path):
    attributes = {"valid_range": [-90.0, 0.0], "ancillary_variables": "qc"}
    flags = ("obs", np.where(STEP == 9, 4, 1), {"flag_values": [1, 4], "flag_meanings": "good_data bad_data"})
    dataset(lat=("obs", np.where(STEP == 5, 7, LAT), attributes), qc=flags).to_netcdf(tmp_path / "a.nc")
    system = Trajectories(path=tmp_path / "a.nc")
    assert system.describe()["samples"] == 152
    assert "4 outside the valid range, 4 failed by a quality flag" in system.notes()[0]
    assert system.replace(quality_flags=False).describe()["samples"] == 156


@pytest.mark.parametrize("code", ["EPSG:27572", "EPSG:31281", "+proj=merc +pm=paris +ellps=GRS80"])
def test_a_projection_may_count_in_grads_or_from_another_meridian(code):
    system = Trajectories(data=table(lon=LON + 28, lat=LAT + 82), projection=code)
    places = points(system)[0]
    # A change of datum, which ergoq does not make, moves a place by a few hundred metres.
    expected = pyproj.Transformer.from_crs("EPSG:4326", code, always_xy=True).transform(*places.T)
    np.testing.assert_allclose(system.observe(places, places[:, 0]), np.transpose(expected), atol=400)


@pytest.mark.parametrize("rows", [[100], [100, 101], [0], [79], [10, 12, 150]], ids=str)
def test_stray_fixes_are_left_out(rows):
    data = table()
    data.loc[rows, ["lon", "lat"]] = 0
    system = Trajectories(data=data)
    facts = system.describe()
    assert facts["left_out"] == {"an impossible jump": len(rows)} and facts["upper"][0] < -19
    (note,) = system.notes()
    assert "km in 0.25 days" in note
    kept = system.replace(jumps="keep")
    assert kept.describe()["samples"] == 160 and not kept.notes()


def test_a_lasting_jump_is_reported_and_can_be_cut():
    system = Trajectories(data=table(lon=LON + 50 * ((ID == 1) & (STEP >= 25)), lat=LAT))
    assert "1 impossible jump" in system.notes()[0] and system.describe()["samples"] == 160
    assert system.replace(jumps="split").seeds().ids.tolist() == ["0", "1", "1#2", "2", "3"]


def test_a_speed_limit():
    data = table()
    data.loc[20, "lat"] += 0.8  # About 89 km in 6 hours, which is 4.1 m/s.
    for limit, samples in [(None, 160), ("6 m/s", 160), ("3 m/s", 159), ("6 knots", 159), (260, 159)]:
        assert Trajectories(data=data, max_speed=limit).describe()["samples"] == samples
    with pytest.raises(InputError, match=r"system\.max_speed: cannot compare"):
        Trajectories(data=table(x=LON, y=LAT), max_speed="3 m/s").space()


def test_an_undeclared_periodic_axis_is_pointed_out():
    system = Trajectories(data=table(x=(ID + 0.01 * STEP + 0.8) % 1, y=0.01 * LAT))
    assert "system.axes" in system.notes()[0] and system.describe()["samples"] == 160
    assert not system.replace(axes={"x": {"lower": 0, "upper": 1, "periodic": True}}).notes()


def test_rough_fast_and_gappy_tracks_have_no_jumps():
    random = np.random.default_rng(0)
    walks = random.normal(size=(50, 400, 2)).cumsum(axis=1)
    speeds = 10.0 ** random.uniform(-4, -2, (50, 1, 1))
    speeds[0] = 1
    dateline = np.stack([(170 + 0.1 * np.arange(400) + 180) % 360 - 180, np.full(400, 60)], axis=1)[None]
    gappy = np.r_[0:100, 5000:5100][None, :, None] * [0.01, 0.001]
    for data, times in [(walks, 1), (walks * speeds, 1), (dateline, 1), (gappy, np.r_[0:100, 5000:5100])]:
        system = Trajectories(data=data, times=times, geographic=data is not walks)
        assert not any("jump" in note for note in system.notes())


def test_tracks_without_an_id_are_told_apart():
    apart = table().drop(columns="id")
    assert Trajectories(data=apart).describe()["lengths"] == {"least": 40, "median": 40, "most": 40}
    paths = [f"dac/{900 + id}/R{step}.nc" for id, step in zip(ID, STEP, strict=True)]
    named = apart.assign(time=TIME + ID, file=paths).sort_values("time")
    assert Trajectories(data=named).seeds().ids.tolist() == [f"dac/{900 + id}" for id in range(4)]


def test_one_track_is_not_cut_by_its_other_columns():
    one = table()[ID == 0].drop(columns="id")
    one = one.assign(mode=["gps", "argos"] * 20, file=[f"{step // 8}/{step}.txt" for step in range(40)])
    assert Trajectories(data=pd.concat([one[10:], one[:15]])).describe()["trajectories"] == 1


def kind(path, **overrides):
    overrides = {f"system.{key}": value for key, value in overrides.items()}
    return system_for_data(str(path), Registry.installed(), overrides)["kind"]


@pytest.mark.parametrize("grid", ["straight", "curved", "repeated for each time"])
def test_a_grid_that_nothing_claims_is_refused_with_both_options(tmp_path, monkeypatch, grid):
    i, j = np.meshgrid(np.arange(6.0), np.arange(5.0))
    coordinates = {
        "straight": {"lon": i[0], "lat": j[:, 0]},
        "curved": {"lon": (("j", "i"), i - j / 3), "lat": (("j", "i"), j + i * i / 20)},
        "repeated for each time": {
            "lon": (("time", "j", "i"), [i, i]),
            "lat": (("time", "j", "i"), [j, j]),
            "time": [0, 1],
        },
    }[grid]
    dimensions = ("lat", "lon") if grid == "straight" else ("j", "i")
    xr.Dataset({"t": (dimensions, 20 + i, {"units": "degC"})}, coordinates).to_netcdf(tmp_path / "a.nc")
    assert Trajectories.claim(str(tmp_path / "a.nc"), Registry.installed().readers()) == 0
    monkeypatch.setattr(Velocity, "claim", classmethod(lambda *_: 0))
    with pytest.raises(InputError, match=r"(?s)system\.kind=trajectories.*system\.kind=velocity"):
        kind(tmp_path / "a.nc")
    assert kind(tmp_path / "a.nc", kind="velocity") == "velocity"
    assert kind(tmp_path / "a.nc", position=["lon", "lat"]) == "trajectories"


def test_a_temperature_without_a_unit_or_a_swath_is_not_taken_for_tracks(tmp_path):
    i, j = np.meshgrid(np.arange(9.0), np.arange(8.0))
    grid = {"lon": (("scan", "pixel"), i - j / 3), "lat": (("scan", "pixel"), j + i / 4)}
    xr.Dataset({"t": (("scan", "pixel"), 20 - j + i / 10)}, grid).to_netcdf(tmp_path / "t.nc")
    xr.Dataset({"time": ("scan", j[:, 0])}, grid).to_netcdf(tmp_path / "swath.nc")
    pd.DataFrame({"x": i.ravel(), "y": j.ravel(), "T": np.sin(i + 9 * j).ravel()}).to_csv(tmp_path / "t.csv")
    readers = Registry.installed().readers()
    assert [Trajectories.claim(str(path), readers) for path in tmp_path.iterdir()] == [0, 0, 0]
    xr.Dataset({"time": ("scan", j[:, 0])}, grid).rename(scan="obs").to_netcdf(tmp_path / "line.nc")
    assert kind(tmp_path / "line.nc") == "trajectories"


def test_four_bare_columns_are_tracks_a_field_or_in_doubt(tmp_path):
    def save(*columns):
        np.savetxt(tmp_path / "a.txt", np.column_stack(columns))
        return tmp_path / "a.txt"

    i, j = (each.ravel() for each in np.meshgrid(np.arange(20), np.arange(30), indexing="ij"))
    phases = np.random.default_rng(0).uniform(0, 6, 20)[i]
    assert kind(save(i, j, np.cos(phases + j / 9), np.sin(phases + j / 9))) == "trajectories"
    assert kind(save(16 * i, 16 * j, 15 - j + 0.1 * i, i - 10 + 0.1 * j)) == "velocity"
    with pytest.raises(InputError, match="more than one kind"):
        kind(save(i, j, np.cos(i / 9 + j / 7), np.sin(i / 12 + j / 5)))


def test_parcels_in_arrays_with_spare_dimensions(tmp_path):
    dimensions = ("time", "dimz", "dimy", "dimx")
    variables = {
        name: (dimensions, values.reshape(4, 40).T[:, None, None])
        for name, values in [("lon", LON), ("lat", LAT)]
    }
    xr.Dataset(variables, {"time": np.arange(40)}).to_netcdf(tmp_path / "a.nc")
    assert kind(tmp_path / "a.nc") == "trajectories"
    np.testing.assert_allclose(points(Trajectories(path=tmp_path / "a.nc")).reshape(-1, 2), np.c_[LON, LAT])
