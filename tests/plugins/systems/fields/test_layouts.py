"""However one field is arranged, named, stored or cut into files, it is the same field."""

import itertools

import h5py
import numpy as np
import pandas as pd
import pytest
import pyvista as pv
import xarray as xr
from scipy.io import savemat

from ergoq import InputError
from ergoq.cli import main
from ergoq_plugins.data.fields import advection
from ergoq_plugins.data.fields.layout import Layout
from ergoq_plugins.systems.velocity import Velocity

T, Y, X = np.arange(5.0), np.array([0, 0.2, 0.5, 0.6, 0.8, 1]), np.linspace(0, 2, 8)
POINTS = np.random.default_rng(0).random((6, 2)) * [2, 1]


def cubic(t, y, x):
    """Free of divergence, and interpolated exactly."""
    return x * x * y * (1 + t) + y**3, t * x - x * y * y * (1 + t)


@pytest.fixture
def field(sampled):
    return sampled(cubic, t=T, y=Y, x=X)


@pytest.fixture
def check(velocities):
    def check(source, at=2.5, atol=1e-10, **options):
        system = Velocity(
            **{"data" if hasattr(source, "ndim") or hasattr(source, "dims") else "path": source}, **options
        )
        expected = np.transpose(cubic(at, *POINTS.T[::-1]))
        np.testing.assert_allclose(velocities(system, POINTS, at), expected, atol=atol)
        return system

    return check


@pytest.mark.parametrize("order", list(itertools.permutations("tyx")), ids="".join)
def test_any_order_of_dimensions(field, check, tmp_path, order):
    turned = field.transpose(*order)
    assert check(turned).notes() == []
    np.savez(tmp_path / "f.npz", **{name: each.values for name, each in turned.variables.items()})
    check(tmp_path / "f.npz")


@pytest.mark.parametrize("flipped", ["x", "y", "t", "xyt"])
def test_descending_axes(field, check, flipped):
    check(field.isel({name: slice(None, None, -1) for name in flipped}))


@pytest.mark.parametrize(
    "names",
    [
        "U V",
        "uo vo",
        "u10 v10",
        "water_u water_v",
        "ugos vgos",
        "UVEL VVEL",
        "vx vy",
        "Ux Uy",
        "uwnd vwnd",
        "velocity_x velocity_y",
        "x_velocity y_velocity",
        "eastward_wind northward_wind",
        "ve vn",
        "U:0 U:1",
    ],
)
def test_names_of_components(field, check, names):
    check(field.rename(dict(zip("uv", names.split(), strict=True))))


def test_standard_names_and_axis_attributes(field, check):
    for name, attributes in {
        "u": {"standard_name": "sea_water_x_velocity"},
        "v": {"standard_name": "sea_water_y_velocity"},
        **{name: {"axis": name.upper()} for name in "xyt"},
    }.items():
        field[name].attrs = attributes
    check(field.rename(u="a", v="b", x="i", y="j", t="k"))


def test_names_can_be_given(field, check):
    odd = field.rename(u="a", v="b", x="i", y="j", t="k")
    with pytest.raises(InputError, match=r"found no velocity among a, b.*system.components"):
        check(odd)
    with pytest.raises(InputError, match=r"found no . coordinate.*system.axes"):
        check(odd, components=["a", "b"])
    check(odd, components=["a", "b"], axes=["i", "j"], time="k")


def test_two_equally_likely_velocities_are_not_guessed(field, check):
    winds = field.rename(u="u10", v="v10").assign(u100=2 * field.u, v100=2 * field.v)
    with pytest.raises(InputError, match=r"could be .*u10.* or .*u100.*system.components"):
        check(winds)


def test_one_variable_of_vectors(field, check):
    check(field.to_dataarray("component", "velocity").drop_vars("component"))


def test_a_table_of_points_in_any_order(field, check):
    check(field.to_dataframe())
    check(field.to_dataframe().reset_index().sample(frac=1, random_state=0))


