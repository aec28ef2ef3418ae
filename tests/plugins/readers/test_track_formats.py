"""GPX, HYSPLIT, LAGRANTO and LAMMPS files give back the tracks that were written, or say what is wrong."""

import contextlib
import gzip
from datetime import datetime, timedelta

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from ergoq import InputError
from ergoq.registry import Registry
from ergoq.spec.sources import system_for_data
from ergoq_plugins.systems.trajectories import Trajectories

START = datetime(1999, 12, 31, 23)
STEP = timedelta(minutes=30)


def circles(count=3, length=5, seed=0):
    """(N, T, 2) longitudes and latitudes, with three decimals."""
    random = np.random.default_rng(seed)
    angles = 0.3 * np.arange(length) + random.uniform(0, 6, (count, 1))
    centres = random.uniform([-150, -40], [-110, 40], (count, 1, 2))
    return np.round(centres + np.stack([np.cos(angles), np.sin(angles)], axis=2), 3)


def gpx(tracks):
    def point(step, lon, lat):
        return f'<trkpt lat="{lat}" lon="{lon}"><time>{(START + step * STEP).isoformat()}Z</time></trkpt>\n'

    segments = ["".join(point(step, *place) for step, place in enumerate(track)) for track in tracks]
    body = "".join(f"<trk><name>Åsa &amp; Bo</name><trkseg>\n{each}</trkseg></trk>\n" for each in segments)
    return f'<?xml version="1.0"?>\n<gpx xmlns="http://www.topografix.com/GPX/1/1">\n{body}</gpx>\n'


def hysplit(tracks, diagnostics=1):
    """In the older widths, where a longitude west of 100° touches the latitude."""
    lines = ["     1     1", "    GDAS    99    12    29     0     0", f"{len(tracks):6d} FORWARD  OMEGA"]
    lines += [f"    99    12    31    23{lat:8.3f}{lon:8.3f}    10.0" for lon, lat in tracks[:, 0]]
    lines.append(f"{diagnostics:6d}" + "".join(f" VAR_{number:04d}" for number in range(diagnostics)))
    for step, places in enumerate(tracks.transpose(1, 0, 2)):
        date = "".join(f"{int(part):6d}" for part in f"{START + step * STEP:%y %m %d %H %M}".split())
        for number, (lon, lat) in enumerate(places, 1):
            extras = "".join(("\n" if index == 7 else "") + "    990.5" for index in range(diagnostics))
            lines.append(f"{number:6d}     1{date}     0{step / 2:8.1f}{lat:8.3f}{lon:8.3f}    10.0{extras}")
    return "\n".join(lines) + "\n"


def lagranto(tracks, by_time=False):
    rows = [
        [
            f"{step // 2}.{step % 2 * 30:02d}{lon:10.3f}{lat:9.3f}   850**********\n"
            for step, (lon, lat) in enumerate(track)
        ]
        for track in tracks
    ]
    blocks = zip(*rows, strict=True) if by_time else rows
    header = (
        f"Reference date {START:%Y%m%d_%H%M} / Time range     120 min\n\n  time  lon  lat  p  T\n{'-' * 30}\n"
    )
    return header + "".join("\n" + "".join(block) for block in blocks)


def lammps(tracks, style="u", tilt=0.0):
    """In the box from −200 to 200, which is tilted in x by `tilt`. The atoms change their order."""
    bounds = "pp pp pp\n-200 200\n-200 200\n0 1"
    if tilt:
        bounds = f"xy xz yz pp pp pp\n{-200 + min(0, tilt)} {200 + max(0, tilt)} {tilt}\n-200 200 0\n0 1 0"
    text = ""
    for step, places in enumerate(tracks.transpose(1, 0, 2)):
        text += (
            f"ITEM: TIMESTEP\n{100 * step}\nITEM: NUMBER OF ATOMS\n{len(places)}\nITEM: BOX BOUNDS {bounds}\n"
        )
        text += f"ITEM: ATOMS id element x{style} y{style} z{style} vx\n"
        if "s" in style:
            up = (places[:, 1] + 200) / 400
            places = np.c_[(places[:, 0] + 200 - tilt * up) / 400, up]
        order = np.roll(np.arange(len(places)), step)
        text += "".join(f"{atom + 1} Ar {places[atom, 0]} {places[atom, 1]} 0 1e-3\n" for atom in order)
    return text


