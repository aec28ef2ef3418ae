"""The invariant torus of a regular orbit, fitted to the orbit."""

from dataclasses import dataclass

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.space import StateSpace
from ergoq.views.geometry.frequencies import Series, fit_series, period_of

# A torus must predict later states of its orbit to this share of their spread.
_TOLERANCE = 1e-2


@dataclass(frozen=True)
class Torus:
    """A closed curve or surface, or several that the orbit visits in turn.

    Attributes
    ----------
    row
        The trajectory that lies on it.
    series
        Of each axis of each piece. A periodic axis is fitted as a point on the unit circle, which has no seam.
    centres, spreads : (pieces × D,)
        What was taken from the signals, and what they were divided by.
    """

    row: int
    space: StateSpace
    series: Series
    centres: Array
    spreads: Floats

    @classmethod
    def fit(cls, row: int, space: StateSpace, states: Floats) -> "Torus | None":
        """From `states` (n, D) at equal steps of time. None unless they lie on a smooth torus."""
        if not np.isfinite(states).all():
            return None
        unit = space.to_unit(states)
        signals = np.where(space.periodic, np.exp(2j * np.pi * unit) / (2 * np.pi), unit)
        pieces = period_of(_standardised(signals)[0])
        signals = signals[: len(signals) // pieces * pieces].reshape(-1, pieces * space.dimension)
        standard, centres, spreads = _standardised(signals)
        series = fit_series(standard, most_angles=min(2, space.dimension - 1))
        if series is None or series.error > _TOLERANCE:
            return None
        return cls(row, space, series, centres, spreads)

    @property
    def is_curve(self) -> bool:
        return self.series.angles == 1

    def grid(self, nodes: int) -> Floats:
        """(pieces, n, m, D) states at even steps of both angles, the first not repeated. m is 1 for a curve."""
        first = np.arange(4 * nodes if self.is_curve else nodes)
        second = np.zeros(1) if self.is_curve else first / nodes
        signals = self.series.on_grid(first / len(first), second) * self.spreads + self.centres
        signals = np.moveaxis(signals.reshape(len(first), len(second), -1, self.space.dimension), 2, 0)
        unit = np.where(self.space.periodic, np.angle(signals) / (2 * np.pi) % 1, signals.real)
        return self.space.lower + unit * (self.space.upper - self.space.lower)


def _standardised(signals: Array) -> tuple[Array, Array, Floats]:
    """An axis along which the orbit hardly moves is not magnified to the size of the others."""
    centres, spreads = signals.mean(axis=0), signals.std(axis=0)
    spreads = np.maximum(spreads, max(1e-3 * spreads.max(), 1e-9))
    return (signals - centres) / spreads, centres, spreads