def test_a_staggered_grid(sampled, velocities):
    def strain(y, x):
        return 2 * x + y, x - 2 * y

    x, y = np.arange(8.0), np.arange(6.0)
    u = sampled(strain, y=y, x=x + 0.5).u.rename(x="xq", y="yh")
    v = sampled(strain, y=y + 0.5, x=x).v.rename(x="xh", y="yq")
    data = xr.merge([u, v])
    for name in data.coords:
        data[name].attrs["axis"] = name[0].upper()
    system = Velocity(data=data)
    np.testing.assert_allclose(velocities(system, POINTS), np.transpose(strain(*POINTS.T[::-1])), atol=1e-12)
    assert "staggered" in system.notes()[0]


def test_a_curved_grid_is_read(velocities):
    i, j = np.meshgrid(np.linspace(-1, 3, 9), np.linspace(-1, 2, 7))
    x, y = i + j**2 / 9, j + i / 8
    data = xr.Dataset(
        {name: (("j", "i"), each) for name, each in {"x": x, "y": y, "u": y, "v": -2 * x}.items()}
    )
    np.testing.assert_allclose(velocities(Velocity(data=data), POINTS), POINTS[:, ::-1] * [1, -2], atol=2e-3)


def test_a_region_and_a_level_can_be_selected(field, check):
    members = xr.concat([0 * field, field], pd.Index([10, 20], name="member"))
    with pytest.raises(InputError, match=r"system\.select\.member = 10"):
        check(members)
    check(members, select={"member": 19})
    assert Velocity(data=field, select={"y": [0.1, 0.7]}).space().axes["y"].upper == 0.6


def netcdf_3(field, path):
    field.to_netcdf(path, format="NETCDF3_CLASSIC", unlimited_dims="t")


def netcdf_4(field, path):
    field.to_netcdf(path, group="flow", encoding={"u": {"zlib": True}})


def hdf5(field, path):
    with h5py.File(path, "w") as file:
        for name, each in field.variables.items():
            file[name] = each.values


def zarr_2(field, path):
    field.to_zarr(path, zarr_format=2)


def zarr_3(field, path):
    field.to_zarr(path, zarr_format=3, consolidated=False)


def compressed(field, path):
    np.savez_compressed(path, **{name: each.values for name, each in field.variables.items()})


def meshgrid(field):
    x, y = np.meshgrid(field.x, field.y)
    return {"X": x, "Y": y, "t": field.t.values} | {
        name: field[name].values.transpose(1, 2, 0) for name in "uv"
    }


def matlab(field, path):
    savemat(path, meshgrid(field))


def matlab_struct(field, path):
    savemat(path, {"flow": meshgrid(field)}, do_compression=True)


def matlab_73(field, path):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in meshgrid(field).items():
            file[name] = np.atleast_2d(values).T
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def mesh(snapshot):
    grid = pv.RectilinearGrid(snapshot.x.values, snapshot.y.values)
    grid["pressure"] = np.zeros(grid.n_points)
    grid["velocity"] = np.c_[snapshot.u.values.ravel(), snapshot.v.values.ravel(), grid["pressure"]]
    return grid


def vtk_series(field, path):
    for index in range(len(T)):
        mesh(field.isel(t=index)).save(path.with_name(f"step{index}.vtr"))
    entries = "".join(f'<DataSet timestep="{t}" file="step{index}.vtr"/>' for index, t in enumerate(T))
    path.write_text(f'<VTKFile type="Collection"><Collection>{entries}</Collection></VTKFile>')


def table(field, path):
    field.to_dataframe().to_csv(path)


def parquet(field, path):
    field.to_dataframe().reset_index().to_parquet(path)


def tecplot_blocks(field, path):
    x, y = np.meshgrid(field.x, field.y)
    with path.open("w") as file:
        file.write('TITLE = "zone 1"\nVARIABLES = "X" "Y"\n"U" "V"\n')
        for t in T:
            shared = "\nVARSHARELIST=([1-2]=1)" * bool(t)
            file.write(
                f'ZONE T="t = {t}", I={len(X)}, J={len(Y)}, SOLUTIONTIME={t}\n DATAPACKING=BLOCK{shared}\n'
            )
            for values in [x, y, field.u.sel(t=t), field.v.sel(t=t)][2 * bool(t) :]:
                np.savetxt(file, np.reshape(np.asarray(values), (-1, 4)))


