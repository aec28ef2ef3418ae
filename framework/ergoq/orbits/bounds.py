"""Finds the box that a system's orbits keep to, by a trial.

A few orbits are followed for stretches of doubling length. An orbit is done when its range has stopped growing,
and it has come to rest or gone round many times. One whose range grows to the end is on its way to infinity.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.interfaces.context import Journal
from ergoq.interfaces.system import System

_SEEDS = 192
_SAMPLES = 256
# How often the stretches double. Orbits that drift away run to the end, and noise has short steps all the way.
_FLOW_DOUBLINGS, _NOISY_FLOW_DOUBLINGS, _MAP_DOUBLINGS = 16, 13, 5
# To and fro across its range this many times, an orbit has shown where it goes.
_CROSSINGS = 32
_QUIET_STRETCHES = 2
_MARGIN = 0.05


def find_bounds(system: System, states: Floats, *, journal: Journal | None = None) -> tuple[Floats, Floats]:
    """The corners (D,) of a box in the observed space that holds `states` (N, D) and their bounded orbits.

    The bounds that the system has meanwhile set only the scale of the integrator's errors. `journal` is
    warned if no orbit stays bounded.
    """
    space, periodic = system.space(), system.observed_space().periodic
    rows = np.sort(np.random.default_rng(0).permutation(len(states))[:_SEEDS])
    starts = states[rows]
    if space.stochastic:
        # Even one seed has many futures.
        starts, rows = np.resize(starts, (_SEEDS, space.dimension)), np.arange(_SEEDS)
    with np.errstate(all="ignore"):
        seeds = system.observe(states[:, None], np.full((1, 1), space.start))[:, 0]
        lows, highs = _ranges(system, starts, rows, periodic)
    lower, upper = np.nanmin(seeds, axis=0), np.nanmax(seeds, axis=0)
    if len(lows):
        lower = np.minimum(lower, -_edge(-lows, np.quantile(-highs, 0.03, axis=0)))
        upper = np.maximum(upper, _edge(highs, np.quantile(lows, 0.03, axis=0)))
    elif journal is not None:
        journal.warn(
            "system.axes: every orbit of a trial stopped or kept moving outwards, so the bounds frame only the "
            "seeds. If an axis is an angle, make it periodic; if the orbits settle far away, give its bounds."
        )
    return _widened(lower, upper)


def _ranges(system: System, states: Floats, rows: Array, periodic: Array) -> tuple[Floats, Floats]:
    """The least and greatest observed coordinates (B, D) of each orbit that stays bounded."""
    space, states = system.space(), states.copy()
    lows, highs = (np.full((len(states), len(periodic)), sign * np.inf) for sign in (1, -1))
    live, lost, quiet = np.arange(len(states)), np.zeros(len(states), bool), np.zeros(len(states), int)
    ranges: list[Floats] = []
    recent = np.zeros_like(lows)
    for times in _stretches(system, states, rows):
        samples = system.advance(states[live], times, rows[live])
        points = system.observe(samples.points, times[None])
        whole = np.ones(len(live), bool) if samples.counts is None else samples.counts == len(times)
        whole &= (abs(points) < 1e100).all(axis=(1, 2))
        lost[live[~whole]] = True
        live, points = live[whole], points[whole]
        states[live] = samples.points[whole, -1]
        lows[live] = np.minimum(lows[live], points.min(axis=1))
        highs[live] = np.maximum(highs[live], points.max(axis=1))
        ranges.append(highs - lows)
        crossings = abs(np.diff(points, axis=1)).sum(axis=1) / ranges[-1][live]
        # A slow creep covers twice the ground in a stretch twice as long, however little that is.
        before, recent[live] = recent[live], np.ptp(points, axis=1)
        slowing = (recent[live] <= before) | (recent[live] <= 1e-7 * ranges[-1][live])
        at_rest = (slowing & (recent[live] <= 0.01 * ranges[-1][live])).all(axis=1)
        explored = at_rest | (crossings > _CROSSINGS).any(axis=1)
        growing = _grew(ranges, 1, 1.1, periodic)[live]
        quiet[live] = np.where(explored & ~growing, quiet[live] + 1, 0)
        live = live[quiet[live] < _QUIET_STRETCHES]
        if not len(live) or (space.end is not None and times[-1] >= space.end):
            break
    else:
        # Three doublings of the time widen a diffusing orbit 2.8 times, and a drifting one 8 times.
        lost[live] = _grew(ranges, 3, 1.7, periodic)[live]
    return lows[~lost], highs[~lost]


def _grew(ranges: list[Floats], stretches: int, factor: float, periodic: Array) -> Array:
    """(B,) whether an orbit's range along some axis grew by `factor` in the last few stretches."""
    before = ranges[-1 - stretches] if len(ranges) > stretches else 0.0
    return np.asarray(((ranges[-1] > factor * before) & ~periodic).any(axis=1))


