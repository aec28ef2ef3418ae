"""Poincaré sections of any flow: by its own integrator where that can, and otherwise through its `advance`."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ergoq.arrays import Array, Floats
from ergoq.errors import InputError
from ergoq.expressions import Expression
from ergoq.interfaces.surface import Surface
from ergoq.interfaces.system import System
from ergoq.orbits.pilot import run_pilot
from ergoq.space import StateSpace

_STENCIL = 10
_SAMPLES_PER_TURN = 64
_REFINEMENTS = 4
# Takes values at 0 … 9 to their forward differences, the coefficients of Newton's polynomial.
_DIFFERENCES = np.array([np.diff(np.eye(_STENCIL), order, axis=0)[0] for order in range(_STENCIL)])


def carry(system: System, states: Floats, starts: Floats, ends: Floats) -> Floats:
    """States (P, D) at times `starts` (P,), moved on to the later times `ends`. NaN for those that stop."""
    space, carried = system.space(), np.array(states, dtype=float)
    lengths = np.round(ends - starts, 10)
    for start, rows in _by_clock(space, starts, lengths):
        if lengths[rows[0]] > 0:
            times = np.arange(lengths[rows[0]] + 1) if space.discrete else np.array([0, lengths[rows[0]]])
            samples = system.advance(carried[rows], start + times, rows)
            reached = True if samples.counts is None else samples.counts[:, None] == len(times)
            carried[rows] = np.where(reached, samples.points[:, -1], np.nan)
    return carried


def _by_clock(space: StateSpace, starts: Floats, *also: Floats) -> Iterator[tuple[float, Array]]:
    """Groups of rows that can be advanced together, each with a starting time that serves for all."""
    clocks = np.full(len(starts), space.start) if space.autonomous else np.asarray(starts, dtype=float)
    if space.period and not space.autonomous:
        clocks = space.start + np.round((clocks - space.start) / space.period % 1, 11) % 1 * space.period
    order = np.lexsort([*also, clocks])
    keys = np.column_stack([clocks, *also])[order]
    for rows in np.split(order, np.flatnonzero(np.diff(keys, axis=0).any(axis=1)) + 1):
        if len(rows):
            yield float(clocks[rows[0]]), rows


@dataclass(frozen=True)
class Section:
    """The surface on which `formula`, in the flow's axes, is zero.

    A formula such as ``x - 0.25``, with x periodic, is understood modulo the period.

    Attributes
    ----------
    system
        A flow without noise.
    formula
        In the axes and, if the flow is autonomous, its definitions.
    direction
        Count the crossings at which the formula rises, falls, or all.
    patience
        A trajectory is given up after this many typical circuits without a crossing.
    """

    system: System
    formula: str
    direction: Literal["up", "down", "both"] = "up"
    patience: float = 500

    def __post_init__(self) -> None:
        if self.system.cached_space.discrete or self.system.seeds() is not None:
            raise InputError(f"surface: a section needs a flow, which the system {self.system.kind!r} is not")
        if self.system.cached_space.stochastic:
            raise InputError(
                "surface: a path with noise has no well-defined crossings. Look at a phase instead."
            )
        if not self._expression.names:
            raise InputError(
                f"surface: {self.formula!r} names no axis. Write, for instance, 'x - 0.5' for x = 0.5."
            )

    def plane(self) -> tuple[str, float] | None:
        """The axis that the surface fixes, and its value, if the surface is such a plane."""
        space = self.system.cached_space
        name, *others = self._expression.names
        axis = space.axes[name]
        positions = np.linspace(axis.lower, axis.upper, 8)
        values = np.zeros(8) if others else self._expression.evaluate({name: positions})
        slope = (values[-1] - values[0]) / (axis.upper - axis.lower)
        if not abs(slope) > 0 or not np.allclose(
            np.diff(values), slope * np.diff(positions), rtol=1e-9, atol=0
        ):
            return None
        return name, float(axis.lower - values[0] / slope)

    def crossings(self, states: Floats, starts: Floats, count: int) -> tuple[Floats, Floats]:
        """The next `count` crossings from `states` (B, D) at times `starts` (B,), the start itself included.

        Returns their points (B, count, D) and times (B, count), both NaN once a trajectory stops or crosses no
        more.
        """
        states, starts = np.asarray(states, dtype=float), np.asarray(starts, dtype=float)
        dimension = self.system.cached_space.dimension
        if states.shape[1:] != (dimension,) or starts.shape != states.shape[:1] or count < 1:
            raise InputError(
                f"crossings: expected states (B, {dimension}), starts (B,) and a count of at least 1; "
                f"got {states.shape}, {starts.shape} and {count}"
            )
        return self.system._crossings(self._surface, states, starts, count) or self._from_samples(
            states, starts, count
        )

    def _from_samples(self, states: Floats, starts: Floats, count: int) -> tuple[Floats, Floats]:
        """Finds each crossing on a polynomial through the samples around it.

        A trajectory for which that is less accurate than the integrator is sampled again, twice as densely.
        """
        space = self.system.cached_space
        found = np.full((len(states), count, space.dimension + 1), np.nan)
        allowed = 10 * getattr(self.system, "accuracy", 1e-9)
        for start, rows in _by_clock(space, starts):
            for refinement in range(_REFINEMENTS):
                found[rows], errors = self._search(states[rows], start, count, 2**refinement)
                rows = rows[errors > allowed]
                if not len(rows):
                    break
        return space.wrap(found[..., :-1]), found[..., -1] + np.asarray(starts)[:, None]

    @functools.cached_property
    def _expression(self) -> Expression:
        space = self.system.cached_space
        definitions = space.definitions if space.autonomous else {}
        return Expression.parse(self.formula, space.names, "surface", definitions=definitions)

    @functools.cached_property
    def _surface(self) -> Surface:
        text = repr((self.formula, self.system.cached_space.definitions))
        wait = self.patience * self._turnover
        return Surface(text, self._expression, self._modulus, self.direction, self._turnover, wait)

    @functools.cached_property
    def _probes(self) -> Floats:
        space = self.system.cached_space
        return np.random.default_rng(0).uniform(space.lower, space.upper, (48, space.dimension))

    @functools.cached_property
    def _turnover(self) -> float:
        space = self.system.observed_space()
        return min(run_pilot(self.system, space, self._probes).turnover, space.period or np.inf)

    @functools.cached_property
    def _modulus(self) -> float:
        """What the formula gains in a turn round a periodic axis; 0 if it comes back to its value."""
        space, values = self.system.cached_space, self._value(self._probes)
        for turn in np.diag(space.upper - space.lower)[space.periodic]:
            gains = abs(self._value(self._probes + turn) - values)
            if np.nanmax(gains) > 1e-9 * np.nanmax(abs(values)):
                if np.nanmax(gains) - np.nanmin(gains) > 1e-9 * np.nanmax(gains):
                    raise InputError(
                        f"surface: {self.formula!r} must be periodic or linear in each periodic axis"
                    )
                return float(np.nanmedian(gains))
        return 0.0

    def _value(self, points: Floats) -> Floats:
        return self._expression.evaluate(
            dict(zip(self.system.cached_space.names, np.moveaxis(points, -1, 0), strict=True))
        )

    def _search(self, states: Floats, start: float, count: int, density: int) -> tuple[Floats, Floats]:
        """Crossings (B, count, D + 1), with the time since `start` last, and each row's largest error."""
        space, step = self.system.cached_space, self._turnover / _SAMPLES_PER_TURN / density
        found = np.full((len(states), count, space.dimension + 1), np.nan)
        filled, errors, latest = np.zeros(len(states), int), np.zeros(len(states)), np.zeros(len(states))
        live, elapsed, length = np.arange(len(states)), 0.0, _SAMPLES_PER_TURN * min(count, 16)
        remaining = np.inf if space.end is None else space.end - start
        while len(live) and elapsed < remaining * (1 - 1e-9):
            times = np.linspace(elapsed, min(elapsed + length * step, remaining), length + 1)
            samples = self.system.advance(states, start + times, live)
            counts = np.full(len(live), len(times)) if samples.counts is None else samples.counts
            with np.errstate(all="ignore"):
                rows, points, places, error = self._locate(samples.points, counts, opening=elapsed == 0)
            slots = filled[live[rows]] + np.arange(len(rows)) - np.searchsorted(rows, rows)
            wanted = slots < count
            owners, moments = live[rows][wanted], (elapsed + places * (times[1] - times[0]))[wanted]
            found[owners, slots[wanted]] = np.column_stack([points[wanted], moments])
            np.add.at(filled, owners, 1)
            np.maximum.at(errors, owners, error[wanted])
            latest[owners], elapsed = moments, times[-1]
            going = (counts == len(times)) & (filled[live] < count)
            going &= elapsed - latest[live] < self.patience * self._turnover
            live, states = live[going], samples.points[going, -1]
        return found, errors

    def _locate(
        self, points: Floats, counts: Array, *, opening: bool
    ) -> tuple[Array, Floats, Floats, Floats]:
        """For each crossing among samples (B, n, D): its row, point, fractional index and relative error."""
        space, modulus = self.system.cached_space, self._modulus
        extent = space.upper - space.lower
        points = points.copy()
        for axis in np.flatnonzero(space.periodic):
            turns = np.round(np.diff(points[..., axis]) / extent[axis]).cumsum(axis=1)
            points[:, 1:, axis] -= turns * extent[axis]
        values = self._value(points)
        if opening:
            # A start on the surface is a crossing, whichever side rounding has put it.
            nearest = np.round(values[:, 0] / modulus) * modulus if modulus else 0.0
            move = values[:, 1] - values[:, 0]
            values[:, 0] = np.where(
                abs(values[:, 0] - nearest) < 1e-6 * abs(move), nearest - 1e-6 * move, values[:, 0]
            )
        levels = np.floor(values / modulus) if modulus else np.where(np.isnan(values), np.nan, values >= 0)
        rises = np.diff(levels)
        hits = {"up": rises > 0, "down": rises < 0, "both": abs(rises) > 0}[self.direction]
        rows, before = np.nonzero(
            hits & (np.arange(1, points.shape[1]) < np.where(counts < _STENCIL, 0, counts)[:, None])
        )
        target = np.maximum(levels[rows, before], levels[rows, before + 1]) * modulus
        first = np.clip(before - _STENCIL // 2 + 1, 0, counts[rows] - _STENCIL)
        stencils = points[rows[:, None], first[:, None] + np.arange(_STENCIL)]
        differences = np.einsum("oj,cjd->ocd", _DIFFERENCES, stencils - stencils[:, :1])

        def interpolate(place: Floats) -> Floats:
            total = differences[-1]
            for order in range(_STENCIL - 2, -1, -1):
                total = differences[order] + total * ((place - order) / (order + 1))[:, None]
            return stencils[:, 0] + total

        low, sense = (before - first).astype(float), np.sign(rises[rows, before])
        for halving in range(1, 17):
            middle = low + 0.5**halving
            low = np.where(sense * (self._value(interpolate(middle)) - target) < 0, middle, low)
        # Over so short a bracket the formula is a straight line.
        below, above = (self._value(interpolate(place)) - target for place in (low, low + 0.5**16))
        place = low + 0.5**16 * np.nan_to_num(below / (below - above)).clip(-1, 2)
        last_term = np.prod((place[:, None] - np.arange(_STENCIL - 1)) / np.arange(1, _STENCIL), axis=1)
        return (
            rows,
            interpolate(place),
            first + place,
            abs(last_term) * abs(differences[-1] / extent).max(axis=1, initial=0),
        )
