"""PIV frames that are saved as numbered arrays: x_0, y_0, u_0, v_0, x_1 and so on."""

import functools
import re
from typing import Any

import numpy as np
import xarray as xr

from ergoq import Array, InputError
from ergoq_plugins.data.arrays.unnamed import Deferred


def recognises(contents: xr.Dataset) -> bool:
    numbers = _numbers(contents)
    return (
        bool(numbers)
        and all(f"{stem}_{each}" in contents.variables for each in numbers for stem in "uv")
        and all(f"{stem}_{numbers[0]}" in contents.variables for stem in "xy")
    )


def translate(contents: xr.Dataset) -> xr.Dataset:
    numbers = _numbers(contents)
    note = (
        f"The file has {len(numbers)} numbered frames and no times, so time counts frames, and the velocity is "
        "taken per frame. system.time_step changes that."
    )
    stacked = xr.Dataset(
        coords={"time": [float(each) for each in numbers]}, attrs={"notes": [note], "listed": 1}
    )
    for stem in "xy":
        first = stacked[stem] = contents.variables[f"{stem}_{numbers[0]}"]
        last = contents.variables.get(f"{stem}_{numbers[-1]}", first)
        if not np.array_equal(first.values, last.values):
            raise InputError(f"system.path: {stem} differs between the frames. Resample them onto one grid.")
    for stem in "uv":
        frames = [contents.variables[f"{stem}_{each}"] for each in numbers]
        values = Deferred((len(frames), *frames[0].shape), frames[0].dtype, functools.partial(_fetch, frames))
        stacked[stem] = xr.Variable(("time", *frames[0].dims), values.lazy(), frames[0].attrs)
    return stacked


def _numbers(contents: xr.Dataset) -> list[str]:
    found = [
        re.fullmatch(r"u_(\d+)", str(name)) for name, each in contents.variables.items() if each.ndim == 2
    ]
    return sorted((match[1] for match in found if match), key=int)


def _fetch(frames: list[xr.Variable], key: tuple[Any, ...]) -> Array:
    chosen = np.arange(len(frames))[key[0]]
    parts = [frames[index][key[1:]].values for index in chosen.flat]
    return np.stack(parts) if chosen.ndim else parts[0]
