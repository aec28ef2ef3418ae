"""Native output of ocean models, beside Parcels 4. The files are those of ../shared/data/models.

Both follow 10,000 particles at the surface through the whole record, on one core. Opening the files, building the
search and compiling are left out on both sides. ergoq reads the files with no options. Parcels gets them rearranged
as it asks, in memory, and takes fourth-order steps in which the fastest particles cross about half a cell. Distances
are taken at six times, for the particles that both still have, in units of the typical side of a cell.
"""

import time
import warnings
from pathlib import Path

import numpy as np
import parcels
import uxarray
import xarray as xr

from ergoq_plugins.systems.velocity import Velocity

MODELS = Path(__file__).parents[3] / "shared/data/models"
COUNT, PARTS = 10_000, 6
METRES_PER_DEGREE = 111_195


def distance(first, second):
    east = ((first[..., 0] - second[..., 0] + 180) % 360 - 180) * np.cos(np.radians(first[..., 1]))
    return METRES_PER_DEGREE * np.hypot(east, first[..., 1] - second[..., 1])


def c_grid(u, v, lon, lat, times):
    """From components that each lie on the side before the corner with the same indices, and a cell's side."""
    dimensions = ("time_counter", "depthu", "y", "x")
    fields = {
        name: xr.DataArray(np.nan_to_num(values)[:, None], {"time_counter": times}, dimensions).squeeze(
            "depthu"
        )
        for name, values in (("U", u), ("V", v))
    }
    corners = xr.Dataset({"glamf": (("y", "x"), lon), "gphif": (("y", "x"), lat)})
    data = parcels.convert.nemo_to_sgrid(fields=fields, coords=corners)
    nodes = np.stack([lon, lat], axis=-1)
    side = np.median(distance(nodes[1:].reshape(-1, 2), nodes[:-1].reshape(-1, 2)))
    return parcels.FieldSet.from_sgrid_conventions(data, mesh="spherical"), side


def nemo(folder, names, rows=slice(None)):
    u, v = (
        xr.concat(
            [xr.open_dataset(file).isel(y=rows) for file in sorted(folder.glob(f"*{part}*.nc"))],
            "time_counter",
            data_vars=[name],
            coords="minimal",
            compat="override",
        )
        for part, name in zip("UV", names, strict=True)
    )
    lon, lat = (
        (u[name].values[:-1] + u[name].values[1:]).astype(float) / 2 for name in ("nav_lon", "nav_lat")
    )
    return c_grid(
        u[names[0]].values[:, 0, :-1], v[names[1]].values[:, 0, :-1], lon, lat, u.time_counter.values
    )


def wcofs(folder):
    data = xr.open_dataset(folder / "WCOFS_subset.nc")
    u, v = data.u_sur.values[:, :-1], data.v_sur.values[:, :, :-1]
    return c_grid(u, v, data.lon_psi.values, data.lat_psi.values, data.ocean_time.values)


def croco(file):
    data = xr.open_dataset(file, decode_times=False)
    times = np.datetime64("2000-01-01", "ns") + data.time.values.astype("timedelta64[s]")
    lon, lat = data.lon_u.values[:-1].astype(float), data.lat_v.values[:, :-1].astype(float)
    return c_grid(data.u.values[:, -1, :-1], data.v.values[:, -1, :, :-1], lon, lat, times)


class LinearInTime(parcels.interpolators.UxConstantFaceConstantZC):
    """Each cell's own value. Parcels's interpolator for cells holds a slice until the next, so its tide lags."""

    def interp(self, particle_positions, grid_positions, field):
        before, share = grid_positions["T"]["index"], grid_positions["T"]["bcoord"]
        cells, values = grid_positions["FACE"]["index"], field.data.values[:, 0]
        after = np.minimum(before + 1, len(values) - 1)
        return (1 - share) * values[before, cells] + share * values[after, cells]