def _stretches(system: System, states: Floats, rows: Array) -> list[Floats]:
    space = system.space()
    if space.discrete:
        ends = space.start + np.r_[0, _SAMPLES * 2.0 ** np.arange(_MAP_DOUBLINGS)]
    else:
        measure, doublings = (
            (_spreading_time, _NOISY_FLOW_DOUBLINGS) if space.stochastic else (_bending_time, _FLOW_DOUBLINGS)
        )
        first = max(2 * measure(system, states, rows), space.period or 0)
        ends = space.start + np.r_[0, first * 2.0 ** np.arange(doublings)]
    ends = np.unique(np.minimum(ends, np.inf if space.end is None else space.end))
    return [
        np.arange(start, end + 1) if space.discrete else np.linspace(start, end, _SAMPLES + 1)
        for start, end in itertools.pairwise(ends)
    ]


def _short_runs(system: System, states: Floats, rows: Array) -> Iterator[tuple[float, Floats, Floats]]:
    """Ever longer times, each with the moves (B, D) in its first and second half, NaN for orbits that stop."""
    space = system.space()
    length = max(1e-12, 1e-9 * abs(space.start))
    while length < 1e13:
        samples = system.advance(states, space.start + length * np.array([0, 0.5, 1]), rows)
        moves = np.diff(samples.points, axis=1)
        if samples.counts is not None:
            moves[samples.counts < 3] = np.nan
        yield length, moves[:, 0], moves[:, 1]
        length *= 4


def _bending_time(system: System, states: Floats, rows: Array) -> float:
    """At first each coordinate goes as a power of the time, whatever the units. Then it slows, soars or stops."""
    for length, first, second in _short_runs(system, states, rows):
        moving = abs(first) > 1e-9 * abs(states)
        bent = np.isnan(first) | (moving & ((second / first < 0.5) | (second / first > 100)))
        if bent.any(axis=1).mean() >= 0.5:
            return length
    return 1.0


def _spreading_time(system: System, states: Floats, rows: Array) -> float:
    """Noise carries orbits twice as far in four times as long, until a drift holds them or they cross the bounds."""
    space = system.space()
    before: Floats = np.zeros(space.dimension)
    for length, first, _ in _short_runs(system, states, rows):
        spread = np.median(np.nan_to_num(abs(first), nan=np.inf), axis=0)
        held = (spread < 1.3 * before) & (before > 1e-9 * abs(states).max(axis=0))
        if (
            held.any()
            or (spread > (space.upper - space.lower) / 4).any()
            or (length > 1e3 and not spread.any())
        ):
            return length
        before = spread
    return 1.0


def _edge(ends: Floats, opposite: Floats) -> Floats:
    """The largest of `ends` (B, D) along each axis, unless a few orbits alone would stretch the box far."""
    usual = np.quantile(ends, 0.97, axis=0)
    return np.minimum(ends.max(axis=0), usual + 0.25 * (usual - opposite))


def _widened(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """With a margin, and rounded outwards to about a hundredth of the range."""
    sizes = np.maximum(abs(lower), abs(upper))
    flat = upper - lower <= 1e-9 * sizes
    margins = np.where(flat, np.where(sizes > 0, sizes, 1.0) / 2, _MARGIN * (upper - lower))
    corners = []
    for low, high in zip(lower - margins, upper + margins, strict=True):
        digits = 1 - math.floor(math.log10((high - low) / 3))
        scale = 10.0**digits
        corners.append(
            [round(math.floor(low * scale) / scale, digits), round(math.ceil(high * scale) / scale, digits)]
        )
    return np.array(corners)[:, 0], np.array(corners)[:, 1]
