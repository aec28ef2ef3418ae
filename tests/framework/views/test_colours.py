"""The tree's colours, colours of the user's own, and notebooks."""

import matplotlib
import numpy as np
import pandas as pd
import pytest
import pyvista as pv
from matplotlib.figure import Figure

import ergoq
from ergoq.views import Portrait, draw_quotient, export
from ergoq.views.geometry import palette
from ergoq.views.geometry.captions import round_ticks, tick_labels
from ergoq.views.geometry.colours import RAMP, Colouring
from ergoq.views.geometry.tree import Tree


def hues(colours):
    _, green_red, blue_yellow = palette.oklab(palette.rgb(colours)).T
    return np.degrees(np.arctan2(blue_yellow, green_red))


def test_dozens_of_top_level_colours_can_be_told_apart():
    places = palette.oklab(palette.rgb(palette.distinct_colours(60)))
    gaps = np.linalg.norm(places[:, None] - places, axis=2)[np.triu_indices(60, 1)]
    # About 0.02 is just noticeable.
    assert gaps.min() > 0.05


def test_no_two_structures_share_a_colour_and_children_keep_their_parents_hue(saved):
    ring, _, *children = colours = [node.colour for node in Tree.of(saved("many rings")).nodes]
    assert len(set(colours)) == len(colours) == 152
    assert abs(hues(children) - hues([ring])).max() < 15
    assert len(set(palette.shades(palette.BACKGROUND, 2000, [palette.BACKGROUND], slight=True))) == 2000


def test_a_structure_has_one_colour_in_every_picture(saved):
    result = saved("rings")
    top, fine = (Colouring.of(result, name).rgb(np.arange(len(result))) for name in ("label", "fine_label"))
    assert np.array_equal(top[result.labels == 1], fine[result.labels == 1])
    legends = [
        {
            text.get_text(): handle.get_color()
            for text, handle in zip(key.get_texts(), key.legend_handles, strict=True)
        }
        for key in (
            Portrait(result).draw(Figure().add_subplot()).get_legend(),
            draw_quotient(result, Figure().add_subplot(), skeleton=True).get_legend(),
        )
    ]
    assert legends[0] == legends[1]
    assert legends[0]["1  the disc"] == palette.PALETTE[1]
    assert len(legends[0]) == 5


def test_structures_are_chosen_at_any_depth(saved):
    result = saved("rings")
    for number in result.structures.index:
        shown = Portrait(result, structures=[number], limit=5000).points()["trajectory"]
        assert set(shown) == set(np.flatnonzero(result.members(number)))
    assert Portrait(result, structures=[2, 3], resolution=40).solids().keys() == ["2", "3"]


def test_the_table_of_structures_is_exported_with_its_colours(saved, tmp_path):
    export(saved("rings"), tmp_path / "a.csv", table="structures")
    table = pd.read_csv(tmp_path / "a.csv")
    assert table.parent.tolist() == [-1, -1, 0, 0, 0]
    assert table.colour[:2].tolist() == list(palette.PALETTE[:2])


def test_an_array_of_the_users_own_is_a_colour(saved, tmp_path):
    result = saved("rings")
    radii = pd.Series(np.linalg.norm(result.initial_states, axis=1), name="radius")
    axes = Portrait(result, show="seeds").draw(Figure().add_subplot(), colour=radii)
    (dots,), (bar,) = axes.collections, axes.child_axes
    low, high = bar.get_ylim()
    expected = RAMP((np.linalg.norm(dots.get_offsets(), axis=1) - low) / (high - low))
    assert bar.get_ylabel() == "radius"
    assert dots.get_facecolors() == pytest.approx(expected, abs=0.02)

    circle = Portrait(result).level_sets(radii, [0.5])
    assert np.linalg.norm(circle.points, axis=1) == pytest.approx(0.5, abs=0.02)
    export(Portrait(result, colour=radii, limit=1000), tmp_path / "a.vtp")
    points = pv.read(tmp_path / "a.vtp")
    assert points.active_scalars == pytest.approx(np.linalg.norm(points.points, axis=1), abs=1e-4)


def test_text_and_diagnostics_are_colours_too(saved):
    result = saved("rings")
    sides = np.where(result.initial_states[:, 0] > 0, "right", "left")
    key = Portrait(result, show="seeds").draw(Figure().add_subplot(), sides).get_legend()
    assert [text.get_text() for text in key.get_texts()] == ["left", "right"]
    points = Portrait(result, where="abs(rotation_number) > 0", limit=1000).points()
    assert points["rotation_number"] == pytest.approx(
        result.diagnostics["rotation_number"][points["trajectory"]]
    )
    assert (
        Portrait(result).draw(Figure().add_subplot(), "rotation_number").child_axes[0].get_ylabel()
        == "rotation number"
    )


@pytest.mark.parametrize(
    ("colour", "message"),
    [(np.ones(3), "one value for each of the 240"), (np.ones(240) * 1j, "complex"), ("ftle", "no quantity")],
)
def test_a_bad_colour_says_why(saved, colour, message):
    with pytest.raises(ergoq.InputError, match=message):
        Portrait(saved("rings"), colour=colour)


def test_a_notebook_shows_a_picture_and_the_table(saved):
    result = saved("rings")
    for page in (result._repr_html_(), Portrait(result, limit=20_000)._repr_html_()):
        assert page.count("data:image/png") == 1
        assert page.count("<tr>") == 6
        assert "&lt;b&gt;ring" in page
        assert "<b>" not in page
    matplotlib.use("agg")
    figure = result.plot()
    assert [axes.get_title() for axes in figure.axes] == ["Orbits", "Ergodic quotient"]
    matplotlib.pyplot.close(figure)


@pytest.mark.parametrize("seed", range(30))
def test_ticks_are_round_and_plain(seed):
    random = np.random.default_rng(seed)
    scale = 10.0 ** random.integers(-4, 5)
    low = scale * random.uniform(-2, 1)
    ticks = round_ticks(low, high := low + scale * random.uniform(0.5, 3), 5)
    labels = tick_labels(ticks)
    assert 2 <= len(set(labels)) == len(ticks) <= 6
    assert low <= ticks[0] < ticks[-1] <= high
    assert [float(label) for label in labels] == pytest.approx(ticks, abs=1e-9 * scale)
    assert all("e" not in label and len(label.strip("-0.").replace(".", "")) <= 3 for label in labels)