WRITERS = {
    "gpx": gpx,
    "hysplit": hysplit,
    "hysplit with long records": lambda tracks: hysplit(tracks, diagnostics=10),
    "lagranto": lagranto,
    "lagranto by time": lambda tracks: lagranto(tracks, by_time=True),
    "lammps": lammps,
    "lammps scaled": lambda tracks: lammps(tracks, "s"),
    "lammps scaled and tilted": lambda tracks: lammps(tracks, "su", -70.0),
}
SAVINGS = {
    "plain": lambda text: text.encode(),
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "compressed": lambda text: gzip.compress(text.encode("utf-8-sig")),
}


def saved(folder, contents, name="output"):
    (folder / name).write_bytes(contents.encode() if isinstance(contents, str) else contents)
    return folder / name


def points(system):
    space, seeds = system.space(), system.seeds()
    return system.advance(seeds.states, np.array([space.start, space.end]), np.arange(len(seeds.ids))).points


def check(path, tracks, name):
    system = Trajectories(path=path, jumps="keep")
    facts = system.describe()
    assert facts["reader"] == name.split()[0]
    np.testing.assert_allclose(points(system), tracks, atol=1e-9)
    timing = (0, 100) if name.startswith("lammps") else (START.isoformat(), pytest.approx(1 / 48))
    assert (facts["start"], facts["step"]) == timing


@pytest.mark.parametrize("name", WRITERS)
def test_tracks_come_back(tmp_path, name):
    for saving, encode in SAVINGS.items():
        path = saved(tmp_path, encode(WRITERS[name](circles())), saving)
        check(path, circles(), name)
    assert system_for_data(str(path), Registry.installed())["kind"] == "trajectories"


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_that_is_cut_short_says_so(tmp_path, name):
    with pytest.raises(InputError, match="truncated"):
        Trajectories(path=saved(tmp_path, WRITERS[name](circles())[:-19])).space()


@pytest.mark.parametrize("name", ["hysplit", "lagranto", "lammps"])
def test_a_title_and_no_break_spaces_change_nothing(tmp_path, name):
    check(saved(tmp_path, "My run\n\n" + WRITERS[name](circles()).replace(" ", "\u00a0")), circles(), name)


def test_files_that_each_number_their_tracks_stay_apart(tmp_path):
    saved(tmp_path, lagranto(circles(1)), "monday")
    saved(tmp_path, lagranto(circles(1)).replace("19991231", "20000104"), "tuesday")
    assert Trajectories(path=tmp_path).seeds().ids.tolist() == ["monday/0", "tuesday/0"]


def test_a_dump_with_a_file_for_each_step_is_joined(tmp_path):
    for step, text in enumerate(lammps(circles()).split("ITEM: TIMESTEP")[1:]):
        saved(tmp_path, "ITEM: TIMESTEP" + text, f"dump.{step}")
    check(tmp_path, circles(), "lammps")


def test_wrapped_atoms_get_their_periodic_box(tmp_path):
    tracks = (np.arange(60)[:, None] + np.array([[[170, 0]], [[0, 5]]]) + 200) % 400 - 200.0
    system = Trajectories(path=saved(tmp_path, lammps(tracks, "")))
    space = system.observed_space()
    assert (
        space.periodic.all() and space.lower.tolist() == [-200, -200] and space.upper.tolist() == [200, 200]
    )
    assert not any("jump" in note for note in system.notes())


def test_a_dump_with_units_times_and_images(tmp_path):
    snapshot = (
        "ITEM: TIME\n{}\nITEM: TIMESTEP\n{}\nITEM: NUMBER OF ATOMS\n1\nITEM: BOX BOUNDS abc origin pp pp pp\n"
        "4 0 0 0\n1 4 0 0\n0 0 4 0\nITEM: ATOMS id x y z ix iy iz\n7 {}\n"
    )
    text = snapshot.format(0, 0, "2 3.5 1 0 0 0") + snapshot.format(0.5, 100, "1 0.5 2 0 1 0")
    system = Trajectories(path=saved(tmp_path, "ITEM: UNITS\nmetal\n" + text))
    assert points(system).tolist() == [[[2, 3.5, 1], [2, 4.5, 2]]]
    assert (system.space().step, system.space().time_unit, system.space().axes["x"].unit) == (0.5, "ps", "Å")


