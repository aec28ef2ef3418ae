"""Measures a diagnostic as a run would, but without the averages."""

import numpy as np
import pandas as pd
import pytest

from ergoq.pipeline.experiment import Experiment
from ergoq.spec.model import Spec


class Measured:
    def __init__(self, system, diagnostic, seeds=None, **tables):
        tables = {"system": system, "diagnostics": [diagnostic]} | tables
        if seeds is not None:
            tables["initial_conditions"] = {"kind": "points", "values": np.asarray(seeds, float).tolist()}
        experiment = Experiment.prepare(Spec.load(tables))
        (self.diagnostic,), self.seeds = experiment.spec.diagnostics, experiment.seeds.states
        self.warnings = "\n".join(experiment.journal.warnings)
        self.values = self.diagnostic.measure(experiment.spec.system, self.seeds, np.arange(len(self.seeds)))


@pytest.fixture
def measure():
    return Measured


@pytest.fixture
def typed():
    """The table of an `ode` or a `map` in a box about the origin."""

    def typed(kind="ode", size=5, **equations):
        axes = {name: {"lower": -size, "upper": size} for name in equations}
        return {"kind": kind, "axes": axes, "equations": equations}

    return typed


@pytest.fixture
def tracks():
    """The table of a `trajectories` system, from positions (N, T, D) in which NaN marks an absent sample."""

    def tracks(times, positions, names="xy", **options):
        table = pd.DataFrame(positions.reshape(-1, len(names)), columns=list(names))
        table["id"], table["t"] = np.arange(len(table)) // len(times), np.tile(times, len(positions))
        return {"kind": "trajectories", "data": table.dropna(), **options}

    return tracks


@pytest.fixture
def tilted_globe():
    """A rigid turn of the sphere about an axis through (0° E, 0° N), at one radian per unit of time."""

    class TiltedGlobe:
        @staticmethod
        def field():
            import xarray as xr

            lon, lat = np.arange(0, 360, 2.0), np.arange(-86, 87, 2.0)
            x, y = np.radians(np.meshgrid(lon, lat))
            east, north = np.degrees(-np.tan(y) * np.cos(x)), np.degrees(np.sin(x))
            data = xr.Dataset(
                {"u": (("lat", "lon"), east), "v": (("lat", "lon"), north)}, {"lon": lon, "lat": lat}
            )
            return {"kind": "velocity", "data": data, "units": "degrees/day"}

        @staticmethod
        def positions(seeds, times):
            lon, lat = np.radians(seeds).T[..., None]
            x, y, z = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)
            y, z = y * np.cos(times) - z * np.sin(times), y * np.sin(times) + z * np.cos(times)
            return np.degrees(np.stack([np.arctan2(y, x), np.arcsin(z)], axis=-1))

    return TiltedGlobe
