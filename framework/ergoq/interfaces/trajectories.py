"""The trajectories behind a quotient, for stages that need more than their averages."""

from dataclasses import dataclass

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.interfaces.contracts import calling
from ergoq.interfaces.resampling import resample
from ergoq.interfaces.snapshots import Snapshots
from ergoq.interfaces.system import Samples, System
from ergoq.space import StateSpace

_NUMBERS_AT_ONCE = 2**21
_TRACKS_THAT_SET_THE_TIMES = 256


@dataclass(frozen=True)
class Trajectories:
    """The N trajectories of a quotient, in its order.

    Attributes
    ----------
    system
        The resolved system.
    box
        The observed space with the basis's bounds, and no time axis.
    indices : (N,)
        Which of the experiment's trajectories these are, as `System.advance` takes them.
    initial_states : (N, D)
    final_states : (N, D)
        Where each was when its averaging stopped.
    durations : (N,)
        The time that each average covers.
    start
        The system's time at which averaging began, after any transient.
    end
        The system's time at which the longest could end.
    step
        The time between the samples that were averaged.
    """

    system: System
    box: StateSpace
    indices: Array
    initial_states: Floats
    final_states: Floats
    durations: Floats
    start: float
    end: float
    step: float

    def snapshots(self, times: int | Floats, rows: Array | None = None) -> Snapshots:
        """Where the trajectories are at common times.

        Flows and maps are followed again from their initial states. Recorded tracks are interpolated, but
        not across a gap: an interval over 2.5 times the track's median one.

        Parameters
        ----------
        times
            Increasing times from `start` to `end`; or how many, which `common_times` then chooses.
        rows
            Which of the N trajectories. Default: all.
        """
        space = self.system.space()
        times = self.common_times(times) if isinstance(times, int | np.integer) else np.asarray(times, float)
        if times.ndim != 1 or not len(times) or not (np.diff(times) > 0).all() or not times[0] >= space.start:
            raise ValueError(f"times: expected increasing times from {space.start:g} on")
        if space.discrete and ((times - space.start) % 1).any():
            raise ValueError("times: a map has states at whole numbers of iterates only")
        rows = np.arange(len(self.indices))[slice(None) if rows is None else rows]
        states = np.full((len(rows), len(times), space.dimension), np.nan)
        size = self._batch_size(len(times))
        for first in range(0, len(rows), size):
            states[first : first + size] = self._states_at(times, rows[first : first + size])
        return Snapshots(times, states, space)

    def common_times(self, count: int) -> Floats:
        """At most `count` times, spread evenly from `start` to `end`.

        For recorded tracks each is moved to the nearby time at which most have a sample, so that tracks on
        one clock need no interpolation.
        """
        space = self.system.space()
        times = np.linspace(self.start, min(self.end, _last_time(space)), count)
        if space.step is None:
            return np.unique(times.round()) if space.discrete else times
        spacing = (self.end - self.start) / max(count - 1, 1)
        tracks = min(len(self.indices), _TRACKS_THAT_SET_THE_TIMES, self._batch_size(count))
        rows = np.linspace(0, len(self.indices) - 1, tracks).astype(int)
        samples = self._advance(rows, np.array([self.start, min(self.end + self.step, _last_time(space))]))
        if samples.times is None:
            return times
        real = np.arange(samples.times.shape[1]) < _counts(samples)[:, None]
        real &= samples.times <= self.end + 1e-6 * self.step
        moments, shared_by = np.unique(samples.times[real], return_counts=True)
        places = (moments - self.start) / spacing
        order = np.lexsort((abs(places - places.round()), -shared_by, places.round()))
        best = np.unique(places.round()[order], return_index=True)[1]
        return moments[order[best]][:count]

    def _batch_size(self, time_count: int) -> int:
        space = self.system.space()
        if space.discrete or space.step is not None:
            # Every iterate or recorded sample is handed out, and interpolation takes four for each time.
            time_count = max(4 * time_count, round((self.end - space.start) / (space.step or 1)))
        return max(1, _NUMBERS_AT_ONCE // (time_count * space.dimension))

    def _advance(self, rows: Array, times: Floats) -> Samples:
        with calling(self.system, "advance"):
            return self.system.advance(self.initial_states[rows], times, self.indices[rows])

    def _states_at(self, times: Floats, rows: Array) -> Floats:
        space = self.system.space()
        if space.step is not None:
            asked = np.union1d([space.start, self.end + 3 * self.step], times)
        elif space.discrete:
            asked = np.arange(space.start, max(times[-1], space.start + 1) + 1)
        else:
            asked = np.union1d([space.start, self.end], times)
        asked = np.unique(asked.clip(max=_last_time(space)))
        samples = self._advance(rows, asked)
        if samples.times is not None:
            return resample(samples.points, samples.times, _counts(samples), times, space)
        places = np.searchsorted(asked, times)
        reached = places < _counts(samples)[:, None]
        return np.where(reached[..., None], samples.points[:, places.clip(max=len(asked) - 1)], np.nan)


def _last_time(space: StateSpace) -> float:
    return np.inf if space.end is None else space.end


def _counts(samples: Samples) -> Array:
    size, length = samples.points.shape[:2]
    return np.full(size, length) if samples.counts is None else np.asarray(samples.counts)
