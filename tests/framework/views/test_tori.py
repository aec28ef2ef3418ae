"""Fitted tori and sections, against closed forms and SciPy."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial import KDTree

import ergoq
from ergoq.views import Portrait
from ergoq.views.geometry.default_views import DefaultViews
from ergoq.views.geometry.marks import Marks
from ergoq.views.geometry.tori import Torus


def distances_to_triangles(points, mesh):
    nearest = mesh.find_closest_cell(points, return_closest_point=True)[1]
    return np.linalg.norm(points - nearest, axis=1)


def distances_to_lines(points, mesh):
    """On the unit square with its sides joined."""
    starts, ends = np.asarray(mesh.points)[mesh.lines.reshape(-1, 3)[:, 1:].T]
    dense = np.linspace(starts, ends, 30).reshape(-1, 3)
    return KDTree(dense[:, :2] % 1 % 1, boxsize=1).query(points)[0]


def is_closed_curve(mesh):
    return (np.bincount(mesh.lines.reshape(-1, 3)[:, 1:].ravel()) == 2).all()


def hill(t, state, c=0.01, epsilon=0.01):
    R, z, theta = state.reshape(3, -1)
    forcing, radius = epsilon * np.sin(2 * np.pi * t), np.sqrt(2 * R)
    push = forcing * np.sin(theta)
    return np.r_[
        2 * R * z + radius * push,
        1 - 4 * R - z**2 + z / radius * push,
        c / (2 * R) + 2 * forcing * np.cos(theta),
    ]


@pytest.mark.slow
def test_hills_tori_are_closed_and_hold_later_crossings_to_a_hundredth_of_their_radius():
    spec = {
        "system": {"kind": "hill_vortex", "c": 0.01, "epsilon": 0.01},
        "initial_conditions": {"count": 60},
        "basis": {"max_wavenumber": 3},
        "averager": {"duration": 600},
        "clustering": {"kind": "kmeans", "clusters": 1},
    }
    result = ergoq.run(spec)
    tori = Portrait(result, limit=20_000).tori(6)
    assert len(tori) >= 5
    rows = [int(name) for name in tori.keys()]  # noqa: SIM118
    # The fit saw the periods from 600 to 8,800. SciPy goes on from the 12,000th, for a turn round the axis.
    late = result._live_system.advance(result.initial_states[rows], np.arange(12_001.0), np.array(rows))
    later = solve_ivp(
        hill, (0, 320), late.points[:, -1].T.ravel(), "DOP853", np.arange(321), rtol=1e-9, atol=1e-11
    )
    for mesh, R, z, theta in zip(tori, *later.y.reshape(3, len(rows), -1), strict=True):
        assert mesh.n_open_edges == 0
        assert mesh.n_points - mesh.extract_all_edges().n_cells + mesh.n_cells == 0
        radius = min(np.ptp(np.sqrt(2 * R)), np.ptp(z)) / 2
        points = np.c_[np.sqrt(2 * R) * np.cos(theta), np.sqrt(2 * R) * np.sin(theta), z]
        assert distances_to_triangles(points, mesh).max() < 0.01 * radius


def test_the_tori_of_a_planar_flow_are_closed_level_curves_of_its_energy(saved):
    result = saved("duffing")
    tori = Portrait(result).tori()
    assert {int(mesh["label"][0]) for mesh in tori} == {0, 1, 2}
    for mesh in tori:
        x, v, _ = mesh.points.T
        first, speed = result.initial_states[mesh["trajectory"][0]]
        assert is_closed_curve(mesh)
        assert v**2 - x**2 + x**4 / 2 == pytest.approx(speed**2 - first**2 + first**4 / 2, abs=0.02)


def test_an_island_chain_is_as_many_curves_as_it_has_islands():
    system = {"kind": "standard_map", "epsilon": 0.12}
    seeds = {"kind": "points", "values": [[0.5, 0.5 + step] for step in (0.01, 0.02, 0.03)]}
    spec = {"system": system, "initial_conditions": seeds, "clustering": {"kind": "kmeans", "clusters": 1}}
    result = ergoq.run(spec | {"averager": {"duration": 500}})
    states = result._live_system.advance(result.initial_states[:1], np.arange(8192.0), np.arange(1)).points[0]
    pieces = Torus.fit(0, result.space, states).grid(400)[:, :, 0]
    assert len(pieces) == 2
    for piece, own in zip(pieces, (states[::2], states[1::2]), strict=True):
        assert KDTree(piece % 1, boxsize=1).query(own % 1)[0].max() < 1e-3


@pytest.mark.parametrize("seed", range(8))
def test_a_quasi_periodic_sequence_is_recovered_and_noise_is_refused(seed):
    random = np.random.default_rng(seed)
    space = ergoq.StateSpace(axes={name: ergoq.Axis(lower=-3, upper=3) for name in "xyz"})
    round_tube, round_axis = 2 * np.pi * np.outer(random.uniform(0.02, 0.48, 2), np.arange(8192))
    tube = random.uniform(0.1, 0.8)
    radii = 2 + tube * np.cos(round_tube)
    states = np.c_[radii * np.cos(round_axis), radii * np.sin(round_axis), tube * np.sin(round_tube)]
    x, y, z = Torus.fit(0, space, states).grid(40).reshape(-1, 3).T
    assert np.hypot(np.hypot(x, y) - 2, z) == pytest.approx(tube, rel=1e-3)
    assert Torus.fit(0, space, states + random.normal(0, 0.05, states.shape)) is None


def test_a_section_cuts_a_torus_where_its_orbit_crosses(saved):
    portrait = Portrait(saved("abc"), surface="z - 0.5", direction="up", limit=40_000)
    crossings, checked = portrait.points(), 0
    for mesh in portrait.tori():
        own = crossings["state"][crossings["trajectory"] == mesh["trajectory"][0], :2]
        if len(own) > 20:
            assert np.quantile(distances_to_lines(own, mesh), 0.9) < 3e-3
            checked += 1
    assert checked >= 2


def test_chaotic_sets_stay_clouds_and_have_no_tori():
    spec = {"system": {"kind": "standard_map", "epsilon": 2}, "initial_conditions": {"count": 30}}
    result = ergoq.run(
        spec | {"averager": {"duration": 500}, "clustering": {"kind": "kmeans", "clusters": 1}}
    )
    with pytest.raises(ergoq.InputError, match="no orbit that is shown lies on a torus"):
        Portrait(result).tori()


def test_a_flow_in_space_opens_on_solids_beside_true_sections(saved):
    views = DefaultViews(saved("abc"))
    assert [views.first[0].name, views.first[1]] == ["Solids", views.sections[0]]
    assert sorted(view.name[0] for view in views.sections) == ["x", "y", "z"]
    for view in views.sections:
        offsets = view.drawing.dots.states[:, "xyz".index(view.name[0])] - float(view.name[4:])
        assert abs(offsets - offsets.round()).max() < 1e-7


def test_a_nested_solid_shows_beyond_the_one_round_it(saved):
    surfaces = DefaultViews(saved("hill")).solids.drawing.surfaces
    inner, outer = sorted(surfaces, key=lambda surface: np.ptp(surface.points[:, 2]))

    def arc(surface):
        degrees = np.degrees(np.arctan2(surface.points[:, 1], surface.points[:, 0]))
        return 10 * len(np.unique(degrees // 10))

    assert arc(outer) < 220 < 300 < arc(inner)


def test_the_frames_of_the_phase_slider_are_the_flow_at_those_phases(saved):
    stills = DefaultViews(saved("forced")).orbits.film()
    start = stills[0].dots.states[0]
    orbit = solve_ivp(
        lambda t, s: [s[1], s[0] - s[0] ** 3 + 0.02 * np.cos(t)],
        (0, 2 * np.pi),
        start,
        t_eval=2 * np.pi * np.arange(len(stills)) / len(stills),
        rtol=1e-10,
        atol=1e-10,
    )
    assert np.array([still.dots.states[0] for still in stills]) == pytest.approx(orbit.y.T, abs=1e-5)


def test_attractors_are_marked_without_their_transients(saved):
    result = saved("damped")
    assert abs(abs(Portrait(result).points()["state"]) - [1, 0]).max() < 1e-3
    (basins,) = DefaultViews(result).first
    spots = np.concatenate(list(Marks.of(basins.drawing).spots.values()))
    assert basins.name == "Basins"
    assert np.sort(spots, axis=0) == pytest.approx(np.array([[-1, 0], [1, 0]]), abs=1e-3)
