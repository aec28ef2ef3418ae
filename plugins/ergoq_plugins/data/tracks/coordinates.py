"""Columns as floating-point numbers, with NaN wherever the file means "no value"."""

import numpy as np
import pandas as pd

from ergoq import Floats, InputError
from ergoq_plugins.data.tables.cells import MISSING
from ergoq_plugins.data.tracks.table import Table

_NINES = [10.0**digits - last for digits in range(3, 11) for last in (1, 0.1, 0.01, 0.001)]
HUGE = 9e18
"""Anything as large is a fill value, such as netCDF's 9.97e36 or the least 64-bit integer."""
_ANGLE = (
    r"^([NSEW]?) *([-+]?)(\d+(?:[.,]\d*)?) *(?:[°º: ] *(?:(\d+(?:[.,]\d*)?) *['′:]? *"
    r"(?:(\d+(?:[.,]\d*)?) *(?:\"|″|'')?)?)?)? *([NSEW]?)$"
)


def is_text(column: pd.Series) -> bool:
    return column.dtype.kind in "OSU"


def stripped(column: pd.Series) -> pd.Series:
    """Cells as text without surrounding blanks, and masked where they say that there is no value."""
    if column.dtype == object:
        column = column.map(lambda cell: cell.decode("utf-8", "replace") if isinstance(cell, bytes) else cell)
    text = column.astype("string").str.strip(" \t\0")
    return text.mask(text.str.lower().isin(MISSING))


def as_floats(table: Table, name: str) -> Floats:
    """A column of numbers, or of angles such as 12°30'W. Any other text is an error that names its row."""
    column = table[name]
    if column.dtype.kind in "biuf":
        return column.to_numpy(float, na_value=np.nan)
    if not is_text(column):
        raise InputError(f"{table.place}: {name!r} holds {column.dtype} values, where numbers are expected")
    text = stripped(column)
    numbers = pd.to_numeric(text, errors="coerce").to_numpy(float, na_value=np.nan, copy=True)
    if (rest := np.isnan(numbers) & text.notna().to_numpy()).any():
        numbers[rest] = _angles(text[rest])
    if (unread := np.isnan(numbers) & rest).any():
        row = int(unread.argmax())
        raise InputError(
            f"{table.place}: {text.iloc[row]!r} in {name!r}, data row {row + 1}, is not a number. "
            "Mend it or leave it empty."
        )
    return numbers


def _angles(text: pd.Series) -> Floats:
    parts = text.str.upper().str.extract(_ANGLE)
    degrees, minutes, seconds = (parts[index].str.replace(",", ".").astype(float) for index in (2, 3, 4))
    negative = parts[0].isin(["S", "W"]) | parts[5].isin(["S", "W"]) | parts[1].isin(["-"])
    angles = (degrees + minutes.fillna(0) / 60 + seconds.fillna(0) / 3600).to_numpy(float)
    marked = text.str.contains("[NSEWnsew°º:]").to_numpy(bool)
    return np.where(marked, np.where(negative, -angles, angles), np.nan)


def without_fills(
    numbers: Floats, name: str, fill_value: float | None, notes: list[str], *, counts_up: bool = False
) -> Floats:
    """NaN for infinities, for `fill_value`, and for marks such as −9999 that lie far from all other values.

    A column that `counts_up`, such as a frame number, may well end at 9999.
    """
    least, most = np.fmin.reduce(numbers, initial=0), np.fmax.reduce(numbers, initial=0)
    if max(-least, most) >= HUGE:
        finite = np.where(np.abs(numbers) < HUGE, numbers, np.nan)
        return without_fills(finite, name, fill_value, notes, counts_up=counts_up)
    if fill_value is not None:
        return np.where(np.isclose(numbers, fill_value, rtol=1e-7, atol=0), np.nan, numbers)
    for extreme in (least,) if counts_up else (least, most):
        if not np.isclose(abs(extreme), _NINES, rtol=1e-7, atol=0).any():
            continue
        others = numbers[(numbers != extreme) & np.isfinite(numbers)]
        if not others.size or np.abs(others - extreme).min() > 0.5 * np.ptp(others):
            notes.append(f"took {extreme:.10g} in {name!r} for a missing value; see system.fill_value")
            return without_fills(
                np.where(numbers == extreme, np.nan, numbers), name, None, notes, counts_up=counts_up
            )
    return numbers
