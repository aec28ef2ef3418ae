"""Small saved runs, loaded again as a later session would."""

import functools
from typing import Literal

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ergoq


class Rings(ergoq.Clusterer):
    """A known tree on the harmonic oscillator: a disc, and round it a ring of `children` narrower rings."""

    kind: Literal["rings"] = "rings"
    children: int = 3

    def cluster(self, quotient, embedded):
        return self.structures(quotient, embedded).top_labels()

    def structures(self, quotient, embedded):
        radii = np.linalg.norm(quotient.trajectories.initial_states, axis=1)
        ranks = np.argsort(np.argsort(radii)) / len(radii)
        labels = np.where(ranks < 0.25, 1, 2 + np.floor((ranks - 0.25) / 0.75 * self.children).astype(int))
        descriptions = np.array(["the ring", "the disc", *(f"<b>ring</b> {k}" for k in range(self.children))])
        parents = np.array([-1, -1, *[0] * self.children])
        return ergoq.Structures(labels, parents, ["tori"] * len(parents), {"description": descriptions})


def polar_tracks():
    """Floats that circle the North Pole at 72 to 80° N, and so cross the date line, for 60 days."""
    days = np.arange(61)
    return pd.concat(
        pd.DataFrame(
            {
                "id": n,
                "time": pd.Timestamp("2020-05-01") + pd.to_timedelta(days, "D"),
                "lon": (45 * n + 2 * days + 180) % 360 - 180,
                "lat": 72.0 + n,
            }
        )
        for n in range(9)
    )


def channel():
    """An eastward current of 0.5 m/s for five days, which runs into a square island and out of the domain."""
    lon, lat = np.linspace(-40, -36, 41), np.linspace(10, 14, 41)
    field = xr.Dataset(coords={"time": pd.date_range("2021-03-01", periods=6), "lat": lat, "lon": lon})
    water = (abs(field.lon + 38) > 0.45) | (abs(field.lat - 12) > 0.45)
    ones = xr.ones_like(field.time, dtype=float) * xr.where(water, 1.0, np.nan)
    field["u"], field["v"] = (0.5 * ones).assign_attrs(units="m/s"), (0 * ones).assign_attrs(units="m/s")
    return field


SPECS = {
    "abc": {
        "system": {"kind": "abc"},
        "initial_conditions": {"count": 300},
        "basis": {"max_wavenumber": 2},
        "averager": {"duration": 1500, "window": "bump"},
        "clustering": {"kind": "kmeans", "clusters": 7},
    },
    "hill": {
        "system": {"kind": "hill_vortex", "c": 0.3, "epsilon": 0.05},
        "initial_conditions": {"count": 100},
        "basis": {"max_wavenumber": 2},
        "averager": {"duration": 400},
        "clustering": {"kind": "kmeans", "clusters": 2},
    },
    "duffing": {"system": {"kind": "duffing"}, "initial_conditions": {"count": 400}},
    "damped": {"system": {"kind": "duffing", "damping": 0.3}, "initial_conditions": {"count": 200}},
    "forced": {
        "system": {"kind": "duffing", "forcing": 0.02},
        "initial_conditions": {"count": 30, "lower": [0.9, -0.1], "upper": [1.1, 0.1]},
        "averager": {"duration": 600},
        "clustering": {"kind": "kmeans", "clusters": 2},
    },
    "rings": {
        "system": {"kind": "harmonic_oscillator"},
        "initial_conditions": {"count": 240},
        "averager": {"duration": 60},
        "clustering": Rings(),
        "diagnostics": ["rotation_number"],
    },
    "bickley": {"system": {"kind": "bickley_jet"}, "averager": {"duration": 40}},
    "polar": {"system": {"kind": "trajectories", "data": polar_tracks()}},
    "channel": {
        "system": {"kind": "velocity", "data": channel()},
        "initial_conditions": {
            "kind": "grid",
            "shape": [16, 16],
            "lower": [-39.9, 10.3],
            "upper": [-36.1, 13.7],
        },
    },
}
SPECS["many rings"] = SPECS["rings"] | {"clustering": Rings(children=150)}


@pytest.fixture(scope="session")
def saved(tmp_path_factory):
    @functools.cache
    def saved(name):
        folder = tmp_path_factory.mktemp(name.replace(" ", "_"))
        ergoq.run(SPECS[name], folder, report=False, workers=1)
        return ergoq.load(folder)

    return saved
