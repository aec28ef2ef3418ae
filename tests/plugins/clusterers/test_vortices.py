"""Vortices in tracks whose motion has a closed form."""

import json

import numpy as np
import pandas as pd
import pyproj
import pytest
from scipy.integrate import solve_ivp
from sklearn.metrics import adjusted_rand_score

import ergoq
from ergoq.views.vortex_files import write_geojson, write_vortex_table

TIMES = np.linspace(0, 40, 97)
RATE = 0.2
"""Turns in a unit of time, within the radius 1."""


def scattered(count=500, seed=0):
    """Complex starting points in a square of side 6 about the origin."""
    return np.random.default_rng(seed).uniform(-3, 3, (count, 2)) @ [1, 1j]


def swirled(starts, centre=0, sense=1, clock=TIMES):
    """(N, T) a rigid rotation within the radius 1, which fades to rest at 1.3."""
    offsets = (starts - centre)[:, None]
    share = np.clip((1.3 - abs(offsets)) / 0.3, 0, 1)
    return centre + offsets * np.exp(2j * np.pi * sense * RATE * share * clock)


def pair(starts):
    return np.where(starts.real[:, None] < 0, swirled(starts, -1.5), swirled(starts, 1.5, -1))


def run(tracks, times=TIMES, clustering=None, **system):
    if np.iscomplexobj(tracks):
        tracks = np.stack([tracks.real, tracks.imag], axis=-1)
    system = {"kind": "trajectories", "data": tracks, "times": times, **system}
    basis = {"kind": "fourier", "max_wavenumber": 2}
    return ergoq.run(
        {"system": system, "basis": basis, "clustering": clustering or {"kind": "auto"}}, workers=1
    )


def reason(result):
    return result.choices["clustering.clusters"]["reason"]


def assert_holds(result, distances, structure=0):
    """The structure is the eddy that the tracks start at those distances from."""
    assert (result.labels[distances < 1] == structure).all()
    assert (result.labels[distances > 1.3] != structure).all()


def on_earth(tracks, longitude, latitude):
    """With a unit of 100 km, about a place."""
    place = pyproj.Proj(proj="laea", lon_0=longitude, lat_0=latitude, R=6371.0088 / 100)
    return np.stack(place(tracks.real, tracks.imag, inverse=True), axis=-1)


def test_a_drifting_eddy_is_measured():
    starts, path = scattered(), (0.3 + 0.4j) * TIMES
    result = run(swirled(starts, sense=-1) + path)
    assert_holds(result, abs(starts))
    (vortex,) = result.structures.itertuples()
    assert (vortex.kind, vortex.birth, vortex.death) == ("vortex", 0, 40)
    assert (vortex.drift, vortex.rotation) == pytest.approx((0.5, -RATE), rel=0.02)
    assert 1.2 < vortex.radius < 1.31 and vortex.leak < 0.1
    assert vortex.description.startswith("clockwise")
    assert abs(result.motion.centres[0] @ [1, 1j] - path).max() < 0.2
    assert abs(result.motion.outlines[0] @ [1, 1j] - path[:, None]) == pytest.approx(vortex.radius, rel=0.2)
    assert (result.confidence[abs(starts) < 1] > 0.95).all() and not result.confidence[
        result.labels < 0
    ].any()


def test_every_observer_and_unit_gives_the_same_labels():
    starts = scattered()
    at_rest = run(pair(starts))
    assert np.sign(at_rest.structures.rotation).sum() == 0 and len(at_rest.structures) == 2
    turning = run((pair(starts) + np.sin(TIMES)) * np.exp(0.3j * TIMES))
    assert np.array_equal(turning.labels, at_rest.labels)
    stretched = run(pair(starts).real + 1000j * pair(starts).imag)
    assert adjusted_rand_score(stretched.labels, at_rest.labels) > 0.95
    assert stretched.choices["clustering.axis_ratio"]["value"] == pytest.approx(1e-3, rel=0.1)
    assert np.ptp(stretched.motion.outlines[0, 0], axis=0) == pytest.approx([2.5, 2500], rel=0.2)


def test_two_eddies_on_one_path_round_a_periodic_axis_are_two():
    starts = scattered()
    tracks = np.where(starts.real[:, None] < 0, swirled(starts, -1.5), swirled(starts, 1.5)) + 0.6 * TIMES
    result = run(tracks, axes={"x": {"lower": -3, "upper": 3, "periodic": True}})
    for centre in (-1.5, 1.5):
        assert_holds(result, abs(starts - centre), result.labels[abs(starts - centre).argmin()])
    assert result.structures.drift.tolist() == pytest.approx([0.6, 0.6], rel=0.02)
    assert abs(result.motion.centres[..., 0]).max() <= 3


