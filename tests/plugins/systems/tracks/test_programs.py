"""Made-up tracks in the layouts that well-known programs write are read with no options."""

import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr
from pyarrow import parquet
from scipy.io import savemat

from ergoq import InputError
from ergoq_plugins.systems.trajectories import Trajectories

IDS = [4, 7, 9]
PRESENT = np.array([[1] * 8, [1] * 5 + [0] * 3, [0] * 2 + [1] * 6], dtype=bool)
ANGLES = 0.2 * np.arange(8) + np.array([[0], [2], [4.5]])
GRIDS = np.where(
    PRESENT, np.round([10 + 5 * np.cos(ANGLES), 40 + 3 * np.sin(ANGLES), np.sin(ANGLES + 1)], 3), np.nan
)
OWNER, FRAME = np.nonzero(PRESENT)
ID, (X, Y, Z) = np.array(IDS)[OWNER], GRIDS[:, PRESENT]
BY_FRAME = np.argsort(FRAME, kind="stable")
ISO = (pd.Timestamp("2021-03-01") + pd.to_timedelta(FRAME, "h")).strftime("%Y-%m-%dT%H:%M:%SZ")
HOURS = {"units": "hours since 2021-03-01", "standard_name": "time"}
EAST = {"units": "degrees_east", "standard_name": "longitude"}
NORTH = {"units": "degrees_north", "standard_name": "latitude"}


def check(path, ids=IDS, dimension=2, **facts):
    system = Trajectories(path=path)
    space, seeds = system.space(), system.seeds()
    assert seeds.ids.tolist() == ids
    samples = system.advance(seeds.states, np.array([space.start, space.end]), np.arange(3))
    real = np.arange(8) < samples.counts[:, None]
    np.testing.assert_allclose(samples.points[real], np.c_[X, Y, Z][:, :dimension], atol=1e-5)
    np.testing.assert_allclose((samples.times[real] - space.start) / space.step, FRAME, atol=1e-6)
    assert {key: system.describe()[key] for key in facts} == facts


def rows(template, *columns):
    return "".join(template.format(*row) + "\n" for row in zip(*columns, strict=True))


def written(path, text):
    path.write_text(text, encoding="utf-8")
    return path


@pytest.mark.parametrize("mesh", ["spherical", "flat"])
def test_parcels_netcdf_repeats_the_id_for_each_sample(tmp_path, mesh):
    variables = {
        "trajectory": (np.array(IDS)[:, None], {"cf_role": "trajectory_id"}),
        "time": (3600.0 * np.arange(8), {"units": "seconds", "axis": "T"}),
        "lon": (GRIDS[0], EAST),
        "lat": (GRIDS[1], NORTH),
        "z": (0, {"units": "m"}),
    }
    padded = {name: (("traj", "obs"), np.where(PRESENT, a, np.nan), b) for name, (a, b) in variables.items()}
    xr.Dataset(padded, attrs={"parcels_mesh": mesh}).to_netcdf(tmp_path / "out.nc")
    check(tmp_path / "out.nc", geographic=mesh == "spherical", time_unit="seconds")


def test_parcels_zarr_from_several_processes(tmp_path):
    grid = ("trajectory", "obs")
    times = (grid, np.where(PRESENT, np.arange(8), np.nan), HOURS | {"calendar": "noleap"})
    dataset = xr.Dataset(
        {"lon": (grid, GRIDS[0], EAST), "lat": (grid, GRIDS[1], NORTH), "time": times},
        {"trajectory": IDS, "obs": np.arange(8)},
    )
    for rank, part in enumerate([[0], [1, 2]]):
        dataset.isel(trajectory=part).to_zarr(tmp_path / "out" / f"proc0{rank}.zarr", zarr_format=2)
    check(tmp_path / "out", start="2021-03-01T00:00:00")