def test_lagranto_backward_and_in_netcdf(tmp_path):
    tracks = circles()
    reference = dict(ref_year=2000, ref_month=1, ref_day=1, ref_hour=1, ref_min=0)  # noqa: C408
    variables = {
        name: (("ntim", "ntra"), tracks[:, ::-1, axis].T) for axis, name in enumerate(["lon", "lat"])
    }
    times = np.array([0, -0.3, -1, -1.3, -2], "f4")
    xr.Dataset(variables | {"time": ("ntim", times)}, attrs=reference).to_netcdf(tmp_path / "traj.4")
    check(tmp_path / "traj.4", tracks, "netcdf")


def test_blocks_in_decimal_hours_are_not_taken_for_minutes(tmp_path):
    block = "".join(f"{step / 2:.2f} {step} 5 850\n" for step in range(5))
    assert Trajectories(path=saved(tmp_path, f"time lon lat p\n\n{block}\n{block}")).describe()["step"] == 0.5


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('<gpx version="1.1"><wpt lat="1" lon="2"/></gpx>', "no recorded track, only 1 waypoint"),
        (lammps(circles()).replace("ATOMS id", "ATOMS mol"), "no column id"),
        (lammps(circles()).replace("ITEM: ATOMS", "", 1), "has no ITEM: ATOMS"),
        (lammps(circles()).replace("\n3\n", "\n4\n"), "3 of its 4 atoms"),
        (
            hysplit(circles()).replace("    12    31    23    30", "    13    31    23    30"),
            "endpoint 4 has the date",
        ),
        (lagranto(circles()).replace("   850", "   8 0", 1), "line 6: expected 5 numbers"),
    ],
    ids=range(6),
)
def test_faults_are_named(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        Trajectories(path=saved(tmp_path, text)).space()


@pytest.mark.slow
@pytest.mark.parametrize("name", WRITERS)
@given(
    count=st.integers(1, 6),
    length=st.integers(2, 12),
    seed=st.integers(0, 999),
    saving=st.sampled_from(list(SAVINGS)),
)
@settings(max_examples=30)
def test_any_tracks_come_back(tmp_path_factory, name, count, length, seed, saving):
    tracks = circles(count, length, seed)
    check(saved(tmp_path_factory.mktemp("any"), SAVINGS[saving](WRITERS[name](tracks))), tracks, name)


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", WRITERS)
@given(
    place=st.integers(0, 1500),
    length=st.sampled_from([0, 1, 2, 5, 40, 10_000]),
    insert=st.sampled_from(
        ["", "\n", " ", "-", "*", "#", "nan", "inf", "1e300", "9" * 25, "é", "<", "\0", "ITEM: ATOMS\n"]
    ),
)
@settings(max_examples=150)
def test_damage_gives_tracks_or_an_input_error(tmp_path_factory, name, place, length, insert):
    text = WRITERS[name](circles())
    place %= len(text)
    path = saved(tmp_path_factory.mktemp("any"), text[:place] + insert + text[place + length :])
    reader = Registry.installed().find("reader", name.split()[0])()
    with contextlib.suppress(InputError):
        assert 2 <= Trajectories(path=path, reader=reader).describe()["samples"] <= 15


@pytest.mark.parametrize(
    ("name", "trajectories", "samples", "start", "lower"),
    [
        ("gpx", 7, 296, "2010-08-05T14:23:59", [14.304, 45.744]),
        ("hysplit", 3, 39, "1995-10-16T00:00:00", [-90, 36.887]),
        ("lagranto/wcb.1", 148, 1332, "2013-06-01T00:00:00", [-60, 30]),
        ("lagranto/traj.4", 28_003, 252_003, "2013-06-01T00:00:00", [-179.193, 16.637]),
        ("lammps", 22, 132, 0, [0.007, 1.686, 0.188]),
    ],
)
def test_real_files_need_no_options(shared, name, trajectories, samples, start, lower):
    table = system_for_data(str(shared / "data/models" / name), Registry.installed())
    facts = Trajectories(**table).describe()
    assert (facts["trajectories"], facts["samples"], facts["start"]) == (trajectories, samples, start)
    assert facts["lower"] == pytest.approx(lower, abs=1e-3)
