"""A damaged store gives the undisturbed numbers or says that it is damaged, and a rerun repairs it."""

import shutil

import numpy as np
import pytest
import xarray as xr

import ergoq
from ergoq.cli import main
from ergoq.store import loading
from ergoq.store.archive import Archive

PLUGIN = """
from typing import Literal
from ergoq.interfaces.diagnostic import Diagnostic

class Height(Diagnostic):
    kind: Literal["height"] = "height"

    def measure(self, system, states, indices):
        return states[:, 1]
"""
SPEC = {
    "system": {"kind": "abc"},
    "initial_conditions": {"count": 70},
    "basis": {"max_wavenumber": 1},
    "averager": {"step": 0.4, "min_time": 50, "max_time": 100, "tolerance": 1e-3},
    "clustering": {"kind": "kmeans", "clusters": 3},
    "diagnostics": ["height"],
}
LONGER = {"averager.max_time": 200}


def deleted(content, random):
    return None


def cut(content, random):
    return content[: random.integers(len(content))]


def emptied(content, random):
    return b""


def one_bit_changed(content, random):
    changed = bytearray(content)
    changed[random.integers(len(content))] ^= 1 << random.integers(8)
    return bytes(changed)


def zeroed(content, random):
    return bytes(len(content))


WAYS = deleted, cut, emptied, one_bit_changed, zeroed


@pytest.fixture(scope="module")
def spec(tmp_path_factory):
    plugin = tmp_path_factory.mktemp("plugin") / "height.py"
    plugin.write_text(PLUGIN)
    return SPEC | {"plugins": [str(plugin)]}


@pytest.fixture(scope="module")
def finished(spec, tmp_path_factory):
    return ergoq.run(spec, tmp_path_factory.mktemp("finished"), report=False)


@pytest.fixture(scope="module")
def longer(spec):
    return ergoq.run(spec, overrides=LONGER)


@pytest.fixture(scope="module")
def folders(spec, finished, tmp_path_factory):
    """A finished run, one that lacks a batch, and a finished one that was being carried on."""
    unfinished = tmp_path_factory.mktemp("unfinished")
    carried = shutil.copytree(finished.folder, tmp_path_factory.mktemp("carried"), dirs_exist_ok=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Archive, "finish", lambda *_: 1 / 0)
        for folder, overrides in ((unfinished, {}), (carried, LONGER)):
            with pytest.raises(ZeroDivisionError):
                ergoq.run(spec, folder, overrides=overrides, report=False)
    (unfinished / "result.zarr/progress/receipts/1.json").unlink()
    return {"finished": finished.folder, "unfinished": unfinished, "carried": carried}


def assert_same(result, expected):
    xr.testing.assert_equal(result.to_xarray(), expected.to_xarray())
    for name in ("choices", "warnings", "space", "box"):
        assert getattr(result, name) == getattr(expected, name)


def damage(store, random, trial):
    """Every other trial picks a file that holds work; the metadata of small arrays would otherwise crowd them out."""
    files = sorted(path for path in store.rglob("*") if path.is_file())
    work = [path for path in files if path.parent == store or not path.name.startswith(".")]
    path = random.choice(work if trial % 2 else files)
    way = WAYS[trial % len(WAYS)]
    content = way(path.read_bytes(), random)
    path.unlink() if content is None else path.write_bytes(content)
    return f"{path.relative_to(store)} {way.__name__}"


@pytest.mark.parametrize("trials", [3, pytest.param(100, marks=pytest.mark.slow)])
@pytest.mark.parametrize("state", ["finished", "unfinished", "carried"])
def test_damage_gives_no_other_numbers_and_a_rerun_repairs_it(
    spec, folders, finished, longer, tmp_path, monkeypatch, state, trials
):
    random = np.random.default_rng([trials, len(state)])
    for trial in range(trials):
        folder = shutil.copytree(folders[state], tmp_path / "run")
        done = damage(folder / "result.zarr", random, trial)
        print(done)
        # Large arrays are read, and so checked, only when they are used.
        monkeypatch.setattr(loading, "_EAGER_BYTES", 0 if trial % 3 == 0 else 2**28)
        try:
            assert_same(ergoq.load(folder), finished)
            assert state != "unfinished"
        except ergoq.InputError as error:
            assert "`ergoq run` command" in str(error) or "Upgrade ergoq" in str(error)
            assert "damaged" in str(error) or (state == "unfinished" and "not complete" in str(error))
        raised = state == "carried" or trial % 4 == 1
        ergoq.run(spec, folder, overrides=LONGER if raised else {}, report=False)
        assert_same(ergoq.load(folder), longer if raised else finished)
        shutil.rmtree(folder)


def test_a_lost_chunk_is_averaged_again_when_the_run_is_carried_on(spec, finished, longer, tmp_path, caplog):
    folder = shutil.copytree(finished.folder, tmp_path / "run")
    (folder / "result.zarr/stored_averages/1.0").unlink()
    assert_same(ergoq.run(spec, folder, overrides=LONGER, report=False), longer)
    assert "1 of 3 stored batches are damaged" in caplog.text


def test_sound_chunks_in_each_others_places_are_noticed(spec, finished, tmp_path, capsys):
    folder = shutil.copytree(finished.folder, tmp_path / "run")
    shutil.copy(folder / "result.zarr/stored_averages/0.0", folder / "result.zarr/stored_averages/1.0")
    assert main(["export", str(folder), str(tmp_path / "table.csv")]) == 2
    assert "damaged (stored_averages/1.0 has changed)" in capsys.readouterr().err
    assert_same(ergoq.run(spec, folder, report=False), finished)


def test_a_chunk_that_changes_after_it_was_checked_is_noticed(finished, tmp_path, monkeypatch):
    folder = shutil.copytree(finished.folder, tmp_path / "run")
    monkeypatch.setattr(loading, "_EAGER_BYTES", 0)
    result, rows = ergoq.load(folder), np.array([40, 3, -1, 3, 41])
    for _ in range(2):
        assert np.array_equal(result.read_averages(rows), finished.averages[rows])
    chunk = folder / "result.zarr/stored_averages/1.0"
    chunk.write_bytes(chunk.read_bytes()[:4] + bytes(chunk.stat().st_size - 4))
    with pytest.raises(ergoq.InputError, match=r"stored_averages/1\.0 has changed"):
        result.read_averages(rows)


def test_plain_xarray_reads_every_variable_and_checks_the_chunks(finished, tmp_path):
    store = shutil.copytree(finished.folder, tmp_path / "run") / "result.zarr"
    for consolidated in (True, False):
        plain = xr.open_zarr(store, chunks=None, consolidated=consolidated)
        assert set(plain.variables) == set(finished._stored)
        for name in finished._stored:
            np.testing.assert_array_equal(plain[name], finished._stored[name].to_numpy())
    chunk = store / "stored_averages/0.0"
    chunk.write_bytes(one_bit_changed(chunk.read_bytes(), np.random.default_rng(0)))
    with pytest.raises(RuntimeError, match="checksum"):
        xr.open_zarr(store, chunks=None).load()