@pytest.mark.parametrize("mesh", ["spherical", "flat"])
def test_parcels_parquet_has_attributes_in_its_schema(tmp_path, mesh):
    columns = {"lon": (X, EAST), "lat": (Y, NORTH), "time": (1.0 * FRAME, HOURS), "particle_id": (ID, {})}
    fields = [pa.field(name, pa.array(a).type, metadata=b) for name, (a, b) in columns.items()]
    schema = pa.schema(fields, {"parcels_grid_mesh": mesh})
    parquet.write_table(pa.table([a[BY_FRAME] for a, _ in columns.values()], schema=schema), tmp_path / "out")
    check(tmp_path / "out", start="2021-03-01T00:00:00", geographic=mesh == "spherical")


def test_opendrift_with_the_default_fill_value_undeclared(tmp_path):
    grid, filled = ("trajectory", "time"), np.nan_to_num(GRIDS, nan=9.96921e36).astype("f4")
    variables = {"lon": (grid, filled[0], EAST), "lat": (grid, filled[1], NORTH)}
    variables |= dict.fromkeys(["x_wind", "y_wind", "age_seconds", "origin_marker"], (grid, filled[2]))
    xr.Dataset(variables, {"trajectory": IDS, "time": ("time", np.arange(8), HOURS)}).to_netcdf(
        tmp_path / "a"
    )
    check(tmp_path / "a")


def test_clouddrift_with_ids_for_tracks_and_for_samples(tmp_path):
    xr.Dataset(
        {
            "WMO": ("traj", [0, 0, 1]),
            "ID": ("traj", IDS),
            "rowsize": ("traj", PRESENT.sum(axis=1), {"sample_dimension": "obs"}),
            "deploy_date": ("traj", [0, 1, 2], HOURS),
            "deploy_lat": ("traj", [0, 1, 2], NORTH),
            "err_lat": ("obs", Z, {"units": "degrees_north"}),
            "err_lon": ("obs", Z, {"units": "degrees_east"}),
        },
        {"ids": ("obs", ID), "time": ("obs", FRAME, HOURS), "lon": ("obs", X), "lat": ("obs", Y)},
    ).to_netcdf(tmp_path / "gdp.nc")
    check(tmp_path / "gdp.nc")


def test_a_netcdf_file_for_each_drifter(tmp_path):
    for id in IDS:
        own = {"longitude": (X, EAST), "latitude": (Y, NORTH), "lon360": (X, EAST), "time": (FRAME, HOURS)}
        variables = {name: (("traj", "obs"), a[None, id == ID], b) for name, (a, b) in own.items()}
        about = {"ID": ("traj", [f"{id}".encode()]), "end_date": ("traj", [9], HOURS)}
        xr.Dataset(variables | about).to_netcdf(tmp_path / f"drifter_{id}.nc")
    check(tmp_path, list(map(str, IDS)))


@pytest.mark.parametrize("id", ["id", "pid"])
def test_gnome_and_ladim_are_ragged_by_time(tmp_path, id):
    columns = {id: ID, "longitude": X, "latitude": Y}
    xr.Dataset(
        {name: ("data", values[BY_FRAME]) for name, values in columns.items()}
        | {"particle_count": ("time", PRESENT.sum(axis=0)), "time": ("time", np.arange(8), HOURS)}
    ).to_netcdf(tmp_path / "spill.nc")
    check(tmp_path / "spill.nc", start="2021-03-01T00:00:00")


