"""Land, graticules, dates, escapes and films."""

import numpy as np
import pyproj
import pytest
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

import ergoq
from ergoq.cli import main
from ergoq.views import Portrait, export
from ergoq.views.geometry import headline, palette
from ergoq.views.geometry.default_views import DefaultViews
from ergoq.views.geometry.polar import PolarProjection
from ergoq.views.geometry.tree import Tree


def is_land(portrait, places):
    """Whether the picture has the colour of land at or beside each of these longitudes and latitudes."""
    canvas = FigureCanvasAgg(Figure(dpi=150))
    axes = portrait.draw(canvas.figure.add_subplot())
    canvas.draw()
    land = (np.array(canvas.buffer_rgba())[::-1, :, :3] == np.rint(255 * palette.rgb([palette.LAND]))).all(
        axis=2
    )
    pixels = axes.transData.transform(portrait._selection.frame.place(np.array(places, float))).astype(int)
    return [bool(land[up - 2 : up + 3, across - 2 : across + 3].any()) for across, up in pixels]


def test_tracks_round_the_pole_get_a_polar_map_with_greenland_on_it(saved):
    portrait = Portrait(saved("polar"))
    greenland, taymyr, pole, barents_sea = (-40, 77), (100, 75), (0, 90), (35, 75)
    assert is_land(portrait, [greenland, taymyr, pole, barents_sea]) == [True, True, False, False]
    graticule = portrait._selection.ground.graticule
    assert graticule.ticks[0][min(graticule.ticks[0], key=abs)] == "0°"
    assert "80°N" in [name for *_, name in graticule.inner_labels]


@pytest.mark.parametrize("sign", [1, -1])
def test_the_polar_map_is_the_azimuthal_equidistant_one(sign):
    degrees = np.random.default_rng(0).uniform([-100, 50 * sign], [-20, 50 * sign + 10], (50, 2))
    projection = PolarProjection.suited_to(degrees)
    proj = pyproj.Proj(proj="aeqd", lat_0=90 * sign, lon_0=projection.meridian, R=6371008.8)
    assert projection(degrees) == pytest.approx(np.transpose(proj(*degrees.T)) / 1000, abs=0.1)
    assert projection.inverse(projection(degrees)) == pytest.approx(degrees)


def test_a_field_brings_its_own_land(saved):
    assert is_land(Portrait(saved("channel")), [(-38, 12), (-39, 13), (-37, 11)]) == [True, False, False]


def test_escapes_are_classes_of_their_own_with_their_times(saved):
    result = saved("channel")
    tree, (lon, lat) = Tree.of(result), result.initial_states.T
    left = tree.members([node.number for node in tree.children(-1) if node.name == "left the domain"])
    # The current covers 0.397° a day, and in the island's latitudes it is stopped or turned.
    clear, days = abs(lat - 12) > 0.8, (-36 - lon) * 111_195 * np.cos(np.radians(lat)) / 43_200
    assert np.array_equal(left[clear & (abs(days - 5) > 0.3)], days[clear & (abs(days - 5) > 0.3)] < 5)
    seeds = Portrait(result).points()
    rows = seeds["trajectory"]
    assert seeds["escape_time"][(left & clear)[rows]] == pytest.approx(
        days[rows][(left & clear)[rows]], abs=0.4
    )


def test_the_box_of_the_basis_is_told_from_the_edge_of_the_domain():
    field = {"x": np.linspace(0, 4, 9), "y": np.linspace(0, 1, 5), "t": np.linspace(0, 2, 3)}
    data = xr.Dataset(coords=field)
    data["u"] = (2 * data.y - 1) * xr.ones_like(data.x * data.t)
    data["v"] = 0 * data.u
    result = ergoq.run(
        {
            "system": {"kind": "velocity", "data": data},
            "initial_conditions": {
                "kind": "grid",
                "shape": [10, 6],
                "lower": [0.2, 0.2],
                "upper": [2.8, 0.8],
            },
            "basis": {"lower": [-1, -1], "upper": [3, 2]},
        }
    )
    tree, (x, y) = Tree.of(result), result.initial_states.T
    found = {node.name: tree.members([node.number]) for node in tree.children(-1) if node.kind == "escaped"}
    assert np.array_equal(found["left the domain"], x + 2 * (2 * y - 1) < 0)
    assert np.array_equal(found["left the basis's box"], x + 2 * (2 * y - 1) > 3)


def test_a_record_has_its_dates_and_says_that_nothing_was_labelled(saved):
    result = saved("polar")
    assert headline.period_covered(result) == "2020-05-01 to 2020-06-30"
    assert "nothing is labelled" in headline.answer(result)


def test_the_film_of_tracks_crosses_the_date_line(saved):
    result = saved("polar")
    for still in DefaultViews(result).film.film():
        days = (np.datetime64(still.caption) - np.datetime64("2020-05-01")) / np.timedelta64(1, "D")
        lon, lat = still.dots.states.T
        assert len(lon) == 9
        assert (lon - 45 * result.ids[still.dots.rows].astype(int) - 2 * days + 180) % 360 == pytest.approx(
            180, abs=0.01
        )
        assert lat == pytest.approx(72 + result.ids[still.dots.rows].astype(int), abs=0.01)


def test_the_film_of_a_flow_follows_its_trajectories(saved):
    result = saved("bickley")
    stills = DefaultViews(result).film.film()
    assert (stills[0].selection.time, stills[-1].selection.time) == pytest.approx((0, 40))
    last = stills[-1].dots
    misses = (last.states - result.final_states[last.rows] + 10) % (np.pi * 6.371) - 10
    assert np.quantile(abs(misses), 0.95) < 0.02


def test_a_gif_moves_through_the_forcing_phase(saved, tmp_path):
    export(Portrait(saved("forced"), limit=2000), tmp_path / "a.gif")
    with Image.open(tmp_path / "a.gif") as film:
        assert film.n_frames == 24


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options", "least"), [("polar", [], 40), ("hill", ["--resolution", "24"], 48)]
)
def test_an_mp4_goes_through_time_or_turns(saved, tmp_path, name, options, least):
    ffmpeg = pytest.importorskip("imageio_ffmpeg")
    assert main(["export", saved(name).folder, str(tmp_path / "a.mp4"), *options]) == 0
    _, *frames = ffmpeg.read_frames(str(tmp_path / "a.mp4"))
    assert len(set(frames)) == len(frames) >= least


@pytest.mark.parametrize(
    ("name", "file", "options", "message"),
    [
        ("duffing", "a.gif", [], "nothing moves"),
        ("duffing", "a.gif", ["--film", "turn"], "needs a 3D picture"),
        ("abc", "a.gif", ["--film", "time"], "invariant"),
        ("forced", "a.gif", ["--film", "phases"], "Did you mean 'phase'"),
        ("duffing", "a.png", ["--film", "time"], ".gif or .mp4"),
        ("duffing", "a.csv", ["--table", "vortices"], "vort"),
        ("bickley", "a.png", ["--style", "tori"], "for ever"),
    ],
)
def test_what_cannot_be_written_says_why_and_leaves_no_file(
    saved, tmp_path, capsys, name, file, options, message
):
    assert main(["export", saved(name).folder, str(tmp_path / file), *options]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_vortices_are_exported_as_a_table(saved, tmp_path):
    assert main(["export", saved("bickley").folder, str(tmp_path / "a.csv"), "--table", "vortices"]) == 0
    rows = len((tmp_path / "a.csv").read_text().splitlines()) - 1
    assert rows == np.isfinite(saved("bickley").motion.centres[..., 0]).sum()
