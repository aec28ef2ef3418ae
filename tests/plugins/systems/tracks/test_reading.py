"""The same tracks, saved in every layout and spelling, are read as the same tracks."""

import contextlib

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

from ergoq import InputError
from ergoq_plugins.readers.excel import Excel
from ergoq_plugins.readers.text import Text
from ergoq_plugins.systems.trajectories import Trajectories

LENGTHS = [14, 9, 12]
IDS = [7, 3, 5]
DAYS = np.arange(14.0)
ANGLES = 0.15 * DAYS + np.array([[0], [2], [4.5]])
FULL = np.round(np.stack([10 + 5 * np.cos(ANGLES), 40 + 3 * np.sin(ANGLES)], axis=2), 4)
PRESENT = np.array(LENGTHS)[:, None] > DAYS
PADDED = np.where(PRESENT[..., None], FULL, np.nan)
OWNER, DAY = np.nonzero(PRESENT)
LON, LAT = FULL[PRESENT].T
DATES = pd.Timestamp("2020-05-01 13:30") + pd.to_timedelta(DAY, "D")
SINCE = {"units": "days since 2020-05-01 13:30"}
RAGGED = [FULL[track, :length] for track, length in enumerate(LENGTHS)]


def table(**columns):
    return pd.DataFrame({"id": np.array(IDS)[OWNER], "time": DAY, "lon": LON, "lat": LAT} | columns)


def saved(folder, frame, **options):
    frame.to_csv(folder / "tracks.csv", index=False, **options)
    return folder / "tracks.csv"


def assert_read(system, ids=IDS, start=None):
    space, seeds = system.space(), system.seeds()
    assert seeds.ids.tolist() == ids
    samples = system.advance(seeds.states, np.array([space.start, space.end]), np.arange(3))
    assert samples.counts.tolist() == LENGTHS
    np.testing.assert_allclose(samples.points[PRESENT], FULL[PRESENT], atol=1e-5)
    np.testing.assert_allclose((samples.times[PRESENT] - space.start) / space.step, DAY, atol=1e-6)
    if start is not None:
        assert system.describe()["start"] == start


def cf_layouts():
    ids = {"name": ("traj", IDS, {"cf_role": "trajectory_id"})}
    flat = {"lon": ("obs", LON), "lat": ("obs", LAT), "time": ("obs", DAY, SINCE)}
    grid = {"lon": (("traj", "obs"), PADDED[..., 0]), "lat": (("traj", "obs"), PADDED[..., 1])}
    times = (("traj", "obs"), np.where(PRESENT, DAYS, np.nan), SINCE)
    indexed = xr.Dataset(flat | ids | {"owner": ("obs", OWNER, {"instance_dimension": "traj"})})
    return {
        "orthogonal": xr.Dataset(grid | ids | {"time": ("obs", DAYS, SINCE)}),
        "incomplete": xr.Dataset(
            grid | ids | {"time": times, "start_lon": ("traj", [0, 0, 0], {"units": "degrees_east"})}
        ),
        "time first": xr.Dataset(grid | ids | {"time": times}).transpose().rename(obs="a", traj="b"),
        "contiguous": xr.Dataset(flat | ids | {"n": ("traj", LENGTHS, {"sample_dimension": "obs"})}),
        "clouddrift": xr.Dataset(flat | {"id": ("traj", IDS), "rowsize": ("traj", LENGTHS)}),
        "indexed": indexed.isel(obs=np.argsort(DAY, kind="stable")),
        "flat": xr.Dataset(flat | {"ID": ("obs", np.array(IDS)[OWNER]), "end_date": ("obs", 0 * DAY, SINCE)}),
    }


@pytest.mark.parametrize("layout", cf_layouts())
def test_cf_layouts(tmp_path, layout):
    dataset = cf_layouts()[layout]
    dataset.to_netcdf(tmp_path / "tracks.nc", encoding={"lon": {"_FillValue": -1e34}})
    for source in ({"path": tmp_path / "tracks.nc"}, {"data": dataset}, {"data": xr.decode_cf(dataset)}):
        assert_read(Trajectories(**source), start="2020-05-01T13:30:00")


