"""DataFrames, Datasets and bare arrays, each sent to the layout that fits."""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ergoq import InputError
from ergoq_plugins.data.conventions.names import attribute
from ergoq_plugins.data.tracks.formats import lagranto
from ergoq_plugins.data.tracks.layouts.datasets import of_dataset
from ergoq_plugins.data.tracks.layouts.packed import MOST_COLUMNS
from ergoq_plugins.data.tracks.layouts.wide import stacked
from ergoq_plugins.data.tracks.table import Request, Table, listed


def as_table(contents: Any, place: str, request: Request) -> tuple[Table, Request]:
    """The samples of a DataFrame, a Dataset or arrays, and `request` with what the source settles."""
    if isinstance(contents, xr.DataArray):
        contents = contents.to_dataset(name=contents.name or "position")
    if isinstance(contents, dict):
        try:
            contents = pd.DataFrame(contents)
        except ValueError as error:
            raise InputError(f"{place}: a dict must hold columns of one length: {error}") from None
    if not isinstance(contents, pd.DataFrame | xr.Dataset):
        return _of_states(contents, place, request)
    # Parcels calls its coordinates lon and lat, in degrees, even on a plane.
    mesh = attribute(contents.attrs, "parcels_mesh", "parcels_grid_mesh")
    if mesh == "flat" and request.geographic is None:
        request = dataclasses.replace(request, geographic=False)
    if isinstance(contents, xr.Dataset):
        dataset = lagranto.in_cf_terms(contents, place) if lagranto.is_lagranto(contents) else contents
        return of_dataset(dataset, place, request)
    table = Table.of_frame(contents, place)
    if request.position is None and request.id is None:
        table = stacked(table)
    return table, request


def _of_states(data: Any, place: str, request: Request) -> tuple[Table, Request]:
    """An (N, T, D) array, or N arrays (T, D) of any lengths."""
    expected = f"{place}: expected a DataFrame, a Dataset, an (N, T, D) array or a list of (T, D) arrays"
    try:
        tracks: list[Any] = [np.ma.filled(np.ma.asarray(each, dtype=float), np.nan) for each in data]
    except (TypeError, ValueError):
        raise InputError(f"{expected} of numbers; got {type(data).__name__}") from None
    alike = len({each.shape[1:] for each in tracks}) == 1
    if not (alike and tracks[0].ndim == 2 and 0 < tracks[0].shape[1] <= 4 * MOST_COLUMNS):
        shapes = listed((each.shape for each in tracks), 3)
        raise InputError(f"{expected}; got tracks of shape {shapes or 'none'}")
    table = Table.of_frame(pd.DataFrame(np.concatenate(tracks), copy=False), place)
    table.tracks = pd.Series(np.repeat(np.arange(len(tracks)), list(map(len, tracks))))
    table.layout, table.header, table.padded = "an array for each track", True, True
    time = [table.column(each, "time") for each in request.time or ()]
    position = request.position or tuple(name for name in table.attributes if name not in time)
    return table, dataclasses.replace(request, position=position)
