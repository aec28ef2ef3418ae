"""ROMS and CROCO: a C grid without its outermost sides, on levels that follow the terrain from the floor up."""

import re

import xarray as xr

from ergoq_plugins.data.dialects import edits


def recognises(contents: xr.Dataset) -> bool:
    return "xi_u" in contents.dims or "eta_v" in contents.dims


def translate(contents: xr.Dataset) -> xr.Dataset:
    names = set(map(str, contents.variables))
    edits.describe_positions(contents, "lon_rho lon_u lon_v", "lat_rho lat_u lat_v")
    edits.describe(contents, "x_rho x_u x_v", axis="X", units="m")
    edits.describe(contents, "y_rho y_u y_v", axis="Y", units="m")
    edits.describe_along_grid(contents, "u", "v")
    is_spherical = any(name in names and contents[name].values.any() for name in ("lon_rho", "lon_u"))
    first, second = ("lon", "lat") if is_spherical else ("x", "y")
    unused = r"[xy]_(rho|u|v|psi)" if is_spherical else r"(lon|lat)_(rho|u|v|psi)"
    contents = contents.drop_vars([name for name in names if re.fullmatch(unused, name)])
    contents.attrs["corner_coordinates"] = f"{first}_psi {second}_psi"
    for point, across, dimension in (("u", 1, "xi_u"), ("v", 0, "eta_v")):
        components = [
            str(name)
            for name, each in contents.data_vars.items()
            if dimension in each.dims[-2:] and re.match(rf"{point}(bar|_sur|_|$)", str(name))
        ]
        for name in components:
            contents = edits.with_side_positions(contents, (f"{first}_rho", f"{second}_rho"), name, across)
            contents = _with_mask(contents, name, point, across)
    contents = _with_vertical_formula(contents)
    return edits.number_levels(contents, "s_rho", surface_first=False)


def _with_mask(contents: xr.Dataset, component: str, point: str, across: int) -> xr.Dataset:
    """A side is open if there is water on both hands."""
    name, dimensions = f"mask_{point}", contents[component].dims[-2:]
    if name not in contents.variables and "mask_rho" in contents.variables and contents["mask_rho"].ndim == 2:
        water = contents["mask_rho"].values
        sides = water[:, 1:] * water[:, :-1] if across else water[1:] * water[:-1]
        if sides.shape == contents[component].shape[-2:]:
            contents = contents.assign({name: (dimensions, sides)})
    if name in contents.variables and contents[name].dims == dimensions:
        edits.describe(contents, component, water_mask=name)
    return contents


def _with_vertical_formula(contents: xr.Dataset) -> xr.Dataset:
    """Older files give the terms of the levels' heights, but not CF's attributes."""
    if "Vtransform" in contents.variables:
        kind = f"ocean_s_coordinate_g{float(contents['Vtransform'].values.flat[0]):.0f}"
        for levels, stretching in (("s_rho", "Cs_r"), ("s_w", "Cs_w")):
            terms = f"s: {levels} C: {stretching} eta: zeta depth: h depth_c: hc"
            edits.describe(contents, levels, standard_name=kind, formula_terms=terms)
    edits.describe(contents, "s_rho s_w", positive="up")
    return contents