def test_zarr(tmp_path):
    cf_layouts()["incomplete"].to_zarr(tmp_path / "tracks.zarr", zarr_format=2)
    assert_read(Trajectories(path=tmp_path / "tracks.zarr"))


def test_counts_that_do_not_add_up_are_refused():
    with pytest.raises(InputError, match="counts 35 samples, but there are 30"):
        Trajectories(data=cf_layouts()["contiguous"].isel(obs=slice(30))).space()


def cells(arrays):
    packed = np.empty(len(arrays), dtype=object)
    packed[:] = arrays
    return packed


X, Y = PADDED.transpose(2, 0, 1)
WORKSPACES = {
    "matrices": {"x": X, "y": Y, "t": DAYS},
    "matrices with time first": {"x": X.T, "y": Y.T, "t": DAYS},
    "matrices without times": {"x": X.T, "y": Y.T},
    "one array": {"pos": PADDED, "t": DAYS},
    "one array with time first": {"pos": PADDED.transpose(1, 0, 2), "t": DAYS},
    "columns": {"id": OWNER, "t": DAY, "x": LON, "y": LAT},
    "one matrix": {"tracks": np.c_[LON, LAT, DAY, OWNER]},
    "cells": {"tracks": cells(RAGGED)},
    "cells with times": {"tracks": cells([np.c_[DAYS[: len(each)], each] for each in RAGGED])},
    "structs": {"s": cells([{"x": each[:, 0], "y": each[:, 1], "t": DAYS[: len(each)]} for each in RAGGED])},
}


@pytest.mark.parametrize("layout", WORKSPACES)
def test_matlab_and_numpy_layouts(tmp_path, layout):
    savemat(tmp_path / "tracks.mat", WORKSPACES[layout])
    assert_read(Trajectories(path=tmp_path / "tracks.mat"), [0, 1, 2])
    if all(each.dtype != object for each in WORKSPACES[layout].values()):
        np.savez(tmp_path / "tracks.npz", **WORKSPACES[layout])
        assert_read(Trajectories(path=tmp_path / "tracks.npz"), [0, 1, 2])


