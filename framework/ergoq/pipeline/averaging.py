"""The one function that is run in parallel: from a batch of initial states to their averages."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.errors import PluginError
from ergoq.interfaces.averager import SpanSums, Stretch, Tally
from ergoq.interfaces.contracts import calling, expect, title
from ergoq.interfaces.system import Status
from ergoq.orbits.observation import Observation
from ergoq.orbits.scans import all_finite, keep
from ergoq.pipeline.plan import Plan
from ergoq.store.batches import Batch

# Long enough that a transform is cheap beside the spreading, short enough for sums in single precision.
_STRETCH_SAMPLES = 16384
# In a group's samples, or in its sums: more would leave the cache, and with fewer Python's own time would tell.
_GROUP_NUMBERS = 2**20


def average_batch(plan: Plan, batch: Batch, progress: Callable[[float], None] = lambda share: None) -> None:
    """Carry the unfinished trajectories of `batch` on to the plan's horizon, in place.

    `progress` is told of work done, in trajectories, and may raise to stop it.
    """
    batch.status[batch.status == Status.MAX_TIME] = Status.RUNNING
    if batch.horizon == 0 and plan.schedule.transient and plan.box.step is None:
        for rows in _groups(plan, len(batch.status), plan.schedule.transient):
            _run_transient(plan, batch.rows(rows), progress)
    running, first = len(batch.status), batch.horizon
    for span, end in enumerate(plan.schedule.checks):
        start = batch.horizon
        if end <= start * (1 + 1e-12):
            continue
        before, running = running, batch.move_running_first()
        progress((before - running) * (plan.horizon - start) / (plan.horizon - first))
        if not running:
            break
        for rows in _groups(plan, running, end - start):
            _average_span(plan, batch.rows(rows), span, end, progress, plan.horizon - first)
        batch.horizon = end
    batch.horizon = plan.horizon
    unfinished = batch.status == Status.RUNNING
    batch.status[unfinished] = Status.COMPLETE if plan.schedule.fixed else Status.MAX_TIME
    batch.status[unfinished & (batch.durations == 0)] = Status.TOO_SHORT
    batch.restore_order()


def _run_transient(plan: Plan, group: Batch, progress: Callable[[float], None]) -> None:
    for elapsed in _stretches(plan, 0, plan.schedule.transient):
        progress(0)
        live = np.flatnonzero(group.status == Status.RUNNING)
        if len(live):
            seen = plan.observe(group.states[live], plan.box.start + elapsed, group.indices[live])
            _move_on(group, live, seen)


def _move_on(group: Batch, live: Array, seen: Observation) -> None:
    group.status[live] = seen.status
    moved = np.flatnonzero(seen.counts)
    group.states[live[moved]] = seen.samples.points[moved, seen.counts[moved] - 1]


def _groups(plan: Plan, count: int, length: float) -> Iterator[slice]:
    """Equal slices of the rows, each with few enough samples and sums to stay near the cache."""
    samples = min(length / plan.schedule.step + 1, _STRETCH_SAMPLES)
    numbers = max(samples * plan.layout.dimension, 2 * len(plan.modes.wavenumbers))
    size = max(_GROUP_NUMBERS // int(numbers) // 32 * 32, min(32, 2**23 // int(numbers)), 1)
    size = math.ceil(count / math.ceil(count / size))
    return (slice(first, min(first + size, count)) for first in range(0, count, size))


def _stretches(plan: Plan, start: float, end: float) -> Iterator[Floats]:
    """The sample times from `start` to `end`, in pieces that share their ends."""
    steps = max(1, math.ceil((end - start) / plan.schedule.step * (1 - 1e-9)))
    pieces = math.ceil(steps / min(_STRETCH_SAMPLES, max(256, 2**16 // plan.layout.dimension)))
    for piece in range(pieces):
        ticks = np.arange(steps * piece // pieces, steps * (piece + 1) // pieces + 1)
        yield np.where(ticks == steps, end, start + ticks * ((end - start) / steps))


def _average_span(
    plan: Plan, group: Batch, span: int, end: float, progress: Callable[[float], None], whole: float
) -> None:
    start, space = group.horizon, plan.box
    sums = masses = None
    for elapsed in _stretches(plan, start, end):
        progress(len(group.status) * (elapsed[-1] - elapsed[0]) / whole)
        live = np.flatnonzero(group.status == Status.RUNNING)
        if not len(live):
            continue
        times = plan.start + elapsed
        if space.end is not None and math.isclose(elapsed[-1], space.end - plan.start, rel_tol=1e-12):
            times[-1] = space.end
        seen = plan.observe(group.states[live], times, group.indices[live])
        stretch = _stretch(seen, span, start, end, plan.start, discrete=space.discrete)
        more_sums, more_masses = _weighted_sums(plan, seen, stretch)
        if sums is None or masses is None:
            sums, masses = more_sums, more_masses
        else:
            sums[live if len(live) < len(sums) else slice(None)] += more_sums
            masses[live] += more_masses
        _record(group, live, seen, stretch)

    assert sums is not None and masses is not None
    tally = Tally(group.averages, group.errors, group.regularity, group.memory)
    with calling(plan.averager, "update"):
        totals = SpanSums(span, start, end, sums, masses, plan.modes, plan.scale, plan.basis.precision())
        converged = expect(plan.averager, "verdicts", plan.averager.update(tally, totals), group.status.shape)
    group.status[converged.astype(bool) & (group.status == Status.RUNNING)] = Status.CONVERGED


def _stretch(
    seen: Observation, span: int, start: float, end: float, origin: float, *, discrete: bool
) -> Stretch:
    times, quadrature, lifetimes = seen.times - origin, seen.samples.quadrature, seen.samples.lifetimes
    if quadrature is None:
        gaps = np.diff(times, axis=1)
        if seen.samples.times is not None:
            gaps = gaps * (np.arange(1, times.shape[1]) < seen.counts[:, None])
        none = np.zeros((len(gaps), 1))
        after, before = np.concatenate([gaps, none], axis=1), np.concatenate([none, gaps], axis=1)
        quadrature = after if discrete else (after + before) / 2
    first, last = (start, end) if lifetimes is None else (lifetimes - origin).clip(start, end).T[:, :, None]
    progress = (times - first) / np.where(last > first, last - first, 1.0)
    return Stretch(span, times, progress.clip(0, 1), quadrature)


def _weighted_sums(plan: Plan, seen: Observation, stretch: Stretch) -> tuple[Array, Floats]:
    """Sums (B, C, M) and masses (B, C). A harmonic weight goes to the basis as two real ones."""
    averager, basis, size = plan.averager, plan.basis, len(seen.points)
    with calling(averager, "weights"):
        weights = np.asarray(averager.weights(stretch), dtype=float)
        shape = (1 if len(weights) == 1 else size, -1, stretch.times.shape[1])
        weights = expect(averager, "weights", weights, shape, finite=True)
    frequencies = averager.frequencies()
    parts = []
    # The phase counts from the initial conditions, so that a harmonic average is an eigenfunction at them.
    elapsed = stretch.times[:, None] + plan.schedule.transient
    for frequency in frequencies:
        angles = 2 * np.pi * frequency * elapsed if frequency else None
        real = (
            weights
            if angles is None
            else np.concatenate([weights * np.cos(angles), weights * np.sin(angles)], 1)
        )
        with calling(basis, "weighted_sums"):
            sums = basis.weighted_sums(seen.points, real, seen.counts, plan.box)
        shape = (size, real.shape[1], len(plan.modes.wavenumbers) // len(frequencies))
        sums = np.ascontiguousarray(expect(basis, "weighted sums", sums, shape), dtype=complex)
        if not all_finite(sums.view(float).ravel()):
            raise PluginError(f"{title(basis)} gave NaN or infinity for points within its box.")
        channels = weights.shape[1]
        parts.append(sums if angles is None else sums[:, :channels] + 1j * sums[:, channels:])
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=2), _totals(weights, seen.counts)


def _totals(values: Floats, counts: Array) -> Floats:
    """(B, C) the sums of the first counts[b] of values (B or 1, C, n), added in order whatever the padding."""
    running = np.concatenate([np.zeros((*values.shape[:2], 1)), values.cumsum(axis=2)], axis=2)
    return running[np.arange(len(counts)) % len(values), :, counts]


def _record(group: Batch, live: Array, seen: Observation, stretch: Stretch) -> None:
    """Note where the trajectories have got to, and keep some of their samples for drawing."""
    points, counts = np.ascontiguousarray(seen.samples.points, dtype=float), seen.counts
    _move_on(group, live, seen)
    group.durations[live] += _totals(stretch.quadrature[:, None], counts)[:, 0]
    if seen.samples.times is None:
        counts = np.minimum(counts, points.shape[1] - 1)  # The last sample is the next stretch's first.
    times = np.ascontiguousarray(seen.times, dtype=float)
    keep(points, times, counts, live, group.kept_states, group.kept_times, group.places)
