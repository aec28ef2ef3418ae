"""The list of dialects."""

import xarray as xr

from ergoq_plugins.data.dialects import frames, fvcom, grid_mappings, mitgcm, nemo, pop, roms, sgrid, wrf

_MODELS = (nemo, roms, pop, mitgcm, wrf, fvcom, sgrid, frames)


def translate(contents: xr.Dataset, place: str) -> xr.Dataset:
    """The contents in the terms of CF and UGRID. The argument is left as it was, and no velocity is read."""
    contents = contents.copy()
    for model in _MODELS:
        if model.recognises(contents):
            contents = model.translate(contents)
            break
    return grid_mappings.with_true_positions(contents, place)
