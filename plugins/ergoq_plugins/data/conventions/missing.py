"""Values that a file marks as missing, beyond the `_FillValue` and `missing_value` that xarray masks."""

import re
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from ergoq import Array
from ergoq_plugins.data.conventions.names import attribute

# What netCDF leaves where nothing was written. Its guide exempts bytes, all of whose values may be data.
_DEFAULT_FILLS = {
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
}
_FAILED = re.compile(r"fail(ed|ure)?|bad|invalid|missing|reject(ed)?|erroneous")
_VTK_MASK = "vtkValidPointMask"


def read_valid(
    contents: xr.Dataset, name: Hashable, selection: Mapping[Any, Any] | None = None, *, flags: bool = True
) -> tuple[xr.Variable, Counter[str]]:
    """The part of a variable that `selection` indexes, with NaN where the file rules a value out.

    Also gives how many values each cause took out; each value is counted once, and none that was NaN already.
    The causes are CF's valid range, netCDF's default fill, VTK's mask of valid points and, with `flags`,
    the quality flags that `ancillary_variables` links. Only the selected part is read.
    """
    whole = contents.variables[name]
    part = whole.isel(selection or {}, missing_dims="ignore").compute()
    counts: Counter[str] = Counter()
    if part.dtype.kind not in "iuf":
        return part, counts
    values = part.values
    causes = [*_out_of_range(values, whole), *_unwritten(values, whole)]
    for flag_name in _linked_flags(contents, whole, flags=flags):
        flag = contents.variables[flag_name].isel(selection or {}, missing_dims="ignore").compute()
        failed = flag.values == 0 if flag_name == _VTK_MASK else _failed(flag)
        spread = xr.Variable(flag.dims, failed).set_dims(dict(part.sizes)).values
        causes.append(
            (f"masked by {_VTK_MASK}" if flag_name == _VTK_MASK else "failed by a quality flag", spread)
        )
    for cause, ruled_out in causes:
        if ruled_out.any() and (count := int((ruled_out & ~np.isnan(values)).sum())):
            counts[cause] += count
            values = np.where(ruled_out, np.nan, values)
    return part.copy(deep=False, data=values) if counts else part, counts


def describe_missing(counts: Mapping[str, int], name: object) -> str:
    """A note such as "took 9 values of 'u' as missing: 9 outside the valid range"; empty if there are none."""
    total = sum(counts.values())
    causes = ", ".join(f"{count:,} {cause}" for cause, count in counts.items())
    return (
        f"took {total:,} {'value' if total == 1 else 'values'} of {name!r} as missing: {causes}"
        if total
        else ""
    )


def _numbers(value: object) -> Array:
    """An attribute's numbers, even if it spells them as text. Empty if it has none."""
    if isinstance(value, str):
        return np.array(re.findall(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", value), float)
    numbers = np.ravel(np.asarray(value))
    return numbers if numbers.dtype.kind in "iuf" else np.empty(0)


def _stored_type(variable: xr.Variable) -> np.dtype:
    return np.dtype(variable.encoding.get("dtype", variable.dtype))


def _unpacked(stored: Array, variable: xr.Variable) -> tuple[Array, Array]:
    """Numbers in the file's packing as the values that they stand for, and how far rounding may move those."""
    scale = float(np.ravel(variable.encoding.get("scale_factor", 1.0))[0])
    offset = float(np.ravel(variable.encoding.get("add_offset", 0.0))[0])
    is_whole = _stored_type(variable).kind in "iu"
    if is_whole and str(variable.encoding.get("_Unsigned")).lower() == "true":
        stored = stored.astype(float) % 2.0 ** (8 * _stored_type(variable).itemsize)
    values = stored.astype(float) * scale + offset
    return values, np.full(values.shape, abs(scale) / 2) if is_whole else 1e-6 * np.abs(values)


def _out_of_range(values: Array, variable: xr.Variable) -> Iterator[tuple[str, Array]]:
    both = _numbers(attribute(variable.attrs, "valid_range"))
    if len(both) == 2:
        lower, upper = both[:1], both[1:]
    else:
        lower = _numbers(attribute(variable.attrs, "valid_min"))[:1]
        upper = _numbers(attribute(variable.attrs, "valid_max"))[:1]
    limits = []
    for limit, outward in ((lower, -1.0), (upper, 1.0)):
        if not len(limit):
            continue
        # CF wants the limits packed like the data, but files that pack into integers often give real ones.
        if limit.dtype.kind == "f" and _stored_type(variable).kind in "iu":
            value, slack = limit.astype(float), _unpacked(limit, variable)[1]
        else:
            value, slack = _unpacked(limit, variable)
            outward *= float(np.sign(np.ravel(variable.encoding.get("scale_factor", 1.0))[0]))
        limits.append((np.float64(value[0] + outward * slack[0]), outward))
    # Limits that leave no room, such as 0 and 0, are placeholders.
    if len(limits) == 2 and not lower[0] < upper[0] and "_Unsigned" not in variable.encoding:
        return
    for bound, outward in limits:
        yield "outside the valid range", values > bound if outward > 0 else values < bound


def _unwritten(values: Array, variable: xr.Variable) -> Iterator[tuple[str, Array]]:
    stored = _stored_type(variable)
    fill = _DEFAULT_FILLS.get(f"{stored.kind}{stored.itemsize}")
    own = variable.encoding.get("_FillValue")
    is_from_file = "dtype" in variable.encoding
    # An integer may be data where the variable has a fill value of its own. 9.97e36 never is.
    if fill is None or (stored.kind != "f" and (own is not None or not is_from_file)):
        return
    (value,), (slack,) = _unpacked(np.array([fill]), variable)
    yield "never written (netCDF's default fill)", (values >= value - slack) & (values <= value + slack)


def _linked_flags(contents: xr.Dataset, variable: xr.Variable, *, flags: bool) -> list[str]:
    linked = str(attribute(variable.attrs, "ancillary_variables", default="")) if flags else ""
    names = [
        name
        for name in linked.replace(",", " ").split()
        if name in contents.variables and attribute(contents.variables[name].attrs, "flag_meanings")
    ]
    if _VTK_MASK in contents.variables:
        names.append(_VTK_MASK)
    return [name for name in names if set(contents.variables[name].dims) <= set(variable.dims)]


def _failed(flag: xr.Variable) -> Array:
    """Where a CF flag has a meaning such as "fail" or "bad_data". Suspect and untested values are kept."""
    meanings = str(attribute(flag.attrs, "flag_meanings")).lower().replace(",", " ").split()
    codes = _numbers(attribute(flag.attrs, "flag_values"))
    masks = _numbers(attribute(flag.attrs, "flag_masks")).astype(np.int64)
    values = flag.values
    if values.dtype.kind not in "iuf":  # Argo and OceanSITES write each flag as a character.
        text = np.char.strip(values.astype(str))
        values = np.where(np.char.isdigit(text), text, "nan").astype(float)
    failed = np.zeros(values.shape, bool)
    for index, meaning in enumerate(meanings):
        words = re.split(r"[\W_]+", meaning)
        if not any(map(_FAILED.fullmatch, words)) or {"no", "not"} & set(words):
            continue
        if len(masks) == len(meanings):
            bits = np.nan_to_num(values).astype(np.int64) & masks[index]
            failed |= bits == codes[index] if len(codes) == len(meanings) else bits != 0
        elif len(codes) == len(meanings):
            failed |= values == codes[index]
    return failed