def test_a_cats_eye_as_wide_as_its_periodic_axis_leaves_out_the_jets_beside_it():
    x, y = np.random.default_rng(0).uniform([0, -3], [2 * np.pi, 3], (400, 2)).T

    def pendulum(_, states):
        return np.r_[states[400:], np.sin(states[:400] - 1)]

    tracks = solve_ivp(pendulum, (0, 40), np.r_[x, y], t_eval=TIMES, rtol=1e-6).y
    result = run(
        tracks[:400] + 1j * tracks[400:], axes={"x": {"lower": 0, "upper": 2 * np.pi, "periodic": True}}
    )
    energies = y**2 / 2 + np.cos(x - 1)
    assert (result.labels[energies < 0.7] == 0).all() and (result.labels[energies > 1] == -1).all()
    assert abs(result.motion.centres[0] - [1 + np.pi, 0]).max() < 0.15


def test_an_eddy_of_the_middle_half_has_its_birth_and_death():
    starts = scattered()
    result = run(swirled(starts, clock=2 * (TIMES - 10).clip(0, 20)))
    assert_holds(result, abs(starts))
    assert result.structures[["birth", "death"]].to_numpy() == pytest.approx(np.array([[10, 30]]), abs=1)
    assert np.isnan(result.motion.centres[0, abs(TIMES - 20) > 11]).all()


@pytest.mark.slow
def test_an_eddy_is_followed_through_tracks_that_each_see_a_part_of_it():
    starts, launches = scattered(1500), np.random.default_rng(1).uniform(-16, 40, (1500, 1))
    times = np.linspace(0, 40, 193)
    tracks = swirled(starts, clock=3 * times) + 0.1 * times
    result = run(np.where((times >= launches) & (times < launches + 16), tracks, np.nan + 0j), times)
    (vortex,) = result.structures.itertuples()
    assert (vortex.birth, vortex.death) == pytest.approx((0, 40), abs=2)
    assert (result.labels[abs(starts) < 1] == 0).mean() > 0.8 and (result.labels[abs(starts) > 1.3] < 0).all()
    assert "overlap" in reason(result)


@pytest.mark.slow
def test_noise_and_a_slow_inflow_do_not_hide_an_eddy():
    starts = scattered(1500)
    noise = np.random.default_rng(1).normal(0, 0.15, (1500, len(TIMES), 2)) @ [1, 1j]
    labels = run(swirled(starts) * np.exp(-TIMES / 80) + noise).labels
    assert labels.max() == 0 and (labels[abs(starts) < 0.9] == 0).mean() > 0.95
    assert (labels[abs(starts) > 1.6] < 0).all()


def test_one_vortex_can_hold_every_track():
    starts = scattered()[:, None]
    assert (run(starts * np.exp(1j * TIMES * np.exp(-(abs(starts) ** 2) / 9))).labels == 0).mean() > 0.95


def shuffled(starts):
    """Shears along each axis in turn, with random phases, which mix the torus."""
    points, random, kept = np.c_[starts.real, starts.imag], np.random.default_rng(2), []
    for step, phase in enumerate(random.random(12).repeat(8)):
        axis = step // 8 % 2
        points[:, axis] += 0.5 * np.sin(2 * np.pi * (points[:, 1 - axis] / 6 + phase))
        kept.append((points + 3) % 6 - 3)
    return np.stack(kept[:1] + kept, axis=1)


def walks(starts, step):
    return starts[:, None] + np.random.default_rng(1).normal(0, step, (500, len(TIMES), 2)).cumsum(1) @ [
        1,
        1j,
    ]


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda starts: walks(starts, 0.003), "hardly move past each other"),
        (lambda starts: walks(starts, 0.05), "no set"),
        (lambda starts: starts[:, None] + (1 + 2j) * TIMES, "hardly move past each other"),
        (lambda starts: starts[:, None] * np.exp(1j * TIMES), "hardly move past each other"),
        (lambda starts: starts[:, None] + starts.imag[:, None] * TIMES, "no set"),
        (shuffled, "no set"),
        (lambda starts: swirled(starts, clock=TIMES / 100), "hardly move past each other"),
        (lambda starts: swirled(starts)[:4], "too few tracks"),
        (lambda starts: 0 * swirled(starts), "hardly move past each other"),
    ],
    ids=["slow walks", "walks", "uniform", "rigid", "shear", "mixed", "brief", "four tracks", "one point"],
)
def test_there_is_no_vortex(make, words):
    result = run(make(scattered()))
    assert (result.labels == -1).all() and result.motion is None
    assert words in reason(result)


@pytest.mark.parametrize("decay", [0, 0.3], ids=["cycles", "sinks"])
def test_tracks_of_a_steady_system_with_no_vortex_are_grouped_by_their_averages(decay):
    sides, sizes = np.arange(40)[:, None] % 2, np.linspace(0.3, 0.38, 40)[:, None]
    result = run(
        2 * sides
        + sizes * np.exp(-decay * TIMES) * np.cos(TIMES)
        + 0.3j * np.exp(-decay * TIMES) * np.sin(TIMES)
    )
    assert adjusted_rand_score(result.labels, sides[:, 0]) == 1
    assert "time averages" in reason(result) and "vortex" not in set(result.structures.kind)


