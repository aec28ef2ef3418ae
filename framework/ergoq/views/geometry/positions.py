"""Where trajectories are at given times."""

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.result import Result
from ergoq.space import StateSpace
from ergoq.views.geometry.captions import moment, round_ticks
from ergoq.views.geometry.clouds import Cloud
from ergoq.views.geometry.stored_system import system_of

# With fewer kept states than this, straight lines between them would cut the corners of the paths.
_ENOUGH_KEPT = 200
_GAP_STEPS = 10


def time_span(result: Result) -> tuple[float, float]:
    """The first and the last time that were averaged."""
    space = result.space
    first = float(np.fmin.reduce(result.kept_times[:, 0], initial=np.inf))
    first = first if np.isfinite(first) else space.start
    if space.step is not None:
        return first, float(np.fmax.reduce(result.kept_times, axis=None, initial=first))
    return first, first + float(result.durations.max())


def film_times(result: Result, most: int) -> Floats:
    """The times of the structures' outlines, or else round times, with both ends of the run."""
    first, last = time_span(result)
    if not last > first:
        return np.array([first])
    if result.motion is not None and len(times := result.motion.times) > 1:
        inner = times[:: -(-len(times) // most)]
        return np.unique(np.append(inner, times[-1]))
    steps = round_ticks(0, last - first, most, (1, 2, 2.5, 5, 10))
    steps = np.round(steps) if result.space.discrete else steps
    return np.unique(np.append(first + steps[steps < (last - first) * (1 - 1e-6)], last))


def at_times(result: Result, rows: Array, times: Floats) -> list[Cloud]:
    """For each of the increasing `times`, those of `rows` that exist then."""
    system = system_of(result) if result.kept_times.shape[1] < _ENOUGH_KEPT else None
    if system is None or result.space.discrete:
        states = _interpolated(result, rows, times)
    else:
        # The run is finite, so this repeats it and does not go beyond it.
        asked = np.unique(np.append(result.space.start, times))
        states = np.repeat(result.initial_states[rows, None], len(asked), axis=1)
        if len(asked) > 1:
            samples = system.advance(result.initial_states[rows], asked, rows)
            counts = np.full(len(rows), len(asked)) if samples.counts is None else samples.counts
            states = np.where((np.arange(len(asked)) < counts[:, None])[..., None], samples.points, np.nan)
        stopped = times > time_span(result)[0] + result.durations[rows, None] * (1 + 1e-9)
        states = np.where(stopped[..., None], np.nan, states[:, np.searchsorted(asked, times)])
    return [
        Cloud(states[:, index], rows, np.full(len(rows), time), moment(result.space, time)).defined()
        for index, time in enumerate(times.tolist())
    ]


def _interpolated(result: Result, rows: Array, times: Floats) -> Floats:
    """(B, T, D) on straight lines between the kept states. NaN outside a track's life, and in its gaps."""
    space = result.space
    kept_times, kept_states = _with_final_states(result, rows)
    counts = np.isfinite(kept_times).sum(axis=1)
    before = np.column_stack([(kept_times <= time).sum(axis=1) for time in times]) - 1
    before = before.clip(0, np.maximum(counts - 2, 0)[:, None])
    after = np.minimum(before + 1, np.maximum(counts - 1, 0)[:, None])
    early, late = (np.take_along_axis(kept_times, slots, axis=1) for slots in (before, after))
    shares = (times - early) / np.where(late > early, late - early, np.inf)
    last = kept_times[np.arange(len(rows)), counts - 1]
    usual = ((last - kept_times[:, 0]) / np.maximum(counts - 1, 1))[:, None]
    # A result of format 1 has no final states, so its last line is drawn on to the end of the run.
    ends = last if space.step is not None else kept_times[:, 0] + result.durations[rows]
    alive = (times >= kept_times[:, :1]) & (times <= ends[:, None] + 1e-6 * usual)
    alive &= (late - early <= _GAP_STEPS * usual) | (shares == 0) | (shares == 1)
    start, end = (
        kept_states[np.arange(len(rows))[:, None], slots].astype(float) for slots in (before, after)
    )
    shares = np.round(shares).clip(0, 1) if space.discrete else shares
    return np.where(alive[..., None], _between(space, start, end, shares[..., None]), np.nan)


def _with_final_states(result: Result, rows: Array) -> tuple[Floats, Floats]:
    """The kept times and states of some trajectories. The last of them comes before the end, which is added."""
    counts = np.isfinite(result.kept_times[rows]).sum(axis=1)
    times = np.pad(result.kept_times[rows, : counts.max()], [(0, 0), (0, 1)], constant_values=np.nan)
    states = np.pad(
        result.kept_states[rows, : counts.max()], [(0, 0), (0, 1), (0, 0)], constant_values=np.nan
    )
    if result.space.step is None and result.final_states is not None:
        places = np.arange(len(rows)), counts
        times[places], states[places] = times[:, 0] + result.durations[rows], result.final_states[rows]
    return times, states


def _between(space: StateSpace, start: Floats, end: Floats, shares: Floats) -> Floats:
    """The short way round each periodic axis, and on the Earth along a great circle."""
    lengths = space.upper - space.lower
    moves = end - start
    states = start + shares * (moves - lengths * np.round(moves / lengths) * space.periodic)
    if space.geographic:
        first, second = _on_sphere(start), _on_sphere(end)
        x, y, z = np.moveaxis(first + shares * (second - first), -1, 0)
        turn = np.degrees(np.arctan2(y, x)) - start[..., 0]
        states[..., 0] = start[..., 0] + (turn + 180) % 360 - 180
        states[..., 1] = np.degrees(np.arctan2(z, np.hypot(x, y)))
    return space.wrap(states)


def _on_sphere(states: Floats) -> Floats:
    longitude, latitude = np.radians(states[..., 0]), np.radians(states[..., 1])
    return np.stack(
        [np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)], -1
    )
