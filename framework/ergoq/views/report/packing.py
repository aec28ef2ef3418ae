"""Arrays as compact JSON, which scripts/data.js unpacks."""

import base64
from typing import Any

import numpy as np

from ergoq.arrays import Array, Floats


def packed(values: Array, kind: type = np.uint16) -> dict[str, Any]:
    """Numbers as `low + step × code`. The largest code stands for NaN, and integers are kept exactly."""
    known = np.isfinite(values)
    low, high = (float(values[known].min()), float(values[known].max())) if known.any() else (0.0, 0.0)
    whole = values.dtype.kind in "iub"
    dtype = np.dtype(np.min_scalar_type(int(high - low) + 1) if whole else kind).newbyteorder("<")
    top = np.iinfo(dtype).max
    step = 1.0 if whole or high == low else (high - low) / (top - 1)
    codes = np.where(known, np.rint((values - low) / step), top).astype(dtype)
    return {
        "low": low,
        "step": step,
        "bytes": dtype.itemsize,
        "codes": base64.b64encode(codes.tobytes()).decode(),
    }


def packed_columns(places: Floats) -> list[dict[str, Any]]:
    """Each column of (P, d)."""
    return [packed(values) for values in places.T]
