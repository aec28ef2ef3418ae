"""Hierarchical files as one Dataset."""

import warnings
from typing import Any

import xarray as xr

from ergoq_plugins.data.conventions.limits import check_array


def open_flat(source: Any, place: object, **options: Any) -> xr.Dataset:
    """The variables of every group, lazily. A name that an earlier group took gets its group in front."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About encodings, which the user cannot act on.
        groups = xr.open_groups(
            source,
            decode_times=False,
            decode_timedelta=False,
            cache=False,
            create_default_indexes=False,
            **options,
        )
    groups = {path: _indexed(group, place) for path, group in groups.items()}
    if len(groups) == 1:
        return next(iter(groups.values()))
    flat = groups.pop("/")
    for path, group in sorted(groups.items()):
        clashes = {name for name in group.variables if name in flat.variables}
        clashes |= {name for name, size in group.sizes.items() if flat.sizes.get(name, size) != size}
        prefix = path.strip("/").replace("/", ".")
        renamed = group.rename({name: f"{prefix}.{name}" for name in clashes})
        flat = flat.merge(renamed, join="outer", compat="override", combine_attrs="drop_conflicts")
    return flat


def _indexed(group: xr.Dataset, place: object) -> xr.Dataset:
    """With the indexes that xarray would make on opening, which read the values along each dimension whole."""
    along = {name: each.variable for name, each in group.coords.items() if each.dims == (name,)}
    for name, variable in along.items():
        check_array(variable.shape, place, name)
    indexed = group.assign_coords(xr.Coordinates(along))
    indexed.set_close(group.close)
    return indexed