def fvcom(folder):
    data = xr.open_dataset(folder / "tri_grid_example-FVCOM.nc")
    nodes, cells = np.c_[data.lon - 360, data.lat].astype(float), data.nv.values.T - 1
    grid = uxarray.Grid.from_topology(*nodes.T, cells, fill_value=-1)
    coordinates = {
        "time": data.Times.values.astype(str).astype("datetime64[ns]"),
        "zf": [0.0, 1.0],
        "zc": [0.5],
    }
    attributes = {"location": "face", "mesh": "grid", "Conventions": "UGRID-1.0"}
    fields = {name.upper(): (("time", "zc", "n_face"), data[name].values[:, :1], attributes) for name in "uv"}
    fieldset = parcels.FieldSet.from_ugrid_conventions(
        uxarray.UxDataset(xr.Dataset(fields, coordinates), uxgrid=grid)
    )
    fieldset.U.interp_method = fieldset.V.interp_method = LinearInTime()
    return fieldset, np.median(distance(nodes[cells[:, 0]], nodes[cells[:, 1]]))


# The path, how Parcels gets it, Parcels's step in seconds, and any region to seed.
CASES = {
    "NEMO 1/12°, 1 day": ("nemo-mercator", lambda path: nemo(path, ("vozocrtx", "vomecrty")), 7200, {}),
    # South of this the file has nodes without positions, which Parcels cannot search.
    "NEMO ORCA025, 5 days": (
        "nemo-orca",
        lambda path: nemo(path, ("uo", "vo"), slice(50, None)),
        7200,
        {"lat": 55},
    ),
    "ROMS, 3 hours": ("roms-wcofs", wcofs, 1800, {}),
    "CROCO, 3 days": ("croco/croco_his.nc", croco, 21600, {}),
    "FVCOM, 9 hours": ("fvcom", fvcom, 120, {}),
}


def drop_lost(particles, fieldset):
    particles.state = np.where(
        particles.state >= parcels.StatusCode.Error, parcels.StatusCode.Delete, particles.state
    )


def with_parcels(fieldset, seeds, seconds, step):
    """The processor time, and the positions at the ends of equal parts of the record."""
    depth = np.full(len(seeds), 0.5 if hasattr(fieldset.U.grid, "uxgrid") else 0.0)
    particles = parcels.ParticleSet(fieldset, x=(seeds[:, 0] + 180) % 360 - 180, y=seeds[:, 1], z=depth)
    kernels, positions = [parcels.kernels.AdvectionRK4, drop_lost], np.full((PARTS, *seeds.shape), np.nan)
    start = time.process_time()
    for part in range(PARTS):
        particles.execute(kernels, float(step), runtime=seconds / PARTS, verbose_progress=False)
        positions[part, particles.particle_id] = np.c_[particles.x, particles.y]
    return time.process_time() - start, positions


def with_ergoq(system, seeds):
    times = np.linspace(system.space().start, system.space().end, PARTS + 1)
    start = time.process_time()
    samples = system.advance(seeds, times, np.arange(len(seeds)))
    elapsed = time.process_time() - start
    is_real = np.arange(PARTS + 1) < samples.counts[:, None]
    return elapsed, np.where(is_real[..., None], samples.points, np.nan).swapaxes(0, 1)[1:]


def compare(case, count=COUNT):
    path, prepare, step, least = CASES[case]
    system = Velocity(path=MODELS / path)
    space = system.space()
    lower = [space.lower[0], least.get("lat", space.lower[1])]
    seeds = np.random.default_rng(0).uniform(lower, space.upper, (10 * count, 2))
    seeds = seeds[system.contains(seeds)][:count]
    seconds = round((space.end - space.start) / space.duration("1 s", "unit"))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fieldset, side = prepare(MODELS / path)
        with_parcels(fieldset, seeds[:10], PARTS * step, step)
        theirs, other = with_parcels(fieldset, seeds, seconds, step)
    with_ergoq(system, seeds[:10])
    ours, own = with_ergoq(system, seeds)
    apart = distance(own, other) / side
    return {
        "case": case,
        "ergoq": f"{ours:.2f} s",
        "peer": f"Parcels: {theirs:.2f} s",
        "ratio": f"{theirs / ours:.1f} × as fast",
        "accuracy": f"median distance {np.nanmedian(apart):.2f} cells over the record, and "
        f"{np.nanmedian(apart[-1]):.2f} at its end, after a displacement of "
        f"{np.nanmedian(distance(own[-1], seeds)) / side:.1f}",
    }


def measure():
    return [compare(case) for case in CASES]
