"""Files that are not read say why: a format that is known by name, or a size past the limit."""

import bz2
import contextlib
import gzip
import io
import json
import lzma
import pickle
import struct
import subprocess
import sys
import tarfile
import zipfile
import zlib

import h5py
import netCDF4
import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

from ergoq import InputError
from ergoq_plugins.systems.trajectories import Trajectories

TABLE = b"id,t,x,y\n" + b"".join(b"1,%d,%d,2\n" % (step, step) for step in range(5))


def zipped(members):
    contents = io.BytesIO()
    with zipfile.ZipFile(contents, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return contents.getvalue()


def tarred(data):
    contents, member = io.BytesIO(), tarfile.TarInfo("tracks.csv")
    member.size = len(data)
    with tarfile.open(fileobj=contents, mode="w:gz") as archive:
        archive.addfile(member, io.BytesIO(data))
    return contents.getvalue()


def refusal(path):
    with pytest.raises(InputError) as caught:
        Trajectories(path=path).space()
    return str(caught.value).replace(str(path), "")


SOUND_FILES = {
    "B00001.VC7": (bytes(4) + b"\x03" + bytes(300), "DaVis"),
    "wake.dat": (b"#!TDV112\x01\0\0\0", "binary Tecplot"),
    "sst.hdf": (b"\x0e\x03\x13\x01" + bytes(50), "HDF4"),
    "buoys.kml": (
        b'<?xml version="1.0"?>\n<kml xmlns="http://www.opengis.net/kml/2.2"></kml>',
        "gpsbabel -i kml",
    ),
    "buoys.geojson": (b'{"type": "FeatureCollection", "features": []}', "ogr2ogr"),
    "log.txt": (b"$GPGGA,123519,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,*47\n" * 3, "NMEA"),
    "argon.xyz": (b"2\nstep 0\nAr 0 0 0\nAr 1 1 1\n" * 3, "MDAnalysis"),
    "run.dcd": (b"T\0\0\0CORD" + bytes(80), "DCD"),
    "tracks.mat": (b"# Created by Octave 8.1.0\n# name: x\n", "save -v7"),
    "tracks.npy": (pickle.dumps({"x": [1]}), "pickle"),
    "tracks.parquet": (b"version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 1\n", "git lfs pull"),
    "tracks.nc.gz": (gzip.compress(b"CDF\x01" + bytes(40)), "Unpack"),
    "tracks.tar.gz": (tarred(TABLE), "tar archive"),
    "tracks.zip": (zipped({"a.csv": TABLE, "b.csv": TABLE}), "holds 2 files"),
    "notes.docx": (zipped({"a.xml": b"<a/>", "b.xml": b"<b/>"}), "document"),
}


@pytest.mark.parametrize("name", SOUND_FILES)
def test_a_known_format_is_named_and_not_called_damaged(tmp_path, name):
    contents, expected = SOUND_FILES[name]
    (tmp_path / name).write_bytes(contents)
    message = refusal(tmp_path / name)
    assert expected in message and "truncated" not in message and "damaged" not in message


def test_a_table_is_read_whatever_its_extension(tmp_path):
    (tmp_path / "tracks.data").write_bytes(TABLE)
    assert Trajectories(path=tmp_path / "tracks.data").describe()["samples"] == 5


def test_davis_is_named(shared):
    assert "export the vectors as text" in refusal(shared / "data/models/davis-vc7")


def write_large_files(folder):
    """Small files that declare or unpack to gigabytes."""
    rows = b"1,2,3,4\n" * 2**20
    (folder / "20GB.csv.gz").write_bytes(gzip.compress(rows) * 2400)
    (folder / "20GB.csv.bz2").write_bytes(bz2.compress(bytes(2**23)) * 2400)
    (folder / "20GB.csv.xz").write_bytes(lzma.compress(rows, preset=0) * 2400)
    (folder / "20GB.gpx.gz").write_bytes(gzip.compress(b"<gpx >") + gzip.compress(b"<trk/>" * 2**20) * 3200)
    with (folder / "20GB.csv").open("wb") as file:
        file.write(TABLE)
        file.truncate(20 * 10**9)
    entities = "".join(f'<!ENTITY e{n} "{f"&e{n - 1};" * 10}">' for n in range(1, 11))
    (folder / "entities.gpx").write_text(f'<!DOCTYPE gpx [<!ENTITY e0 "ha">{entities}]><gpx >&e10;</gpx>')

    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(folder / "corners.xlsx")
    cell = (
        '<table:table-cell table:number-columns-repeated="9000" office:value-type="float" office:value="1"/>'
    )
    sheet = f'<table:table><table:table-row table:number-rows-repeated="900000">{cell}</table:table-row></table:table>'
    (folder / "repeats.ods").write_bytes(zipped({"content.xml": sheet}))

    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (10**9, 4)}
    )
    (folder / "declared.npz").write_bytes(zipped({"x.npy": header.getvalue()}))
    savemat(folder / "declared.mat", {})
    element = zlib.compress(struct.pack("<II", 14, 2**32 - 8))
    with (folder / "declared.mat").open("ab") as file:
        file.write(struct.pack("<II", 15, len(element)) + element)
    with h5py.File(folder / "declared_7_3.mat", "w", userblock_size=512) as file:
        for name in "xy":
            file.create_dataset(name, (10**5, 10**5), float, chunks=(100, 100))
    with (folder / "declared_7_3.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    with netCDF4.Dataset(folder / "declared.nc", "w") as file:
        file.createDimension("obs", 3 * 10**9)
        for name in ("id", "time", "lon", "lat"):
            file.createVariable(name, "f8", "obs", chunksizes=[1000])


UNDER_A_CAP = """
import json, resource, sys, time
from pathlib import Path

resource.setrlimit(resource.RLIMIT_DATA, (3 * 10**9, 3 * 10**9))
import ergoq

messages = {}
for path in Path(sys.argv[1]).iterdir():
    try:
        ergoq.run(path)
    except ergoq.InputError as error:
        messages[path.name] = str(error)
# Unlike ru_maxrss, this does not start at the peak of the process that forked this one.
peak = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024
print(json.dumps({"messages": messages, "peak": peak}))
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does")
def test_gigabytes_are_refused_under_a_cap_on_memory(tmp_path):
    write_large_files(tmp_path)
    child = subprocess.run([sys.executable, "-c", UNDER_A_CAP, tmp_path], capture_output=True, text=True)
    assert child.returncode == 0, child.stderr
    outcome = json.loads(child.stdout)
    assert set(outcome["messages"]) == {path.name for path in tmp_path.iterdir()}
    for name, message in outcome["messages"].items():
        assert name in message and "limit" in message, message
    assert "at most 750 MB" in outcome["messages"]["20GB.csv.gz"]
    assert outcome["peak"] < 10**9


def test_the_limit_holds_for_every_container(tmp_path, monkeypatch):
    steps = np.arange(3000)
    table = pd.DataFrame({"id": steps // 1000, "t": steps % 1000, "x": steps, "y": 0 * steps})
    table.to_csv(tmp_path / "a.csv.zip")
    table.to_parquet(tmp_path / "a.parquet")
    table.to_feather(tmp_path / "a.feather")
    table[:300].to_excel(tmp_path / "a.xlsx")
    np.savez_compressed(tmp_path / "a.npz", **table)
    savemat(tmp_path / "a.mat", table.to_dict("list"), do_compression=True)
    (tmp_path / "a.xml").write_text(
        '<Tracks n="1"><particle>'
        + "".join(f'<d t="{t}" x="{t}" y="0" z="0"/>' for t in range(300))
        + "</particle></Tracks>"
    )
    for path in tmp_path.iterdir():
        monkeypatch.setenv("ERGOQ_READ_LIMIT", "20 kB")
        assert "at most 20 kB" in refusal(path), path.name
        monkeypatch.setenv("ERGOQ_READ_LIMIT", "2 MB")
        assert Trajectories(path=path).describe()["samples"] >= 300


@pytest.mark.slow
@given(
    pack=st.sampled_from([gzip.compress, bz2.compress, lzma.compress, lambda data: zipped({"a.csv": data})]),
    place=st.integers(0, 400),
    byte=st.integers(0, 255),
)
def test_a_changed_byte_in_an_archive_gives_the_table_or_an_input_error(tmp_path_factory, pack, place, byte):
    contents = bytearray(pack(TABLE))
    contents[place % len(contents)] = byte
    path = tmp_path_factory.mktemp("any") / "table.csv"
    path.write_bytes(contents)
    with contextlib.suppress(InputError):
        assert Trajectories(path=path).describe()["upper"] == [4, 2]


@pytest.mark.slow
@given(place=st.integers(0, 6000), byte=st.integers(0, 255))
def test_a_changed_byte_in_a_workbook_gives_the_table_or_an_input_error(tmp_path_factory, place, byte):
    path = tmp_path_factory.mktemp("any") / "table.xlsx"
    pd.read_csv(io.BytesIO(TABLE)).to_excel(path, index=False)
    contents = bytearray(path.read_bytes())
    contents[place % len(contents)] = byte
    path.write_bytes(contents)
    with contextlib.suppress(InputError):
        assert Trajectories(path=path).describe()["upper"] == [4, 2]
