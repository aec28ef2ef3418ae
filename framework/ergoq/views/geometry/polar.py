"""The map for high latitudes, where a grid of longitude and latitude would distort shapes."""

from dataclasses import dataclass

import numpy as np

from ergoq.arrays import Floats

_KILOMETRES_PER_DEGREE = 111.195
# A region suits this map if it lies beyond that latitude, and its meridians converge by more than that angle.
_LOWEST_LATITUDE, _CONVERGENCE = 35, 25


@dataclass(frozen=True)
class PolarProjection:
    """The azimuthal equidistant projection about a pole, in kilometres.

    Attributes
    ----------
    sign
        1 for the North Pole, −1 for the South Pole.
    meridian
        The longitude along which north is up.
    """

    sign: float
    meridian: float

    @classmethod
    def suited_to(cls, states: Floats) -> "PolarProjection | None":
        longitudes, latitudes = states[:, 0], states[:, 1]
        sign = float(np.sign(latitudes[0]))
        middle = np.degrees(np.angle(np.exp(1j * np.radians(longitudes[:50_000])).mean()))
        span = np.ptp((longitudes - middle + 180) % 360)
        if (sign * latitudes).min() < _LOWEST_LATITUDE or span < _CONVERGENCE:
            return None
        return cls(sign, 0.0 if span > 180 else 5.0 * round(middle / 5))

    def __call__(self, states: Floats) -> Floats:
        distances = (90 - self.sign * states[:, 1]) * _KILOMETRES_PER_DEGREE
        angles = np.radians(states[:, 0] - self.meridian)
        return np.column_stack([distances * np.sin(angles), -self.sign * distances * np.cos(angles)])

    def inverse(self, places: Floats) -> Floats:
        """(P, 2) longitudes within 180° of `meridian`, and latitudes."""
        longitudes = self.meridian + np.degrees(np.arctan2(places[:, 0], -self.sign * places[:, 1]))
        latitudes = self.sign * (90 - np.hypot(*places.T) / _KILOMETRES_PER_DEGREE)
        return np.column_stack([longitudes, latitudes])
