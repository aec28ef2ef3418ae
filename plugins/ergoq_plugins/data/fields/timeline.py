"""Interpolation in time: which slices count between two of them, and with what weights."""

import numpy as np

from ergoq import Array, Floats
from ergoq_plugins.data.fields.clock import GAP, SLACK
from ergoq_plugins.data.fields.interpolation.splines import lagrange


class Timeline:
    """The polynomial through the nearest slices. Unlike a spline, it needs no others.

    An interval runs from one slice to the next. A periodic field's are numbered on through every period.
    """

    def __init__(self, times: Floats, period: float | None, order: int) -> None:
        if period:
            times = times[times < times[0] + period - SLACK * np.diff(times).min()]
        self.times, self.period = times, period
        self.order = order if period else min(order, len(times))
        self._count = len(times) if period else max(len(times) - 1, 1)
        intervals = np.arange(self._count)
        first = intervals - (self.order - 1) // 2
        stencils = (first if period else np.clip(first, 0, len(times) - self.order))[:, None] + np.arange(
            self.order
        )
        left, right = self.starts(intervals)[:, None], self.starts(intervals + 1)[:, None]
        self._weights = lagrange((self.starts(stencils) - left) / (right - left))
        # Across a gap, a polynomial that is fitted to the close slices beside it would swing far out.
        steps = np.diff(self.starts(stencils), axis=1)
        if self.order > 2:
            is_gap = (right - left)[:, 0] > GAP * steps.min(axis=1)
            begins, ends = (stencils[is_gap] == intervals[is_gap, None] + each for each in (0, 1))
            self._weights[is_gap] = 0
            self._weights[is_gap, 0], self._weights[is_gap, 1] = begins, 1.0 * ends - begins
        self._stencils = stencils % len(times)

    def starts(self, intervals: Array) -> Floats:
        """When the intervals begin."""
        turns, within = np.divmod(intervals, len(self.times))
        return self.times[within] + turns * (self.period or 1.0)

    def intervals(self, times: Floats) -> Array:
        """The interval that holds each time."""
        turns = np.floor((times - self.times[0]) / self.period) if self.period else np.zeros(len(times))
        within = np.searchsorted(self.times, times - turns * (self.period or 0.0), "right") - 1
        return turns.astype(np.int64) * self._count + np.clip(within, 0, self._count - 1)

    def stencils(self, intervals: Array) -> tuple[Array, Floats]:
        """The slices (n, order) that each interval draws on, and their weights (n, power, order)."""
        return self._stencils[intervals % self._count], self._weights[intervals % self._count]

    def ends(self, intervals: Array) -> Array:
        """The slices (n, 2) at the ends of each interval."""
        return np.stack([intervals, intervals + 1], axis=1) % len(self.times)
