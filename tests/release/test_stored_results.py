"""A result of every format version opens whole.

Each archive is a run's folder as its release wrote it: never remake one.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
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
    if result._stored.attrs["format_version"] >= 2:
        np.testing.assert_allclose(np.linalg.norm(result.final_states[:-1], axis=1), radii, atol=1e-5)
        # A rigid rotation stretches nothing.
        np.testing.assert_allclose(result.diagnostics["ftle"], 0, atol=1e-9)
        assert result.structures["size"].tolist() == [len(radii)]
    table = pd.read_csv(folder / "trajectories.csv")
    pd.testing.assert_frame_equal(result.to_dataframe()[table.columns], table, check_dtype=False)


def test_every_attribute_reads_and_a_report_can_be_drawn(folder):
    result = ergoq.load(folder)
    names = [name for name in vars(ergoq.Result) if not name.startswith("_")]
    absent = {"motion", "land"} | ({"final_states"} if result._stored.attrs["format_version"] == 1 else set())
    assert {name for name in names if getattr(result, name) is None} == absent
    assert result.skeleton.number_of_edges() == 1 and result.spec["system"]["kind"] == "ode"
    ergoq.views.write_report(result, folder / "again.html")
    assert "escaped" in (folder / "again.html").read_text(encoding="utf-8")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.name != ".lock"}


def test_a_rerun_keeps_the_averages_and_another_experiment_is_refused_with_nothing_lost(folder, monkeypatch):
    before, stored = contents(folder), ergoq.load(folder)
    with pytest.raises(ergoq.InputError, match=r"different experiment.*basis\.max_wavenumber was 3, not 2"):
        ergoq.run(stored.spec, folder, overrides={"basis.max_wavenumber": 2})
    assert contents(folder) == before
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr("ergoq.store.manifest.Manifest.commit", lambda *_: 1 / 0)
        ergoq.run(stored.spec, folder, overrides={"embedding.coordinates": 2})
    assert np.array_equal(ergoq.load(folder).coordinates, stored.coordinates, equal_nan=True)
    monkeypatch.setattr("ergoq.pipeline.work.Task.perform", lambda *_: pytest.fail("the averages are done"))
    ergoq.run(stored.spec, folder, overrides={"averager.max_time": 1400}, report=False)
    assert np.array_equal(ergoq.load(folder).averages, stored.averages)
    assert xr.open_zarr(folder / "result.zarr").attrs["format_version"] == FORMAT_VERSION


def test_a_lost_chunk_is_refused_and_then_averaged_again(folder):
    stored = ergoq.load(folder)
    (folder / "result.zarr/stored_averages/0.0").unlink()
    with pytest.raises(ergoq.InputError, match="chunks of stored_averages are missing"):
        ergoq.load(folder)
    again = ergoq.run(stored.spec, folder, overrides={"averager.max_time": 1400}, report=False)
    np.testing.assert_allclose(again.averages[:-1], stored.averages[:-1], atol=2e-5)


def test_a_codec_that_runs_code_is_refused(folder):
    path = folder / "result.zarr/labels/.zarray"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"filters": [{"id": "pickle"}]}))
    with pytest.raises(ergoq.InputError, match=r"damaged \(labels"):
        ergoq.load(folder)
