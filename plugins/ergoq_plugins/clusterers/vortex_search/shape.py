"""The centre, the ellipse and the rotation of a set of tracks through time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ergoq import Array, Floats
from ergoq_plugins.clusterers.vortex_search.record import Record, Span
from ergoq_plugins.clusterers.vortex_search.surfaces import mean_of_known

_LONGEST = 3.0
"""The greatest ratio of an ellipse's axes. Anything longer is a filament."""
_SWELL = 1.5
"""The most that a vortex may widen or narrow, as floats do that gather in it."""
_FITTED_MEMBERS = 150
_FITS = 3
_WOBBLE = 0.1
"""As a share of the set's size, the change of radius that is expected of any member."""
_USUAL_SKEW = 0.3


@dataclass(frozen=True)
class Shape:
    """Nested ellipses about a moving centre, at S snapshots. The centre is NaN where it is not known.

    At the offset z from the centre, the ellipse through z has the area of a circle whose squared radius is
    (|z|² − Re(z² conj(skew))) / √(1 − |skew|²).

    Attributes
    ----------
    members
        The tracks that it was fitted to.
    centres : (S, E)
    skews : (S,)
        Complex. The size gives the elongation, and half the angle is that of the long axis.
    scales : (S,)
        The set's size, over its usual size.
    """

    record: Record
    members: Array
    snapshots: Array
    centres: Floats
    skews: Array
    scales: Floats

    @classmethod
    def round(cls, record: Record, members: Array, snapshots: Array) -> "Shape":
        """Circles about the members' mean, where three or more are present."""
        counts = record.present[members[:, None], snapshots].sum(axis=0)
        means = record.surface.mean(record.points[members[:, None], snapshots])
        centres = np.where(counts[:, None] >= 3, means, np.nan)
        return cls(record, members, snapshots, centres, np.zeros(len(counts), complex), np.ones(len(counts)))

    @classmethod
    def fit(cls, span: Span, members: Array) -> "Shape":
        """The ellipses on which the members best keep their radii.

        The members' mean and covariance are only the first guess: they flicker as the members overtake each
        other, and as they drop in and out of the record.
        """
        record, members = span.record, members[:: len(members) // _FITTED_MEMBERS + 1]
        guess = cls.round(record, members, span.snapshots)
        offsets = guess.offsets(members)
        variances = mean_of_known(abs(offsets) ** 2, axis=0)
        known = variances > 0
        shifts, skews, scales = np.zeros(len(known), complex), guess.skews.copy(), guess.scales
        if known.any():
            size = np.sqrt(np.median(variances[known]))
            moments = mean_of_known(offsets**2, axis=0)[known] / variances[known]
            # A few points of a round set look long by chance.
            skews[known] = _limited(moments * len(members) / (len(members) + 20))
            for _ in range(_FITS):
                shifts, skews, scales = _refit(span, offsets / size, shifts, skews)
            shifts *= size
        centres = record.surface.displaced(guess.centres, np.where(known, shifts, np.nan))
        return cls(record, members, span.snapshots, record.surface.wrap(centres), skews, scales)

    def offsets(self, rows: Array) -> Array:
        """(len(rows), S) where some tracks are from the centre."""
        return self.record.surface.offsets(self.record.points[rows[:, None], self.snapshots], self.centres)

    def radii(self, rows: Array) -> Floats:
        """(len(rows), S) those of the ellipses that they are on."""
        return _radii(self.offsets(rows), self.skews) / self.scales

    def spins(self, rows: Array) -> Floats:
        """(len(rows), S) the rates at which they go round the centre, anticlockwise, in radians."""
        before, after = self._steps(rows)
        return np.angle(after * before.conj()) / self.record.lag

    def noise(self) -> float:
        """The error of a position, if that is why the members' radii change; else 0.

        Noise changes a radius as much from one sample to the next as over the whole span.
        """
        before, after = (_radii(each, self.skews) for each in self._steps(self.members))
        quick = mean_of_known(((after - before) ** 2).ravel(), axis=0) / 2
        total = mean_of_known(((before - mean_of_known(before, axis=1)[:, None]) ** 2).ravel(), axis=0)
        return float(np.sqrt(min(quick, total))) if quick > 2 / 3 * total else 0.0

    def _steps(self, rows: Array) -> tuple[Array, Array]:
        """Offsets now and one lag later, for an observer who moves with the members and has the common spin."""
        before, after = self._member_steps if rows is self.members else self._plain_steps(rows)
        first_mean, second_mean = (mean_of_known(each, axis=0) for each in self._member_steps)
        common_turn = np.exp(1j * self.record.lag * self.record.common_spin[self.snapshots])
        return before - first_mean, (after - second_mean) * common_turn.conj()

    @cached_property
    def _member_steps(self) -> tuple[Array, Array]:
        return self._plain_steps(self.members)

    def _plain_steps(self, rows: Array) -> tuple[Array, Array]:
        moves = self.record.surface.components(self.record.moves[rows[:, None], self.snapshots], self.centres)
        offsets = self.offsets(rows)
        return np.where(np.isnan(moves), np.nan, offsets), offsets + moves


def _radii(offsets: Array, skews: Array) -> Floats:
    squares = offsets.real**2 + offsets.imag**2 - (offsets**2 * skews.conj()).real
    return np.sqrt(squares / np.sqrt(1 - abs(skews) ** 2))


def _limited(skews: Array) -> Array:
    most = (_LONGEST**2 - 1) / (_LONGEST**2 + 1)
    return skews * (most / np.maximum(abs(skews), most))


def _refit(span: Span, offsets: Array, shifts: Array, skews: Array) -> tuple[Array, Array, Floats]:
    """One Gauss-Newton step for the centres' shifts and the skews, (S,) each; and the scales.

    The offsets (n, S) are in units of the set's size.
    """
    offsets = offsets - shifts
    radii = _radii(offsets, skews)
    present = ~np.isnan(radii)
    usual = mean_of_known(radii, axis=1)[:, None]
    # Members that wander have less say.
    weights = np.where(present, 1 / (_WOBBLE**2 + mean_of_known((radii - usual) ** 2, axis=1)[:, None]), 0)
    offsets, radii, usual = np.where(present, offsets, 0), np.where(present, radii, 1), np.nan_to_num(usual)
    totals = (weights * usual**2).sum(axis=0)
    scales = span.in_windows((weights * radii * usual).sum(axis=0) / np.where(totals, totals, np.nan))
    scales = np.nan_to_num(scales, nan=1).clip(1 / _SWELL, _SWELL)[span.windows]

    roundness = 1 - abs(skews) ** 2
    divisor = np.maximum(radii, 1e-9) * np.sqrt(roundness)
    by_shift = (skews * offsets.conj() - offsets) / divisor
    by_skew = (radii * skews / roundness - offsets**2 / divisor) / 2
    slopes = np.ascontiguousarray(np.stack([by_shift.T, by_skew.T], axis=-1)).view(float)
    weighted = slopes.transpose(0, 2, 1) * weights.T[:, None]
    # A few members cannot settle four numbers, so the ellipse is drawn towards a circle about their mean.
    priors = np.array([1, 1, _USUAL_SKEW**-2, _USUAL_SKEW**-2])
    current = np.stack([shifts, skews], axis=-1).view(float)
    pulls = weighted @ (usual * scales - radii).T[..., None] - (priors * current)[..., None]
    steps = np.linalg.solve(weighted @ slopes + np.diag(priors), pulls)[..., 0].view(complex)
    return shifts + steps[:, 0], _limited(skews + steps[:, 1]), scales