FORMATS = {
    "classic.nc": netcdf_3,
    "group.nc": netcdf_4,
    "plain.h5": hdf5,
    "two.zarr": zarr_2,
    "three.zarr": zarr_3,
    "arrays.npz": compressed,
    "meshgrid.mat": matlab,
    "struct.mat": matlab_struct,
    "hdf5.mat": matlab_73,
    "series.pvd": vtk_series,
    "table.csv": table,
    "table.parquet": parquet,
    "blocks.dat": tecplot_blocks,
}


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_is_recognised_and_read(field, check, tmp_path, capsys, name):
    FORMATS[name](field, tmp_path / name)
    assert check(tmp_path / name).notes() == []
    assert main(["inspect", str(tmp_path / name), "--json"]) == 0
    assert '"kind": "velocity"' in capsys.readouterr().out


SNAPSHOTS = {
    "binary.vtk": lambda grid, path: grid.save(path),
    "text.vtk": lambda grid, path: grid.save(path, binary=False),
    "grid.vtr": lambda grid, path: grid.save(path),
    "grid.vts": lambda grid, path: grid.cast_to_structured_grid().save(path),
    "grid.vtu": lambda grid, path: grid.cast_to_unstructured_grid().save(path),
}


@pytest.mark.parametrize("name", SNAPSHOTS)
def test_vtk_snapshots(field, check, tmp_path, name):
    SNAPSHOTS[name](mesh(field.isel(t=0)), tmp_path / name)
    assert check(tmp_path / name, at=0, atol=1e-5).space().autonomous


@pytest.mark.parametrize("on_cells", [False, True])
def test_vtk_image_in_three_dimensions(velocities, tmp_path, on_cells):
    image = pv.ImageData(dimensions=(5, 6, 7), spacing=(1, 2, 3), origin=(10, 0, -5))
    matrix = np.arange(9.0).reshape(3, 3)
    image["U"] = (image.cell_centers() if on_cells else image).points @ matrix
    image.save(tmp_path / "f.vti")
    points = np.array([[11.2, 3, 0], [13, 8.5, 10]])
    np.testing.assert_allclose(velocities(Velocity(path=tmp_path / "f.vti"), points), points @ matrix)


