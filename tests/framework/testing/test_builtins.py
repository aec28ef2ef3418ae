"""Every built-in component passes the conformance checks."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from ergoq.registry import Registry
from ergoq.testing import check_component

REGISTRY = Registry.installed()
BUILT_IN = [
    (section, kind)
    for section, known in REGISTRY.classes.items()
    for kind, component in known.items()
    if component.__module__.startswith("ergoq_plugins.")
]

ANGLE, WALLS = {"lower": 0, "upper": 1, "periodic": True}, {"lower": -3, "upper": 3}
PENDULUM = {
    "axes": {"x": ANGLE, "v": WALLS},
    "equations": {"x": "v/(2*pi)", "v": "-sin(2*pi*x) + 0.2*cos(t)"},
    "period": 2 * np.pi,
}
TRACKS = pd.DataFrame(
    [(track, time, 40.0 * track + time, 9.0 * track - 30) for track in range(8) for time in range(track, 30)],
    columns=["id", "time", "lon", "lat"],
)
SWIRL = pd.DataFrame(
    [
        (
            track,
            time,
            np.sqrt(track) * np.cos(2.4 * track + time / 5),
            np.sqrt(track) * np.sin(2.4 * track + time / 4),
        )
        for track in range(1, 30)
        for time in range(track % 3, 30 - track % 4)
    ],
    columns=["id", "time", "x", "y"],
)
_X, _Y = np.meshgrid(*[np.linspace(0, 1, 17)] * 2)
FIELD = xr.Dataset(
    {
        "u": (("y", "x"), -np.sin(np.pi * _X) * np.cos(np.pi * _Y)),
        "v": (("y", "x"), np.cos(np.pi * _X) * np.sin(np.pi * _Y)),
    },
    {"x": _X[0], "y": _Y[:, 0]},
)
ONLINE = {"step": 0.1, "min_time": 10, "check_every": 10, "max_time": 80, "tolerance": 1e-3}

# The options to try, where the defaults are not enough or leave a path untried.
OPTIONS = {
    ("system", "ode"): [PENDULUM, PENDULUM | {"noise": {"v": "0.3"}}],
    ("system", "map"): [{"axes": {"x": ANGLE, "y": ANGLE}, "equations": {"x": "x + y", "y": "x + 2*y"}}],
    ("system", "hamiltonian"): [
        {"hamiltonian": "v**2/2 - cos(2*pi*x)/4", "pairs": [["x", "v"]], "axes": {"x": ANGLE, "v": WALLS}}
    ],
    ("system", "output"): [{"system": {"kind": "abc"}, "axes": {"s": ANGLE}, "outputs": {"s": "x + y"}}],
    ("system", "poincare"): [{"system": {"kind": "ode", **PENDULUM}}],
    ("system", "trajectories"): [{"data": TRACKS}],
    ("system", "velocity"): [{"data": FIELD}],
    ("initial_conditions", "grid"): [{"shape": [3, 4]}],
    ("initial_conditions", "points"): [{"values": [[0.1, 0.2], [1.5, 2]]}],
    ("initial_conditions", "file"): [{"path": "sample.csv"}],
    ("basis", "expressions"): [{"functions": ["cos(pi*x)", "y**2"]}],
    ("averager", "ergodic"): [{}, ONLINE, {"duration": 30}],
    ("averager", "harmonic"): [{"frequency": [0, 0.7], **ONLINE}],
    ("clustering", "kmeans"): [{"clusters": 3}],
}
SPECS = {
    ("basis", "spherical_harmonics"): {
        "system": {"kind": "trajectories", "data": TRACKS, "projection": "none"}
    },
    ("metric", "phase_free"): {"averager": {"kind": "harmonic", "frequency": 0.5, "duration": 4}},
}
TABLE = pd.DataFrame({"x": np.linspace(0, 1, 50), "y": np.linspace(1, 2, 50)})


def write_matlab(path):
    from scipy.io import savemat

    savemat(path, {"x": TABLE.to_numpy()})


def write_vtk(path):
    header = "# vtk DataFile Version 3.0\nsample\nASCII\nDATASET STRUCTURED_POINTS\nDIMENSIONS 2 2 1\n"
    body = "ORIGIN 0 0 0\nSPACING 1 1 1\nPOINT_DATA 4\nVECTORS velocity float\n" + "1 0 0\n" * 4
    path.write_text(header + body)


def write_grib(path):
    eccodes = pytest.importorskip("eccodes")
    with path.open("wb") as file:
        for name in ("u", "v"):
            message = eccodes.codes_grib_new_from_samples("regular_ll_pl_grib2")
            eccodes.codes_set(message, "shortName", name)
            eccodes.codes_write(message, file)


def write_openptv(path):
    path.mkdir()
    (path / "ptv_is.1").write_text("1\n-1 0 1.5 2.5 3.5\n")
    (path / "ptv_is.2").write_text("1\n0 -2 1.6 2.5 3.5\n")


TRACKMATE = '<Tracks nTracks="1"><particle><detection t="0" x="1" y="2" z="0"/></particle></Tracks>'
GPX = '<gpx version="1.1"><trk><trkseg><trkpt lat="1" lon="2"/></trkseg></trk></gpx>'
HYSPLIT = """1 1
GDAS 20 1 1 0 0
1 FORWARD OMEGA
20 1 1 0 40.0 -90.0 10.0
1 PRESSURE
1 1 20 1 1 0 0 0 0.0 40.0 -90.0 10.0 990.0
"""
LAGRANTO = "Reference date 20200101_0000 / Time range 60 min\n\ntime lon lat p\n-------\n\n0.00 1.0 2.0 900\n"
LAMMPS = """ITEM: TIMESTEP
0
ITEM: NUMBER OF ATOMS
1
ITEM: BOX BOUNDS pp pp pp
0 1
0 1
0 1
ITEM: ATOMS id x y z
1 0.5 0.5 0.5
"""
SAMPLES = {
    "text": ("sample.csv", lambda path: TABLE.to_csv(path, index=False)),
    "excel": ("sample.xlsx", TABLE.to_excel),
    "parquet": ("sample.parquet", TABLE.to_parquet),
    "netcdf": ("sample.nc", FIELD.to_netcdf),
    "zarr": ("sample.zarr", lambda path: FIELD.to_zarr(path, consolidated=False)),
    "numpy": ("sample.npy", lambda path: np.save(path, TABLE.to_numpy())),
    "matlab": ("sample.mat", write_matlab),
    "vtk": ("sample.vtk", write_vtk),
    "openptv": ("frames", write_openptv),
    "grib": ("sample.grib2", write_grib),
    "gpx": ("sample.gpx", lambda path: path.write_text(GPX)),
    "hysplit": ("tdump", lambda path: path.write_text(HYSPLIT)),
    "lagranto": ("sample.1", lambda path: path.write_text(LAGRANTO)),
    "lammps": ("sample.dump", lambda path: path.write_text(LAMMPS)),
    "trackmate": ("sample.xml", lambda path: path.write_text(TRACKMATE)),
}


DIAGNOSED = {
    "equations": (
        {"kind": "double_gyre"},
        ["ftle", "lavd", "lyapunov", "mesohyperbolicity", "rotation_number"],
    ),
    "map": ({"kind": "standard_map"}, ["ftle", "lyapunov", "mesohyperbolicity", "rotation_number"]),
    "field": ({"kind": "velocity", "data": FIELD}, ["ftle", "lavd"]),
    "tracks": (
        {"kind": "trajectories", "data": SWIRL},
        ["ftle", "lavd", "mesohyperbolicity", "rotation_number"],
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "kind"), [(case, kind) for case in DIAGNOSED for kind in DIAGNOSED[case][1]]
)
def test_the_diagnostics_conform_on_every_sort_of_system(case, kind):
    tables = {"system": DIAGNOSED[case][0], "averager": {"duration": 10}}
    check_component(REGISTRY.find("diagnostics", kind)(), tables)


def test_every_built_in_loads():
    assert not [problem for problem in REGISTRY.problems if "The plugin ergoq " in problem]
    assert {section for section, _ in BUILT_IN} == set(REGISTRY.classes)


@pytest.mark.parametrize(("section", "kind"), BUILT_IN)
def test_conforms(section, kind, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name, write = SAMPLES[kind if section == "reader" else "text"]
    write(tmp_path / name)
    for options in OPTIONS.get((section, kind), [{}]):
        component = REGISTRY.find(section, kind).model_validate(options, context={"registry": REGISTRY})
        check_component(component, SPECS.get((section, kind)), file=name)
