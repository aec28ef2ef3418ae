"""Whatever is done to a file or to its attributes, a field is read or refused in plain words."""

import contextlib

import numpy as np
import pytest
import xarray as xr
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from ergoq import InputError
from ergoq_plugins.data.arrays import mesh_formats
from ergoq_plugins.systems.velocity import Velocity

SETTINGS = settings(
    max_examples=150,
    phases=[Phase.generate],
    deadline=None,
    derandomize=True,
    suppress_health_check=list(HealthCheck),
)
WORDS = "m km m/s 1 degrees_east radians up down X Y Z T mesh_topology grid_topology x y u v lon lat nv : ("
KEYS = (
    "units standard_name axis positive cf_role grid_mapping grid_mapping_name formula_terms node_coordinates "
    "face_node_connectivity face_dimensions start_index coordinates water_mask location"
)


def write_grib(path, names=("u", "v")):
    eccodes = pytest.importorskip("eccodes")
    with path.open("wb") as file:
        for step in (0, 6):
            for name, value in zip(names, (10.0, -5.0), strict=True):
                message = eccodes.codes_grib_new_from_samples("regular_ll_pl_grib2")
                eccodes.codes_set(message, "shortName", name)
                eccodes.codes_set(message, "step", step)
                eccodes.codes_set_values(message, np.full(eccodes.codes_get_size(message, "values"), value))
                eccodes.codes_write(message, file)
                eccodes.codes_release(message)


def test_grib_is_read_and_leaves_no_index(tmp_path):
    write_grib(tmp_path / "wind.grib2")
    system = Velocity(path=tmp_path / "wind.grib2")
    space = system.space()
    assert space.end - space.start == 0.25
    np.testing.assert_allclose(system.dynamics()(space.start, [9, 0]), [7.7701, -3.885], rtol=1e-4)
    assert len(list(tmp_path.iterdir())) == 1
    (tmp_path / "cut.grib2").write_bytes((tmp_path / "wind.grib2").read_bytes()[:-30])
    with pytest.raises(InputError, match="truncated"):
        Velocity(path=tmp_path / "cut.grib2").space()


def fields():
    i, j = np.meshgrid(np.arange(5.0), np.arange(4.0))
    flow = {name: (("z", "j", "i"), np.ones((2, 4, 5)), {"units": "m/s"}) for name in "uvw"}
    curved = xr.Dataset(
        flow | {"lon": (("j", "i"), i + j / 5), "lat": (("j", "i"), j), "crs": 0, "z": [0.0, 1]}
    )
    straight = curved.drop_vars(["lon", "lat"]).assign(
        x=("i", i[0], {"units": "km"}), y=("j", j[:, 0], {"units": "km"})
    )
    topology = {"cf_role": "mesh_topology", "node_coordinates": "x y", "face_node_connectivity": "nv"}
    mesh = xr.Dataset(
        {name: ("node", [0.0, 1, 0, 1] if name in "xu" else [0.0, 0, 1, 1]) for name in "xyuv"}
        | {"nv": (("face", "three"), [[0, 1, 2], [1, 3, 2]]), "mesh": ((), 0, topology)}
    )
    return [curved, straight, mesh]


def test_a_mesh_may_have_fewer_cells_than_a_cell_has_corners():
    np.testing.assert_allclose(Velocity(data=fields()[2]).dynamics()(0, [0.6, 0.7]), [0.6, 0.7])


@pytest.mark.slow
@settings(SETTINGS, max_examples=400)
@given(st.data())
def test_any_attributes(data):
    field = data.draw(st.sampled_from(fields())).copy()
    for _ in range(data.draw(st.integers(1, 4))):
        name = data.draw(st.sampled_from(sorted(field.variables)))
        text = " ".join(data.draw(st.lists(st.sampled_from(WORDS.split()), min_size=1, max_size=2)))
        field[name].attrs[data.draw(st.sampled_from(KEYS.split()))] = text
    with contextlib.suppress(InputError):
        assert Velocity(data=field).describe()["samples"] > 0


@pytest.mark.slow
@SETTINGS
@given(
    st.lists(
        st.sampled_from(
            ["\nPOINTS ", "\nDIMENSIONS", ' WholeExtent="', " 9", " -3", "9" * 30, " N=", "*", "\0"]
        )
    )
)
def test_any_header_or_index_of_a_mesh(tmp_path, parts):
    text = "".join(parts)
    assert isinstance(mesh_formats.declared_values(text.encode()), int)
    (tmp_path / "a.case").write_text(f"model: {text}.geo")
    assert all(each.is_file() for each in mesh_formats.companions(tmp_path / "a.case", ".case"))


@pytest.mark.slow
@settings(SETTINGS, max_examples=40)
@given(st.integers(1, 700))
def test_a_grib_file_that_is_cut_within_a_message_is_refused(tmp_path, length):
    write_grib(tmp_path / "whole.grib2")
    whole = (tmp_path / "whole.grib2").read_bytes()
    (tmp_path / "cut.grib2").write_bytes(cut := whole[: length % len(whole)])
    if not cut.endswith(b"7777"):
        with pytest.raises(InputError):
            Velocity(path=tmp_path / "cut.grib2").space()