ERDDAP = rows("{},{},{},{},NaN", ID, ISO, Y, X)
NCCSV = "*GLOBAL*,Conventions,CF-1.6\nID,*DATA_TYPE*,int\nlatitude,actual_range,37.0d,43.0d\n*END_METADATA*\n"
TEXTS = {
    "ERDDAP csvp": "ID,time (UTC),latitude (degrees_north),longitude (degrees_east),sst (Kelvin)\n" + ERDDAP,
    "ERDDAP nccsv": f"{NCCSV}ID,time,latitude,longitude,sst\n{ERDDAP}*END_DATA*\n",
    "trackpy": "frame,y,x,mass,size,ecc,signal,raw_mass,ep,frame,particle\n"
    + rows("{0},{1},{2},210.5,2.1,0.1,9.5,900,0.1,{0},{3}", FRAME, Y, X, ID),
    "TrackMate 6": " ,Label,ID,TRACK_ID,QUALITY,POSITION_X,POSITION_Y,POSITION_Z,POSITION_T,FRAME\n"
    + rows("{0},ID{0},{0},{1},3.5,{2},{3},0,{4},{5}", range(len(ID)), ID, X, Y, 2.5 * FRAME, FRAME)
    + "99,ID99,99,None,3.5,1.5,2.5,0,0,0\n",
    "ImageJ": "\tTrack n°\tSlice n°\tX\tY\tDistance\n" + rows("1\t{}\t{}\t{}\t{}\t-1", ID, FRAME, X, Y),
    "Imaris": "\nPosition\n ==========\nPosition X,Position Y,Position Z,Unit,Category,Time,TrackID,ID,\n"
    + rows("{},{},0,µm,Spot,{},{},{},", X, Y, FRAME, ID, range(len(ID))),
    "IBTrACS": "SID,NAME,ISO_TIME,LAT,LON,USA_LAT,USA_LON,TRACK_TYPE\n , , ,degrees_north,degrees_east,"
    "degrees_north,degrees_east, \n" + rows("{},UNNAMED,{},{},{}, , ,main", ID, ISO, Y, X),
    "Movebank": "event-id,timestamp,location-long,location-lat,tag-local-identifier,"
    "individual-local-identifier\n" + rows("{0},{1},{2},{3},{4},{4}", range(len(ID)), ISO, X, Y, ID),
}


@pytest.mark.parametrize("program", TEXTS)
def test_text_exports(tmp_path, program):
    check(written(tmp_path / "export.csv", TEXTS[program]))


@pytest.mark.parametrize("names", ["x{0},y{0}", "X_{0} [mm],Y_{0} [mm]", "{0}_lon,{0}_lat", "x,y"])
def test_columns_for_each_track(tmp_path, names):
    table = pd.DataFrame(np.c_[np.arange(8), GRIDS[:2].T.reshape(8, -1)]).to_csv(header=False, index=False)
    path = written(tmp_path / "wide.csv", f"t,{','.join(map(names.format, IDS))}\n{table}")
    check(path, [0, 1, 2] if names == "x,y" else IDS, geographic="lon" in names)


def test_trackmate_exported_tracks(tmp_path):
    spots = (
        rows('<detection t="{}" x="{}" y="{}" z="0.0"/>', *(a[id == ID] for a in (FRAME, X, Y))) for id in IDS
    )
    particles = "".join(f"<particle>{each}</particle>" for each in spots)
    text = (
        f'<?xml version="1.0"?>\n<Tracks nTracks="3" frameInterval="2.0" timeUnits="sec">{particles}</Tracks>'
    )
    check(written(tmp_path / "tracks.xml", text), [0, 1, 2], end=14, time_unit="sec")
    with pytest.raises(InputError, match="truncated"):
        check(written(tmp_path / "tracks.xml", text[:-40]))


def test_trackmate_session(tmp_path):
    spot = '<Spot ID="{}" POSITION_T="{}" POSITION_X="{}" POSITION_Y="{}" POSITION_Z="0.0"/>'
    spots = rows(spot, range(len(ID) + 2), [*FRAME, 0, 1], [*X, 1, 2], [*Y, 1, 2])
    members = {id: np.flatnonzero(id == ID) for id in IDS} | {11: [len(ID), len(ID) + 1]}
    edge = '<Edge SPOT_SOURCE_ID="{}" SPOT_TARGET_ID="{}"/>'
    tracks = "".join(
        f'<Track TRACK_ID="{id}">{rows(edge, a[:-1], a[1:])}</Track>' for id, a in members.items()
    )
    kept = rows('<TrackID TRACK_ID="{}"/>', IDS)
    text = (
        f'<TrackMate version="7.11"><Model spatialunits="µm" timeunits="s"><AllSpots><SpotsInFrame>{spots}'
        f"</SpotsInFrame></AllSpots><AllTracks>{tracks}</AllTracks><FilteredTracks>{kept}</FilteredTracks>"
        "</Model></TrackMate>"
    )
    check(written(tmp_path / "session.xml", text), time_unit="s", left_out={"no id": 2})


