"""Other people's files from start to finish, and one flow in the three forms that users bring."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.integrate import solve_ivp
from sklearn.metrics import adjusted_rand_score

import ergoq
from ergoq.cli import main

slow = pytest.mark.slow
AGULHAS, PIV = "aviso-agulhas/Ocean_geostrophic_velocity.mat", "openpiv/PIVchallengeCaseAvelField.txt"


@pytest.mark.parametrize(
    ("name", "vectors", "shape"),
    [
        (AGULHAS, 242_550, [165, 105]),
        ("globcurrent", 79_112, [81, 41]),
        (PIV, 4977, [79, 63]),
        ("vtk-carotid/carotid.vtk", 167_580, [76, 49, 45]),
    ],
)
def test_fields_have_their_published_counts(shared, name, vectors, shape):
    from ergoq_plugins.systems.velocity import Velocity

    facts = Velocity(path=shared / "data" / name).describe()
    assert (facts["samples"], facts["shape"]) == (vectors, shape)


@pytest.mark.parametrize(
    "name",
    [
        "opendrift/openoil.nc",
        *(pytest.param(name, marks=slow) for name in ["mosaic-buoys", "parcels-zarr", "trackmate/spots.csv"]),
        *(
            pytest.param(name, marks=slow)
            for name in [AGULHAS, "globcurrent", PIV, "vtk-carotid/carotid.vtk"]
        ),
    ],
)
def test_a_file_alone_gives_a_report(shared, tmp_path, name):
    assert main(["run", str(shared / "data" / name), "--out", str(tmp_path)]) == 0
    result = ergoq.load(tmp_path)
    assert np.isfinite(result.coherence[result.labels >= 0]).all()
    count = result.labels.max() + 1
    heading = f"<h1>{count} structure" if count else "<h1>No structure"
    assert heading in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_three_agulhas_rings_are_three_structures(root, shared):
    result = ergoq.run(root / "examples/agulhas.toml", overrides={"system.path": shared / "data" / AGULHAS})
    rings = set()
    for centre in [(2.97, -32.17), (-2.38, -31.05), (4.69, -31.36)]:
        distances = np.linalg.norm(result.initial_states - centre, axis=1)
        ring = result.labels[distances.argmin()]
        rings.add(ring)
        assert np.mean(result.labels[distances < 0.25] == ring) >= 0.9
        assert np.mean(distances[result.labels == ring] < 1.5) >= 0.8
        assert result.coherence[distances.argmin()] > np.quantile(result.coherence, 0.8)
    assert len(rings - {-1}) == 3


def test_the_piv_vortex_is_nested_rings(root, shared):
    result = ergoq.run(root / "examples/piv_vortex.toml", overrides={"system.path": shared / "data" / PIV})
    radii = np.linalg.norm(result.initial_states - [580, 545], axis=1)
    bands = sorted(np.quantile(radii[result.labels == label], [0.25, 0.75]).tolist() for label in range(5))
    assert (np.diff(np.ravel(bands)) > 0).all()


def gyre(x, y):
    return -0.1 * np.pi * np.sin(np.pi * x) * np.cos(np.pi * y), 0.1 * np.pi * np.cos(np.pi * x) * np.sin(
        np.pi * y
    )


@pytest.mark.parametrize(
    "clustering",
    [{"kind": "invariant_sets"}, {"kind": "kmeans", "clusters": 4}],
    ids=lambda table: table["kind"],
)
@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=slow) for seed in range(1, 5))])
def test_a_double_gyre_as_equations_as_a_grid_and_as_tracks(tmp_path, seed, clustering):
    random, times = np.random.default_rng(seed), np.arange(0, 200.1, 0.2)
    states = random.uniform([0.02, 0.02], [1.98, 0.98], (300, 2))
    box = {"kind": "cosine", "lower": [0, 0], "upper": [2, 1]}
    seeded = {
        "initial_conditions": {"kind": "points", "values": states.tolist()},
        "averager": {"duration": 200},
    }

    def labels(system, **tables):
        return ergoq.run(
            {"system": system, "basis": box, "clustering": clustering} | tables, workers=1
        ).labels

    def from_tracks(table, **tables):
        table.to_parquet(tmp_path / "tracks.parquet")
        return labels({"kind": "trajectories", "path": tmp_path / "tracks.parquet"}, **tables)

    truth = labels({"kind": "double_gyre", "epsilon": 0}, **seeded)
    assert truth.max() == clustering.get("clusters", 2) - 1

    x, y = np.linspace(0, 2, 41), np.linspace(0, 1, 21)
    field = xr.Dataset(
        dict(zip("uv", [(("y", "x"), each) for each in gyre(*np.meshgrid(x, y))], strict=True)),
        {"x": x, "y": y},
    )
    gridded = labels({"kind": "velocity", "data": field}, **seeded)
    assert adjusted_rand_score(truth, gridded) >= 0.95
    assert np.array_equal(
        gridded, labels({"kind": "velocity", "data": field.isel(y=slice(None, None, -1))}, **seeded)
    )

    solved = solve_ivp(
        lambda _, s: np.concatenate(gyre(*s.reshape(2, -1))),
        (0, 200),
        states.T.ravel(),
        "DOP853",
        times.clip(max=200),
        rtol=1e-9,
        atol=1e-9,
    )
    x, y = solved.y.reshape(2, -1)
    table = pd.DataFrame(
        {"id": np.repeat(np.arange(300), len(times)), "t": np.tile(times, 300), "x": x, "y": y}
    )
    assert adjusted_rand_score(truth, from_tracks(table)) >= 0.95
    assert adjusted_rand_score(truth, from_tracks(table[random.random(len(table)) > 0.3])) >= 0.9

    def on_earth(west):
        return from_tracks(table[["id", "t"]].assign(lon=(x + west + 180) % 360 - 180, lat=y), basis={})

    assert np.array_equal(on_earth(20), on_earth(179))
