"""MITgcm, as its own netCDF package and xmitgcm write it: a C grid with the sides before the centres."""

import xarray as xr

from ergoq_plugins.data.conventions.units import is_stated
from ergoq_plugins.data.dialects import edits

_U, _V = "U UVEL UVELMASS", "V VVEL VVELMASS"


def recognises(contents: xr.Dataset) -> bool:
    return bool({"Xp1", "XG", "i_g"} & set(contents.dims) and {"Yp1", "YG", "j_g"} & set(contents.dims))


def translate(contents: xr.Dataset) -> xr.Dataset:
    edits.describe_along_grid(contents, _U, _V)
    edits.describe(contents, "X Xp1 XC XG", axis="X")
    edits.describe(contents, "Y Yp1 YC YG", axis="Y")
    edits.describe(contents, "Z", positive="up", units="m")
    if "XC" in contents.variables and contents["XC"].ndim == 2:
        if not is_stated(str(contents["XC"].attrs.get("units", ""))) and abs(contents["YC"]).max() <= 90:
            edits.describe_positions(contents, "XC XG", "YC YG")
        contents.attrs["corner_coordinates"] = "XG YG"
        for names, across in ((_U, 1), (_V, 0)):
            for name in names.split():
                contents = edits.with_side_positions(contents, ("XC", "YC"), name, across, starts_before=True)
    return edits.number_levels(contents, "k", surface_first=True)
