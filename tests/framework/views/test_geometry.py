"""What is drawn lies where it should."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from scipy.integrate import solve_ivp
from scipy.spatial import KDTree
from vtkmodules.vtkFiltersModeling import vtkSelectEnclosedPoints

import ergoq
from ergoq.views import Portrait


def test_section_points_lie_on_their_surface_and_keep_their_energy(saved):
    result = saved("duffing")
    points = Portrait(result, surface="v - 0.3*x", direction="down", limit=3000).points()
    x, v = points["state"].T
    assert len(x) > 1000
    assert abs(v - 0.3 * x).max() < 1e-7
    assert (x - x**3 - 0.3 * v < 0).all()
    first, speed = result.initial_states[points["trajectory"]].T
    assert v**2 - x**2 + x**4 / 2 == pytest.approx(speed**2 - first**2 + first**4 / 2, abs=1e-4)


def test_stroboscopic_points_are_the_orbits_at_that_phase():
    spec = {"system": {"kind": "duffing", "forcing": 0.05}, "averager": {"duration": 60}}
    result = ergoq.run(spec | {"initial_conditions": {"kind": "points", "values": [[1, 0.1], [0, 0.8]]}})
    points = Portrait(result, phase=0.3).points()
    assert points["time"] / (2 * np.pi) % 1 == pytest.approx(0.3)
    for row, start in enumerate(result.initial_states):
        own = points["trajectory"] == row
        orbit = solve_ivp(
            lambda t, s: [s[1], s[0] - s[0] ** 3 + 0.05 * np.cos(t)],
            (0, 70),
            start,
            dense_output=True,
            rtol=1e-11,
            atol=1e-11,
        )
        assert own.sum() >= 9
        assert points["state"][own] == pytest.approx(orbit.sol(points["time"][own]).T, abs=1e-4)


def test_chaotic_orbits_are_drawn_from_the_states_that_were_averaged(saved):
    result = saved("abc")
    points = Portrait(result, limit=5000).points()
    kept = result.kept_states[points["trajectory"]]
    assert (np.nanmin(abs(kept - points["state"][:, None]).max(axis=2), axis=1) == 0).all()


def test_solids_contain_their_own_points_and_few_others(saved):
    portrait = Portrait(saved("abc"), resolution=60)
    points = portrait.points()
    some = points.extract_points(np.arange(0, points.n_points, points.n_points // 3000))
    solids = portrait.solids()
    assert len(solids) == 7
    for label in range(1, 7):
        enclosure = vtkSelectEnclosedPoints()
        enclosure.Initialize(solids[str(label)])
        inside = np.array([enclosure.IsInsideSurface(point) for point in some.points], bool)
        assert inside[some["label"] == label].mean() > 0.85
        assert inside[some["label"] != label].mean() < 0.03


def test_hills_vortex_is_a_real_torus(saved):
    portrait = Portrait(saved("hill"), resolution=48)
    points = portrait.points()
    R, z, theta = points["state"].T
    assert points.points == pytest.approx(
        np.c_[np.sqrt(2 * R) * np.cos(theta), np.sqrt(2 * R) * np.sin(theta), z], abs=1e-5
    )
    core = (
        min(portrait.solids(), key=lambda solid: np.ptp(solid.points[:, 2]))
        .extract_largest()
        .triangulate()
        .clean()
    )
    assert core.n_open_edges == 0
    assert core.n_points - core.extract_all_edges().n_cells + core.n_cells == 0


def test_a_level_set_of_the_first_coordinate_is_an_orbit():
    result = ergoq.run({"system": {"kind": "harmonic_oscillator"}, "initial_conditions": {"count": 300}})
    level = np.median(result.coordinates[:, 0])
    radii = np.linalg.norm(Portrait(result).level_sets(levels=[level]).points, axis=1)
    assert radii == pytest.approx(np.median(np.linalg.norm(result.initial_states, axis=1)), abs=0.02)


@pytest.mark.parametrize("name", ["duffing", "abc"])
@pytest.mark.parametrize("style", ["points", "solids", "levels", "tori"])
def test_every_style_is_drawn(saved, name, style):
    canvas = FigureCanvasAgg(Figure(figsize=(3, 3), dpi=60))
    axes = canvas.figure.add_subplot(projection="3d" if name == "abc" else None)
    Portrait(saved(name), structures=[1], resolution=24, limit=30_000).draw(axes, style=style)
    canvas.draw()
    coloured = np.ptp(np.array(canvas.buffer_rgba())[..., :3], axis=2) > 60
    assert coloured[:, :150].mean() > 0.005


@pytest.mark.parametrize("name", ["abc", "hill"])
@pytest.mark.parametrize(("elevation", "azimuth"), [(24, -56), (-40, 100)])
def test_leaving_out_the_far_side_of_solids_changes_no_view(saved, monkeypatch, name, elevation, azimuth):
    canvas = FigureCanvasAgg(Figure(figsize=(4, 4), dpi=100))
    axes = canvas.figure.add_subplot(projection="3d")
    Portrait(saved(name), resolution=24, limit=30_000).draw(axes, style="solids")
    axes.view_init(elevation, azimuth)
    canvas.draw()
    near_sides = np.array(canvas.buffer_rgba(), dtype=int)
    monkeypatch.setattr("ergoq.views.figures.shading.Shaded._in_view", lambda self, *_: self.triangles)
    canvas.draw()
    assert (abs(near_sides - np.array(canvas.buffer_rgba())).max(axis=2) > 60).mean() < 0.01


def test_voxels_hold_the_labels_of_the_points_in_them(saved):
    portrait = Portrait(saved("duffing"))
    points, volume = portrait.points(), portrait.volume()
    assert volume.dimensions == (200, 200, 1)
    nearest = KDTree(volume.points).query(points.points[::50])[1]
    assert np.mean(volume["label"][nearest] == points["label"][::50]) > 0.97


def test_slices_and_crops(saved):
    result = saved("abc")
    assert (Portrait(result).slice("z", 0.5).points()["state"][:, 2] == 0.5).all()
    cropped = Portrait(result, structures=[1, 2], where="x < 0.5", limit=20_000).points()
    assert set(cropped["label"]) == {1, 2}
    assert cropped["state"][:, 0].max() < 0.5


def test_no_line_crosses_the_seam():
    spec = {
        "system": {"kind": "bickley_jet"},
        "initial_conditions": {"count": 30},
        "averager": {"duration": 20},
    }
    tracks = Portrait(ergoq.run(spec), show="tracks").points()
    ends = tracks.lines.reshape(-1, 3)[:, 1:]
    assert abs(np.diff(tracks.points[:, 0])).max() > 19
    assert abs(np.diff(tracks.points[ends, 0])).max() < 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"phase": 0.5}, "no periodic forcing"),
        ({"structures": [9]}, "no structure 9"),
        ({"where": "coherance > 1"}, "Did you mean 'coherence'"),
        ({"where": "x > 99"}, "no state is left"),
        ({"show": "orbit"}, "Did you mean 'orbits'"),
    ],
)
def test_bad_options_say_why(saved, options, message):
    with pytest.raises(ergoq.InputError, match=message):
        Portrait(saved("duffing"), **options).points()


def test_recorded_tracks_have_no_section():
    table = pd.DataFrame(
        {"id": np.arange(60) % 3, "t": np.arange(60), "x": np.cos(np.arange(60)), "y": np.arange(60)}
    )
    with pytest.raises(ergoq.InputError, match="a section needs"):
        Portrait(ergoq.run({"system": {"kind": "trajectories", "data": table}}), surface="x").points()
