"""The messages of a GRIB file as one Dataset."""

import warnings
from pathlib import Path

import cfgrib
import eccodes
import xarray as xr

from ergoq import InputError

_WINDS = [("u", "v", "w"), ("u10", "v10"), ("u100", "v100"), ("ucurr", "vcurr"), ("uoe", "von")]
_FOUR_SEVENS = b"7777"


def read(path: Path) -> xr.Dataset:
    """The components of each wind, on the levels and at the times that all of them have."""
    _check_whole(path)
    options = {"indexpath": "", "errors": "ignore"}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Of xarray's future defaults, which cfgrib relies on.
            groups = cfgrib.open_datasets(str(path), options, decode_times=False, decode_timedelta=False)
    except (EOFError, ValueError, KeyError, eccodes.CodesInternalError) as error:
        raise InputError(
            f"{path}: cfgrib cannot read this ({error}). Convert it with `cdo -f nc copy` or `wgrib2 -netcdf`."
        ) from None
    found: dict[str, dict[str, xr.DataArray]] = {}
    for group in groups:
        for name, values in group.data_vars.items():
            found.setdefault(values.attrs.get("GRIB_typeOfLevel", ""), {}).setdefault(str(name), values)
    winds = [
        (kind, [arrays[name] for name in names if name in arrays])
        for names in _WINDS
        for kind, arrays in sorted(found.items(), key=lambda each: each[0] != "isobaricInhPa")
        if names[0] in arrays and names[1] in arrays
    ]
    if not winds:  # Each component may have a file of its own.
        return _joined([each for arrays in list(found.values())[:1] for each in arrays.values()], path, [])
    others = ", ".join(f"{arrays[0].name} on {kind} levels" for kind, arrays in winds[1:])
    note = (
        f"The wind is {winds[0][1][0].name} on {winds[0][0]} levels, and not {others}. For another, copy its "
        "messages to a file of their own, with `grib_copy -w typeOfLevel=...`."
    )
    return _joined(winds[0][1], path, [note] if others else [])


def _joined(arrays: list[xr.DataArray], path: Path, notes: list[str]) -> xr.Dataset:
    if not arrays:
        raise InputError(f"{path}: the GRIB file holds no field that cfgrib knows.")
    aligned = xr.align(*arrays, join="inner", copy=False)
    if any(new.size < old.size for new, old in zip(aligned, arrays, strict=True)):
        notes = [*notes, "Levels or times that only some of the components have were left out."]
    contents = xr.merge(aligned, compat="override", join="exact", combine_attrs="override")
    if "valid_time" in contents.variables and contents["valid_time"].ndim > 1:
        raise InputError(
            f"{path}: the file holds several forecasts, each with several steps. Copy one forecast, or one "
            "step of each, to a file of its own, with `grib_copy -w dataDate=...` or `grib_copy -w step=...`."
        )
    if "valid_time" in contents.variables:
        contents = contents.drop_vars(["time", "step"], errors="ignore")
    contents.attrs = {"notes": notes}
    return contents


def _check_whole(path: Path) -> None:
    with path.open("rb") as file:
        head = file.read(128)
        file.seek(max(path.stat().st_size - 4096, 0))
        tail = file.read()
    if b"GRIB" not in head:
        raise InputError(f"{path}: not a GRIB file: it starts with {head[:24]!r}. Check the download.")
    if not tail.rstrip(b"\0\r\n\x03 ").endswith(_FOUR_SEVENS):
        raise InputError(f"{path}: the file is truncated: its last message has no end. Copy it again.")
