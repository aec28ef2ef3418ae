"""How the averaging went, as stacked histograms."""

from dataclasses import dataclass

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.result import Result
from ergoq.views.geometry.colours import Colouring

_BINS = 40


@dataclass(frozen=True)
class Histogram:
    """Counts of trajectories.

    Attributes
    ----------
    title
        Of the quantity.
    edges : (41,)
    stacks
        For each category that occurs, its name, its colour and its counts (40,).
    """

    title: str
    edges: Floats
    stacks: list[tuple[str, str, Array]]

    @classmethod
    def of_stopping_times(cls, result: Result) -> "Histogram":
        return cls._of(Colouring.of(result, "duration"), Colouring.of(result, "status"))

    @classmethod
    def of_escape_times(cls, result: Result) -> "Histogram":
        return cls._of(Colouring.of(result, "escape_time"), Colouring.of(result, "label"))

    @classmethod
    def of_errors(cls, result: Result) -> "Histogram":
        return cls._of(Colouring.of(result, "error"), Colouring.of(result, "regularity"))

    @classmethod
    def _of(cls, quantity: Colouring, groups: Colouring) -> "Histogram":
        known = np.isfinite(quantity.values) & (groups.values >= 0)
        values, categories = quantity.values[known], groups.values[known]
        low, high = (values.min(), values.max()) if known.any() else (0.0, 1.0)
        if high - low <= 1e-6 * abs(high):
            low, high = low - 0.61 * (abs(low) or 1), high + 0.59 * (abs(high) or 1)
        names = groups.categories or ()
        stacks = [
            (
                names[each],
                groups.palette[each],
                np.histogram(values[categories == each], _BINS, (low, high))[0],
            )
            for each in np.flatnonzero(np.bincount(categories))
        ]
        return cls(quantity.title, np.linspace(low, high, _BINS + 1), stacks)