def test_launch_dates_are_not_structures():
    tracks = scattered(60)[:, None] / 10 + TIMES
    tracks[:30, 40:] = tracks[30:, :55] = np.nan
    result = run(tracks, time_unit="days since 2020-05-01")
    assert (result.labels == -1).all()
    assert "from 2020-05-01 to 2020-06-10" in reason(result) and "60 track(s) cover only part" in reason(
        result
    )


def test_in_three_dimensions_it_falls_back_and_says_so_or_finds_columns_in_a_named_plane():
    starts = scattered()
    tracks, heights = pair(starts), np.random.default_rng(1).random((500, 1)) + 0 * TIMES
    solid = np.stack([tracks.real, tracks.imag, heights], axis=-1)
    sheared = run(solid + np.stack([heights * TIMES, 0 * heights, 0 * heights], axis=-1))
    assert "vortex" not in set(sheared.structures.kind) and "two axes only" in reason(sheared)
    columns = run(solid, clustering={"kind": "vortices", "plane": ["x", "y"]})
    assert len(columns.structures) == 2
    assert columns.motion.centres[..., 2] == pytest.approx(0.5, abs=0.2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Name two"),
        ({"plane": ["x", "w"]}, "no axis 'w'"),
        ({"plane": ["x", "x"]}, "two different axes"),
        ({"plane": ["x", "y"], "shortest_life": "-3"}, "positive time"),
        ({"plane": ["x", "y"], "shortest_life": 1e-7}, "memory"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ergoq.InputError, match=message):
        run(np.random.default_rng(0).random((9, len(TIMES), 3)), clustering={"kind": "vortices", **options})


@pytest.mark.parametrize(("longitude", "latitude"), [(180, -60), (0, 90)], ids=["date line", "pole"])
def test_on_the_sphere_lengths_are_kilometres_and_files_are_cut_at_the_date_line(
    tmp_path, longitude, latitude
):
    starts = scattered()
    tracks = on_earth(swirled(starts) + (TIMES - 20) / 20 + 0.1j, longitude, latitude)
    result = run(tracks, geographic=True, time_unit="days since 2020-01-01")
    assert_holds(result, abs(starts))
    (vortex,) = result.structures.itertuples()
    assert 120 < vortex.radius < 131 and vortex.rotation == pytest.approx(RATE, rel=0.02)
    assert vortex.drift == pytest.approx(5, rel=0.1)
    assert ("(cyclonic)" in vortex.description) == (latitude > 0)
    assert vortex.description.endswith("from 2020-01-01 to 2020-02-10")

    write_vortex_table(result, tmp_path / "vortices.csv")
    table = pd.read_csv(tmp_path / "vortices.csv")
    assert (len(table), table.date.iloc[-1]) == (len(TIMES), "2020-02-10")
    assert table.iloc[:, 3:5].to_numpy() == pytest.approx(result.motion.centres[0])

    write_geojson(result, tmp_path / "vortices.geojson")
    path, *outlines = json.loads((tmp_path / "vortices.geojson").read_text())["features"]
    assert path["properties"]["death_date"] == "2020-02-10" and len(outlines) == len(TIMES)
    assert [
        abs(part[end][0]) for part, end in zip(path["geometry"]["coordinates"], (-1, 0), strict=True)
    ] == [180, 180]
    for outline in outlines:
        parts = outline["geometry"]["coordinates"]
        rings = [
            np.array(part[0]) for part in (parts if outline["geometry"]["type"] != "Polygon" else [parts])
        ]
        assert all((ring[0] == ring[-1]).all() and (abs(ring) <= [180, 90]).all() for ring in rings)
        # An anticlockwise ring has a positive area.
        area = sum(pyproj.Geod(a=6371.0088, b=6371.0088).polygon_area_perimeter(*ring.T)[0] for ring in rings)
        assert area == pytest.approx(np.pi * vortex.radius**2, rel=0.05)


def test_files_that_cannot_be_written_are_refused(tmp_path):
    with pytest.raises(ergoq.InputError, match="longitudes and latitudes"):
        write_geojson(run(swirled(scattered())), tmp_path / "vortices.geojson")
    with pytest.raises(ergoq.InputError, match="no vortices"):
        write_vortex_table(run(swirled(scattered(4))), tmp_path / "vortices.csv")


@pytest.mark.parametrize("count", [300, 900], ids=["dense", "sparse"])
def test_seba_parts_tubes_in_the_space_time_diffusion_map(count):
    """Three columns drift along one path, and each is stirred within itself."""
    random, tubes = np.random.default_rng(0), np.arange(count) % 3
    tracks = random.random((count, 20, 3)) * [0.8, 0.8, 3]
    tracks[..., 0] += tubes[:, None] + np.arange(20)
    tables = {"embedding": {"kind": "space_time"}, "clustering": {"kind": "seba"}}
    system = {
        "kind": "trajectories",
        "data": tracks,
        "axes": {"x": {"lower": 0, "upper": 3, "periodic": True}},
    }
    result = ergoq.run({"system": system, "basis": {"max_wavenumber": 1}, **tables}, workers=1)
    assert adjusted_rand_score(result.labels, tubes) == 1
    assert result.eigenvalues[1] > 0.9 > 0.5 > result.eigenvalues[2]
