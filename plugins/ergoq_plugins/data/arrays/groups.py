"""Hierarchical files as one Dataset."""

import warnings
from typing import Any

import xarray as xr


def open_flat(source: Any, **options: Any) -> xr.Dataset:
    """The variables of every group, lazily. A name that an earlier group took gets its group in front."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About encodings, which the user cannot act on.
        groups = xr.open_groups(source, decode_times=False, decode_timedelta=False, cache=False, **options)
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