def test_matlab_7_3_with_datenums(tmp_path):
    with h5py.File(tmp_path / "tracks.mat", "w", userblock_size=512) as file:
        for name, values in {"lon": X, "lat": Y, "time": 737912 + DAYS[None]}.items():
            file.create_dataset(name, data=values.T).attrs["MATLAB_class"] = np.bytes_("double")
    with open(tmp_path / "tracks.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert_read(Trajectories(path=tmp_path / "tracks.mat"), [0, 1, 2], "2020-05-01T00:00:00")


@pytest.mark.parametrize(
    "options",
    [
        {"data": PADDED},
        {"data": np.ma.masked_equal(np.nan_to_num(PADDED), 0), "times": 0.25},
        {"data": PADDED, "times": pd.date_range("2020-01-01", periods=14)},
        {"data": PADDED, "times": np.tile(DAYS, (3, 1))},
        {"data": RAGGED, "times": [DAYS[:length] for length in LENGTHS]},
        {"data": [each.tolist() for each in RAGGED]},
        {"data": [np.c_[each, DAYS[: len(each)]] for each in RAGGED], "time": 2},
        {"data": xr.DataArray(PADDED, {"time": DAYS, "axis": ["x", "y"]}, ["particle", "time", "axis"])},
        {"data": table(id=OWNER).set_index(["id", "time"])},
        {"data": table(id=OWNER).to_dict("list")},
    ],
)
def test_data_in_memory(options):
    system = Trajectories(**options)
    assert_read(system, [0, 1, 2])
    rebuilt = Trajectories(**system.model_dump())
    assert_read(rebuilt, [0, 1, 2])
    assert rebuilt.fingerprint() == system.fingerprint() != Trajectories(data=PADDED + 1).fingerprint()


@pytest.mark.parametrize(
    "names",
    [
        ["particle", "frame", "x", "y"],
        ["Track ID", "Time (s)", "X [µm]", "Y [µm]"],
        ["individual-local-identifier", "timestamp", "location-long", "location-lat"],
        ["BuoyID", "time_utc", "GPSLongitude", "GPS_Lat"],
        ["Boje", "t", "x1", "x2"],
    ],
)
def test_usual_names(tmp_path, names):
    frame = table().set_axis(names, axis=1).assign(err_x=0.1, start_time=3, speed=LON)
    assert_read(Trajectories(path=saved(tmp_path, frame[frame.columns[::-1]])))


@pytest.mark.parametrize(
    "columns",
    [
        *(
            {"time": DATES.strftime(style)}
            for style in ("%Y-%m-%dT%H:%M:%SZ", "%Y/%m/%d %H:%M", "%Y%m%d%H%M")
        ),
        *(
            {"time": DATES.strftime(style)}
            for style in ("%d/%m/%Y %H:%M", "%m/%d/%y %I:%M %p", "%d.%m.%Y %H:%M")
        ),
        *({"time": DATES.strftime(style)} for style in ("%d-%b-%Y %H:%M:%S", "%B %d, %Y %H:%M UTC")),
        {"time": DATES.tz_localize("UTC").tz_convert("Asia/Kolkata")},
        {"time": (DATES - pd.Timestamp(0)).total_seconds()},
        {"date": 43952.5625 + DAY},
        {"time": "13:30:00", "Date": DATES.strftime("%d/%m/%Y")},
        {"Year": 2020, "Month": 5, "Day": DAY + 1, "Hour": 13, "Min": 30},
        {"Year": 2020, "Hour": 13, "DOY": 122.5625 + DAY},
        {"time (hours since 2020-05-01)": 13.5 + 24 * DAY},
    ],
)
def test_spellings_of_dates(tmp_path, columns):
    frame = table().drop(columns="time").assign(**columns)
    assert_read(Trajectories(path=saved(tmp_path, frame)), start="2020-05-01T13:30:00")


def test_day_against_month_is_asked(tmp_path):
    path = saved(tmp_path, table(time=DATES.strftime("%d/%m/%Y"))[DAY < 9])
    with pytest.raises(InputError, match=r"'01/05/2020'.*system\.day_first"):
        Trajectories(path=path).space()
    assert Trajectories(path=path, day_first=True).describe()["end"] == "2020-05-09T00:00:00"
    assert Trajectories(path=path, day_first=False).describe()["end"] == "2020-09-05T00:00:00"


def test_two_ids_that_differ_are_asked_about():
    frame = table(particle=2 * OWNER + (DAY > 4))
    with pytest.raises(InputError, match=r"'id', 'particle' could each be the id.*system\.id"):
        Trajectories(data=frame).space()
    assert_read(Trajectories(data=frame, id="ID"))
    assert_read(Trajectories(data=table(particle=OWNER)))
    assert_read(Trajectories(data=table(id=np.arange(len(DAY)), track_id=np.array(IDS)[OWNER])))


@pytest.mark.parametrize("order", [[0, 1, 2, 3], [0, 2, 3, 1], [1, 0, 2, 3], [2, 3, 1, 0]])
def test_columns_without_names(tmp_path, order):
    path = saved(tmp_path, table().iloc[:, order], header=False, sep=" ")
    assert_read(Trajectories(path=path))
    assert "no names" in Trajectories(path=path).notes()[0]
    named = Trajectories(
        path=path, id=order.index(0), time=order.index(1), position=[order.index(2), order.index(3)]
    )
    assert_read(named)
    assert named.notes() == []


def test_a_file_for_each_track(tmp_path):
    for number, (_, track) in zip(
        (2, 9, 10), table(time=DATES.strftime("%d/%m/%Y")).groupby("id", sort=False), strict=True
    ):
        track.drop(columns="id").to_csv(tmp_path / f"buoy{number}.csv.gz", index=False)
    (tmp_path / "README.txt").write_text("Three buoys.", encoding="utf-8")
    for path in (tmp_path, tmp_path / "*.gz"):
        assert_read(Trajectories(path=path), ["buoy2", "buoy9", "buoy10"], "2020-05-01T00:00:00")


@pytest.mark.parametrize("dropped", [[], ["time"]])
def test_a_file_for_each_moment(tmp_path, dropped):
    for day, moment in table().groupby("time"):
        moment.drop(columns=dropped).to_csv(tmp_path / f"frame_{day}.csv", index=False)
    assert_read(Trajectories(path=tmp_path))


def test_a_sheet_for_each_track(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for name, (_, track) in zip("abc", table().groupby("id", sort=False), strict=True):
            track.drop(columns="id").to_excel(book, sheet_name=name, index=False)
    assert_read(Trajectories(path=tmp_path / "book.xlsx", reader=Excel(sheet="*")), list("abc"))


def test_numbers_that_may_be_a_spreadsheets_dates_are_pointed_out():
    assert "days since 1899-12-30" in Trajectories(data=table(time=43952.5 + DAY)).notes()[0]


@pytest.mark.parametrize("order", ["by time", "shuffled"])
def test_many_rows_are_sorted_into_tracks(order):
    rows = np.arange(600_000) if order == "by time" else np.random.default_rng(0).permutation(600_000)
    system = Trajectories(data={"id": rows % 300, "t": rows // 300, "x": rows, "y": -rows})
    samples = system.advance(None, np.array([0, 1999]), np.arange(300))
    np.testing.assert_array_equal(samples.points[..., 0], system.seeds().ids[:, None] + 300 * np.arange(2000))


def test_files_that_reuse_an_id(tmp_path):
    for track in range(3):
        table(id=1)[track == OWNER].to_csv(tmp_path / f"run{track}.csv", index=False)
    assert_read(Trajectories(path=tmp_path), ["run0/1", "run1/1", "run2/1"])


def test_whatever_is_left_out_is_counted():
    extra = [
        (7, 20, -999, -999),
        (7, 21, np.inf, 1),
        (3, np.nan, 1, 1),
        (-1, 1, 1, 1),
        (7, 0, 1, 1),
        (9, 0, np.nan, 1),
    ]
    system = Trajectories(data=pd.concat([table(), pd.DataFrame(extra, columns=list(table()))]))
    assert_read(system)
    assert system.describe()["left_out"] == {"no position": 3, "no time": 1, "no id": 1, "a repeated time": 1}
    assert all(word in " ".join(system.notes()) for word in ("-999", "id -1", "repeat a time", "'9'"))


def test_angles_with_compass_points(tmp_path):
    frame = pd.DataFrame({"time": [0, 1], "lat": ["12°30'S", "12.75 S"], "lon": ["1.5E", "0°15'36\"W"]})
    facts = Trajectories(path=saved(tmp_path, frame)).describe()
    assert facts["lower"] + facts["upper"] == pytest.approx([-0.26, -12.75, 1.5, -12.5])


@pytest.mark.parametrize(
    ("frame", "options", "cause"),
    [
        (table().drop(columns="lat"), {}, "found no position"),
        (table().drop(columns="time"), {}, "found no time"),
        (table().drop(columns="id").sort_values("time"), {}, "two places at once"),
        (table(), {"position": ["lon", "latt"]}, "no column 'latt'. Did you mean 'lat'"),
        (table(), {"id": 4}, "columns 0 to 3"),
        (table(), {"id": "time", "time": "time"}, "different columns"),
        (table(lon=[*LON[:-1], "about 3"]), {}, "'about 3' in 'lon', data row 35, is not a number"),
        (table(time=[*DATES[:-1].astype(str), "2020-13-01"]), {}, "'2020-13-01' in 'time', data row 35"),
        (table(time=["13/01/2020", "01/13/2020", *["01/01/2020"] * 33]), {}, "Use one order"),
        (table(lat=LAT + 100), {}, "not longitude and latitude"),
        (table(t=DAY**2), {}, "'time', 't' could each be the time"),
        (table(lon=np.nan), {}, "35 with no position"),
        (table()[DAY == 0], {}, "single sample"),
        (table()[:0], {}, "no rows"),
        (FULL[0], {}, r"\(N, T, D\)"),
        (FULL, {"times": [0, 1]}, "expected 14 times"),
        (xr.Dataset(coords={"lon": [1, 2], "lat": [1, 2, 3]}), {}, "velocity"),
    ],
)
def test_bad_data_are_refused_with_the_cause(frame, options, cause):
    with pytest.raises(InputError, match=cause):
        Trajectories(data=frame, **options).space()


@given(st.randoms(use_true_random=False), st.integers(0, 10))
def test_the_order_of_rows_and_copies_of_them_do_not_matter(random, copies):
    rest = [row for row in range(len(DAY)) if DAY[row]] + random.sample(range(len(DAY)), copies)
    random.shuffle(rest)
    assert_read(Trajectories(data=table().iloc[[*np.flatnonzero(DAY == 0), *rest]]))


CELLS = st.sampled_from(
    ["", "0", "1", "2", "-1", "2.5", "1e308", "-999", "a", "nan", "2020-01-01", "1/2/2020", "12:30"]
)


@given(
    st.sampled_from(["", "id,t,x,y\n", "date,time,lon,lat\n", "year,doy,x,y\n", "x,y,frame,b\n"]),
    st.lists(st.lists(CELLS, min_size=4, max_size=4).map(",".join), max_size=6),
)
def test_any_table_gives_tracks_or_an_input_error(tmp_path_factory, header, rows):
    path = tmp_path_factory.mktemp("any") / "table.csv"
    path.write_text(header + "\n".join(rows), encoding="utf-8")
    with contextlib.suppress(InputError):
        assert 2 <= Trajectories(path=path).describe()["samples"] <= len(rows)


def test_a_file_is_read_once_until_it_changes(tmp_path, monkeypatch):
    reads, read = [], Text.read
    monkeypatch.setattr(Text, "read", lambda self, path: reads.append(path) or read(self, path))
    system = Trajectories(path=saved(tmp_path, table()))
    before = system.fingerprint()
    for copy in (system, system.replace(end=5), Trajectories(**system.model_dump())):
        copy.space()
    assert len(reads) == 1
    changed = Trajectories(path=saved(tmp_path, table()[:-1]))
    assert changed.describe()["samples"] == 34
    assert changed.fingerprint() != before


@pytest.mark.parametrize(
    ("folder", "trajectories", "samples", "lower", "upper"),
    [
        ("mosaic-buoys", 128, 11823, [-169.641, 71.24], [177.758, 89.989]),
        ("gdp-erddap-nc", 2, 2403, [148.684, -43.614], [160.18, -36.216]),
        ("gdp-erddap-csv", 1, 73, [-58.153, 29.181], [-57.89, 29.347]),
        ("spotter-ragged", 2, 65, [64.963, -16.535], [70.87, -12.269]),
        ("opendrift", 999, 28623, [3.948, 60.073], [4.964, 61.416]),
        ("parcels-zarr", 100, 6100, [39.884, 17.254], [40.145, 17.727]),
        ("trackmate", 73, 9343, [34.036, 25.625], [1168.92, 1163.443]),
        ("myptv", 66, 2473, [-45.764, -40.19], [342.99, 233.977]),
    ],
)
def test_real_files_need_no_options(shared, folder, trajectories, samples, lower, upper):
    facts = Trajectories(path=shared / "data" / folder).describe()
    assert (facts["trajectories"], facts["samples"]) == (trajectories, samples)
    assert facts["lower"][:2] + facts["upper"][:2] == pytest.approx(lower + upper, abs=1e-3)