def test_openptv_links_rows_from_frame_to_frame(tmp_path):
    listed = [
        [],
        *(np.flatnonzero(column).tolist()[:: 1 - frame % 2 * 2] for frame, column in enumerate(PRESENT.T)),
    ]
    for frame, tracks in enumerate(listed[1:]):
        before = [listed[frame].index(each) if each in listed[frame] else -1 for each in tracks]
        lines = rows("{:4} -2 {:10} {:10} {:10}", before, *GRIDS[:, tracks, frame])
        written(tmp_path / f"ptv_is.{frame + 98}", f"{len(tracks)}\n{lines}")
        written(tmp_path / f"rt_is.{frame + 98}", "0\n")
    check(tmp_path, [0, 1, 2], 3, start=98)
    with pytest.raises(InputError, match="Give the folder"):
        check(tmp_path / "ptv_is.*")
    written(tmp_path / "ptv_is.99", "2\n0 -2 1.5 2.5 3.5\n")
    with pytest.raises(InputError, match=r"ptv_is\.99.*truncated"):
        check(tmp_path)


def test_flowtracks(tmp_path):
    arrays = {"trajid": ID, "pos": np.c_[X, Y, Z], "velocity": np.c_[Z, Y, X], "time": FRAME}
    np.savez(tmp_path / "scene.npz", **arrays)
    check(tmp_path / "scene.npz", dimension=3)
    with h5py.File(tmp_path / "scene.h5", "w") as file:
        file["bounds"] = np.rec.fromarrays([IDS, [0, 0, 2], [7, 4, 7]], names="trajid,first,last")
        fields = [(name, each.dtype, each.shape[1:]) for name, each in arrays.items()]
        file["particles"] = np.rec.fromarrays(list(arrays.values()), fields)
    check(tmp_path / "scene.h5", dimension=3)


def test_a_matlab_struct_for_each_ptv_track(tmp_path):
    columns = {"xf": X, "yf": Y, "zf": Z, "uf": Y, "axf": Z, "t": FRAME, "trajid": ID}
    structs = np.empty((3, 1), dtype=object)
    structs[:, 0] = [{name: each[id == ID, None] for name, each in columns.items()} for id in IDS]
    savemat(tmp_path / "traj.mat", {"traj": structs})
    check(tmp_path / "traj.mat", dimension=3)


def test_myptv_smoothed_trajectories(tmp_path):
    template = "{}\t{}\t{}\t{}" + "\t{:.3f}" * 6 + "\t{:.3f}"
    check(
        written(tmp_path / "smoothed", rows(template, ID, X, Y, Z, -Y, X, Z, -X, -Y, Z, FRAME)), dimension=3
    )


def test_davis_snapshots_in_one_file_or_many(tmp_path):
    head = 'TITLE = "B00001"\nVARIABLES = "x[mm]" "y[mm]" "z[mm]" "I" "Vx[m/s]" "trackID"\n'
    zones = [
        f'ZONE T="Snapshot {frame:04}"\nSTRANDID=1, SOLUTIONTIME={frame / 4}\nI=2, J=1, K=1\n'
        "DATAPACKING = POINT\n" + rows("{} {} {} 0.05 -0.08 {}", *(a[frame == FRAME] for a in (X, Y, Z, ID)))
        for frame in range(8)
    ]
    check(written(tmp_path / "all.dat", head + "".join(zones)), dimension=3, end=1.75)
    for frame, zone in enumerate(zones):
        written(tmp_path / f"B{frame:05}.dat", head + zone)
    check(tmp_path / "B*.dat", dimension=3)


def test_unnamed_parts_of_dates_are_given_in_order(tmp_path):
    path = written(tmp_path / "buoydata.dat", rows("{} 3 {:.3f} 2021 {} {} 999.999", ID, 1 + FRAME / 4, Y, X))
    facts = Trajectories(path=path, id=0, time=[3, 1, 2], position=[5, 4], geographic=True).describe()
    assert (facts["trajectories"], facts["end"]) == (3, "2021-03-02T18:00:00")
