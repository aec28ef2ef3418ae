"""A field ten times larger in nodes, on a curved C grid and on a mesh: the time and the memory, as ratios.

Each run opens a netCDF file of eight slices, builds the search and follows 2,000 particles through the first two.
The memory is the peak of NumPy's arrays.
"""

import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import xarray as xr

from ergoq_plugins.systems.velocity import Velocity

NODES = 100_000
TIMES = np.arange(8.0)
SEEDS = np.random.default_rng(0).uniform(-0.5, 0.5, (2000, 2))


def positions(i, j):
    i, j = np.meshgrid(i, j)
    return i + 0.1 * np.sin(2 * j), j + 0.1 * np.sin(2 * i)


def unsteady(values):
    return np.float32((1 + TIMES / 8).reshape(-1, *[1] * values.ndim) * values)


def c_grid(side):
    sides = np.linspace(-1, 1, side)
    centres = (sides[1:] + sides[:-1]) / 2
    data = xr.Dataset(coords={"time": TIMES})
    for name, dimensions, (x, y) in (
        ("u", ("j", "ig"), positions(sides, centres)),
        ("v", ("jg", "i"), positions(centres, sides)),
    ):
        data[name] = ("time", *dimensions), unsteady(-y if name == "u" else x)
        data[f"first_{dimensions[0]}"] = dimensions, x, {"axis": "X"}
        data[f"second_{dimensions[0]}"] = dimensions, y, {"axis": "Y"}
    return data


def mesh(side):
    x, y = (each.ravel() for each in positions(*[np.linspace(-1, 1, side)] * 2))
    first = np.arange(side * side).reshape(side, side)[:-1, :-1].reshape(-1, 1)
    cells = np.r_[first + np.array([0, 1, side + 1]), first + np.array([0, side + 1, side])]
    topology = {"cf_role": "mesh_topology", "node_coordinates": "x y", "face_node_connectivity": "cells"}
    variables = {"u": (("time", "node"), unsteady(-y)), "v": (("time", "node"), unsteady(x))}
    variables |= {"cells": (("face", "three"), cells), "mesh": ((), 0, topology)}
    return xr.Dataset(variables, {"x": ("node", x), "y": ("node", y), "time": TIMES})


def cost(path):
    """Seconds, the peak of bytes, and the number of slices that were prepared."""

    def run():
        system = Velocity(path=path)
        system.advance(SEEDS, np.linspace(0, 0.9, 10), np.arange(len(SEEDS)))
        return len(system._advection._cache)

    tracemalloc.start()
    slices = run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    start = time.process_time()
    run()
    return time.process_time() - start, peak, slices


def measure():
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for case, make in {"Curved C grid": c_grid, "Triangles": mesh}.items():
            costs = []
            for nodes in (100, NODES, 10 * NODES):  # The first run loads the compiled code.
                make(round(nodes**0.5)).to_netcdf(path := Path(folder, f"{make.__name__}_{nodes}.nc"))
                costs.append(cost(path))
            (seconds, peak, _), (more_seconds, higher, slices) = costs[1:]
            rows.append(
                {
                    "case": f"{case}, {10 * NODES:,} nodes",
                    "ergoq": f"{more_seconds:.1f} s, {higher / 1e6:.0f} MB",
                    "peer": f"{NODES:,} nodes: {seconds:.2f} s, {peak / 1e6:.0f} MB",
                    "ratio": f"{more_seconds / seconds:.1f} × the time, {higher / peak:.1f} × the memory",
                    "accuracy": f"{slices} of {len(TIMES)} slices prepared",
                }
            )
    return rows
