"""The outcome of a frequency scan."""

from __future__ import annotations

import functools
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.space import StateSpace

if TYPE_CHECKING:
    import pandas as pd

# The grid has at least two frequencies in each 1/duration, so this is many times the width of a line.
_BACKGROUND_BINS = 65
_LEAST_CONTRAST = 4
# The Hann window's highest side lobe has 7e-4 of a line's mass.
_LEAST_MASS = 2e-3
# Slower motion cannot be told from a drift, such as a transient.
_FEWEST_CYCLES = 3


@dataclass(frozen=True, repr=False)
class Spectrum:
    """What `ergoq.scan` returns: for N trajectories, the size of their harmonic averages at F frequencies."""

    frequencies: Floats
    """(F,) ω from 0 up, in cycles per unit time or per iterate."""
    masses: Floats
    """(N, F) the squared Sobolev norm of the harmonic averages, as a share of the mean variance."""
    ids: Array
    """(N,)"""
    initial_states: Floats
    """(N, D)"""
    space: StateSpace
    duration: float
    """The time covered. Lines less than about 2/duration apart run together."""
    warnings: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        return f"<ergoq.Spectrum: {len(self.ids)} trajectories, {len(self.peaks)} peaks>"

    @functools.cached_property
    def mass(self) -> Floats:
        """(F,) the mean of `masses` over the trajectories. A pure tone of them all has ½, and ½ more at −ω."""
        return self.masses.mean(axis=0, dtype=float)

    @functools.cached_property
    def peaks(self) -> pd.DataFrame:
        """The lines that stand out, heaviest first.

        The columns are `frequency`, `period`, `mass`, `contrast` (the mass over the median nearby) and
        `trajectories` (how many share the mass: (Σ m)² / Σ m²).
        """
        import pandas as pd
        from scipy.ndimage import median_filter

        mass = np.maximum(self.mass, 1e-14)
        # A sampled spectrum is even about both of its ends, and ½ is a map's commonest line.
        mirrored = np.log(np.pad(mass, 1, mode="reflect"))
        left, middle, right = mirrored[:-2], mirrored[1:-1], mirrored[2:]
        contrast = mass / median_filter(mass, _BACKGROUND_BINS, mode="mirror")
        tops = (middle > left) & (middle >= right) & (self.frequencies * self.duration >= _FEWEST_CYCLES)
        tops &= (contrast >= _LEAST_CONTRAST) & (mass >= _LEAST_MASS * mass.max())
        # The parabola through the three logarithms gives a line's place and height between the grid's.
        shift = (right - left)[tops] / (2 * (2 * middle - left - right)[tops])
        frequencies = self.frequencies[tops] + shift * self.frequencies[1]
        shares = self.masses[:, tops].astype(float)
        table = {
            "frequency": frequencies,
            "period": 1 / frequencies,
            "mass": mass[tops] * np.exp(shift * (right - left)[tops] / 4),
            "contrast": contrast[tops],
            "trajectories": np.rint(shares.sum(axis=0) ** 2 / (shares**2).sum(axis=0)).astype(int),
        }
        return pd.DataFrame(table).sort_values("mass", ascending=False, ignore_index=True)

    def quantile(self, share: float) -> float:
        """The frequency below which this share of the mass lies."""
        below = np.cumsum(self.mass)
        return float(self.frequencies[np.searchsorted(below, share * below[-1])])

    def to_dataframe(self) -> pd.DataFrame:
        """A row per frequency, as in `spectrum.csv`."""
        import pandas as pd

        return pd.DataFrame({"frequency": self.frequencies, "mass": self.mass})
