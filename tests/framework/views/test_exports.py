"""Exported files, read back by other libraries."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import pyvista as pv
import xarray as xr
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from ergoq.cli import main
from ergoq.views.geometry.palette import PALETTE
from ergoq.views.scene.opengl import render_window


@pytest.fixture
def export(saved, tmp_path):
    def export(name, file, *options):
        assert main(["export", saved(name).folder, str(tmp_path / file), *options]) == 0
        return tmp_path / file

    return export


def share_of(colour, path):
    """Of the pixels that have this hue, however they are lit."""
    pixels, wanted = imread(path)[..., :3].reshape(-1, 3) + 1e-6, np.array(to_rgb(colour))
    return np.mean(pixels @ wanted / np.linalg.norm(pixels, axis=1) / np.linalg.norm(wanted) > 0.995)


def test_tables_and_netcdf_hold_the_result(saved, export):
    result = saved("duffing")
    assert pd.read_csv(export("duffing", "a.csv")).label.tolist() == result.labels.tolist()
    with xr.open_dataset(export("duffing", "a.nc")) as dataset:
        assert np.array_equal(dataset.averages_real + 1j * dataset.averages_imag, result.averages)
        assert dataset.status.values.tolist() == result.status.tolist()


def test_paraview_gets_sections_and_volumes(saved, export):
    section = pv.read(export("abc", "a.vtp", "--surface", "z - 0.5", "--structures", "1"))
    assert abs(section.points[:, 2] - 0.5).max() < 1e-6
    assert set(saved("abc").labels[section["trajectory"]]) == {1}
    volume = pv.read(export("abc", "a.vti", "--resolution", "30"))
    assert volume.dimensions == (30, 30, 30)
    assert set(volume["label"]) == set(range(7))


def test_a_flat_picture_shows_every_structure(export):
    path = export("duffing", "a.png")
    assert all(share_of(colour, path) > 0.01 for colour in PALETTE[:3])


def test_a_screenshot_shows_the_vortices(export):
    if not render_window():
        pytest.skip("needs OpenGL")
    path = export("abc", "a.png", "--resolution", "40")
    assert sum(share_of(colour, path) > 0.003 for colour in PALETTE[:6]) >= 5


@pytest.mark.skipif(sys.platform != "linux", reason="hides OpenGL from the loader of Linux")
def test_without_opengl_the_report_is_written_and_a_screenshot_says_what_to_install(saved, tmp_path):
    for name in ("libOSMesa.so.8", "libOSMesa.so.6", "libOSMesa.so"):
        (tmp_path / name).write_bytes(b"")
    hidden = os.environ | {
        "LD_LIBRARY_PATH": str(tmp_path),
        "DISPLAY": "",
        "__EGL_VENDOR_LIBRARY_FILENAMES": "none",
    }

    def ergoq(*arguments):
        return subprocess.run(
            [sys.executable, "-m", "ergoq", *arguments], env=hidden, capture_output=True, text=True
        )

    assert ergoq("report", saved("hill").folder).returncode == 0
    refused = ergoq("export", saved("hill").folder, str(tmp_path / "a.png"))
    assert refused.returncode == 1
    assert "libegl-mesa0" in refused.stderr


def test_an_unknown_format_is_refused(saved, tmp_path, capsys):
    assert main(["export", saved("duffing").folder, str(tmp_path / "a.vtk")]) == 2
    assert ".vti" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
