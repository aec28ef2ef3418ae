"""Samples at common times, as a third party's clusterer gets them."""

from typing import Literal

import numpy as np
import pandas as pd
import pytest
from scipy.spatial import KDTree

import ergoq


def trajectories_of(tables):
    seen = []

    class Spy(ergoq.Clusterer):
        kind: Literal["spy"] = "spy"

        def cluster(self, quotient, embedded):
            seen.append(quotient.trajectories)
            return np.zeros(quotient.count, int)

    ergoq.run({"clustering": Spy(), **tables}, workers=1)
    return seen[0]


def of_tracks(tracks, **options):
    table = pd.concat([pd.DataFrame(track).assign(id=number) for number, track in enumerate(tracks)])
    return trajectories_of({"system": {"kind": "trajectories", "data": table, **options}})


def test_a_flow_is_followed_to_any_times():
    axes = {name: {"lower": -2, "upper": 2} for name in "xy"}
    trajectories = trajectories_of(
        {
            "system": {"kind": "ode", "equations": {"x": "-y", "y": "x"}, "axes": axes},
            "initial_conditions": {"kind": "points", "values": [[1, 0], [0.5, 0], [0.2, 0]]},
            "averager": {"duration": 10},
        }
    )
    times = np.array([0.3, 1, 7.7])
    circle = np.c_[np.cos(times), np.sin(times)]
    states = trajectories.snapshots(times, rows=np.array([1, 0])).states
    assert states == pytest.approx(np.array([circle / 2, circle]), abs=1e-5)
    assert trajectories.snapshots(11).times == pytest.approx(np.arange(11))
    with pytest.raises(ValueError, match="increasing"):
        trajectories.snapshots(times[::-1])


def test_ragged_tracks_are_interpolated_but_not_across_gaps_or_past_their_ends():
    clocks = [np.arange(0, 10.01, 0.2), np.arange(3.03, 7, 0.1), np.r_[0:4:0.1, 6.05:10:0.1]]
    snapshots = of_tracks([{"t": t, "x": np.cos(t), "y": np.sin(t)} for t in clocks]).snapshots(
        np.array([1.11, 3.55, 5.01, 8.88])
    )
    assert snapshots.present.tolist() == [[1, 1, 1, 1], [0, 1, 1, 0], [1, 1, 0, 1]]
    errors = snapshots.states - np.c_[np.cos(snapshots.times), np.sin(snapshots.times)]
    # Straight lines between the samples would be out by 5e-3.
    assert np.nanmax(abs(errors)) < 2e-4


def test_tracks_on_one_uneven_clock_are_not_interpolated():
    random = np.random.default_rng(0)
    clock, positions = np.cumsum(random.uniform(0.5, 1.5, 60)), random.random((4, 60, 2))
    snapshots = of_tracks([{"t": clock, "x": x, "y": y} for x, y in positions.transpose(0, 2, 1)]).snapshots(
        12
    )
    assert len(snapshots.times) == 12
    assert np.array_equal(snapshots.states, positions[:, np.searchsorted(clock, snapshots.times)])


def test_distances_go_the_short_way_round_a_periodic_axis():
    t = np.arange(20.0)
    tracks = [
        {"t": t, "x": (start + 0.3 * t + 1) % 2 - 1, "y": 0 * t + y} for start, y in [(0, 0), (0.3, 0.4)]
    ]
    axes = {"x": {"lower": -1, "upper": 1, "periodic": True}}
    snapshots = of_tracks(tracks, axes=axes).snapshots(t[:-1] + 0.5)
    assert snapshots.distances(0, 1) == pytest.approx(0.5)
    for points in snapshots.points.transpose(1, 0, 2):
        assert KDTree(points, boxsize=snapshots.periods).query(points[0], 2)[0][1] == pytest.approx(0.5)


def test_distances_on_the_sphere_are_along_great_circles_across_the_date_line():
    t = np.arange(20.0)
    tracks = [{"t": t, "lon": (170.2 + t + 180) % 360 - 180, "lat": 0 * t + lat} for lat in (50, 60)]
    snapshots = of_tracks(tracks).snapshots(t[:-1] + 0.5)
    assert snapshots.distances(0, 1) == pytest.approx(1111.95, rel=1e-4)
    assert snapshots.states[0, :, 0] % 360 == pytest.approx(170.7 + t[:-1], abs=1e-3)