@pytest.mark.parametrize("damage", ["empty", "start", "half", "nearly whole", "web page", "noise"])
@pytest.mark.parametrize(
    "name", [*(name for name in FORMATS if not name.endswith((".zarr", ".csv"))), *SNAPSHOTS]
)
def test_a_damaged_file_exits_2_with_its_cause(field, tmp_path, capfd, name, damage):
    path = tmp_path / name
    FORMATS[name](field, path) if name in FORMATS else SNAPSHOTS[name](mesh(field.isel(t=0)), path)
    whole = path.read_bytes()
    cuts = {"empty": 0, "start": 60, "half": len(whole) // 2, "nearly whole": len(whole) * 9 // 10}
    others = {"web page": b"<html>404 Not Found</html>\n", "noise": np.random.default_rng(0).bytes(999)}
    path.write_bytes(others.get(damage) or whole[: cuts[damage]])
    assert main(["run", str(path), "--out", str(tmp_path / "out"), "--no-report"]) == 2
    message = capfd.readouterr().err
    assert message.startswith("error: ") and name in message
    assert any(
        cause in message for cause in ["empty", "truncated", "not a ", "not text", "no rows of numbers"]
    )


def test_a_damaged_zarr_chunk_is_named(field, tmp_path):
    zarr_2(field, tmp_path / "f.zarr")
    (tmp_path / "f.zarr/u/0.0.0").write_bytes(b"\x02\x01")
    with pytest.raises(InputError, match=r"f\.zarr.*truncated or damaged"):
        Velocity(path=tmp_path / "f.zarr").notes()


def test_packed_integers(field, check, tmp_path):
    field["u"][0, 0, 0] = np.nan
    packing = {"dtype": "int16", "scale_factor": 1e-3, "add_offset": 5.0, "_FillValue": -32767}
    field.to_netcdf(tmp_path / "f.nc", encoding=dict.fromkeys("uv", packing))
    assert check(tmp_path / "f.nc", atol=2e-3).describe()["missing"] == 1


@pytest.mark.parametrize("name", ["square.mat", "square.npz"])
@pytest.mark.parametrize("order", ["yx", "xy"])
def test_a_square_grid_without_names_is_told_by_its_divergence(sampled, check, tmp_path, name, order):
    square = sampled(cubic, t=T, y=np.linspace(0, 1, 8), x=X).transpose(*order, "t")
    arrays = {key: each.values for key, each in square.variables.items()}
    savemat(tmp_path / name, arrays) if name.endswith("mat") else np.savez(tmp_path / name, **arrays)
    assert f"{order[0]} is taken to come first" in check(tmp_path / name).notes()[0]
    assert check(tmp_path / name, dimensions=[*order, "t"]).notes() == []


def test_files_by_time_and_by_component(field, check, tmp_path):
    for name, (label, times) in itertools.product("uv", {"c": [0, 1], "a": [2, 3], "b": [3, 4]}.items()):
        field[[name]].isel(t=times).to_netcdf(tmp_path / f"{name}_{label}.nc")
    (tmp_path / "README.txt").write_text("Currents")
    assert "repeat the time" in check(tmp_path).notes()[0]
    check(tmp_path / "*.nc")
    (tmp_path / "v_b.nc").unlink()
    with pytest.raises(InputError, match=r"different times \(5 and 4 slices\)"):
        check(tmp_path)


def test_files_without_times_go_in_natural_order(field, check, tmp_path):
    for index in range(len(T)):
        mesh(field.isel(t=index)).save(tmp_path / f"step{8 + index}.vtr")
    with pytest.raises(InputError, match=r"5 slices but no times.*system.time_step"):
        check(tmp_path)
    check(tmp_path, time_step=1)


def test_files_on_different_grids_are_refused(field, check, tmp_path):
    field.isel(t=[0, 1]).to_netcdf(tmp_path / "a.nc")
    field.isel(t=[2, 3]).assign_coords(x=X + 1).to_netcdf(tmp_path / "b.nc")
    with pytest.raises(InputError, match=r"b\.nc: its grid differs from that of a\.nc"):
        check(tmp_path)


def test_a_gap_between_slices_is_reported(sampled):
    assert "but 7 after 3" in Velocity(data=sampled(cubic, t=[0, 1, 2, 3, 10, 11], y=Y, x=X)).notes()[0]


def test_a_changed_file_changes_the_fingerprint(field, tmp_path):
    def fingerprints(data):
        data.to_zarr(tmp_path / "f.zarr", mode="w", zarr_format=2)
        return Velocity(path=tmp_path / "f.zarr").fingerprint(), Velocity(data=data).fingerprint()

    assert not set(fingerprints(field)) & set(fingerprints(2 * field))


def test_slices_are_read_as_needed_and_let_go(sampled, follow, tmp_path, monkeypatch):
    nodes, times = np.linspace(-1, 1, 13), np.linspace(0, 30, 301)
    sampled(lambda t, y, x: (-y * t / 30, x * t / 30), t=np.arange(200), y=nodes, x=nodes).to_netcdf(
        tmp_path / "f.nc"
    )
    slice_bytes, reads, read = 15 * 15 * 2 * 8, [], Layout.read
    monkeypatch.setattr(advection, "CACHE_BYTES", 8 * slice_bytes)
    monkeypatch.setattr(advection, "_LEG_BYTES", 6 * slice_bytes)
    monkeypatch.setattr(
        Layout, "read", lambda self, contents, index: reads.append(index) or read(self, contents, index)
    )
    system = Velocity(path=tmp_path / "f.nc", accuracy=1e-10)
    system.space()
    assert reads == []
    system.notes()
    reads.clear()
    points = follow(system, [[0.5, 0]], times).points[0]
    np.testing.assert_allclose(points @ [1, 1j], 0.5 * np.exp(1j * times**2 / 60), atol=1e-7)
    assert sorted(reads) == sorted(2 * list(range(33))) and len(system._advection._cache) == 8
