"""A result of every format version opens whole.

Each archive is a run's folder as its release wrote it: never remake one.
"""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import j0

import ergoq
from ergoq.store.loading import FORMAT_VERSION


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def folder(request, tmp_path):
    """Circles of x′ = v, v′ = −x in the box [−2, 2]²; the last seed's circle leaves the box."""
    shutil.unpack_archive(Path(__file__).with_name(f"format_{request.param}.zip"), tmp_path)
    return tmp_path


def test_the_numbers_are_those_of_the_closed_form_and_of_the_table_written_then(folder):
    result = ergoq.load(folder)
    radii, wavevectors = np.linalg.norm(result.initial_states[:-1], axis=1), result.wavevectors
    exact = (-1.0) ** wavevectors.sum(axis=1) * j0(
        np.pi / 2 * np.outer(radii, np.linalg.norm(wavevectors, axis=1))
    )
    np.testing.assert_allclose(result.averages[:-1], exact / (2 * np.pi), atol=1e-5)
    assert result.status.tolist() == ["converged"] * len(radii) + ["escaped"]
    drawn = np.linalg.norm(result.kept_states[:-1], axis=2)
    np.testing.assert_allclose(
        [np.nanmin(drawn, axis=1), np.nanmax(drawn, axis=1)], [radii, radii], atol=1e-5
    )
    table = pd.read_csv(folder / "trajectories.csv")
    pd.testing.assert_frame_equal(result.to_dataframe()[table.columns], table, check_dtype=False)


def test_every_attribute_reads_and_a_report_can_be_drawn(folder):
    result = ergoq.load(folder)
    names = [name for name in vars(ergoq.Result) if not name.startswith("_")]
    assert [name for name in names if getattr(result, name) is None] == ["motion", "land"]
    assert result.skeleton.number_of_edges() == 1 and result.spec["system"]["kind"] == "ode"
    ergoq.views.write_report(result, folder / "again.html")
    assert "escaped" in (folder / "again.html").read_text(encoding="utf-8")
