"""Recorded samples are weighted by time, and seen through a fitting map."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ergoq import InputError, Status
from ergoq_plugins.systems.trajectories import Trajectories


def following(*times, **options):
    """A track along x = t for each list of times."""
    return Trajectories(data=[np.c_[each, np.sin(each)] for each in times], times=list(times), **options)


def whole(system, indices=None):
    space, seeds = system.space(), system.seeds()
    indices = np.arange(len(seeds.ids)) if indices is None else np.array(indices)
    return system.advance(seeds.states[indices], np.array([space.start, space.end]), indices)


def test_weights_are_trapezoids_even_where_the_sampling_slows_down():
    times = np.r_[np.arange(0, 5, 0.01), np.arange(5, 10.1, 0.5)]
    samples = whole(following(times))
    assert samples.quadrature[0] @ samples.points[0, :, 1] == pytest.approx(
        np.trapezoid(np.sin(times), times)
    )


def test_a_long_gap_has_no_weight():
    times = np.r_[0:11, 100:106].astype(float)
    system = following(times)
    assert whole(system).quadrature[0].tolist() == [0.5, *[1] * 9, 0.5, 0.5, *[1] * 4, 0.5]
    assert "1 long gap" in system.notes()[0]
    assert whole(following(times, max_gap=90)).quadrature.sum() == 105


def test_short_tracks_have_their_status():
    tracks = np.arange(100.0), np.arange(20.0, 90), np.array([3.0]), np.array([4.0, 5]), np.arange(100.0)
    samples = whole(following(*tracks))
    assert (samples.status == Status.TOO_SHORT).tolist() == [False, False, True, True, False]
    assert samples.counts.tolist() == [100, 70, 0, 0, 100]
    assert samples.lifetimes[1].tolist() == [20, 89]
    assert whole(following(*tracks, min_duration=0)).counts.tolist() == [100, 70, 0, 2, 100]


def test_a_window_takes_dates_and_units():
    hours = np.r_[0:240, 0:24]
    frame = pd.DataFrame({"id": [0] * 240 + [1] * 24, "x": hours, "y": -hours})
    frame["time"] = pd.Timestamp("2021-03-01") + pd.to_timedelta(hours, "h")
    system = Trajectories(data=frame, start="2021-03-02T01:00", end="5 days", max_gap="2 h")
    samples = whole(system)
    assert samples.points[0, :, 0].tolist() == list(range(25, 121))
    assert samples.quadrature[0].sum() == pytest.approx(95 / 24)
    assert samples.status[1] == Status.TOO_SHORT
    assert system.seeds().states.tolist() == [[25, -25], [0, 0]]
    with pytest.raises(InputError, match="days after 2021-03-01"):
        system.replace(start="2022-01-01", end=None).space()


TIMES = st.lists(st.integers(0, 60), min_size=2, max_size=20, unique=True).map(
    lambda each: np.sort(each) / 10
)


@given(st.lists(TIMES, min_size=1, max_size=4), st.integers(1, 12))
def test_stretches_give_each_sample_once_whatever_the_batch(tracks, pieces):
    system = following(*tracks, max_gap=10, min_duration=0)
    space, order = system.space(), np.arange(len(tracks))[::-1]
    edges = np.linspace(space.start, space.end, pieces + 1)
    stretches = [system.advance(None, np.array(pair), order) for pair in itertools.pairwise(edges)]
    for row, track in enumerate(order):
        times = np.concatenate([each.times[row, : each.counts[row]] for each in stretches])
        weights = np.concatenate([each.quadrature[row, : each.counts[row]] for each in stretches])
        assert times.tolist() == tracks[track].tolist()
        assert weights.tolist() == whole(system, [track]).quadrature[0].tolist()


def test_tracks_far_apart_in_time_need_few_stretches():
    space = following(np.arange(50) / 1000, 3e7 + np.arange(50) / 1000).space()
    assert (space.end - space.start) / space.step <= 1.001e6


def test_the_box_has_a_margin_unless_axes_are_given():
    data = np.array([[[0, 1], [7, 2], [10, 3.0]]])
    assert Trajectories(data=data).observed_space().lower.tolist() == [-0.5, 0.9]
    system = Trajectories(data=data, axes={"x": {"lower": 0, "upper": 4, "periodic": True}})
    assert system.observed_space().upper[0] == 4
    assert whole(system).points[0, :, 0].tolist() == [0, 3, 2]


def on_globe(longitudes, latitudes, **options):
    return Trajectories(data=np.stack([longitudes, latitudes], axis=-1), geographic=True, **options)


def seen(system):
    samples = whole(system)
    return system.observe(samples.points, samples.times)


@pytest.mark.parametrize(("shift", "lowest"), [(180, -180), (180, 0), (0, 0), (-97.3, 0)])
def test_the_map_is_the_same_wherever_the_longitudes_jump(shift, lowest):
    longitudes, latitudes = np.random.default_rng(0).uniform(-8, 8, (2, 5, 20))
    moved = on_globe((longitudes + shift - lowest) % 360 + lowest, latitudes + 30)
    np.testing.assert_allclose(seen(moved), seen(on_globe(longitudes, latitudes + 30)), atol=1e-5)
    assert moved.space().upper[0] - moved.space().lower[0] < 16


def test_a_circle_about_the_pole_is_a_circle():
    longitudes = np.arange(-180.0, 180, 10)[None]
    system = on_globe(longitudes, np.full_like(longitudes, 89))
    points = seen(system)[0]
    radii = np.linalg.norm(points - points.mean(axis=0), axis=1)
    assert radii == pytest.approx(6371.0088 * np.pi / 180, rel=1e-4)
    assert system.space().periodic.tolist() == [True, False]
    assert system.defaults() == {}


def test_global_data_get_spherical_harmonics():
    random = np.random.default_rng(0)
    system = on_globe(random.uniform(0, 360, (5, 20)), random.uniform(-70, 70, (5, 20)))
    assert system.observed_space().geographic
    assert system.defaults() == {"basis": {"kind": "spherical_harmonics"}}


def test_a_named_projection():
    system = on_globe([[0.0, 1.0]], [[0.0, 1.0]], projection="EPSG:3857")
    assert seen(system)[0, 1, 0] == pytest.approx(6378137 * np.pi / 180)
    with pytest.raises(InputError, match=r"system\.projection: expected"):
        system.replace(projection="flat").space()
